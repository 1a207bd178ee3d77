"""Chooses between the full lattice and its relaxation. OR-Tools is imported only once it is needed."""

from gtopt.core.task import Engine, Options, Task
from gtopt.exact.flow import lattice
from gtopt.exact.flow.certificate import check_arcs


def run(task: Task, options: Options) -> Engine:
    full = lattice.build(task.component, options.memory, task.flag)
    if task.over:
        return
    if full is None:
        task.gave_up = ("size", "the lattice of unions is too large for flow to search; try auto")
        return
    yield 1e-8 * len(full.network.arcs) + 1e-9 * len(full.rows) ** 2
    if check_arcs(full.rows, full.network, task.flag):
        from gtopt.exact.flow.tree import Tree

        yield from Tree(task, options, full).search()
