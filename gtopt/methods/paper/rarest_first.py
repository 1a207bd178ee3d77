"""Rarest First: avoid completing the realised universe, then spread the rarest segments.

The rows are never written out. The links are sifted one column at a time, until only ties are left.
"""

from typing import Annotated, NamedTuple

import numpy as np

from gtopt.core.bits import below, clear, flip, has, ints, linked, size, sort_by, unite
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Ints, Steps, helper, popcount, raised
from gtopt.methods.paper.run import Run, activate, going, usual_steps, words

_NO_LINK, _COMPLETES, _OPEN = range(3)


class _Tables(NamedTuple):
    rank: Annotated[Array, np.int8, 2]
    """The first column of each pair's row."""
    pairs: Steps
    holders: Ints
    by_rarity: Ints
    union: Ints
    column: Ints


@helper
def _rank(a: Array, b: Array, realised: int, union: Array) -> int:
    if not linked(a, b):
        return _NO_LINK
    unite(union, a, b)
    return _COMPLETES if size(union) == realised else _OPEN


@helper
def _first_column(rank: Array, pairs: Array) -> int:
    top, count = _COMPLETES, 0
    for i in range(len(rank)):
        for j in range(i):
            if rank[i, j] > top:
                top, count = _OPEN, 0
            if rank[i, j] == top:
                pairs[count, 0], pairs[count, 1] = i, j
                count += 1
    return count


@helper
def _sift(sets: Array, pairs: Array, count: int, column: Array) -> int:
    """Keep the pairs that differ in the most segments of `column`."""
    top = kept = 0
    for k in range(count):
        i, j = pairs[k, 0], pairs[k, 1]
        spread = 0
        for w in range(len(column)):
            spread += popcount((sets[i, w] ^ sets[j, w]) & column[w])
        if spread > top:
            top, kept = spread, 0
        if spread == top:
            pairs[kept, 0], pairs[kept, 1] = i, j
            kept += 1
    return kept


@kernel
def _greedy(run: Run, tables: _Tables) -> int:
    sets = run.sets
    rank, pairs, holders, by_rarity, union, column = tables
    m, n = len(sets), len(holders)
    for i in range(m):
        unite(column, column, sets[i])
        for s in range(n):
            holders[s] += has(sets[i], s)
    realised = size(column)
    for i in range(m):
        if raised(run.flag):
            return 0
        for j in range(i):
            rank[i, j] = _rank(sets[i], sets[j], realised, union)

    length = 0
    while going(run, length):
        count = _first_column(rank, pairs)
        if count == 0:
            break
        sort_by(by_rarity, n, holders)
        k = 0
        while k < n and count > 1:
            if raised(run.flag):
                return length
            p = holders[by_rarity[k]]
            clear(column)
            while k < n and holders[by_rarity[k]] == p:
                flip(column, by_rarity[k])
                k += 1
            if 0 < p < m:
                count = _sift(sets, pairs, count, column)
        k = below(run.rng, count)
        a, b = pairs[k, 0], pairs[k, 1]
        for s in range(n):
            holders[s] += has(sets[a], s) ^ has(sets[b], s)
        length = activate(run, length, a, b)
        for i in range(m):
            value = _rank(sets[i], sets[a], realised, union)
            rank[max(i, a), min(i, a)] = rank[max(i, b), min(i, b)] = value
    return length


def schedule(run: Run) -> int:
    """Run Rarest First, and return the number of its exchanges."""
    m, width = run.sets.shape
    pairs = np.empty((m * (m - 1) // 2, 2), np.int32)
    n = 64 * width
    return _greedy(run, _Tables(np.zeros((m, m), np.int8), pairs, ints(n), np.arange(n), *ints(2, width)))


def table_bytes(m: int, n: int) -> int:
    """Return the memory that it needs for m nodes and n segments."""
    return 5 * m * m + 16 * n


def operations(m: int, n: int) -> int:
    """Estimate its work for m nodes and n segments."""
    return usual_steps(m, n) * (m * m * (2 + words(n)) + 20 * n)
