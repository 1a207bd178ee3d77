"""The table from key to an upper bound on the gain. It compares whole keys; a hash only picks the chain.

Entries lie end to end in one arena: next in chain, bound, hash, shape length, entry length, shape, weights.
"""

from typing import NamedTuple

from gtopt.core.bits import Array, copy, digest, equal, raised
from gtopt.core.jit import helper, kernel
from gtopt.exact.dp.canonical import SHAPE, WIDTH, Form

NEXT, UPPER, HASH, SHAPE_LENGTH, LENGTH, HEADER = range(6)
USED, ENTRIES = range(2)
_MOST_COMPARED = 64


class Table(NamedTuple):
    heads: Array
    arena: Array
    """Place 0 is unused, and stands for no entry."""
    marks: Array


@helper
def look_up(table: Table, form: Form, upper: int, dominance: bool) -> tuple[int, int]:
    """The entry with this very key, or 0; and `upper`, lowered by every entry of the same shape.

    The same shape allows the same schedules, so the gain can exceed that entry's only by the extra
    weight of each class times the nodes that lack it. With no extra weight, the entry dominates.
    """
    arena, shape = table.arena, form.shape[: form.totals[SHAPE]]
    hashed = digest(shape)
    at = table.heads[hashed & (len(table.heads) - 1)]
    compared = 0
    while at and compared < _MOST_COMPARED:
        start = at + HEADER + len(shape)
        same_size = arena[at + HASH] == hashed and arena[at + SHAPE_LENGTH] == len(shape)
        if same_size and equal(shape, arena[at + HEADER : start]):
            compared += 1
            extra = differs = 0
            for c in range(form.totals[WIDTH]):
                extra += max(0, form.weights[c] - arena[start + c]) * form.lacking[c]
                differs |= form.weights[c] ^ arena[start + c]
            if dominance or not differs:
                upper = min(upper, arena[at + UPPER] + extra)
            if not differs:
                return at, upper
        at = arena[at + NEXT]
    return 0, upper


@helper
def _link(table: Table, at: int) -> None:
    slot = table.arena[at + HASH] & (len(table.heads) - 1)
    table.arena[at + NEXT] = table.heads[slot]
    table.heads[slot] = at


@helper
def insert(table: Table, form: Form, upper: int) -> int:
    """Add the key. The caller has made sure of the room."""
    arena, at = table.arena, table.marks[USED]
    shape, weights = form.shape[: form.totals[SHAPE]], form.weights[: form.totals[WIDTH]]
    arena[at + UPPER], arena[at + HASH] = upper, digest(shape)
    arena[at + SHAPE_LENGTH], arena[at + LENGTH] = len(shape), HEADER + len(shape) + len(weights)
    copy(arena[at + HEADER :], shape)
    copy(arena[at + HEADER + len(shape) :], weights)
    _link(table, at)
    table.marks[USED] += arena[at + LENGTH]
    table.marks[ENTRIES] += 1
    return at


@kernel
def relink(table: Table, flag: Array) -> None:
    """Chain every entry into fresh heads."""
    at = 1
    while at < table.marks[USED] and not raised(flag):
        _link(table, at)
        at += table.arena[at + LENGTH]
