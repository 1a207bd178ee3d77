"""Gradient ascent over fractional matchings, followed by rounding and annealing.

Annealing changes one exchange at a time, so on a large graph it never finds the long routes that a good
schedule has. Here each round is a fractional matching, and each node holds each class with some probability.
The gradient of the expected total shows the worth of all routes at once. docs/searches.md has the steps.
"""

from itertools import count

import numpy as np

from gtopt.core.bits import random_state
from gtopt.core.task import OPERATION, Options, Slices, Stalled, Task
from gtopt.methods.timed.annealing.cooling import cool, fits
from gtopt.methods.timed.gradient.ascent import Ascent, Parameters, bytes_for, operations_for
from gtopt.passes import TimedPasses

_SETTINGS = (Parameters(), Parameters(entropy=0.35), Parameters(entropy=0.85, rate=2.5))
"""The threads start with different ones, and each takes them in turn."""
_FIRST_STEPS, _FEWEST_STEPS = 300, 30  # of the first ascent; each later one has twice as many
_FIRST_SHARE = 0.2  # of the time limit; the first ascent has fewer steps if it would take longer
_TEMPERATURES, _TEMPERATURES_OF_PLANS = (2.5, 0.5), (1, 0.15)  # in the weight of a class
_FIRST_COOLING, _LONGEST_COOLING = 50_000, 3_200_000  # operations for each exchange
_MOST_DOUBLINGS = 4


def run(task: Task, options: Options) -> Slices:
    """Improve the schedule or the plan of a mesh, by ever longer ascents and coolings."""
    component, step_seconds = task.component, OPERATION * operations_for(task.component)
    first_steps = int(min(_FIRST_STEPS, _FIRST_SHARE * task.budget.limit / step_seconds))
    if first_steps < _FEWEST_STEPS or bytes_for(component) * options.threads > options.memory:
        return
    passes = TimedPasses(task, options.seed, options.stream + 1)
    random = np.random.default_rng(random_state(options.seed, options.stream))
    temperatures = _TEMPERATURES_OF_PLANS if component.downloads else _TEMPERATURES
    # Further copies gain little, so they start with a setback, and leave time for the bounds.
    effort, failures, handicap = _FIRST_COOLING, 0, min(options.stream, 1)
    for number in count():
        ascent = Ascent(component, _SETTINGS[(number + options.stream) % len(_SETTINGS)], random)
        steps = first_steps << min(number, _MOST_DOUBLINGS)
        for step in range(steps):
            ascent.step(step / steps)
            yield Stalled(step_seconds, handicap + failures)
        start = passes.finish(ascent.rounded())
        del ascent
        failures += 1
        # The first cooling starts from the rounded schedule. While coolings gain, longer ones follow.
        while fits(task, options) and not task.over:
            before = task.value
            for work in cool(passes, start, temperatures, effort, options):
                yield Stalled(work, handicap + failures - 1)
            start, effort = task.steps, min(2 * effort, _LONGEST_COOLING)
            if task.value == before or task.steps_by != "gradient":
                break
            failures = 1
