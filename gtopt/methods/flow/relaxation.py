"""Column generation: the LP and the pricing sweep in turn, until they agree."""

from collections.abc import Callable, Generator, Sequence

import numpy as np

from gtopt.core.task import Slice
from gtopt.jit.language import Array
from gtopt.methods.flow.master import Master
from gtopt.methods.flow.potential import Limit
from gtopt.methods.flow.pricing import TOLERANCE, Prices, price, recipes

_NEW_STATES = 100  # whose arcs enter the LP in one round; more give fewer rounds, and a larger LP
EPSILON = 1e-5  # a flow or a gain below this is the LP's rounding error


def used_arcs(master: Master) -> tuple[Array, Array]:
    """The arcs that carry flow, and their flows. Waits are left out: they follow from the rest."""
    used = np.flatnonzero(master.flow > EPSILON)
    arcs = np.array(master.arcs, np.int64)[used]
    a, b, _ = master.network.ends(arcs)
    return arcs[a != b], master.flow[used][a != b]


def relax(
    master: Master, limits: Sequence[Limit], enough: Callable[[Prices], bool], flag: Array
) -> Generator[Slice, None, bool]:
    """Solve the LP within `limits`, showing `enough` each round's prices. It may end the work.

    Returns True when `master` holds a solution that no new arc can raise to the next whole number.
    """
    network = master.network
    master.restrict(limits)
    while not flag[0]:
        solved, prices = master.solve(), None
        if solved:
            prices = price(network, master.source_prices(), limits, master.limit_prices())
            master.work += 3e-4 + 2e-9 * len(network.arcs)
            if prices is not None and enough(prices):
                prices = None
        yield Slice(master.take_work())
        if solved is None:
            continue
        if prices is None:
            return False
        if prices.estimate > master.value + EPSILON:
            profit = network.worth - prices.cost
            best = np.argsort(-profit, kind="stable")[:_NEW_STATES]
            in_use = network.ends(used_arcs(master)[0])[2]
            limited = [network.arcs[limit.target, 1] if limit.on_arc else limit.target for limit in limits]
            limited = [state for state in limited if state >= 0]
            states = np.concatenate([best[profit[best] > TOLERANCE], in_use, np.array(limited, np.int64)])
            if master.add(recipes(network, prices.via, states)):
                continue
        if master.shortfall < EPSILON:
            return True
        if not master.raise_penalty():
            return False
    return False
