"""Prices every arc in one sweep.

From the LP's prices for the initial sets alone, the sweep finds the cheapest way to make every state.
Those costs fall along no arc, so they are a potential once raised to every state's worth; and where a
state costs less than its worth, the whole recipe for it enters the LP at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtopt.core.bits import ints
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Ints, Rows
from gtopt.methods.flow.network import Arcs, Network
from gtopt.methods.flow.potential import LARGEST, Limit, Potential

TOLERANCE = 1e-7  # a profit below this is the LP's rounding error


class Prices(NamedTuple):
    """A potential, and the bound that it suggests."""

    potential: Potential
    estimate: int
    """The bound that the potential gives, not yet checked."""
    cost: Array
    """The cheapest way to make each state, as floats."""
    via: Array
    """The last arc of that way, or -1."""


@kernel
def _sweep(starts: Ints, arcs: Arcs, cost: Ints, made: Ints, priced: Rows, via: Ints) -> None:
    """cost[b] is final when b is reached, as every arc that makes b has earlier inputs."""
    k = 0
    for b in range(len(cost)):
        own = cost[b]
        for arc in range(starts[b], starts[b + 1]):
            product = arcs[arc, 1]
            both = own + cost[arcs[arc, 0]] + (0 if arcs[arc, 0] == b else made[product])
            if arc == priced[k, 0]:
                both += priced[k, 1]
                k += 1
            if both >> 1 < cost[product]:
                cost[product] = both >> 1
                via[product] = arc


def price(network: Network, initial: Array, limits: Sequence[Limit], duals: Sequence[float]) -> Prices | None:
    """`initial` prices the states with a supply, and `duals` the limits.

    Any numbers give a potential, unless they are so large that it could overflow.
    """
    sources = np.flatnonzero(network.supply)
    most = max(float(initial.max()), float(network.worth.max())) + sum(map(abs, duals))
    if not most < LARGEST >> 4:
        return None
    scale = max(1, LARGEST >> 4 >> int(most + 1).bit_length())
    prices = [round(dual * scale) for dual in duals]
    made, priced = ints(len(network.worth)), []
    for limit, amount in zip(limits, prices):
        if limit.on_arc:
            priced.append((limit.target, amount))
        else:
            made[network.states_of(limit.target)] += amount

    cost, via = np.full(len(made), LARGEST >> 2), np.full(len(made), -1)
    cost[sources] = np.rint(initial * scale)
    _sweep(network.starts, network.arcs, cost, made, np.array([*sorted(priced), (-1, 0)]), via)
    values = cost + max(0, int((scale * network.worth - cost).max()))
    total = sum(map(int.__mul__, network.supply[sources].tolist(), values[sources].tolist()))
    total += sum(amount * (limit.high if amount > 0 else limit.low) for limit, amount in zip(limits, prices))
    return Prices(Potential(scale, values, tuple(limits), prices), total // scale, cost / scale, via)


def recipes(network: Network, via: Array, states: Array) -> list[int]:
    """Return every arc on the cheapest ways to make these states."""
    seen = np.zeros(len(via), bool)
    while len(states):
        states = np.unique(states[(via[states] >= 0) & ~seen[states]])
        seen[states] = True
        a, b, _ = network.ends(via[states])
        states = np.concatenate([a, b])
    return via[seen].tolist()
