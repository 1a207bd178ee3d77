"""Replays a schedule by the rules alone. Plain Python, sharing no code with any solver."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from gtopt.base.masks import Label
from gtopt.errors import InputError, ScheduleError, quoted
from gtopt.instance import Holdings, Instance
from gtopt.rules import FOREVER


@dataclass(frozen=True)
class Replay:
    """Where a legal schedule ends."""

    objective: int
    maximal: bool
    instance: Instance = field(repr=False)
    masks: tuple[int, ...] = field(repr=False)
    """The final sets, in the form of `Instance.masks`."""
    rounds: int = -1
    """The last round that is used. Only an older pickle has -1."""

    @property
    def final_sets(self) -> Mapping[Label, frozenset[Label]]:
        return Holdings(self.instance, self.masks)


class Clock:
    """Each exchange takes the first round, after both nodes' previous ones, in which the two can meet."""

    def __init__(self, instance: Instance) -> None:
        self.last = [0] * len(instance.nodes)
        """The round of each node's latest exchange."""
        self._contacts, self._deadline = instance.contacts, instance.rounds or FOREVER

    def take(self, i: int, j: int) -> int | None:
        """The round of the next exchange of the nodes at these positions, or None if there is none."""
        last = self.last
        found: int | None = (last[i] if last[i] > last[j] else last[j]) + 1
        if self._contacts is not None:
            found = self._contacts.first_round(i, j, found or 1)
        if found is None or found > self._deadline:
            return None
        last[i] = last[j] = found
        return found


def verify(instance: Instance, schedule: Iterable[Any]) -> Replay:
    """Replay pairs of node labels. An illegal step raises `ScheduleError`, naming it and the reason."""
    if not isinstance(instance, Instance):
        raise InputError(f"the instance is {quoted(instance)}; build one with gtopt.Instance or gtopt.read")
    if not isinstance(schedule, Iterable):
        raise ScheduleError(f"the schedule is {quoted(schedule)}; give a list of pairs of nodes")
    index = instance._index
    held, clock = list(instance.masks), Clock(instance)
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
        if clock.take(i, j) is None:
            raise ScheduleError(f"step {number}: {_why_late(instance, clock, i, j)}", number)
        held[i] = held[j] = union
    return Replay(
        instance._worth(held), _is_maximal(instance, held, clock), instance, tuple(held), max(clock.last)
    )


def _is_maximal(instance: Instance, held: list[int], clock: Clock) -> bool:
    """Whether no exchange can be added at the end."""
    if instance.contacts is None:
        in_time = (mask for mask, last in zip(held, clock.last) if last != instance.rounds)
        return all(small | large == large for small, large in pairwise(sorted(in_time, key=int.bit_count)))
    return not any(
        held[i] != held[i] | held[j] != held[j] and max(first, clock.last[i] + 1, clock.last[j] + 1) <= last
        for i, j, first, last in instance.contacts.until(instance.rounds)
    )


def _why_late(instance: Instance, clock: Clock, i: int, j: int) -> str:
    pair = f"nodes {quoted(instance.nodes[i])} and {quoted(instance.nodes[j])}"
    if instance.contacts is not None and instance.contacts.first_round(i, j, 1) is None:
        return f"{pair} have no contact; remove the step"
    busy = max(clock.last[i], clock.last[j])
    what = "have no round left" if instance.contacts is None else f"are not in contact after round {busy:,}"
    limit = f" by the deadline of round {instance.rounds:,}" if instance.rounds else ""
    return f"{pair} {what}{limit}; remove the step, or move it earlier"


def _why_not(instance: Instance, i: int, j: int, a: int, b: int) -> str:
    first, second = quoted(instance.nodes[i]), quoted(instance.nodes[j])
    if i == j:
        return f"node {first} cannot exchange with itself; name two different nodes"
    poor, rich = (first, second) if a | b == b else (second, first)
    return (
        f"nodes {first} and {second} are not linked, as {poor} holds nothing that {rich} lacks; "
        "remove the step, or move it earlier"
    )


def refuse_rules_in_plans(instance: Instance) -> None:
    if names := instance._rules.names:
        raise InputError(
            f"a plan cannot keep to {' or '.join(names)}; use solve, or an instance without them"
        )


def verify_plan(instance: Instance, steps: Iterable[Any]) -> int:
    """Replay a plan, and count its downloads. It must end with every node holding the whole universe."""
    refuse_rules_in_plans(instance)
    index, bit_of = instance._index, {label: k for k, label in enumerate(instance.segments)}
    held, downloads, places = list(instance.masks), 0, {"download": bit_of, "exchange": index}
    for number, step in enumerate(steps, 1):
        try:
            action, node, other = step
            i = index[node]
            j = places[action][other]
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
