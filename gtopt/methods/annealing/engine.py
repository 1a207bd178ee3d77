"""The search under a deadline or contacts: greedy passes, and coolings that grow longer."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from gtopt.core.bits import ints, random_state, worths_of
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
_COOLINGS_OF_PLANS = ((1, 0.15), (0.6, 0.2), (0.3, 0.1), (0.45, 0.18), (2, 0.2))
"""The first and the last temperatures, in the weight of a class."""
_IDLE = 7
_FIRST_COOLING, _LONGEST_COOLING = 20_000, 800_000  # operations for each exchange
_CELL_WORDS = 14  # for each side of a meeting, apart from its sets
_LOG_WORDS = 1 << 16
_FAR_BEHIND = 0.15  # of its reach, beyond the usual loss
_WAITS = (0.5, 0.95)  # the sizes that such a node waits for, as shares of all the classes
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


def _room_for(steps: int) -> int:
    """Return the meetings that a timetable has room for, if it starts with so many."""
    return steps + min(2 * steps + 64, 1 << 16) + MOST_EDITS


def _fits(task: Task, options: Options) -> bool:
    """Whether a timetable for the best schedule, on each thread, keeps the memory limit."""
    component = task.component
    cells = len(component.nodes) + 2 * _room_for(len(task.steps))
    words = _CELL_WORDS + component.sets.shape[1] * (2 if component.downloads else 1)
    return 8 * words * cells * options.threads <= 2 * options.memory


def _cool(
    passes: TimedPasses, start: Array, temperatures: tuple[float, float], effort: int, idle: int
) -> Slices:
    task, component = passes.task, passes.task.component
    play, words = passes.played(start), component.sets.shape[1]
    room = _room_for(len(play.steps))
    most_logged = min(2 * room, max(64, _LOG_WORDS // words))
    timetable = new_timetable(component.sets, play.planes, room, most_logged, component.downloads)
    timetable.tally.mutual = component.timing.mutual
    enter(timetable, play.steps.astype(np.int64), _spread(play), task.flag)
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


def _longer_waits(task: Task, play: Play, waits: Array, random: np.random.Generator) -> Array:
    """A node that gave all it had early on is left far behind, so next time it waits for the others."""
    component = task.component
    reach = worths_of(task.reach, component.planes)
    loss = reach - worths_of(play.sets, component.planes)
    is_behind = loss > np.median(loss) + _FAR_BEHIND * reach
    drawn = len(component.weights) * random.uniform(*_WAITS, len(waits))
    return np.maximum(waits, is_behind * drawn.astype(np.int64))


def _passes(passes: TimedPasses, random: np.random.Generator, seconds: float) -> Slices:
    """Greedy passes in random styles, from the start or from some way into the best schedule.

    They come in series, each of which learns who should wait.
    """
    until, task, stale = passes.spent + seconds, passes.task, 0
    while passes.spent < until or stale < _PATIENCE:
        width, noise, crowd = (1 << random.integers(8, size=3)).tolist()
        style = Style(8 * width, int(random.choice(_THRIFTS)), UNIT * noise // 16, crowd // 8 - 4)
        prefix = task.steps[: random.integers(len(task.steps) + 1) if random.random() < 0.3 else 0]
        waits, series_best = ints(len(task.component.nodes)), 0
        while True:
            before, play = passes.spent, passes.played(prefix, style, waits)
            stale = 0 if play.value > task.value else stale + 1
            task.offer(play.steps, play.value)
            yield passes.spent - before
            if play.value <= series_best or task.component.timing.rules != ("contacts",):
                break
            waits, series_best = _longer_waits(task, play, waits, random), play.value


def run(task: Task, options: Options) -> Slices:
    """Improve a task's schedule or plan by annealing, with ever longer coolings."""
    component, stream = task.component, options.stream
    passes = TimedPasses(task, options.seed, stream + 1)
    random = np.random.default_rng(random_state(options.seed, stream))
    is_mesh = component.timing.is_mesh
    coolings: Sequence[tuple[float, float]] = _COOLINGS_OF_MESHES if is_mesh else _COOLINGS
    if component.downloads:
        coolings = _COOLINGS_OF_PLANS
    has_passes = component.timing.steady and not component.downloads
    for number in count():
        effort = min(_FIRST_COOLING << min(number, 30), _LONGEST_COOLING)
        if has_passes:
            yield from _passes(passes, random, OPERATION * effort * (len(task.steps) + 1) / 8)
        idle = 0 if component.timing.steady and not is_mesh and number % 3 else _IDLE
        if _fits(task, options):
            yield from _cool(
                passes, task.steps, coolings[(number + 3 * stream) % len(coolings)], effort, idle
            )
        elif not has_passes:
            return
