"""Runs CP-SAT on one component, keeping our own incumbent."""

from ortools.sat.python import cp_model

from gtopt.base.masks import to_masks
from gtopt.core.task import Engine, Options, Task
from gtopt.errors import SolverError
from gtopt.jit.language import Array
from gtopt.methods.cpsat import windows
from gtopt.methods.cpsat.calendar import Calendar, by_step, calendar, clauses_of
from gtopt.methods.cpsat.model import Pair, TimeIndexed, clauses, complete_horizon
from gtopt.methods.cpsat.running import CLAUSE_SECONDS, new_solver, solve
from gtopt.methods.timed.finisher import Finisher, finisher

MOST_CLAUSES = 500_000  # past this CP-SAT proves nothing, and is slow to stop
_CLAUSE_BYTES = 2000  # the model and its first worker, as measured
_WORKER_CLAUSE_BYTES, _WORKER_BYTES = 700, 12 << 20  # each further worker has a copy of its own
_SHARED_CLAUSES = 150_000  # in a portfolio, where the other engines need the time


def _hinted(task: Task, model: TimeIndexed, offers: Calendar | None, steps: Array) -> list[list[Pair]]:
    if offers is None:
        return model.normal_form(steps.tolist())
    play = Finisher(task).played(steps)
    return by_step(offers, play.steps.tolist(), play.rounds.tolist())


def _add_bounds(task: Task, model: TimeIndexed) -> None:
    if task.counting is not None:
        most = task.spreading.most if task.spreading else len(model.masks) - task.counting.missed
        for c, holders in enumerate(most.tolist()):
            model.model.add(sum(row[c] for row in model.holds[-1]) <= holders)


def run(task: Task, options: Options, horizon: int | None = None) -> Engine:
    component, timing, offers = task.component, task.component.timing, None
    masks, classes = to_masks(component.sets), len(component.weights)
    horizon = complete_horizon(masks) if horizon is None else horizon
    most = min(MOST_CLAUSES, options.memory // _CLAUSE_BYTES)
    if timing is None:
        size = clauses(len(masks), classes, horizon)
    else:
        most = min(most, _SHARED_CLAUSES) if options.shared else most
        offers = calendar(timing, horizon, most)
        size = most + 1 if offers is None else clauses_of(offers, classes) + len(masks) * classes
    if size > most:
        yield from () if timing is None else windows.run(task, options)
        notice = f"the CP-SAT model would have about {size:,} clauses, past the cap of {most:,}"
        notice = (
            notice if timing is None else f"the whole CP-SAT model would pass the cap of {most:,} clauses"
        )
        task.gave_up = ("size", f"{notice}, so it was not built; try auto or flow")
        return

    plan = horizon if offers is None else list(offers.values())
    model = TimeIndexed(masks, component.weights.tolist(), plan, lambda: task.over)
    if task.over:
        return
    (model.break_symmetry if timing is None else model.forbid_delay)()
    _add_bounds(task, model)
    yield size * CLAUSE_SECONDS

    searcher = finisher(task, options.seed)
    spare = (options.memory - size * _CLAUSE_BYTES) // (size * _WORKER_CLAUSE_BYTES + _WORKER_BYTES)
    workers = 1 if options.shared else min(options.threads, 1 + spare)
    effort = 1.0 if options.shared else None
    while not task.over:
        with task.lock:
            steps, value, bound = task.steps, task.value, task.bound
        rounds = _hinted(task, model, offers, steps)
        if rounds and len(rounds) <= model.horizon:
            model.hint(rounds)
            model.model.add(model.objective >= value)
        model.model.add(model.objective <= bound)
        solver = new_solver(options, workers, effort)
        status = solve(task, model, solver, searcher.finish)
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            raise SolverError(f"CP-SAT calls a feasible model {status}; please report it with the instance")
        proven = model.bound(solver, status)
        if proven is not None and proven < task.bound:
            task.tighten(proven, "cpsat")
        if effort is None or status == cp_model.OPTIMAL:
            return
        yield effort
        effort *= 2
