"""An engine for plans: an opening with downloads, and then the searches of `solve`."""

from dataclasses import replace
from itertools import count

import numpy as np

from gtopt.core.bits import pack, worths_of
from gtopt.core.plan_task import PlanTask
from gtopt.core.task import Options, Slices, stretch
from gtopt.jit.language import Array
from gtopt.methods.plans.search import Planner
from gtopt.rules import Rules
from gtopt.solver.exchanging import Exchanging
from gtopt.solver.portfolio import Portfolio

# Deterministic seconds. The exchanges after one opening get the first two, stretched.
_ROUND_SECONDS, _NODE_SECONDS, _MOST_STRETCH = 0.004, 4e-6, 64
_SET_UP_SECONDS, _STEP_SECONDS = 5e-4, 6e-7
_LOYALTY = 0.8  # the odds of the kind of opening that last gave a better plan
_RELAYS_FIRST = 200  # nodes


def run(task: PlanTask, options: Options) -> Slices:
    """An opening is followed by a pass, and by the searches while its bound leaves hope."""
    part, planner = task.component, Planner(task, options, options.stream, 1)
    nodes, rules = len(part.nodes), Rules(sizes=tuple(part.weights.tolist()) if part.rules else None)
    favours_relays = nodes >= _RELAYS_FIRST

    def finish(prefix: Array, by_relays: bool) -> None:
        nonlocal favours_relays
        before = task.cost
        planner.finish(prefix)
        if task.cost < before:
            favours_relays = by_relays

    for number in count(1):
        by_relays = favours_relays == (planner.random.random() < _LOYALTY)
        opening = planner.opening(by_relays)
        steps = opening.steps
        if task.over:
            return
        finish(steps, by_relays)
        yield planner.work() + _STEP_SECONDS * (nodes + len(steps))

        own = replace(options, seed=int(planner.random.integers(2**31)), threads=1)
        missing = part.ceiling - int(worths_of(pack(opening.masks, task.segments), part.planes).sum())
        rest = Exchanging(opening.masks, rules, missing, own, task.budget)
        spent = int(part.weights[-1 - steps[steps[:, 1] < 0, 1]].sum())
        yield _SET_UP_SECONDS + _STEP_SECONDS * nodes
        if task.over or spent + rest.least_missing >= task.cost:
            continue
        seconds = (_ROUND_SECONDS + _NODE_SECONDS * nodes) * stretch(number, _MOST_STRETCH)
        for cost in Portfolio([each for each in rest.entries() if each.engine.searches]).slices():
            yield cost
            if (seconds := seconds - cost) <= 0 or task.over or spent + rest.least_missing >= task.cost:
                break
        if not task.over or spent + rest.missing < task.cost:
            finish(np.concatenate([steps, rest.steps]), by_relays)
