"""The cover bound: a segment's seeds and first holders must reach every node. See docs/bounds.md."""

from functools import partial
from typing import Any

import numpy as np
from ortools.linear_solver import pywraplp

from gtopt.core.bits import from_bools, sizes_of, to_bools
from gtopt.core.flooding import flood
from gtopt.core.plan_task import PlanTask
from gtopt.core.reduce import Component
from gtopt.core.spreading import doublings_of, most_served
from gtopt.core.task import Options, Slice, Slices
from gtopt.jit.language import Array

_MOST_NODES = 5000  # for the table of who can reach whom
_MOST_ENTRIES = 100_000  # of one LP
_ENTRY_SECONDS = 3e-6  # deterministic
_SCALE = 1 << 20  # whole weights are in so many parts of one seed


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


def _by_doubling(component: Component) -> Array:
    """The seeds that each segment needs. A seed lacks one segment fewer, once it has downloaded."""
    unserved = np.maximum(0, len(component.nodes) - most_served(component))
    lacking = len(component.weights) - int(sizes_of(component.sets).min())
    doublings = int(doublings_of(component).max())
    if component.timing.mutual:
        doublings = min(doublings, lacking - 1)
    return -(-unserved >> doublings)


def _rule(weighted: list[list[list[int]]]) -> dict[str, Any]:
    return {"cover": {"scale": _SCALE, "weights": weighted}}


def run(task: PlanTask, options: Options) -> Slices:
    """Bound a plan's cost by the number of nodes that must download each segment."""
    component, timing = task.component, task.component.timing
    nodes = len(component.nodes)
    seeds = task.seeds = _by_doubling(component)
    weighted: list[list[list[int]]] = [[] for _ in seeds]

    def publish() -> None:
        task.must_cost(int(seeds @ component.weights), "cover", partial(_rule, list(weighted)))

    publish()
    if timing.anyone or nodes > _MOST_NODES:
        return
    sources = flood(timing, from_bools(np.eye(nodes, dtype=bool)), task.budget, mutual=False)
    if sources is None:
        return
    reaches, holds = to_bools(sources, nodes).T > 0, to_bools(component.sets, task.segments) > 0
    for segment in range(task.segments):
        unreached = np.flatnonzero(~reaches[holds[:, segment]].any(axis=0))
        table = reaches[:, unreached]
        if len(unreached):
            weights = _weights(table[table.any(axis=1)])
            seeds[segment] = max(seeds[segment], -(-int(weights.sum()) // _SCALE))
            weighted[segment] = np.column_stack([unreached, weights])[weights > 0].tolist()
            publish()
        yield Slice(_ENTRY_SECONDS * (100 + min(int(table.sum()), _MOST_ENTRIES)))
