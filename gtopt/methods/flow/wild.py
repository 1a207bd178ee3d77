"""A bound for large lattices: follow some initial sets exactly, and count the other nodes as complete.

Such a *wild* node can give to anyone, and is remembered only by those of the exact sets that it
contains. That is the flow model of a smaller instance, with one extra class to mark the wild.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from math import inf
from operator import or_

import numpy as np

from gtopt.base.masks import to_masks
from gtopt.core.bits import pack, to_bools
from gtopt.core.task import NO_STEPS, Options, Slice, Slices, Task
from gtopt.jit.language import Array
from gtopt.methods.flow import lattice
from gtopt.methods.flow.argument import Model
from gtopt.methods.flow.potential import check_arcs

_SIZES = (32, 256, 1024, 3000)  # of the lattices that are tried in turn; larger ones are tighter and slower
_MOST_SETS = 3000  # distinct sets, and classes; with more, choosing the exact sets takes too long
_MOST_MISFITS = 40  # sets that may be passed over as too costly, before no further one is tried
_HOPE = 4  # segments; branching seldom lowers a bound by more


def exact_sets(masks: list[int], order: Array, most: int) -> list[int]:
    """Take distinct sets in this order, passing over those that would swell their unions past `most`."""
    unions, chosen, misfits = {0}, [], 0
    for k in order.tolist():
        grown = unions if masks[k] in unions else unions | {union | masks[k] for union in unions}
        if len(grown) <= most:
            unions = grown
            chosen.append(k)
        elif (misfits := misfits + 1) > _MOST_MISFITS:
            break
    return chosen


def relaxed_sets(masks: list[int], exact: list[int], classes: int) -> list[int]:
    """What each distinct set is in the smaller instance, with bit `classes` as the mark of the wild."""
    chosen = [masks[k] for k in exact]
    return [
        mask if k in exact else reduce(or_, [each for each in chosen if not each & ~mask], 1 << classes)
        for k, mask in enumerate(masks)
    ]


def _relaxations(task: Task) -> Iterator[list[int]]:
    """Ever larger ones, around the most numerous distinct sets and around the smallest."""
    component = task.component
    masks, counts = to_masks(component.distinct), component.counts.tolist()
    tried = set()
    for most in _SIZES:
        for order in (np.argsort(-component.counts, kind="stable"), np.arange(len(masks))):
            if task.over:
                return
            exact = exact_sets(masks, order, most)
            # Each node that lacks some of them can complete exact nodes, so a small minority loses nothing.
            union = reduce(or_, (masks[k] for k in exact), 0)
            helpers = sum(count for mask, count in zip(masks, counts) if union & ~mask)
            if frozenset(exact) not in tried and 4 * sum(counts[k] for k in exact) > helpers:
                tried.add(frozenset(exact))
                yield exact


def _model(task: Task, exact: list[int], memory: int) -> Model | None:
    component, classes = task.component, len(task.component.weights)
    relaxed = pack(relaxed_sets(to_masks(component.distinct), exact, classes), classes + 1)
    small = lattice.build(relaxed, component.counts, np.append(component.weights, 0), memory, task.flag)
    if small is None or not check_arcs(small.rows, small.network, task.flag):
        return None
    states, _ = lattice.trace(small.rows, small.slots, relaxed, NO_STEPS)
    return _valued(Model(small, states[component.distinct_of], exact), component.weights)


def _holdings(model: Model, classes: int) -> Array:
    cells = to_bools(model.lattice.rows, classes + 1)
    return cells[:, :-1] | cells[:, -1:]


def _valued(model: Model, weights: Array) -> Model:
    network = replace(model.lattice.network, worth=_holdings(model, len(weights)) @ weights)
    return model._replace(lattice=replace(model.lattice, network=network))


def _partly_counted(task: Task, model: Model, final: Array) -> Model | None:
    """Losses add up over classes, so those where counting does better than the LP are left to it."""
    if task.counting is None:
        return None
    weights, missed = task.component.weights, task.counting.missed
    counted = missed > final @ (1 - _holdings(model, len(weights))) + 1e-6
    if counted.all() or not counted.any():
        return None
    rest = int(weights[counted] @ (len(model.states) - missed[counted]))
    return _valued(model, weights * ~counted)._replace(counted=counted, rest=rest)


def run(task: Task, options: Options) -> Slices:
    """Bound a task by relaxations: solve the LP of each, and then branch on the tightest first."""
    if max(len(task.component.distinct), len(task.component.weights)) > _MOST_SETS:
        return
    trees, before, tightest = [], task.bound, inf
    for exact in _relaxations(task):
        model = _model(task, exact, options.memory // len(_SIZES))
        pays = task.bound < before and tightest < task.bound + _HOPE
        if options.shared and not pays and model and len(model.lattice.rows) > 4 * _SIZES[1]:
            return  # the small ones did not lower the bound, and the searches need the time
        yield Slice(0.01 + (1e-8 * len(model.lattice.network.arcs) if model else 0))
        while model is not None and not task.over:
            from gtopt.methods.flow.tree import Tree

            tree = Tree(task, options, model)
            if not (yield from tree.bound_root()):
                break
            trees.append(tree)
            tightest = min(tightest, tree.value)
            model = None if model.counted is not None else _partly_counted(task, model, tree.master.ends())
    for tree in sorted(trees, key=lambda tree: (round(tree.value, 3), len(tree.network.arcs))):
        if tree.value >= task.bound + _HOPE:
            continue
        for done in tree.search():
            yield Slice(done.seconds, stalled=task.gap > _HOPE)
