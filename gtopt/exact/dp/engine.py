"""Runs the search in slices, within its memory cap."""

import numpy as np

from gtopt.core.bits import ints
from gtopt.core.bounds import SCRATCH_ROWS
from gtopt.core.task import Engine, Options, Task
from gtopt.exact.dp import search
from gtopt.exact.dp.canonical import ALL_REDUCTIONS, new_form
from gtopt.exact.dp.table import ENTRIES, Table, relink

_SLICE = 3_000_000
_MOST_CELLS = 2_000_000  # kinds times classes; past this one state takes too long to stop on time


def _new_stack(task: Task, depth: int) -> search.Stack:
    component = task.component
    nodes, words = component.sets.shape
    stack = search.Stack(
        sets=component.sets.copy(),
        weights=component.weights,
        frames=ints(depth, search.FRAME),
        nodes=np.empty((depth, 2, nodes), np.int32),
        undo=np.empty((depth, 2, words), np.int64),
        steps=np.empty((depth, 2), np.int32),
        missed=ints(len(component.weights)),
        scratch=ints(SCRATCH_ROWS, words),
        marks=ints(6),
        flag=task.flag,
    )
    stack.frames[0, search.VALUE] = component.held
    stack.marks[search.ENTERING] = 1
    return stack


def run(task: Task, options: Options, reductions: int = ALL_REDUCTIONS) -> Engine:
    """`reductions` leaves some out, to measure what each saves. The counting bounds need them all."""
    component = task.component
    (nodes, words), classes = component.sets.shape, len(component.weights)
    depth = component.most_steps + 2
    spare = options.memory - 8 * depth * (nodes + 2 * words + search.FRAME + 1)
    if spare <= 0 or nodes * classes > _MOST_CELLS:
        task.gave_up = ("size", f"dp left out a component of {nodes:,} nodes as too large; try auto or flow")
        return

    stack, form = _new_stack(task, depth), new_form(nodes, classes, words)
    stack.marks[search.REDUCTIONS] = reductions
    stack.marks[search.COUNTING] = options.bounds and reductions == ALL_REDUCTIONS
    most_heads = max(64, spare // 128)
    table = Table(ints(64), np.empty(spare * 7 // 64 + 1, np.int64), np.array([1, 0]))
    while not task.over:
        best, before = task.value, int(stack.marks[search.WORK])
        outcome = search.explore(stack, form, table, best, _SLICE)
        task.states = int(stack.marks[search.STATES])
        if outcome == search.IMPROVED:
            length = stack.marks[search.DEPTH]
            task.offer(stack.steps[:length], stack.frames[length, search.VALUE])
        elif outcome == search.FINISHED:
            task.tighten(best, "dp")
            return
        elif outcome == search.FULL:
            task.gave_up = ("memory", f"dp filled its {options.memory >> 20:,} MB table; raise --memory-mb")
            return
        wanted = 4 << int(table.marks[ENTRIES]).bit_length()
        if table.marks[ENTRIES] > len(table.heads) and len(table.heads) * 2 <= most_heads:
            table = table._replace(heads=ints(min(wanted, 1 << most_heads.bit_length() - 1)))
            relink(table, task.flag)
        yield 1e-9 * (int(stack.marks[search.WORK]) - before)
