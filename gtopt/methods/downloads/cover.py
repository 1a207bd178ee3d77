"""The cover bound: for each segment, its seeds and first holders must reach every node. See docs/plans.md."""

from functools import partial
from typing import Any

import numpy as np
from ortools.linear_solver import pywraplp

from gtopt.core.bits import from_bools, to_bools
from gtopt.core.flooding import flood
from gtopt.core.plan_task import PlanTask
from gtopt.core.task import Options, Slices
from gtopt.jit.language import Array

_MOST_NODES = 5000  # for the table of who can reach whom
_MOST_ENTRIES = 100_000  # of one LP
_ENTRY_SECONDS = 3e-6
_SCALE = 1 << 20


def _weights(reaches: Array) -> Array:
    """Whole weights for the columns, of which no row reaches more than `_SCALE`. An LP suggests them."""
    suggested = np.ones(reaches.shape[1])
    if reaches.sum() <= _MOST_ENTRIES:
        solver = pywraplp.Solver.CreateSolver("GLOP")
        weights = [solver.NumVar(0, 1, "") for _ in suggested]
        for row in reaches:
            limit = solver.Constraint(0, 1)
            for column in np.flatnonzero(row).tolist():
                limit.SetCoefficient(weights[column], 1)
        solver.Maximize(solver.Sum(weights))
        if solver.Solve() == solver.OPTIMAL:
            suggested = np.array([weight.solution_value() for weight in weights])
    whole = (np.maximum(suggested, 0) * _SCALE).astype(np.int64)
    return whole * _SCALE // max(_SCALE, int((reaches @ whole).max()))


def _rule(weighted: list[list[list[int]]]) -> dict[str, Any]:
    return {"cover": {"scale": _SCALE, "weights": weighted}}


def run(task: PlanTask, options: Options) -> Slices:
    component, timing = task.component, task.component.timing
    nodes, holds = len(component.nodes), to_bools(component.sets, task.segments) > 0
    # The holders at most double in a round.
    by_doubling = -(-nodes >> min(timing.deadline, nodes.bit_length()))
    seeds = task.seeds = np.maximum(0, by_doubling - holds.sum(axis=0))
    weighted: list[list[list[int]]] = [[] for _ in seeds]

    def publish() -> None:
        task.must_cost(int(seeds @ component.weights), "cover", partial(_rule, list(weighted)))

    publish()
    if timing.anyone or nodes > _MOST_NODES:
        return
    sources = flood(timing, from_bools(np.eye(nodes, dtype=bool)), task.budget, mutual=False)
    if sources is None:
        return
    reaches = to_bools(sources, nodes).T > 0
    for segment in range(task.segments):
        unreached = np.flatnonzero(~reaches[holds[:, segment]].any(axis=0))
        table = reaches[:, unreached]
        if len(unreached):
            weights = _weights(table[table.any(axis=1)])
            seeds[segment] = max(seeds[segment], -(-int(weights.sum()) // _SCALE))
            weighted[segment] = np.column_stack([unreached, weights])[weights > 0].tolist()
            publish()
        yield _ENTRY_SECONDS * (100 + min(int(table.sum()), _MOST_ENTRIES))
