"""Annealing over the matchings of the rounds: add a meeting, drop one or move one, or change a download."""

from gtopt.core.bits import below, clear, copy, flip, worst_accepted
from gtopt.core.timing import Timing, first_round, other_end
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Record, Rows, helper, lowest_bit, raised
from gtopt.methods.timed.annealing.downloads import change_download, make_link
from gtopt.methods.timed.annealing.parameters import ODDS, PARAMETERS
from gtopt.methods.timed.annealing.timetable import (
    Timetable,
    any_cell,
    begin,
    edit,
    follow,
    keep,
    latest,
    prepare,
    undo,
)

SPAN = 1 << 30
"""Where a graph has no deadline, meetings are spread over so many rounds, to leave room between them."""
_DROPS, _MOVES, _DOWNLOADS, _NEARBY = (
    PARAMETERS.drops,
    PARAMETERS.moves,
    PARAMETERS.downloads,
    PARAMETERS.nearby,
)
_QUICKLY_SAVED = 2000  # meetings; a longer timetable is saved only at the end of a slice


class Heat(Record):
    """The settings of one annealing stage, and the best value that it has reached."""

    temperature: float
    best: int
    """The value of the saved steps,"""
    saved: int
    """and their number."""
    enough: int
    unlinked: int
    """The odds that a meeting is added although its nodes are not linked."""
    classes: int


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
    downloads = timetable.tally.downloads
    if downloads and timetable.tally.meetings and below(rng, ODDS) < _DOWNLOADS:
        return change_download(timetable, heat.classes, rng)
    move, node, near, moved = below(rng, ODDS), below(rng, timing.nodes), 0, -1
    if move < _DROPS + _MOVES and timetable.tally.meetings:
        cell = any_cell(timetable, rng)
        meeting = cell & ~1
        node, near = timetable.cells[cell].node, timetable.rounds[meeting]
        if move < _DROPS or not timing.anyone:
            edit(timetable, meeting)
            moved = cell
        if move < _DROPS:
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
                if moved < 0 and side == 0:
                    moved = cell
        meeting = prepare(timetable, node, other, when, downloads > 0 or below(rng, ODDS) < heat.unlinked)
        if meeting < 0:
            return pair == 1
        if downloads and pair == 0 and moved >= 0 and below(rng, ODDS):
            copy(timetable.fetched[meeting], timetable.fetched[moved])
        edit(timetable, meeting)
        if downloads and timing.mutual and pair == 0 and below(rng, 2):
            make_link(timetable, meeting, heat.classes, rng)
        if former_b < 0 or first_round(timing, former_a, former_b, when) != when:
            break
        node, other = former_a, former_b
    return True


@helper
def _note(heat: Heat, saved: Array, node: int, other: int, when: int) -> None:
    if heat.saved < len(saved):
        saved[heat.saved, 0], saved[heat.saved, 1], saved[heat.saved, 2] = node, other, when
        heat.saved += 1


@helper
def _save_downloads(timetable: Timetable, heat: Heat, saved: Array, cell: int) -> None:
    for w in range(timetable.fetched.shape[1]):
        word = timetable.fetched[cell, w]
        while word:
            bit = lowest_bit(word)
            word ^= 1 << bit
            _note(heat, saved, timetable.cells[cell].node, -1 - (64 * w + bit), timetable.rounds[cell])


@helper
def _save(timetable: Timetable, heat: Heat, saved: Array) -> None:
    heat.best, heat.saved, cells = timetable.tally.value, 0, timetable.cells
    for k in range(timetable.tally.meetings):
        meeting = timetable.meetings[k]
        if timetable.tally.downloads:
            for cell in range(meeting, meeting + 2):
                _save_downloads(timetable, heat, saved, cell)
        _note(heat, saved, cells[meeting].node, cells[meeting + 1].node, timetable.rounds[meeting])


@kernel
def anneal(
    timetable: Timetable, timing: Timing, heat: Heat, saved: Rows, work: int, rng: Ints, flag: Flag
) -> None:
    """Go on for some operations. `saved` gets the two nodes and the round of each step of the best."""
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
        if good and (gain >= 0 or gain > worst_accepted(rng, heat.temperature)):
            keep(timetable, gain)
        else:
            undo(timetable)


@kernel
def enter(timetable: Timetable, steps: Rows, rounds: Ints, flag: Flag) -> None:
    """Fill an empty timetable with legal steps. A download waits in its node's own cell for a meeting."""
    for k in range(len(steps)):
        if raised(flag):
            return
        if steps[k, 1] < 0:
            flip(timetable.fetched[steps[k, 0]], -1 - steps[k, 1])
            continue
        begin(timetable)
        meeting = prepare(timetable, steps[k, 0], steps[k, 1], rounds[k], True)
        if timetable.tally.downloads:
            for side in range(2):
                copy(timetable.fetched[meeting + side], timetable.fetched[steps[k, side]])
                clear(timetable.fetched[steps[k, side]])
        edit(timetable, meeting)
        keep(timetable, follow(timetable)[1])
