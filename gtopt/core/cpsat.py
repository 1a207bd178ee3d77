"""Runs CP-SAT on any model, by our own clock and with safe settings."""

import atexit
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from fractions import Fraction
from math import floor
from typing import Any

from ortools.sat.python import cp_model

from gtopt.core.reduce import Component
from gtopt.core.task import Options
from gtopt.errors import BUG, SolverError

CLAUSE_SECONDS = 2e-6  # deterministic, to build one
_FEW_CLASSES = 32  # with more, shrinking a core takes longer than finding another
_LARGE_OBJECTIVE = 8000  # nodes times classes
_FLOAT_ERROR = 2.0**-48  # in a bound that CP-SAT reports, relative to the magnitude of the objective
# Some steps of the core-based search go on for over a second after a stop. Its thread then ends by itself.
_STOP_SECONDS = 0.1
_EXIT_SECONDS = 10.0  # CP-SAT is known to deadlock beside pyarrow on macOS, so no wait is endless
_stopping: set[Future[Any]] = set()


@atexit.register
def _wait_for_searches() -> None:
    """Wait for the searches that have been told to stop, as Python cannot exit safely while one runs."""
    wait(list(_stopping), _EXIT_SECONDS)


def wait_for_stopping(give_up: Callable[[], bool]) -> bool:
    """Wait until the searches that have been told to stop have ended, and return whether they have.

    Until then they keep their memory and their threads, and they still read their models.
    """
    while _stopping and not give_up():
        wait(list(_stopping), 0.01)
    return not _stopping


def copy_of(model: cp_model.CpModel) -> cp_model.CpModel:
    """Return a copy of a model that is freed as soon as it is dropped.

    A model's old method names refer back to it, so it would otherwise wait for the garbage collector.
    """
    copy = model.clone()
    for name in [name for name in vars(copy) if name[0].isupper()]:
        delattr(copy, name)
    return copy


def _stop(solver: cp_model.CpSolver, running: Future[Any]) -> None:
    """Stop a search. A request that comes before the search has started is lost, so it is repeated."""
    while not running.done():
        solver.stop_search()
        wait([running], 0.005)
    _stopping.discard(running)


class _OnSolution(cp_model.CpSolverSolutionCallback):
    def __init__(self, handle: Callable[[Any], None]) -> None:
        super().__init__()
        self._handle = handle

    def on_solution_callback(self) -> None:
        self._handle(self.response_proto.solution)


class Objective:
    """Converts what CP-SAT reports about a model's integer objective into exact values and true bounds.

    Attributes:
        sign: 1 if the objective is maximised, and -1 if it is minimised.
    """

    def __init__(self, model: cp_model.CpModel) -> None:
        objective, variables = model.proto.objective, model.proto.variables
        # CP-SAT always minimises, so it stores a maximised objective negated.
        self.sign = 1 if objective.scaling_factor < 0 else -1
        self._constant = int(objective.offset)
        self._terms = list(zip(objective.vars, objective.coeffs))
        self._magnitude = abs(self._constant) + sum(
            abs(weight) * max(map(abs, variables[k].domain)) for k, weight in self._terms
        )

    def value(self, solution: Sequence[int]) -> int:
        """Return the objective of a solution, given as the value of each variable."""
        return -self.sign * (self._constant + sum(solution[k] * weight for k, weight in self._terms))

    def bound(self, reported: float) -> int:
        """Round a reported bound to an integer that is still a true bound.

        CP-SAT adds terms that may nearly cancel, so its rounding error is relative to their magnitudes and
        not to the bound itself.
        """
        margin = Fraction(self._magnitude * _FLOAT_ERROR + 1e-6)
        return self.sign * floor(self.sign * Fraction(reported) + margin)


def new_solver(
    component: Component, options: Options, workers: int = 1, effort: float | None = None
) -> cp_model.CpSolver:
    """Return a solver for the model of a component. `effort` limits its deterministic time."""
    solver = configured_solver(len(component.weights), component.timed, options, workers)
    # For plans and for large objectives, this step of the core-based search takes seconds for each core.
    is_large = len(component.nodes) * len(component.weights) > _LARGE_OBJECTIVE
    solver.parameters.cover_optimization = not (component.downloads or is_large)
    if effort is not None:
        solver.parameters.max_deterministic_time = effort
    return solver


def configured_solver(classes: int, timed: bool, options: Options, workers: int) -> cp_model.CpSolver:
    """Return a solver that searches by cores, with settings that are safe and suit the time-indexed model."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = workers
    parameters.random_seed = options.seed % 2**31
    parameters.catch_sigint_signal = False
    parameters.absolute_gap_limit = 0
    # This part of presolve overflows on large coefficients, and then calls a wrong value optimal.
    parameters.presolve_inclusion_work_limit = 0
    # Both would let presolve drop the warm start.
    parameters.symmetry_level = 0
    parameters.keep_all_feasible_solutions_in_presolve = True
    # The linear relaxation is too weak to pay for itself. Under a timing the model is built lean already.
    parameters.linearization_level = 0
    parameters.cp_model_probing_level = 0
    parameters.cp_model_presolve = not timed
    parameters.core_minimization_level = 1 if classes <= _FEW_CLASSES else 0
    if workers > 1:
        parameters.subsolvers.extend(["core", "no_lp", "quick_restart_no_lp"])
        parameters.num_full_subsolvers = min(workers, 3)
    else:
        parameters.optimize_with_core = True
    if options.log is not None:
        parameters.log_search_progress = True
        parameters.log_to_stdout = False
        solver.log_callback = options.log
    return solver


def solve(
    model: cp_model.CpModel,
    solver: cp_model.CpSolver,
    stop: Callable[[], bool],
    on_bound: Callable[[int], object],
    on_solution: Callable[[Sequence[int]], object] | None = None,
) -> bool:
    """Run `search` on a model that is known to have a solution, and return whether it proved the optimum."""
    status = search(model, solver, stop, on_bound, on_solution)
    if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
        raise SolverError(f"CP-SAT calls a feasible model {status}; {BUG}")
    return status == cp_model.OPTIMAL


def search(
    model: cp_model.CpModel,
    solver: cp_model.CpSolver,
    stop: Callable[[], bool],
    on_bound: Callable[[int], object],
    on_solution: Callable[[Sequence[int]], object] | None = None,
) -> Any:
    """Solve a model until `stop()` is true, and return CP-SAT's status.

    The two callbacks are called on this thread. Bounds are taken as CP-SAT reports them on the way, since
    its last one means nothing if it has found no solution.
    """
    if not wait_for_stopping(stop):
        return cp_model.UNKNOWN
    objective = Objective(model)
    solutions: list[Any] = []
    bounds: list[float] = []
    solver.best_bound_callback = bounds.append
    callback = None if on_solution is None else _OnSolution(lambda values: solutions.append(list(values)))
    running: Future[Any] = Future()

    def run() -> None:
        try:
            running.set_result(solver.solve(model, callback))
        except BaseException as failure:
            running.set_exception(failure)

    def pass_on() -> None:
        while solutions and on_solution is not None:
            on_solution(solutions.pop(0))
        while bounds:
            on_bound(objective.bound(bounds.pop(0)))

    threading.Thread(target=run, name="gtopt-cpsat", daemon=True).start()
    try:
        while not stop() and not wait([running], 0.01).done:
            pass_on()
    finally:
        if not running.done():
            _stopping.add(running)
            threading.Thread(target=_stop, args=(solver, running), name="gtopt-cpsat", daemon=True).start()
            wait([running], _STOP_SECONDS)
    status = running.result() if running.done() else cp_model.UNKNOWN
    if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
        return status
    pass_on()
    if status == cp_model.OPTIMAL:
        on_bound(objective.value(solver.response_proto.solution))
    return status
