"""Greedy-Incremental: take the link that adds most to the objective.

Each node keeps its best gain and how many partners give it. An exchange changes two columns of the
table, and a row is scanned again only when it has lost all its best partners.
"""

import numpy as np

from gtopt.core.bits import below, ints
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Ints, Rows, helper, popcount, raised
from gtopt.methods.paper.run import Run, activate, going, usual_steps, words


@helper
def _gain(a: Array, b: Array, planes: Array) -> int:
    gives = takes = 0
    for digit in range(len(planes)):
        for w in range(len(a)):
            gives += popcount(a[w] & ~b[w] & planes[digit, w]) << digit
            takes += popcount(b[w] & ~a[w] & planes[digit, w]) << digit
    return gives + takes if gives and takes else 0


@helper
def _count(best: Array, ties: Array, i: int, gain: int) -> None:
    if gain > best[i]:
        best[i], ties[i] = gain, 0
    ties[i] += gain == best[i]


@helper
def _rescan(gains: Array, best: Array, ties: Array, i: int) -> None:
    best[i] = ties[i] = 0
    for j in range(len(gains)):
        _count(best, ties, i, gains[i, j])


@helper
def _best_link(gains: Array, best: Array, ties: Array, rng: Array) -> tuple[int, int]:
    """Every best link is counted once from each end, so the draw is uniform."""
    a, top, total = -1, 1, 0
    for i in range(len(gains)):
        if best[i] >= top:
            total = total + ties[i] if best[i] == top else ties[i]
            top = best[i]
            if below(rng, total) < ties[i]:
                a = i
    if a >= 0:
        skip = below(rng, ties[a])
        for b in range(len(gains)):
            skip -= gains[a, b] == top
            if skip < 0:
                return a, b
    return -1, -1


@kernel
def _greedy(run: Run, gains: Rows, best: Ints, ties: Ints) -> int:
    sets = run.sets
    m = len(sets)
    for i in range(m):
        if raised(run.flag):
            return 0
        for j in range(m):
            gains[i, j] = _gain(sets[i], sets[j], run.planes)
        _rescan(gains, best, ties, i)

    length = 0
    while going(run, length):
        a, b = _best_link(gains, best, ties, run.rng)
        if a < 0:
            break
        length = activate(run, length, a, b)
        for i in range(m):
            gain = _gain(sets[i], sets[a], run.planes)
            for changed in (a, b):
                ties[i] -= gains[i, changed] == best[i]
                gains[i, changed] = gains[changed, i] = gain
                _count(best, ties, i, gain)
        ties[a] = ties[b] = 0
        for i in range(m):
            if ties[i] == 0:
                _rescan(gains, best, ties, i)
    return length


def schedule(run: Run) -> int:
    """Run Greedy-Incremental, and return the number of its exchanges."""
    m = len(run.sets)
    return _greedy(run, np.empty((m, m), np.int64), ints(m), ints(m))


def table_bytes(m: int, n: int) -> int:
    """Return the memory that it needs for m nodes and n segments."""
    return 8 * m * m


def operations(m: int, n: int) -> int:
    """Estimate its work for m nodes and n segments."""
    return usual_steps(m, n) * m * (20 + 2 * words(n) + m // 8)
