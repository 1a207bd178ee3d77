"""An engine for plans: a few first downloads, and then the searches of `solve`. See docs/searches.md."""

from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from gtopt.core.bits import pack, worths_of
from gtopt.core.plan_task import PlanTask
from gtopt.core.task import Options, Slice, Slices, stretch
from gtopt.jit.language import Array
from gtopt.methods.plans.search import Planner
from gtopt.methods.table import engines_of
from gtopt.rules import Rules
from gtopt.solver.exchanging import Exchanging

_SET_UP_SECONDS = 5e-4  # deterministic, to reduce what an opening leaves
_STEP_SECONDS = 6e-7  # deterministic, for each node and each step


class Parameters(NamedTuple):
    """The parameters of seeding.

    Attributes:
        seconds: The deterministic time for the searches after one opening. With more, each opening is judged
            more fairly, and fewer are tried.
        seconds_per_node: What each node adds to that.
        most_stretch: The largest factor by which the rule for restarts lengthens that time.
        loyalty: The probability of using the type of opening that last gave a better plan. If it is larger,
            the other type is tried less.
        relays_first: From so many nodes on, relays are favoured at first. With fewer, single downloads are.
    """

    seconds: float = 0.004
    seconds_per_node: float = 4e-6
    most_stretch: int = 64
    loyalty: float = 0.8
    relays_first: int = 200


PARAMETERS = Parameters()


def run(task: PlanTask, options: Options) -> Slices:
    """An opening is followed by a pass, and by the searches while its bound leaves hope."""
    part, planner = task.component, Planner(task, options, options.stream, 1)
    nodes, rules = len(part.nodes), Rules(sizes=tuple(part.weights.tolist()) if part.rules else None)
    searches = [engine for engine in engines_of(options.method) if engine.searches]
    favours_relays = nodes >= PARAMETERS.relays_first

    def finish(prefix: Array, by_relays: bool) -> None:
        nonlocal favours_relays
        before = task.cost
        planner.finish(prefix)
        if task.cost < before:
            favours_relays = by_relays

    for number in count(1):
        by_relays = favours_relays == (planner.random.random() < PARAMETERS.loyalty)
        opening = planner.opening(by_relays)
        steps = opening.steps
        if task.over:
            return
        finish(steps, by_relays)
        yield Slice(planner.work() + _STEP_SECONDS * (nodes + len(steps)))

        own = replace(options, seed=int(planner.random.integers(2**31)), threads=1)
        missing = part.ceiling - int(worths_of(pack(opening.masks, task.segments), part.planes).sum())
        rest = Exchanging(opening.masks, rules, missing, own, task.budget)
        spent = int(part.weights[-1 - steps[steps[:, 1] < 0, 1]].sum())
        yield Slice(_SET_UP_SECONDS + _STEP_SECONDS * nodes)
        if task.over or spent + rest.least_missing >= task.cost:
            continue
        seconds = PARAMETERS.seconds + PARAMETERS.seconds_per_node * nodes
        for done in rest.portfolio(searches, seconds * stretch(number, PARAMETERS.most_stretch)).slices():
            yield done
            if task.over or spent + rest.least_missing >= task.cost:
                break
        if not task.over or spent + rest.missing < task.cost:
            finish(np.concatenate([steps, rest.steps]), by_relays)
