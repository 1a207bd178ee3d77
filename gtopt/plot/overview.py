from matplotlib.figure import Figure

from gtopt.plot.holdings import holdings
from gtopt.plot.links import links
from gtopt.plot.progress import progress
from gtopt.plot.style import as_text, new_figure
from gtopt.plot.timeline import timeline
from gtopt.result import Result


def overview(result: Result) -> Figure:
    """The four pictures of one result, as `gtopt solve --plot` saves them."""
    figure = new_figure(12, 8.5)
    holdings(result, figure.add_subplot(2, 2, 1))
    timeline(result, figure.add_subplot(2, 2, 2))
    links(result.instance, figure.add_subplot(2, 2, 3))
    progress(result, figure.add_subplot(2, 2, 4))
    name = as_text(result.instance.name or "instance", 60)
    figure.suptitle(f"{name}: from {result.instance.held:,} to {result.objective:,} segments held")
    return figure
