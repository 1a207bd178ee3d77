"""Passes for plans where anyone may meet at any time, their openings, and the local search."""

from collections import defaultdict

import numpy as np

from gtopt.base.masks import mask_of
from gtopt.core.bits import ints, random_state
from gtopt.core.plan_task import PlanTask
from gtopt.core.task import NO_STEPS, OPERATION, SLICE, Options, Slice, Slices
from gtopt.jit.language import Array
from gtopt.methods.plans.descent import PARAMETERS, Problem, descend, improve
from gtopt.passes.plain.descent import CAREFUL
from gtopt.passes.plain.pool import new_pool
from gtopt.passes.plain.relay import Relay
from gtopt.passes.plain.walk import new_walk


class Planner:
    """The buffers for passes, and a random stream. One thread uses it at a time."""

    def __init__(self, task: PlanTask, options: Options, *keys: int) -> None:
        self.task = task
        sets, weights = task.component.sets, task.component.weights
        self.problem = Problem(sets, weights, task.by_size, task.by_rarity, ints(task.segments), task.flag)
        self.pool = new_pool(len(sets), task.segments, sets.shape[1])
        self.last_cost = 0
        self.rng = random_state(options.seed, *keys)
        self.random = np.random.default_rng(self.rng)
        self._charged = 0

    def work(self) -> float:
        """The deterministic seconds since the last call."""
        done, self._charged = self.pool.cursor.work - self._charged, self.pool.cursor.work
        return float(done) * OPERATION

    def finish(self, prefix: Array) -> Array:
        """Extend the legal steps of `prefix` to a plan, offer it, and return it."""
        room = len(prefix) + 8 * len(self.problem.sets) + self.task.segments
        while True:
            steps = np.empty((room, 2), np.int32)
            steps[: len(prefix)] = prefix
            length, self.last_cost = descend(self.problem, self.pool, CAREFUL, steps, len(prefix), self.rng)
            if length >= 0:
                self.task.offer(steps[:length], self.task.component.ceiling - self.last_cost)
                return steps[:length]
            room *= 4

    def first_downloads(self, wanted: int, spread: float) -> Array:
        """Rare segments, unheld ones first, for the nodes that the bound points at and then for small ones.

        `spread`, from 0 to 1, is how far the choice strays from the rarest and the smallest.
        """
        task, random = self.task, self.random
        unheld = task.unheld.bit_count()

        def ranked(items: Array, places: int) -> Array:
            return items[
                np.minimum(random.geometric(1 / (1 + spread**2 * len(items)), places), len(items)) - 1
            ]

        holding = defaultdict(list)
        if task.sources:
            for node, mask in enumerate(task.masks):
                holding[mask].append(node)
        pointed = [holding[mask].pop() for mask in task.sources[: wanted if random.random() > spread else 0]]
        others = ranked(task.by_size, wanted) if spread else np.resize(task.by_size, wanted)
        nodes = np.concatenate([pointed, others])[:wanted]
        rare = np.resize(task.by_rarity[: max(unheld, random.integers(1, 5))], wanted)
        segments = np.where(random.random(wanted) < spread, ranked(task.by_rarity, wanted), rare)
        segments[:unheld] = task.by_rarity[: min(unheld, wanted)]
        return np.array([nodes, -1 - segments], np.int32).T

    def relayed(self, passes: int, bundle: int, lift: bool = True) -> Relay:
        """Time and again, a smallest node downloads a few rare segments, and they are passed on to all.

        Each exchange copies a larger set over a smaller one, so each pass moves the whole crowd far ahead.
        """
        relay, rare = Relay(list(self.task.masks)), self.task.by_rarity.tolist()
        for start in range(0, min(passes * bundle, len(rare)), bundle):
            if self.task.over:
                break
            order, segments = relay.by_size(), rare[start : start + bundle]
            order.insert(0, order.pop(min(int(self.random.geometric(0.5)), len(order)) - 1))
            for segment in segments:
                relay.download(order[0], segment)
            relay.spread(mask_of(segments), order[0], order, lift)
        return relay

    def opening(self, by_relays: bool) -> Relay:
        """A random one, with fewer downloads than the best plan."""
        wanted, random = self.wanted(), self.random
        # Where the bound asks for many downloads, a crowd needs them one by one, and relays cannot help.
        is_free = self.task.least_downloads <= self.task.unheld.bit_count() + 2
        if is_free and wanted > self.task.unheld.bit_count() and by_relays:
            passes = int(random.integers(1, 1 + min(wanted, PARAMETERS.most_relays)))
            bundle = 1 + int(min(wanted // passes, PARAMETERS.most_bundle) * random.random() ** 2)
            return self.relayed(passes, bundle, random.random() < PARAMETERS.lifting)
        relay = Relay(list(self.task.masks))
        for node, code in self.first_downloads(wanted, random.random() ** 2).tolist():
            relay.download(node, -1 - code)
        return relay

    def wanted(self) -> int:
        """How many first downloads a better plan may have: often the fewest that the bound allows."""
        low, high = (
            max(0, end - len(self.problem.sets) % 2)
            for end in (self.task.least_downloads, self.task.downloads - 1)
        )
        return low + int(max(0, high - low + 1) * self.random.random() ** 2)


def run(task: PlanTask, options: Options) -> Slices:
    """Improve a plan by greedy passes and local search.

    One stream polishes the best plan, and the rest start afresh whenever they stall.
    """
    planner = Planner(task, options, options.stream, 2)
    walk, seen = None, task.component.ceiling + 1
    while not task.over:
        steps = NO_STEPS
        if options.stream == 0 and task.cost < seen:
            steps = planner.finish(task.steps)
        elif walk is None or walk.state.stale > PARAMETERS.patience:
            steps = planner.finish(planner.first_downloads(planner.wanted(), planner.random.random() ** 2))
        if len(steps):
            walk = new_walk(2 * len(steps) + 64, planner.rng)
            walk.current[: len(steps)] = steps
            walk.state.length, walk.state.value = len(steps), planner.last_cost
            walk.state.width, walk.state.thrift, walk.state.noise, walk.state.crowd = CAREFUL
        assert walk is not None
        seen = task.cost
        if improve(planner.problem, planner.pool, walk, seen, SLICE):
            seen = int(walk.state.value)
            task.offer(walk.current[: walk.state.length], task.component.ceiling - seen)
        yield Slice(planner.work())
