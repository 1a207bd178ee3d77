"""Why a bound holds, in a sentence for a person. It speaks of every schedule, never of the one found."""

import numpy as np

from gtopt.base.display import counted
from gtopt.base.masks import mask_of, positions_of
from gtopt.core.bounds import CountingBound
from gtopt.core.spreading import Spreading
from gtopt.core.task import Task
from gtopt.instance import Instance
from gtopt.rules import FOREVER

_NAMED = 4  # segments that a sentence names; the rest are counted


def _doubling(instance: Instance, task: Task, counting: CountingBound) -> str:
    """The one cut that accounts for most of the loss."""
    component = task.component
    numbers, which = np.unique(counting.witness, return_inverse=True)
    costliest = int(numbers[np.bincount(which, counting.missed * component.weights).argmax()])
    cut = counting.cut(component.distinct, costliest)
    outside = positions_of(mask_of(component.segments.tolist()) & ~component.segments_in(cut))
    stuck = int(counting.missed[component.class_of[np.searchsorted(component.segments, outside)]].min())
    holders = int(component.counts[(component.distinct & ~cut).any(axis=1)].sum())

    named = ", ".join(str(instance.segments[k]) for k in outside[:_NAMED])
    if len(outside) > _NAMED:
        named += f" and {len(outside) - _NAMED:,} more"
    if len(outside) == 1:
        what, held, passed = f"segment {named}", "it", "it"
    else:
        what, held, passed = f"any of the segments {named}", "any", "them"
    who = counted(stuck, "node")
    if len(component.nodes) < len(instance.nodes):
        who += f" of {len(component.nodes):,} linked"
    text = (
        f"{who} must end without {what}: only {holders:,} {'has' if holders == 1 else 'have'} {held}, "
        f"with room to pass {passed} on to {len(component.nodes) - stuck - holders:,} more"
    )
    rest = component.ceiling - counting.value - stuck * instance._worth([mask_of(outside)])
    return f"{text}; other shortages cost {rest:,} more" if rest > 0 else text


def _by_time(instance: Instance, task: Task, spreading: Spreading) -> str:
    component = task.component
    worst = int(((len(component.nodes) - spreading.most) * component.weights).argmax())
    position = int(component.segments[component.class_of == worst][0])
    inside = set(component.nodes.tolist())
    elsewhere = sum(mask >> position & 1 for node, mask in enumerate(instance.masks) if node not in inside)
    holders = counted(int(spreading.most[worst]) + elsewhere, "node")
    example = f"segment {instance.segments[position]}, for example, reaches at most {holders}"
    if not spreading.by_doubling:
        return f"a segment travels only along contacts, one hop to a round: {example}"
    deadline = component.timing.deadline
    ending = "" if deadline == FOREVER else f", and time ends with round {deadline:,}"
    condition = ", and only while they can gain" if component.timing.mutual else ""
    return f"holders at most double in a round{condition}{ending}: {example}"


def reason(instance: Instance, tasks: list[Task]) -> str:
    """Empty where the proof is not simple."""
    if not tasks:
        return "no two nodes are linked"
    losing = [task for task in tasks if task.bound < task.component.ceiling]
    if not losing:
        return "no node can end with more than its group of linked nodes holds"
    worst = max(losing, key=lambda task: task.component.ceiling - task.bound)
    if worst.reason:
        text = worst.reason
    elif worst.counting is None or worst.counting.value != worst.bound:
        if worst.spreading is None or worst.spreading.value != worst.bound:
            return ""
        text = _by_time(instance, worst, worst.spreading)
    elif worst.counting.missed.any():
        text = _doubling(instance, worst, worst.counting)
    else:
        text = (
            f"nodes complete two at a time, so one of the {len(worst.component.nodes):,} linked ones cannot"
        )
    if len(losing) > 1:
        rest = sum(task.component.ceiling - task.bound for task in losing if task is not worst)
        text += f"; {counted(len(losing) - 1, 'other group')} of linked nodes must lose {rest:,} more"
    return text
