"""One sweep of commonest-first: climb a level, and wherever the doubling bound falls, redo the last few."""

from typing import NamedTuple

from gtopt.core.bits import below
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Floats, Ints, Record, Steps, helper, raised
from gtopt.methods.plain.commonest_first.climb import (
    NOBODY,
    Biases,
    Climb,
    Moves,
    Stand,
    Stands,
    ascend,
    describe,
    make_union,
    shift_nodes,
)
from gtopt.methods.plain.commonest_first.settings import PARAMETERS, Settings


class SweepState(Record):
    """How far a sweep has come."""

    level: int
    """How many levels are cleared."""
    loss: int
    """The least that will be lost from here."""
    earlier_loss: int
    """The same, a level ago."""
    tries: int
    """Since the last gain."""
    patience: int
    """How many tries are allowed."""
    reach: int
    """How many levels a try may go back."""
    unavoidable: int
    """The loss that the task's bound shows."""
    too_much: int
    """The loss at which the sweep is given up."""


class Version(NamedTuple):
    """What a try changes. The settings are in the order of `Settings`."""

    settings: Floats
    biases: Biases
    stands: Stands
    """How far the climb had come at the start of each level."""


class Sweep(NamedTuple):
    """The working arrays of a sweep."""

    kept: Version
    tried: Version
    usual: Floats
    strides: Floats
    replaced: Moves
    """The moves that a try has taken back."""
    state: SweepState


@helper
def _jolt(rng: Array) -> float:
    """Bell-shaped, with a deviation of about 1."""
    return (below(rng, 1024) + below(rng, 1024) - 1023) / 400


@helper
def _named(x: Array) -> Settings:
    return Settings(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9], x[10], x[11])


@helper
def _copy_choices(target: Version, source: Version) -> None:
    for which in range(len(source.settings)):
        target.settings[which] = source.settings[which]
    for level in range(len(source.biases)):
        target.biases[level] = source.biases[level]


@helper
def _vary(sweep: Sweep, rng: Array, start: int, stop: int) -> None:
    """Move a few settings, and a few biases on the levels in question or soon after."""
    settings, biases = sweep.tried.settings, sweep.tried.biases
    for which in range(len(settings)):
        if below(rng, PARAMETERS.change_odds) == 0:
            settings[which] += sweep.strides[which] * _jolt(rng)
            settings[which] += PARAMETERS.pull * (sweep.usual[which] - settings[which])
    for _ in range(below(rng, PARAMETERS.most_biases + 1)):
        bias = biases[start + below(rng, min(2 * stop - start + 4, len(biases)) - start)]
        if below(rng, 2):
            bias.on_takers = PARAMETERS.bias_kept * bias.on_takers + PARAMETERS.bias_stride * _jolt(rng)
        else:
            bias.on_price = PARAMETERS.bias_kept * bias.on_price + PARAMETERS.bias_stride * _jolt(rng)


@helper
def _rewind(climb: Climb, stand: Stand) -> None:
    for k in range(stand.moves, climb.now.moves):
        shift_nodes(climb.facts, climb.moves[k], -climb.moves[k].times)
    climb.now.sets, climb.now.moves, climb.now.lost = stand.sets, stand.moves, stand.lost


@helper
def _restore(climb: Climb, replaced: Array, stand: Stand) -> None:
    """From where a try began, make the moves that it replaced, and the sets that they made."""
    now, rows = climb.now, climb.rows
    for k in range(now.moves, stand.moves):
        climb.moves[k] = move = replaced[k]
        if move.taker != NOBODY and move.union == now.sets:
            make_union(climb, move.union, move.giver, move.taker)
            describe(rows[move.union], len(climb.weights), climb.facts[move.union])
            now.sets += 1
        shift_nodes(climb.facts, move, move.times)
    climb.counters.work += 20 * (stand.moves - now.moves)
    now.moves, now.lost = stand.moves, stand.lost


@helper
def _wants_a_try(state: SweepState, classes: int) -> bool:
    """Whether the last level cost something that other choices may save."""
    goal = max(state.earlier_loss, state.unavoidable) if state.level == classes else state.earlier_loss
    return state.level > 1 and state.loss > goal and state.tries < state.patience


@kernel
def advance(climb: Climb, sweep: Sweep, work: int) -> bool:
    """Sweep on for some operations. False once the sweep is over."""
    state, kept, tried, rng = sweep.state, sweep.kept, sweep.tried, climb.rng
    until, classes = climb.counters.work + work, len(climb.weights)
    while climb.counters.work < until and not raised(climb.flag):
        retry = _wants_a_try(state, classes)
        if not retry and (state.level == classes or state.loss >= state.too_much):
            return False
        _copy_choices(tried, kept)
        start, stop = state.level, state.level + 1
        if retry:
            start, stop = max(0, state.level - 1 - below(rng, 1 + below(rng, state.reach))), state.level
            for k in range(kept.stands[start].moves, climb.now.moves):
                sweep.replaced[k] = climb.moves[k]
            _rewind(climb, kept.stands[start])
            _vary(sweep, rng, start, stop)
            state.tries += 1
        loss = ascend(climb, start, stop, _named(tried.settings), tried.biases, tried.stands)
        if retry and not 0 <= loss <= state.loss:
            _rewind(climb, kept.stands[start])
            _restore(climb, sweep.replaced, kept.stands[stop])
            continue
        if loss < 0:
            return False
        if not retry:
            state.earlier_loss = max(state.earlier_loss, state.loss)
        if not retry or loss != state.loss:
            state.tries = 0
        state.level, state.loss = stop, loss
        _copy_choices(kept, tried)
        for level in range(start + 1, stop + 1):
            kept.stands[level] = tried.stands[level]
    return True


@kernel
def describe_sets(climb: Climb, counts: Ints) -> None:
    for number in range(len(counts)):
        describe(climb.rows[number], len(climb.weights), climb.facts[number])
        climb.facts[number].nodes = counts[number]


@kernel
def name_nodes(moves: Moves, set_of: Ints, top: Ints, under: Ints, steps: Steps) -> None:
    """Turn moves that have a taker into steps. `top` and `under` keep a stack of nodes for each set."""
    for node in range(len(set_of)):
        under[node], top[set_of[node]] = top[set_of[node]], node
    length = 0
    for move in moves:
        for _ in range(move.times):
            for side in range(2):
                number = move.taker if side else move.giver
                node = steps[length, side] = top[number]
                top[number] = under[node]
                under[node], top[move.union] = top[move.union], node
            length += 1
