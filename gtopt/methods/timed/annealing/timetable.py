"""A schedule as each node's list of meetings, which can be changed in one place and changed back.

A meeting has two neighbouring cells, one in the list of each of its nodes, which hold the node's set after
it. Each list is a ring through the cell with the node's own number, which holds its first set. A meeting of
nodes that are not linked changes nothing, but may come into effect after another change. In a
plan, a cell also has what its node downloads just before the meeting.
"""

from typing import Annotated, NamedTuple

import numpy as np

from gtopt.core.bits import (
    below,
    clear,
    copy,
    flip,
    has,
    ints,
    linked,
    may_exchange,
    pop,
    push,
    unite,
    weigh_class,
    weigh_union,
    worths_of,
)
from gtopt.jit.language import Array, Ints, Record, Rows, helper

MOST_EDITS = 6  # meetings that one move can add or drop
_MOST_FLIPS = 2  # downloads that one move can add or drop
_ONWARDS = 4  # a walk through the cells ends at one step in so many


class Cell(Record):
    """One node's side of a meeting, linked to its meetings before and after."""

    node: int
    before: int
    after: int
    mark: int
    """The number of the last change that has to look at it."""
    place: int
    """Where its meeting is in `Timetable.meetings`."""
    worth: int
    """In a node's own cell, what the node ends with."""


class Tally(Record):
    """The counters of a timetable."""

    meetings: int
    value: int
    change: int
    edits: int
    waiting: int
    touched: int
    logged: int
    work: int
    downloads: int
    """Whether any are allowed."""
    mutual: int
    """Whether the Give-and-Take criterion holds."""
    flips: int
    paid: int
    """What this change adds to the cost of the downloads."""


class Timetable(NamedTuple):
    """The meetings of a schedule, in a form that can be edited and rolled back."""

    cells: Annotated[Array, Cell, 1]
    rounds: Ints
    """Of each cell. It is 0 in a node's own cell."""
    rows: Rows
    """The set of each cell, and two more to work in."""
    fetched: Rows
    flips: Rows
    """The cell and the class of each download that this change has added or removed."""
    planes: Rows
    meetings: Ints
    """Their first cells: those in use, and then the spare ones."""
    edits: Ints
    """The meetings that this change has added or removed."""
    waiting: Ints
    """A heap of the meetings that it has still to look at."""
    touched: Ints
    """The nodes whose last sets it may have altered."""
    logged: Ints
    old_rows: Rows
    """The cells whose sets it has altered, and what they held."""
    tally: Tally


def new_timetable(sets: Array, planes: Array, room: int, most_logged: int, downloads: bool) -> Timetable:
    """Allocate an empty timetable."""
    nodes, words = sets.shape
    first = nodes + nodes % 2
    total = first + 2 * room
    cells, rows = Cell.zeros(total), ints(total + 2, words)
    rows[:nodes] = sets
    for field in ("node", "before", "after"):
        cells[field][:nodes] = np.arange(nodes)
    cells["worth"][:nodes] = worths_of(sets, planes)
    cells["place"][first::2] = np.arange(room)
    return Timetable(
        cells=cells,
        rounds=ints(total),
        rows=rows,
        fetched=ints(total if downloads else 0, words),
        flips=ints(_MOST_FLIPS, 2),
        planes=planes,
        meetings=np.arange(first, total, 2),
        edits=ints(MOST_EDITS),
        waiting=ints(room),
        touched=ints(nodes),
        logged=ints(most_logged),
        old_rows=ints(most_logged, words),
        tally=Tally.new(value=cells["worth"].sum(), downloads=downloads),
    )


@helper
def begin(timetable: Timetable) -> None:
    """Start a change, which `keep` or `undo` ends."""
    tally = timetable.tally
    tally.change += 1
    tally.edits = tally.waiting = tally.touched = tally.logged = tally.flips = tally.paid = 0


@helper
def in_use(timetable: Timetable, meeting: int) -> bool:
    """Whether a meeting is part of the timetable."""
    return timetable.cells[meeting].place < timetable.tally.meetings


@helper
def _look_at(timetable: Timetable, cell: int) -> None:
    tally, is_own = timetable.tally, cell < len(timetable.touched)
    cell = cell if is_own else cell & ~1
    if timetable.cells[cell].mark != tally.change:
        timetable.cells[cell].mark = tally.change
        if is_own:
            timetable.touched[tally.touched] = cell
            tally.touched += 1
        else:
            tally.waiting = push(timetable.waiting, tally.waiting, cell, timetable.rounds)


@helper
def _toggle(timetable: Timetable, meeting: int) -> None:
    """Take a meeting out of its lists, or put it back. Its cells keep their neighbours meanwhile."""
    cells, tally, leaving = timetable.cells, timetable.tally, in_use(timetable, meeting)
    for cell in range(meeting, meeting + 2):
        before, after = cells[cell].before, cells[cell].after
        cells[before].after = after if leaving else cell
        cells[after].before = before if leaving else cell
    edge = tally.meetings - 1 if leaving else tally.meetings
    other, place = timetable.meetings[edge], cells[meeting].place
    timetable.meetings[edge], timetable.meetings[place] = meeting, other
    cells[other].place, cells[meeting].place = place, edge
    tally.meetings += -1 if leaving else 1


@helper
def edit(timetable: Timetable, meeting: int) -> None:
    """Remove a meeting that is in use, or add one that is prepared."""
    _toggle(timetable, meeting)
    if timetable.tally.downloads:
        for cell in range(meeting, meeting + 2):
            cost = weigh_union(timetable.fetched[cell], timetable.fetched[cell], timetable.planes)
            timetable.tally.paid += cost if in_use(timetable, meeting) else -cost
    timetable.edits[timetable.tally.edits] = meeting
    timetable.tally.edits += 1


@helper
def flip_download(timetable: Timetable, cell: int, c: int) -> None:
    """Add or remove the download of a class before a meeting that is in use."""
    tally = timetable.tally
    flip(timetable.fetched[cell], c)
    weight = weigh_class(c, timetable.planes)
    tally.paid += weight if has(timetable.fetched[cell], c) else -weight
    timetable.flips[tally.flips, 0], timetable.flips[tally.flips, 1] = cell, c
    tally.flips += 1
    _look_at(timetable, cell)


@helper
def any_cell(timetable: Timetable, rng: Array) -> int:
    """Return a random side of a random meeting."""
    return timetable.meetings[below(rng, timetable.tally.meetings)] + below(rng, 2)


@helper
def wander(timetable: Timetable, cell: int, forwards: bool, rng: Array) -> int:
    """A cell some meetings before or after this one, along the ways that a class can take."""
    while True:
        cell ^= below(rng, 2)
        onward = timetable.cells[cell].after if forwards else timetable.cells[cell].before
        if below(rng, _ONWARDS) == 0 or timetable.rounds[onward] == 0:
            return cell
        cell = onward
        timetable.tally.work += 6


@helper
def latest(timetable: Timetable, node: int, when: int) -> int:
    """The node's last cell up to this round."""
    cell = timetable.cells[node].before
    while timetable.rounds[cell] > when:
        cell = timetable.cells[cell].before
        timetable.tally.work += 2
    return cell


@helper
def prepare(timetable: Timetable, a: int, b: int, when: int, idle: bool) -> int:
    """A spare meeting for two nodes that are free then, or -1. Unless `idle`, they must be linked."""
    cells, tally = timetable.cells, timetable.tally
    before_a, before_b = latest(timetable, a, when), latest(timetable, b, when)
    spare = tally.meetings + tally.edits  # past those that this change has removed
    if spare >= len(timetable.meetings) or not (
        idle or may_exchange(timetable.rows[before_a], timetable.rows[before_b], tally.mutual > 0)
    ):
        return -1
    meeting = timetable.meetings[spare]
    for side in range(2):
        cell, before = cells[meeting + side], before_b if side else before_a
        cell.node, cell.before, cell.after = cells[before].node, before, cells[before].after
        timetable.rounds[meeting + side] = when
        if tally.downloads:
            clear(timetable.fetched[meeting + side])
    return meeting


@helper
def _update(timetable: Timetable, meeting: int) -> None:
    cells, rows, tally = timetable.cells, timetable.rows, timetable.tally
    a, b = cells[meeting].before, cells[meeting + 1].before
    if tally.downloads:
        unite(rows[len(cells)], rows[a], timetable.fetched[meeting])
        unite(rows[len(cells) + 1], rows[b], timetable.fetched[meeting + 1])
        a, b = len(cells), len(cells) + 1
    happens = not tally.mutual or linked(rows[a], rows[b])
    for side in range(2):
        cell, own, other = meeting + side, b if side else a, a if side else b
        other, differs = other if happens else own, 0
        for w in range(rows.shape[1]):
            old, new = rows[cell, w], rows[own, w] | rows[other, w]
            timetable.old_rows[tally.logged, w], rows[cell, w] = old, new
            differs |= old ^ new
        if differs:
            timetable.logged[tally.logged] = cell
            tally.logged += 1
            _look_at(timetable, cells[cell].after)
    tally.work += 30 + 6 * rows.shape[1]


@helper
def _final_worth(timetable: Timetable, node: int) -> int:
    row = timetable.rows[timetable.cells[node].before]
    return weigh_union(row, row, timetable.planes)


@helper
def follow(timetable: Timetable) -> tuple[bool, int]:
    """Carry the edits through to the end. Returns whether the log had room for that, and the gain."""
    tally = timetable.tally
    for k in range(3 * tally.edits):
        meeting, side = timetable.edits[k // 3], k % 3
        _look_at(timetable, meeting if side == 2 else timetable.cells[meeting + side].after)
    while tally.waiting:
        meeting = pop(timetable.waiting, tally.waiting, timetable.rounds)
        tally.waiting -= 1
        if tally.logged + 2 > len(timetable.logged):
            return False, 0
        if in_use(timetable, meeting):
            _update(timetable, meeting)
    gain = -tally.paid
    for k in range(tally.touched):
        gain += _final_worth(timetable, timetable.touched[k]) - timetable.cells[timetable.touched[k]].worth
    tally.work += tally.touched * (4 + timetable.planes.size)
    return True, gain


@helper
def keep(timetable: Timetable, gain: int) -> None:
    """Accept the current change."""
    timetable.tally.value += gain
    for k in range(timetable.tally.touched):
        timetable.cells[timetable.touched[k]].worth = _final_worth(timetable, timetable.touched[k])


@helper
def undo(timetable: Timetable) -> None:
    """Roll back the current change."""
    for k in range(timetable.tally.logged):
        copy(timetable.rows[timetable.logged[k]], timetable.old_rows[k])
    for k in range(timetable.tally.flips):
        flip(timetable.fetched[timetable.flips[k, 0]], timetable.flips[k, 1])
    for k in range(timetable.tally.edits - 1, -1, -1):
        _toggle(timetable, timetable.edits[k])
