"""Annealing over the matchings of the rounds: add a meeting, drop one, or move one."""

from math import log

from gtopt.core.bits import below
from gtopt.core.timing import Timing, first_round, other_end
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Record, Rows, helper, raised
from gtopt.methods.timed.agenda import Agenda, begin, edit, follow, keep, latest, prepare, undo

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
def _propose(agenda: Agenda, timing: Timing, heat: Heat, rng: Array) -> bool:
    """Make the edits of one change. The former partners of a new pair meet each other, if they can."""
    kind, node, near = below(rng, _ODDS), below(rng, timing.nodes), 0
    if kind < _DROPS + _MOVES and agenda.tally.meetings:
        meeting = agenda.meetings[below(rng, agenda.tally.meetings)]
        node, near = agenda.cells[meeting + below(rng, 2)].node, agenda.rounds[meeting]
        if kind < _DROPS or not timing.anyone:
            edit(agenda, meeting)
        if kind < _DROPS:
            return True
    if not timing.anyone and timing.starts[node] == timing.starts[node + 1]:
        return False
    other, when = _offer(timing, node, near, rng)
    for pair in range(2):
        former_a = former_b = -1
        for side in range(2 - 2 * pair):
            cell = latest(agenda, other if side else node, when)
            if agenda.rounds[cell] == when:
                former_a, former_b = agenda.cells[cell ^ 1].node, former_a
                edit(agenda, cell & ~1)
        meeting = prepare(agenda, node, other, when, below(rng, _ODDS) < heat.idle)
        if meeting < 0:
            return pair == 1
        edit(agenda, meeting)
        if former_b < 0 or first_round(timing, former_a, former_b, when) != when:
            break
        node, other = former_a, former_b
    return True


@helper
def _save(agenda: Agenda, heat: Heat, saved: Array) -> None:
    heat.best, heat.saved = agenda.tally.value, agenda.tally.meetings
    for k in range(heat.saved):
        meeting = agenda.meetings[k]
        saved[k, 0], saved[k, 1] = agenda.cells[meeting].node, agenda.cells[meeting + 1].node
        saved[k, 2] = agenda.rounds[meeting]


@kernel
def anneal(agenda: Agenda, timing: Timing, heat: Heat, saved: Rows, work: int, rng: Ints, flag: Flag) -> None:
    """Go on for some operations. `saved` gets the two nodes and the round of each meeting of the best."""
    tally = agenda.tally
    until = tally.work + work
    while True:
        going = tally.work < until and tally.value < heat.enough and not raised(flag)
        if tally.value > heat.best and (not going or tally.meetings < _QUICKLY_SAVED):
            _save(agenda, heat, saved)
        if not going:
            return
        tally.work += 80
        begin(agenda)
        good, gain = follow(agenda) if _propose(agenda, timing, heat, rng) else (False, 0)
        if good and (gain >= 0 or gain > heat.temperature * log((1 + below(rng, SPAN)) / SPAN)):
            keep(agenda, gain)
        else:
            undo(agenda)


@kernel
def enter(agenda: Agenda, steps: Rows, rounds: Ints) -> None:
    """Fill an empty agenda with a legal schedule."""
    for k in range(len(steps)):
        begin(agenda)
        edit(agenda, prepare(agenda, steps[k, 0], steps[k, 1], rounds[k], False))
        keep(agenda, follow(agenda)[1])
