"""A result or a plan as a person reads it."""

from datetime import timedelta
from functools import reduce
from operator import or_

from gtopt.base.display import SHOWN, counted
from gtopt.cli.terminal import show
from gtopt.plans import Plan
from gtopt.result import Result

Fact = tuple[str, str]
_MOST_FOLLOWED = 200_000  # exchanges; the delay takes another replay
_STOPS = {
    "time": "the time limit",
    "interrupt": "Ctrl-C or a signal",
    "memory": "the memory cap",
    "size": "its size limit",
    "not-maximal": "its own choice, with links left",
}


def _title(found: Result | Plan) -> str:
    stop = f", stopped by {_STOPS[found.stopped]}" if found.stopped in _STOPS else ""
    return f"{found.instance.name}: {found.status}{stop}"


def _schedule(result: Result) -> str:
    first, count = result._head(SHOWN)
    steps = ", ".join(f"({a}, {b})" for a, b in first)
    more = ", ... (--json or --output gives them all)" if count > SHOWN else ""
    return f"{counted(count, 'exchange')}: {steps}{more}" if count else "no exchange was made"


def _objective(result: Result) -> list[Fact]:
    instance = result.instance
    whole = f"{len(instance.nodes) * instance._total_size:,}"
    if instance.sizes is None:
        whole = f"m·n = {whole}"
    facts = [("objective", f"{result.objective:,}, from {instance.held:,} at the start, of {whole}")]
    share = f" ({result.gap / result.bound:.2%})" if result.gap else ""
    facts += [("bound", f"{result.bound:,}, gap {result.gap:,}{share}"), ("proof", result.proof)]
    if result._reason:
        facts.append(("why", f"for the bound, {result._reason}"))
    return facts


def _over_time(result: Result) -> list[Fact]:
    """The delivery ratio and the mean delay, by size."""
    instance, facts = result.instance, []
    if result.flooding is not None:
        facts.append(("flooding", f"{result.flooding:,}, with no criterion and all contacts used at once"))
    if instance._rules.limit_time and result._head(0)[1] <= _MOST_FOLLOWED and result.mean_delay is not None:
        text = f"{result.delivery_ratio:.1%} of what was missing, with a mean delay of "
        text += f"{result.mean_delay:,.1f} rounds"
        if instance._clock is not None and instance._clock.slot_seconds:
            seconds = round(result.mean_delay * instance._clock.slot_seconds)
            text += f" ({timedelta(seconds=min(10**12, seconds))})"
        facts.append(("delivered", text))
    return [*facts, ("rounds", result._rounds_text())]


def summarise(result: Result) -> None:
    """Print the summary of a result."""
    instance = result.instance
    m, n = len(instance.nodes), len(instance.segments)
    sizes = [mask.bit_count() for mask in result._replay.masks]
    realised = reduce(or_, instance.masks).bit_count()
    complete = f"{sizes.count(n):,} of {m:,} nodes"
    if realised < n:
        complete += f"; {sizes.count(realised):,} hold all the {realised:,} segments that anyone has"
    downloads = f"{m * n - sum(sizes):,} remain"
    if sum(sizes) < m * n:
        downloads += "; `gtopt plan` finds the fewest that complete everyone"
    states = f", {result.states:,} states" if result.states else ""
    show(
        _title(result),
        [
            *_objective(result),
            *_over_time(result),
            ("complete", complete),
            ("downloads", downloads),
            ("method", f"{result.method}, {result.seconds:.3f} s{states}"),
            ("schedule", _schedule(result)),
        ],
    )


def summarise_plan(plan: Plan) -> None:
    """Print the summary of a plan."""
    show(_title(plan), plan._facts())
