"""`smallest-first` as an engine, and the one cheap pass that finishes any other method's schedule."""

import numpy as np

from gtopt.core.bits import Array, ints, random_state
from gtopt.core.task import NO_STEPS, Engine, Options, Task
from gtopt.search.blocks import BLOCK, by_blocks
from gtopt.search.descent import CHEAPEST, UNIT, Problem, one_pass
from gtopt.search.improve import FRESH, FRESH_PASSES, LENGTH, STALE, VALUE, Walk, improve
from gtopt.search.pool import WORK, new_pool

FIRST_SETTINGS = (16, UNIT, 0, UNIT)
OPERATION = 1e-9  # nominal seconds
SLICE = 4_000_000  # operations between turns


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

    def finish(self, prefix: Array = NO_STEPS, settings: tuple[int, ...] = CHEAPEST) -> Array:
        """Extend the legal steps of `prefix` to a maximal schedule, offer it to the task, and return it."""
        steps, value = one_pass(self.problem, self.pool, prefix, settings, self.rng, self.room)
        self.task.offer(steps, value)
        return steps

    def complete(self, prefix: Array, threads: int) -> Array:
        """The same for a legal prefix, in the way that is quickest at the component's size."""
        if len(self.task.component.kinds) <= BLOCK:
            return self.finish(prefix, CHEAPEST if len(prefix) else FIRST_SETTINGS)
        steps, value = by_blocks(self.problem, prefix, int(self.rng[0]), threads, self.task.budget)
        self.task.offer(steps, value)
        return steps

    @property
    def spent(self) -> float:
        return float(self.pool.marks[WORK]) * OPERATION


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
        if improve(searcher.problem, searcher.pool, walk, value, SLICE):
            seen = int(walk.state[VALUE])
            task.offer(current[: walk.state[LENGTH]], seen)
        yield searcher.spent - before
