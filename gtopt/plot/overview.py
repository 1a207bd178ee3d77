from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gtopt.base.display import counted
from gtopt.plans import Plan
from gtopt.plot.contacts import contacts
from gtopt.plot.fonts import fit_fonts
from gtopt.plot.growth import growth
from gtopt.plot.holdings import holdings
from gtopt.plot.links import links
from gtopt.plot.progress import progress
from gtopt.plot.style import as_text, new_figure
from gtopt.plot.timeline import timeline
from gtopt.result import Result

_MOST_NAMED = 110  # nodes of a trace; the figure grows to name so many
_INCHES_PER_NODE = 0.12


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


def overview(result: Result | Plan) -> Figure:
    """Draw the pictures that `--plot` saves, without those that have nothing to show.

    Args:
        result: A `Result` or a `Plan`.

    Returns:
        A figure with a panel for each.
    """
    instance = result.instance
    if isinstance(result, Plan):
        panels: list[Callable[[Axes], object]] = [partial(timeline, result)]
        title = counted(result.downloads, "download")
    else:
        panels, what = _panels(result), "segments" if instance.sizes is None else "in total size"
        title = f"from {instance.held:,} to {result.objective:,} {what} held"
    is_trace = instance.contacts is not None and instance.contacts.timed
    tall = max(4.5, 1.5 + _INCHES_PER_NODE * min(len(instance.nodes), _MOST_NAMED)) if is_trace else 5
    if is_trace and len(panels) > 3:
        # The three panels that have a row to a node stand side by side.
        figure = new_figure(15, tall + 3.5)
        mosaic = "001122;333444" if len(panels) > 4 else "001122;333333"
        named = figure.subplot_mosaic(mosaic, height_ratios=[tall, 3.5])
    else:
        figure = new_figure(12, 8.5) if len(panels) > 2 else new_figure(9, tall)
        named = figure.subplot_mosaic(("0", "01", "02;11", "01;23", "001122;333444")[len(panels) - 1])
    for number, ax in named.items():
        panels[int(number)](ax)
    figure.suptitle(f"{as_text(instance.name or 'instance', 60)}: {title} ({result.status})")
    fit_fonts(figure)
    return figure
