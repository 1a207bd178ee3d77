from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gtopt.base.display import counted
from gtopt.plans import Plan
from gtopt.plot.style import (
    MOST_LABELS,
    axes,
    checking_subject,
    finished,
    name_ticks,
    node_order,
    sampled,
    spread,
    time_axis,
)
from gtopt.result import Result
from gtopt.verifier import Playback

_MOST_DRAWN = 120  # steps
_MOST_ROWS = 300


def _steps(found: Result | Plan) -> Iterator[tuple[float, int, int, int]]:
    """Yield each step's round, its two nodes, and how many segments they then hold.

    A download names its node twice, and lies just before the round in which it is needed, or after the last.
    """
    playback = Playback(found.instance)
    if isinstance(found, Result):
        for node, other, when, _, _ in playback.schedule(found._timed_schedule):
            yield when or 0, node, other, playback.held[node].bit_count()
        return
    end = max(filter(None, found._rounds), default=0) + 1
    for (node, other, when, _, _), needed in zip(playback.plan(found._timed_steps), found._rounds):
        held = playback.held[node].bit_count()
        yield ((needed or end) - 0.5, node, node, held) if when is None else (when, node, other, held)


def _side_by_side(steps: list[tuple[float, int, int, int]]) -> list[float]:
    """Where to draw each step: those of one round share its width."""
    counts, seen, places = Counter(step[0] for step in steps), Counter[float](), []
    for when, node, other, _ in steps:
        width = 0.25 if node == other else 0.7  # so that a download stays between its two rounds
        places.append(when + width * ((seen[when] + 0.5) / counts[when] - 0.5))
        seen[when] += 1
    return places


@checking_subject
def timeline(result: Result | Plan, ax: Axes | None = None) -> Axes:
    """The exchanges by round, with any downloads marked. A long one shows how each node's set grows.

    Args:
        result: A `Result` or a `Plan`.
        ax: Where to draw; by default on new axes.

    Returns:
        The axes.
    """
    ax = axes(ax)
    instance = result.instance
    m, n = len(instance.nodes), max(1, len(instance.segments))
    order, ordered = node_order(result)
    rows = [order[k] for k in spread(m, _MOST_ROWS)]
    row_of = {node: row for row, node in enumerate(rows)}
    sizes = [instance.masks[i].bit_count() for i in rows]
    steps, exchanges, last = [], 0, 0.0
    for step in _steps(result):
        exchanges += step[1] != step[2]
        last = max(last, step[0])
        if step[1] in row_of or step[2] in row_of:
            steps.append(step)
    rounds = int(last) + 1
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
        place = dict(zip(rows, spread(m, _MOST_ROWS)))
        marks = list({(when, place[i]) for when, i, j, _ in steps if i == j})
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
    name_ticks(ax.yaxis, [instance.nodes[i] for i in order])
    ax.set(
        title=f"{counted(exchanges, 'exchange')} in {counted(rounds - 1, 'round')}",
        ylabel=ordered + sampled(rows, m),
    )
    return finished(ax)
