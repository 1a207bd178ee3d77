"""Replays a schedule by the rules alone. Plain Python, sharing no code with any solver."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from gtopt.errors import InputError, ScheduleError, quoted
from gtopt.instance import Holdings, Instance
from gtopt.masks import Label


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
