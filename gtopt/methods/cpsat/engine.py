"""Runs CP-SAT on the whole model of one component, keeping our own incumbent."""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from gtopt.base.masks import to_masks
from gtopt.core.cpsat import CLAUSE_SECONDS, new_solver, solve
from gtopt.core.plan_task import PlanTask
from gtopt.core.reduce import Component
from gtopt.core.task import Options, Slice, Slices, Task
from gtopt.methods.cpsat.candidates import candidates_of
from gtopt.methods.cpsat.clauses import FALSE, set_hint
from gtopt.methods.cpsat.model import Problem, TimeIndexed
from gtopt.methods.cpsat.monotone import Monotone
from gtopt.methods.cpsat.redundant import forbid_delay, forbid_needless_downloads, keep_subsets
from gtopt.methods.cpsat.size import CLAUSES_PER_CANDIDATE, count_clauses
from gtopt.passes import TimedPasses, passes_for

MOST_CLAUSES = 1_500_000  # past this CP-SAT proves nothing, and is slow to stop
# In `auto` the other engines need time too, so a model may have only so many for each second of the limit.
_CLAUSES_PER_SECOND, _ALWAYS_ALLOWED = 50_000, 300_000
_FIRST_EFFORT = 1.0  # deterministic seconds
# A large model with many clauses for each node and class seldom gives a core, so it waits for its turn.
_PROMPT_CLAUSES, _USUAL_DEPTH = 200_000, 40
_PATIENCE = 1.5  # seconds without progress, for each unit of effort
_PATIENCE_ON_TRACE = 6.0  # there the first cores can take seconds, and no other engine lowers the bound
_SLOW_CLAUSES = 75_000  # so many put off the first core by about a second
_CLAUSE_BYTES = 700  # the model and its first worker, as measured
_WORKER_CLAUSE_BYTES, _WORKER_BYTES = 350, 12 << 20  # each further worker has a copy of its own
_SIZES: WeakKeyDictionary[Component, float] = WeakKeyDictionary()


def _most_clauses(task: Task, options: Options) -> int:
    in_time = max(_ALWAYS_ALLOWED, _CLAUSES_PER_SECOND * task.budget.limit) if options.shared else inf
    return int(min(MOST_CLAUSES, in_time, options.memory // _CLAUSE_BYTES))


def _problem_of(task: Task, most: int) -> Problem | None:
    """Return the data of a task's model, or None if that would clearly have more than `most` clauses."""
    component = task.component
    if len(component.nodes) * len(component.weights) > most:
        return None
    candidates = candidates_of(component, most // CLAUSES_PER_CANDIDATE)
    if candidates is None:
        return None
    masks, weights = to_masks(component.sets), component.weights.tolist()
    return Problem(masks, weights, candidates, component.downloads, component.timing.mutual)


def fits(task: Task, options: Options) -> bool:
    """Whether the task's model keeps the limit on clauses."""
    most = _most_clauses(task, options)
    if (problem := _problem_of(task, most)) is None:
        return False
    _SIZES[task.component] = count_clauses(problem, not problem.mutual, most)
    return _SIZES[task.component] <= most


def delay(task: Task, options: Options) -> float:
    """Return the deterministic seconds that the other engines get before a model that `fits` is built."""
    clauses = _SIZES[task.component]
    depth = clauses / (len(task.component.nodes) * len(task.component.weights))
    return max(0, clauses - _PROMPT_CLAUSES) * CLAUSE_SECONDS * (depth / _USUAL_DEPTH) ** 2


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
        """Offer the task the legal steps of a solution, which is given as the value of each variable."""
        self.passes.finish(np.array(self.model.steps(values), np.int32).reshape(-1, 2))

    def _tighten(self, bound: int) -> None:
        # A plan's bound starts far from the cover's, so all of its way there counts as progress.
        if bound < self.task.bound or self.task.component.downloads:
            self.last_gain = self.task.budget.elapsed()
        if bound < self.task.bound:
            self.task.tighten(bound, "cpsat")

    def run(self, solver: Any, patience: float = inf) -> None:
        """Search until there has been no progress for `patience` seconds, plus the time of its progress."""
        clock = self.task.budget.elapsed
        start = self.last_gain = clock()

        def stop() -> bool:
            return self.task.over or clock() - self.last_gain > patience + self.last_gain - start

        solve(self.model.model, solver, stop, self._tighten, self._take)


def _model_of(task: Task, problem: Problem) -> TimeIndexed:
    """Build the model of a task. If the task is over meanwhile, the model is left unfinished."""
    component = task.component
    if not component.timing.mutual:
        return Monotone(problem, lambda: task.over)
    model = TimeIndexed(problem, lambda: task.over)
    additions: list[Callable[[TimeIndexed], None]] = [forbid_delay, partial(_add_known_bounds, task)]
    additions.append(forbid_needless_downloads if component.downloads else keep_subsets)
    if component.timing.anyone:
        additions.append(TimeIndexed.order_equal_nodes)
    for add in additions:
        if not task.over:
            add(model)
    return model


def run(task: Task, options: Options) -> Slices:
    """Solve the time-indexed model of a task."""
    component, is_monotone = task.component, not task.component.timing.mutual
    problem = _problem_of(task, _most_clauses(task, options))
    assert problem is not None
    model = _model_of(task, problem)
    if task.over:
        return
    size = model.clauses.count + component.sets.shape[0] * len(component.weights)
    yield Slice(model.clauses.count * CLAUSE_SECONDS)

    own = _Search(task, model)
    if not options.shared:
        if is_monotone:
            own.run(new_solver(component, options))
            return
        if len(task.steps) and not component.downloads:
            _hint(task, model)
        spare = (options.memory - size * _CLAUSE_BYTES) // (size * _WORKER_CLAUSE_BYTES + _WORKER_BYTES)
        own.run(new_solver(component, options, min(options.threads, 1 + spare)))
        return
    # A search cannot be paused, so it starts again with ever more effort. On one thread that is counted, so
    # that runs repeat. On several, it keeps its thread for as long as its bound falls.
    effort = _FIRST_EFFORT
    patience = (_PATIENCE if component.timing.steady else _PATIENCE_ON_TRACE) + size / _SLOW_CLAUSES
    while not task.over:
        if options.threads == 1:
            own.run(new_solver(component, options, effort=effort))
        else:
            own.run(new_solver(component, options), patience=effort * patience)
        yield Slice(effort, stalled=True)
        effort *= 3
