"""The LP over the arcs generated so far, on GLOP. It only suggests numbers: none of them is a proof."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from gtopt.core.glop import parameters
from gtopt.jit.language import Array
from gtopt.methods.flow.network import Network
from gtopt.methods.flow.potential import Limit

_DIGITS = 17  # larger worths are scaled down to so many bits, to suit GLOP's tolerances
_SLICE = 8_000_000  # iterations times rows and columns: about a tenth of a second


class Master:
    """The LP over the arcs that have been priced in so far.

    A row for each state in use: what it gives to exchanges is at most its supply and what is made.

    GLOP keeps its basis when rows or columns are added, but not both. So rows come from a stock of
    empty ones, which is refilled in a step of its own.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.sources = np.flatnonzero(network.supply)
        self.held = int(network.supply @ network.worth)
        self._nodes = int(network.supply.sum())
        self.arcs: list[int] = []
        self.flow = np.zeros(0)
        self.value = 0.0
        self.shortfall = 0.0
        """By how much the lower limits are missed, at a penalty for each exchange."""
        self.work = 0.0
        """Deterministic seconds so far."""
        self._reported = 0.0
        self._unit = float(1 << max(0, int(network.worth.max()).bit_length() - _DIGITS))
        self._penalty = 4.0 * float(network.worth.max()) / self._unit
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._objective = self._solver.Objective()
        self._objective.SetMaximization()
        self._infinity = self._solver.infinity()
        self._stock: list[Any] = []
        self._rows: dict[int, Any] = {}
        self._columns: dict[int, Any] = {}
        self._places: list[int] = []
        self._makers: dict[int, list[Any]] = defaultdict(list)
        self._limit_rows: dict[tuple[bool, int], Any] = {}
        self._slacks: list[Any] = []
        self._spare_slacks: list[Any] = []
        self._limits: Sequence[Limit] = ()
        self._duals = np.zeros(0)
        self._failed = False
        self._reserve(len(self.sources))
        for state in self.sources.tolist():
            self._row(state).SetUb(float(network.supply[state]))
        self._source_rows = np.array([row.index() for row in self._rows.values()])

    def _run(self, dual: bool, iterations: int) -> int:
        self._solver.SetSolverSpecificParametersAsString(parameters(dual, iterations))
        status = self._solver.Solve()
        rows, columns = self._solver.NumConstraints(), self._solver.NumVariables()
        self.work += 2e-4 + (rows + columns) * (7e-7 + 1.2e-8 * self._solver.iterations())
        return status

    @property
    def noise(self) -> float:
        """The largest rounding error that `value` may have."""
        return 1e-14 * self.value

    def take_work(self) -> float:
        """Return the work that was done since the last call."""
        done, self._reported = self.work - self._reported, self.work
        return done

    def _reserve(self, count: int) -> None:
        if len(self._stock) < count:
            extra = count + len(self._rows) // 4 + 16
            self._stock += [self._solver.Constraint(-self._infinity, 0) for _ in range(extra)]
            if self.arcs:
                self._run(True, 0)

    def _row(self, state: int) -> Any:
        if state not in self._rows:
            self._rows[state] = self._stock.pop()
        return self._rows[state]

    def add(self, arcs: Iterable[int]) -> int:
        """Add those of the arcs that are new, and return how many."""
        new = np.array([arc for arc in dict.fromkeys(arcs) if arc not in self._columns], np.int64)
        a, b, made = self.network.ends(new)
        worth = self.network.worth
        gains = (2 * worth[made] - worth[a] - worth[b]) / self._unit
        self._reserve(len(set(np.concatenate([a, b, made]).tolist()).difference(self._rows)))
        for arc, i, j, k, gain in zip(new.tolist(), a.tolist(), b.tolist(), made.tolist(), gains.tolist()):
            column = self._columns[arc] = self._solver.NumVar(0, self._infinity, "")
            self._objective.SetCoefficient(column, gain)
            self._row(i).SetCoefficient(column, 1.0)
            self._row(j).SetCoefficient(column, 2.0 if i == j else 1.0)
            self._row(k).SetCoefficient(column, -2.0)
            if i != j:
                for target in (k, -self.network.round_before(k)) if self.network.layers else (k,):
                    self._makers[target].append(column)
                    if (False, target) in self._limit_rows:
                        self._limit_rows[False, target].SetCoefficient(column, 1.0)
            self._places.append(column.index())
            self.arcs.append(arc)
        self.work += 1.5e-5 * len(new)
        return len(new)

    def restrict(self, limits: Sequence[Limit]) -> None:
        """Put these limits in place of the current ones."""
        for limit in set(self._limits).difference(limits):
            # GLOP can fail on a basis with a free row, so a lifted limit is only made slack.
            self._limit_rows[limit[:2]].SetBounds(-1.0, self._nodes + 1.0)
        missing = [limit for limit in limits if limit[:2] not in self._limit_rows]
        self._reserve(len(missing))
        if len(self._spare_slacks) < len(missing):
            self._spare_slacks += [
                self._solver.NumVar(0, self._infinity, "") for _ in range(len(missing) + 31)
            ]
            self._run(False, 0)
        for limit in missing:
            row = self._limit_rows[limit[:2]] = self._stock.pop()
            self._slacks.append(self._spare_slacks.pop())
            self._objective.SetCoefficient(self._slacks[-1], -self._penalty)
            makers = [self._columns[limit.target]] if limit.on_arc else self._makers[limit.target]
            for column in [*makers, self._slacks[-1]]:
                row.SetCoefficient(column, 1.0)
        for limit in set(limits).difference(self._limits):
            self._limit_rows[limit[:2]].SetBounds(float(limit.low), float(limit.high))
        self._limits = limits

    def raise_penalty(self) -> bool:
        """Make a missed limit dearer. False once more would only bring rounding error."""
        if self._penalty > 1e8:
            return False
        self._penalty *= 16
        for slack in self._slacks:
            self._objective.SetCoefficient(slack, -self._penalty)
        return True

    def solve(self) -> bool | None:
        """Run some simplex steps.

        Return True if optimal, None if there is more to do, and False on failure.
        """
        iterations = max(200, _SLICE // (1000 + len(self.arcs) + len(self._rows)))
        # Where the primal simplex fails, the dual one gets a try.
        status = self._run(self._failed, iterations)
        if status != pywraplp.Solver.OPTIMAL:
            if self._solver.iterations() >= iterations:
                return None
            self._failed = not self._failed
            return None if self._failed else False
        self._failed = False
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        values = np.array(response.variable_value)
        self.flow, self._duals = values[self._places], self._unit * np.array(response.dual_value)
        self.shortfall = float(values.sum() - self.flow.sum())
        self.value = self.held + self._unit * response.objective_value
        return True

    def ends(self) -> Array:
        """Return how many nodes the solution leaves in each state."""
        network = self.network
        a, b, made = (
            np.bincount(end, self.flow, len(network.worth)) for end in network.ends(np.array(self.arcs, int))
        )
        return network.supply + 2 * made - a - b

    def source_prices(self) -> Array:
        """Return the dual value of each initial set."""
        return self.network.worth[self.sources] + np.maximum(self._duals[self._source_rows], 0)

    def limit_prices(self) -> list[float]:
        """Return the dual variable of each branching limit.

        An end of a range that no branch has moved gets no price, since a certificate has none for it.
        """
        duals = (float(self._duals[self._limit_rows[limit[:2]].index()]) for limit in self._limits)
        return [
            dual if (limit.high < self._nodes if dual > 0 else limit.low > 0) else 0.0
            for limit, dual in zip(self._limits, duals)
        ]
