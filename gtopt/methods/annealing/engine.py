"""The search under a deadline or contacts: greedy passes, and coolings that grow longer."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from gtopt.core.bits import from_bools, holders_of, ints, random_state, worths_of
from gtopt.core.reduce import Component
from gtopt.core.task import OPERATION, SLICE, Options, Slices, Task
from gtopt.jit.language import Array
from gtopt.methods.annealing.anneal import SPAN, Heat, anneal, enter
from gtopt.methods.annealing.timetable import MOST_EDITS, new_timetable
from gtopt.passes.plain.descent import UNIT, Style
from gtopt.passes.timed import TimedPasses
from gtopt.passes.timed.play import Play

_COOLINGS = ((3, 0.3), (0.4, 0.1), (5, 0.5), (1.5, 0.2), (2.5, 0.5), (30, 0.3), (1, 0.3))
_COOLINGS_OF_MESHES = ((8, 1), (4, 0.5), (12, 1.5), (2, 0.3))
_COOLINGS_OF_PLANS = ((1, 0.15), (0.5, 0.12), (1.5, 0.2), (0.3, 0.1))
"""The first and the last temperatures, in the weight of a class."""
_IDLE = 7
_FIRST_COOLING, _LONGEST_COOLING = 20_000, 3_000_000  # operations for each exchange
_LOG_WORDS = 1 << 16
_FEW = (0, 1, 1, 1, 2, 3)  # neighbours
_THRIFTS = (-UNIT, -UNIT, -UNIT, -UNIT // 2, 0, UNIT, 4 * UNIT)
_PATIENCE = 6  # passes without gain
_LEAST_STAGES = 8


def _spread(play: Play) -> Array:
    """The rounds of the steps, with room between them where the contacts allow it."""
    stretch = min(play.timing.deadline, SPAN) // (int(play.rounds.max(initial=0)) + 1)
    return play.rounds * max(1, stretch * play.timing.steady)


def _light(component: Component) -> float:
    """A weight that most classes reach, so that a cooling settles the light ones too."""
    return float(np.sort(component.weights)[len(component.weights) // 4])


def _cool(
    passes: TimedPasses, start: Array, temperatures: tuple[float, float], effort: int, idle: int
) -> Slices:
    task, component = passes.task, passes.task.component
    play, words = passes.played(start), component.sets.shape[1]
    room = len(play.steps) + min(2 * len(play.steps) + 64, 1 << 16) + MOST_EDITS
    most_logged = min(2 * room, max(64, _LOG_WORDS // words))
    timetable = new_timetable(component.sets, play.planes, room, most_logged, component.downloads)
    enter(timetable, play.steps.astype(np.int64), _spread(play))
    heat = Heat.new(idle=idle, classes=len(component.weights))
    saved, effort = ints(4 * room if component.downloads else room, 3), effort * (len(play.steps) + 1)
    stages = max(_LEAST_STAGES, effort // max(SLICE, 400 * room))
    first, last = temperatures
    for temperature in np.geomspace(first * component.weights.mean(), last * _light(component), stages):
        heat.temperature, heat.best, heat.saved = temperature, task.value, 0
        heat.enough, before = task.goal or task.bound, passes.spent
        anneal(timetable, play.timing, heat, saved, effort // stages, passes.rng, task.flag)
        if heat.saved:
            passes.finish(saved[np.argsort(saved[: heat.saved, 2], kind="stable"), :2])
        yield OPERATION * (effort // stages) + passes.spent - before


def _late(component: Component, random: np.random.Generator) -> Array | None:
    """Nodes with few neighbours can exchange only so often, so they may do better to wait for the others.

    Those that alone hold much do not wait, since everyone would lose by that.
    """
    timing, most = component.timing, random.choice(_FEW)
    if timing.anyone or not most:
        return None
    alone = from_bools(holders_of(component.sets, len(component.weights))[None] == 1)
    planes = component.planes
    at_stake = worths_of(component.sets & alone, planes) * timing.nodes / component.weights.sum()
    return np.diff(timing.starts) * np.maximum(1, at_stake * most * 2 * random.random()) <= most


def _passes(passes: TimedPasses, random: np.random.Generator, seconds: float) -> Slices:
    """Greedy passes in random styles, from the start or from some way into the best schedule."""
    until, task, stale = passes.spent + seconds, passes.task, 0
    while (before := passes.spent) < until or stale < _PATIENCE:
        width, noise, crowd = (1 << random.integers(8, size=3)).tolist()
        style = Style(8 * width, int(random.choice(_THRIFTS)), UNIT * noise // 16, crowd // 8 - 4)
        value, kept = task.value, random.integers(len(task.steps) + 1) if random.random() < 0.3 else 0
        passes.finish(task.steps[:kept], style, _late(task.component, random))
        stale = 0 if task.value > value else stale + 1
        yield passes.spent - before


def run(task: Task, options: Options) -> Slices:
    component, stream = task.component, options.stream
    passes = TimedPasses(task, options.seed, stream + 1)
    random = np.random.default_rng(random_state(options.seed, stream))
    is_mesh = component.timing.steady and component.timing.rules == ("rounds", "contacts")
    coolings: Sequence[tuple[float, float]] = _COOLINGS_OF_MESHES if is_mesh else _COOLINGS
    if component.downloads:
        coolings = _COOLINGS_OF_PLANS
    for number in count():
        effort = min(_FIRST_COOLING << min(number, 30), _LONGEST_COOLING)
        if component.timing.steady and not component.downloads:
            yield from _passes(passes, random, OPERATION * effort * (len(task.steps) + 1) / 8)
        idle = 0 if component.timing.steady and not is_mesh and number % 3 else _IDLE
        yield from _cool(passes, task.steps, coolings[(number + 3 * stream) % len(coolings)], effort, idle)
