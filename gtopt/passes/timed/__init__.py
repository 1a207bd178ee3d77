"""Finishes any schedule under a deadline or contacts. The downloads of a plan are kept."""

import numpy as np

from gtopt.core.bits import ints, random_state
from gtopt.core.task import NO_STEPS, OPERATION, RULED_REPLAY_SECONDS, Task
from gtopt.jit.language import Array
from gtopt.passes.plain.descent import CAREFUL, CHEAPEST, Style
from gtopt.passes.timed import greedy
from gtopt.passes.timed.play import Play, new_play, replay

_REPLAY_SHARE = 0.2  # of the time limit; a pass on a graph is cut short where its replay would take more
_ALWAYS_REPLAYED = 20_000  # steps
_LONGEST_LIMIT = 1e6  # seconds, as a limit may be infinite


class TimedPasses:
    """The buffers for passes over one component. One thread uses it at a time."""

    def __init__(self, task: Task, *keys: int) -> None:
        self.task, self.timing, self.rng = task, task.component.timing, random_state(*keys)
        self.room = min(task.component.most_steps + 1, 8 * len(task.component.nodes))
        self.spent = 0.0
        """Deterministic seconds."""

    def _on_a_graph(self, play: Play, style: Style, waits: Array | None) -> None:
        """`waits` gives, for each node, the size that the others reach before it takes part."""
        nodes, classes = self.timing.nodes, len(self.task.component.weights)
        seconds = _REPLAY_SHARE * min(self.task.budget.limit, _LONGEST_LIMIT)
        most = _ALWAYS_REPLAYED + int(seconds / RULED_REPLAY_SECONDS)
        waits = ints(nodes) if waits is None else waits.copy()
        if not greedy.smallest_first(play, style, classes, most, waits, *ints(3, nodes)):
            greedy.depth_first(play, *ints(3, nodes))

    def played(self, prefix: Array, style: Style = CHEAPEST, waits: Array | None = None) -> Play:
        """Replay those of the steps that are legal, and then add exchanges until none is possible."""
        component, timing = self.task.component, self.timing
        self.room = max(self.room, len(prefix) + 1)
        play = new_play(timing, component.sets, component.weights, self.room, self.rng, self.task.flag)
        replay(play, np.ascontiguousarray(prefix, np.int64))
        if (
            not timing.mutual
            and timing.steady
            and play.last.max() + timing.rounds_to_share <= timing.deadline
        ):
            greedy.gather_and_spread(play, ints(timing.nodes), np.full(timing.nodes, -1))
        elif timing.anyone:
            greedy.pair_anyone(play, style.width, *ints(2, timing.nodes))
        elif timing.steady and timing.mutual:
            self._on_a_graph(play, style, waits)
        else:
            greedy.take_as_they_come(play)
        self.spent += 1e-4 + OPERATION * (float(play.count.work) + 4 * play.sets.size)
        if play.full:
            self.room *= 4
            return self.played(prefix, style, waits)
        return play._replace(steps=play.steps[: play.count.steps], rounds=play.rounds[: play.count.steps])

    def finish(self, prefix: Array = NO_STEPS, style: Style = CHEAPEST) -> Array:
        """Extend the legal steps of `prefix` to a maximal schedule, offer it to the task, and return it."""
        play = self.played(prefix, style)
        self.task.offer(play.steps, play.value)
        return play.steps

    def complete(self, prefix: Array, threads: int) -> Array:
        """The same, with more care for a first schedule."""
        return self.finish(prefix, CHEAPEST if len(prefix) else CAREFUL)
