"""Potentials as plain data, and their check in integers. Nothing here knows about linear programs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gtopt.core.bits import ints
from gtopt.errors import SolverError
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Rows, raised
from gtopt.methods.flow.network import Arcs, Network

LARGEST = 1 << 59  # sums of a few such numbers stay within 64 bits


class Limit(NamedTuple):
    """A branch: the exchanges that make a state, or those on one arc, number from `low` to `high`.

    In place of a state, the target -r stands for all that round r makes.
    """

    on_arc: bool
    target: int
    low: int
    high: int


@dataclass(frozen=True, eq=False)
class Potential:
    """`values[A] / scale` for each state, and `prices[k] / scale` for each exchange under `limits[k]`."""

    scale: int
    values: Array
    limits: Sequence[Limit] = ()
    prices: Sequence[int] = ()


def _reject(reason: str) -> SolverError:
    return SolverError(f"a flow bound failed its check ({reason}); please report it with the instance")


@kernel
def _first_violation(starts: Ints, arcs: Arcs, values: Ints, made: Ints, priced: Rows) -> int:
    """An arc along which the potential rises, or -1. `priced` lists (arc, price) in order, then (-1, 0)."""
    k = 0
    for b in range(len(values)):
        for arc in range(starts[b], starts[b + 1]):
            product = arcs[arc, 1]
            toll = 0 if arcs[arc, 0] == b else made[product]
            slack = values[arcs[arc, 0]] + values[b] + toll - 2 * values[product]
            if arc == priced[k, 0]:
                slack += priced[k, 1]
                k += 1
            if slack < 0:
                return arc
    return -1


def checked_bound(network: Network, potential: Potential) -> int:
    """What no schedule within the potential's limits can exceed. Raises if the potential is not one."""
    scale, values, limits, prices = potential.scale, potential.values, potential.limits, potential.prices
    if values.dtype != np.int64 or values.shape != network.worth.shape or len(limits) != len(prices):
        raise _reject("it has the wrong shape")
    if len({limit[:2] for limit in limits}) != len(limits):
        raise _reject("a limit occurs twice")
    extremes = [int(values.max()), int(values.min()), scale * int(network.worth.max()), *prices]
    if scale < 1 or max(map(abs, extremes)) > LARGEST:
        raise _reject("its numbers could overflow")
    if (values < scale * network.worth).any():
        raise _reject("a state is valued below its worth")

    made, priced = ints(len(values)), []
    total = sum(int(network.supply[k]) * int(values[k]) for k in np.flatnonzero(network.supply))
    for limit, price in zip(limits, prices):
        total += price * (limit.high if price > 0 else limit.low)
        if limit.on_arc:
            priced.append((limit.target, price))
        else:
            made[network.states_of(limit.target)] += price
    arc = _first_violation(network.starts, network.arcs, values, made, np.array([*sorted(priced), (-1, 0)]))
    if arc >= 0:
        raise _reject(f"it rises along arc {arc}")
    return total // scale


@kernel
def _first_wrong_set(
    rows: Rows, starts: Ints, arcs: Arcs, low: int, high: int, waits: bool, flag: Flag
) -> int:
    """A state from low to high whose arcs are not just its links with earlier ones, each to their union,
    and then its wait; or -1."""
    for b in range(low, high):
        if raised(flag):
            return b
        arc = starts[b]
        for a in range(low, b + waits):
            gives = takes = 0
            for w in range(rows.shape[1]):
                gives |= rows[a, w] & ~rows[b, w]
                takes |= rows[b, w] & ~rows[a, w]
            if a == b or (gives != 0 and takes != 0):
                if arc == starts[b + 1] or arcs[arc, 0] != a or not b < arcs[arc, 1] < len(rows):
                    return b
                for w in range(rows.shape[1]):
                    if rows[arcs[arc, 1], w] != rows[a, w] | rows[b, w]:
                        return b
                arc += 1
        if arc != starts[b + 1]:
            return b
    return -1


def check_arcs(rows: Array, network: Network, flag: Array) -> bool:
    """Try all pairs once, so that checking a potential need only walk the arcs. False if stopped."""
    layers = network.layers
    for low, high in pairwise(layers[:-1] or (0, len(rows))):
        wrong = _first_wrong_set(rows, network.starts, network.arcs, low, high, bool(layers), flag)
        if wrong >= 0 and not flag[0]:
            raise _reject(f"the arcs of set {wrong} are wrong")
    for low, high, end in zip(layers, layers[1:], layers[2:]):
        products = network.arcs[network.starts[low] : network.starts[high], 1]
        if not high <= products.min() <= products.max() < end:
            raise _reject("an arc does not lead to the next round")
    return not flag[0]
