"""Figures of a benchmark's results against the factor that was varied."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gtopt.base.display import time_unit
from gtopt.errors import InputError
from gtopt.plot.style import (
    COLOURS,
    as_text,
    axes,
    checking_subject,
    finished,
    is_narrow,
    line_style,
    set_title,
    side_legend,
)
from gtopt.scores import BEST, FLOODING, Findings, Sweep

_NAMES = {
    "m": "nodes, m",
    "n": "segments, n",
    "k": "segments for each node, k",
    "rounds": "deadline (rounds)",
    "slot": "slot: the length of a round",
}
_MOST_TICKS = 12
_MARKERS = "os^Dv<>p"


def _chosen(summary: Findings, number: int) -> Sweep:
    if not 0 <= number < len(summary.sweeps):
        raise InputError(f"the benchmark has {len(summary.sweeps)} sweeps; run `gtopt bench` with --sweep")
    return summary.sweeps[number]


def _line(ax: Axes, summary: Findings, found: Sweep, name: str, x: Any, y: Any) -> Any:
    """Draw one line of a sweep. It has markers unless it is a reference, or the factor does not affect it."""
    style = line_style(summary, name)
    if name not in (BEST, FLOODING):
        style["linewidth"] = 1.3
    if name not in (BEST, FLOODING, *found.levels):
        style |= {"marker": _MARKERS[COLOURS.index(style["color"])], "markersize": 3.5}
        # The lines of one method under several keywords share its colour.
        if name not in summary.variants and (
            twins := [each for each in found.points if each.split(" [")[0] == name.split(" [")[0]]
        ):
            style["marker"] = _MARKERS[(COLOURS.index(style["color"]) + twins.index(name)) % len(_MARKERS)]
    return ax.plot(x, y, **style)[0]


def _optimum(ax: Axes, summary: Findings, found: Sweep, x: Any, best: Any, most: Any) -> dict[str, Any]:
    """Draw the optimum, with a band up to the bound where it is open. Return the keys for a legend."""
    keys = {"optimum" if most == best else "best schedule": _line(ax, summary, found, BEST, x, best)}
    if most != best:
        keys["up to the bound"] = ax.fill_between(x, best, most, color="#CCCCCC", linewidth=0)
    return keys


def _factor_axis(ax: Axes, found: Sweep, values: Sequence[float]) -> Callable[[Any], Any]:
    """Label the horizontal axis, in time where there is a clock. Return the function that places values."""
    geometric = values[0] > 0 and values[-1] - values[-2] > 3 * (values[1] - values[0])
    scale = np.log if geometric else np.array
    label, factor = _NAMES.get(found.parameter, as_text(found.parameter, 40)), 1.0
    if found.parameter == "rounds" and found.slot_seconds:
        unit, length = time_unit(values[-1] * found.slot_seconds)
        label, factor = f"deadline ({unit})", found.slot_seconds / length
    most = _MOST_TICKS // 2 if is_narrow(ax) else _MOST_TICKS
    shown = values[:: 1 + (len(values) - 1) // most]
    ax.set_xticks(scale(shown), [f"{value * factor:,.6g}" for value in shown])
    ax.set_xlabel(f"{label}, logarithmic" if geometric else label)
    ax.grid(axis="y", color="#E8E8E8", linewidth=0.8)
    ax.set_axisbelow(True)
    return scale


@checking_subject
def sweep(summary: Findings, ax: Axes | None = None, number: int = 0) -> Axes:
    """Draw each method's mean shortfall against the factor that was varied, with Student's intervals.

    Args:
        summary: What `bench.summarise` or `bench.report` gave.
        ax: Where to draw; by default on new axes.
        number: Which of several sweeps in one folder.

    Returns:
        The axes.

    Raises:
        InputError: If the benchmark has no such sweep.
    """
    found, ax = _chosen(summary, number), axes(ax)
    every = [point for points in found.points.values() for point in points]
    values = sorted({point.value for point in every})
    scale = _factor_axis(ax, found, values)
    room, lines = 0.2 * np.diff(scale(values)).min(), []
    for k, (method, points) in enumerate(found.points.items()):
        style = line_style(summary, method)
        x = scale([point.value for point in points]) + room * ((k + 0.5) / len(found.points) - 0.5)
        y = [100 * point.shortfall for point in points]
        low, high = 100 * np.array([point.interval or (point.shortfall,) * 2 for point in points]).T
        lines += ax.plot(x, y, **style)
        if method in found.levels:
            continue
        ax.vlines(x, low, high, style["color"], linewidth=1, alpha=0.3)
        faces = [style["color"] if point.proven else "white" for point in points]
        ax.scatter(x, y, 24, faces, edgecolors=style["color"], zorder=3, clip_on=False)
    hollow = "" if all(point.proven for point in every) else "; hollow: from the best known, not all proven"
    set_title(ax, f"{as_text(found.title, 90)}\nbars: Student's 95% confidence intervals{hollow}")
    # The observed means lead, so a very wide interval runs off the top.
    ax.set(ylabel="mean shortfall (%)", ylim=(0, max(0.1, 140 * max(point.shortfall for point in every))))
    side_legend(ax, lines, list(found.points))
    return finished(ax)


@checking_subject
def delivery(summary: Findings, ax: Axes | None = None, number: int = 0) -> Axes:
    """Draw the mean delivery ratio against the factor that was varied, and below it the mean delay.

    The optimum and flooding are lines too. Where an optimum is not proven, a band shows the range from the
    best schedules to the bounds.

    Args:
        summary: What `bench.summarise` or `bench.report` gave.
        ax: Where to draw; by default on new axes.
        number: Which of several sweeps in one folder.

    Returns:
        The axes of the delivery ratio.

    Raises:
        InputError: If the benchmark has no such sweep, or its instances have no deadline or contacts.
    """
    found = _chosen(summary, number)
    if not found.delivery:
        raise InputError("this sweep has no delivery ratios; run `gtopt bench` with a deadline or contacts")
    ax, values = axes(ax), sorted({value for line in found.delivery.values() for value in line})
    below = _axes_below(ax)
    scale = _factor_axis(below, found, values)
    longest = max((point.delay or 0) for line in found.delivery.values() for point in line.values())
    unit, length = time_unit(longest * found.slot_seconds) if found.slot_seconds else ("rounds", 1)
    keys: dict[str, Any] = {}
    for name, line in found.delivery.items():
        x, points = scale(sorted(line)), [line[value] for value in sorted(line)]
        y = [100 * point.ratio for point in points]
        if name == BEST:
            keys |= _optimum(ax, summary, found, x, y, [100 * (point.most or 0) for point in points])
        else:
            label = f"{name} (some failed)" if any(point.lost for point in points) else name
            keys["flooding" if name == FLOODING else label] = _line(ax, summary, found, name, x, y)
        delays = [
            np.nan if each.delay is None else each.delay * (found.slot_seconds or 1) / length
            for each in points
        ]
        _line(below, summary, found, name, x, delays)
    set_title(ax, as_text(found.title, 90))
    ax.set(ylabel="delivery ratio (%)", ylim=(0, None))
    ax.grid(axis="y", color="#E8E8E8", linewidth=0.8)
    below.set(ylabel=f"mean delay ({unit})", ylim=(0, None))
    below.spines[["top", "right"]].set_visible(False)
    side_legend(ax, list(keys.values()), list(keys))
    finished(below)
    return finished(ax)


def _axes_below(ax: Axes) -> Axes:
    """Give the lower part of some axes' place to new ones, which share their horizontal axis."""
    if (place := ax.get_subplotspec()) is None:
        below = ax.inset_axes((0, -0.7, 1, 0.6), sharex=ax)
    else:
        grid = place.subgridspec(2, 1, height_ratios=(3, 2))
        ax.set_subplotspec(grid[0])
        below = ax.figure.add_subplot(grid[1], sharex=ax)
    ax.tick_params(labelbottom=False)
    return below


def objectives_by_factor(summary: Findings, ax: Axes, number: int) -> None:
    """Draw each method's mean objective against the factor that was varied, with the optimum and flooding."""
    found = _chosen(summary, number)
    lines = {
        name: {value: summary.overall[cell] for value, cell in cells.items() if cell in summary.overall}
        for name, cells in (found.cells or {}).items()
    }
    groups = dict(sorted({value: each for line in lines.values() for value, each in line.items()}.items()))
    scale, keys = _factor_axis(ax, found, list(groups)), {}
    x, flooding = scale(list(groups)), [each.flooding for each in groups.values()]
    if None not in flooding:
        keys["flooding"] = _line(ax, summary, found, FLOODING, x, flooding)
    keys |= _optimum(ax, summary, found, x, *zip(*(each.optimum for each in groups.values())))
    for name, line in lines.items():
        keys[name] = _line(
            ax, summary, found, name, scale(list(line)), [each.objective for each in line.values()]
        )
    set_title(ax, as_text(found.title, 90))
    ax.set_ylabel("mean objective")
    side_legend(ax, list(keys.values()), list(keys))
