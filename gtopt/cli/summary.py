"""A result or a plan as a person reads it."""

from gtopt.base.display import SHOWN
from gtopt.cli.terminal import show
from gtopt.plans import Plan
from gtopt.result import Result

_STOPS = {
    "time": "the time limit",
    "interrupt": "Ctrl-C or a signal",
    "memory": "the memory cap",
    "size": "its size limit",
}


def _title(found: Result | Plan) -> str:
    stop = f", stopped by {_STOPS[found.stopped]}" if found.stopped in _STOPS else ""
    return f"{found.instance.name}: {found.status}{stop}"


def _schedule(result: Result) -> str:
    first, count = result._head(SHOWN)
    steps = ", ".join(f"({a}, {b})" for a, b in first)
    more = ", ... (--json or --output gives them all)" if count > SHOWN else ""
    return f"{count:,} exchange{'s' * (count != 1)}: {steps}{more}" if count else "no exchange is possible"


def summarise(result: Result) -> None:
    instance = result.instance
    m, n = len(instance.nodes), len(instance.segments)
    sizes = [mask.bit_count() for mask in result._replay.masks]
    realised = max(sizes)
    complete = f"{sizes.count(n):,} of {m:,} nodes"
    if realised < n:
        complete += f"; {sizes.count(realised):,} hold all the {realised:,} segments that anyone has"
    remain = m * n - result.objective
    share = f" ({result.gap / result.bound:.2%})" if result.gap else ""
    states = f", {result.states:,} states" if result.states else ""
    show(
        _title(result),
        [
            ("objective", f"{result.objective:,}, from {instance.held:,} at the start, of m·n = {m * n:,}"),
            ("bound", f"{result.bound:,}, gap {result.gap:,}{share}"),
            ("proof", result.proof),
            *[("why", result._reason)] * bool(result._reason),
            ("complete", complete),
            (
                "downloads",
                f"{remain:,} remain"
                + "; `gtopt plan` finds the fewest that complete everyone" * (remain > 0),
            ),
            ("method", f"{result.method}, {result.seconds:.3f} s{states}"),
            ("schedule", _schedule(result)),
        ],
    )


def summarise_plan(plan: Plan) -> None:
    show(_title(plan), plan._facts())
