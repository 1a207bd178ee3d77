"""Potentials as plain data, and their check in integers. Nothing here knows about linear programs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gtopt.core.bits import ints
from gtopt.errors import SolverError
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Rows, raised
from gtopt.methods.flow.network import Arcs, Network

LARGEST = 1 << 59  # sums of a few such numbers stay within 64 bits


class Limit(NamedTuple):
    """A branch: the exchanges that make a state, or those on one arc, number from `low` to `high`."""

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
            slack = values[arcs[arc, 0]] + values[b] + made[product] - 2 * values[product]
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
            made[limit.target] = price
    arc = _first_violation(network.starts, network.arcs, values, made, np.array([*sorted(priced), (-1, 0)]))
    if arc >= 0:
        raise _reject(f"it rises along arc {arc}")
    return total // scale


@kernel
def _first_wrong_set(rows: Rows, starts: Ints, arcs: Arcs, flag: Flag) -> int:
    """A set whose arcs are not just its links with earlier sets, each to their union; or -1."""
    for b in range(len(rows)):
        if raised(flag):
            return b
        arc = starts[b]
        for a in range(b):
            gives = takes = 0
            for w in range(rows.shape[1]):
                gives |= rows[a, w] & ~rows[b, w]
                takes |= rows[b, w] & ~rows[a, w]
            if gives != 0 and takes != 0:
                if arc == starts[b + 1] or arcs[arc, 0] != a or not 0 <= arcs[arc, 1] < len(rows):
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
    wrong = _first_wrong_set(rows, network.starts, network.arcs, flag)
    if wrong >= 0 and not flag[0]:
        raise _reject(f"the arcs of set {wrong} are wrong")
    return wrong < 0
