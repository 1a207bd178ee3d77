"""The variables and constraints of the time-indexed model, over rows and columns given by position."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, pairwise
from math import floor
from typing import Any

from ortools.sat.python import cp_model

from gtopt.base.masks import positions_of

Pair = tuple[int, int]


def complete_horizon(masks: Sequence[int]) -> int:
    """Enough steps for every schedule, once each exchange runs as early as it can.

    An exchange at step t then ends a chain of t exchanges with strictly growing unions. The first
    union contains two initial sets and is larger than the smallest; each later one has more of both.
    """
    kinds = set(masks) - {0}
    union = 0
    for mask in kinds:
        union |= mask
    return max(0, min(len(kinds) - 1, union.bit_count() - min(map(int.bit_count, kinds), default=0)))


def clauses(nodes: int, columns: int, horizon: int) -> int:
    """About how many clauses the model has."""
    return horizon * nodes * (2 * nodes + 3) * (columns + 1)


def earliest(steps: Iterable[Sequence[int]]) -> list[list[Pair]]:
    """A schedule in rounds of disjoint exchanges, each as early as it can run."""
    rounds: list[list[Pair]] = []
    free: dict[int, int] = {}
    for i, j in steps:
        t = max(free.get(i, 0), free.get(j, 0))
        if t == len(rounds):
            rounds.append([])
        rounds[t].append((min(i, j), max(i, j)))
        free[i] = free[j] = t + 1
    return rounds


class TimeIndexed:
    """`exchange[t][i, j]` for i < j, `holds[t][i][c]` before step t, `gains[t][i][c]` and `busy[t][i]`.

    `steps` is a number of steps that are open to all pairs, or else the pairs on offer in each. There are
    then variables only for those pairs, and for the columns that can have arrived.
    """

    def __init__(
        self,
        masks: Sequence[int],
        weights: Sequence[int],
        steps: int | Sequence[Sequence[Pair]],
        stop: Callable[[], bool] = bool,
    ) -> None:
        self.masks = list(masks)
        self.sparse = not isinstance(steps, int)
        offers = [list(combinations(range(len(masks)), 2))] * steps if isinstance(steps, int) else steps
        self.horizon = len(offers)
        self.complete = self.sparse or self.horizon >= complete_horizon(masks)
        self._reach = list(masks)
        self.model = model = cp_model.CpModel()
        self._nodes, self._columns = range(len(masks)), range(len(weights))
        self.holds = [[[model.new_constant(mask >> c & 1) for c in self._columns] for mask in masks]]
        self.exchange: list[dict[Pair, Any]] = []
        self.gains: list[dict[int, dict[int, Any]]] = []
        self.busy: list[dict[int, Any]] = []
        for pairs in offers:
            self._add_step(pairs, stop)
            if stop():
                return
        final = [variable for row in self.holds[-1] for variable in row]
        self.objective = cp_model.LinearExpr.weighted_sum(final, list(weights) * len(masks))
        model.maximize(self.objective)

    def _arrivals(self, pairs: Sequence[Pair]) -> tuple[Sequence[Pair], dict[int, Sequence[int]]]:
        """The pairs that can be linked in this step, and the columns that each of their nodes can gain."""
        if not self.sparse:
            return pairs, dict.fromkeys(self._nodes, self._columns)
        reach, masks = self._reach, self.masks
        pairs = [(i, j) for i, j in pairs if reach[i] & ~masks[j] and reach[j] & ~masks[i]]
        offered: dict[int, int] = defaultdict(int)
        for i, j in pairs:
            offered[i] |= reach[j]
            offered[j] |= reach[i]
        for i, mask in offered.items():
            reach[i] |= mask
        return pairs, {i: positions_of(mask & ~masks[i]) for i, mask in offered.items()}

    def _add_step(self, pairs: Sequence[Pair], stop: Callable[[], bool]) -> None:
        model, clause, new = self.model, self.model.add_bool_or, self.model.new_bool_var
        pairs, arrivals = self._arrivals(pairs)
        before, after = self.holds[-1], list(self.holds[-1])
        for i, columns in arrivals.items():
            after[i] = list(before[i])
            for c in columns:
                after[i][c] = new("")
        gains = {i: {c: new("") for c in columns} for i, columns in arrivals.items()}
        busy = {i: new("") for i in arrivals}
        exchange = {pair: new("") for pair in pairs}
        partners: dict[int, dict[int, Any]] = defaultdict(dict)
        for (i, j), variable in exchange.items():
            partners[i][j] = partners[j][i] = variable
        for i, columns in arrivals.items():
            if stop():
                return
            model.add_exactly_one([~busy[i], *partners[i].values()])
            # The Give-and-Take criterion: a node is in an exchange exactly when it gains something.
            clause([~busy[i], *gains[i].values()])
            for c in columns:
                clause([busy[i], ~gains[i][c]])
                model.add_exactly_one([before[i][c], gains[i][c], ~after[i][c]])
            # The union: a node ends with all that its partner held, and gains nothing else.
            for j, together in partners[i].items():
                apart = ~together
                for c in columns:
                    clause([apart, ~before[j][c], after[i][c]])
                    clause([apart, before[j][c], ~gains[i][c]])
        self.holds.append(after)
        self.gains.append(gains)
        self.busy.append(busy)
        self.exchange.append(exchange)

    def _equal_nodes(self) -> list[list[int]]:
        groups: dict[int, list[int]] = {}
        for node, mask in enumerate(self.masks):
            groups.setdefault(mask, []).append(node)
        return list(groups.values())

    def forbid_delay(self) -> None:
        """An exchange that was on offer a step earlier waits only for one of its nodes."""
        for t in range(1, self.horizon):
            for (i, j), variable in self.exchange[t].items():
                if (i, j) in self.exchange[t - 1]:
                    self.model.add_bool_or([~variable, self.busy[t - 1][i], self.busy[t - 1][j]])

    def break_symmetry(self) -> None:
        """Allow only the schedules that `normal_form` gives. All pairs must be on offer in every step."""
        self.forbid_delay()
        for group in self._equal_nodes():
            for i, j in pairwise(group):
                for t in range(self.horizon):
                    self.model.add_bool_or([~self.busy[t][j], *(busy[i] for busy in self.busy[: t + 1])])

    def normal_form(self, steps: Iterable[Sequence[int]]) -> list[list[Pair]]:
        """Every exchange as early as it can run, and equal nodes starting in the order of their positions."""
        rounds = earliest(steps)
        start = {node: t for t, pairs in reversed(list(enumerate(rounds))) for pair in pairs for node in pair}
        renamed: dict[int, int] = {}
        for group in self._equal_nodes():
            renamed.update(zip(sorted(group, key=lambda node: start.get(node, len(rounds))), group))
        return earliest((renamed[i], renamed[j]) for pairs in rounds for i, j in pairs)

    def hint(self, rounds: list[list[Pair]]) -> None:
        """Give every variable its value under a schedule that fits in the horizon."""
        self.model.clear_hints()
        hint = self.model.add_hint
        masks = list(self.masks)
        for t in range(self.horizon):
            pairs = set(rounds[t]) if t < len(rounds) else set()
            before = list(masks)
            for pair, variable in self.exchange[t].items():
                hint(variable, pair in pairs)
            for i, j in pairs:
                masks[i] = masks[j] = masks[i] | masks[j]
            for i, gains in self.gains[t].items():
                hint(self.busy[t][i], masks[i] != before[i])
                for c in gains:
                    hint(self.holds[t + 1][i][c], masks[i] >> c & 1)
                    hint(gains[c], (masks[i] ^ before[i]) >> c & 1)

    def steps(self, solution: Any) -> list[Pair]:
        return [pair for step in self.exchange for pair, x in step.items() if solution.boolean_value(x)]

    def bound(self, solver: cp_model.CpSolver, status: Any) -> int | None:
        """The solver's bound, where it says something about the problem."""
        if self.complete and status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            # The inner bound is an integer, of the objective as CP-SAT minimises it.
            inner = -solver.response_proto.inner_objective_lower_bound - int(
                self.model.proto.objective.offset
            )
            return max(inner, floor(solver.best_objective_bound + 1e-6))
        return None
