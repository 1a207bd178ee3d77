"""Greedy-Links: take the link that leaves the most links.

After i and j exchange, the links number L - degree(i) - degree(j) + 1 + 2·reach(i, j), where reach counts
the nodes linked with their union. An exchange changes two nodes, so each reach is mended in O(1).
"""

import numpy as np

from gtopt.core.bits import below, copy, ints, linked, unite
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Grid, Ints, helper, raised
from gtopt.methods.paper.run import Run, activate, going, usual_steps, words

_NO_LINK = -1


@helper
def _reach(sets: Array, i: int, j: int, union: Array) -> int:
    if not linked(sets[i], sets[j]):
        return _NO_LINK
    unite(union, sets[i], sets[j])
    count = 0
    for k in range(len(sets)):
        count += linked(union, sets[k])
    return count


@helper
def _store(reach: Array, degree: Array, i: int, j: int, value: int) -> None:
    low, high = min(i, j), max(i, j)
    change = int(value != _NO_LINK) - int(reach[low, high] != _NO_LINK)
    degree[i] += change
    degree[j] += change
    reach[low, high] = value


@helper
def _best_link(reach: Array, degree: Array, rng: Array) -> tuple[int, int]:
    a, b, best, ties = -1, -1, -(1 << 62), 0
    for i in range(len(reach)):
        if degree[i] == 0:
            continue
        for j in range(i + 1, len(reach)):
            score = 2 * reach[i, j] - degree[i] - degree[j]
            if reach[i, j] != _NO_LINK and score >= best:
                ties = ties + 1 if score == best else 1
                best = score
                if below(rng, ties) == 0:
                    a, b = i, j
    return a, b


@kernel
def _greedy(run: Run, reach: Grid, degree: Ints, union: Ints, old_a: Ints, old_b: Ints) -> int:
    sets, m = run.sets, len(run.sets)
    for i in range(m):
        for j in range(i + 1, m):
            if raised(run.flag):
                return 0
            reach[i, j] = _NO_LINK
            _store(reach, degree, i, j, _reach(sets, i, j, union))

    length = 0
    while going(run, length):
        a, b = _best_link(reach, degree, run.rng)
        if a < 0:
            break
        copy(old_a, sets[a])
        copy(old_b, sets[b])
        length = activate(run, length, a, b)
        _store(reach, degree, a, b, _NO_LINK)
        for i in range(m):
            if i == a or i == b or raised(run.flag):  # noqa: SIM109
                continue
            value = _reach(sets, i, a, union)
            _store(reach, degree, i, a, value)
            _store(reach, degree, i, b, value)
            for j in range(i + 1, m):
                if reach[i, j] != _NO_LINK and j != a and j != b:
                    unite(union, sets[i], sets[j])
                    lost = int(linked(union, old_a)) + int(linked(union, old_b))
                    reach[i, j] += 2 * int(linked(union, sets[a])) - lost
    return length


def schedule(run: Run) -> int:
    """Run Greedy-Links, and return the number of its exchanges."""
    m, width = run.sets.shape
    return _greedy(run, np.empty((m, m), np.int32), ints(m), *ints(3, width))


def table_bytes(m: int, n: int) -> int:
    """Return the memory that it needs for m nodes and n segments."""
    return 4 * m * m


def operations(m: int, n: int) -> int:
    """Estimate its work for m nodes and n segments."""
    return 4 * usual_steps(m, n) * m * m * (2 + words(n))
