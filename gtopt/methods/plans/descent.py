"""Smallest-first with downloads, and a local search that moves the downloads about."""

from typing import NamedTuple

import numpy as np

from gtopt.core.bits import below, clear, copy, exchange, flip, has, linked, size
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Rows, Steps, helper, raised
from gtopt.passes.plain.descent import Style, meet, partner, smallest
from gtopt.passes.plain.pool import Pool, add, empty, take
from gtopt.passes.plain.walk import Walk, accept, copy_steps, varied_style


class Parameters(NamedTuple):
    """The parameters of the search for plans.

    Attributes:
        widest: A pass compares up to 2 to this power partners. With more, it chooses better and is slower.
        edits: An edit is drawn from so many, of which all but three bring a download forward.
        patience: The passes without gain that end a walk. With more, there are fewer fresh starts.
        most_relays: The relays in an opening. More bring a stream nearer its end, and cost more downloads.
        most_bundle: The segments that are downloaded for one relay.
        lifting: The probability that in a relay, a node with nothing to give waits for a later partner.
    """

    widest: int = 8
    edits: int = 8
    patience: int = 4000
    most_relays: int = 6
    most_bundle: int = 8
    lifting: float = 0.7


PARAMETERS = Parameters()
_REDO_TAIL, _CHANGE_NODE, _DROP_DOWNLOAD = range(3)  # the other edits bring a download forward


class Problem(NamedTuple):
    """The arrays that a greedy pass for plans reads."""

    sets: Rows
    weights: Ints
    by_size: Ints
    by_rarity: Ints
    holders: Ints
    """Scratch: how many incomplete nodes hold each segment."""
    flag: Flag


@helper
def _count_holders(pool: Pool, holders: Array) -> int:
    """Returns how many nodes are incomplete."""
    clear(holders)
    nodes = 0
    for at in range(pool.cursor.first, len(pool.order)):
        count = pool.nodes[pool.order[at]]
        nodes += count
        for segment in range(len(holders)):
            holders[segment] += count * has(pool.rows[pool.order[at]], segment)
    pool.cursor.work += (len(pool.order) - pool.cursor.first) * len(holders)
    return nodes


@helper
def _download(row: Array, holders: Array, weights: Array, nodes: int, rng: Array, steps: Array) -> int:
    """Fetch a light segment that few hold, or a fair share of those that none does. Returns how many."""
    start, best, least, unheld = below(rng, len(holders)), -1, 0.0, 0
    for k in range(len(holders)):
        segment = (start + k) % len(holders)
        price = float(holders[segment]) * weights[segment]
        if not has(row, segment) and (best < 0 or price < least):
            best, least = segment, price
        unheld += holders[segment] == 0
    wanted = max(1, unheld // nodes)
    for k in range(min(wanted, len(steps))):
        while k and holders[best]:
            best = (best + 1) % len(holders)
        flip(row, best)
        holders[best] += 1
        steps[k, 1] = -1 - best
    return wanted


@helper
def _descend(
    problem: Problem, pool: Pool, style: Style, steps: Array, keep: int, rng: Array
) -> tuple[int, int]:
    """Replay those of steps[:keep] that are legal, then go on until all are complete, in place.

    A smallest node with no link is a subset of every other, so it has to download. Returns the length,
    which is -1 if `steps` is too short, and the cost.
    """
    sets, segments = pool.sets, len(problem.holders)
    for node in range(len(sets)):
        copy(sets[node], problem.sets[node])
    length = cost = incomplete = 0
    for k in range(keep):
        i, j = steps[k, 0], steps[k, 1]
        if j < 0 and not has(sets[i], -1 - j):
            flip(sets[i], -1 - j)
            cost += problem.weights[-1 - j]
        elif j >= 0 and linked(sets[i], sets[j]):
            exchange(sets[i], sets[j])
        else:
            continue
        steps[length, 0], steps[length, 1] = i, j
        length += 1
    empty(pool)
    kept = length
    for node in range(len(sets)):
        if size(sets[node]) < segments:
            add(pool, node)

    while pool.cursor.first < len(pool.order):
        if length == len(steps):
            return -1, 0
        at = smallest(pool, rng, segments)
        other, made = partner(pool, pool.order[at], style, rng, segments, raised(problem.flag)), 1
        if other >= 0:
            meet(pool, at, other, steps[length])
            incomplete = 0
        else:
            incomplete = incomplete or _count_holders(pool, problem.holders)
            node = take(pool, at)
            made = _download(sets[node], problem.holders, problem.weights, incomplete, rng, steps[length:])
            if length + made > len(steps):
                return -1, 0
            for k in range(length, length + made):
                steps[k, 0] = node
                cost += problem.weights[-1 - steps[k, 1]]
            pool.cursor.work += 4 * segments
        for side in range(1 + (other >= 0)):
            if size(sets[steps[length, side]]) < segments:
                add(pool, np.int64(steps[length, side]))
            else:
                incomplete = 0
        length += made
    pool.cursor.work += (keep + 8 * len(sets) + 24 * (length - kept)) * (sets.shape[1] + 1)
    return length, cost


@kernel
def descend(
    problem: Problem, pool: Pool, style: Style, steps: Steps, keep: int, rng: Ints
) -> tuple[int, int]:
    """Run one greedy pass for a plan, as a kernel."""
    return _descend(problem, pool, style, steps, keep, rng)


@helper
def _early(rng: Array, items: Array) -> int:
    """One of the items, most likely one of the first."""
    return items[below(rng, 1 + (len(items) - 1 >> below(rng, 7)))]


@helper
def _edit(problem: Problem, walk: Walk) -> int:
    """Put a variation of the current plan's start into the trial. Returns its length."""
    rng, trial, current, length = walk.rng, walk.trial, walk.current, walk.state.length
    move = below(rng, PARAMETERS.edits)
    if move in (_REDO_TAIL, _CHANGE_NODE):
        copy_steps(trial, current, length)
        if move == _REDO_TAIL:
            return below(rng, length)
        at = below(rng, length)
        trial[at, below(rng, 1 + (trial[at, 1] >= 0))] = below(rng, len(problem.sets))
        return length

    # Take one download away, or bring it forward, changed or not. The exchanges are kept or made anew.
    downloads = 0
    for k in range(length):
        downloads += current[k, 1] < 0
    chosen, at = below(rng, downloads), 0
    while current[at, 1] >= 0 or chosen:
        chosen -= current[at, 1] < 0
        at += 1
    place = -1 if move == _DROP_DOWNLOAD else below(rng, at + 1) * below(rng, 2)
    stop = length if below(rng, 2) else max(place + 1, below(rng, length) * below(rng, 2))
    kept, early = 0, True
    for k in range(length):
        early = early and current[k, 1] < 0
        if k == place:
            trial[kept, 0] = _early(rng, problem.by_size) if below(rng, 2) else current[at, 0]
            trial[kept, 1] = -1 - _early(rng, problem.by_rarity) if below(rng, 2) else current[at, 1]
            kept += 1
        if k != at and (k < stop or early):
            trial[kept, 0], trial[kept, 1] = current[k, 0], current[k, 1]
            kept += 1
    return kept


@kernel
def improve(problem: Problem, pool: Pool, walk: Walk, best: int, work: int) -> bool:
    """Walk until the current plan costs less than `best` (True) or `work` operations are spent."""
    state, until = walk.state, pool.cursor.work + work
    while pool.cursor.work < until and state.value and not raised(problem.flag):
        state.stale += 1
        style = varied_style(state, walk.rng, PARAMETERS.widest, False)
        length, cost = _descend(problem, pool, style, walk.trial, _edit(problem, walk), walk.rng)
        if length > 0 and cost <= state.value:
            accept(walk, style, length, cost)
            if cost < best:
                return True
    return False
