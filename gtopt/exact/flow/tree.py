"""Branch and price, best bound first, with dives for schedules."""

import heapq
from collections.abc import Generator
from itertools import count
from math import floor, prod
from random import Random

import numpy as np

from gtopt.core.task import Engine, Options, Task
from gtopt.exact.flow import rounding
from gtopt.exact.flow.certificate import Limit, checked_bound
from gtopt.exact.flow.lattice import Lattice, trace
from gtopt.exact.flow.master import Master
from gtopt.exact.flow.pricing import Prices
from gtopt.exact.flow.relaxation import EPSILON, relax, used_arcs
from gtopt.search.descent import UNIT
from gtopt.search.engine import Searcher

Limits = tuple[Limit, ...]
Fraction = tuple[bool, int, float]  # whether it is on an arc, the arc or state, and its flow

_RETRIES = 5
_CANDIDATES = 10


class Tree:
    def __init__(self, task: Task, options: Options, lattice: Lattice) -> None:
        self.task = task
        self.network = lattice.network
        self.master = Master(self.network)
        self.searcher = Searcher(task, options.seed)
        self.random = Random(options.seed)
        self.open: list[tuple[int, int, Limits]] = []
        """A heap of (-bound, -age, limits)."""
        self.abandoned = 0
        """The largest bound of a branch that was closed. It passes the best only if an LP failed."""
        self.states, inputs = trace(lattice.rows, lattice.slots, task.component.sets, task.steps)
        inputs.sort(axis=1)
        pairs = np.unique(inputs[:, 0] * len(lattice.rows) + inputs[:, 1]).tolist()
        self.master.add(self.network.arc(*divmod(pair, len(lattice.rows))) for pair in pairs[:20_000])

    def _publish(self, current: int) -> None:
        waiting = -self.open[0][0] if self.open else 0
        bound = max(current, waiting, self.abandoned, self.task.value)
        if bound < self.task.bound:
            self.task.tighten(bound, "flow")

    def _fractions(self) -> list[Fraction]:
        """The states made a fractional number of times, smallest first; or else the fractional arcs."""
        arcs, flow = used_arcs(self.master)
        made = np.bincount(self.network.arcs[arcs, 1], flow)
        for on_arc, indices, values in ((False, np.arange(len(made)), made), (True, arcs, flow)):
            loose = np.abs(values - np.rint(values)) > 10 * EPSILON
            if loose.any():
                return [
                    (on_arc, k, value) for k, value in zip(indices[loose].tolist(), values[loose].tolist())
                ]
        return []

    def _children(self, limits: Limits, fraction: Fraction) -> tuple[Limits, Limits]:
        """The branches below and above a fractional flow."""
        on_arc, index, value = fraction
        widest = Limit(on_arc, index, 0, len(self.states))
        old = next((limit for limit in limits if limit[:2] == widest[:2]), widest)
        rest = tuple(limit for limit in limits if limit is not old)
        return (*rest, old._replace(high=floor(value))), (*rest, old._replace(low=floor(value) + 1))

    def _round(self) -> float:
        """Offer the LP's solution, rounded and finished by smallest-first. Returns the work."""
        before = self.searcher.spent
        arcs, flow = used_arcs(self.master)
        steps = rounding.replay(self.network, self.states, arcs, np.floor(flow + 0.5))
        self.searcher.finish(steps, (64, UNIT << self.random.randrange(8), 0, 0))
        return self.searcher.spent - before + 2e-6 * len(arcs) + 1e-7 * len(steps)

    def _value(self, limits: Limits) -> Generator[float, None, float]:
        """The LP's value within the limits, or -1 if that cannot beat the best schedule."""
        task = self.task
        solved = yield from relax(
            self.master, limits, lambda prices: prices.estimate <= task.value, task.flag
        )
        return self.master.value + EPSILON if solved else -1.0

    def _dive(self, limits: Limits) -> Engine:
        """Settle fractions from the smallest sets up. It proves nothing.

        Where both ways lose value, the latest choices are the likely cause, so it backs up a few
        times, further each time, before it accepts the loss.
        """
        path = [limits]
        target = min(floor(self.master.value + EPSILON), self.task.bound)
        deepest = retries = 0
        while fractions := self._fractions():
            fraction = fractions[int(min(len(fractions), 3) * self.random.random() ** 2)]
            tried: list[tuple[float, Limits]] = []
            children = self._children(path[-1], fraction)
            for child in children[:: -1 if self.random.random() < fraction[2] % 1 else 1]:
                tried.append(((yield from self._value(child)), child))
                if tried[-1][0] >= target:
                    path.append(child)
                    break
            else:
                retries = retries + 1 if len(path) <= deepest + 2 else 1
                deepest = max(deepest, len(path))
                if retries <= _RETRIES and len(path) > 1:
                    del path[max(1, len(path) - 2**retries) :]
                else:
                    value, child = max(tried)
                    path.append(child)
                    target, retries = floor(value), 0
                if target <= self.task.value or (yield from self._value(path[-1])) < 0:
                    return
            if len(path) % 8 == 0:
                yield self._round()
        yield self._round()

    def _bound(self, limits: Limits, bound: int) -> Generator[float, None, tuple[int, bool]]:
        """A checked bound for the branch, and whether its LP was solved."""

        def pruned(prices: Prices) -> bool:
            nonlocal bound
            if prices.estimate < bound:
                bound = min(bound, checked_bound(self.network, prices.potential))
                self._publish(bound)
            return bound <= self.task.value

        solved = yield from relax(self.master, limits, pruned, self.task.flag)
        return bound, solved

    def _choose(
        self, limits: Limits, fractions: list[Fraction], value: float
    ) -> Generator[float, None, Fraction]:
        """Strong branching: try some fractions, and take the one whose branches lose most.

        No fixed order does as well. Parity shows at the largest sets, and scarcity at the smallest.
        """
        sample = self.random.sample(fractions, min(len(fractions), _CANDIDATES))
        best, best_score = fractions[-1], 0.0
        for fraction in dict.fromkeys([fractions[-1], fractions[0], *sample]):
            losses = []
            for child in self._children(limits, fraction):
                losses.append(value - max((yield from self._value(child)), self.task.value))
            score = prod(max(loss, 0.01) for loss in losses)
            if score > best_score:
                best, best_score = fraction, score
            if min(losses) >= value - self.task.value:
                break
        return best

    def search(self) -> Engine:
        """Dives get as much work as the tree does."""
        task, master = self.task, self.master
        age = count()
        self.open.append((-task.bound, 0, ()))
        diving = 0.0
        while self.open and not task.over:
            negated, _, limits = heapq.heappop(self.open)
            bound, solved = yield from self._bound(limits, min(-negated, task.bound))
            fractions, value = self._fractions() if solved else [], master.value
            if solved:
                yield self._round()
            if bound > task.value and fractions and 2 * diving <= master.work:
                start = master.work
                yield from self._dive(limits)
                diving += master.work - start
            if bound > task.value and fractions:
                fraction = yield from self._choose(limits, fractions, value)
                for child in self._children(limits, fraction)[:: 1 if fraction[2] % 1 > 0.5 else -1]:
                    # A node enters a state at most once, and each exchange brings in two.
                    if 2 * child[-1].low <= len(self.states):
                        heapq.heappush(self.open, (-bound, -next(age), child))
            else:
                self.abandoned = max(self.abandoned, bound)
            self._publish(0)
