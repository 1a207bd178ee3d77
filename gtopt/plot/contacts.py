import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from gtopt.errors import InputError
from gtopt.plot.style import (
    MOST_LABELS,
    ORANGE,
    as_text,
    axes,
    checking_subject,
    finished,
    legend_above,
    name_ticks,
    node_order,
    spread,
    time_axis,
)
from gtopt.result import Result
from gtopt.rules import Contacts

_GREY = "#B5B5B5"
_MOST_DRAWN = 30_000
_MOST_LAID_OUT = 400  # nodes


def _trace(result: Result, offered: Contacts, used: list[tuple[int, int]], ax: Axes) -> None:
    """Time runs across, and each node has a row."""
    nodes = result.instance.nodes
    a, b, first, last = np.array(list(offered.until(result.instance.rounds)), int).reshape(-1, 4).T
    order, ordered = node_order(result)
    row, shown = np.argsort(order), spread(len(a), _MOST_DRAWN)
    for ends in (a, b):
        ax.hlines(row[ends[shown]], first[shown], last[shown], _GREY, linewidth=2, rasterized=True)
        ax.plot(first[shown], row[ends[shown]], "s", color=_GREY, markersize=2, rasterized=True)
    rounds, rows = [when for _, _, when in result.steps], row[np.array(used, int).reshape(-1, 2)].T
    ax.vlines(
        rounds,
        rows[0],
        rows[1],
        ORANGE,
        linewidth=0.8,
        alpha=min(1, max(0.1, 60 / (1 + len(used)))),
        zorder=3,
    )
    ax.scatter(np.tile(rounds, 2), rows.ravel(), 14 if len(used) < 200 else 4, ORANGE, linewidths=0, zorder=4)
    time_axis(ax, result.instance)
    ax.set(ylabel=ordered, ylim=(len(nodes) - 0.5, -0.5))
    name_ticks(ax.yaxis, [nodes[k] for k in order])


def _graph(result: Result, offered: Contacts, used: list[tuple[int, int]], ax: Axes) -> None:
    """A drawing of the graph, or else its matrix."""
    import networkx as nx

    nodes, pairs = result.instance.nodes, [contact[:2] for contact in offered.by_position()]
    if len(nodes) > _MOST_LAID_OUT:
        rank = np.argsort(np.argsort(-np.bincount(np.ravel(pairs), minlength=len(nodes)), kind="stable"))
        for each, colour in ((pairs, _GREY), (used, ORANGE)):
            ends = np.sort(rank[np.array(each, int).reshape(-1, 2)[spread(len(each), _MOST_DRAWN)]])
            ax.plot(*ends.T, ".", color=colour, markersize=1.5, rasterized=True)
        ax.set(xlabel="nodes, most contacts first", ylabel="nodes")
        return
    places = nx.kamada_kawai_layout(nx.Graph(pairs)) if pairs else {}
    for each, colour, width in ((pairs, _GREY, 0.8), (used, ORANGE, 1.5)):
        lines = [(places[a], places[b]) for a, b in each]
        ax.add_collection(LineCollection(lines, colors=colour, linewidths=width))
    x, y = np.reshape(list(places.values()), (-1, 2)).T
    ax.scatter(x, y, 12, "#333333", zorder=3)
    if len(nodes) <= MOST_LABELS:
        for node, place in places.items():
            ax.annotate(as_text(nodes[node], 16), place, (3, 3), textcoords="offset points", fontsize=8)
    ax.set_axis_off()


@checking_subject
def contacts(result: Result, ax: Axes | None = None) -> Axes:
    """The exchanges that were used, among the contacts that were offered.

    Args:
        result: What `solve` or `load` gave.
        ax: Where to draw; by default on new axes.

    Returns:
        The axes.

    Raises:
        InputError: If the instance has no contacts.
    """
    if (offered := result.instance.contacts) is None:
        raise InputError("the instance has no contacts; draw its links in their place")
    ax, index = axes(ax), result.instance._index
    used = [(index[a], index[b]) for a, b in result.schedule]
    (_trace if offered.timed else _graph)(result, offered, used, ax)
    ax.set_title(f"{len(used):,} exchanges, among the contacts on offer", pad=22)
    keys = [
        Line2D([], [], color=colour, label=name) for colour, name in ((_GREY, "offered"), (ORANGE, "used"))
    ]
    legend_above(ax, keys)
    return finished(ax)
