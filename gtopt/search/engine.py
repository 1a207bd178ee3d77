"""`smallest-first` as an engine, and the one cheap pass that finishes any other method's schedule."""

import numpy as np

from gtopt.core.bits import Array, ints, random_state
from gtopt.core.task import NO_STEPS, Engine, Options, Task
from gtopt.search.descent import UNIT, Problem, descend
from gtopt.search.improve import FRESH, FRESH_PASSES, LENGTH, STALE, VALUE, Walk, improve
from gtopt.search.pool import WORK, Pool, new_pool

CHEAPEST = (1, 0, 0, 0)
_OPERATION = 1e-9  # nominal seconds
_BLOCK = 2048
_SLICE = 4_000_000


class Searcher:
    """The buffers for passes over one component. One thread uses it at a time."""

    def __init__(self, task: Task, *keys: int) -> None:
        component = task.component
        nodes, words = component.sets.shape
        self.task = task
        self.problem = Problem(component.sets, component.weights, task.flag)
        self.pool = new_pool(nodes, len(component.weights), words)
        self.rng = random_state(*keys)
        self.room = min(component.most_steps, max(8 * nodes, 1 << 22))

    def _pass(
        self, problem: Problem, pool: Pool, prefix: Array, settings: tuple[int, ...]
    ) -> tuple[Array, int]:
        while True:
            steps = np.empty((max(self.room, len(prefix)), 2), np.int32)
            steps[: len(prefix)] = prefix
            length, value = descend(problem, pool, np.array(settings), steps, len(prefix), self.rng)
            if length >= 0:
                return steps[:length], value
            self.room *= 2

    def finish(self, prefix: Array = NO_STEPS, settings: tuple[int, ...] = CHEAPEST) -> Array:
        """Extend the legal steps of `prefix` to a maximal schedule, offer it to the task, and return it."""
        steps, value = self._pass(self.problem, self.pool, prefix, settings)
        self.task.offer(steps, value)
        return steps

    def _blocks(self) -> Array:
        """Steps that complete blocks of neighbouring nodes, each block by itself, for as long as that works.

        A block fits in the processor's cache, both here and in the verifier. One block is always left
        over, to help the nodes that remain.
        """
        sets, weights, flag = self.problem
        size = max(_BLOCK, 8 * len(weights))
        parts, misses = [NO_STEPS], 0
        pool = new_pool(min(size, len(sets)), len(weights), sets.shape[1])
        for start in range(0, len(sets) - 2 * size + 1, size):
            steps, value = self._pass(
                Problem(sets[start : start + size], weights, flag), pool, NO_STEPS, CHEAPEST
            )
            if value == size * weights.sum():
                parts.append(steps + start)
            elif (misses := misses + 1) > len(parts) + 1:
                break
        return np.concatenate(parts)

    def first_pass(self) -> None:
        if len(self.task.component.kinds) > _BLOCK:
            self.finish(self._blocks())
        else:
            self.finish(settings=(16, UNIT, 0, UNIT))

    @property
    def spent(self) -> float:
        return float(self.pool.marks[WORK]) * _OPERATION


def run(task: Task, options: Options, stream: int = 0) -> Engine:
    searcher = Searcher(task, options.seed, stream + 1)
    current, trial = (np.empty((max(searcher.room, len(task.steps)), 2), np.int32) for _ in range(2))
    walk = Walk(current, trial, np.ones((2, 4), np.int64), ints(5), searcher.rng)
    walk.state[FRESH] = FRESH_PASSES
    seen = 0
    while not task.over:
        with task.lock:
            steps, value = task.steps, task.value
        # One stream polishes what the other methods find, and the rest keep their own ways.
        if stream == 0 and value > seen and 0 < len(steps) <= len(current):
            current[: len(steps)] = steps
            walk.state[[LENGTH, VALUE, STALE]] = len(steps), value, 0
            seen = value
        before = searcher.spent
        if improve(searcher.problem, searcher.pool, walk, value, _SLICE):
            seen = int(walk.state[VALUE])
            task.offer(current[: walk.state[LENGTH]], seen)
        yield searcher.spent - before
