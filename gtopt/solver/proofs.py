"""Why a bound holds: in the checker's rules for a certificate, and in a sentence for a person."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from gtopt.base.masks import mask_of, plain_labels, positions_of
from gtopt.core.task import Engine, Options, Task
from gtopt.instance import Instance
from gtopt.methods.table import implementation, missing_library
from gtopt.methods.timed import barrier
from gtopt.result import Proof
from gtopt.solver.portfolio import by_node, without_timing

_NAMED = 4


def _provable(task: Task) -> int:
    assert task.counting is not None
    return min([task.counting.value, *(argument.bound() for argument in task.arguments)])


def _provers(task: Task, options: Options) -> Iterator[Engine]:
    """The engines whose bounds the checker has rules for."""
    timing = task.component.timing
    if timing is not None and not timing.anyone:
        yield barrier.run(task, options)
    if not missing_library("flow"):
        yield (implementation("flow").run if timing is None or timing.anyone else by_node)(task, options)
        if timing is not None:
            yield without_timing(task, options, "flow")


def _prove_again(task: Task, options: Options) -> None:
    """The checker has no rule for `dp` or `cpsat`, so other engines have to reach their bound."""
    twin = task.twin(task.component)
    twin.counting, twin.arguments = task.counting, task.arguments
    twin.offer(task.steps, task.value)
    twin.tighten(max(_provable(task), task.value), "flow")
    for _ in () if twin.over else chain.from_iterable(_provers(twin, replace(options, shared=True))):
        if twin.bound <= task.bound or twin.over:
            return


def _entry(instance: Instance, task: Task) -> dict[str, Any]:
    component, counting = task.component, task.counting
    assert counting is not None
    entry: dict[str, Any] = {"cuts": []}
    for cut in counting.cuts(component.kinds):
        key = "narrow_cuts" if cut.tobytes() in counting.narrow else "cuts"
        entry.setdefault(key, []).append(f"{component.segments_in(cut):x}")
    if _provable(task) < counting.value:
        entry |= min(task.arguments, key=lambda argument: argument.bound()).rule()
    if "barrier" in entry:
        written = plain_labels(instance.nodes, "node")
        entry["barrier"] = [written[node] for node in entry["barrier"]]
    return entry


def certified(
    instance: Instance, tasks: list[Task], bound: int, options: Options
) -> tuple[Proof, tuple[str, ...]]:
    """The proof of `bound`, or else of the best bound that the checker's rules reach, with a notice."""
    for task in tasks:
        if task.counting is None:
            (twin := task.twin(task.component)).count()
            task.counting, task.arguments = twin.counting, task.arguments + twin.arguments
        if _provable(task) > task.bound:
            _prove_again(task, options)
    proven = bound + max(0, sum(_provable(task) - task.bound for task in tasks))
    why = "could not prove again within the limits; allow more time or memory"
    why = (
        f"which flow {why}"
        if instance.contacts is None
        else "which no rule of the checker was found to reach"
    )
    notice = f"the certificate proves only the bound {proven:,}, not {bound:,}, {why}"
    return Proof(proven, [_entry(instance, task) for task in tasks]), (notice,) * (proven > bound)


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
    rest = task.component.ceiling - counting.value - stuck * instance._worth([mask_of(outside)])
    return (
        f"{_nodes(stuck)}{rivals} must end without {what}: only {holders:,} "
        f"{'has' if holders == 1 else 'have'} {it}, with room to pass {'it' if it == 'it' else 'them'} on to "
        f"{len(component.nodes) - stuck - holders:,} more"
        + f"; other shortages cost {rest:,} more"
        * (rest > 0)
    )


def _by_time(instance: Instance, task: Task) -> str:
    component, timing, spreading = task.component, task.component.clock, task.spreading
    if task.proof == "matching" or spreading is None:
        return (
            "nodes get the last of what can reach them in pairs, along a contact, and not all can be paired"
        )
    worst = int(((len(component.nodes) - spreading.most) * component.weights).argmax())
    segment = instance.segments[component.segments[component.class_of == worst][0]]
    example = f"segment {segment}, for one, reaches at most {_nodes(int(spreading.most[worst]))}"
    if task.proof == "flooding":
        return f"a segment travels only along contacts, one hop to a round: {example}"
    return f"holders at most double in a round, and time ends with round {timing.deadline:,}: {example}"


def reason(instance: Instance, tasks: list[Task]) -> str:
    """Empty where the proof is not simple."""
    if not tasks:
        return "no two nodes are linked"
    losing = [task for task in tasks if task.bound < task.component.ceiling]
    if not losing:
        return "every node ends with all that its group of linked nodes holds"
    worst = max(losing, key=lambda task: task.component.ceiling - task.bound)
    if worst.proof in ("spreading", "flooding", "matching"):
        return _by_time(instance, worst)
    if any(task.counting is None or task.counting.value != task.bound for task in losing):
        return ""
    others = f"; {len(losing) - 1:,} more group{'s lose' if len(losing) > 2 else ' loses'} likewise" * (
        len(losing) > 1
    )
    if worst.counting and worst.counting.missed.any():
        return _doubling(instance, worst) + others
    count = len(worst.component.nodes)
    return f"nodes complete two at a time, so one of the {count:,} linked ones cannot{others}"
