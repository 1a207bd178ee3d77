"""Closes a small gap that the premiums leave, by an integer program over the arcs that can still matter.

A schedule falls short of the premiums' bound by at least the slack of each arc that it uses. So a schedule
that is better than the best uses only arcs with little slack, and CP-SAT searches among those.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from ortools.sat.python import cp_model

from gtopt.core.cpsat import new_solver, solve
from gtopt.core.task import Options, Slice, Slices, Task
from gtopt.jit.language import Array
from gtopt.methods.timed.node_states.states import GAIN, IN_A, IN_B, NOWHERE, OUT_A, OUT_B, Model
from gtopt.passes import TimedPasses

# The program is built only with up to so many arcs, in all and for each deterministic second of its effort.
_MOST_ARCS, _ARCS_FOR_EFFORT = 50_000, 10_000
_ARC_SECONDS = 2e-5  # deterministic, to build one


def _useful(arcs: Array, nodes: int, states: int) -> Array:
    """Without those that start from a state which no other makes."""
    while True:
        made = np.zeros(states + 1, bool)
        made[:nodes] = made[NOWHERE] = made[arcs[:, OUT_A]] = made[arcs[:, OUT_B]] = True
        kept = made[arcs[:, IN_A]] & made[arcs[:, IN_B]]
        if kept.all():
            return arcs
        arcs = arcs[kept]


def close_gap(
    task: Task, options: Options, model: Model, scale: int, premium: Array, effort: float
) -> Slices:
    """Search for a better schedule, or prove that there is none. `premium` must have passed its check."""
    component, nodes, best = task.component, len(task.component.nodes), task.value
    slack = model.slack(premium, scale)
    room = scale * (component.held - best - 1) + sum(premium[:nodes].tolist())
    arcs = _useful(model.arcs[slack <= min(room, 2**62)], nodes, len(model.node_of))
    if len(arcs) > min(_MOST_ARCS, effort * _ARCS_FOR_EFFORT) or room < 0:
        return
    program = cp_model.CpModel()
    used = [program.new_bool_var("") for _ in arcs]
    users, makers = defaultdict(list), defaultdict(list)
    for variable, arc in zip(used, arcs.tolist()):
        for state in (arc[IN_A], arc[IN_B]):
            users[state].append(variable)
        for state in (arc[OUT_A], arc[OUT_B]):
            makers[state].append(variable)
    total = cp_model.LinearExpr.sum
    for state in users.keys() - {NOWHERE}:
        program.add(total(users[state]) <= total(makers[state]) + int(state < nodes))
    program.maximize(cp_model.LinearExpr.weighted_sum(used, arcs[:, GAIN].tolist()))
    yield Slice(_ARC_SECONDS * len(arcs))

    def tighten(most_gain: int) -> None:
        if (bound := max(best, component.held + most_gain)) < task.bound:
            task.tighten(bound, "cpsat")

    def take(values: Sequence[int]) -> None:
        chosen = arcs[np.flatnonzero(values)]
        TimedPasses(task, options.seed).finish(model.node_of[chosen[chosen[:, IN_B] != NOWHERE, :2]])

    # Here the linear relaxation is the strong part.
    solver = new_solver(component, options, effort=effort)
    solver.parameters.optimize_with_core, solver.parameters.linearization_level = False, 2
    solver.parameters.cp_model_presolve, solver.parameters.add_lp_constraints_lazily = True, False
    solver.parameters.max_presolve_iterations = 1
    solve(program, solver, lambda: task.over, tighten, take)
    yield Slice(effort)
