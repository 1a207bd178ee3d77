"""The bounds that come from time: how far each class can have spread. docs/rules.md has the proofs."""

from typing import NamedTuple

import numpy as np

from gtopt.core.bits import copy, equal, holders_of, inside, ints, unite
from gtopt.core.reduce import Component
from gtopt.core.timing import NEVER, Timing, next_round, open_contacts
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Ints, Rows


class Spreading(NamedTuple):
    value: int
    proof: str
    most: Array
    """For each class, how many nodes can end with it."""


@kernel
def _flood(timing: Timing, start: Rows, reach: Rows, later: Rows, listed: Ints, mutual: bool) -> None:
    now, count, taken = 1, 0, 0
    while now != NEVER:
        count, taken = open_contacts(timing, now, listed, count, taken)
        changed = False
        for k in range(count):
            a, b = timing.lows[listed[k]], timing.highs[listed[k]]
            if equal(reach[a], reach[b]):
                continue
            if not mutual or not (inside(reach[a], start[b]) or inside(reach[b], start[a])):
                unite(later[a], later[a], reach[b])
                unite(later[b], later[b], reach[a])
                changed = True
        for k in range(count if changed else 0):
            copy(reach[timing.lows[listed[k]]], later[timing.lows[listed[k]]])
            copy(reach[timing.highs[listed[k]]], later[timing.highs[listed[k]]])
        now = next_round(timing, now, changed, taken)


def flood(timing: Timing, sets: Array, mutual: bool = True) -> Array:
    """What each node ends with if all passes over every contact, one hop to a round.

    With `mutual`, nothing passes where one side cannot yet have anything that the other lacks.
    """
    reach = sets.copy()
    if timing.anyone:
        reach[:] = np.bitwise_or.reduce(sets)
    else:
        _flood(timing, sets, reach, sets.copy(), ints(len(timing.lows)), mutual)
    return reach


def spreading_bound(component: Component, missed: Array) -> Spreading:
    """`missed` is what the doubling bound shows for each class."""
    timing, classes, nodes = component.timing, len(component.weights), len(component.nodes)
    assert timing is not None
    doubled = holders_of(component.sets, classes) << min(timing.deadline, nodes.bit_length())
    reached = np.full(classes, nodes) if timing.anyone else holders_of(flood(timing, component.sets), classes)
    most = np.minimum(np.minimum(doubled, reached), nodes - missed)
    return Spreading(
        int(most @ component.weights), "spreading" if (doubled < reached).any() else "flooding", most
    )
