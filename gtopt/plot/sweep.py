"""Figures of a benchmark's results against the factor that was varied."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gtopt.base.display import time_unit
from gtopt.errors import InputError
from gtopt.plot.style import (
    as_text,
    axes,
    checking_subject,
    finished,
    is_narrow,
    line_style,
    set_title,
    side_legend,
)
from gtopt.scores import BEST, Findings, Sweep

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


def _places(summary: Findings, found: Sweep) -> dict[str, int]:
    """Number the lines of a sweep, so that a method has the same look in every figure."""
    methods = list(dict.fromkeys(score.method for score in summary.scores))
    names = methods if set(found.points) <= set(methods) else found.points
    return {name: k for k, name in enumerate(names)}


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
    """Draw each method's mean shortfall against the factor that was varied, with 95% confidence intervals.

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
    values, places = sorted({point.value for point in every}), _places(summary, found)
    scale = _factor_axis(ax, found, values)
    room, lines = 0.2 * np.diff(scale(values)).min(), []
    for k, (method, points) in enumerate(found.points.items()):
        style = line_style(places[method])
        x = scale([point.value for point in points]) + room * ((k + 0.5) / len(found.points) - 0.5)
        y = [100 * point.shortfall for point in points]
        low, high = 100 * np.array([point.interval or (point.shortfall,) * 2 for point in points]).T
        lines += ax.plot(x, y, **style)
        ax.vlines(x, low, high, style["color"], linewidth=1, alpha=0.3)
        faces = [style["color"] if point.proven else "white" for point in points]
        ax.scatter(x, y, 24, faces, edgecolors=style["color"], zorder=3, clip_on=False)
    hollow = "" if all(point.proven for point in every) else "; hollow: from the best known, not all proven"
    set_title(ax, f"{as_text(found.title, 90)}\nbars: 95% confidence intervals{hollow}")
    # The observed means lead, so a wide interval runs off the top.
    ax.set(ylabel="mean shortfall (%)", ylim=(0, max(0.1, 140 * max(point.shortfall for point in every))))
    side_legend(ax, lines, list(found.points))
    return finished(ax)


@checking_subject
def delivery(summary: Findings, ax: Axes | None = None, number: int = 0) -> Axes:
    """Draw each method's mean delivery ratio against the factor that was varied, with the optimum as a line.

    Where an optimum is not proven, a band shows the range from the best schedules to the bounds.

    Args:
        summary: What `bench.summarise` or `bench.report` gave.
        ax: Where to draw; by default on new axes.
        number: Which of several sweeps in one folder.

    Returns:
        The axes.

    Raises:
        InputError: If the benchmark has no such sweep, or its instances have no deadline or contacts.
    """
    found = _chosen(summary, number)
    if not found.delivery:
        raise InputError("this sweep has no delivery ratios; run `gtopt bench` with a deadline or contacts")
    ax, places = axes(ax), _places(summary, found)
    scale = _factor_axis(ax, found, sorted({value for line in found.delivery.values() for value in line}))
    keys: dict[str, Any] = {}
    for name, line in found.delivery.items():
        x, points = scale(sorted(line)), [line[value] for value in sorted(line)]
        y = [100 * point.ratio for point in points]
        if name != BEST:
            style: dict[str, Any] = line_style(places[name]) | {"linewidth": 1.3, "markersize": 4}
            label = f"{name} (some failed)" if any(point.lost for point in points) else name
            (keys[label],) = ax.plot(x, y, _MARKERS[places[name] % len(_MARKERS)], **style)
            continue
        most = [100 * (point.most or 0) for point in points]
        (keys["optimum" if most == y else "best schedule"],) = ax.plot(x, y, color="black", linewidth=2)
        if most != y:
            keys["up to the bound"] = ax.fill_between(x, y, most, color="#BBBBBB", linewidth=0)
    set_title(ax, as_text(found.title, 90))
    ax.set(ylabel="mean delivery ratio (%)", ylim=(0, None))
    side_legend(ax, list(keys.values()), list(keys))
    return finished(ax)
