"""The CP-SAT model of a whole instance, by label, for users to add their own constraints."""

from collections.abc import Iterable
from typing import Any

from gtopt.base.masks import Label
from gtopt.errors import InputError, TooLargeError, quoted, whole_number
from gtopt.instance import Instance, Schedule
from gtopt.verifier import Clock, verify

_MOST_CLAUSES = 20_000_000


class CpSatModel:
    """The time-indexed model with no reduction and no symmetry breaking.

    A side constraint on who exchanges, or on what is held at the end, loses no schedule. One on the
    steps themselves, such as one exchange to a step, may need a longer `horizon` than the default.

    A step holds any number of disjoint exchanges, and steps count from 0. `model` is the
    `cp_model.CpModel`, which maximises `objective`. `complete` says whether `horizon` fits every
    schedule with each exchange as early as it can run, as the default does.

    Sizes weigh the objective. Under a deadline or contacts, step t is round t + 1.
    """

    def __init__(self, instance: Instance, horizon: int | None = None) -> None:
        from gtopt.methods.cpsat.model import TimeIndexed, clauses, complete_horizon

        self.instance = instance
        needed = complete_horizon(instance.masks)
        if instance.contacts is not None and instance.contacts.timed:
            needed = min(max(instance.contacts.firsts) + needed, max(instance.contacts.lasts))
        needed = min(needed, instance.rounds or needed)
        self.horizon = needed if horizon is None else whole_number(horizon, "horizon")
        size = clauses(len(instance.nodes), len(instance.segments), self.horizon)
        if size > _MOST_CLAUSES:
            raise TooLargeError(
                f"the model would have about {size:,} clauses, past the limit of {_MOST_CLAUSES:,}; "
                "give a shorter horizon or a smaller instance"
            )
        self._inner = TimeIndexed(
            instance.masks, instance.sizes or [1] * len(instance.segments), self.horizon
        )
        self.model = self._inner.model
        self.objective = self._inner.objective
        self.complete = self._inner.complete = self.horizon >= needed
        self._keep_rules()
        self._own_goal = self._goal()

    def _keep_rules(self) -> None:
        deadline, contacts = self.instance.rounds or self.horizon, self.instance.contacts
        for number, step in enumerate(self._inner.exchange, 1):
            for (i, j), variable in step.items():
                if number > deadline or (
                    contacts is not None and contacts.first_round(i, j, number) != number
                ):
                    self.model.add(variable == 0)

    def _node(self, label: Label) -> int:
        if label not in self.instance._index:
            raise InputError(f"there is no node {quoted(label)}; use a label from instance.nodes")
        return self.instance._index[label]

    def exchanges(self, a: Label, b: Label) -> list[Any]:
        """For each step, the Boolean variable that says that the two nodes exchange in it."""
        i, j = sorted((self._node(a), self._node(b)))
        if i == j:
            raise InputError(f"node {quoted(a)} cannot exchange with itself; name two different nodes")
        return [step[i, j] for step in self._inner.exchange]

    def holds(self, node: Label, segment: Label) -> list[Any]:
        """Whether the node holds the segment before each step, and last, at the end."""
        if segment not in self.instance.segments:
            raise InputError(f"there is no segment {quoted(segment)}; use a label from instance.segments")
        i, c = self._node(node), self.instance.segments.index(segment)
        return [step[i][c] for step in self._inner.holds]

    def hint(self, schedule: Iterable[Any]) -> None:
        """Hint every variable from a legal schedule."""
        schedule = list(schedule)
        needed = verify(self.instance, schedule).rounds
        if needed > self.horizon:
            raise InputError(f"the schedule needs {needed} steps; build the model with that horizon")
        rounds: list[list[tuple[int, int]]] = [[] for _ in range(needed)]
        clock = Clock(self.instance)
        for i, j in (sorted(map(self._node, pair)) for pair in schedule):
            rounds[(clock.take(i, j) or 1) - 1].append((i, j))
        self._inner.hint(rounds)

    def schedule(self, solver: Any) -> Schedule:
        """The solver's solution as a verified schedule. Under side constraints it need not be maximal."""
        if not len(solver.response_proto.solution):
            raise InputError("the solver has no solution; check its status before asking for the schedule")
        nodes = self.instance.nodes
        schedule = tuple((nodes[i], nodes[j]) for i, j in self._inner.steps(solver))
        verify(self.instance, schedule)
        return schedule

    def bound(self, solver: Any, status: Any) -> int | None:
        """The solver's bound on `objective` in this model, side constraints and horizon included.

        None if the solver found no solution, the horizon is not complete, or the model has been given
        another objective, whose bound says nothing of this one.
        """
        bound = self._inner.bound(solver, status)
        if bound is None or self._goal() != self._own_goal:
            return None
        # The objective may also have been another when the solver ran.
        return bound if round(solver.objective_value) == solver.value(self.objective) else None

    def _goal(self) -> tuple[Any, ...]:
        if not self.model.proto.has_objective():
            return ()
        goal = self.model.proto.objective
        return sorted(zip(goal.vars, goal.coeffs)), goal.offset, goal.scaling_factor
