"""The changes that annealing makes to a plan's downloads."""

from gtopt.core.bits import below, has, inside
from gtopt.jit.language import Array, helper, lowest_bit
from gtopt.methods.timed.annealing.timetable import Timetable, any_cell, flip_download, wander

_ADD, _DROP, _ANOTHER_CLASS, _ANYWHERE, _MOVES = 0, 1, 2, 3, 6  # the rest move one nearby
_TRIES = 12  # cells that are looked at for one that has a download


@helper
def _missing_class(a: Array, b: Array, classes: int, rng: Array) -> int:
    """A random one that neither row has, or -1."""
    start = below(rng, classes)
    for k in range(classes):
        c = start + k if start + k < classes else start + k - classes
        if not (has(a, c) | has(b, c)):
            return c
    return -1


@helper
def _member(row: Array, rng: Array) -> int:
    """A random class of the row, or -1."""
    found, seen = -1, 0
    for w in range(len(row)):
        word = row[w]
        while word:
            bit = lowest_bit(word)
            word ^= 1 << bit
            seen += 1
            if below(rng, seen) == 0:
                found = 64 * w + bit
    return found


@helper
def _add(timetable: Timetable, cell: int, c: int) -> bool:
    if c < 0 or has(timetable.fetched[cell], c) or has(timetable.rows[timetable.cells[cell].before], c):
        return False
    flip_download(timetable, cell, c)
    return True


@helper
def change_download(timetable: Timetable, classes: int, rng: Array) -> bool:
    """Drop or move a download, or add one on the way to a node that ends without its class."""
    move, cell, c = below(rng, _MOVES), 0, -1
    if move != _ADD:
        for _ in range(_TRIES):
            cell = any_cell(timetable, rng)
            c = _member(timetable.fetched[cell], rng)
            if c >= 0:
                break
    if c < 0:
        last = timetable.cells[timetable.cells[any_cell(timetable, rng)].node].before
        c = _missing_class(timetable.rows[last], timetable.rows[last], classes, rng)
        return _add(timetable, wander(timetable, last, False, rng), c)
    flip_download(timetable, cell, c)
    if move == _DROP:
        return True
    if move == _ANOTHER_CLASS:
        return _add(timetable, cell, _missing_class(timetable.rows[cell], timetable.rows[cell], classes, rng))
    if move == _ANYWHERE:
        return _add(timetable, any_cell(timetable, rng), c)
    return _add(timetable, wander(timetable, cell, below(rng, 2) == 0, rng), c)


@helper
def make_link(timetable: Timetable, meeting: int, classes: int, rng: Array) -> None:
    """Let a node of a new meeting download something to give, if it has nothing."""
    for cell in range(meeting, meeting + 2):
        own, other = (
            timetable.rows[timetable.cells[cell].before],
            timetable.rows[timetable.cells[cell ^ 1].before],
        )
        if inside(own, other) and inside(timetable.fetched[cell], other):
            _add(timetable, cell, _missing_class(other, timetable.fetched[cell ^ 1], classes, rng))
