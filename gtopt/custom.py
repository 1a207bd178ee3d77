"""The CP-SAT model of a whole instance, by label, for users to add their own constraints."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from math import isclose
from numbers import Integral
from operator import or_
from typing import Any, Literal, NamedTuple

from gtopt import api
from gtopt.base.masks import Label
from gtopt.errors import InputError, TooLargeError, quoted, warn, whole_number
from gtopt.instance import Instance, Schedule, check_instance
from gtopt.methods.engines import EVERY_RULE
from gtopt.rules import NO_CRITERION
from gtopt.verifier import moves, verify

_MOST_CLAUSES = 60_000_000
_MOST_STEPS = 20_000_000  # in a list of variables
_SAFE_TOTAL = 2**24  # of a constraint's coefficients; CP-SAT's presolve has overflowed from about 6e7
_START_SHARE, _LONGEST_START = 0.1, 2.0  # of the time limit, and in seconds, to find a schedule to start from


class ModelSolution(NamedTuple):
    """What `CpSatModel.solve` found.

    Attributes:
        status: "optimal", "feasible", "infeasible", or "unknown" if it was stopped before any solution.
        value: The best solution's value in the model's current objective, or None.
        bound: No solution of the model is better than this. None if there is no such bound.
        schedule: The exchanges as `(a, b, round)`, or None. `gtopt.verify` accepts them.
    """

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    value: int | None
    bound: int | None
    schedule: tuple[tuple[Label, Label, int], ...] | None


def complete_horizon(instance: Instance) -> int:
    """Return enough steps for every schedule, once each exchange runs as early as it can.

    An exchange then ends a chain of exchanges with strictly growing unions. The first union contains two
    initial sets and is larger than the smallest; each later one has more of both. Without the criterion, a
    chain can also pass each of its unions on to all the other nodes.
    """
    distinct = set(instance.masks) - {0}
    growth = reduce(or_, distinct, 0).bit_count() - min(map(int.bit_count, distinct), default=0)
    needed = max(0, min(len(distinct) - 1, growth))
    if instance.criterion == NO_CRITERION:
        needed = (needed + 1) * (len(instance.nodes) - 1)
    if instance.contacts is not None and instance.contacts.timed:
        needed = min(max(instance.contacts.firsts) + needed, max(instance.contacts.lasts))
    return min(needed, instance.rounds or needed)


def _noting_constant(set_objective: Callable[[Any], None], constants: list[int], objective: Any) -> None:
    """Set an objective, and keep its constant term, which CP-SAT rounds to a float."""
    from ortools.sat.python import cp_model, cp_model_helper

    set_objective(objective)
    constants.clear()
    if isinstance(objective, cp_model.LinearExpr) and objective.is_integer():
        constants.append(cp_model_helper.FlatIntExpr(objective).offset)
    elif isinstance(objective, Integral):
        constants.append(int(objective))


class CpSatModel:
    """The time-indexed model that `cpsat` runs, with no reduction and no symmetry breaking, to extend.

    A step holds any number of disjoint exchanges. Steps count from 0, and step t is round t + 1. A side
    constraint on who exchanges, or on what is held at the end, loses no schedule. One on the steps
    themselves, such as one exchange to a step, may need a longer `horizon` than the default.

    Args:
        instance: Its sizes weigh the objective, and its deadline, contacts and criterion are kept.
        horizon: The number of steps. By default, enough for every schedule.

    Attributes:
        model: The `cp_model.CpModel`.
        objective: The expression that it maximises.
        horizon: The number of steps.
        complete: Whether they fit every schedule whose exchanges run as early as they can.

    Raises:
        TooLargeError: If the model would have too many clauses.
    """

    def __init__(self, instance: Instance, horizon: int | None = None) -> None:
        from gtopt.core.timing import whole_timing
        from gtopt.methods.cpsat.candidates import all_candidates
        from gtopt.methods.cpsat.model import Problem, TimeIndexed
        from gtopt.methods.cpsat.size import CLAUSES_PER_CANDIDATE, count_clauses

        check_instance(instance)
        instance._rules.require(EVERY_RULE, "CpSatModel", "use solve")
        self.instance, needed = instance, complete_horizon(instance)
        self.horizon = needed if horizon is None else whole_number(horizon, "horizon")
        self.complete = self.horizon >= needed
        timing = whole_timing(instance._rules, len(instance.nodes))
        candidates = all_candidates(timing, self.horizon, _MOST_CLAUSES // CLAUSES_PER_CANDIDATE)
        problem = Problem(instance.masks, instance._weights, candidates or {}, mutual=timing.mutual)
        if candidates is None or count_clauses(problem, most=_MOST_CLAUSES) > _MOST_CLAUSES:
            raise TooLargeError(
                f"the model would exceed the limit of {_MOST_CLAUSES:,} clauses; "
                "give a shorter horizon, a longer slot or a smaller instance"
            )
        self._inner = TimeIndexed(problem)
        self.model, self.objective = self._inner.model, self._inner.objective
        self._own_goal = self._goal()
        self._constants: list[int] = []
        for name in ("maximize", "minimize"):
            setattr(self.model, name, partial(_noting_constant, getattr(self.model, name), self._constants))

    def _steps(self) -> range:
        """The round of each step."""
        if self.horizon > _MOST_STEPS:
            raise TooLargeError(f"the model has {self.horizon:,} steps, too many to list; use a longer slot")
        return range(1, self.horizon + 1)

    def _node(self, label: Label) -> int:
        if label not in self.instance._index:
            raise InputError(f"there is no node {quoted(label)}; use a label from instance.nodes")
        return self.instance._index[label]

    def exchanges(self, a: Label, b: Label) -> list[Any]:
        """For each step, the Boolean variable that says that the two nodes exchange in it.

        It is the constant 0 where they cannot. Raises `InputError` unless they are two nodes of the instance.
        """
        from gtopt.methods.cpsat.clauses import FALSE

        i, j = sorted((self._node(a), self._node(b)))
        if i == j:
            raise InputError(f"node {quoted(a)} cannot exchange with itself; name two different nodes")
        literals = {number: each.exchange.get((i, j), FALSE) for number, each in self._inner.rounds.items()}
        return [self._inner.clauses.variable(literals.get(number, FALSE)) for number in self._steps()]

    def holds(self, node: Label, segment: Label) -> list[Any]:
        """Whether the node holds the segment before each step, and last, at the end.

        Raises `InputError` if the instance has no such node or segment.
        """
        if segment not in self.instance.segments:
            raise InputError(f"there is no segment {quoted(segment)}; use a label from instance.segments")
        i, c = self._node(node), self.instance.segments.index(segment)
        rounds, variables = self._inner.rounds, [self.model.new_constant(self.instance.masks[i] >> c & 1)]
        for number in self._steps():
            cell = rounds[number].cells.get(i, {}).get(c) if number in rounds else None
            variables.append(variables[-1] if cell is None else self._inner.clauses.variable(cell.after))
        return variables

    def hint(self, schedule: Iterable[Any]) -> None:
        """Hint every variable from a schedule. Raises `InputError` if it is illegal or passes the horizon."""
        from gtopt.methods.cpsat.clauses import set_hint

        steps = self._by_position(schedule)
        needed = max((number for _, _, number in steps), default=0)
        if needed > self.horizon:
            raise InputError(f"the schedule needs {needed} steps; build the model with that horizon")
        set_hint(self.model, self._inner.values(steps))

    def _by_position(self, schedule: Iterable[Any]) -> list[tuple[int, int, int]]:
        return [(move.node, move.other, move.round or 0) for move in moves(self.instance, schedule)]

    def solve(self, time_limit: float = 60, threads: int | None = None, seed: int = 0) -> ModelSolution:
        """Solve the model as it now is, with your constraints and your objective.

        The search starts from the model's hint, or from a good schedule, if your constraints allow it. Ctrl-C
        returns the best so far. The model is left unchanged, so it can be extended and solved again.

        Args:
            time_limit: The seconds for the whole call, not counting any compiling.
            threads: How many to use; by default, every core.
            seed: The random seed.

        Returns:
            The best solution that was found, and a true bound for this model.

        Raises:
            InputError: If an argument cannot be used, CP-SAT finds the model invalid, or the objective has a
                coefficient that is not an integer.
        """
        from gtopt.core.budget import Budget
        from gtopt.core.task import Options
        from gtopt.methods.cpsat.extended import ExtendedSearch

        budget = Budget(api.checked_time_limit(time_limit))
        options = Options(seed=whole_number(seed, "the seed"), threads=api.checked_threads(threads))
        search = ExtendedSearch(self.model, self.instance, options, budget, self._constants)
        seconds = min(_START_SHARE * budget.limit, _LONGEST_START)
        start = api.solve(self.instance, "auto", seconds, seed, options.threads)
        if start.stopped == "interrupt":
            budget.stop("interrupt")
        if self._goal() == self._own_goal:
            search.tighten(start.bound)  # constraints can only lower the optimum
        fitting = [step for step in self._by_position(start.schedule) if step[2] <= self.horizon]
        search.run([self._inner.values(fitting), self._inner.values([])])
        schedule = None if search.solution is None else self._timed_schedule(search.solution)
        return ModelSolution(search.status, search.value, search.bound, schedule)

    def _timed_schedule(self, values: Sequence[int]) -> tuple[tuple[Label, Label, int], ...]:
        """Return the exchanges of a solution with their rounds, once the verifier has accepted them."""
        nodes = self.instance.nodes
        schedule = tuple(
            (nodes[i], nodes[j], number)
            for number, each in self._inner.rounds.items()
            for (i, j), exchange in each.exchange.items()
            if values[exchange]
        )
        verify(self.instance, schedule)
        return schedule

    def schedule(self, solver: Any) -> Schedule:
        """A `CpSolver`'s solution as a verified schedule. Under side constraints it need not be maximal.

        Raises `InputError` if the solver has no solution.
        """
        if not len(solver.response_proto.solution):
            raise InputError("the solver has no solution; check its status before asking for the schedule")
        return tuple((a, b) for a, b, _ in self._timed_schedule(solver.response_proto.solution))

    def bound(self, solver: Any, status: Any) -> int | None:
        """A `CpSolver`'s bound on `objective` in this model, side constraints and horizon included.

        None if the solver found no solution or had its variables fixed to a hint, if the horizon is not
        complete, or if the model has been given another objective, whose bound says nothing of this one.
        None too, with a warning that gives the fix, if a side constraint has coefficients on which CP-SAT's
        presolve can overflow.
        """
        from ortools.sat.python import cp_model

        from gtopt.core.cpsat import Objective

        if not self.complete or status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None
        value = solver.value(self.objective)
        # The objective may also have been another when the solver ran.
        if self._goal() != self._own_goal or not isclose(solver.objective_value, value, rel_tol=1e-15):
            return None
        if self._may_overflow(solver):
            warn(
                "a constraint has coefficients so large that CP-SAT's bound may be false; "
                "set solver.parameters.presolve_inclusion_work_limit = 0, and solve again"
            )
            return None
        parameters = solver.parameters
        if parameters.fix_variables_to_their_hinted_value:
            return None
        if (
            status == cp_model.OPTIMAL
            and parameters.absolute_gap_limit < 1
            and not parameters.relative_gap_limit
        ):
            return value
        return Objective(self.model).bound(solver.best_objective_bound)

    def _may_overflow(self, solver: Any) -> bool:
        if not solver.parameters.cp_model_presolve or solver.parameters.presolve_inclusion_work_limit == 0:
            return False
        constraints = self.model.proto.constraints
        added = (constraints[k] for k in range(self._inner.clauses.count, len(constraints)))
        return any(each.has_linear() and sum(map(abs, each.linear.coeffs)) > _SAFE_TOTAL for each in added)

    def _goal(self) -> tuple[Any, ...]:
        if not self.model.proto.has_objective():
            return ()
        goal = self.model.proto.objective
        return sorted(zip(goal.vars, goal.coeffs)), goal.offset, goal.scaling_factor
