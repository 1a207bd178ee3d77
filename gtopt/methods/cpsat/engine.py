"""Runs CP-SAT on one component, keeping our own incumbent and our own clock."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from gtopt.base.masks import to_masks
from gtopt.core.task import Engine, Options, Task
from gtopt.errors import SolverError
from gtopt.methods.cpsat.model import TimeIndexed, clauses, complete_horizon
from gtopt.methods.smallest_first.engine import Searcher

MOST_CLAUSES = 500_000  # past this CP-SAT proves nothing, and is slow to stop
_CLAUSE_BYTES = 2000  # the model and its first worker, as measured
_WORKER_CLAUSE_BYTES, _WORKER_BYTES = 700, 12 << 20  # each further worker has a copy of its own
_STOP_SECONDS = 10.0  # CP-SAT is known to deadlock beside pyarrow on macOS, so no wait is endless
_CLAUSE_SECONDS = 4e-6


class _OnSolution(cp_model.CpSolverSolutionCallback):
    def __init__(self, handle: Callable[[Any], None]) -> None:
        super().__init__()
        self._handle = handle

    def on_solution_callback(self) -> None:
        self._handle(self)


def _solver(options: Options, workers: int, effort: float | None) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = workers
    parameters.random_seed = options.seed % 2**31
    parameters.catch_sigint_signal = False
    # Both would let presolve drop the warm start.
    parameters.symmetry_level = 0
    parameters.keep_all_feasible_solutions_in_presolve = True
    # The linear relaxation is too weak to pay for itself.
    parameters.linearization_level = 0
    parameters.cp_model_probing_level = 0
    if parameters.num_workers > 1:
        parameters.subsolvers.extend(["no_lp", "quick_restart_no_lp", "core"])
        parameters.num_full_subsolvers = min(parameters.num_workers, 3)
    if effort is not None:
        parameters.max_deterministic_time = effort
    if options.log is not None:
        parameters.log_search_progress = True
        parameters.log_to_stdout = False
        solver.log_callback = options.log
    return solver


def _solve(task: Task, model: TimeIndexed, solver: cp_model.CpSolver, searcher: Searcher) -> Any:
    found: list[Any] = []
    callback = _OnSolution(lambda solution: found.append(model.steps(solution)))
    running: Future[Any] = Future()

    def search() -> None:
        try:
            running.set_result(solver.solve(model.model, callback))
        except BaseException as failure:
            running.set_exception(failure)

    threading.Thread(target=search, name="gtopt-cpsat", daemon=True).start()
    try:
        while not task.over:
            finished = wait([running], 0.01).done
            while found:
                searcher.finish(np.array(found.pop(0), np.int32).reshape(-1, 2))
            if finished:
                break
    finally:
        # A stop that comes before the search has started is lost, so it is repeated.
        patience = time.monotonic() + _STOP_SECONDS
        while not running.done() and time.monotonic() < patience:
            solver.stop_search()
            wait([running], 0.005)
    return running.result() if running.done() else cp_model.UNKNOWN


def run(task: Task, options: Options, horizon: int | None = None) -> Engine:
    component = task.component
    masks = to_masks(component.sets)
    horizon = complete_horizon(masks) if horizon is None else horizon
    size = clauses(len(masks), len(component.weights), horizon)
    most = min(MOST_CLAUSES, options.memory // _CLAUSE_BYTES)
    if size > most:
        notice = f"the CP-SAT model would have about {size:,} clauses, past the cap of {most:,}"
        task.gave_up = ("size", f"{notice}, so it was not built; try auto or flow")
        return

    model = TimeIndexed(masks, component.weights.tolist(), horizon, lambda: task.over)
    if task.over:
        return
    model.break_symmetry()
    if task.counting is not None:
        for c, missed in enumerate(task.counting.missed.tolist()):
            model.model.add(sum(row[c] for row in model.holds[-1]) <= len(masks) - missed)
    yield size * _CLAUSE_SECONDS

    searcher = Searcher(task, options.seed)
    spare = (options.memory - size * _CLAUSE_BYTES) // (size * _WORKER_CLAUSE_BYTES + _WORKER_BYTES)
    workers = 1 if options.shared else min(options.threads, 1 + spare)
    effort = 1.0 if options.shared else None
    while not task.over:
        with task.lock:
            steps, value, bound = task.steps, task.value, task.bound
        rounds = model.normal_form(steps.tolist())
        if rounds and len(rounds) <= horizon:
            model.hint(rounds)
            model.model.add(model.objective >= value)
        model.model.add(model.objective <= bound)
        solver = _solver(options, workers, effort)
        status = _solve(task, model, solver, searcher)
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            raise SolverError(f"CP-SAT calls a feasible model {status}; please report it with the instance")
        proven = model.bound(solver, status)
        if proven is not None and proven < task.bound:
            task.tighten(proven, "cpsat")
        if effort is None or status == cp_model.OPTIMAL:
            return
        yield effort
        effort *= 2
