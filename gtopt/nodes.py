"""A result or a plan, node by node."""

from bisect import bisect_left
from collections import Counter
from functools import cache, reduce
from operator import or_
from typing import NamedTuple, overload

from gtopt.base.masks import Label
from gtopt.errors import InputError, quoted
from gtopt.plans import Plan
from gtopt.result import Result
from gtopt.rules import weigher
from gtopt.verifier import Playback

_NOTHING_TO_GIVE = "it had nothing to give to those who held the rest"
_BUSY = "it or its partner was busy while they were in contact"
_UNUSED = "it left a link unused"
_NO_PARTNER = "those it had a link with were busy, or it left the link unused"
_NEVER_NEAR = "the rest never came to a node that it met in time"


class NodeRow(NamedTuple):
    """One row of `by_node` for a result. Amounts are total sizes, or counts of segments without sizes.

    Attributes:
        node: Its label.
        start: What it held at the start.
        end: What it holds at the end.
        reach: What flooding would have brought it to.
        exchanges: How many it made.
        completed: The round after which it held the whole universe, or None. It is 0 if it began so.
        time: When that round began by the trace's clock, or "".
        why: Why it fell short, in words, or "".
    """

    node: Label
    start: int
    end: int
    reach: int
    exchanges: int
    completed: int | None
    time: str
    why: str


class PlanRow(NamedTuple):
    """One row of `by_node` for a plan. Amounts are total sizes, or counts of segments without sizes.

    Attributes:
        node: Its label.
        start: What it held at the start.
        downloaded: What it downloads.
        received: What it gets from its partners.
        passed_on: What its partners get from it.
        downloads: The number of its downloads.
        exchanges: The number of its exchanges.
        segments: The segments that it downloads, in order.
    """

    node: Label
    start: int
    downloaded: int
    received: int
    passed_on: int
    downloads: int
    exchanges: int
    segments: list[Label]


def _plan_rows(plan: Plan) -> list[PlanRow]:
    instance, worth = plan.instance, weigher(plan.instance.sizes)
    downloaded, received, passed_on, exchanges = ([0] * len(instance.nodes) for _ in range(4))
    segments: list[list[Label]] = [[] for _ in instance.nodes]
    for node, other, when, node_gains, other_gains in Playback(instance).plan(plan._timed_steps):
        if when is None:
            downloaded[node] += instance.sizes[other] if instance.sizes else 1
            segments[node].append(instance.segments[other])
            continue
        for taker, giver, amount in ((node, other, worth(node_gains)), (other, node, worth(other_gains))):
            received[taker] += amount
            passed_on[giver] += amount
            exchanges[taker] += 1
    amounts = map(worth, instance.masks), downloaded, received, passed_on
    return list(map(PlanRow, instance.nodes, *amounts, map(len, segments), exchanges, segments))


class _History:
    """The rounds of each node's exchanges, and its sets: the first, and one after each."""

    def __init__(self, result: Result) -> None:
        self.rounds: list[list[int]] = [[] for _ in result.instance.nodes]
        self.linked = result.instance._rules.linked
        self.sets = [[mask] for mask in result.instance.masks]
        for move in result._moves():
            for node, gains in ((move.node, move.node_gains), (move.other, move.other_gains)):
                self.rounds[node].append(move.round or 0)
                self.sets[node].append(self.sets[node][-1] | gains)

    def before(self, node: int, number: int) -> int:
        return self.sets[node][bisect_left(self.rounds[node], number)]

    def is_busy(self, node: int, number: int) -> bool:
        return self.before(node, number) != self.before(node, number + 1)

    def missed_chance(self, node: int, other: int, last: int) -> str | None:
        """Why a node did not get, in the last round of a contact, what it never got and the other had."""
        own, theirs = self.before(node, last), self.before(other, last)
        if not theirs & ~self.sets[node][-1]:
            return None
        if not self.linked(own, theirs):
            return _NOTHING_TO_GIVE
        return _BUSY if self.is_busy(node, last) or self.is_busy(other, last) else _UNUSED


def _causes(result: Result, history: _History) -> list[str]:
    """For each node, the commonest way in which it missed what flooding brings it."""
    instance, final = result.instance, result._replay.masks
    if instance.contacts is None:
        distinct = set(final)
        linked = instance._rules.linked
        idle = cache(lambda own: _NO_PARTNER if any(linked(own, x) for x in distinct) else _NOTHING_TO_GIVE)
        return [
            "time ran out" if rounds[-1:] == [instance.rounds] else idle(mask)
            for mask, rounds in zip(final, history.rounds)
        ]
    chances = [Counter[str]() for _ in final]
    for i, j, _, last in instance.contacts.until(instance.rounds):
        for node, other in ((i, j), (j, i)):
            if cause := history.missed_chance(node, other, last):
                chances[node][cause] += 1
    return [each.most_common(1)[0][0] if each else _NEVER_NEAR for each in chances]


@overload
def by_node(result: Result) -> list[NodeRow]: ...
@overload
def by_node(result: Plan) -> list[PlanRow]: ...
def by_node(result: Result | Plan) -> list[NodeRow] | list[PlanRow]:
    """Describe a result or a plan node by node. `pandas.DataFrame` takes the rows as they are.

    Args:
        result: What `solve`, `plan` or `load` gave.

    Returns:
        A row for each node, in the instance's order: a `NodeRow` for a result, and a `PlanRow` for a plan.

    Raises:
        InputError: If it is given anything else.
    """
    if not isinstance(result, Result | Plan):
        raise InputError(f"the result is {quoted(result)}; give what gtopt.solve or gtopt.plan returns")
    return _plan_rows(result) if isinstance(result, Plan) else _result_rows(result)


def _result_rows(result: Result) -> list[NodeRow]:
    from gtopt.core.flooding import flood_of

    instance, history = result.instance, _History(result)
    worth, full, held = (
        weigher(instance.sizes),
        (1 << len(instance.segments)) - 1,
        reduce(or_, instance.masks),
    )
    reaches, rows = flood_of(instance) or [], []
    for node, (reach, cause) in enumerate(zip(reaches, _causes(result, history))):
        (start, *_), end, rounds = history.sets[node], history.sets[node][-1], history.rounds[node]
        completed = (rounds or [0])[-1] if end == full else None
        if end == full:
            why = ""
        elif end == held:
            why = "no node holds the rest"
        elif end == reach:
            why = "no chain of contacts could bring it more in time"
        else:
            why = cause
        time = instance._clock.time_of(completed) if completed and instance._clock else ""
        amounts = worth(start), worth(end), worth(reach)
        rows.append(NodeRow(instance.nodes[node], *amounts, len(rounds), completed, time, why))
    return rows
