"""The counting bounds: parity, doubling, and both together. docs/bounds.md has the proofs."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gtopt.core.bits import clear, copy, equal, flip, has, inside, ints, only_in, to_bools, unite
from gtopt.core.reduce import Component
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Ints, Rows, helper

_EFFORT = 150_000_000  # word operations; the cuts not reached by then are left out, which is sound
_LITTLE_EFFORT = _EFFORT // 50  # for the families of cuts that seldom give the bound
# Where a cut comes from. Its number is FAMILIES times its place in its family, plus one of these.
_WITHOUT_CLASS, _SMALLEST_SETS, _ONE_SET, _GIVEN, _FAMILIES = range(5)


class CountingBound(NamedTuple):
    """An upper bound from counting the nodes that must miss each class."""

    value: int
    doubling: int
    """The loss that doubling shows."""
    parity: int
    """The loss that parity adds."""
    missed: Array
    """For each class, how many nodes must end without it."""
    witness: Array
    """For each class that is missed, the number of the cut that shows it."""
    given: Array
    """The cuts that were tried in place of the usual ones."""
    narrow: Mapping[bytes, int]
    """For the bytes of some cuts, how many nodes are stuck in them by the true heights."""

    @property
    def proof(self) -> str:
        """The name that a result shows."""
        return "+".join(["doubling"] * bool(self.doubling) + ["parity"] * bool(self.parity)) or "trivial"

    def cuts(self, distinct: Array) -> list[Array]:
        """Return the cuts that the bound rests on."""
        return [self.cut(distinct, number) for number in np.unique(self.witness[self.missed > 0]).tolist()]

    def cut(self, distinct: Array, number: int) -> Array:
        """Return the cut that has this number."""
        k, family = divmod(number, _FAMILIES)
        if family == _WITHOUT_CLASS:
            return np.bitwise_or.reduce(distinct[(distinct[:, k >> 6] >> (k & 63)) & 1 == 0])
        if family == _SMALLEST_SETS:
            return np.bitwise_or.reduce(distinct[: k + 1])
        return (distinct if family == _ONE_SET else self.given)[-1 - k]


class Tally(NamedTuple):
    """What the counting fills in, and three rows for it to work in."""

    missed: Ints
    witness: Ints
    everything: Ints
    cut: Ints
    all_but_one: Ints


def new_tally(classes: int, words: int) -> Tally:
    """Allocate the working arrays for the counting bounds."""
    return Tally(ints(classes), ints(classes), ints(words), ints(words), ints(words))


@helper
def _try_cut(distinct: Array, counts: Array, nodes: int, classes: int, tally: Tally, number: int) -> int:
    """Charge the nodes stuck inside the cut to every class outside it. Returns the work done."""
    cut, stuck = tally.cut, nodes
    for k in range(len(distinct) - 1, -1, -1):
        if not inside(distinct[k], cut):
            stuck -= counts[k] << min(only_in(cut, distinct[k]), 31)
            if stuck <= 0:
                return (len(distinct) - k) * len(cut)
    for c in range(classes):
        if not has(cut, c) and stuck > tally.missed[c]:
            tally.missed[c], tally.witness[c] = stuck, number
    return len(distinct) * len(cut) + classes


@helper
def _union_without(distinct: Array, c: int, tally: Tally) -> int:
    """Make the cut the union of the sets that lack class c. Returns the work done, or 0 if none do."""
    cut = tally.cut
    clear(cut)
    copy(tally.all_but_one, tally.everything)
    flip(tally.all_but_one, c)
    work = 0
    for k in range(len(distinct) - 1, -1, -1):
        if not has(distinct[k], c):
            unite(cut, cut, distinct[k])
            work = (len(distinct) - k) * len(cut)
            if equal(cut, tally.all_but_one):
                break
    return work


@helper
def _try_family(
    distinct: Array, counts: Array, nodes: int, classes: int, given: Array, tally: Tally, family: int
) -> None:
    cut, work = tally.cut, 0
    rows = given if family == _GIVEN else distinct
    effort = _EFFORT if family in (_WITHOUT_CLASS, _GIVEN) else _LITTLE_EFFORT
    clear(cut)
    for k in range(classes if family == _WITHOUT_CLASS else len(rows)):
        if family == _WITHOUT_CLASS:
            if not has(tally.everything, k):
                continue
            work += _union_without(distinct, k, tally)
        elif family == _SMALLEST_SETS:
            if inside(distinct[k], cut):
                continue
            unite(cut, cut, distinct[k])
        else:
            copy(cut, rows[len(rows) - 1 - k])
        work += 8 * len(cut) + _try_cut(distinct, counts, nodes, classes, tally, _FAMILIES * k + family)
        if work > effort:
            return


@helper
def _parity_loss(distinct: Array, weights: Array, incomplete: int, tally: Tally) -> int:
    """What it adds that so many nodes are incomplete.

    They all are subsets of the union without some class.
    """
    least, work = 1 << 62, 0
    for c in range(len(weights)):
        cost = weights[c] * (incomplete - tally.missed[c])
        if not has(tally.everything, c) or cost >= least:
            continue
        if work < _EFFORT:
            done = _union_without(distinct, c, tally)
            if done == 0:
                continue
            work += done + len(weights)
            cost = 0
            for other in range(len(weights)):
                if has(tally.everything, other) and not has(tally.cut, other):
                    cost += weights[other] * (incomplete - tally.missed[other])
        least = min(least, cost)
    return least


@helper
def count_losses(
    distinct: Array, counts: Array, weights: Array, given: Array, tally: Tally
) -> tuple[int, int]:
    """What one component must lose by doubling, and what parity adds.

    The rows are in order of size. Classes that none of them hold are ignored. If cuts are given, no others
    are tried. What the tally already counts as missed stays so.
    """
    clear(tally.everything)
    nodes = loss = incomplete = 0
    for k in range(len(distinct)):
        unite(tally.everything, tally.everything, distinct[k])
        nodes += counts[k]
    for family in range(_GIVEN if len(given) else 0, _FAMILIES):
        _try_family(distinct, counts, nodes, len(weights), given, tally, family)
    for c in range(len(weights)):
        if not has(tally.everything, c):
            tally.missed[c] = 0
        loss += weights[c] * tally.missed[c]
        incomplete = max(incomplete, tally.missed[c])
    if (nodes - incomplete) % 2 == 0:
        return loss, 0
    return loss, _parity_loss(distinct, weights, incomplete + 1, tally)


@kernel
def counting_loss(distinct: Rows, counts: Ints, weights: Ints, given: Rows, tally: Tally) -> tuple[int, int]:
    """Run `count_losses` as a kernel."""
    return count_losses(distinct, counts, weights, given, tally)


def counting_bound(
    component: Component, given: Array | None = None, narrow: Mapping[bytes, int] | None = None
) -> CountingBound:
    """Return the best counting bound for a component."""
    given = component.distinct[:0] if given is None else given
    narrow = narrow or {}
    tally = new_tally(len(component.weights), component.distinct.shape[1])
    for place, cut in enumerate(given[::-1] if narrow else ()):
        stuck = narrow.get(cut.tobytes(), 0) * (to_bools(cut[None], len(tally.missed))[0] == 0)
        tally.witness[stuck > tally.missed] = _FAMILIES * place + _GIVEN
        np.maximum(tally.missed, stuck, out=tally.missed)
    doubling = parity = 0
    if component.timing.mutual:  # both arguments need the criterion
        doubling, parity = counting_loss(
            component.distinct, component.counts, component.weights, given, tally
        )
    value = component.ceiling - doubling - parity
    return CountingBound(value, doubling, parity, tally.missed, tally.witness, given, narrow)
