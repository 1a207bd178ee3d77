"""An engine that solves a component as if anyone could meet at any time.

A deadline and contacts only forbid steps, so its bounds hold. Its schedules and plans may fit too.
"""

from dataclasses import replace
from itertools import chain

from gtopt.core.task import NO_STEPS, Options, Slice, Slices, Task
from gtopt.methods.table import engines_of
from gtopt.passes import passes_for
from gtopt.solver.portfolio import Portfolio


def run(task: Task, options: Options) -> Slices:
    """Run the other engines on a copy of the task without its timing, and pass on what they find."""
    copy, passes = task.copy_for(task.component.untimed()), passes_for(task, options.seed)
    copy.counting = task.counting
    passes_for(copy, options.seed).complete(NO_STEPS, 1)
    if copy.counting is not None:
        copy.tighten(copy.counting.value, copy.counting.proof)
    seen, known = 0, list(copy.arguments)
    # An engine that takes the task with its timing is at work already.
    rows = [engine for engine in engines_of(options.method) if not engine.takes(task.component)]
    engines = Portfolio.of([copy], replace(options, threads=1), rows)
    for done in chain([Slice(0)], engines.slices(), [Slice(0)]):
        if copy.value > seen:
            seen = copy.value
            passes.finish(copy.steps)
        task.counting = copy.counting
        if copy.arguments != known:
            task.adopt_arguments([each for each in copy.arguments if each not in known])
            known = list(copy.arguments)
        if copy.bound < task.bound:
            task.tighten(copy.bound, copy.proof, copy.bound_by)
        if copy.value >= task.bound:
            return
        yield done
