"""Restarts, and a local search that edits a schedule and lets a pass repair it.

A walk begins with some fresh passes under random settings. From the best of them it either redoes a
tail, or gives one step another node and keeps whatever stays legal; an equal value is accepted, so it
drifts across plateaus. When nothing has improved for long, a new walk begins.
"""

from typing import NamedTuple

from gtopt.core.bits import Array, below, copy, raised
from gtopt.core.jit import helper, kernel
from gtopt.search.descent import CROWD, NOISE, THRIFT, UNIT, WIDTH, Problem, descend
from gtopt.search.pool import WORK, Pool

LENGTH, VALUE, PASSES, FRESH, STALE = range(5)
"""`state`: the current schedule's length and value, all passes, fresh passes left, passes without gain."""
FRESH_PASSES = 24
_PATIENCE = 3000


class Walk(NamedTuple):
    current: Array
    trial: Array
    settings: Array
    """Row 0 made the current schedule; row 1 is being tried."""
    state: Array
    rng: Array


@helper
def draw_setting(which: int, rng: Array, reach: int) -> int:
    """A random setting, on a logarithmic scale. The width is at most 2^reach."""
    if which == WIDTH:
        return 1 << (reach - below(rng, reach + 1) * below(rng, 2))
    if which == THRIFT:
        return (UNIT << below(rng, 12)) >> 2 if below(rng, 6) else 0
    return (UNIT << below(rng, 6 if which == NOISE else 8)) >> 1 if below(rng, 2) else 0


@helper
def copy_steps(target: Array, source: Array, count: int) -> None:
    for k in range(count):
        target[k, 0], target[k, 1] = source[k, 0], source[k, 1]


@kernel
def improve(problem: Problem, pool: Pool, walk: Walk, best: int, work: int) -> bool:
    """Walk until the current schedule beats `best` (True) or `work` operations are spent."""
    state, rng, trial, settings = walk.state, walk.rng, walk.trial, walk.settings[1]
    until = pool.marks[WORK] + work
    while pool.marks[WORK] < until and not raised(problem.flag):
        if state[STALE] > _PATIENCE:
            state[LENGTH] = state[VALUE] = state[STALE] = 0
            state[FRESH] = FRESH_PASSES
        state[PASSES] += 1
        state[STALE] += 1
        state[FRESH] -= 1
        length = state[LENGTH]
        fresh = state[FRESH] >= 0 or length == 0 or below(rng, 16) == 0
        for which in range(CROWD + 1):
            # Narrow passes come first: they are cheap, and enough for most large instances.
            drawn = draw_setting(which, rng, min(3 + state[PASSES] // 2, 12))
            settings[which] = drawn if fresh or below(rng, 4) == 0 else walk.settings[0, which]

        keep = 0 if fresh else below(rng, length) if below(rng, 2) else length
        copy_steps(trial, walk.current, keep)
        if keep == length and not fresh:
            trial[below(rng, length), below(rng, 2)] = below(rng, len(problem.sets))
        length, value = descend(problem, pool, settings, trial, keep, rng)
        if length > 0 and value >= state[VALUE]:
            state[STALE] *= value == state[VALUE]
            state[LENGTH], state[VALUE] = length, value
            copy_steps(walk.current, trial, length)
            copy(walk.settings[0], settings)
            if value > best:
                return True
    return False
