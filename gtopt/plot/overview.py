from functools import partial

from matplotlib.figure import Figure

from gtopt.plans import Plan
from gtopt.plot.contacts import contacts
from gtopt.plot.fonts import fit_fonts
from gtopt.plot.holdings import holdings
from gtopt.plot.links import links
from gtopt.plot.progress import progress
from gtopt.plot.style import as_text, new_figure
from gtopt.plot.timeline import timeline
from gtopt.result import Result


def overview(result: Result | Plan) -> Figure:
    """The pictures that `--plot` saves, without those that have nothing to show."""
    instance = result.instance
    if isinstance(result, Plan):
        panels = [partial(timeline, result)]
        title = f"{result.downloads:,} download{'s' * (result.downloads != 1)} ({result.status})"
    else:
        panels = [partial(holdings, result)]
        if result.objective > instance.held:
            offers = partial(links, instance) if instance.contacts is None else partial(contacts, result)
            panels += [partial(timeline, result), offers]
        if len({point[1:] for point in result.trace if point.best > instance.held}) > 1:
            panels.append(partial(progress, result))
        what = "segments" if instance.sizes is None else "in total size"
        title = f"from {instance.held:,} to {result.objective:,} {what} held ({result.status})"
    mosaic = [[[0]], [[0, 1]], [[0, 2], [1, 1]], [[0, 1], [2, 3]]][len(panels) - 1]
    figure = new_figure(12, 8.5) if len(panels) > 2 else new_figure(9, 5)
    for number, ax in figure.subplot_mosaic([list(map(str, row)) for row in mosaic]).items():
        panels[int(number)](ax)
    figure.suptitle(f"{as_text(instance.name or 'instance', 60)}: {title}")
    fit_fonts(figure)
    return figure
