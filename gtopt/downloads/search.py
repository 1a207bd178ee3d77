"""The two searches for plans: a local one, and `solve`'s own after some first downloads."""

from collections import defaultdict
from collections.abc import Generator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from gtopt.core.bits import ints, random_state
from gtopt.core.reduce import components
from gtopt.core.task import NO_STEPS, OPERATION, SLICE, Engine, Options, Task
from gtopt.downloads.descent import Problem, descend, improve
from gtopt.downloads.goal import Goal
from gtopt.jit.language import Array
from gtopt.methods.smallest_first.descent import CAREFUL
from gtopt.methods.smallest_first.improve import new_walk
from gtopt.methods.smallest_first.pool import new_pool
from gtopt.solver import course, portfolio, starts

_PATIENCE = 4000  # passes without gain that end a walk
_ROUND_SECONDS = 0.004  # nominal, for the exchanges after one choice of downloads


class Round(NamedTuple):
    steps: Array
    missing: int
    least: int
    """No schedule leaves fewer segments missing."""


class Planner:
    """The buffers for passes, and a random stream. One thread uses it at a time."""

    def __init__(self, goal: Goal, options: Options, *keys: int) -> None:
        self.goal, self.options = goal, options
        self.problem = Problem(goal.sets, goal.by_size, goal.by_rarity, ints(goal.segments), goal.flag)
        self.pool = new_pool(len(goal.sets), goal.segments, goal.sets.shape[1])
        self.rng = random_state(options.seed, *keys)
        self.random = np.random.default_rng(self.rng)
        self._charged = 0

    def work(self) -> float:
        """The nominal seconds since the last call."""
        done, self._charged = self.pool.cursor.work - self._charged, self.pool.cursor.work
        return float(done) * OPERATION

    def finish(self, prefix: Array) -> Array:
        """Extend the legal steps of `prefix` to a plan, offer it, and return it."""
        room = len(prefix) + 8 * len(self.goal.sets) + self.goal.segments
        while True:
            steps = np.empty((room, 2), np.int32)
            steps[: len(prefix)] = prefix
            length, _ = descend(self.problem, self.pool, CAREFUL, steps, len(prefix), self.rng)
            if length >= 0:
                self.goal.offer(steps[:length])
                return steps[:length]
            room *= 4

    def first_downloads(self, wanted: int, spread: float) -> Array:
        """Rare segments, unheld ones first, for the nodes that the bound points at and then for small ones.

        `spread`, from 0 to 1, is how far the choice strays from the rarest and the smallest.
        """
        goal, random = self.goal, self.random
        unheld = goal.unheld.bit_count()

        def ranked(items: Array, places: int) -> Array:
            return items[
                np.minimum(random.geometric(1 / (1 + spread**2 * len(items)), places), len(items)) - 1
            ]

        holding = defaultdict(list)
        for node, mask in enumerate(goal.masks if goal.sources else ()):
            holding[mask].append(node)
        pointed = [holding[kind].pop() for kind in goal.sources[: wanted if random.random() > spread else 0]]
        others = ranked(goal.by_size, wanted) if spread else np.resize(goal.by_size, wanted)
        nodes = np.concatenate([pointed, others])[:wanted]
        rare = np.resize(goal.by_rarity[: max(unheld, random.integers(1, 5))], wanted)
        segments = np.where(random.random(wanted) < spread, ranked(goal.by_rarity, wanted), rare)
        segments[:unheld] = goal.by_rarity[: min(unheld, wanted)]
        return np.array([nodes, -1 - segments], np.int32).T

    def exchanges(self, downloads: Array, seconds: float, hope: float) -> Generator[float, None, Round]:
        """`solve`, for some nominal seconds after the downloads, unless over `hope` must stay missing."""
        goal, masks = self.goal, list(self.goal.masks)
        for node, code in downloads.tolist():
            masks[node] |= 1 << (-1 - code)
        options = replace(self.options, seed=int(self.random.integers(2**31)), shared=True)
        tasks = [Task(part, goal.budget, lambda gain, drop: None) for part in components(masks)]
        course.bound(tasks, options)
        missing = len(masks) * goal.segments - sum(map(int.bit_count, masks))

        def least() -> int:
            return missing - sum(task.bound - task.component.held for task in tasks)

        yield 5e-4 + 2e-6 * len(masks)
        if least() > hope or (goal.over and len(goal.steps)):
            return Round(downloads, missing, least())
        starts.first_passes(tasks, options)
        entries = portfolio.entries(
            "auto", [task for task in tasks if not task.over], replace(options, threads=1)
        )
        for cost in portfolio.Portfolio([each for each in entries if each.method == "search"]).slices():
            yield cost
            if (seconds := seconds - cost) <= 0 or goal.over or least() > hope:
                break
        steps = np.concatenate([downloads, starts.best_steps(tasks, options)])
        return Round(steps, missing - sum(task.value - task.component.held for task in tasks), least())

    def wanted(self) -> int:
        """How many first downloads a better plan may have: often the fewest that the bound allows."""
        low, high = (
            max(0, end - len(self.goal.nodes) % 2) for end in (self.goal.bound, self.goal.downloads - 1)
        )
        return low + int(max(0, high - low + 1) * self.random.random() ** 2)


def seeded(goal: Goal, options: Options, stream: int) -> Engine:
    """A good plan places a few downloads so that the best schedule completes everyone."""
    planner = Planner(goal, options, stream, 1)
    for number in count(1):
        downloads = planner.first_downloads(planner.wanted(), planner.random.random() ** 2)
        seconds = _ROUND_SECONDS * min(number & -number, 64) + 4e-6 * len(goal.nodes)
        found = yield from planner.exchanges(downloads, seconds, goal.downloads - len(downloads) - 1)
        if goal.over:
            return
        planner.finish(found.steps)
        yield planner.work()


def local(goal: Goal, options: Options, stream: int) -> Engine:
    """One stream polishes the best plan, and the rest start afresh whenever they stall."""
    planner = Planner(goal, options, stream, 2)
    walk, seen = None, goal.missing + 1
    while not goal.over:
        steps = NO_STEPS
        if stream == 0 and goal.downloads < seen:
            steps = goal.steps
        elif walk is None or walk.state.stale > _PATIENCE:
            steps = planner.finish(planner.first_downloads(planner.wanted(), planner.random.random() ** 2))
        if len(steps):
            walk = new_walk(2 * len(steps) + 64, planner.rng)
            walk.current[: len(steps)] = steps
            walk.state.length, walk.state.value = len(steps), (steps[:, 1] < 0).sum()
            walk.state.width, walk.state.thrift, walk.state.noise, walk.state.crowd = CAREFUL
        assert walk is not None
        seen = goal.downloads
        if improve(planner.problem, planner.pool, walk, seen, SLICE):
            goal.offer(walk.current[: walk.state.length])
            seen = int(walk.state.value)
        yield planner.work()
