"""Polygon: choose a ring, exchange between neighbours as it rotates, and choose again."""

import numpy as np

from gtopt.core.bits import below, clear, inside, ints, linked, shuffle, sort_by
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Ints, helper, popcount, raised
from gtopt.methods.paper.run import Run, activate, going, keep_linked, words


@helper
def _choose_ring(run: Run, nodes: Array, count: int, ring: Array, once: Array, twice: Array) -> int:
    """Algorithm 3b over the nodes in their order; then a random ring, the fewest unique segments last."""
    sets = run.sets
    clear(once)
    clear(twice)
    size = 0
    for k in range(count):
        if raised(run.flag):
            return 0
        row = sets[nodes[k]]
        if inside(row, once):
            continue
        admitted = True
        for place in range(size):
            if inside(sets[ring[place]], row):
                admitted = False
                break
        if admitted:
            ring[size] = nodes[k]
            size += 1
            for w in range(len(row)):
                twice[w] |= once[w] & row[w]
                once[w] |= row[w]

    shuffle(run.rng, ring, size)
    last, fewest, ties = 0, 1 << 62, 0
    for place in range(size):
        unique = 0
        for w in range(len(once)):
            unique += popcount(sets[ring[place], w] & ~twice[w])
        if unique < fewest:
            fewest, ties = unique, 0
        if unique == fewest:
            ties += 1
            if below(run.rng, ties) == 0:
                last = place
    for place in range(last, size - 1):
        ring[place], ring[place + 1] = ring[place + 1], ring[place]
    return size


@kernel
def _rings(run: Run, nodes: Ints, keys: Ints, ring: Ints, once: Ints, twice: Ints) -> int:
    length, count = 0, len(nodes)
    while going(run, length):
        count = keep_linked(run.sets, nodes, count, keys, once)
        if count == 0:
            break
        clear(keys)
        sort_by(nodes, count, keys)
        size = _choose_ring(run, nodes, count, ring, once, twice)
        for turn in range((size - 1) // 2 + 1):
            for place in range(turn, turn + size - 1, 2):
                i, j = ring[place % size], ring[(place + 1) % size]
                if not going(run, length):
                    return length
                if linked(run.sets[i], run.sets[j]):
                    length = activate(run, length, i, j)
    return length


def schedule(run: Run) -> int:
    """Run the Polygon heuristic, and return the number of its exchanges."""
    m = len(run.sets)
    return _rings(run, np.arange(m), ints(m), ints(m), *ints(2, run.sets.shape[1]))


def table_bytes(m: int, n: int) -> int:
    """Return the memory that it needs for m nodes and n segments."""
    return 24 * m


def operations(m: int, n: int) -> int:
    """Estimate its work for m nodes and n segments."""
    return m * m * (100 + 10 * words(n))
