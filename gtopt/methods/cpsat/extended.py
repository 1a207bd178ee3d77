"""Solves a time-indexed model to which a user has added constraints, variables or another objective."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from ortools.sat.python import cp_model

from gtopt.base import signals
from gtopt.core import cpsat
from gtopt.core.budget import Budget
from gtopt.core.task import Options
from gtopt.errors import BUG, InputError, SolverError
from gtopt.instance import Instance
from gtopt.methods.cpsat.clauses import set_hint

_TRIAL_SHARE = 0.15  # of the time limit, to test whether the constraints allow one start
_REPAIR_SHARE = 0.3  # of the time limit, to improve on a start before the search by cores


def _constant_of(model: cp_model.CpModel, candidates: Sequence[int]) -> int:
    """Return the exact constant term of an objective, of which the model has only the nearest float."""
    objective = model.proto.objective
    stored = -objective.offset if objective.scaling_factor < 0 else objective.offset
    if abs(stored) < 2**53:
        return int(stored)
    for constant in candidates:
        if float(constant) == stored:
            return constant
    raise InputError(
        "the objective's constant is too large for CP-SAT; leave it out, and add it to the value"
    )


class ExtendedSearch:
    """One solve of a user's model. It works on a copy, and keeps its own best solution and bound.

    Attributes:
        solution: The value of each variable in the best solution, or None.
        value: The objective of that solution, or None.
        bound: The best bound on the objective, or None.
    """

    def __init__(
        self,
        model: cp_model.CpModel,
        instance: Instance,
        options: Options,
        budget: Budget,
        constants: Sequence[int],
    ) -> None:
        """`constants` has the exact constant term of the objective, if that is known."""
        if model.proto.has_floating_point_objective():
            raise InputError("the objective has a number that is not an integer; scale it to whole numbers")
        if problem := model.validate():
            raise InputError(f"CP-SAT cannot use the model ({problem[:300]}); correct what was added to it")
        self._model, self._instance, self._options, self._budget = (
            cpsat.copy_of(model),
            instance,
            options,
            budget,
        )
        self._objective, self._constant = None, 0  # the constant is kept from CP-SAT, and added in integers
        if model.proto.has_objective():
            self._constant = _constant_of(model, constants)
            self._model.proto.objective.offset = 0
            self._objective = cpsat.Objective(self._model)
        self._infeasible = False
        self.solution: Sequence[int] | None = None
        self.value: int | None = None
        self.bound: int | None = None

    @property
    def status(self) -> Literal["optimal", "feasible", "infeasible", "unknown"]:
        """What is known about the model so far."""
        if self.solution is None:
            return "infeasible" if self._infeasible else "unknown"
        return "optimal" if self.value == self.bound else "feasible"

    def _is_better(self, value: int, other: int | None) -> bool:
        return other is None or (self._objective is not None and self._objective.sign * (value - other) > 0)

    def tighten(self, bound: int) -> None:
        """Keep a true bound if it is the best so far."""
        if self._objective is not None and (self.bound is None or self._is_better(self.bound, bound)):
            self.bound = bound

    def _offer(self, solution: Sequence[int]) -> None:
        if self._objective is None:
            self.solution = solution
        elif self._is_better(value := self._objective.value(solution) + self._constant, self.value):
            self.solution, self.value = solution, value

    def _is_over(self) -> bool:
        stopped = self._budget.reason is not None or not self._budget.remaining()
        return stopped or self.status in ("optimal", "infeasible")

    def _solver(self, workers: int) -> Any:
        classes, timed = len(self._instance.segments), self._instance._rules.limit_time
        return cpsat.configured_solver(classes, timed, self._options, workers)

    def _search(
        self, solver: Any, hint: Mapping[int, int], share: float = 1, restricted: bool = False
    ) -> None:
        """Search for a share of the time limit. A `restricted` search gives solutions but proves nothing."""
        if not cpsat.wait_for_stopping(self._is_over):
            return
        set_hint(self._model, hint)
        until = self._budget.elapsed() + share * self._budget.limit
        status = cpsat.search(
            self._model,
            solver,
            lambda: self._is_over() or self._budget.elapsed() > until,
            lambda bound: None if restricted else self.tighten(bound + self._constant),
            self._offer,
        )
        if status == cp_model.MODEL_INVALID:
            raise InputError(f"CP-SAT cannot use the model ({solver.solution_info()[:300]}); correct it")
        if status == cp_model.INFEASIBLE and not restricted:
            self._infeasible, self.bound = True, None

    def _try_start(self, start: Mapping[int, int]) -> None:
        """Fix the variables of a start, and let CP-SAT fill in the user's own."""
        solver = self._solver(workers=1)
        solver.parameters.fix_variables_to_their_hinted_value = True
        solver.parameters.optimize_with_core = solver.parameters.cp_model_presolve = False
        self._search(solver, start, _TRIAL_SHARE, restricted=True)

    def _improve(self, start: Mapping[int, int]) -> None:
        """Search near a start, even one that breaks a constraint. Cores find few solutions on their way."""
        solver = self._solver(self._options.threads)
        solver.parameters.optimize_with_core = False
        solver.parameters.subsolvers.clear()
        solver.parameters.subsolvers.append("quick_restart_no_lp")
        solver.parameters.num_full_subsolvers = 1
        self._search(solver, start, _REPAIR_SHARE)

    def run(self, starts: Iterable[Mapping[int, int]]) -> None:
        """Search until the model is solved or the budget stops. The starts are tried first, best first."""
        hint = self._model.proto.solution_hint
        starts = [*filter(None, [dict(zip(hint.vars, hint.values))]), *starts]
        with signals.deferring(lambda: self._budget.stop("interrupt")):
            for start in starts:
                if not self._is_over():
                    self._try_start(start)
            if not self._is_over():
                self._improve(starts[0])
            if not self._is_over():
                best = starts[0] if self.solution is None else dict(enumerate(self.solution))
                self._search(self._solver(self._options.threads), best)
        beyond = self.value is not None and self.bound is not None and self._is_better(self.value, self.bound)
        if beyond or (self._infeasible and self.solution is not None):
            raise SolverError(f"CP-SAT's proof contradicts its own solution; {BUG}")
