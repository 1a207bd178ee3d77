"""One smallest-first pass: a smallest node that has a link exchanges with its best partner, to the end."""

from typing import NamedTuple

import numpy as np

from gtopt.core.bits import below, copy, exchange, linked, only_in, weigh
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Rows, Steps, helper, raised
from gtopt.passes.plain.pool import Pool, add, drop, empty, take

UNIT = 16  # a class, in the units of a score
LAST_RESORT = 1 << 50  # added to the score of a partner with which a node would complete
_RIVALS = 2  # how many other smallest sets are looked at for a more crowded one
# Limits the search for a partner among those that would complete a node: so many of them use up one unit of
# the style's width. If it is larger, a pass looks longer for a partner that keeps both nodes in play.
_LAST_RESORTS_PER_SET = 4


class Style(NamedTuple):
    """How a pass scores a partner, beside the size of the union. Low is good."""

    width: int = 1
    """How many linked sets are compared."""
    thrift: int = 0
    """The price of each class that the partner gains."""
    noise: int = 0
    """The range of a random term."""
    crowd: int = 0
    """The price of a partner, divided by the nodes that hold its set."""


CHEAPEST = Style()
CAREFUL = Style(width=16, thrift=UNIT, crowd=UNIT)


class Problem(NamedTuple):
    """The arrays that a greedy pass reads."""

    sets: Rows
    weights: Ints
    flag: Flag


@helper
def smallest(pool: Pool, rng: Array, classes: int) -> int:
    """The place of a smallest set, leaning to crowded ones, since equal nodes cannot help each other."""
    start = pool.cursor.first
    level = pool.size[pool.order[start]]
    count = pool.ends[level] - start
    # One class short of complete, serving the largest group first is exactly right.
    last = level == classes - 1
    best = start + below(rng, count)
    for k in range(count if last else min(count - 1, _RIVALS)):
        at = start + (k if last else below(rng, count))
        if pool.nodes[pool.order[at]] > pool.nodes[pool.order[best]]:
            best = at
    return best


@helper
def partner(pool: Pool, own: int, style: Style, rng: Array, classes: int, hurry: bool) -> int:
    """The place of the best partner for the smallest group `own`, or -1 if it has no link."""
    order, row = pool.order, pool.rows[own]
    best, best_score = -1, 2 * LAST_RESORT
    left = _LAST_RESORTS_PER_SET * (1 if hurry else style.width)
    start, work = pool.cursor.first, 0
    while start < len(order):
        level = pool.size[order[start]]
        ideal = UNIT * (level + 1) + style.thrift
        if ideal >= best_score:
            break
        end = pool.ends[level]
        at = start + below(rng, end - start)
        for seen in range(end - start):
            at = at + 1 if at + 1 < end else start
            # No set is smaller than ours, so it is linked as soon as we have something to give.
            gives = only_in(row, pool.rows[order[at]])
            if gives == 0:
                continue
            score = UNIT * (level + gives) + style.thrift * gives
            if level + gives == classes:
                score += LAST_RESORT
                left -= 1
            else:
                left -= _LAST_RESORTS_PER_SET
            if score < best_score:
                score += style.crowd // pool.nodes[order[at]] + (
                    below(rng, style.noise) if style.noise else 0
                )
                if score < best_score:
                    best, best_score = at, score
            if left <= 0 or best_score == ideal:
                pool.cursor.work += work + seen * len(row)
                return best
        work += (end - start) * len(row) + 4
        start = end
    pool.cursor.work += work
    return best


@helper
def meet(pool: Pool, at: int, other: int, step: Array) -> None:
    """Take a node from each of two groups, note them in `step`, and let them exchange."""
    for side in range(2):  # the earlier place goes first, since dropping a group moves those before it
        step[side] = take(pool, max(at, other) if side else min(at, other))
    exchange(pool.sets[step[0]], pool.sets[step[1]])


@helper
def _replay(sets: Array, steps: Array, count: int) -> int:
    """Make those of steps[:count] that are legal, and move them to the front. Returns how many."""
    length = 0
    for k in range(count):
        i, j = steps[k, 0], steps[k, 1]
        if linked(sets[i], sets[j]):
            exchange(sets[i], sets[j])
            steps[length, 0], steps[length, 1] = i, j
            length += 1
    return length


@helper
def descend(
    problem: Problem, pool: Pool, style: Style, steps: Array, keep: int, rng: Array
) -> tuple[int, int]:
    """Replay those of steps[:keep] that are legal, then go on to a maximal schedule, in place.

    Returns its length and value. A raised flag only narrows the search, so the schedule is still
    maximal. The length is -1 if `steps` is too short.
    """
    sets, classes = pool.sets, len(problem.weights)
    for node in range(len(sets)):
        copy(sets[node], problem.sets[node])
    kept = length = _replay(sets, steps, keep)
    empty(pool)
    for node in range(len(sets)):
        add(pool, node)

    value = 0
    while pool.cursor.first < len(pool.order):
        at = smallest(pool, rng, classes)
        own = pool.order[at]
        other = partner(pool, own, style, rng, classes, raised(problem.flag))
        if other < 0:
            value += pool.nodes[own] * weigh(pool.rows[own], problem.weights)
            drop(pool, at)
            continue
        if length == len(steps):
            return -1, 0
        meet(pool, at, other, steps[length])
        for side in range(2):
            add(pool, np.int64(steps[length, side]))
        length += 1
    pool.cursor.work += (keep + 8 * len(sets) + 24 * (length - kept)) * (sets.shape[1] + 1)
    return length, value


@kernel
def descend_once(
    problem: Problem, pool: Pool, style: Style, steps: Steps, keep: int, rng: Ints
) -> tuple[int, int]:
    """Run one greedy pass, as a kernel."""
    return descend(problem, pool, style, steps, keep, rng)


def one_pass(
    problem: Problem, pool: Pool, prefix: Array, style: Style, rng: Array, room: int
) -> tuple[Array, int]:
    """`descend`, with a buffer that grows from `room` steps until the schedule fits."""
    while True:
        steps = np.empty((max(room, len(prefix)), 2), np.int32)
        steps[: len(prefix)] = prefix
        length, value = descend_once(problem, pool, style, steps, len(prefix), rng)
        if length >= 0:
            return steps[:length], int(value)
        room *= 4
