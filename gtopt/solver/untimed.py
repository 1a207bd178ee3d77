"""An engine that solves a component as if anyone could meet at any time.

A deadline and contacts only forbid steps, so its bounds hold. Its schedules and plans may fit too.
"""

from dataclasses import replace
from itertools import chain

from gtopt.core.task import NO_STEPS, Options, Slices, Task
from gtopt.methods.table import engines_of
from gtopt.passes import passes_for
from gtopt.solver.portfolio import Portfolio, entries_for


def run(task: Task, options: Options) -> Slices:
    """Run the other engines on a copy of the task without its timing, and pass on what they find."""
    twin, passes = task.twin(task.component.untimed()), passes_for(task, options.seed)
    twin.counting = task.counting
    passes_for(twin, options.seed).complete(NO_STEPS, 1)
    if twin.counting is not None:
        twin.tighten(twin.counting.value, twin.counting.proof)
    seen, known = 0, list(twin.arguments)
    # An engine that takes the task with its timing is at work already.
    rows = [engine for engine in engines_of(options.method) if not engine.takes(task.component)]
    engines = Portfolio(entries_for(twin, replace(options, threads=1), rows))
    for cost in chain([0.0], engines.slices(), [0.0]):
        if twin.value > seen:
            seen = twin.value
            passes.finish(twin.steps)
        task.counting = twin.counting
        if twin.arguments != known:
            task.adopt_arguments([each for each in twin.arguments if each not in known])
            known = list(twin.arguments)
        if twin.bound < task.bound:
            task.tighten(twin.bound, twin.proof, twin.bound_by)
        if twin.value >= task.bound:
            return
        yield cost
