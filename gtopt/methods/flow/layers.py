"""The lattice under a deadline: for each round, a layer of the sets that can have been made by then."""

import numpy as np

from gtopt.core.bits import copy, ints, linked, unite
from gtopt.core.reduce import Component
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Places, Rows, raised
from gtopt.methods.flow.lattice import MOST_SETS, Lattice, slot_of, valued
from gtopt.methods.flow.network import Arcs, Network

_MOST_PAIRS = 30_000_000  # over all the rounds


@kernel
def _round(rows: Rows, slots: Places, count: int, sizes: Ints, arcs: Arcs, flag: Flag) -> int:
    """Add the unions of the first sets, and list each set's arcs with its wait last, by place in a layer.

    `sizes` gets the number of arcs of each set. Returns the new number of sets, or -1 past the cap.
    """
    total, arc = count, 0
    for b in range(count):
        copy(rows[total], rows[b])
        slots[slot_of(rows, slots, rows[total])] = b
    for b in range(count):
        before = arc
        for a in range(b + 1):
            if a == b or linked(rows[a], rows[b]):
                unite(rows[total], rows[a], rows[b])
                slot = slot_of(rows, slots, rows[total])
                if slots[slot] < 0:
                    slots[slot] = total
                    total += 1
                    if total == len(rows) or raised(flag):
                        return -1
                arcs[arc, 0], arcs[arc, 1] = a, slots[slot]
                arc += 1
        sizes[b] = arc - before
    return total


def build(component: Component, rounds: int, memory: int, flag: Array) -> Lattice | None:
    """Build a lattice with a layer for each round, or return None if it exceeds the limits."""
    distinct, words = component.distinct, component.distinct.shape[1]
    most = min(MOST_SETS, memory // (64 * words))
    if len(distinct) * (rounds + 1) >= most:
        return None
    rows, slots = ints(most + 1, words), np.full(2 << most.bit_length(), -1, np.int32)
    rows[: len(distinct)] = distinct
    counts, layers, sizes, arcs, pairs = [len(distinct)], [0, len(distinct)], [ints(1)], [], 0
    for left in range(rounds, 0, -1):
        count = counts[-1]
        pairs += (now := count * (count + 1) // 2)
        if (pairs + now * (left - 1)) * words > min(_MOST_PAIRS, memory // 16):
            return None
        sizes.append(ints(count))
        found = np.empty((now, 2), np.uint16)
        counts.append(_round(rows, slots, count, sizes[-1], found, flag))
        if counts[-1] < 0 or layers[-1] + counts[-1] * left > most:
            return None
        arcs.append(found[: sizes[-1].sum()] + np.array(layers[-2:], np.uint16))
        layers.append(layers[-1] + counts[-1])
    states = np.concatenate([rows[:count] for count in counts])
    worth, supply = valued(rows[: counts[-1]], slots, distinct, component.counts, component.weights)
    network = Network(
        worth=np.concatenate([worth[:count] for count in counts]),
        supply=np.concatenate([supply[: len(distinct)], ints(len(states) - len(distinct))]),
        starts=np.cumsum(np.concatenate([*sizes, ints(counts[-1])])),
        arcs=np.concatenate(arcs),
        layers=tuple(layers),
    )
    return Lattice(states, slots, network)
