"""A result or a plan as a person reads it."""

from functools import reduce
from operator import or_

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
    realised = reduce(or_, instance.masks).bit_count()
    complete = f"{sizes.count(n):,} of {m:,} nodes"
    if realised < n:
        complete += f"; {sizes.count(realised):,} hold all the {realised:,} segments that anyone has"
    remain, whole = m * n - sum(sizes), f"{'m·n = ' * (instance.sizes is None)}{m * instance._total_size:,}"
    plannable = remain > 0 and not instance._rules.names
    share = f" ({result.gap / result.bound:.2%})" if result.gap else ""
    states = f", {result.states:,} states" if result.states else ""
    show(
        _title(result),
        [
            ("objective", f"{result.objective:,}, from {instance.held:,} at the start, of {whole}"),
            ("bound", f"{result.bound:,}, gap {result.gap:,}{share}"),
            ("proof", result.proof),
            *[("why", result._reason)] * bool(result._reason),
            *[("flooding", f"{result._flooding or 0:,}, if all passed over every contact")]
            * (result._flooding is not None),
            ("rounds", result._rounds_text()),
            ("complete", complete),
            (
                "downloads",
                f"{remain:,} remain" + "; `gtopt plan` finds the fewest that complete everyone" * plannable,
            ),
            ("method", f"{result.method}, {result.seconds:.3f} s{states}"),
            ("schedule", _schedule(result)),
        ],
    )


def summarise_plan(plan: Plan) -> None:
    show(_title(plan), plan._facts())
