import numpy as np
from matplotlib.axes import Axes

from gtopt.errors import InputError
from gtopt.plot.style import as_text, axes, finished, line_style, side_legend
from gtopt.scores import Findings

_NAMES = {
    "m": "nodes, m",
    "n": "segments, n",
    "k": "segments for each node, k",
    "rounds": "deadline, in rounds",
    "slot": "slot: the length of a round",
}
_MOST_TICKS = 12


def sweep(summary: Findings, ax: Axes | None = None, number: int = 0) -> Axes:
    """Each method's mean shortfall against the parameter that was varied, with 95% intervals.

    Args:
        summary: What `bench.summarise` or `bench.report` gave.
        ax: Where to draw; by default on new axes.
        number: Which of several sweeps in one folder.

    Returns:
        The axes.

    Raises:
        InputError: If the benchmark has no such sweep.
    """
    if not 0 <= number < len(summary.sweeps):
        raise InputError(f"the benchmark has {len(summary.sweeps)} sweeps; run `gtopt bench` with --sweep")
    ax, found = axes(ax), summary.sweeps[number]
    methods = list(dict.fromkeys(score.method for score in summary.scores))
    values = sorted({point.value for points in found.points.values() for point in points})
    geometric = values[0] > 0 and values[-1] - values[-2] > 3 * (values[1] - values[0])
    scale = np.log if geometric else np.array
    room, lines = 0.4 * np.diff(scale(values)).min(), []
    for k, (method, points) in enumerate(found.points.items()):
        style = line_style(methods.index(method))
        x = scale([point.value for point in points]) + room * ((k + 0.5) / len(found.points) - 0.5)
        y = [100 * point.shortfall for point in points]
        low, high = 100 * np.array([point.interval or (point.shortfall,) * 2 for point in points]).T
        lines += ax.plot(x, y, **style)
        ax.vlines(x, low, high, style["color"], linewidth=1, alpha=0.3)
        faces = [style["color"] if point.proven else "white" for point in points]
        ax.scatter(x, y, 24, faces, edgecolors=style["color"], zorder=3, clip_on=False)
    shown = values[:: 1 + (len(values) - 1) // _MOST_TICKS]
    ax.set_xticks(scale(shown), [f"{value:,}" for value in shown])
    some_open = not all(point.proven for points in found.points.values() for point in points)
    hollow = "\nhollow: not all proven, so from the best known" if some_open else ""
    ax.set_title(f"{as_text(found.title, 40)}: means, with 95% intervals{hollow}", fontsize=10)
    ax.set(
        xlabel=_NAMES.get(found.parameter, found.parameter),
        ylabel="shortfall from the optimum",
        # The observed means lead, so a wide interval runs off the top.
        ylim=(
            0,
            max(0.1, 140 * max(point.shortfall for points in found.points.values() for point in points)),
        ),
    )
    ax.yaxis.set_major_formatter("{x:g}%")
    ax.grid(axis="y", color="#E8E8E8", linewidth=0.8)
    side_legend(ax, lines, list(found.points))
    return finished(ax)
