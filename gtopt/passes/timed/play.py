"""A schedule being played by the clock: each exchange takes the first round that it can."""

from typing import NamedTuple

import numpy as np

from gtopt.core.bits import exchange, flip, has, ints, may_exchange, planes_of, weigh_class, worths_of
from gtopt.core.timing import NEVER, Timing, first_round
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Record, Rows, Steps, helper


class Count(Record):
    """The counters of a play."""

    steps: int
    work: int
    cost: int
    """Of the downloads."""


class Play(NamedTuple):
    """A schedule that is being built under a deadline or contacts, with the sets that it leads to."""

    timing: Timing
    sets: Rows
    planes: Rows
    """The weights, as `planes_of` gives them."""
    last: Ints
    """The round of each node's latest exchange."""
    steps: Steps
    rounds: Ints
    """The round of each exchange. A download has that of its node's last exchange."""
    count: Count
    rng: Ints
    flag: Flag

    @property
    def full(self) -> bool:
        """Whether there is no room for another step."""
        return self.count.steps == len(self.steps)

    @property
    def value(self) -> int:
        """The total that is held, less the cost of any downloads."""
        return int(worths_of(self.sets, self.planes).sum() - self.count.cost)


def new_play(timing: Timing, sets: Array, weights: Array, room: int, rng: Array, flag: Array) -> Play:
    """Allocate a play that has no steps yet."""
    steps, planes = np.empty((room, 2), np.int32), planes_of(weights, sets.shape[1])
    return Play(timing, sets.copy(), planes, ints(len(sets)), steps, ints(room), Count.new(), rng, flag)


@helper
def make(play: Play, a: int, b: int) -> bool:
    """Make an exchange if it is legal and there is room to note it."""
    play.count.work += 8 + 2 * play.sets.shape[1]
    if play.count.steps == len(play.steps) or not may_exchange(
        play.sets[a], play.sets[b], play.timing.mutual
    ):
        return False
    when = first_round(play.timing, a, b, max(play.last[a], play.last[b]) + 1)
    if when == NEVER:
        return False
    exchange(play.sets[a], play.sets[b])
    at = play.count.steps
    play.steps[at, 0], play.steps[at, 1], play.rounds[at] = a, b, when
    play.last[a] = play.last[b] = when
    play.count.steps += 1
    return True


@helper
def _download(play: Play, node: int, segment: int) -> None:
    if play.count.steps < len(play.steps) and not has(play.sets[node], segment):
        flip(play.sets[node], segment)
        at = play.count.steps
        play.steps[at, 0], play.steps[at, 1], play.rounds[at] = node, -1 - segment, play.last[node]
        play.count.steps += 1
        play.count.cost += weigh_class(segment, play.planes)


@kernel
def replay(play: Play, steps: Rows) -> None:
    """Make those of the steps that are legal."""
    for k in range(len(steps)):
        if steps[k, 1] < 0:
            _download(play, steps[k, 0], -1 - steps[k, 1])
        else:
            make(play, steps[k, 0], steps[k, 1])
