"""The nodes still in play, grouped by set and kept in order of size.

Equal nodes share a group, so a scan costs the number of distinct sets, however many nodes there are.
The groups fill the end of `order`. Adding or dropping one moves a single group of each smaller size.
"""

from typing import Any, NamedTuple

import numpy as np

from gtopt.core.bits import copy, digest, equal, ints, places, size
from gtopt.jit.language import Places, Record, Rows, helper

_NONE = -1


class Cursor(Record):
    """The counters of a pool."""

    first: int
    """The place in `order` of the first group."""
    unused: int
    """The first of a chain of groups that are not in use."""
    work: int
    """The operations so far."""


class Pool(NamedTuple):
    """The nodes of a greedy pass, grouped by the set that they hold."""

    sets: Rows
    """What each node holds."""
    under: Places
    """For each node, the next in its group."""
    rows: Rows
    """For each group, its set; and in the next four, the set's size, its nodes, the first of them, and the
    next group in its chain."""
    size: Places
    nodes: Places
    top: Places
    chained: Places
    slots: Places
    """A hash table of chains of groups."""
    order: Places
    starts: Places
    """For each size, where its groups start and end in `order`."""
    ends: Places
    cursor: Cursor


def new_pool(nodes: int, classes: int, words: int) -> Pool:
    """Allocate an empty pool."""
    under, size, nodes_in, top, chained, order = places(6, nodes)
    sets, rows = ints(2, nodes, words)
    starts, ends = places(2, classes + 1)
    slots = places(1 << nodes.bit_length())
    return Pool(sets, under, rows, size, nodes_in, top, chained, slots, order, starts, ends, Cursor.new())


@helper
def empty(pool: Pool) -> None:
    """Remove every node from the pool."""
    for slot in range(len(pool.slots)):
        pool.slots[slot] = _NONE
    for group in range(len(pool.chained)):
        pool.chained[group] = group + 1
    pool.cursor.first = len(pool.order)
    pool.cursor.unused = 0


@helper
def add(pool: Pool, node: Any) -> None:
    """Put a node into the group of its set, making the group if it is new."""
    order, cursor, row = pool.order, pool.cursor, pool.sets[node]
    slot = digest(row) & (len(pool.slots) - 1)
    group = pool.slots[slot]
    while group != _NONE and not equal(pool.rows[group], row):
        group = pool.chained[group]
    if group == _NONE:
        group, level, hole = cursor.unused, size(row), cursor.first - 1
        cursor.unused, cursor.first = pool.chained[group], hole
        copy(pool.rows[group], row)
        pool.size[group], pool.nodes[group], pool.chained[group] = level, 0, pool.slots[slot]
        pool.slots[slot] = group
        moved = 0
        while hole + 1 < len(order) and pool.size[order[hole + 1]] < level:
            smaller = pool.size[order[hole + 1]]
            pool.starts[smaller] -= 1
            pool.ends[smaller] -= 1
            order[hole] = order[pool.ends[smaller]]
            hole = pool.ends[smaller]
            moved += 1
        if hole + 1 == len(order) or pool.size[order[hole + 1]] != level:
            pool.ends[level] = hole + 1
        pool.starts[level], order[hole] = hole, group
        cursor.work += moved
    pool.under[node], pool.top[group] = pool.top[group], node
    pool.nodes[group] += 1


@helper
def drop(pool: Pool, at: int) -> None:
    """Remove the group at a place in `order`. Groups after it keep their places."""
    order, cursor, group = pool.order, pool.cursor, pool.order[at]
    slot = digest(pool.rows[group]) & (len(pool.slots) - 1)
    if pool.slots[slot] == group:
        pool.slots[slot] = pool.chained[group]
    else:
        before = pool.slots[slot]
        while pool.chained[before] != group:
            before = pool.chained[before]
        pool.chained[before] = pool.chained[group]
    pool.chained[group], cursor.unused = cursor.unused, group

    level, first = pool.size[group], cursor.first
    while True:
        order[at] = order[pool.starts[level]]
        at = pool.starts[level]
        pool.starts[level] += 1
        if at == first:
            break
        level = pool.size[order[at - 1]]
        pool.ends[level] += 1
    cursor.first = first + 1


@helper
def take(pool: Pool, at: int) -> Any:
    """Take one node from the group at a place in `order`."""
    group = pool.order[at]
    node = pool.top[group]
    pool.top[group] = pool.under[node]
    pool.nodes[group] -= 1
    if pool.nodes[group] == 0:
        drop(pool, at)
    return np.int64(node)
