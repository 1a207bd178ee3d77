from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gtopt.losses import Regret, goes_by_rounds, in_range
from gtopt.plot.style import (
    BLUE,
    DARK,
    ORANGE,
    as_text,
    axes,
    checking_subject,
    finished,
    set_title,
    time_axis,
)

_MOST_MARKED = 3  # losses that are labelled


@checking_subject
def regret(losses: Regret, ax: Axes | None = None) -> Axes:
    """Draw the best objective that can still be reached after each place of a schedule.

    Where it is not proven, its range is shaded. The largest losses are labelled.

    Args:
        losses: What `gtopt.regret` gave.
        ax: Where to draw; by default on new axes.

    Returns:
        The axes.
    """
    ax, result = axes(ax), losses.result
    places, best, bound = zip(*losses.reachable)
    ax.step(places, best, where="post", color=BLUE, linewidth=2, label="still reachable")
    if not losses.proven:
        ax.fill_between(
            places, best, bound, step="post", color=BLUE, alpha=0.2, linewidth=0, label="unproven"
        )
    ax.axhline(result.objective, color=DARK, linewidth=0.8, linestyle="--", label="reached")
    for loss in sorted(losses, key=lambda loss: -loss.lost)[:_MOST_MARKED]:
        ax.vlines(loss.at, loss.after, loss.before, ORANGE, linewidth=3, zorder=3)
        middle = loss.at, (loss.before + loss.after) / 2
        ax.annotate(f"−{loss.lost:,}", middle, (5, 0), textcoords="offset points", va="center")
    if goes_by_rounds(result.instance):
        time_axis(ax, result.instance)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_xlabel("exchange")
    lost = in_range(losses.best - result.objective, losses.bound - result.objective)
    name = as_text(result.instance.name or "instance", 40)
    set_title(ax, f"{name}: {as_text(result.method, 26)} loses {lost}")
    ax.set(ylabel="objective", xlim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.legend(frameon=False, loc="upper right")
    return finished(ax)
