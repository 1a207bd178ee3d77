from collections import Counter

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gtopt.plot.style import DARK, axes, checking_subject, finished, line_style, side_legend
from gtopt.scores import Findings


@checking_subject
def proven(summary: Findings, ax: Axes | None = None) -> Axes:
    """For each method, how many instances it proved by itself within a given time, averaged over seeds.

    Args:
        summary: What `bench.summarise` or `bench.report` gave.
        ax: Where to draw; by default on new axes.

    Returns:
        The axes.
    """
    ax = axes(ax)
    methods = list(dict.fromkeys(score.method for score in summary.scores))
    instances, runs = Counter[str](), Counter[str]()
    for score in summary.scores:
        instances[score.method] += score.instances
        runs[score.method] += score.runs
    everything = [max(record.seconds, 1e-5) for record in summary.records] or [1.0]
    start, end = min(everything) / 1.5, max(everything) * 1.5
    lines = []
    for method in methods:
        own = (record for record in summary.records if record.method == method and not record.cut_short)
        times = sorted(max(record.seconds, 1e-5) for record in own if record.objective == record.bound)
        counts = [done * instances[method] / runs[method] for done in (*range(len(times) + 1), len(times))]
        lines += ax.step([start, *times, end], counts, where="post", **line_style(summary, method))
    total = max(instances.values(), default=1)
    ceiling = ax.axhline(total, color=DARK, linewidth=0.6)
    ax.set(xscale="log", xlim=(start, end), ylim=(-0.02 * total, 1.05 * total))
    ax.set(xlabel="seconds", ylabel="instances proven by the run")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    side_legend(ax, [ceiling, *lines], [f"all {total:,} instances", *methods])
    return finished(ax)
