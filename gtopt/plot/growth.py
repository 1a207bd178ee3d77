from matplotlib.axes import Axes

from gtopt.base.display import time_unit
from gtopt.errors import InputError
from gtopt.plot.style import (
    BLUE,
    DARK,
    FLOODING_STYLE,
    as_text,
    axes,
    checking_subject,
    finished,
    is_narrow,
    line_style,
    set_title,
    side_legend,
    time_axis,
)
from gtopt.result import Result
from gtopt.scores import BEST, FLOODING, Findings

_POINTS = 400
_FLOODING_NOTE = "Flooding drops the criterion, and also uses all of a node's contacts at once."


def _of_result(result: Result, ax: Axes) -> None:
    from gtopt.core.flooding import flooding_growth

    instance, last = result.instance, result.rounds
    if instance.contacts is not None and instance.contacts.timed:
        last = max((contact[3] for contact in instance.contacts.until(instance.rounds)), default=last)
    rounds, held = zip(*result.growth)
    ax.step(rounds, held, where="post", color=BLUE, label=as_text(result.method, 26))
    ax.hlines(held[-1], rounds[-1], last, BLUE)
    if result.flooding is not None:
        ax.step(
            *zip(*flooding_growth(instance, last, _POINTS, rounds)),
            where="post",
            label="flooding",
            **FLOODING_STYLE,
        )
    ax.axhline(result.bound, color=DARK, linewidth=0.8, linestyle="--", label="bound")
    lines = ax.get_lines()
    ax.legend(lines, [str(line.get_label()) for line in lines], frameon=False, loc="lower right")
    ax.set(
        title="Growth",
        ylabel="segments held" if instance.sizes is None else "total size held",
        xlim=(0, None),
    )
    ax.yaxis.set_major_formatter("{x:,.0f}")
    time_axis(ax, instance)


def _of_benchmark(summary: Findings, ax: Axes, number: int) -> None:
    if not 0 <= number < len(summary.growth):
        raise InputError(
            f"the benchmark has the growth of {len(summary.growth)} groups; give it contacts or rounds"
        )
    found, lines = summary.growth[number], []
    unit, factor = "round", 1.0
    if found.slot_seconds:
        name, length = time_unit(found.rounds[-1] * found.slot_seconds)
        unit, factor = f"time from the start ({name})", found.slot_seconds / length
    times = [factor * number for number in found.rounds]
    for name, shares in found.shares.items():
        style = line_style(summary, name)
        lines += ax.step(times, [100 * share for share in shares], where="post", **style)
    note = f"\n{_FLOODING_NOTE}" if FLOODING in found.shares else ""
    set_title(ax, as_text(found.group, 80) + ("" if is_narrow(ax) else note))
    ax.set(xlabel=unit, ylabel="mean share held (%)", xlim=(0, None))
    ax.grid(axis="y", color="#E8E8E8", linewidth=0.8)
    side_legend(ax, lines, [name.strip("()") if name in (BEST, FLOODING) else name for name in found.shares])


@checking_subject
def growth(result: Result | Findings, ax: Axes | None = None, number: int = 0) -> Axes:
    """Draw the total that is held after each round, beside flooding's.

    Args:
        result: A `Result`; or a benchmark's summary, for each method's mean beside the best schedule's.
        ax: Where to draw; by default on new axes.
        number: Which of a summary's groups.

    Returns:
        The axes.

    Raises:
        InputError: If the summary has no such group with a deadline or contacts.
    """
    ax = axes(ax)
    if isinstance(result, Result):
        _of_result(result, ax)
    else:
        _of_benchmark(result, ax, number)
    return finished(ax)
