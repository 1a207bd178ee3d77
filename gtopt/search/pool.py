"""The nodes still in play, grouped by set and kept in order of size.

Equal nodes share a group, so a scan costs the number of distinct sets, however many nodes there are.
The groups fill the end of `order`. Adding or dropping one moves a single group of each smaller size.
"""

from typing import NamedTuple

import numpy as np

from gtopt.core.bits import Array, copy, digest, equal, fill, ints, size
from gtopt.core.jit import helper

SIZE, COUNT, TOP, NEXT = range(4)  # a group: its size, its nodes, the first of them, the next in its slot
FIRST, FREE, WORK = range(3)  # marks: the start of `order`, the first unused group, operations so far


class Pool(NamedTuple):
    sets: Array
    rows: Array
    groups: Array
    under: Array
    """The next node in the same group."""
    slots: Array
    order: Array
    spans: Array
    """Where the groups of each size start and end in `order`."""
    marks: Array


def new_pool(nodes: int, classes: int, words: int) -> Pool:
    return Pool(
        sets=ints(nodes, words),
        rows=ints(nodes, words),
        groups=np.zeros((nodes, 4), np.int32),
        under=np.zeros(nodes, np.int32),
        slots=np.zeros(1 << nodes.bit_length(), np.int32),
        order=np.zeros(nodes, np.int32),
        spans=ints(classes + 1, 2),
        marks=ints(3),
    )


@helper
def clear(pool: Pool) -> None:
    fill(pool.slots, -1)
    for g in range(len(pool.groups)):
        pool.groups[g, NEXT] = g + 1
    pool.marks[FIRST] = len(pool.order)
    pool.marks[FREE] = 0


@helper
def add(pool: Pool, node: int) -> None:
    """Put a node into the group of its set, making the group if it is new."""
    groups, order, spans = pool.groups, pool.order, pool.spans
    row = pool.sets[node]
    slot = digest(row) & (len(pool.slots) - 1)
    g = pool.slots[slot]
    while g >= 0 and not equal(pool.rows[g], row):
        g = groups[g, NEXT]
    if g < 0:
        g = pool.marks[FREE]
        pool.marks[FREE] = groups[g, NEXT]
        copy(pool.rows[g], row)
        level = size(row)
        groups[g, SIZE], groups[g, COUNT], groups[g, NEXT] = level, 0, pool.slots[slot]
        pool.slots[slot] = g
        pool.marks[FIRST] -= 1
        hole = pool.marks[FIRST]
        while hole + 1 < len(order) and groups[order[hole + 1], SIZE] < level:
            span = spans[groups[order[hole + 1], SIZE]]
            span[0] -= 1
            span[1] -= 1
            order[hole] = order[span[1]]
            hole = span[1]
            pool.marks[WORK] += 1
        if hole + 1 == len(order) or groups[order[hole + 1], SIZE] != level:
            spans[level, 1] = hole + 1
        spans[level, 0] = hole
        order[hole] = g
    pool.under[node] = groups[g, TOP]
    groups[g, TOP] = node
    groups[g, COUNT] += 1


@helper
def drop(pool: Pool, at: int) -> None:
    """Remove the group at a place in `order`. Groups after it keep their places."""
    groups, order, spans = pool.groups, pool.order, pool.spans
    g = order[at]
    slot = digest(pool.rows[g]) & (len(pool.slots) - 1)
    if pool.slots[slot] == g:
        pool.slots[slot] = groups[g, NEXT]
    else:
        before = pool.slots[slot]
        while groups[before, NEXT] != g:
            before = groups[before, NEXT]
        groups[before, NEXT] = groups[g, NEXT]
    groups[g, NEXT] = pool.marks[FREE]
    pool.marks[FREE] = g

    span = spans[groups[g, SIZE]]
    while True:
        order[at] = order[span[0]]
        at = span[0]
        span[0] += 1
        if at == pool.marks[FIRST]:
            break
        span = spans[groups[order[at - 1], SIZE]]
        span[1] += 1
    pool.marks[FIRST] += 1


@helper
def take(pool: Pool, at: int) -> int:
    """Take one node from the group at a place in `order`."""
    group = pool.groups[pool.order[at]]
    node = group[TOP]
    group[TOP] = pool.under[node]
    group[COUNT] -= 1
    if group[COUNT] == 0:
        drop(pool, at)
    return node
