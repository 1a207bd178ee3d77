"""A bound for lattices too large to price: follow some kinds exactly, and let the other nodes run wild.

A wild node is counted as complete, can give to anyone, and is remembered only by the exact kinds that
it contains. That is the flow model of a smaller instance, with one extra class to mark the wild.
"""

from collections import Counter
from collections.abc import Generator, Iterator
from functools import reduce
from operator import or_

import numpy as np

from gtopt.core.bits import Array, pack, to_bools
from gtopt.core.task import Engine, Options, Task
from gtopt.exact.flow import lattice
from gtopt.exact.flow.certificate import check_arcs, checked_bound
from gtopt.exact.flow.network import Network
from gtopt.masks import to_masks

_SIZES = (32, 256, 1024, 3000)
_MOST_KINDS = 3000  # and classes
_MOST_MISFITS = 40


def exact_kinds(masks: list[int], order: Array, most: int) -> list[int]:
    """Take kinds in this order, passing over those that would swell their unions past `most`."""
    unions, chosen, misfits = {0}, [], 0
    for k in order.tolist():
        grown = unions if masks[k] in unions else unions | {union | masks[k] for union in unions}
        if len(grown) <= most:
            unions = grown
            chosen.append(k)
        elif (misfits := misfits + 1) > _MOST_MISFITS:
            break
    return chosen


def relaxed_kinds(masks: list[int], counts: list[int], exact: list[int], classes: int) -> Counter[int]:
    """The smaller instance, with bit `classes` as the mark of the wild."""
    kinds = Counter({masks[k]: counts[k] for k in exact})
    for k in set(range(len(masks))).difference(exact):
        remembered = 1 << classes
        for e in exact:
            if not masks[e] & ~masks[k]:
                remembered |= masks[e]
        kinds[remembered] += counts[k]
    return kinds


def _relaxations(task: Task) -> Iterator[Counter[int]]:
    """Ever larger ones, around the most numerous kinds and around the smallest."""
    component = task.component
    masks, counts = to_masks(component.kinds), component.counts.tolist()
    tried = set()
    for most in _SIZES:
        for order in (np.argsort(-component.counts, kind="stable"), np.arange(len(masks))):
            if task.over:
                return
            exact = exact_kinds(masks, order, most)
            # Each node that lacks some of them can complete exact nodes, so a small minority loses nothing.
            union = reduce(or_, (masks[k] for k in exact), 0)
            helpers = sum(count for mask, count in zip(masks, counts) if union & ~mask)
            if frozenset(exact) not in tried and 4 * sum(counts[k] for k in exact) > helpers:
                tried.add(frozenset(exact))
                yield relaxed_kinds(masks, counts, exact, len(component.weights))


def _solve(task: Task, network: Network, rest: int) -> Generator[float, None, Array | None]:
    """Tighten the bound by this network's, plus `rest`. Returns where the LP leaves the nodes."""
    from gtopt.exact.flow.master import Master
    from gtopt.exact.flow.pricing import Prices
    from gtopt.exact.flow.relaxation import relax, used_arcs

    def tighten(prices: Prices) -> bool:
        if prices.estimate + rest < task.bound:
            task.tighten(checked_bound(network, prices.potential) + rest, "flow-relaxation")
        return False

    master = Master(network)
    if not (yield from relax(master, (), tighten, task.flag)):
        return None
    arcs, flow = used_arcs(master)
    a, b, made = (np.bincount(end, flow, len(network.worth)) for end in network.ends(arcs))
    return network.supply + 2 * made - a - b


def run(task: Task, options: Options) -> Engine:
    component = task.component
    if max(len(component.kinds), len(component.weights)) > _MOST_KINDS:
        return
    weights, classes = component.weights, len(component.weights)
    for kinds in _relaxations(task):
        rows, counts = pack(list(kinds), classes + 1), np.array(list(kinds.values()))
        small = lattice.build(rows, counts, np.append(weights, 0), options.memory, task.flag)
        if task.over:
            return
        if small is None or not check_arcs(small.rows, small.network, task.flag):
            continue
        yield 0.01 + 1e-8 * len(small.network.arcs)
        cells = to_bools(small.rows, classes + 1)
        holds = cells[:, :-1] | cells[:, -1:]
        final = yield from _solve(task, small.network.with_worth(holds @ weights), 0)
        if final is not None and task.counting is not None:
            # Losses add up over classes, so those where counting does better are left to it.
            counted = task.counting.missed > final @ (1 - holds) + 1e-6
            if counted.any() and not counted.all():
                rest = int(weights[counted] @ (len(component.nodes) - task.counting.missed[counted]))
                yield from _solve(task, small.network.with_worth(holds @ (weights * ~counted)), rest)
