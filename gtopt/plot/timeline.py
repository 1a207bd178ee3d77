from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gtopt.base.display import counted
from gtopt.plans import Plan
from gtopt.plot.style import MOST_LABELS, axes, finished, name_ticks, node_order, sampled, spread, time_axis
from gtopt.result import Result
from gtopt.verifier import Move, Playback

_MOST_DRAWN = 120


def _steps(found: Result | Plan) -> list[tuple[float, int, int, int]]:
    """For each step: its round, its two nodes, and how much they then hold.

    A download names its node twice, and stands between two rounds.
    """
    playback, steps = Playback(found.instance), []
    if isinstance(found, Plan):
        taken = playback.plan(found._timed_steps)
    else:
        taken = playback.schedule(found._timed_schedule)
    for move in map(Move._make, taken):
        held = playback.held[move.node].bit_count()
        if move.round is None:
            steps.append((playback.last[move.node] + 0.5, move.node, move.node, held))
        else:
            steps.append((move.round, move.node, move.other, held))
    return steps


def _side_by_side(steps: list[tuple[float, int, int, int]]) -> list[float]:
    """Where to draw each step: those of one round share its width."""
    counts, seen, places = Counter(step[0] for step in steps), Counter[float](), []
    for when, *_ in steps:
        places.append(when + 0.7 * ((seen[when] + 0.5) / counts[when] - 0.5))
        seen[when] += 1
    return places


def timeline(result: Result | Plan, ax: Axes | None = None) -> Axes:
    """The exchanges by round, with any downloads marked. A long one shows how each node's set grows.

    Args:
        result: A `Result` or a `Plan`.
        ax: Where to draw; by default on new axes.

    Returns:
        The axes.
    """
    ax = axes(ax)
    instance, steps = result.instance, _steps(result)
    m, n = len(instance.nodes), max(1, len(instance.segments))
    order, ordered = node_order(result)
    rows = [order[k] for k in spread(m, 300)]
    row_of = {node: row for row, node in enumerate(rows)}
    sizes = [instance.masks[i].bit_count() for i in rows]
    rounds = int(max((step[0] for step in steps), default=0)) + 1
    if m <= MOST_LABELS and len(steps) <= _MOST_DRAWN:
        if rounds < _MOST_DRAWN:
            for odd in range(1, rounds, 2):
                ax.axvspan(odd - 0.5, odd + 0.5, color="#F3F3F3", zorder=-1)
        placed = list(zip(_side_by_side(steps), steps))
        ax.hlines(range(m), 0, rounds - 0.5, "#DDDDDD", linewidth=0.8, zorder=0)
        points = [(0.0, row, size) for row, size in enumerate(sizes)]
        for number, (_, i, j, size) in placed:
            ax.plot([number, number], [row_of[i], row_of[j]], color="#555555", linewidth=1, zorder=1)
            points += [(number, row_of[i], size), (number, row_of[j], size)]
        marks = [(number, row_of[i]) for number, (_, i, j, _) in placed if i == j]
        x, y, held = zip(*points)
        drawn = ax.scatter(x, y, 70 if len(steps) < 25 else 22, held, vmin=0, vmax=n, zorder=2)
        ax.set(ylim=(m - 0.5, -0.5))
        ax.figure.colorbar(drawn, ax=ax, aspect=40, label="segments held", ticks=MaxNLocator(integer=True))
    else:
        width = min(rounds, 600)
        grid = np.zeros((len(rows), width + 1))
        grid[:, 0] = sizes
        for when, i, j, size in steps:
            for node in (i, j):
                if node in row_of:
                    grid[row_of[node], int(when * width / rounds)] = size
        grid = np.maximum.accumulate(grid, axis=1)[:, :width]
        place = {node: row for row, node in enumerate(order)}
        marks = [(when, place[i]) for when, i, j, _ in steps if i == j]
        extent = (-0.5, rounds - 0.5, m - 0.5, -0.5)
        image = ax.imshow(grid, aspect="auto", interpolation="nearest", vmin=0, vmax=n, extent=extent)
        ax.figure.colorbar(image, ax=ax, aspect=40, label="segments held", ticks=MaxNLocator(integer=True))
    if marks:
        look: dict[str, Any] = {"marker": "v", "color": "#D55E00", "edgecolors": "white", "linewidths": 0.6}
        ax.scatter(
            [x for x, _ in marks],
            [y for _, y in marks],
            s=130 if len(marks) < 40 else 30,
            label="download",
            zorder=3,
            **look,
        )
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    time_axis(ax, instance)
    exchanges = len(steps) - len(marks)
    name_ticks(ax.yaxis, [instance.nodes[i] for i in order])
    ax.set(
        title=f"{counted(exchanges, 'exchange')} in {counted(rounds - 1, 'round')}",
        ylabel=ordered + sampled(rows, m),
    )
    return finished(ax)
