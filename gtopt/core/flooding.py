"""Flooding: what each node would hold if everything passed over every contact, one hop to a round.

With `mutual`, nothing passes where one side cannot yet have anything that the other lacks. No schedule
brings a node more than that, which is its *reach*. docs/bounds.md has the proof.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtopt.base.masks import to_masks
from gtopt.core.bits import (
    copy,
    equal,
    inside,
    ints,
    new_flag,
    pack,
    planes_of,
    unite,
    weigh_union,
    worths_of,
)
from gtopt.core.budget import Budget
from gtopt.core.timing import NEVER, Timing, next_round, whole_timing
from gtopt.instance import Instance
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Floats, Ints, Record, Rows, helper, raised
from gtopt.rules import FOREVER

_ALWAYS_ALLOWED = 30_000_000  # operations, about a tenth of a second, even when the time is up
_ALLOWED_PER_SECOND = 200_000_000  # of the time limit, so that most of it is left for the search
_CONTACT_OPERATIONS = 12  # counted for each contact, besides the words of its sets


class _Counts(Record):
    growing: int
    work: int
    most_work: int
    mutual: int


class _Flood(NamedTuple):
    start: Rows
    reach: Rows
    """Before this round."""
    later: Rows
    """After it."""
    near: Ints
    first_open: Ints
    """A copy of `Timing.near`, in which each node's closed contacts are moved before `first_open`."""
    grown: Ints
    """The nodes that gained in the last round."""
    growing: Ints
    """Those that gain in this one."""
    counts: _Counts


class Curve(NamedTuple):
    """What flooding gains up to each of some rounds, after the one before it."""

    rounds: Ints
    gains: Ints
    planes: Rows
    waited: Floats
    """One number: the sum of all those gains, each times the rounds that came before it."""


@helper
def _give(flood: _Flood, giver: int, taker: int) -> None:
    if not inside(flood.reach[giver], flood.later[taker]):
        if equal(flood.later[taker], flood.reach[taker]):
            flood.growing[flood.counts.growing] = taker
            flood.counts.growing += 1
        unite(flood.later[taker], flood.later[taker], flood.reach[giver])


@helper
def _pass_over(flood: _Flood, a: int, b: int) -> None:
    reach, start = flood.reach, flood.start
    flood.counts.work += _CONTACT_OPERATIONS + 3 * reach.shape[1]
    if not flood.counts.mutual or not (inside(reach[a], start[b]) or inside(reach[b], start[a])):
        _give(flood, a, b)
        _give(flood, b, a)


@helper
def _pass_around(flood: _Flood, timing: Timing, node: int, now: int) -> None:
    """Pass over the node's contacts that opened before this round and are still open."""
    at = flood.first_open[node]
    while at < timing.starts[node + 1] and timing.firsts[flood.near[at]] < now:
        contact = flood.near[at]
        if timing.lasts[contact] < now:
            flood.near[at] = flood.near[flood.first_open[node]]
            flood.first_open[node] += 1
        else:
            _pass_over(flood, timing.lows[contact], timing.highs[contact])
        at += 1


@kernel
def _by_rounds(timing: Timing, flood: _Flood, curve: Curve, flag: Flag) -> bool:
    """A contact matters only as it opens, and just after one of its nodes has gained. False if cut short."""
    counts, now, opened, grown, point = flood.counts, 1, 0, 0, 0
    while now != NEVER:
        if counts.work > counts.most_work or (counts.work > _ALWAYS_ALLOWED and raised(flag)):
            return False
        counts.growing = 0
        while opened < len(timing.by_time) and timing.firsts[timing.by_time[opened]] <= now:
            contact = timing.by_time[opened]
            _pass_over(flood, timing.lows[contact], timing.highs[contact])
            opened += 1
        for k in range(grown):
            _pass_around(flood, timing, flood.grown[k], now)
        while point < len(curve.rounds) and curve.rounds[point] < now:
            point += 1
        grown = counts.growing
        for k in range(grown):
            node = flood.grown[k] = flood.growing[k]
            before, after = flood.reach[node], flood.later[node]
            if point < len(curve.rounds):
                gain = weigh_union(after, after, curve.planes) - weigh_union(before, before, curve.planes)
                curve.gains[point] += gain
                curve.waited[0] += float(gain) * (now - 1)
            copy(before, after)
        now = next_round(timing, now, grown > 0, opened)
    return True


@helper
def _leader(leaders: Array, node: int) -> int:
    while leaders[node] != node:
        leaders[node] = leaders[leaders[node]]
        node = leaders[node]
    return node


@kernel
def _join(timing: Timing, start: Rows, reach: Rows, leaders: Ints, waiting: Ints, mutual: bool) -> None:
    """Join the two ends of each contact over which something can pass, until no more can."""
    count, before = len(waiting), -1
    while count != before:
        before, count = count, 0
        for k in range(before):
            contact = waiting[k]
            low, high = timing.lows[contact], timing.highs[contact]
            a, b = _leader(leaders, low), _leader(leaders, high)
            if mutual and (inside(reach[a], start[high]) or inside(reach[b], start[low])):
                waiting[count] = contact
                count += 1
            else:
                leaders[b] = a
                unite(reach[a], reach[a], reach[b])
    for node in range(len(leaders)):
        copy(reach[node], reach[_leader(leaders, node)])


def timeless_flood(timing: Timing, sets: Array, mutual: bool = True) -> Array:
    """The flood if every contact were open for ever. It is quick, and holds all that the true one does."""
    reach = sets.copy()
    if timing.anyone:
        reach[:] = np.bitwise_or.reduce(sets)
    else:
        _join(timing, sets, reach, np.arange(len(sets)), np.arange(len(timing.lows)), mutual)
    return reach


def connected_groups(timing: Timing) -> Array:
    """For each node, return a representative of the group that contacts connect it to."""
    leaders, nothing = np.arange(timing.nodes), ints(timing.nodes, 1)
    if timing.anyone:
        return ints(timing.nodes)
    _join(timing, nothing, nothing.copy(), leaders, np.arange(len(timing.lows)), False)
    while (leaders != leaders[leaders]).any():
        leaders = leaders[leaders]
    return leaders


def flood(
    timing: Timing, sets: Array, budget: Budget | None = None, mutual: bool = True, curve: Curve | None = None
) -> Array | None:
    """What each node ends with. None if that would take too much of the budget. `curve` is filled in."""
    if curve is not None and timing.anyone:
        everything = np.bitwise_or.reduce(sets)[None]
        gain = len(sets) * worths_of(everything, curve.planes)[0] - worths_of(sets, curve.planes).sum()
        curve.gains[np.flatnonzero(curve.rounds >= 1)[:1]] = gain
        curve = None
    if curve is None and (timing.anyone or timing.deadline == FOREVER):
        return timeless_flood(timing, sets, mutual)
    most_work = FOREVER
    if budget is not None:
        most_work = int(min(FOREVER, _ALWAYS_ALLOWED + _ALLOWED_PER_SECOND * budget.limit))
    state = _Flood(
        start=sets,
        reach=sets.copy(),
        later=sets.copy(),
        near=timing.near.copy(),
        first_open=timing.starts.copy(),
        grown=ints(len(sets)),
        growing=ints(len(sets)),
        counts=_Counts.new(most_work=most_work, mutual=mutual),
    )
    flag = new_flag() if budget is None else budget.new_flag()
    finished = _by_rounds(timing, state, curve or Curve(ints(0), ints(0), ints(0, 0), np.zeros(1)), flag)
    return state.reach if finished else None


def flood_of(
    instance: Instance, budget: Budget | None = None, curve: Curve | None = None
) -> list[int] | None:
    """What a protocol with no criterion brings each node of an instance, as masks."""
    timing = whole_timing(instance._rules, len(instance.nodes))
    reach = flood(timing, pack(instance.masks, len(instance.segments)), budget, mutual=False, curve=curve)
    return None if reach is None else to_masks(reach)


def flooding_total(instance: Instance, budget: Budget | None = None) -> int | None:
    """`Result.flooding`."""
    reach = None if instance.contacts is None else flood_of(instance, budget)
    return None if reach is None else instance._worth(reach)


def _curve_of(instance: Instance, rounds: Array) -> Curve:
    sizes = np.array(instance._weights, np.int64)
    curve = Curve(rounds, ints(len(rounds)), planes_of(sizes, max(1, (len(sizes) + 63) // 64)), np.zeros(1))
    flood_of(instance, curve=curve)
    return curve


def flooding_delivery(instance: Instance) -> tuple[int, float | None]:
    """Return flooding's total, and its mean delay in rounds, which is None if it delivers nothing."""
    curve = _curve_of(instance, np.array([FOREVER]))
    gain = int(curve.gains[0])
    return instance.held + gain, float(curve.waited[0]) / gain if gain else None


def flooding_growth(
    instance: Instance, last_round: int, points: int, also: Sequence[int] = ()
) -> list[tuple[int, int]]:
    """Return what flooding holds after so many evenly spaced rounds, and after the rounds in `also`."""
    rounds = np.union1d(np.linspace(0, last_round, points).astype(np.int64), np.array(also, np.int64))
    curve = _curve_of(instance, rounds)
    return list(zip(rounds.tolist(), (instance.held + np.cumsum(curve.gains)).tolist()))
