"""Finishes any schedule under a deadline or contacts, as `Searcher` does without them."""

import numpy as np

from gtopt.core.bits import ints, random_state, worths_of
from gtopt.core.task import NO_STEPS, OPERATION, Task
from gtopt.jit.language import Array
from gtopt.methods.smallest_first.descent import CAREFUL, CHEAPEST, Style
from gtopt.methods.smallest_first.engine import Searcher
from gtopt.methods.timed import greedy
from gtopt.methods.timed.play import Play, new_play, replay


class Finisher:
    """One thread uses it at a time."""

    def __init__(self, task: Task, *keys: int) -> None:
        assert task.component.timing is not None
        self.task, self.timing, self.rng = task, task.component.timing, random_state(*keys)
        self.room = min(task.component.most_steps + 1, 8 * len(task.component.nodes))
        self.spent = 0.0

    def played(self, prefix: Array, style: Style = CHEAPEST, late: Array | None = None) -> Play:
        """Those of the steps that are legal, and then more until none is.

        On a steady graph, the `late` nodes wait until the others have no link left.
        """
        component, timing = self.task.component, self.timing
        self.room = max(self.room, len(prefix) + 1)
        play = new_play(timing, component.sets, component.weights, self.room, self.rng, self.task.flag)
        replay(play, np.ascontiguousarray(prefix, np.int64))
        if timing.anyone:
            greedy.pair_anyone(play, style.width, *ints(2, timing.nodes))
        elif timing.steady:
            if late is not None:
                last, play.last[late] = play.last[late], timing.deadline
                greedy.smallest_first(play, style, len(component.weights), *ints(3, timing.nodes))
                play.last[late] = last
            greedy.smallest_first(play, style, len(component.weights), *ints(3, timing.nodes))
        else:
            greedy.take_as_they_come(play)
        self.spent += 1e-4 + OPERATION * (float(play.count.work) + 4 * play.sets.size)
        if play.full:
            self.room *= 4
            return self.played(prefix, style, late)
        return play._replace(steps=play.steps[: play.count.steps], rounds=play.rounds[: play.count.steps])

    def finish(self, prefix: Array = NO_STEPS, style: Style = CHEAPEST, late: Array | None = None) -> Array:
        play = self.played(prefix, style, late)
        self.task.offer(play.steps, int(worths_of(play.sets, play.planes).sum()))
        return play.steps

    def complete(self, prefix: Array, threads: int) -> Array:
        return self.finish(prefix, CHEAPEST if len(prefix) else CAREFUL)


def finisher(task: Task, *keys: int) -> Searcher | Finisher:
    return Searcher(task, *keys) if task.component.timing is None else Finisher(task, *keys)
