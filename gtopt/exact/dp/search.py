"""Depth-first branch and bound on an explicit stack, so that it can stop and resume anywhere."""

from typing import NamedTuple

from gtopt.core.bits import Array, copy, exchange, only_in, raised, sort_by, weigh
from gtopt.core.bounds import counting_loss
from gtopt.core.jit import helper, kernel
from gtopt.exact.dp.canonical import (
    BRANCHING,
    CEILING,
    DOMINANCE,
    KINDS,
    NODE,
    PARTS,
    ROW_KEY,
    SORTED_COUNT,
    Form,
    describe,
)
from gtopt.exact.dp.table import HEADER, UPPER, USED, Table, insert, look_up

PAUSED, IMPROVED, FINISHED, FULL = range(4)
DEPTH, ENTERING, STATES, WORK, REDUCTIONS, COUNTING = range(6)  # `marks`
# A frame: the value held, its own bound, the largest bound of a child, its entry, and its cursors.
VALUE, _CAP, _CHILDREN, _ENTRY, _NODES, _FIRST, _LEFT = range(7)
FRAME = 7


class Stack(NamedTuple):
    sets: Array
    weights: Array
    frames: Array
    nodes: Array
    """For each frame, the nodes to branch on, and the untried partners of the current one."""
    undo: Array
    steps: Array
    missed: Array
    scratch: Array
    marks: Array
    flag: Array


@helper
def _counting_loss(stack: Stack, form: Form) -> int:
    total = 0
    for p in range(form.totals[PARTS]):
        first, end, start, stop = form.parts[p, 0], form.parts[p, 1], form.parts[p, 2], form.parts[p, 3]
        doubling, parity = counting_loss(
            form.rows[first:end],
            form.by_row[SORTED_COUNT][first:end],
            form.weights[start:stop],
            form.rows[:0],
            stack.missed[: stop - start],
            stack.missed[:0],
            stack.scratch,
        )
        total += doubling + parity
    return total


@helper
def _enter(stack: Stack, form: Form, table: Table, depth: int, best: int) -> None:
    """Bound the state at `depth`, and list its nodes if it can still beat `best`."""
    frame, marks = stack.frames[depth], stack.marks
    describe(stack.sets, stack.weights, form, marks[REDUCTIONS])
    marks[STATES] += 1
    marks[WORK] += 300 + 30 * len(stack.sets) + form.totals[KINDS] * len(stack.weights) * 12
    upper, entry = form.totals[CEILING], 0
    if upper and frame[VALUE] + upper > best:
        entry, upper = look_up(table, form, upper, marks[REDUCTIONS] & DOMINANCE != 0)
        if entry == 0 and frame[VALUE] + upper > best:
            if marks[COUNTING]:
                upper = min(upper, form.totals[CEILING] - _counting_loss(stack, form))
            entry = insert(table, form, upper)
    frame[_CAP], frame[_CHILDREN], frame[_ENTRY] = frame[VALUE] + upper, 0, entry
    frame[_NODES], frame[_FIRST], frame[_LEFT] = form.totals[BRANCHING], -1, 0
    copy(stack.nodes[depth, 0], form.by_row[NODE][: frame[_NODES]])


@helper
def _next_exchange(stack: Stack, depth: int, keys: Array) -> bool:
    """Write the next untried exchange of a frame into `steps`: smallest node first, then smallest union."""
    frame, nodes, partners = stack.frames[depth], stack.nodes[depth, 0], stack.nodes[depth, 1]
    while frame[_LEFT] == 0:
        frame[_FIRST] += 1
        if frame[_FIRST] >= frame[_NODES] - 1:
            return False
        row = stack.sets[nodes[frame[_FIRST]]]
        for other in nodes[frame[_FIRST] + 1 : frame[_NODES]]:
            gives = only_in(row, stack.sets[other])
            if gives:
                partners[frame[_LEFT]] = other
                keys[other] = -(2 * only_in(stack.sets[other], row) + gives)
                frame[_LEFT] += 1
        sort_by(partners, frame[_LEFT], keys)
    frame[_LEFT] -= 1
    stack.steps[depth, 0], stack.steps[depth, 1] = nodes[frame[_FIRST]], partners[frame[_LEFT]]
    return True


@kernel
def explore(stack: Stack, form: Form, table: Table, best: int, work: int) -> int:
    """Search for a schedule worth more than `best`, for about `work` operations."""
    sets, frames, marks = stack.sets, stack.frames, stack.marks
    until = marks[WORK] + work
    while marks[WORK] < until and not raised(stack.flag):
        depth = marks[DEPTH]
        frame = frames[depth]
        if marks[ENTERING]:
            room = len(table.arena) - table.marks[USED]
            if room < HEADER + len(form.shape) + len(form.weights):
                return FULL
            marks[ENTERING] = 0
            _enter(stack, form, table, depth, best)
            if frame[_NODES] == 0 and frame[VALUE] > best:
                return IMPROVED

        upper = frame[_CAP]
        if upper > best:
            if _next_exchange(stack, depth, form.by_row[ROW_KEY]):
                a, b = sets[stack.steps[depth, 0]], sets[stack.steps[depth, 1]]
                copy(stack.undo[depth, 0], a)
                copy(stack.undo[depth, 1], b)
                before = weigh(a, stack.weights) + weigh(b, stack.weights)
                exchange(a, b)
                frames[depth + 1, VALUE] = frame[VALUE] + 2 * weigh(a, stack.weights) - before
                marks[DEPTH], marks[ENTERING] = depth + 1, 1
                continue
            upper = frame[_CHILDREN]
        if frame[_ENTRY]:
            table.arena[frame[_ENTRY] + UPPER] = upper - frame[VALUE]
        if depth == 0:
            return FINISHED
        marks[DEPTH] = depth = depth - 1
        frames[depth, _CHILDREN] = max(frames[depth, _CHILDREN], upper)
        for side in range(2):
            copy(sets[stack.steps[depth, side]], stack.undo[depth, side])
    return PAUSED
