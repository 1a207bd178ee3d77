"""Why a bound holds, in the rules of the checker."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gtopt.base.masks import plain_labels
from gtopt.core.flooding import timeless_flood
from gtopt.core.task import Options, Task
from gtopt.instance import Instance
from gtopt.methods.table import engines_of
from gtopt.result import Proof
from gtopt.solver.portfolio import Portfolio


def _prove_again(task: Task, options: Options) -> None:
    """Reach a task's bound with engines that the checker can follow, which `dp` and CP-SAT are not."""
    copy = task.copy_for(task.component)
    copy.counting, copy.arguments = task.counting, task.arguments
    copy.goal = task.bound + 1  # so the work is over once that is shown to be out of reach
    copy.offer(task.steps, task.value)
    copy.tighten(max(task.provable, task.value), "flow")
    provers = replace(options, method="auto", threads=1, bounds=True, checkable=True)
    Portfolio.of([copy], provers, engines_of(provers.method)).work()
    task.arguments = copy.arguments


def make_provable(tasks: Sequence[Task], options: Options) -> int:
    """Find arguments for the tasks' bounds. Returns by how much they fall short."""
    for task in tasks:
        if task.counting is None:
            copy = task.copy_for(task.component)
            copy.count()
            task.counting = copy.counting
            task.adopt_arguments(copy.arguments)
        if task.provable > task.bound:
            _prove_again(task, options)
    return max(0, sum(task.provable - task.bound for task in tasks))


def best_rule(task: Task) -> dict[str, Any]:
    """Return the certificate entry of the task's strongest argument."""
    return min(task.arguments, key=lambda argument: argument.bound()).rule()


def entry(instance: Instance, task: Task) -> dict[str, Any]:
    """A component's part of a certificate."""
    component, counting, timing = task.component, task.counting, task.component.timing
    assert counting is not None
    found: dict[str, Any] = {"cuts": []}
    for cut in counting.cuts(component.distinct):
        key = "narrow_cuts" if cut.tobytes() in counting.narrow else "cuts"
        found.setdefault(key, []).append(f"{component.segments_in(cut):x}")
    if task.provable < counting.value:
        found |= best_rule(task)
    if "barrier" in found:
        written = plain_labels(instance.nodes, "node")
        found["barrier"] = [written[node] for node in found["barrier"]]
    if (
        timing.rules == ("rounds", "contacts")
        and (timeless_flood(timing, component.sets) == task.reach).all()
    ):
        found["timeless"] = 1
    return found


def weaker_notice(proven: int, bound: int) -> tuple[str, ...]:
    """Return a notice if the certificate proves less than the solver did."""
    if proven == bound:
        return ()
    return (
        f"the certificate proves only the bound {proven:,}, not {bound:,}, "
        "which no rule of the checker reached within the limits",
    )


def certified(
    instance: Instance, tasks: list[Task], bound: int, options: Options
) -> tuple[Proof, tuple[str, ...]]:
    """The proof of `bound`, or else of the best bound that the checker's rules reach, with a notice."""
    proven = bound + make_provable(tasks, options)
    return Proof(proven, [entry(instance, task) for task in tasks]), weaker_notice(proven, bound)
