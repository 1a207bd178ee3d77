from collections import Counter

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gtopt.plot.style import COLOURS, as_text, axes
from gtopt.scores import Summary


def proven(summary: Summary, ax: Axes | None = None) -> Axes:
    """For each method, how many instances it proved by itself within a given time, averaged over seeds."""
    ax = axes(ax)
    methods = list(dict.fromkeys(score.method for score in summary.scores))
    instances, runs = Counter[str](), Counter[str]()
    for score in summary.scores:
        instances[score.method] += score.instances
        runs[score.method] += score.runs
    everything = [max(record.seconds, 1e-5) for record in summary.records] or [1.0]
    start, end = min(everything) / 1.5, max(everything) * 1.5
    lines = []
    for k, method in enumerate(methods):
        own = (record for record in summary.records if record.method == method and not record.cut_short)
        times = sorted(max(record.seconds, 1e-5) for record in own if record.objective == record.bound)
        counts = [done * instances[method] / runs[method] for done in (*range(len(times) + 1), len(times))]
        lines += ax.step(
            [start, *times, end], counts, where="post", color=COLOURS[k % len(COLOURS)], linewidth=2
        )
    total = max(instances.values(), default=1)
    ax.axhline(total, color="#444444", linewidth=0.8, linestyle="--")
    ax.set(xscale="log", xlim=(start, end), ylim=(-0.02 * total, 1.05 * total))
    ax.set(xlabel="seconds", ylabel=f"instances proven optimal, of {total:,}")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(
        lines,
        list(map(as_text, methods)),
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
        fontsize=9,
    )
    ax.spines[["top", "right"]].set_visible(False)
    return ax
