"""Gradient ascent over fractional matchings, followed by rounding and annealing.

Annealing changes one exchange at a time, so on a large graph it never finds the long routes that a good
schedule has. Here each round is a fractional matching, and each node holds each class with some probability.
The gradient of the expected total shows the worth of all routes at once. docs/searches.md has the steps.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from gtopt.core.bits import random_state
from gtopt.core.task import OPERATION, Options, Slice, Slices, Task
from gtopt.methods.timed.annealing import cooling
from gtopt.methods.timed.gradient.ascent import Ascent, Pace, bytes_for, operations_for
from gtopt.passes import TimedPasses


class Parameters(NamedTuple):
    """The parameters of the search.

    Attributes:
        paces: Those of successive ascents. Each thread starts with another.
        first_steps: The steps of the first ascent. With more, it ends better and later.
        most_doublings: How often later ascents double that number.
        first_share: The share of the time limit to which the first ascent is shortened.
        fewest_steps: If that leaves fewer steps, the engine does not start, as annealing would do better.
        temperatures: Those of the coolings, in the weight of a class. Higher ones forget the routes.
        temperatures_of_plans: The same for plans.
        first_effort: The operations for each exchange in the first cooling. Each later one has twice as many.
        most_effort: The limit of that growth.
    """

    paces: tuple[Pace, ...] = (Pace(), Pace(entropy=0.35), Pace(entropy=0.85, rate=2.5))
    first_steps: int = 300
    most_doublings: int = 4
    first_share: float = 0.2
    fewest_steps: int = 30
    temperatures: tuple[float, float] = (2.5, 0.5)
    temperatures_of_plans: tuple[float, float] = (1, 0.15)
    first_effort: int = 50_000
    most_effort: int = 3_200_000


PARAMETERS = Parameters()


def _first_steps(task: Task) -> int:
    affordable = PARAMETERS.first_share * task.budget.limit / (OPERATION * operations_for(task.component))
    return int(min(PARAMETERS.first_steps, affordable))


def fits(task: Task, options: Options) -> bool:
    """Whether an ascent on each thread keeps the limits on time and memory."""
    has_room = bytes_for(task.component) * options.threads <= options.memory
    return has_room and _first_steps(task) >= PARAMETERS.fewest_steps


def run(task: Task, options: Options) -> Slices:
    """Improve the schedule or the plan of a mesh, by ever longer ascents and coolings."""
    component, step_seconds = task.component, OPERATION * operations_for(task.component)
    passes = TimedPasses(task, options.seed, options.stream + 1)
    random = np.random.default_rng(random_state(options.seed, options.stream))
    temperatures = PARAMETERS.temperatures_of_plans if component.downloads else PARAMETERS.temperatures
    effort, failures = PARAMETERS.first_effort, 0
    for number in count():
        ascent = Ascent(
            component, PARAMETERS.paces[(number + options.stream) % len(PARAMETERS.paces)], random
        )
        steps = _first_steps(task) << min(number, PARAMETERS.most_doublings)
        for step in range(steps):
            ascent.step(step / steps)
            yield Slice(step_seconds, stalled=failures > 0)
        start = passes.finish(ascent.rounded())
        del ascent
        failures += 1
        # The first cooling starts from the rounded schedule. While coolings gain, longer ones follow.
        while cooling.fits(task, options) and not task.over:
            before = task.value
            for done in cooling.cool(passes, start, temperatures, effort, options):
                yield Slice(done.seconds, stalled=failures > 1)
            start, effort = task.steps, min(2 * effort, PARAMETERS.most_effort)
            if not before < passes.best == task.value:
                break
            failures = 1
