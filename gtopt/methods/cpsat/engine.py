"""Runs CP-SAT on the whole model of one component, keeping our own incumbent."""

from collections.abc import Sequence
from math import inf

import numpy as np

from gtopt.base.masks import to_masks
from gtopt.core.reduce import Component
from gtopt.core.task import Options, Slices, Task
from gtopt.methods.cpsat.calendar import Calendar, earliest_calendar
from gtopt.methods.cpsat.model import Problem, TimeIndexed, clauses_for, most_offers
from gtopt.methods.cpsat.running import CLAUSE_SECONDS, new_solver, solve
from gtopt.passes import TimedPasses, passes_for

MOST_CLAUSES = 1_000_000  # past this CP-SAT proves nothing, and is slow to stop
_CLAUSE_BYTES = 700  # the model and its first worker, as measured
_WORKER_CLAUSE_BYTES, _WORKER_BYTES = 350, 12 << 20  # each further worker has a copy of its own


def calendar_of(component: Component, clauses: int) -> Calendar | None:
    """None if the model would have more than so many clauses."""
    classes = len(component.weights)
    most = most_offers(clauses - len(component.nodes) * classes, classes)
    return earliest_calendar(component.timing, component.horizon, component.downloads, most)


def _add_known_bounds(task: Task, model: TimeIndexed) -> None:
    """How many nodes can end with each class. No constraint has the weights, which may be large."""
    if task.counting is not None:
        most = task.spreading.most if task.spreading else len(model.holds) - task.counting.missed
        for c, holders in enumerate(most.tolist()):
            model.model.add(model.clauses.total((row[c], 1) for row in model.holds) <= holders)


def _hint(task: Task, model: TimeIndexed) -> None:
    play = TimedPasses(task).played(task.steps)
    steps = np.column_stack([play.steps, play.rounds])
    if task.component.timing.anyone:
        first_rounds = np.full(len(model.holds), inf)
        np.minimum.at(first_rounds, play.steps, play.rounds[:, None])
        steps[:, :2] = np.array(model.renaming(first_rounds.tolist()))[play.steps]
    model.hint(steps.tolist())


def run(task: Task, options: Options) -> Slices:
    component = task.component
    most = min(MOST_CLAUSES, options.memory // _CLAUSE_BYTES)
    if (calendar := calendar_of(component, most)) is None:
        notice = f"the CP-SAT model would pass the cap of {most:,} clauses, so it was not built"
        task.gave_up = ("size", f"{notice}; try auto or flow")
        return
    problem = Problem(to_masks(component.sets), component.weights.tolist(), calendar, component.downloads)
    model = TimeIndexed(problem, lambda: task.over)
    if task.over:
        return
    model.forbid_delay()
    if component.timing.anyone:
        model.order_equal_nodes()
    _add_known_bounds(task, model)
    size = clauses_for(calendar, len(component.nodes), len(component.weights))
    yield model.clauses.count * CLAUSE_SECONDS

    passes = passes_for(task, options.seed)

    def take(values: Sequence[int]) -> None:
        passes.finish(np.array(model.steps(values), np.int32).reshape(-1, 2))

    def tighten(bound: int) -> None:
        if bound < task.bound:
            task.tighten(bound, "cpsat")

    spare = (options.memory - size * _CLAUSE_BYTES) // (size * _WORKER_CLAUSE_BYTES + _WORKER_BYTES)
    workers = 1 if options.shared else min(options.threads, 1 + spare)
    effort = 1.0 if options.shared and options.threads == 1 else None
    while not task.over:
        if len(task.steps) and not component.downloads:
            _hint(task, model)
        if (
            solve(model.model, new_solver(options, workers, effort), lambda: task.over, tighten, take)
            or not effort
        ):
            return
        yield effort
        effort *= 3
