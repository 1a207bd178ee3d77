"""Runs the search in slices, within its memory cap."""

import numpy as np

from gtopt.core.bits import ints
from gtopt.core.bounds import new_tally
from gtopt.core.task import OPERATION, Options, Slice, Slices, Task
from gtopt.methods.dp import search
from gtopt.methods.dp.canonical import new_form
from gtopt.methods.dp.table import new_memo, relink

_SLICE = 3_000_000  # operations between turns
_MOST_CELLS = 2_000_000  # nodes times classes; past this one state takes too long to stop on time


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


def _spare_bytes(task: Task, options: Options) -> int:
    """Return the memory that the stack leaves for the table."""
    nodes, words = task.component.sets.shape
    frame = 8 * (nodes + 2 * words + 1) + search.Frame.layout.itemsize
    return options.memory - (task.component.most_steps + 2) * frame


def fits(task: Task, options: Options) -> bool:
    """Whether the stack fits the memory limit, and a state is small enough to stop on time."""
    cells = len(task.component.nodes) * len(task.component.weights)
    return cells <= _MOST_CELLS and _spare_bytes(task, options) > 0


def run(task: Task, options: Options) -> Slices:
    """Solve a task exactly by memoised search, within the memory limit."""
    component, spare = task.component, _spare_bytes(task, options)
    (nodes, words), classes, depth = component.sets.shape, len(component.weights), component.most_steps + 2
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
        yield Slice(OPERATION * (int(at.work) - before))
