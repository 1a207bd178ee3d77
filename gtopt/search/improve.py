"""Restarts, and a local search that edits the best schedule and lets a pass repair it."""

from typing import NamedTuple

from gtopt.core.bits import Array, below, raised
from gtopt.core.jit import helper, kernel
from gtopt.search.descent import CROWD, NOISE, THRIFT, UNIT, WIDTH, Problem, descend
from gtopt.search.pool import WORK, Pool

LENGTH, VALUE, PASSES, STALE, TARGET, RECORD = range(6)


class Walk(NamedTuple):
    current: Array
    trial: Array
    settings: Array
    """Row 0 made the current schedule; row 1 is being tried."""
    state: Array
    rng: Array


@helper
def _draw(settings: Array, which: int, rng: Array, reach: int) -> None:
    if which == WIDTH:
        settings[WIDTH] = 1 << (reach - below(rng, reach + 1) * below(rng, 2))
    elif which == THRIFT:
        settings[THRIFT] = (UNIT << below(rng, 12)) >> 2 if below(rng, 6) else 0
    elif which == NOISE:
        settings[NOISE] = UNIT << below(rng, 6) >> 1 if below(rng, 2) else 0
    else:
        settings[CROWD] = UNIT << below(rng, 8) >> 1 if below(rng, 2) else 0


@helper
def _copy_steps(target: Array, source: Array, count: int) -> None:
    for k in range(count):
        target[k, 0], target[k, 1] = source[k, 0], source[k, 1]


@kernel
def improve(problem: Problem, pool: Pool, walk: Walk, best: int, work: int) -> bool:
    """Walk until the current schedule beats `best` (True) or `work` operations are spent."""
    state, rng, trial = walk.state, walk.rng, walk.trial
    nodes = len(problem.sets)
    until = pool.marks[WORK] + work
    while pool.marks[WORK] < until and not raised(problem.flag):
        state[PASSES] += 1
        state[STALE] += 1
        reach = min(3 + state[PASSES] // 2, 12)
        length = state[LENGTH]
        fresh = state[STALE] > 3000
        if fresh:
            state[STALE] = state[VALUE] = state[RECORD] = 0
        move = 0 if state[PASSES] < 24 or state[RECORD] == 0 or state[STALE] < 0 else below(rng, 16)
        if fresh:
            state[STALE] = -24
        for which in range(4):
            walk.settings[1, which] = walk.settings[0, which]
            if move == 0 or below(rng, 4) == 0:
                _draw(walk.settings[1], which, rng, reach)
        keep = 0
        if move > 0:
            keep = below(rng, length) if move < 8 else length
            _copy_steps(trial, walk.current, keep)
            if move >= 8:
                trial[below(rng, length), below(rng, 2)] = below(rng, nodes)
        length, value = descend(problem, pool, walk.settings[1], trial, keep, rng)
        if length > 0 and value >= state[VALUE]:
            if value > state[RECORD]:
                state[RECORD] = value
                state[STALE] = min(state[STALE], 0)
            state[LENGTH], state[VALUE] = length, value
            _copy_steps(walk.current, trial, length)
            for which in range(4):
                walk.settings[0, which] = walk.settings[1, which]
            if value > best:
                return True
    return False
