"""The search under a deadline or contacts: greedy passes, and coolings that grow longer."""

from itertools import count

import numpy as np

from gtopt.core.bits import ints, random_state
from gtopt.core.task import NO_STEPS, OPERATION, SLICE, Engine, Options, Task
from gtopt.jit.language import Array
from gtopt.methods.smallest_first.descent import UNIT, Style
from gtopt.methods.timed.agenda import MOST_EDITS, new_agenda
from gtopt.methods.timed.anneal import SPAN, Heat, anneal, enter
from gtopt.methods.timed.finisher import Finisher
from gtopt.methods.timed.play import Play

_HOTTEST = (0.25, 0.5, 1.0, 2.0)  # the temperatures at which coolings start, in classes of the mean weight
_COLDEST = 0.1
_FIRST_COOLING, _LONGEST_COOLING = 20_000, 3_000_000  # operations for each exchange
_LOG_WORDS = 1 << 16
_LEAST_STAGES = 8


def _spread(play: Play) -> Array:
    """The rounds of the steps, with room between them where the contacts allow it."""
    stretch = min(play.timing.deadline, SPAN) // (int(play.rounds.max(initial=0)) + 1)
    return play.rounds * max(1, stretch * play.timing.steady)


def _cool(finisher: Finisher, start: Array, hottest: float, effort: int) -> Engine:
    task, component = finisher.task, finisher.task.component
    play, words = finisher.played(start), component.sets.shape[1]
    room = len(play.steps) + min(2 * len(play.steps) + 64, 1 << 16) + MOST_EDITS
    agenda = new_agenda(component.sets, play.planes, room, min(2 * room, max(64, _LOG_WORDS // words)))
    enter(agenda, play.steps.astype(np.int64), _spread(play))
    heat, saved, effort = Heat.new(best=task.value), ints(room, 3), effort * (len(play.steps) + 1)
    stages = max(_LEAST_STAGES, effort // max(SLICE, 400 * room))
    for temperature in np.geomspace(hottest, _COLDEST, stages) * component.weights.mean():
        heat.temperature, heat.best, heat.saved = temperature, task.value, 0
        heat.enough, before = task.goal or task.bound, finisher.spent
        anneal(agenda, play.timing, heat, saved, effort // stages, finisher.rng, task.flag)
        if heat.saved:
            finisher.finish(saved[np.argsort(saved[: heat.saved, 2], kind="stable"), :2])
        yield OPERATION * (effort // stages) + finisher.spent - before


def _passes(finisher: Finisher, random: np.random.Generator, seconds: float) -> Engine:
    """Greedy passes in random styles, from the start or from some way into the best schedule."""
    until, task = finisher.spent + seconds, finisher.task
    while (before := finisher.spent) < until:
        width, thrift, noise, crowd = (1 << random.integers(8, size=4)).tolist()
        kept = task.steps[: random.integers(len(task.steps) + 1)] if random.random() < 0.5 else NO_STEPS
        finisher.finish(kept, Style(8 * width, UNIT * thrift // 4, UNIT * noise // 16, crowd // 16))
        yield finisher.spent - before


def run(task: Task, options: Options, stream: int = 0) -> Engine:
    finisher = Finisher(task, options.seed, stream + 1)
    random = np.random.default_rng(random_state(options.seed, stream))
    for number in count():
        effort = min(_FIRST_COOLING << min(number, 30), _LONGEST_COOLING)
        if finisher.timing.steady:
            yield from _passes(finisher, random, OPERATION * effort * (len(task.steps) + 1) / 8)
        yield from _cool(finisher, task.steps, _HOTTEST[(number + 2 * stream) % len(_HOTTEST)], effort)
