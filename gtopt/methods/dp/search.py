"""Depth-first branch and bound on an explicit stack, so that it can stop and resume anywhere."""

from typing import Annotated, NamedTuple

import numpy as np

from gtopt.core.bits import clear, copy, exchange, only_in, sort_by, weigh
from gtopt.core.bounds import Tally, count_losses
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Record, Rows, Steps, helper, raised
from gtopt.methods.dp.canonical import Form, Key, describe
from gtopt.methods.dp.table import NO_ENTRY, Memo, insert, is_full, look_up

PAUSED, IMPROVED, FINISHED, FULL = range(4)


class Frame(Record):
    """One state on the path of the search."""

    value: int
    bound: int
    best_child: int
    """The largest bound of the children so far."""
    entry: int
    nodes: int
    """How many there are to branch on."""
    current: int
    """Which of them is being tried."""
    partners: int
    """How many of its partners are left."""


class Position(Record):
    """Where a paused search goes on."""

    depth: int
    entering: int
    """Whether the state at that depth has yet to be bounded."""
    states: int
    work: int


class Stack(NamedTuple):
    """The path of the search. All but the first two arrays have a row for each depth."""

    sets: Rows
    weights: Ints
    frames: Annotated[Array, Frame, 1]
    nodes: Steps
    partners: Steps
    steps: Steps
    undo: Annotated[Array, np.int64, 3]
    """The two sets before the step."""
    tally: Tally
    counting: bool
    """Whether the counting bounds prune."""
    at: Position
    flag: Flag


@helper
def _counting_loss(key: Key, tally: Tally) -> int:
    total = 0
    for part in key.parts[: key.totals.parts]:
        rows, counts = key.rows[part.first_row : part.end_row], key.counts[part.first_row : part.end_row]
        weights = key.weights[part.first_class : part.end_class]
        clear(tally.missed)
        doubling, parity = count_losses(rows, counts, weights, rows[:0], tally)
        total += doubling + parity
    return total


@helper
def _enter(stack: Stack, form: Form, memo: Memo, frame: Frame, best: int) -> None:
    """Bound the state at the end of the path, and list its nodes."""
    key, totals = form.key, form.key.totals
    describe(stack.sets, stack.weights, form)
    stack.at.states += 1
    stack.at.work += 300 + 30 * len(stack.sets) + totals.distinct * len(stack.weights) * 12
    gain, entry = totals.most_gain, NO_ENTRY
    if gain and frame.value + gain > best:
        entry, gain = look_up(memo, key, gain)
        if entry == NO_ENTRY and frame.value + gain > best:
            if stack.counting:
                gain = min(gain, totals.most_gain - _counting_loss(key, stack.tally))
            entry = insert(memo, key, gain)
    frame.bound, frame.best_child, frame.entry = frame.value + gain, 0, entry
    frame.nodes, frame.current, frame.partners = totals.branching, -1, 0
    copy(stack.nodes[stack.at.depth], form.distinct.node[: frame.nodes])


@helper
def _next_exchange(stack: Stack, frame: Frame, keys: Array) -> bool:
    """Write the next untried exchange of a frame into `steps`: smallest node first, then smallest union."""
    nodes, partners, step = (
        stack.nodes[stack.at.depth],
        stack.partners[stack.at.depth],
        stack.steps[stack.at.depth],
    )
    while frame.partners == 0:
        frame.current += 1
        if frame.current >= frame.nodes - 1:
            return False
        row = stack.sets[nodes[frame.current]]
        for other in nodes[frame.current + 1 : frame.nodes]:
            gives = only_in(row, stack.sets[other])
            if gives:
                partners[frame.partners] = other
                keys[other] = -(2 * only_in(stack.sets[other], row) + gives)
                frame.partners += 1
        sort_by(partners, frame.partners, keys)
    frame.partners -= 1
    step[0], step[1] = nodes[frame.current], partners[frame.partners]
    return True


@helper
def _step_down(stack: Stack) -> None:
    depth = stack.at.depth
    a, b = stack.sets[stack.steps[depth, 0]], stack.sets[stack.steps[depth, 1]]
    copy(stack.undo[depth, 0], a)
    copy(stack.undo[depth, 1], b)
    before = weigh(a, stack.weights) + weigh(b, stack.weights)
    exchange(a, b)
    stack.frames[depth + 1].value = stack.frames[depth].value + 2 * weigh(a, stack.weights) - before
    stack.at.depth, stack.at.entering = depth + 1, True


@helper
def _step_up(stack: Stack, bound: int) -> None:
    depth = stack.at.depth = stack.at.depth - 1
    stack.frames[depth].best_child = max(stack.frames[depth].best_child, bound)
    for side in range(2):
        copy(stack.sets[stack.steps[depth, side]], stack.undo[depth, side])


@kernel
def explore(stack: Stack, form: Form, memo: Memo, best: int, work: int) -> int:
    """Search for a schedule worth more than `best`, for about `work` operations."""
    at, until = stack.at, stack.at.work + work
    while at.work < until and not raised(stack.flag):
        frame = stack.frames[at.depth]
        if at.entering:
            if is_full(memo, form.key):
                return FULL
            at.entering = False
            _enter(stack, form, memo, frame, best)
            if frame.nodes == 0 and frame.value > best:
                return IMPROVED
        if frame.bound > best and _next_exchange(stack, frame, form.distinct.sort_key):
            _step_down(stack)
            continue
        bound = frame.best_child if frame.bound > best else frame.bound
        if frame.entry != NO_ENTRY:
            memo.entries[frame.entry].most_gain = bound - frame.value
        if at.depth == 0:
            return FINISHED
        _step_up(stack, bound)
    return PAUSED
