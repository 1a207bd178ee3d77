"""The figure of each instance's shortfall."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Annotation

from gtopt.base.display import counted
from gtopt.plot.groups import chosen_groups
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
    wrapped,
)
from gtopt.scores import Findings, Overall

_MOST_DOTS = 300
_TITLE_ROWS = 1.6


def height_of(summary: Findings, groups: list[str]) -> float:
    """Return the height in inches of the figure for some groups."""
    return min(100, max(2.6, 1.5 + 0.22 * len(groups) * (len(summary.variants) + _TITLE_ROWS)))


def _row(ax: Axes, y: float, found: Overall, colour: str, jitter: np.random.Generator) -> float:
    """Draw one method in one group, and return the largest shortfall in percent."""
    every = 100 * np.array(sorted(found.shortfalls))
    low, high = every[spread(len(every), _MOST_DOTS)].T
    heights = y + (jitter.uniform(-0.3, 0.3, len(low)) if len(low) > 1 else np.zeros(1))
    is_open = low < high
    ax.scatter(low[~is_open], heights[~is_open], 18, colour, alpha=0.6, linewidths=0, zorder=2)
    ax.hlines(heights[is_open], low[is_open], high[is_open], colour, linewidth=1.2, alpha=0.6, zorder=2)
    ax.scatter(low[is_open], heights[is_open], 14, "white", edgecolors=colour, linewidths=0.8, zorder=2)
    if found.interval is not None:
        ax.plot(
            100 * np.array(found.interval), [y, y], "|-", color=DARK, linewidth=0.8, markersize=4, zorder=3
        )
    means = every.mean(axis=0)
    ax.plot(means[0], y, "D", color="white", markeredgecolor=DARK, markersize=5, zorder=4)
    if not is_narrow(ax):
        _margin(ax, 66, y, f"{means[0]:.1f}-{means[1]:.1f}%" if means[0] < means[1] else f"{means[0]:.2f}%")
        _margin(ax, 112, y, "" if found.success is None else f"{found.success:.0%}")
    return float(every.max())


def _legend(ax: Axes, has_open: bool) -> None:
    keys = {"one instance": Line2D([], [], marker="o", linestyle="", color="#888888", markersize=4)}
    if has_open:
        key = Line2D([], [], marker="o", color="#888888", markerfacecolor="white", markersize=4)
        keys["open: from the best known to the bound"] = key
    keys["mean, with Student's 95% CI"] = Line2D(
        [], [], marker="D", color=DARK, markerfacecolor="white", markersize=5
    )
    columns, size = (1, 7) if is_narrow(ax) else (len(keys), 8)
    ax.figure.legend(
        keys.values(), keys, loc="outside upper center", ncols=columns, frameon=False, fontsize=size
    )


@checking_subject
def comparison(summary: Findings, ax: Axes | None = None, number: int | None = None) -> Axes:
    """Draw each instance's shortfall from its optimum, and each method's mean with its interval.

    An instance whose optimum is open is a range, from the best known schedule to the bound.

    Args:
        summary: What `bench.summarise` or `bench.report` gave.
        ax: Where to draw; by default on new axes.
        number: Which page of the groups, as a report divides them. By default, all groups.

    Returns:
        The axes.
    """
    groups, is_new, ax = chosen_groups(summary, number), ax is None, axes(ax)
    if is_new:
        ax.figure.set_size_inches(8, height_of(summary, groups))  # type: ignore[union-attr]
    narrow, jitter = is_narrow(ax), np.random.default_rng(0)
    y, names, most, has_open = -0.6, {}, 0.0, False
    for group in groups:
        members = {method: found for (own, method), found in summary.overall.items() if own == group}
        title = f"{as_text(group, 90)}: {counted(len(next(iter(members.values())).shortfalls), 'instance')}"
        y += _TITLE_ROWS
        style: dict[str, Any] = {"fontsize": 7 if narrow else 9, "weight": "bold", "va": "center"}
        style["bbox"] = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.annotate(
            wrapped(ax, title), (0.02, y), xycoords=("figure fraction", "data"), in_layout=False, **style
        )
        y += 0.2
        for method, found in members.items():
            y += 1
            names[y], has_open = as_text(method, 26), has_open or found.success is None
            most = max(most, _row(ax, y, found, line_style(summary, method)["color"], jitter))
    if not groups:
        ax.text(0.5, 0.5, "no run has finished", ha="center", transform=ax.transAxes)
    shortfall_axis(ax, most, "shortfall")
    ax.set_yticks(list(names), list(names.values()), fontsize=7 if narrow else 9)
    ax.set(ylim=(max(y, 1) + 0.7, 0.2))
    for x, text in () if narrow else ((66, "mean"), (112, "optimal")):
        _margin(ax, x, 1, text).set_fontweight("bold")
    _legend(ax, has_open)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.tick_params(axis="y", length=0)
    return finished(ax)


def _margin(ax: Axes, points: int, y: float, text: str) -> Annotation:
    place = ("axes fraction", "data")
    return ax.annotate(text, (1, y), (points, 0), place, "offset points", ha="right", va="center", fontsize=9)
