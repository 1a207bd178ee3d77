"""Replays a schedule by the rules alone. Plain Python, sharing no code with any solver."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from gtopt.base.masks import Label
from gtopt.errors import ScheduleError, quoted
from gtopt.instance import Holdings, Instance, check_instance
from gtopt.rules import FOREVER, NO_CRITERION


@dataclass(frozen=True)
class Replay:
    """Where a legal schedule ends, as `verify` gives it.

    Attributes:
        objective: The total size held.
        maximal: Whether no exchange can be added at the end.
        rounds: The last round that is used.
    """

    objective: int
    maximal: bool
    instance: Instance = field(repr=False)
    masks: tuple[int, ...] = field(repr=False)
    """The final sets, in the form of `Instance.masks`."""
    rounds: int = -1
    """The last round that is used. Only an older pickle has -1."""
    _waited: int | None = field(default=None, repr=False, compare=False)
    """The sum of size times (round - 1) over all deliveries, if the replay worked it out."""

    @property
    def final_sets(self) -> Mapping[Label, frozenset[Label]]:
        """What each node holds at the end."""
        return Holdings(self.instance, self.masks)


class PlanTotals(NamedTuple):
    """The number of a plan's downloads, and their total size."""

    downloads: int
    cost: int


class Move(NamedTuple):
    """One legal step, by position in the instance."""

    node: int
    other: int
    """The partner, or the segment of a download."""
    round: int | None
    """None for a download."""
    node_gains: int
    other_gains: int
    """As masks."""


# What a replay gives for each step: to build a `Move` would take about as long as the step.
MoveFields = tuple[int, int, int | None, int, int]


class Playback:
    """Who holds what, and each node's latest round, as steps are taken one by one."""

    def __init__(self, instance: Instance) -> None:
        check_instance(instance)
        instance._rules.require(
            ("sizes", "rounds", "contacts", "criterion"), "the verifier", "use a newer gtopt"
        )
        self.instance = instance
        self.held = list(instance.masks)
        self.last = [0] * len(instance.nodes)
        self.cost = 0
        """The total size of the downloads."""
        self._contacts, self._deadline = instance.contacts, instance.rounds or FOREVER
        self._mutual = instance.criterion != NO_CRITERION
        self._states_rounds: bool | None = None
        self._due: dict[int, int] = {}
        """For each node, the latest round that a download has stated since the node's last exchange."""

    def earliest_round(self, i: int, j: int) -> int | None:
        """The first round, after both nodes' previous ones, in which they can meet. None if there is none."""
        last = self.last
        after = (last[i] if last[i] > last[j] else last[j]) + 1
        found = after if self._contacts is None else self._contacts.first_round(i, j, after)
        return found if found is not None and found <= self._deadline else None

    def _round_of(self, node: int, stated: Any) -> int:
        """Check that a round is within the deadline, and after a node's latest exchange."""
        if isinstance(stated, bool) or not hasattr(stated, "__index__") or stated < 1:
            raise ScheduleError(f"its round is {quoted(stated)}; give a whole number of 1 or more")
        if (when := int(stated)) > self._deadline:
            raise ScheduleError(f"round {when:,} is past the deadline of {self._deadline:,}; remove the step")
        if self.last[node] >= when:
            raise ScheduleError(
                f"node {quoted(self.instance.nodes[node])} has an exchange in round {self.last[node]:,} "
                f"already, so round {when:,} is too early; give a later one, or put the steps in order"
            )
        return when

    def _check_downloads_arrived(self, node: int, when: int) -> None:
        if (due := self._due.pop(node, 0)) > when:
            raise ScheduleError(
                f"node {quoted(self.instance.nodes[node])} exchanges in round {when:,}, before its download "
                f"in round {due:,}; download earlier, or put the steps in order"
            )

    def _stated_round(self, i: int, j: int, stated: Any) -> int:
        self._round_of(i, stated)
        when, names = self._round_of(j, stated), self.instance.nodes
        if self._contacts is not None and self._contacts.first_round(i, j, when) != when:
            raise ScheduleError(
                f"nodes {quoted(names[i])} and {quoted(names[j])} are not in contact in round {when:,}; "
                "correct the round, or remove the step"
            )
        return when

    def exchange(self, i: int, j: int, stated: Sequence[Any] = ()) -> int:
        """Let two nodes exchange, in the round that is the one item of `stated` or else at the earliest."""
        held = self.held
        a, b = held[i], held[j]
        union = a | b
        # A test against a tuple here would cost a tenth of the replay.
        if (union == a or union == b) and (self._mutual or a == b):  # noqa: SIM109
            raise ScheduleError(_why_not(self.instance, i, j, a, b))
        if self._states_rounds is not bool(stated):
            if self._states_rounds is not None:
                raise ScheduleError("only some exchanges state a round; give it for all of them, or for none")
            self._states_rounds = bool(stated)
        when = self._stated_round(i, j, stated[0]) if stated else self.earliest_round(i, j)
        if when is None:
            raise ScheduleError(_why_late(self.instance, self.last, i, j))
        held[i] = held[j] = union
        self.last[i] = self.last[j] = when
        return when

    def download(self, node: int, segment: int, stated: Sequence[Any] = ()) -> None:
        """Replay a download. If it states a round, it happens before the exchanges of that round."""
        instance = self.instance
        if self.held[node] >> segment & 1:
            raise ScheduleError(
                f"node {quoted(instance.nodes[node])} holds segment {quoted(instance.segments[segment])} "
                "already; remove the step"
            )
        if stated:
            self._due[node] = max(self._round_of(node, stated[0]), self._due.get(node, 0))
        self.held[node] |= 1 << segment
        self.cost += 1 if instance.sizes is None else instance.sizes[segment]

    def schedule(self, steps: Iterable[Any]) -> Iterator[MoveFields]:
        """Take the steps of a schedule."""
        if not isinstance(steps, Iterable):
            raise ScheduleError(f"the schedule is {quoted(steps)}; give a list of pairs of nodes")
        index, held = self.instance._index, self.held
        for number, step in enumerate(steps, 1):
            try:
                first, second, *stated = [] if isinstance(step, str) else step
                if len(stated) > 1:
                    raise ValueError
                i, j = index[first], index[second]
                a, b = held[i], held[j]
                when = self.exchange(i, j, stated)
            except ScheduleError as error:
                raise _at_step(number, str(error)) from None
            except KeyError as unknown:
                example = self.instance.nodes[0]
                problem = f"there is no node {quoted(unknown.args[0])}; use labels such as {example!r}"
                raise _at_step(number, problem) from None
            except (TypeError, ValueError):
                problem = f"{quoted(step)} is not a pair; name two nodes, and perhaps their round"
                raise _at_step(number, problem) from None
            yield i, j, when, held[i] ^ a, held[j] ^ b

    def plan(self, steps: Iterable[Any]) -> Iterator[MoveFields]:
        """Take the steps of a plan."""
        index, held = self.instance._index, self.held
        places = {"download": {label: k for k, label in enumerate(self.instance.segments)}, "exchange": index}
        for number, step in enumerate(steps, 1):
            try:
                action, node, other, *stated = step
                if len(stated) > 1:
                    raise ValueError
                i, j = index[node], places[action][other]
                if action == "download":
                    self.download(i, j, stated)
                    move: MoveFields = (i, j, None, 1 << j, 0)
                else:
                    a, b = held[i], held[j]
                    when = self.exchange(i, j, stated)
                    for each in (i, j) if self._due else ():
                        self._check_downloads_arrived(each, when)
                    move = (i, j, when, held[i] ^ a, held[j] ^ b)
            except ScheduleError as error:
                raise _at_step(number, str(error)) from None
            except KeyError as unknown:
                problem = f"{quoted(unknown.args[0])} is not a known action, node or segment; correct it"
                raise _at_step(number, problem) from None
            except (TypeError, ValueError):
                fix = 'write ["download", node, segment] or ["exchange", a, b]'
                raise _at_step(number, f"{quoted(step)} is not a step; {fix}") from None
            yield move


def _at_step(number: int, problem: str) -> ScheduleError:
    return ScheduleError(f"step {number}: {problem}", number)


def moves(instance: Instance, schedule: Iterable[Any]) -> Iterator[Move]:
    """What each step of a schedule does."""
    return map(Move._make, Playback(instance).schedule(schedule))


def verify(instance: Instance, schedule: Iterable[Any]) -> Replay:
    """Replay pairs of labels, with or without rounds. An illegal step raises `ScheduleError`."""
    playback = Playback(instance)
    deque(playback.schedule(schedule), maxlen=0)
    held, last = playback.held, playback.last
    return Replay(instance._worth(held), _is_maximal(instance, held, last), instance, tuple(held), max(last))


def verify_plan(instance: Instance, steps: Iterable[Any]) -> PlanTotals:
    """Replay a plan. It must end with every node holding the whole universe."""
    playback = Playback(instance)
    downloads = sum(when is None for _, _, when, _, _ in playback.plan(steps))
    for node, mask in zip(instance.nodes, playback.held):
        if lacking := len(instance.segments) - mask.bit_count():
            raise ScheduleError(
                f"node {quoted(node)} ends without {lacking:,} of the segments; add the steps for them"
            )
    return PlanTotals(downloads, playback.cost)


def _is_maximal(instance: Instance, held: list[int], latest: list[int]) -> bool:
    """Whether no exchange can be added at the end."""
    linked = instance._rules.linked
    if instance.contacts is None:
        in_time = {mask for mask, last in zip(held, latest) if last != instance.rounds}
        return not any(linked(a, b) for a, b in pairwise(sorted(in_time, key=int.bit_count)))
    return not any(
        linked(held[i], held[j]) and max(first, latest[i] + 1, latest[j] + 1) <= last
        for i, j, first, last in instance.contacts.until(instance.rounds)
    )


def _why_late(instance: Instance, latest: list[int], i: int, j: int) -> str:
    pair = f"nodes {quoted(instance.nodes[i])} and {quoted(instance.nodes[j])}"
    if instance.contacts is not None and instance.contacts.first_round(i, j, 1) is None:
        return f"{pair} have no contact; remove the step"
    busy = max(latest[i], latest[j])
    what = "have no round left" if instance.contacts is None else f"are not in contact after round {busy:,}"
    limit = f" by the deadline of round {instance.rounds:,}" if instance.rounds else ""
    return f"{pair} {what}{limit}; remove the step, or move it earlier"


def _why_not(instance: Instance, i: int, j: int, a: int, b: int) -> str:
    first, second = quoted(instance.nodes[i]), quoted(instance.nodes[j])
    if i == j:
        return f"node {first} cannot exchange with itself; name two different nodes"
    if instance.criterion == NO_CRITERION:
        return f"nodes {first} and {second} are not linked, as they hold the same; remove the step"
    poor, rich = (first, second) if a | b == b else (second, first)
    return (
        f"nodes {first} and {second} are not linked, as {poor} holds nothing that {rich} lacks; "
        "remove the step, or move it earlier"
    )
