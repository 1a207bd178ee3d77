from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gtopt.plot.style import BLUE, ORANGE, axes, checking_subject
from gtopt.result import Progress, Result


@checking_subject
def progress(result: Result, ax: Axes | None = None) -> Axes:
    """The best objective and the bound over time.

    Args:
        result: What `solve` or `load` gave.
        ax: Where to draw; by default on new axes.

    Returns:
        The axes.
    """
    ax = axes(ax)
    # A saved result does not have its history, so only its end is drawn.
    trace = result.trace or (Progress(result.seconds, result.objective, result.bound),)
    unit, factor = ("milliseconds", 1000) if result.seconds < 1 else ("seconds", 1)
    times = [factor * point.seconds for point in trace]
    # Until there is a schedule, the best is only what was held, and would flatten the rest.
    first = next((k for k, point in enumerate(trace) if point.best > result.instance.held), 0)
    ax.step(
        times,
        [point.bound for point in trace],
        "-" if trace[1:] else "_",
        where="post",
        color=ORANGE,
        linewidth=3,
        markersize=12,
        label="bound",
    )
    best = [point.best for point in trace[first:]]
    ax.step(times[first:], best, "o-", where="post", color=BLUE, markersize=3, label="best")
    margin = max(1.0, 0.08 * (trace[0].bound - best[0]))
    ax.set(
        xlim=(0, None),
        ylim=(best[0] - margin, trace[0].bound + margin),
        xlabel=unit,
        ylabel="objective",
    )
    ax.set_title(
        f"Proven optimal ({result.proof})" if not result.gap else f"Gap {result.gap:,} ({result.proof})"
    )
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.legend(frameon=False, loc="best")
    return ax
