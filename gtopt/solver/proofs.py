"""Why a bound holds: in the checker's rules for a certificate, and in a sentence for a person."""

from dataclasses import replace
from typing import Any

import numpy as np

from gtopt.base.masks import mask_of, positions_of
from gtopt.core.bounds import counting_bound
from gtopt.core.task import Options, Task
from gtopt.instance import Instance
from gtopt.methods.table import implementation, missing_library
from gtopt.result import Proof

_NAMED = 4


def _provable(task: Task) -> int:
    assert task.counting is not None
    return min([task.counting.value, *(argument.bound() for argument in task.arguments)])


def _prove_again(task: Task, options: Options) -> None:
    """The checker has no rule for `dp` or `cpsat`, so `flow` has to reach their bound."""
    assert task.counting is not None
    twin = Task(task.component, task.budget, lambda gain, drop: None)
    twin.counting, twin.arguments = task.counting, task.arguments
    twin.offer(task.steps, task.value)
    twin.tighten(max(_provable(task), task.value), "flow")
    if not twin.over and not missing_library("flow"):
        for _ in implementation("flow").run(twin, replace(options, shared=True)):
            if twin.bound <= task.bound:
                return


def _entry(task: Task) -> dict[str, Any]:
    component, counting = task.component, task.counting
    assert counting is not None
    entry: dict[str, Any] = {
        "cuts": [f"{component.segments_in(cut):x}" for cut in counting.cuts(component.kinds)]
    }
    if _provable(task) < counting.value:
        entry["flow"] = min(task.arguments, key=lambda argument: argument.bound()).rule()
    return entry


def certified(tasks: list[Task], bound: int, options: Options) -> tuple[Proof, tuple[str, ...]]:
    """The proof of `bound`, or else of the best bound that the checker's rules reach, with a notice."""
    for task in tasks:
        task.counting = task.counting or counting_bound(task.component)
        if _provable(task) > task.bound:
            _prove_again(task, options)
    proven = bound + max(0, sum(_provable(task) - task.bound for task in tasks))
    notice = (
        f"the certificate proves only the bound {proven:,}, not {bound:,}, which flow could not prove "
        "again within the limits; allow more time or memory"
    )
    return Proof(proven, list(map(_entry, tasks))), (notice,) * (proven > bound)


def _nodes(count: int) -> str:
    return f"{count:,} node{'s' * (count != 1)}"


def _doubling(instance: Instance, task: Task) -> str:
    """The one cut that accounts for most of the loss."""
    component, counting = task.component, task.counting
    assert counting is not None
    numbers, which = np.unique(counting.witness, return_inverse=True)
    cut = counting.cut(
        component.kinds, int(numbers[np.bincount(which, counting.missed * component.weights).argmax()])
    )
    outside = positions_of(mask_of(component.segments.tolist()) & ~component.segments_in(cut))
    stuck = int(counting.missed[component.class_of[np.searchsorted(component.segments, outside)]].min())
    holders = int(component.counts[(component.kinds & ~cut).any(axis=1)].sum())
    named = ", ".join(str(instance.segments[k]) for k in outside[:_NAMED])
    named += f" and {len(outside) - _NAMED:,} more" * (len(outside) > _NAMED)
    what, it = (f"segment {named}", "it") if len(outside) == 1 else (f"any of the segments {named}", "any")
    rivals = "" if len(component.nodes) == len(instance.nodes) else f" of {len(component.nodes):,} linked"
    rest = task.component.ceiling - counting.value - stuck * len(outside)
    return (
        f"{_nodes(stuck)}{rivals} must end without {what}: only {holders:,} "
        f"{'has' if holders == 1 else 'have'} {it}, with room to pass {'it' if it == 'it' else 'them'} on to "
        f"{len(component.nodes) - stuck - holders:,} more"
        + f"; other shortages cost {rest:,} more"
        * (rest > 0)
    )


def reason(instance: Instance, tasks: list[Task]) -> str:
    """Empty where the proof is not simple."""
    if not tasks:
        return "no two nodes are linked"
    losing = [task for task in tasks if task.bound < task.component.ceiling]
    if not losing:
        return "every node ends with all that its group of linked nodes holds"
    if any(task.counting is None or task.counting.value != task.bound for task in losing):
        return ""
    worst = max(losing, key=lambda task: task.component.ceiling - task.bound)
    others = f"; {len(losing) - 1:,} more group{'s lose' if len(losing) > 2 else ' loses'} likewise" * (
        len(losing) > 1
    )
    if worst.counting and worst.counting.missed.any():
        return _doubling(instance, worst) + others
    count = len(worst.component.nodes)
    return f"nodes complete two at a time, so one of the {count:,} linked ones cannot{others}"
