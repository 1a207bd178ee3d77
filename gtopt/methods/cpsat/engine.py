"""Runs CP-SAT on the whole model of one component, keeping our own incumbent."""

from collections.abc import Sequence
from math import inf
from typing import Any

import numpy as np

from gtopt.base.masks import to_masks
from gtopt.core.cpsat import CLAUSE_SECONDS, new_solver, solve
from gtopt.core.plan_task import PlanTask
from gtopt.core.reduce import Component
from gtopt.core.task import Options, Slices, Stalled, Task
from gtopt.methods.cpsat.calendar import Calendar, earliest_calendar
from gtopt.methods.cpsat.clauses import FALSE, set_hint
from gtopt.methods.cpsat.model import Problem, TimeIndexed, clauses_for, most_offers
from gtopt.methods.cpsat.monotone import Monotone
from gtopt.passes import TimedPasses, passes_for

MOST_CLAUSES = 1_000_000  # past this CP-SAT proves nothing, and is slow to stop
_SHARED_CLAUSES = 500_000  # in `auto`, where the other engines need the time
_FIRST_EFFORT = 1.0  # deterministic seconds
_PATIENCE = 1.5  # seconds without progress, for each unit of effort
_PATIENCE_ON_TRACE = 6.0  # there the first cores can take seconds, and no other engine lowers the bound
_SLOW_CLAUSES = 75_000  # so many put off the first core by about a second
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
    # On a trace, the cores find these sooner by themselves.
    if isinstance(task, PlanTask) and task.seeds is not None and task.component.timing.steady:
        for c, seeds in enumerate(task.seeds.tolist()):
            paid = (model.paid.get((node, c), FALSE) for node in range(len(model.holds)))
            model.model.add(model.clauses.total((each, 1) for each in paid) >= seeds)


def _hint(task: Task, model: TimeIndexed) -> None:
    play = TimedPasses(task).played(task.steps)
    steps = np.column_stack([play.steps, play.rounds])
    if task.component.timing.anyone:
        first_rounds = np.full(len(model.holds), inf)
        np.minimum.at(first_rounds, play.steps, play.rounds[:, None])
        steps[:, :2] = np.array(model.renaming(first_rounds.tolist()))[play.steps]
    set_hint(model.model, model.values(steps.tolist()))


class _Search:
    """Hands CP-SAT's solutions and bounds to the task."""

    def __init__(self, task: Task, model: TimeIndexed) -> None:
        self.task, self.model, self.passes = task, model, passes_for(task)
        self.last_gain = 0.0

    def _take(self, values: Sequence[int]) -> None:
        self.passes.finish(np.array(self.model.steps(values), np.int32).reshape(-1, 2))

    def _tighten(self, bound: int) -> None:
        # A plan's bound starts far from the cover's, so all of its way there counts as progress.
        if bound < self.task.bound or self.task.component.downloads:
            self.last_gain = self.task.budget.elapsed()
        if bound < self.task.bound:
            self.task.tighten(bound, "cpsat")

    def run(self, solver: Any, patience: float = inf) -> None:
        """It stops after `patience` seconds without progress, and as many more as its progress took."""
        clock = self.task.budget.elapsed
        start = self.last_gain = clock()

        def stop() -> bool:
            return self.task.over or clock() - self.last_gain > patience + self.last_gain - start

        solve(self.model.model, solver, stop, self._tighten, self._take)


def _without_criterion(task: Task, options: Options, problem: Problem) -> Slices:
    model = Monotone(problem, lambda: task.over)
    if task.over:
        return
    yield model.clauses.count * CLAUSE_SECONDS
    solver = new_solver(task.component, options)
    if problem.downloads:
        solver.parameters.optimize_with_core, solver.parameters.linearization_level = False, 2
    _Search(task, model).run(solver)


def run(task: Task, options: Options) -> Slices:
    component = task.component
    most = min(_SHARED_CLAUSES if options.shared else MOST_CLAUSES, options.memory // _CLAUSE_BYTES)
    if (calendar := calendar_of(component, most)) is None:
        notice = f"the CP-SAT model would pass the cap of {most:,} clauses, so it was not built"
        task.gave_up = ("size", f"{notice}; try auto or flow")
        return
    problem = Problem(to_masks(component.sets), component.weights.tolist(), calendar, component.downloads)
    if not component.timing.mutual:
        yield from _without_criterion(task, options, problem._replace(mutual=False))
        return
    model = TimeIndexed(problem, lambda: task.over)
    if task.over:
        return
    model.forbid_delay()
    if component.timing.anyone:
        model.order_equal_nodes()
    _add_known_bounds(task, model)
    size = clauses_for(calendar, len(component.nodes), len(component.weights))
    yield model.clauses.count * CLAUSE_SECONDS

    spare = (options.memory - size * _CLAUSE_BYTES) // (size * _WORKER_CLAUSE_BYTES + _WORKER_BYTES)
    search = _Search(task, model)
    if not options.shared:
        if len(task.steps) and not component.downloads:
            _hint(task, model)
        search.run(new_solver(component, options, min(options.threads, 1 + spare)))
        return
    # A search cannot be paused, so it starts again with ever more effort. On one thread that is counted, so
    # that runs repeat. On several, it keeps its thread for as long as its bound falls.
    effort = _FIRST_EFFORT
    patience = (_PATIENCE if component.timing.steady else _PATIENCE_ON_TRACE) + size / _SLOW_CLAUSES
    while not task.over:
        if options.threads == 1:
            search.run(new_solver(component, options, effort=effort))
        else:
            search.run(new_solver(component, options), patience=effort * patience)
        yield Stalled(effort)
        effort *= 3
