"""Chooses between the full lattice and its relaxation. OR-Tools is imported only once it is needed."""

from gtopt.core.task import NO_STEPS, Options, Slice, Slices, Task
from gtopt.methods.flow import lattice, layers, wild
from gtopt.methods.flow.argument import Model
from gtopt.methods.flow.potential import check_arcs

_PATIENCE = 0.3  # deterministic seconds in which the bound does not fall


def run(task: Task, options: Options) -> Slices:
    """Bound a task by the flow model.

    Where the height bound applies too, a bound that has stopped falling has stalled, since the
    schedule is then the more likely to be short of the optimum.
    """
    idle, bound = 0.0, task.bound
    for done in _work(task, options):
        idle, bound = idle + done.seconds if bound == task.bound else 0.0, task.bound
        is_stalled = bool(task.counting and task.counting.narrow and idle > _PATIENCE)
        yield Slice(done.seconds, done.stalled or is_stalled)


def _work(task: Task, options: Options) -> Slices:
    component = task.component
    if component.timed:
        full = layers.build(component, component.timing.deadline, options.memory, task.flag)
    else:
        full = lattice.build(
            component.distinct, component.counts, component.weights, options.memory, task.flag
        )
    if task.over:
        return
    if full is None:
        if not component.timed:
            yield from wild.run(task, options)
        task.gave_up = ("size", "the lattice of unions is too large for flow to search in full; try auto")
        return
    yield Slice(1e-8 * len(full.network.arcs) + 1e-9 * len(full.rows) ** 2)
    if check_arcs(full.rows, full.network, task.flag):
        from gtopt.methods.flow.tree import Tree

        states, _ = lattice.trace(full.rows, full.slots, component.sets, NO_STEPS)
        yield from Tree(task, options, Model(full, states)).search()
        task.gave_up = ("numerics", "flow left branches whose LP it could not solve; try another --seed")
