"""Replays a schedule by the rules alone. Plain Python, sharing no code with any solver."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from gtopt.base.masks import Label
from gtopt.errors import InputError, ScheduleError, quoted
from gtopt.instance import Holdings, Instance


@dataclass(frozen=True)
class Replay:
    """Where a legal schedule ends."""

    objective: int
    maximal: bool
    instance: Instance = field(repr=False)
    masks: tuple[int, ...] = field(repr=False)
    """The final sets, in the form of `Instance.masks`."""

    @property
    def final_sets(self) -> Mapping[Label, frozenset[Label]]:
        return Holdings(self.instance, self.masks)


def verify(instance: Instance, schedule: Iterable[Any]) -> Replay:
    """Replay pairs of node labels. An illegal step raises `ScheduleError`, naming it and the reason."""
    if not isinstance(instance, Instance):
        raise InputError(f"the instance is {quoted(instance)}; build one with gtopt.Instance or gtopt.read")
    if not isinstance(schedule, Iterable):
        raise ScheduleError(f"the schedule is {quoted(schedule)}; give a list of pairs of nodes")
    index = instance._index
    held = list(instance.masks)
    for number, step in enumerate(schedule, 1):
        try:
            first, second = [] if isinstance(step, str) else step
            i, j = index[first], index[second]
        except KeyError as unknown:
            problem = f"there is no node {quoted(unknown.args[0])}; use labels such as {instance.nodes[0]!r}"
            raise ScheduleError(f"step {number}: {problem}", number) from None
        except (TypeError, ValueError):
            problem = f"{quoted(step)} is not a pair; name two nodes"
            raise ScheduleError(f"step {number}: {problem}", number) from None
        a, b = held[i], held[j]
        union = a | b
        if union == a or union == b:  # noqa: SIM109 - a tuple here costs a tenth of the replay
            raise ScheduleError(f"step {number}: {_why_not(instance, i, j, a, b)}", number)
        held[i] = held[j] = union

    chain = sorted(held, key=int.bit_count)
    maximal = all(small | large == large for small, large in pairwise(chain))
    return Replay(sum(map(int.bit_count, held)), maximal, instance, tuple(held))


def _why_not(instance: Instance, i: int, j: int, a: int, b: int) -> str:
    first, second = quoted(instance.nodes[i]), quoted(instance.nodes[j])
    if i == j:
        return f"node {first} cannot exchange with itself; name two different nodes"
    poor, rich = (first, second) if a | b == b else (second, first)
    return (
        f"nodes {first} and {second} are not linked, as {poor} holds nothing that {rich} lacks; "
        "remove the step, or move it earlier"
    )


def verify_plan(instance: Instance, steps: Iterable[Any]) -> int:
    """Replay a plan, and count its downloads. It must end with every node holding the whole universe."""
    index, bit_of = instance._index, {label: k for k, label in enumerate(instance.segments)}
    held, downloads = list(instance.masks), 0
    for number, step in enumerate(steps, 1):
        try:
            action, node, other = step
            i = index[node]
            j = {"download": bit_of, "exchange": index}[action][other]
        except KeyError as unknown:
            problem = f"{quoted(unknown.args[0])} is no action, node or segment here; correct it"
            raise ScheduleError(f"step {number}: {problem}", number) from None
        except (TypeError, ValueError):
            problem = f'{quoted(step)} is not a step; write ["download", node, segment] or ["exchange", a, b]'
            raise ScheduleError(f"step {number}: {problem}", number) from None
        if action == "download":
            if held[i] >> j & 1:
                problem = f"node {quoted(node)} holds segment {quoted(other)} already; remove the step"
                raise ScheduleError(f"step {number}: {problem}", number)
            held[i] |= 1 << j
            downloads += 1
        elif (union := held[i] | held[j]) in (held[i], held[j]):
            raise ScheduleError(f"step {number}: {_why_not(instance, i, j, held[i], held[j])}", number)
        else:
            held[i] = held[j] = union
    for node, mask in zip(instance.nodes, held):
        if lacking := len(bit_of) - mask.bit_count():
            raise ScheduleError(
                f"node {quoted(node)} ends without {lacking:,} of the segments; add the steps for them"
            )
    return downloads
