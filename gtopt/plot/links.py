import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap

from gtopt.base.display import counted
from gtopt.instance import Instance
from gtopt.plot.style import BLUE, MOST_LABELS, as_text, axes, checking_subject, finished, spread
from gtopt.rules import FOREVER


@checking_subject
def links(instance: Instance, ax: Axes | None = None) -> Axes:
    """The link graph at the start. Past 32 nodes it is a matrix, on at most 300 evenly spaced ones.

    Args:
        instance: Whose links are drawn.
        ax: Where to draw; by default on new axes.

    Returns:
        The axes.
    """
    ax = axes(ax)
    m = len(instance.nodes)
    order = sorted(range(m), key=lambda i: instance.masks[i].bit_count())
    shown = [order[k] for k in spread(m, 300)]
    masks = [instance.masks[i] for i in shown]
    linked = np.array([[instance._rules.linked(a, b) for b in masks] for a in masks])
    if (offered := instance.contacts) is not None:
        for a, b in np.argwhere(linked):
            linked[a, b] = (
                0 < (offered.first_round(shown[a], shown[b], 1) or 0) <= (instance.rounds or FOREVER)
            )
    if m > MOST_LABELS:
        extent = (-0.5, m - 0.5, m - 0.5, -0.5)
        colours = ListedColormap(["#F2F2F2", BLUE])
        ax.imshow(linked, colours, vmin=0, vmax=1, aspect="auto", interpolation="nearest", extent=extent)
        share = linked.sum() / (len(shown) * (len(shown) - 1))
        sample = f" among {len(shown)} sampled nodes" if len(shown) < m else ""
        ax.set(
            title=f"Links (blue): {share:.0%} of pairs{sample}",
            xlabel="nodes, smallest first",
            ylabel="nodes",
        )
        return finished(ax)

    angles = np.pi / 2 - 2 * np.pi * (np.arange(m) + 0.5) / m
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    pairs = np.argwhere(np.triu(linked))
    faint = 0.8 if len(pairs) < 30 else 0.35
    ax.add_collection(LineCollection(list(points[pairs]), colors=BLUE, linewidths=1, alpha=faint))
    ax.scatter(points[:, 0], points[:, 1], 60, [BLUE if row.any() else "#AAAAAA" for row in linked], zorder=2)
    for node, (x, y), angle in zip(shown, points, np.degrees(angles)):
        upright = angle + 180 if x < 0 else angle
        turn = 0 if m <= 12 else upright
        style = {"ha": "left" if x >= 0 else "right", "va": "center", "fontsize": 9 if m <= 12 else 7}
        ax.text(
            1.1 * x, 1.1 * y, as_text(instance.nodes[node], 16), style, rotation=turn, rotation_mode="anchor"
        )
    reach = 1.25 + 0.045 * min(16, max(len(str(node)) for node in instance.nodes))
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set_title(f"{counted(len(pairs), 'link')} at the start")
    ax.set_axis_off()
    return finished(ax)
