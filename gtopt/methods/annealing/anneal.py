"""Annealing over the matchings of the rounds: add a meeting, drop one, or move one."""

from math import log

from gtopt.core.bits import below
from gtopt.core.timing import Timing, first_round, other_end
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Record, Rows, helper, raised
from gtopt.methods.annealing.timetable import Timetable, begin, edit, follow, keep, latest, prepare, undo

SPAN = 1 << 30
"""Where a graph has no deadline, meetings are spread over so many rounds, to leave room between them."""
_ODDS, _DROPS, _MOVES = 16, 2, 7  # of so many changes, so many drop a meeting and move one; the rest add one
_NEARBY = 6  # a meeting moves by up to 2 to this power contacts
_QUICKLY_SAVED = 2000  # meetings


class Heat(Record):
    temperature: float
    best: int
    """The value of the saved meetings,"""
    saved: int
    """and their number."""
    enough: int
    idle: int
    """The odds that a meeting is added although its nodes are not linked."""


@helper
def _nearby_contact(timing: Timing, node: int, when: int, rng: Array) -> int:
    start, end = timing.starts[node], timing.starts[node + 1]
    if timing.steady or when == 0:
        return timing.near[start + below(rng, end - start)]
    low, high = start, end
    while low < high:
        at = (low + high) >> 1
        low, high = (at + 1, high) if timing.firsts[timing.near[at]] <= when else (low, at)
    reach = 1 << below(rng, _NEARBY + 1)
    start, end = max(start, low - 1 - reach), min(end, low + reach)
    return timing.near[start + below(rng, end - start)]


@helper
def _offer(timing: Timing, node: int, near: int, rng: Array) -> tuple[int, int]:
    """A partner and a round for the node: in or near the round `near`, unless that is 0."""
    first, last = 1, min(timing.deadline, SPAN)
    if timing.anyone:
        other = (node + 1 + below(rng, timing.nodes - 1)) % timing.nodes
    else:
        contact = _nearby_contact(timing, node, near, rng)
        other, first = other_end(timing, contact, node), timing.firsts[contact]
        last = min(timing.lasts[contact], first + SPAN - 1)
    if first <= near <= last and below(rng, 2):
        return other, near
    return other, first + below(rng, last - first + 1)


@helper
def _propose(timetable: Timetable, timing: Timing, heat: Heat, rng: Array) -> bool:
    """Make the edits of one change. The former partners of a new pair meet each other, if they can."""
    kind, node, near = below(rng, _ODDS), below(rng, timing.nodes), 0
    if kind < _DROPS + _MOVES and timetable.tally.meetings:
        meeting = timetable.meetings[below(rng, timetable.tally.meetings)]
        node, near = timetable.cells[meeting + below(rng, 2)].node, timetable.rounds[meeting]
        if kind < _DROPS or not timing.anyone:
            edit(timetable, meeting)
        if kind < _DROPS:
            return True
    if not timing.anyone and timing.starts[node] == timing.starts[node + 1]:
        return False
    other, when = _offer(timing, node, near, rng)
    for pair in range(2):
        former_a = former_b = -1
        for side in range(2 - 2 * pair):
            cell = latest(timetable, other if side else node, when)
            if timetable.rounds[cell] == when:
                former_a, former_b = timetable.cells[cell ^ 1].node, former_a
                edit(timetable, cell & ~1)
        meeting = prepare(timetable, node, other, when, below(rng, _ODDS) < heat.idle)
        if meeting < 0:
            return pair == 1
        edit(timetable, meeting)
        if former_b < 0 or first_round(timing, former_a, former_b, when) != when:
            break
        node, other = former_a, former_b
    return True


@helper
def _save(timetable: Timetable, heat: Heat, saved: Array) -> None:
    heat.best, heat.saved = timetable.tally.value, timetable.tally.meetings
    for k in range(heat.saved):
        meeting = timetable.meetings[k]
        saved[k, 0], saved[k, 1] = timetable.cells[meeting].node, timetable.cells[meeting + 1].node
        saved[k, 2] = timetable.rounds[meeting]


@kernel
def anneal(
    timetable: Timetable, timing: Timing, heat: Heat, saved: Rows, work: int, rng: Ints, flag: Flag
) -> None:
    """Go on for some operations. `saved` gets the two nodes and the round of each meeting of the best."""
    tally = timetable.tally
    until = tally.work + work
    while True:
        going = tally.work < until and tally.value < heat.enough and not raised(flag)
        if tally.value > heat.best and (not going or tally.meetings < _QUICKLY_SAVED):
            _save(timetable, heat, saved)
        if not going:
            return
        tally.work += 80
        begin(timetable)
        good, gain = follow(timetable) if _propose(timetable, timing, heat, rng) else (False, 0)
        if good and (gain >= 0 or gain > heat.temperature * log((1 + below(rng, SPAN)) / SPAN)):
            keep(timetable, gain)
        else:
            undo(timetable)


@kernel
def enter(timetable: Timetable, steps: Rows, rounds: Ints) -> None:
    """Fill an empty timetable with a legal schedule."""
    for k in range(len(steps)):
        begin(timetable)
        edit(timetable, prepare(timetable, steps[k, 0], steps[k, 1], rounds[k], False))
        keep(timetable, follow(timetable)[1])
