"""Finishes any schedule under a deadline or contacts. The downloads of a plan are kept."""

import numpy as np

from gtopt.core.bits import ints, random_state
from gtopt.core.task import NO_STEPS, OPERATION, RULED_REPLAY_SECONDS, RULED_STEP_BYTES, Task
from gtopt.jit.language import Array
from gtopt.passes.plain.descent import CAREFUL, CHEAPEST, Style
from gtopt.passes.timed import greedy
from gtopt.passes.timed.play import Play, new_play, replay
from gtopt.rules import FOREVER

_REPLAY_SHARE = 0.2  # of the time limit; a pass on a graph is cut short where its replay would take more
_ALWAYS_REPLAYED = 20_000  # steps
_LONGEST_LIMIT = 1e6  # seconds, as a limit may be infinite


class TimedPasses:
    """The buffers for passes over one component. One thread uses it at a time."""

    def __init__(self, task: Task, *keys: int) -> None:
        self.task, self.timing, self.rng = task, task.component.timing, random_state(*keys)
        self.room = min(task.component.most_steps + 1, 32 * len(task.component.nodes))
        self.spent = 0.0
        """Deterministic seconds."""
        self.best = 0
        """The best value that `finish` has offered."""

    @property
    def _most_steps(self) -> int:
        """The steps after which a pass takes a short way to the end, so that the limits are kept."""
        budget = self.task.budget
        seconds = _REPLAY_SHARE * min(budget.limit, _LONGEST_LIMIT)
        return _ALWAYS_REPLAYED + int(
            min(seconds / RULED_REPLAY_SECONDS, budget.memory / 2 / RULED_STEP_BYTES)
        )

    def _on_contacts(self, play: Play, style: Style, waits: Array | None) -> bool:
        """Finish a play greedily, or by a short way if that is too long. Return whether either was enough.

        `waits` gives, for each node, the size that the others reach before it takes part.
        """
        nodes, classes = self.timing.nodes, len(self.task.component.weights)
        if self.timing.steady and self.timing.mutual:
            waits = ints(nodes) if waits is None else waits.copy()
            is_finished = greedy.smallest_first(
                play, style, classes, self._most_steps, waits, *ints(3, nodes)
            )
        else:
            is_finished = greedy.take_as_they_come(play, play.count.steps + self._most_steps)
        most = max(play.count.steps, self._most_steps) + self._most_steps
        return is_finished or greedy.depth_first(play, most, *ints(3, nodes))

    def _replayed(self, prefix: Array, busy: Array | int) -> Play:
        component = self.task.component
        play = new_play(self.timing, component.sets, component.weights, self.room, self.rng, self.task.flag)
        play.last[:] = busy
        replay(play, np.ascontiguousarray(prefix, np.int64))
        return play

    def _shortest_way(self, prefix: Array, busy: Array | int) -> Play:
        """Finish depth first from the very start, or after the prefix if that alone is worth more.

        A half-finished schedule leaves so many different sets that starting again is far shorter.
        """
        afresh, kept = self._replayed(NO_STEPS, busy), self._replayed(prefix, busy)
        greedy.depth_first(afresh, FOREVER, *ints(3, self.timing.nodes))
        if afresh.full or afresh.value >= kept.value:
            return afresh
        greedy.depth_first(kept, FOREVER, *ints(3, self.timing.nodes))
        return kept

    def played(
        self, prefix: Array, style: Style = CHEAPEST, waits: Array | None = None, busy: Array | int = 0
    ) -> Play:
        """Replay those of the steps that are legal, and then add exchanges until none is possible.

        `busy` has the round until which each node cannot exchange.
        """
        self.room = max(self.room, len(prefix) + 1)
        play, timing = self._replayed(prefix, busy), self.timing
        if (
            not timing.mutual
            and timing.steady
            and play.last.max() + timing.rounds_to_share <= timing.deadline
        ):
            greedy.gather_and_spread(play, ints(timing.nodes), np.full(timing.nodes, -1))
        elif timing.anyone:
            greedy.pair_anyone(play, style.width, *ints(2, timing.nodes))
        elif not self._on_contacts(play, style, waits):
            play = self._shortest_way(prefix, busy)
        self.spent += 1e-4 + OPERATION * (float(play.count.work) + 4 * play.sets.size)
        if play.full:
            self.room *= 4
            return self.played(prefix, style, waits, busy)
        return play._replace(steps=play.steps[: play.count.steps], rounds=play.rounds[: play.count.steps])

    def finish(self, prefix: Array = NO_STEPS, style: Style = CHEAPEST) -> Array:
        """Extend the legal steps of `prefix` to a maximal schedule, offer it to the task, and return it."""
        play = self.played(prefix, style)
        self.best = max(self.best, value := play.value)
        self.task.offer(play.steps, value)
        return play.steps

    def complete(self, prefix: Array, threads: int) -> Array:
        """The same, with more care for a first schedule."""
        return self.finish(prefix, CHEAPEST if len(prefix) else CAREFUL)
