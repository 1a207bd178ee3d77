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
from gtopt.passes.plain.pool import new_pool

BLOCK = 2048
_NODES_PER_CLASS = 4  # a block needs several holders of every class
_TRIAL = 3  # if none of the first blocks completes, the rest are not tried


@kernel
def _apply(sets: Rows, steps: Steps) -> None:
    for k in range(len(steps)):
        exchange(sets[steps[k, 0]], sets[steps[k, 1]])


def _solved(problem: Problem, nodes: Array, key: int, number: int) -> tuple[Array, int]:
    sets = problem.sets.take(nodes, axis=0)
    pool = new_pool(len(nodes), len(problem.weights), sets.shape[1])
    rng = random_state(key, number)
    steps, value = one_pass(problem._replace(sets=sets), pool, NO_STEPS, CHEAPEST, rng, 64 * len(nodes))
    return nodes[steps], value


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

    def attempt(numbers: range) -> None:
        turns = count(numbers.start)

        def work() -> None:
            while (number := next(turns)) < numbers.stop:
                steps, value = _solved(problem, nodes[number * size : (number + 1) * size], key, number)
                if value == size * full:
                    done[number] = steps

        budget.together(work, min(threads, len(numbers)))

    attempt(range(min(blocks, _TRIAL)))
    if done:
        attempt(range(_TRIAL, blocks))
    rest = nodes[~np.isin(np.arange(len(nodes)) // size, list(done))]
    last, value = _solved(problem, rest, key, blocks) if len(rest) else (NO_STEPS, 0)
    steps = np.concatenate([prefix, *(done[k] for k in sorted(done)), last], dtype=np.int32)
    return steps, value + (len(problem.sets) - len(rest)) * full
