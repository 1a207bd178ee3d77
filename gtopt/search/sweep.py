"""One sweep of commonest-first: climb a level, and wherever the doubling bound falls, redo the last few."""

from typing import NamedTuple

from gtopt.core.bits import Array, below, copy, raised, unite
from gtopt.core.jit import helper, kernel
from gtopt.search.climb import (
    COUNT,
    GIVER,
    LOST,
    MOVES,
    SETS,
    TAKER,
    TIMES,
    UNION,
    WORK,
    Climb,
    ascend,
    count_moves,
    describe,
)

LEVEL, LOSS, GOAL, TRIES, PATIENCE, REACH, LEAST, MOST = range(8)
"""`state`: the levels cleared, the least loss from here, and that of a level ago; the tries without gain
and how many are allowed; how far a try may go back; and the losses that cannot be, and must be, beaten."""
KEPT, TRIED, USUAL, STRIDE = range(4)


class Sweep(NamedTuple):
    """The first three have a row for what is kept and one for what is on trial.

    `settings` also has the usual values, and the size of a change in each.
    """

    settings: Array
    biases: Array
    levels: Array
    moves: Array
    """Those that a trial has replaced."""
    state: Array


@helper
def _jolt(rng: Array) -> float:
    """Bell-shaped, with a deviation of about 1."""
    return (below(rng, 1024) + below(rng, 1024) - 1023) / 400


@helper
def _vary(sweep: Sweep, rng: Array, start: int, stop: int) -> None:
    """Move a few settings, and a few biases on the levels in question or soon after."""
    settings, biases = sweep.settings[TRIED], sweep.biases[TRIED]
    for which in range(len(settings)):
        if below(rng, 4) == 0:
            settings[which] += sweep.settings[STRIDE, which] * _jolt(rng)
            settings[which] += 0.15 * (sweep.settings[USUAL, which] - settings[which])
    classes = len(biases) // 2
    for _ in range(below(rng, 5)):
        at = start + below(rng, min(2 * stop - start + 4, classes) - start) + classes * below(rng, 2)
        biases[at] = 0.7 * biases[at] + 3 * _jolt(rng)


@helper
def _restore(climb: Climb, sweep: Sweep, start: Array, stop: Array) -> None:
    """Put back the moves that a trial replaced, and the sets that they made."""
    count_moves(climb, start[MOVES], climb.marks[MOVES], -1)
    made = start[SETS]
    for k in range(start[MOVES], stop[MOVES]):
        move = climb.moves[k]
        copy(move, sweep.moves[k])
        if move[TAKER] >= 0 and move[UNION] == made:
            unite(climb.rows[made], climb.rows[move[GIVER]], climb.rows[move[TAKER]])
            describe(climb, made)
            climb.facts[COUNT, made] = 0
            made += 1
    count_moves(climb, start[MOVES], stop[MOVES], 1)
    copy(climb.marks, stop)
    climb.marks[WORK] += 20 * (stop[MOVES] - start[MOVES])


@kernel
def advance(climb: Climb, sweep: Sweep, work: int) -> bool:
    """Sweep on for some operations. False once the sweep is over."""
    state, levels, rng = sweep.state, sweep.levels, climb.rng
    until, classes = climb.marks[WORK] + work, len(climb.weights)
    while climb.marks[WORK] < until and not raised(climb.flag):
        level = state[LEVEL]
        goal = max(state[GOAL], state[LEAST]) if level == classes else state[GOAL]
        retry = level > 1 and state[LOSS] > goal and state[TRIES] < state[PATIENCE]
        if not retry and (level == classes or state[LOSS] >= state[MOST]):
            return False
        copy(sweep.settings[TRIED], sweep.settings[KEPT])
        copy(sweep.biases[TRIED], sweep.biases[KEPT])
        start, stop = level, level + 1
        if retry:
            start, stop = max(0, level - 1 - below(rng, 1 + below(rng, state[REACH]))), level
            for k in range(levels[KEPT, start, MOVES], climb.marks[MOVES]):
                copy(sweep.moves[k], climb.moves[k])
            count_moves(climb, levels[KEPT, start, MOVES], climb.marks[MOVES], -1)
            copy(climb.marks, levels[KEPT, start])
            _vary(sweep, rng, start, stop)
            state[TRIES] += 1
        elif level == 0:
            copy(levels[KEPT, 0], climb.marks[: LOST + 1])
        loss = ascend(climb, start, stop, sweep.settings[TRIED], sweep.biases[TRIED], levels[TRIED])
        if retry and not 0 <= loss <= state[LOSS]:
            _restore(climb, sweep, levels[KEPT, start], levels[KEPT, stop])
            continue
        if loss < 0:
            return False
        if not retry:
            state[GOAL] = max(state[GOAL], state[LOSS])
        state[TRIES] *= retry and loss == state[LOSS]
        state[LEVEL], state[LOSS] = stop, loss
        copy(sweep.settings[KEPT], sweep.settings[TRIED])
        copy(sweep.biases[KEPT], sweep.biases[TRIED])
        for k in range(start + 1, stop + 1):
            copy(levels[KEPT, k], levels[TRIED, k])
    return True


@kernel
def name_nodes(moves: Array, set_of: Array, first: Array, under: Array, steps: Array) -> None:
    """Turn moves into steps. `first` and `under` keep a stack of nodes for each set."""
    for node in range(len(set_of)):
        under[node], first[set_of[node]] = first[set_of[node]], node
    length = 0
    for k in range(len(moves)):
        for _ in range(moves[k, TIMES] if moves[k, TAKER] >= 0 else 0):
            for side in range(2):
                node = steps[length, side] = first[moves[k, GIVER + side]]
                first[moves[k, GIVER + side]] = under[node]
                under[node], first[moves[k, UNION]] = first[moves[k, UNION]], node
            length += 1
