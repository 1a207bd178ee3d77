"""Runs CP-SAT on a model, by our own clock."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from gtopt.core.task import Options, Task
from gtopt.jit.language import Array
from gtopt.methods.cpsat.model import TimeIndexed

CLAUSE_SECONDS = 4e-6
_STOP_SECONDS = 10.0  # CP-SAT is known to deadlock beside pyarrow on macOS, so no wait is endless


class _OnSolution(cp_model.CpSolverSolutionCallback):
    def __init__(self, handle: Callable[[Any], None]) -> None:
        super().__init__()
        self._handle = handle

    def on_solution_callback(self) -> None:
        self._handle(self)


def new_solver(options: Options, workers: int, effort: float | None) -> cp_model.CpSolver:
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


def solve(task: Task, model: TimeIndexed, solver: cp_model.CpSolver, take: Callable[[Array], object]) -> Any:
    """Returns the status. `take` gets the steps of each solution."""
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
                take(np.array(found.pop(0), np.int32).reshape(-1, 2))
            if finished:
                break
    finally:
        # A stop that comes before the search has started is lost, so it is repeated.
        patience = time.monotonic() + _STOP_SECONDS
        while not running.done() and time.monotonic() < patience:
            solver.stop_search()
            wait([running], 0.005)
    return running.result() if running.done() else cp_model.UNKNOWN
