"""One cheap pass over very many nodes: blocks of them complete by themselves, side by side.

A block fits in the processor's cache, both here and in the verifier. Each has its own random stream, so
the schedule is the same on any number of threads.
"""

from itertools import count

import numpy as np

from gtopt.core.bits import exchange, random_state, sizes_of
from gtopt.core.budget import Budget
from gtopt.core.task import NO_STEPS
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Rows, Steps
from gtopt.passes.plain.descent import CHEAPEST, Problem, one_pass
from gtopt.passes.plain.pool import Pool, new_pool

BLOCK = 2048  # nodes; larger blocks complete more surely, but leave the processor's cache
_NODES_PER_CLASS = 4  # a block needs several holders of every class
_STILL_LACKING = 0.15  # the least share of the classes that a group may be expected to lack
_LARGEST_GROUP = 32  # nodes that pool their sets in the fixed opening
_TRIAL = 3  # if none of the first blocks completes, the rest are not tried


@kernel
def _apply(sets: Rows, steps: Steps) -> None:
    for k in range(len(steps)):
        exchange(sets[steps[k, 0]], sets[steps[k, 1]])


def _doubling(problem: Problem, size: int) -> Array:
    """Rounds in which small groups of a block pool their sets, while those are still sparse."""
    lacking = 1 - sizes_of(problem.sets[:size]).mean() / len(problem.weights)
    nodes, rounds, group = np.arange(size, dtype=np.int32), [NO_STEPS], 1
    while lacking ** (2 * group) > _STILL_LACKING and size % (2 * group) == 0 and group < _LARGEST_GROUP:
        lower = nodes[nodes & group == 0]
        rounds.append(np.column_stack([lower, lower + group]))
        group *= 2
    return np.concatenate(rounds)


def _pool_for(problem: Problem, nodes: int) -> Pool:
    return new_pool(nodes, len(problem.weights), problem.sets.shape[1])


def _solved(problem: Problem, nodes: Array, pool: Pool, rng: Array, opening: Array) -> tuple[Array, int]:
    sets = problem.sets.take(nodes, axis=0)
    steps, value = one_pass(problem._replace(sets=sets), pool, opening, CHEAPEST, rng, 64 * len(nodes))
    return nodes.take(steps), value


def by_blocks(problem: Problem, prefix: Array, key: int, threads: int, budget: Budget) -> tuple[Array, int]:
    """A maximal schedule that starts with the legal steps of `prefix`, and its value."""
    nodes, full = np.arange(len(problem.sets), dtype=np.int32), int(problem.weights.sum())
    if len(prefix):
        problem = problem._replace(sets=problem.sets.copy())
        _apply(problem.sets, np.ascontiguousarray(prefix, np.int32))
        nodes = nodes[sizes_of(problem.sets) < len(problem.weights)]
    size = max(BLOCK, _NODES_PER_CLASS * len(problem.weights))
    blocks = max(0, len(nodes) // size - 1)  # one is left over, to help the nodes that remain
    done: dict[int, Array] = {}

    def attempt(numbers: range, opening: Array) -> None:
        turns = count(numbers.start)

        def work() -> None:
            pool = _pool_for(problem, size)
            while (number := next(turns)) < numbers.stop:
                block = nodes[number * size : (number + 1) * size]
                steps, value = _solved(problem, block, pool, random_state(key, number), opening)
                if value == size * full:
                    done[number] = steps

        budget.together(work, min(threads, len(numbers)))

    # A fixed opening is much quicker than choosing each partner. It is kept if it spoils no trial block.
    opening = NO_STEPS if len(prefix) else _doubling(problem, size)
    trial = range(min(blocks, _TRIAL))
    attempt(trial, opening)
    if len(opening) and len(done) < len(trial):
        opening = NO_STEPS
        attempt(trial, opening)
    if done:
        attempt(range(_TRIAL, blocks), opening)
    is_left = np.ones(len(nodes), bool)
    for number in done:
        is_left[number * size : (number + 1) * size] = False
    rest = nodes[is_left]
    last, value = NO_STEPS, 0
    if len(rest):
        last, value = _solved(
            problem, rest, _pool_for(problem, len(rest)), random_state(key, blocks), NO_STEPS
        )
    # About a round of each block in turn, since the verifier takes steps at once that share no node.
    starts = range(0, max(map(len, done.values()), default=0), size // 2)
    turns = [done[k][start : start + size // 2] for start in starts for k in sorted(done)]
    steps = np.concatenate([prefix, *turns, last], dtype=np.int32)
    return steps, value + (len(problem.sets) - len(rest)) * full
