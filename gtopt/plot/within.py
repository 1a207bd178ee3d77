from collections import Counter, defaultdict

import numpy as np
from matplotlib.axes import Axes

from gtopt.plot.style import axes, checking_subject, finished, line_style, shortfall_axis, side_legend
from gtopt.scores import Findings


@checking_subject
def within(summary: Findings, ax: Axes | None = None) -> Axes:
    """For each method, the share of the proven instances on which it is within x% of the optimum.

    Args:
        summary: What `bench.summarise` or `bench.report` gave.
        ax: Where to draw; by default on new axes.

    Returns:
        The axes.
    """
    ax = axes(ax)
    instances, shortfalls = Counter[str](), defaultdict[str, list[float]](list)
    for score in (each for each in summary.scores if each.proven):
        instances[score.method] += score.instances
        shortfalls[score.method] += found.shortfalls if (found := summary.spread(score)) else []
    lines = []
    for method, count in instances.items():
        values = 100 * np.sort(shortfalls[method])
        x = np.unique([0, *values, 200])
        share = 100 * np.searchsorted(values, x, "right") / count
        lines += ax.step(x, share, where="post", **line_style(summary, method))
    most = max((max(each, default=0) for each in shortfalls.values()), default=0)
    shortfall_axis(ax, 100 * most, "shortfall from the optimum, at most")
    ax.set(ylim=(-2, 102), ylabel=f"share of the {max(instances.values(), default=0):,} proven instances")
    ax.yaxis.set_major_formatter("{x:.0f}%")
    side_legend(ax, lines, list(instances))
    return finished(ax)
