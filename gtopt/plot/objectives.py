"""The paper's own figure: the mean objective of each method beside the optimum."""

from typing import Any

from matplotlib.axes import Axes

from gtopt.plot.groups import chosen_groups
from gtopt.plot.style import (
    as_text,
    axes,
    checking_subject,
    finished,
    is_narrow,
    line_style,
    side_legend,
    wrapped,
)
from gtopt.plot.sweep import objectives_by_factor
from gtopt.scores import BEST, FLOODING, Findings

_TITLE_ROWS = 2.4


def _bars(summary: Findings, ax: Axes, groups: list[str]) -> None:
    keys: dict[str, Any] = {}
    y = 0.0
    for group in groups:
        members = {method: found for (own, method), found in summary.overall.items() if own == group}
        first = next(iter(members.values()))
        (best, bound), y = first.optimum, y + _TITLE_ROWS
        title = wrapped(ax, as_text(group, 90))
        ax.annotate(title, (0, y - 0.6), va="bottom", fontsize=7 if is_narrow(ax) else 9, in_layout=False)
        bars = {} if first.flooding is None else {FLOODING: first.flooding}
        for name, value in (
            bars | {BEST: best} | {name: found.objective for name, found in members.items()}
        ).items():
            label = {FLOODING: "flooding", BEST: "optimum"}.get(name, name)
            keys[label] = ax.barh(y, value, 0.9, color=line_style(summary, name)["color"])
            if name == BEST and bound > best:
                keys["up to the bound"] = ax.barh(y, bound - best, 0.9, best, color="#CCCCCC")
            ax.bar_label(
                keys[label], [f"{value:,.4g}" if value < 1000 else f"{value:,.0f}"], padding=2, fontsize=7
            )
            y += 1
    if "up to the bound" in keys:
        keys = {"best schedule" if name == "optimum" else name: key for name, key in keys.items()}
    ax.set(xlabel="mean objective", yticks=[], ylim=(y, -0.4))
    ax.margins(x=0.14)
    side_legend(ax, list(keys.values()), list(keys))


@checking_subject
def objectives(summary: Findings, ax: Axes | None = None, number: int | None = None) -> Axes:
    """Draw the mean objective of each method beside the optimum: as lines for a sweep, and else as bars.

    Args:
        summary: What `bench.summarise` or `bench.report` gave.
        ax: Where to draw; by default on new axes.
        number: Which of several sweeps, or else which page of the groups, as a report divides them.

    Returns:
        The axes.

    Raises:
        InputError: If the benchmark has no such sweep or page.
    """
    ax = axes(ax)
    if summary.sweeps:
        objectives_by_factor(summary, ax, number or 0)
    else:
        _bars(summary, ax, chosen_groups(summary, number))
    return finished(ax)
