"""One cooling of the annealer, from a given schedule or plan."""

from math import inf

import numpy as np

from gtopt.core.bits import ints
from gtopt.core.reduce import Component
from gtopt.core.task import OPERATION, SLICE, Options, Slice, Slices, Task
from gtopt.jit.language import Array
from gtopt.methods.timed.annealing.anneal import SPAN, Heat, anneal, enter
from gtopt.methods.timed.annealing.parameters import PARAMETERS
from gtopt.methods.timed.annealing.timetable import MOST_EDITS, new_timetable
from gtopt.passes.timed import TimedPasses
from gtopt.passes.timed.play import Play

_CELL_WORDS = 14  # for each side of a meeting, apart from its sets
_LOG_WORDS = 1 << 16  # for undoing one change; a change that alters more sets is refused
_TIME_SHARE = 0.97  # of the time that is left, by which a cooling should end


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


def fits(task: Task, options: Options) -> bool:
    """Whether a timetable for the best schedule, on each thread, keeps the memory limit."""
    component = task.component
    cells = len(component.nodes) + 2 * _room_for(len(task.steps))
    words = _CELL_WORDS + component.sets.shape[1] * (2 if component.downloads else 1)
    return 8 * words * cells * options.threads <= 2 * options.memory


def cool(
    passes: TimedPasses,
    start: Array,
    temperatures: tuple[float, float],
    effort: int,
    options: Options,
    unlinked: int = PARAMETERS.unlinked,
) -> Slices:
    """Anneal from some steps, and offer the task whatever beats its best.

    Args:
        passes: Those of the task.
        start: The steps to start from.
        temperatures: The first and the last, in the weight of a class.
        effort: The operations to spend for each of the steps.
        options: On several threads, where runs do not repeat anyway, the cooling speeds up as much as it
            must to end within the time limit.
        unlinked: Of 16 proposed meetings whose nodes are not linked, how many are added all the same.
    """
    task, component = passes.task, passes.task.component
    play, words = passes.played(start), component.sets.shape[1]
    room = _room_for(len(play.steps))
    most_logged = min(2 * room, max(64, _LOG_WORDS // words))
    timetable = new_timetable(component.sets, play.planes, room, most_logged, component.downloads)
    timetable.tally.mutual = component.timing.mutual
    enter(timetable, play.steps.astype(np.int64), _spread(play), task.flag)
    heat = Heat.new(unlinked=unlinked, classes=len(component.weights))
    saved, effort = ints(4 * room if component.downloads else room, 3), effort * (len(play.steps) + 1)
    stages = max(PARAMETERS.least_stages, effort // max(SLICE, 400 * room))
    first, last = temperatures[0] * component.weights.mean(), temperatures[1] * _light(component)
    budget, stage = task.budget, 0
    began, seconds = budget.elapsed(), _TIME_SHARE * budget.remaining() if options.threads > 1 else inf
    while stage < stages:
        heat.temperature = first * (last / first) ** (stage / (stages - 1))
        heat.best, heat.saved, heat.enough, before = task.value, 0, task.goal or task.bound, passes.spent
        anneal(timetable, play.timing, heat, saved, effort // stages, passes.rng, task.flag)
        if heat.saved:
            passes.finish(saved[np.argsort(saved[: heat.saved, 2], kind="stable"), :2])
        yield Slice(OPERATION * (effort // stages) + passes.spent - before)
        by_clock = int(stages * (budget.elapsed() - began) / max(seconds, 1e-3))
        stage = max(stage + 1, min(by_clock, stages - 1))
