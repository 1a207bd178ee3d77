"""Randomized: in each phase all nodes pair at random, and the linked pairs exchange."""

import numpy as np

from gtopt.core.bits import below, ints, linked, shuffle
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Ints
from gtopt.methods.paper.run import Run, activate, going, keep_linked, usual_steps, words


@kernel
def _phases(run: Run, nodes: Ints, keys: Ints, row: Ints) -> int:
    """Only the nodes with a link are drawn. The others, and the empty seat when m is odd, are counted,
    so that each pairing has just the chance it has when all are drawn."""
    m = len(nodes)
    length, count, checked = 0, m, -1
    while going(run, length):
        if checked < length:
            count, checked = keep_linked(run.sets, nodes, count, keys, row), length
            if count == 0:
                break
        shuffle(run.rng, nodes, count)
        seats, k = m + m % 2, 0
        while k + 1 < count and length < len(run.steps):
            if below(run.rng, seats - 1) < count - k - 1:
                if linked(run.sets[nodes[k]], run.sets[nodes[k + 1]]):
                    length = activate(run, length, nodes[k], nodes[k + 1])
                k += 1
            k += 1
            seats -= 2
    return length


def schedule(run: Run) -> int:
    """Run the Randomized heuristic, and return the number of its exchanges."""
    m = len(run.sets)
    return _phases(run, np.arange(m), ints(m), ints(run.sets.shape[1]))


def table_bytes(m: int, n: int) -> int:
    """Return the memory that it needs for m nodes and n segments."""
    return 16 * m


def operations(m: int, n: int) -> int:
    """Estimate its work for m nodes and n segments."""
    return usual_steps(m, n) * (400 + 20 * words(n))
