"""Runs the search in slices, within its memory cap."""

import numpy as np

from gtopt.core.bits import ints
from gtopt.core.bounds import new_tally
from gtopt.core.task import OPERATION, Options, Slices, Task
from gtopt.methods.dp import search
from gtopt.methods.dp.canonical import new_form
from gtopt.methods.dp.table import new_memo, relink

_SLICE = 3_000_000
_MOST_CELLS = 2_000_000  # distinct sets times classes; past this one state takes too long to stop on time


def _new_stack(task: Task, depth: int, counting: bool) -> search.Stack:
    component = task.component
    nodes, words = component.sets.shape
    stack = search.Stack(
        sets=component.sets.copy(),
        weights=component.weights,
        frames=search.Frame.zeros(depth),
        nodes=np.empty((depth, nodes), np.int32),
        partners=np.empty((depth, nodes), np.int32),
        steps=np.empty((depth, 2), np.int32),
        undo=np.empty((depth, 2, words), np.int64),
        tally=new_tally(len(component.weights), words),
        counting=counting,
        at=search.Position.new(entering=True),
        flag=task.flag,
    )
    stack.frames[0].value = component.held
    return stack


def run(task: Task, options: Options) -> Slices:
    """Solve a task exactly by memoised search, within the memory limit."""
    component = task.component
    (nodes, words), classes = component.sets.shape, len(component.weights)
    depth = component.most_steps + 2
    spare = options.memory - depth * (8 * (nodes + 2 * words + 1) + search.Frame.layout.itemsize)
    if spare <= 0 or nodes * classes > _MOST_CELLS:
        task.gave_up = ("size", f"dp left out a component of {nodes:,} nodes as too large; try auto or flow")
        return

    stack, form = _new_stack(task, depth, bool(options.bounds)), new_form(nodes, classes, words)
    memo, most_heads, at = new_memo(spare), max(64, spare // 128), stack.at
    while not task.over:
        best, before = task.value, int(at.work)
        outcome = search.explore(stack, form, memo, best, _SLICE)
        task.states = int(at.states)
        if outcome == search.IMPROVED:
            task.offer(stack.steps[: at.depth], stack.frames[at.depth].value)
        elif outcome == search.FINISHED:
            task.tighten(best, "dp")
            return
        elif outcome == search.FULL:
            task.gave_up = ("memory", f"dp filled its {options.memory >> 20:,} MB table; raise --memory-mb")
            return
        entries = int(memo.used.entries) - 1
        if entries > len(memo.heads) and len(memo.heads) * 2 <= most_heads:
            memo = memo._replace(heads=ints(min(4 << entries.bit_length(), 1 << most_heads.bit_length() - 1)))
            relink(memo, task.flag)
        yield OPERATION * (int(at.work) - before)
