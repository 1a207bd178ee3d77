"""The two searches for plans: a local one, and `solve`'s own after an opening with downloads."""

from collections import defaultdict
from dataclasses import replace
from itertools import count

import numpy as np

from gtopt.base.masks import mask_of
from gtopt.core.bits import ints, random_state
from gtopt.core.task import NO_STEPS, OPERATION, SLICE, Engine, Options, stretch
from gtopt.downloads.descent import Problem, descend, improve
from gtopt.downloads.goal import Goal
from gtopt.downloads.once import Once
from gtopt.jit.language import Array
from gtopt.methods.smallest_first.descent import CAREFUL
from gtopt.methods.smallest_first.improve import new_walk
from gtopt.methods.smallest_first.pool import new_pool
from gtopt.methods.smallest_first.relay import Relay
from gtopt.solver.portfolio import Portfolio

_PATIENCE = 4000  # passes without gain that end a walk
# Nominal seconds. The exchanges after one opening get the first two, stretched.
_ROUND_SECONDS, _NODE_SECONDS, _MOST_STRETCH = 0.004, 4e-6, 64
_SET_UP_SECONDS, _STEP_SECONDS = 5e-4, 6e-7
_LOYALTY = 0.8  # the odds of the kind of opening that last gave a better plan
_RELAYS_FIRST = 200  # nodes
_LIFT_ODDS = 0.7
_MOST_PASSES, _MOST_BUNDLE = 6, 8


class Planner:
    """The buffers for passes, and a random stream. One thread uses it at a time."""

    def __init__(self, goal: Goal, options: Options, *keys: int) -> None:
        self.goal = goal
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

    def relayed(self, passes: int, bundle: int, lift: bool = True) -> Relay:
        """Time and again, a smallest node downloads a few rare segments, and they are passed on to all.

        Each exchange copies a larger set over a smaller one, so each pass moves the whole crowd far ahead.
        """
        relay, rare = Relay(list(self.goal.masks)), self.goal.by_rarity.tolist()
        for start in range(0, min(passes * bundle, len(rare)), bundle):
            if self.goal.over:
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
        is_free = self.goal.bound <= self.goal.unheld.bit_count() + 2
        if is_free and wanted > self.goal.unheld.bit_count() and by_relays:
            passes = int(random.integers(1, 1 + min(wanted, _MOST_PASSES)))
            bundle = 1 + int(min(wanted // passes, _MOST_BUNDLE) * random.random() ** 2)
            return self.relayed(passes, bundle, random.random() < _LIFT_ODDS)
        relay = Relay(list(self.goal.masks))
        for node, code in self.first_downloads(wanted, random.random() ** 2).tolist():
            relay.download(node, -1 - code)
        return relay

    def wanted(self) -> int:
        """How many first downloads a better plan may have: often the fewest that the bound allows."""
        low, high = (
            max(0, end - len(self.goal.nodes) % 2) for end in (self.goal.bound, self.goal.downloads - 1)
        )
        return low + int(max(0, high - low + 1) * self.random.random() ** 2)


def seeded(goal: Goal, options: Options, stream: int) -> Engine:
    """An opening is followed by a pass, and by `solve`'s searches while its bound leaves hope."""
    planner = Planner(goal, options, stream, 1)
    favours_relays = len(goal.nodes) >= _RELAYS_FIRST

    def finish(prefix: Array, by_relays: bool) -> None:
        nonlocal favours_relays
        before = goal.downloads
        planner.finish(prefix)
        if goal.downloads < before:
            favours_relays = by_relays

    for number in count(1):
        by_relays = favours_relays == (planner.random.random() < _LOYALTY)
        opening = planner.opening(by_relays)
        steps = opening.steps
        if goal.over:
            return
        finish(steps, by_relays)
        yield planner.work() + _STEP_SECONDS * (len(goal.nodes) + len(steps))
        seed = int(planner.random.integers(2**31))
        once = Once(goal, opening.masks, replace(options, seed=seed, threads=1))
        spent = int((steps[:, 1] < 0).sum())
        yield _SET_UP_SECONDS + _STEP_SECONDS * len(goal.nodes)
        if goal.over or spent + once.least >= goal.downloads:
            continue
        seconds = (_ROUND_SECONDS + _NODE_SECONDS * len(goal.nodes)) * stretch(number, _MOST_STRETCH)
        for cost in Portfolio([each for each in once.entries() if each.method == "search"]).slices():
            yield cost
            if (seconds := seconds - cost) <= 0 or goal.over or spent + once.least >= goal.downloads:
                break
        if not goal.over or spent + once.missing < goal.downloads:
            finish(np.concatenate([steps, once.steps]), by_relays)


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
