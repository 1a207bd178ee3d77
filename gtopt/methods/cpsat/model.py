"""The variables and constraints of the time-indexed model, over rows and columns given by position."""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, pairwise
from math import floor
from typing import Any

from ortools.sat.python import cp_model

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
    """`exchange[t][i, j]` for i < j, `holds[t][i][c]` before step t, `gains[t][i][c]` and `busy[t][i]`."""

    def __init__(
        self, masks: Sequence[int], weights: Sequence[int], horizon: int, stop: Callable[[], bool] = bool
    ) -> None:
        self.masks = list(masks)
        self.horizon = horizon
        self.complete = horizon >= complete_horizon(masks)
        self.model = model = cp_model.CpModel()
        self._nodes, self._columns = range(len(masks)), range(len(weights))
        self.holds = [[[model.new_constant(mask >> c & 1) for c in self._columns] for mask in masks]]
        self.exchange: list[dict[Pair, Any]] = []
        self.gains: list[list[list[Any]]] = []
        self.busy: list[list[Any]] = []
        for _ in range(horizon):
            self._add_step(stop)
            if stop():
                return
        final = [variable for row in self.holds[-1] for variable in row]
        self.objective = cp_model.LinearExpr.weighted_sum(final, list(weights) * len(masks))
        model.maximize(self.objective)

    def _add_step(self, stop: Callable[[], bool]) -> None:
        model, clause, new = self.model, self.model.add_bool_or, self.model.new_bool_var
        before = self.holds[-1]
        after = [[new("") for _ in self._columns] for _ in self._nodes]
        gains = [[new("") for _ in self._columns] for _ in self._nodes]
        busy = [new("") for _ in self._nodes]
        exchange = {pair: new("") for pair in combinations(self._nodes, 2)}
        for i in self._nodes:
            if stop():
                return
            model.add_exactly_one(
                [~busy[i], *(exchange[min(i, j), max(i, j)] for j in self._nodes if j != i)]
            )
            # The Give-and-Take criterion: a node is in an exchange exactly when it gains something.
            clause([~busy[i], *gains[i]])
            for c in self._columns:
                clause([busy[i], ~gains[i][c]])
                model.add_exactly_one([before[i][c], gains[i][c], ~after[i][c]])
            # The union: a node ends with all that its partner held, and gains nothing else.
            for j in self._nodes:
                if j != i:
                    apart = ~exchange[min(i, j), max(i, j)]
                    for c in self._columns:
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

    def break_symmetry(self) -> None:
        """Allow only the schedules that `normal_form` gives."""
        for t in range(1, self.horizon):
            for (i, j), variable in self.exchange[t].items():
                self.model.add_bool_or([~variable, self.busy[t - 1][i], self.busy[t - 1][j]])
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
            for i in self._nodes:
                hint(self.busy[t][i], masks[i] != before[i])
                for c in self._columns:
                    hint(self.holds[t + 1][i][c], masks[i] >> c & 1)
                    hint(self.gains[t][i][c], (masks[i] ^ before[i]) >> c & 1)

    def steps(self, solution: Any) -> list[Pair]:
        return [pair for step in self.exchange for pair, x in step.items() if solution.boolean_value(x)]

    def bound(self, solver: cp_model.CpSolver, status: Any) -> int | None:
        """The solver's bound, where it says something about the problem."""
        if self.complete and status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return floor(solver.best_objective_bound + 1e-6)
        return None
