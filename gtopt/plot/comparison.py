from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Annotation

from gtopt.base.display import counted
from gtopt.plot.style import (
    DARK,
    as_text,
    axes,
    checking_subject,
    finished,
    is_narrow,
    line_style,
    shortfall_axis,
    spread,
)
from gtopt.scores import Findings, Score

_MOST_ROWS = 90
_MOST_DOTS = 300


def _shown(summary: Findings) -> list[Score]:
    return [score for score in summary.scores if score.proven and score.best][:_MOST_ROWS]


def height_of(summary: Findings) -> float:
    """Return the height of the figure in inches."""
    scores = _shown(summary)
    return max(2.4, 1.2 + 0.27 * (len(scores) + 1.3 * len({score.group for score in scores})))


@checking_subject
def comparison(summary: Findings, ax: Axes | None = None) -> Axes:
    """Each instance's shortfall from its proven optimum, and each method's mean with its interval.

    Args:
        summary: What `bench.summarise` or `bench.report` gave.
        ax: Where to draw; by default on new axes.

    Returns:
        The axes.
    """
    ax = axes(ax)
    scores, narrow = _shown(summary), is_narrow(ax)
    methods = list(dict.fromkeys(score.method for score in summary.scores))
    jitter = np.random.default_rng(0)
    y, names, most = -0.3, {}, 0.0
    for group in dict.fromkeys(score.group for score in scores):
        members = [score for score in scores if score.group == group]
        count, coverage = members[0].instances, members[0].coverage
        title = f"{as_text(group, 40)}: {counted(count, 'instance')}"
        title += "" if coverage is None else f", coverage {coverage:.3g}"
        y += 1.3
        style: dict[str, Any] = {"fontsize": 9, "weight": "bold", "va": "center", "backgroundcolor": "white"}
        if narrow:
            title, style["fontsize"] = as_text(group, 30), 7
        ax.annotate(title, (0, y), (8, 0), "data", "offset points", in_layout=False, **style)
        for score in members:
            y += 1
            names[y], found = as_text(score.method, 26), summary.spread(score)
            if found is None or score.shortfall is None:
                continue
            dots = 100 * np.sort(found.shortfalls)[spread(len(found.shortfalls), _MOST_DOTS)]
            colour = line_style(methods.index(score.method))["color"]
            heights = y + jitter.uniform(-0.3, 0.3, len(dots)) if len(dots) > 1 else [y]
            ax.scatter(dots, heights, 18, colour, alpha=0.6, linewidths=0, zorder=2)
            if found.interval is not None:
                ax.plot(100 * np.array(found.interval), [y, y], "|-", color="#BBBBBB", linewidth=1, zorder=1)
            ax.plot(100 * score.shortfall[0], y, "D", color="white", markeredgecolor=DARK, markersize=5)
            most = max(most, dots[-1])
            if not narrow:
                _margin(ax, 42, y, f"{score.shortfall[0]:.2%}")
                _margin(ax, 88, y, f"{score.success:.0%}")
    if not scores:
        ax.text(0.5, 0.5, "no run has a proven optimum to compare with", ha="center", transform=ax.transAxes)
    more = sum(bool(score.proven and score.best) for score in summary.scores) > len(scores)
    shortfall_axis(ax, most, f"shortfall, first {_MOST_ROWS} rows" if more else "shortfall")
    ax.set_yticks(list(names), list(names.values()), fontsize=7 if narrow else 9)
    ax.set(ylim=(max(y, 1) + 0.7, 0.3))
    for x, text in () if narrow else ((42, "mean"), (88, "optimal")):
        _margin(ax, x, 1, text).set_fontweight("bold")
    keys = [
        Line2D([], [], marker="o", linestyle="", color="#888888", markersize=4),
        Line2D([], [], marker="D", color=DARK, markerfacecolor="white", markersize=5),
    ]
    labels = ["one instance", "mean, with its 95% CI"]
    ax.legend(
        keys,
        labels,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=1 if narrow else 2,
        frameon=False,
        fontsize=7 if narrow else 9,
    )
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.tick_params(axis="y", length=0)
    return finished(ax)


def _margin(ax: Axes, points: int, y: float, text: str) -> Annotation:
    place = ("axes fraction", "data")
    return ax.annotate(text, (1, y), (points, 0), place, "offset points", ha="right", va="center", fontsize=9)
