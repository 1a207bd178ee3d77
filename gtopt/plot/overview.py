from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gtopt.base.display import counted
from gtopt.losses import Regret
from gtopt.plans import Plan
from gtopt.plot.contacts import contacts
from gtopt.plot.fonts import fit_fonts
from gtopt.plot.growth import growth
from gtopt.plot.holdings import holdings
from gtopt.plot.links import links
from gtopt.plot.progress import progress
from gtopt.plot.regret import regret
from gtopt.plot.style import as_text, checking_subject, new_figure
from gtopt.plot.timeline import timeline
from gtopt.result import Result

_MOST_NAMED = 110  # nodes of a trace; the figure grows to name so many
_INCHES_PER_NODE = 0.12
_LOWER_ROW = 3.5  # inches


def _panels(result: Result) -> list[Callable[[Axes], object]]:
    instance = result.instance
    panels: list[Callable[[Axes], object]] = [partial(holdings, result)]
    if result.objective > instance.held:
        offers = partial(links, instance) if instance.contacts is None else partial(contacts, result)
        panels += [partial(timeline, result), offers]
        if instance._rules.limit_time:
            panels.append(partial(growth, result))
    if len({point[1:] for point in result.trace if point.best > instance.held}) > 1:
        panels.append(partial(progress, result))
    return panels


def _of_a_trace(panels: list[Callable[[Axes], object]], tall: float) -> Figure:
    """The three panels that have a row to a node stand side by side, and the first names the nodes."""
    figure = new_figure(15, tall + _LOWER_ROW)
    rows = figure.add_gridspec(2, height_ratios=[tall, _LOWER_ROW])
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    by_node = upper.subplots(1, 3, width_ratios=[3, 4, 4])
    for draw, ax in zip(panels, [*by_node, *lower.subplots(1, len(panels) - 3, squeeze=False)[0]]):
        draw(ax)
    for ax in by_node[1:]:
        ax.set_ylabel("")
        ax.tick_params(labelleft=False)
    return figure


@checking_subject
def overview(result: Result | Plan | Regret) -> Figure:
    """Draw the figures that `--plot` saves, without those that have nothing to show.

    Args:
        result: A `Result`, a `Plan`, or what `gtopt.regret` gave.

    Returns:
        A figure with a panel for each.
    """
    if isinstance(result, Regret):
        figure = new_figure(8, 4.5)
        regret(result, figure.subplots())
        return figure
    instance = result.instance
    if isinstance(result, Plan):
        panels: list[Callable[[Axes], object]] = [partial(timeline, result)]
        title = f"cost {result._short_amount(result.cost)}, bound {result._short_amount(result.bound)}"
        if instance.sizes is not None:
            title = f"{counted(result.downloads, 'download')}, {title}"
    else:
        panels, what = _panels(result), "segments" if instance.sizes is None else "in total size"
        title = f"from {instance.held:,} to {result.objective:,} {what} held"
    is_trace = instance.contacts is not None and instance.contacts.timed
    tall = max(4.5, 1.5 + _INCHES_PER_NODE * min(len(instance.nodes), _MOST_NAMED)) if is_trace else 5
    if is_trace and len(panels) > 3:
        figure = _of_a_trace(panels, tall)
    else:
        figure = new_figure(12, 8.5) if len(panels) > 2 else new_figure(9, tall)
        named = figure.subplot_mosaic(("0", "01", "02;11", "01;23", "001122;333444")[len(panels) - 1])
        for number, ax in named.items():
            panels[int(number)](ax)
    figure.suptitle(f"{as_text(instance.name or 'instance', 60)}: {title} ({result.status})")
    fit_fonts(figure)
    return figure
