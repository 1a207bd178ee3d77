"""One smallest-first pass: a smallest node that has a link exchanges with its best partner, to the end."""

from typing import NamedTuple

import numpy as np

from gtopt.core.bits import Array, below, copy, exchange, linked, only_in, raised, weigh
from gtopt.core.jit import helper, kernel
from gtopt.search.pool import COUNT, FIRST, SIZE, WORK, Pool, add, clear, drop, take

WIDTH, THRIFT, NOISE, CROWD = range(4)
"""The settings of a pass: how many linked sets to compare; the price of each class that the partner
gains; the range of a random term; and the price of a partner, divided by the nodes that hold its set."""
UNIT = 16  # thrift, noise and crowd are in sixteenths of a class
CHEAPEST = (1, 0, 0, 0)
_LAST_RESORT = 1 << 50


class Problem(NamedTuple):
    sets: Array
    weights: Array
    flag: Array


@helper
def smallest(pool: Pool, rng: Array, classes: int) -> int:
    """The place of a smallest set, leaning to crowded ones, since equal nodes cannot help each other."""
    start = pool.marks[FIRST]
    level = pool.groups[pool.order[start], SIZE]
    count = pool.spans[level, 1] - start
    # One class short of complete, serving the largest group first is exactly right.
    last = level == classes - 1
    best = start + below(rng, count)
    for k in range(count if last else min(count - 1, 2)):
        at = start + (k if last else below(rng, count))
        if pool.groups[pool.order[at], COUNT] > pool.groups[pool.order[best], COUNT]:
            best = at
    return best


@helper
def partner(pool: Pool, own: int, settings: Array, rng: Array, classes: int, hurry: bool) -> int:
    """The place of the best partner for group `own`, or -1 if it has no link."""
    groups, order, rows = pool.groups, pool.order, pool.rows
    row = rows[own]
    width = 1 if hurry else settings[WIDTH]
    thrift, noise, crowd = settings[THRIFT], settings[NOISE], settings[CROWD]
    best, best_score = -1, 2 * _LAST_RESORT
    left = 4 * width
    start = pool.marks[FIRST]
    while start < len(order):
        level = groups[order[start], SIZE]
        if UNIT * (level + 1) + thrift >= best_score:
            break
        end = pool.spans[level, 1]
        at = start + below(rng, end - start)
        for seen in range(end - start):
            at = at + 1 if at + 1 < end else start
            # No set is smaller than ours, so it is linked as soon as we have something to give.
            gives = only_in(row, rows[order[at]])
            if gives == 0:
                continue
            score = UNIT * (level + gives) + thrift * gives
            if level + gives == classes:
                score += _LAST_RESORT
                left -= 1
            else:
                left -= 4
            if score < best_score:
                score += crowd // groups[order[at], COUNT] + (below(rng, noise) if noise else 0)
                if score < best_score:
                    best, best_score = at, score
            if left <= 0 or best_score == UNIT * (level + 1) + thrift:
                pool.marks[WORK] += seen * len(row)
                return best
        pool.marks[WORK] += (end - start) * len(row) + 4
        start = end
    return best


@helper
def meet(pool: Pool, at: int, other: int, step: Array) -> None:
    """Take a node from each of two groups, note them in `step`, and let them exchange."""
    for side in range(2):  # the earlier place goes first, since dropping a group moves those before it
        step[side] = take(pool, max(at, other) if side else min(at, other))
    exchange(pool.sets[step[0]], pool.sets[step[1]])


@kernel
def descend(
    problem: Problem, pool: Pool, settings: Array, steps: Array, keep: int, rng: Array
) -> tuple[int, int]:
    """Replay those of steps[:keep] that are legal, then go on to a maximal schedule, in place.

    Returns its length and value. A raised flag only narrows the search, so the schedule is still
    maximal. The length is -1 if `steps` is too short.
    """
    sets = pool.sets
    classes = len(problem.weights)
    for node in range(len(sets)):
        copy(sets[node], problem.sets[node])
    length = 0
    for k in range(keep):
        i, j = steps[k, 0], steps[k, 1]
        if linked(sets[i], sets[j]):
            exchange(sets[i], sets[j])
            steps[length, 0], steps[length, 1] = i, j
            length += 1
    clear(pool)
    for node in range(len(sets)):
        add(pool, node)
    kept = length

    value = 0
    while pool.marks[FIRST] < len(pool.order):
        at = smallest(pool, rng, classes)
        own = pool.order[at]
        other = partner(pool, own, settings, rng, classes, raised(problem.flag))
        if other < 0:
            value += pool.groups[own, COUNT] * weigh(pool.rows[own], problem.weights)
            drop(pool, at)
            continue
        if length == len(steps):
            return -1, 0
        meet(pool, at, other, steps[length])
        for side in range(2):
            add(pool, steps[length, side])
        length += 1
    pool.marks[WORK] += (keep + 8 * len(sets) + 24 * (length - kept)) * (sets.shape[1] + 1)
    return length, value


def one_pass(
    problem: Problem, pool: Pool, prefix: Array, settings: tuple[int, ...], rng: Array, room: int
) -> tuple[Array, int]:
    """`descend`, with a buffer that grows from `room` steps until the schedule fits."""
    while True:
        steps = np.empty((max(room, len(prefix)), 2), np.int32)
        steps[: len(prefix)] = prefix
        length, value = descend(problem, pool, np.array(settings), steps, len(prefix), rng)
        if length >= 0:
            return steps[:length], int(value)
        room *= 4
