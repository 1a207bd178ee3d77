"""What the five heuristics share."""

from typing import NamedTuple

from gtopt.core.bits import clear, copy, exchange, inside, size, sort_by, unite
from gtopt.jit.language import Array, Flag, Ints, Rows, Steps, helper, raised


class Run(NamedTuple):
    """The arrays that one run of a heuristic works on."""

    sets: Rows
    planes: Rows
    """The sizes, as `planes_of` gives them."""
    steps: Steps
    rng: Ints
    flag: Flag


@helper
def going(run: Run, length: int) -> bool:
    """Whether there is room for another step, and no stop has been asked for."""
    return length < len(run.steps) and not raised(run.flag)


@helper
def activate(run: Run, length: int, i: int, j: int) -> int:
    """Exchange, record the step, and return the new length."""
    exchange(run.sets[i], run.sets[j])
    run.steps[length, 0], run.steps[length, 1] = i, j
    return length + 1


@helper
def keep_linked(sets: Array, nodes: Array, count: int, keys: Array, row: Array) -> int:
    """Cut nodes[:count] down to those that have a link, and return how many. The rest never get one.

    In order of size, a node has no link when it contains all before it and is a subset of all after it.
    """
    for k in range(count):
        keys[nodes[k]] = size(sets[nodes[k]])
    sort_by(nodes, count, keys)
    clear(row)
    for k in range(count):
        keys[nodes[k]] = not inside(row, sets[nodes[k]])
        unite(row, row, sets[nodes[k]])
    if count:
        copy(row, sets[nodes[count - 1]])
    for k in range(count - 1, -1, -1):
        keys[nodes[k]] |= not inside(sets[nodes[k]], row)
        for w in range(len(row)):
            row[w] &= sets[nodes[k], w]
    kept = 0
    for k in range(count):
        if keys[nodes[k]]:
            nodes[kept] = nodes[k]
            kept += 1
    return kept


def words(n: int) -> int:
    """Return about how many 64-bit words a set of n segments takes."""
    return n // 64 + 1


def usual_steps(m: int, n: int) -> int:
    """Estimate the length of a heuristic's schedule."""
    return m * min(m, n).bit_length()
