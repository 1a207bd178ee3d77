"""The counting bounds: parity, doubling, and both together. docs/bounds.md has the proofs."""

from typing import NamedTuple

import numpy as np

from gtopt.core.bits import Array, copy, equal, fill, flip, has, inside, ints, only_in, unite
from gtopt.core.jit import helper, kernel
from gtopt.core.reduce import Component

_EFFORT = 150_000_000  # word operations; the sets T not reached by then are left out, which is sound
_ALL, _CUT, _GOAL = range(3)
SCRATCH_ROWS = 3
_FAMILIES = 4


class CountingBound(NamedTuple):
    value: int
    proof: str
    missed: Array
    """For each class, how many nodes must end without it."""
    witness: Array
    """For each class that is missed, the number of the cut that shows it."""
    given: Array
    """The cuts that were tried beside the usual ones."""

    def cuts(self, kinds: Array) -> list[Array]:
        """Those that the bound rests on."""
        return [self.cut(kinds, number) for number in np.unique(self.witness[self.missed > 0]).tolist()]

    def cut(self, kinds: Array, number: int) -> Array:
        k, family = divmod(number, _FAMILIES)
        if family == 0:
            return np.bitwise_or.reduce(kinds[(kinds[:, k >> 6] >> (k & 63)) & 1 == 0])
        if family == 1:
            return np.bitwise_or.reduce(kinds[: k + 1])
        return (kinds if family == 2 else self.given)[-1 - k]


@helper
def _try_cut(
    kinds: Array, counts: Array, nodes: int, cut: Array, missed: Array, witness: Array, number: int
) -> int:
    """Charge the nodes stuck inside `cut` to every class outside it. Returns the work done."""
    stuck = nodes
    for k in range(len(kinds) - 1, -1, -1):
        if not inside(kinds[k], cut):
            stuck -= counts[k] << min(only_in(cut, kinds[k]), 31)
            if stuck <= 0:
                return (len(kinds) - k) * len(cut)
    for c in range(len(missed)):
        if not has(cut, c) and stuck > missed[c]:
            missed[c] = stuck
            if len(witness):
                witness[c] = number
    return len(kinds) * len(cut) + len(missed)


@helper
def _union_without(kinds: Array, c: int, scratch: Array) -> int:
    """Put the union of the sets that lack class c into the cut. Returns the work done, or 0 if none do."""
    cut, goal = scratch[_CUT], scratch[_GOAL]
    fill(cut, 0)
    copy(goal, scratch[_ALL])
    flip(goal, c)
    work = 0
    for k in range(len(kinds) - 1, -1, -1):
        if not has(kinds[k], c):
            unite(cut, cut, kinds[k])
            work = (len(kinds) - k) * len(cut)
            if equal(cut, goal):
                break
    return work


@kernel
def counting_loss(
    kinds: Array, counts: Array, weights: Array, given: Array, missed: Array, witness: Array, scratch: Array
) -> tuple[int, int]:
    """What one component must lose by doubling, and what parity adds. Fills `missed`, and any `witness`.

    The rows are in order of size. Classes that none of them hold are ignored.
    """
    everything, cut = scratch[_ALL], scratch[_CUT]
    fill(everything, 0)
    fill(missed, 0)
    nodes = 0
    for k in range(len(kinds)):
        unite(everything, everything, kinds[k])
        nodes += counts[k]

    # The families of cuts: unions without a class, unions of the smallest sets, single sets, those given.
    for family in range(_FAMILIES):
        work = 0
        fill(cut, 0)
        for k in range(len(weights) if family == 0 else len(kinds) if family < 3 else len(given)):
            if family == 0:
                if not has(everything, k):
                    continue
                work += _union_without(kinds, k, scratch)
            elif family == 1:
                if inside(kinds[k], cut):
                    continue
                unite(cut, cut, kinds[k])
            else:
                copy(cut, kinds[len(kinds) - 1 - k] if family == 2 else given[len(given) - 1 - k])
            work += 8 * len(cut) + _try_cut(
                kinds, counts, nodes, cut, missed, witness, _FAMILIES * k + family
            )
            if work > (_EFFORT if family in (0, 3) else _EFFORT // 50):
                break

    loss = incomplete = 0
    for c in range(len(weights)):
        missed[c] *= has(everything, c)
        loss += weights[c] * missed[c]
        incomplete = max(incomplete, missed[c])
    if (nodes - incomplete) % 2 == 0:
        return loss, 0

    # One more node is incomplete, and all the incomplete ones lie inside the union without some class.
    incomplete += 1
    extra = 1 << 62
    work = 0
    for c in range(len(weights)):
        cost = weights[c] * (incomplete - missed[c])
        if not has(everything, c) or cost >= extra:
            continue
        if work < _EFFORT:
            done = _union_without(kinds, c, scratch)
            if done == 0:
                continue
            work += done + len(weights)
            cost = 0
            for e in range(len(weights)):
                if has(everything, e) and not has(cut, e):
                    cost += weights[e] * (incomplete - missed[e])
        extra = min(extra, cost)
    return loss, extra


def counting_bound(component: Component, given: Array | None = None) -> CountingBound:
    given = component.kinds[:0] if given is None else given
    missed, witness = ints(2, len(component.weights))
    scratch = ints(SCRATCH_ROWS, component.kinds.shape[1])
    doubling, parity = counting_loss(
        component.kinds, component.counts, component.weights, given, missed, witness, scratch
    )
    proof = "parity" if not doubling else "doubling+parity" if parity else "doubling"
    return CountingBound(component.ceiling - doubling - parity, proof, missed, witness, given)
