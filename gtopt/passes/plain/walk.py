"""Restarts, and a local search that edits a schedule and lets a pass repair it.

A walk begins with some fresh passes under random settings. From the best of them it either redoes a
tail, or gives one step another node and keeps whatever stays legal; an equal value is accepted, so it
drifts across plateaus. When nothing has improved for long, a new walk begins.
"""

from typing import NamedTuple

import numpy as np

from gtopt.core.bits import below
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Ints, Record, Steps, helper, raised
from gtopt.passes.plain.descent import UNIT, Problem, Style, descend
from gtopt.passes.plain.pool import Pool


class Parameters(NamedTuple):
    """The parameters of smallest-first's local search.

    Attributes:
        fresh_passes: The passes in random styles with which a walk begins. More give a better start.
        patience: The passes without gain that end a walk. With more, there are fewer fresh starts.
        fresh_odds: Later, one pass in so many starts afresh. With more, the walk stays nearer its schedule.
        change_odds: One setting of the style in so many is drawn anew for each pass.
        widest: A pass compares up to 2 to this power partners. With more, it chooses better and is slower.
    """

    fresh_passes: int = 24
    patience: int = 3000
    fresh_odds: int = 16
    change_odds: int = 4
    widest: int = 12


PARAMETERS = Parameters()


class WalkState(Record):
    """The counters and settings of a local search."""

    length: int
    """Of the current schedule, as are the value and the settings of its style."""
    value: int
    width: int
    thrift: int
    noise: int
    crowd: int
    passes: int
    fresh: int
    """How many fresh passes are left."""
    stale: int
    """The passes since the last gain."""


class Walk(NamedTuple):
    """The current and the trial schedule of a local search."""

    current: Steps
    trial: Steps
    state: WalkState
    rng: Ints


def new_walk(room: int, rng: Array) -> Walk:
    """Allocate a local search."""
    state = WalkState.new(width=1, thrift=1, noise=1, crowd=1, fresh=PARAMETERS.fresh_passes)
    return Walk(np.empty((room, 2), np.int32), np.empty((room, 2), np.int32), state, rng)


@helper
def _either(rng: Array, fresh: bool, drawn: int, kept: int) -> int:
    return drawn if fresh or below(rng, PARAMETERS.change_odds) == 0 else kept


@helper
def varied_style(state: WalkState, rng: Array, widest: int, fresh: bool) -> Style:
    """The current style with some settings drawn anew, on logarithmic scales; or all, if it is fresh."""
    width = _either(rng, fresh, 1 << (widest - below(rng, widest + 1) * below(rng, 2)), state.width)
    thrift = _either(rng, fresh, (UNIT << below(rng, 12)) >> 2 if below(rng, 6) else 0, state.thrift)
    noise = _either(rng, fresh, (UNIT << below(rng, 6)) >> 1 if below(rng, 2) else 0, state.noise)
    crowd = _either(rng, fresh, (UNIT << below(rng, 8)) >> 1 if below(rng, 2) else 0, state.crowd)
    return Style(width, thrift, noise, crowd)


@helper
def copy_steps(target: Array, source: Array, count: int) -> None:
    """Copy the first `count` steps."""
    for k in range(count):
        target[k, 0], target[k, 1] = source[k, 0], source[k, 1]


@helper
def accept(walk: Walk, style: Style, length: int, value: int) -> None:
    """Make the trial the current schedule."""
    state = walk.state
    if value != state.value:
        state.stale = 0
    state.length, state.value = length, value
    state.width, state.thrift, state.noise, state.crowd = style
    copy_steps(walk.current, walk.trial, length)


@helper
def _edit(walk: Walk, nodes: int) -> int:
    """Put the current schedule into the trial: its start, or all with a node changed. Returns how much."""
    rng, length = walk.rng, walk.state.length
    keep = below(rng, length) if below(rng, 2) else length
    copy_steps(walk.trial, walk.current, keep)
    if keep == length:
        walk.trial[below(rng, length), below(rng, 2)] = below(rng, nodes)
    return keep


@kernel
def improve(problem: Problem, pool: Pool, walk: Walk, best: int, work: int) -> bool:
    """Walk until the current schedule beats `best` (True) or `work` operations are spent."""
    state, rng = walk.state, walk.rng
    until = pool.cursor.work + work
    while pool.cursor.work < until and not raised(problem.flag):
        if state.stale > PARAMETERS.patience:
            state.length = state.value = state.stale = 0
            state.fresh = PARAMETERS.fresh_passes
        state.passes += 1
        state.stale += 1
        state.fresh -= 1
        fresh = state.fresh >= 0 or state.length == 0 or below(rng, PARAMETERS.fresh_odds) == 0
        # Narrow passes come first: they are cheap, and enough for most large instances.
        style = varied_style(state, rng, min(3 + state.passes // 2, PARAMETERS.widest), fresh)
        keep = 0 if fresh else _edit(walk, len(problem.sets))
        length, value = descend(problem, pool, style, walk.trial, keep, rng)
        if length > 0 and value >= state.value:
            accept(walk, style, length, value)
            if value > best:
                return True
    return False
