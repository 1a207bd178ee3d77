"""Branch and price, best bound first, with dives for schedules."""

import heapq
from collections.abc import Generator
from itertools import count
from math import floor, inf, prod
from random import Random
from typing import NamedTuple

import numpy as np

from gtopt.core.task import Options, Slice, Slices, Task
from gtopt.methods.flow import rounding
from gtopt.methods.flow.argument import Case, FlowArgument, Leaf, Model
from gtopt.methods.flow.lattice import trace
from gtopt.methods.flow.master import Master
from gtopt.methods.flow.potential import Limit, checked_bound
from gtopt.methods.flow.pricing import Prices
from gtopt.methods.flow.relaxation import EPSILON, relax, used_arcs
from gtopt.passes import passes_for
from gtopt.passes.plain.descent import UNIT, Style

Limits = tuple[Limit, ...]
Fraction = tuple[bool, int, float]  # whether it is on an arc, the arc or state, and its flow


class Parameters(NamedTuple):
    """The parameters of branch and price.

    Attributes:
        retries: How often a dive backs up before it accepts a loss. With more, dives end better and later.
        candidates: The random fractions that strong branching tries. With more, the tree is smaller, and each
            branch takes longer to choose.
        first_dive: The deterministic seconds that the first dive may take beside other engines.
    """

    retries: int = 5
    candidates: int = 10
    first_dive: float = 0.1


PARAMETERS = Parameters()


class Tree:
    """A branch-and-price search on one flow model."""

    def __init__(self, task: Task, options: Options, model: Model) -> None:
        self.task, self.options, self.model = task, options, model
        self.network = model.lattice.network
        self.master = Master(self.network)
        self.passes = passes_for(task, options.seed)
        self.random = Random(options.seed)
        self.root = Case()
        self.open: list[tuple[int, int, Case]] = [(-task.component.ceiling, 0, self.root)]
        """A heap of (-bound, -age, case)."""
        self.abandoned = 0
        """The largest bound of a closed case. It passes the best only in a relaxation, or if an LP failed."""
        if options.certify:
            task.adopt_arguments([FlowArgument(task.component, model, self.root)])
        if model.exact is None and not self.network.layers:
            rows, slots = model.lattice.rows, model.lattice.slots
            inputs = np.sort(trace(rows, slots, task.component.sets, task.steps)[1], axis=1)
            pairs = np.unique(inputs[:, 0] * len(rows) + inputs[:, 1]).tolist()
            self.master.add(self.network.arc(*divmod(pair, len(rows))) for pair in pairs[:20_000])

    @property
    def floor(self) -> int:
        """A value below which no bound from this tree can fall."""
        return max(self.task.value, self.abandoned)

    @property
    def value(self) -> float:
        """The value of the current LP, with a margin for rounding."""
        return self.master.value + self.master.noise + self.model.rest

    def _publish(self, current: int) -> None:
        bound = max(current, -self.open[0][0] if self.open else 0, self.floor)
        if bound < self.task.bound:
            self.task.tighten(bound, "flow" if self.model.exact is None else "flow-relaxation")

    def _fractions(self) -> list[Fraction]:
        """The states made a fractional number of times, smallest first; or else the fractional arcs.

        Before either comes a round in which an odd number of nodes are all busy.
        """
        arcs, flow = used_arcs(self.master)
        made = np.bincount(self.network.arcs[arcs, 1], flow)
        for number in range(1, len(self.network.layers) - 1):
            states = self.network.states_of(-number)
            if (total := made[states.start : states.stop].sum()) > len(self.model.states) // 2 + 10 * EPSILON:
                return [(False, -number, total)]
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
        widest = Limit(on_arc, index, 0, len(self.model.states))
        old = next((limit for limit in limits if limit[:2] == widest[:2]), widest)
        rest = tuple(limit for limit in limits if limit is not old)
        return (*rest, old._replace(high=floor(value))), (*rest, old._replace(low=floor(value) + 1))

    def _round(self) -> float:
        """Offer the LP's solution, rounded and finished by smallest-first. Returns the work."""
        before = self.passes.spent
        arcs, flow = used_arcs(self.master)
        steps = rounding.replay(self.network, self.model.states, arcs, np.floor(flow + 0.5))
        self.passes.finish(steps, Style(width=64, thrift=UNIT << self.random.randrange(8)))
        return self.passes.spent - before + 2e-6 * len(arcs) + 1e-7 * len(steps)

    def _value(self, limits: Limits) -> Generator[Slice, None, float]:
        """The LP's value within the limits, or -1 if that cannot beat the best schedule."""
        solved = yield from relax(
            self.master,
            limits,
            lambda prices: prices.estimate + self.model.rest <= self.floor,
            self.task.flag,
        )
        return self.value + EPSILON if solved else -1.0

    def _dive(self, limits: Limits, until: float) -> Slices:
        """Settle fractions from the smallest sets up. It proves nothing.

        Where both ways lose value, the latest choices are the likely cause, so it backs up a few
        times, further each time, before it accepts the loss.
        """
        path = [limits]
        target = min(floor(self.value - 2 * self.master.noise + EPSILON), self.task.bound)
        deepest = retries = 0
        while (fractions := self._fractions()) and self.master.work < until:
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
                if retries <= PARAMETERS.retries and len(path) > 1:
                    del path[max(1, len(path) - 2**retries) :]
                else:
                    value, child = max(tried)
                    path.append(child)
                    target, retries = floor(value), 0
                if target <= self.task.value or (yield from self._value(path[-1])) < 0:
                    return
            if len(path) % 8 == 0:
                yield Slice(self._round())
        yield Slice(self._round())

    def _bound(self, case: Case, bound: int) -> Generator[Slice, None, tuple[int, bool]]:
        """A checked bound for the case, and whether its LP was solved."""

        def pruned(prices: Prices) -> bool:
            nonlocal bound
            if prices.estimate + self.model.rest < min(bound, self.task.bound):
                potential = prices.potential
                bound = min(bound, checked_bound(self.network, potential) + self.model.rest)
                if self.options.certify:
                    tolls = dict(zip(potential.limits, potential.prices))
                    case.leaf = Leaf(bound, potential.scale, potential.values[self.master.sources], tolls)
                self._publish(bound)
            return bound <= self.floor

        solved = yield from relax(self.master, case.limits, pruned, self.task.flag)
        return bound, solved

    def bound_root(self) -> Generator[Slice, None, bool]:
        """Solve the LP with no branch, and offer its schedule. False if that failed or was not needed."""
        bound, solved = yield from self._bound(self.root, -self.open.pop()[0])
        self.open.append((-bound, 0, self.root))
        if solved:
            yield Slice(self._round())
        return solved

    def _choose(
        self, limits: Limits, fractions: list[Fraction], value: float
    ) -> Generator[Slice, None, Fraction]:
        """Strong branching: try some fractions, and take the one whose branches lose most.

        No fixed order does as well. Parity shows at the largest sets, and scarcity at the smallest.
        """
        sample = self.random.sample(fractions, min(len(fractions), PARAMETERS.candidates))
        best, best_score = fractions[-1], 0.0
        for fraction in dict.fromkeys([fractions[-1], fractions[0], *sample]):
            losses = []
            for child in self._children(limits, fraction):
                losses.append(value - max((yield from self._value(child)), self.floor))
            score = prod(max(loss, 0.01) for loss in losses)
            if score > best_score:
                best, best_score = fraction, score
            if min(losses) >= value - self.floor:
                break
        return best

    def search(self) -> Slices:
        """Dives get as much work as the tree does. In a portfolio, each gets no more than has been done."""
        task, master = self.task, self.master
        age, diving = count(1), 0.0
        while self.open and not task.over and self.abandoned < task.bound:
            negated, _, case = heapq.heappop(self.open)
            bound, solved = (
                (yield from self._bound(case, -negated)) if -negated > self.floor else (-negated, False)
            )
            fractions, value = self._fractions() if solved else [], self.value
            if solved:
                yield Slice(self._round())
            if bound > self.floor and fractions and 2 * diving <= master.work and self._may_dive(bound):
                start = master.work
                yield from self._dive(
                    case.limits, 2 * start + PARAMETERS.first_dive if self.options.shared else inf
                )
                diving += master.work - start
            if bound > self.floor and fractions:
                fraction = yield from self._choose(case.limits, fractions, value)
                children = [Case(limits, case.leaf) for limits in self._children(case.limits, fraction)]
                case.children = children if self.options.certify else []
                for child in children[:: 1 if fraction[2] % 1 > 0.5 else -1]:
                    if not child.is_impossible(len(self.model.states)):
                        heapq.heappush(self.open, (-bound, -next(age), child))
            else:
                self.abandoned = max(self.abandoned, bound)
            self._publish(0)

    def _may_dive(self, bound: int) -> bool:
        """Where other methods have come within a segment or two, one branch usually closes the gap."""
        return bool(self.open) or not self.options.shared or min(bound, self.task.bound) > self.task.value + 2
