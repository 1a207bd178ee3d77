"""When an engine of `auto` fails a check, the work starts again without it, from the steps that were legal.

Other engines may have built on what it claimed, so no bound is kept.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from gtopt.core.budget import Budget
from gtopt.core.task import ContradictionError, Options, Task
from gtopt.errors import SolverError
from gtopt.passes import passes_for
from gtopt.solver.portfolio import EngineError

T = TypeVar("T")


def _replays(task: Task) -> bool:
    """Whether the task's steps are legal, maximal, and worth what was claimed."""
    copy = task.copy_for(task.component)
    steps = passes_for(copy).finish(task.steps)
    return copy.value == task.value and len(steps) == len(task.steps) and (steps == task.steps).all()


def _at_fault(error: SolverError, tasks: Sequence[Task]) -> str | None:
    if isinstance(error, EngineError):
        return error.engine
    if isinstance(error, ContradictionError):
        return error.task.bound_by if _replays(error.task) else error.task.steps_by
    return next((task.steps_by for task in tasks if not _replays(task)), None)


def persevering(
    open_tasks: Callable[[], Sequence[Task]],
    attempt: Callable[[Options, list[str]], T],
    options: Options,
    budget: Budget,
) -> T:
    """`attempt` works on the tasks that `open_tasks` last made. It is given the notices of the failures."""
    notices: list[str] = []
    tasks = open_tasks()
    while True:
        try:
            return attempt(options, notices)
        except SolverError as error:
            engine = _at_fault(error, tasks) if options.shared else None
            if engine is None or engine in options.dropped:
                raise
            notices.append(f"auto dropped the engine {engine}, with all that it claimed, as {error}")
            options = replace(options, dropped=(*options.dropped, engine))
        budget.resume()
        failed, tasks = tasks, open_tasks()
        for old, new in zip(failed, tasks):
            passes_for(new, options.seed).finish(old.steps)
