import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from gtopt.data.arrays import to_array
from gtopt.plot.style import (
    BLUE,
    MOST_LABELS,
    ORANGE,
    axes,
    checking_subject,
    finished,
    legend_above,
    name_ticks,
    node_order,
    sampled,
    spread,
)
from gtopt.result import Result

_KINDS = {"still missing": "#F2F2F2", "gained": ORANGE, "held at the start": BLUE}


@checking_subject
def holdings(result: Result, ax: Axes | None = None) -> Axes:
    """Who holds what, before and after. Large instances show evenly spaced rows and columns.

    Args:
        result: What `solve` or `load` gave.
        ax: Where to draw; by default on new axes.

    Returns:
        The axes.
    """
    ax = axes(ax)
    instance, final = result.instance, result._replay.masks
    m, n = len(instance.nodes), len(instance.segments)
    order, ordered = node_order(result)
    rows = [order[k] for k in spread(m, 300)]
    state = sum(to_array([masks[i] for i in rows], n).astype(np.int8) for masks in (instance.masks, final))
    by_holders = np.argsort(-np.sum(state, axis=0), kind="stable")
    columns = by_holders[spread(n, 400)]
    if n:
        colours = np.array([to_rgb(colour) for colour in _KINDS.values()])
        image = colours[np.asarray(state)[:, columns]]
        ax.imshow(image, aspect="auto", interpolation="nearest", extent=(-0.5, n - 0.5, m - 0.5, -0.5))
    if max(m, n) <= MOST_LABELS:
        ax.hlines(np.arange(m) + 0.5, -0.5, n - 0.5, "white", linewidth=1)
        ax.vlines(np.arange(n) + 0.5, -0.5, m - 0.5, "white", linewidth=1)
    name_ticks(ax.yaxis, [instance.nodes[i] for i in order])
    name_ticks(ax.xaxis, [instance.segments[k] for k in by_holders], rotation=90)
    ax.set(
        xlabel="segments, commonest first" + sampled(columns, n),
        ylabel=ordered + sampled(rows, m),
    )
    ax.set_title("Who holds what", pad=22)
    keys = [
        Patch(facecolor=colour, edgecolor="#BBBBBB", label=name) for name, colour in reversed(_KINDS.items())
    ]
    legend_above(ax, keys)
    return finished(ax)
