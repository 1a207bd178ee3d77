"""The table from key to an upper bound on the gain. It compares whole keys; a hash only picks the chain."""

from typing import Annotated, NamedTuple

import numpy as np

from gtopt.core.bits import copy, digest, equal, ints
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Record, helper, raised
from gtopt.methods.dp.canonical import Key

NO_ENTRY = 0
_MOST_COMPARED = 64  # entries of a chain that a look-up reads; more find more bounds, and take longer


class Entry(Record):
    """One state in the memo table, with the most that can be gained from it."""

    chained: int
    """The next entry in its chain."""
    most_gain: int
    digest: int
    shape_length: int
    start: int
    """Where its shape lies in the arena, with its weights behind it."""


class Usage(Record):
    """How much of the memo table is in use."""

    entries: int
    words: int


class Memo(NamedTuple):
    """A hash table of the states that have been searched."""

    heads: Ints
    entries: Annotated[Array, Entry, 1]
    arena: Ints
    used: Usage


def new_memo(memory: int) -> Memo:
    """A quarter of the bytes go to the entries. The system gives pages only as they are touched."""
    entries = np.empty(memory // 4 // Entry.layout.itemsize + 2, Entry.layout)
    return Memo(ints(64), entries, np.empty(memory * 5 // 64 + 1, np.int64), Usage.new(entries=NO_ENTRY + 1))


@helper
def is_full(memo: Memo, key: Key) -> bool:
    """Whether the memo table lacks room for another state."""
    room = len(memo.arena) - memo.used.words
    return memo.used.entries == len(memo.entries) or room < len(key.shape) + len(key.weights)


@helper
def look_up(memo: Memo, key: Key, most_gain: int) -> tuple[int, int]:
    """The entry with this very key, if any; and `most_gain`, lowered by every entry of the same shape.

    The same shape allows the same schedules, so the gain can exceed that entry's only by the extra
    weight of each class times the nodes that lack it. With no extra weight, the entry dominates.
    """
    shape = key.shape[: key.totals.shape_length]
    hashed, compared = digest(shape), 0
    at = memo.heads[hashed & (len(memo.heads) - 1)]
    while at != NO_ENTRY and compared < _MOST_COMPARED:
        entry = memo.entries[at]
        if (
            entry.digest == hashed
            and entry.shape_length == len(shape)
            and equal(shape, memo.arena[entry.start :])
        ):
            compared += 1
            weights = memo.arena[entry.start + len(shape) :]
            extra = 0
            for c in range(key.totals.classes):
                extra += max(0, key.weights[c] - weights[c]) * key.lacking[c]
            most_gain = min(most_gain, entry.most_gain + extra)
            if equal(key.weights[: key.totals.classes], weights):
                return at, most_gain
        at = entry.chained
    return NO_ENTRY, most_gain


@helper
def _link(memo: Memo, at: int) -> None:
    slot = memo.entries[at].digest & (len(memo.heads) - 1)
    memo.entries[at].chained, memo.heads[slot] = memo.heads[slot], at


@helper
def insert(memo: Memo, key: Key, most_gain: int) -> int:
    """Add the key. The caller has made sure of the room."""
    at, entry = memo.used.entries, memo.entries[memo.used.entries]
    shape, weights = key.shape[: key.totals.shape_length], key.weights[: key.totals.classes]
    entry.most_gain, entry.digest = most_gain, digest(shape)
    entry.shape_length, entry.start = len(shape), memo.used.words
    copy(memo.arena[entry.start :], shape)
    copy(memo.arena[entry.start + len(shape) :], weights)
    _link(memo, at)
    memo.used.words += len(shape) + len(weights)
    memo.used.entries += 1
    return at


@kernel
def relink(memo: Memo, flag: Flag) -> None:
    """Chain every entry into fresh heads."""
    for at in range(NO_ENTRY + 1, memo.used.entries):
        if raised(flag):
            return
        _link(memo, at)
