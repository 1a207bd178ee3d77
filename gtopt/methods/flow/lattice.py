"""The closure of the initial sets under union, and every exchange within it."""

from dataclasses import dataclass

import numpy as np

from gtopt.core.bits import by_size, copy, digest, equal, inside, ints, unite, weigh
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Places, Rows, Steps, helper, raised
from gtopt.methods.flow.network import Arcs, Network

MOST_SETS = 60_000  # so that an arc takes 16 bits for each set
MOST_ARCS = 60_000_000  # with more, one pricing sweep takes too long
_MOST_WORK = 300_000_000  # operations on words, after which building a lattice is given up


@dataclass(frozen=True, eq=False)
class Lattice:
    """The sets that nodes can come to hold, and the exchanges between them."""

    rows: Array
    """The set of each state: smallest first, or else layer by layer."""
    slots: Array
    """A hash table of the sets. In layers, a set has the same place within each that has it."""
    network: Network


@helper
def slot_of(rows: Array, slots: Array, row: Array) -> int:
    """Return where `row` is in the hash table, or where it would go."""
    slot = digest(row) & (len(slots) - 1)
    while slots[slot] >= 0 and not equal(rows[slots[slot]], row):
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def _close(distinct: Rows, rows: Rows, slots: Places, flag: Flag) -> int:
    """Add each initial set, and its union with every set so far. Returns the size, or -1 past the cap."""
    count = work = 0
    for first in range(len(distinct)):
        if slots[slot_of(rows, slots, distinct[first])] >= 0:
            continue
        work += count * rows.shape[1]
        if work > _MOST_WORK or raised(flag):
            return -1
        for k in range(-1, count):
            unite(rows[count], distinct[first], distinct[first] if k < 0 else rows[k])
            slot = slot_of(rows, slots, rows[count])
            if slots[slot] < 0:
                slots[slot] = count
                count += 1
                if count == len(rows):
                    return -1
    return count


@kernel
def _pair(rows: Rows, slots: Places, starts: Ints, arcs: Arcs, union: Rows, flag: Flag) -> bool:
    """List the arcs, or only count them if `arcs` is empty. False if there are too many.

    A run of smallest sets whose union is a subset of b is skipped, so banded data costs only its band.
    """
    count = skip = 0
    for b in range(len(rows)):
        if count > MOST_ARCS or raised(flag):
            return False
        while skip > 0 and not inside(union[skip], rows[b]):
            skip -= 1
        while skip < b and inside(union[skip + 1], rows[b]):
            skip += 1
        for a in range(skip, b):
            if not inside(rows[a], rows[b]):
                if len(arcs):
                    unite(union[-1], rows[a], rows[b])
                    arcs[count, 0], arcs[count, 1] = a, slots[slot_of(rows, slots, union[-1])]
                count += 1
        starts[b + 1] = count
    return True


@kernel
def _survey(rows: Rows, weights: Ints, worth: Ints) -> None:
    for k in range(len(rows)):
        worth[k] = weigh(rows[k], weights)


@kernel
def _trace(rows: Rows, slots: Places, sets: Rows, steps: Steps, states: Ints, inputs: Rows) -> None:
    """The state of each node at the start, and the two states that meet in each step."""
    for node in range(len(sets)):
        states[node] = slots[slot_of(rows, slots, sets[node])]
    for k in range(len(steps)):
        for side in range(2):
            inputs[k, side] = slots[slot_of(rows, slots, sets[steps[k, side]])]
        unite(sets[steps[k, 0]], sets[steps[k, 0]], sets[steps[k, 1]])
        copy(sets[steps[k, 1]], sets[steps[k, 0]])


def trace(rows: Array, slots: Array, sets: Array, steps: Array) -> tuple[Array, Array]:
    """Find the states of the lattice that a schedule passes through."""
    states, inputs = ints(len(sets)), ints(len(steps), 2)
    _trace(rows, slots, sets.copy(), steps, states, inputs)
    return states, inputs


def _closure(distinct: Array, most: int, flag: Array) -> tuple[Array, Array] | None:
    """All unions of the distinct sets, smallest first, and their hash table; or None if more than `most`."""
    rows = np.empty((most + 1, distinct.shape[1]), np.int64)
    slots = np.full(2 << most.bit_length(), -1, np.int32)
    count = _close(distinct, rows, slots, flag)
    if count < 0:
        return None
    order = by_size(rows[:count])
    rank = np.full(count + 1, -1, np.int32)
    rank[order] = np.arange(count)
    return rows[order], rank[slots]


def build(distinct: Array, counts: Array, weights: Array, memory: int, flag: Array) -> Lattice | None:
    """Build the lattice, or return None quickly if it or its arcs exceed their limits."""
    words = distinct.shape[1]
    closed = _closure(distinct, min(MOST_SETS, memory // (64 * words)), flag)
    if closed is None:
        return None
    rows, slots = closed
    # union[k] is the union of the k smallest sets; the last row is scratch.
    union = np.concatenate([ints(1, words), np.bitwise_or.accumulate(rows), ints(1, words)])
    starts = ints(len(rows) + 1)
    if not _pair(rows, slots, starts, np.empty((0, 2), np.uint16), union, flag) or 10 * starts[-1] > memory:
        return None
    arcs = np.empty((starts[-1], 2), np.uint16)
    if not _pair(rows, slots, starts, arcs, union, flag):
        return None
    return Lattice(rows, slots, Network(*valued(rows, slots, distinct, counts, weights), starts, arcs))


def valued(rows: Array, slots: Array, distinct: Array, counts: Array, weights: Array) -> tuple[Array, Array]:
    """The worth and the supply of each state."""
    worth, supply = ints(2, len(rows))
    _survey(rows, weights, worth)
    np.add.at(supply, trace(rows, slots, distinct, np.zeros((0, 2), np.int32))[0], counts)
    return worth, supply
