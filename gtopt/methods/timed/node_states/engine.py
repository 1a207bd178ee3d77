"""Bounds from the states of each node: a premium over each state's worth, such that no exchange gains.

A smoothed model suggests premiums quickly, and an LP over the arcs that it favours then suggests the best.
Whatever is suggested is mended and checked in integers.
"""

from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from math import exp, log
from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp

from gtopt.core.bits import pack
from gtopt.core.glop import parameters
from gtopt.core.reduce import Component
from gtopt.core.task import Options, Slice, Slices, Task
from gtopt.errors import BUG, SolverError
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Floats, Ints, Rows, raised
from gtopt.methods.conditions import MOST_LAYERS
from gtopt.methods.timed.node_states.program import close_gap
from gtopt.methods.timed.node_states.states import GAIN, IN_A, IN_B, NOWHERE, OUT_A, OUT_B, Builder, Model
from gtopt.passes.timed import TimedPasses

_SCALE_BITS = 58  # of a whole premium, so that the sums of an arc stay within 64 bits
_ARC_SECONDS = 5e-9  # deterministic, for one arc in one pass
_FAINT = -25.0  # the logarithm of a flow that is left out


class Parameters(NamedTuple):
    """The parameters of the search for premiums.

    Attributes:
        blurs: The first and the last smoothing, in the mean weight. More converges faster, to a weaker bound.
        stages: The stages from the first to the last.
        slices: The slices in each stage. With more, the premiums follow the blur more closely.
        balancings: The passes over the arcs in each slice.
        step: The length of a step, in blurs. If it is larger, the premiums may oscillate.
        momentum: The share of a step that is carried over to the next.
        most_pull: The largest logarithm of use over supply that a step follows, which damps the first ones.
        whole_lp: With up to so many arcs, the LP gets them all, and there is no smoothed model.
        efforts: The deterministic seconds of the integer program: once after the smoothed model, and then
            twice after the LP.
    """

    blurs: tuple[float, float] = (1.0, 0.02)
    stages: int = 18
    slices: int = 6
    balancings: int = 10
    step: float = 0.3
    momentum: float = 0.85
    most_pull: float = 3.0
    whole_lp: int = 2000
    efforts: tuple[float, ...] = (0.3, 4.0, 30.0)


PARAMETERS = Parameters()


@kernel
def _balance(
    arcs: Rows,
    nodes: int,
    blur: float,
    premium: Floats,
    used: Floats,
    made: Floats,
    speed: Floats,
    flag: Flag,
) -> None:
    """Each arc carries exp(gain / blur). A state gets dearer if more of it is used than there is."""
    if raised(flag):
        return
    for _ in range(PARAMETERS.balancings):
        for state in range(len(premium)):
            used[state], made[state] = exp(_FAINT), exp(_FAINT) + (state < nodes)
        for arc in range(len(arcs)):
            a, b, out_a, out_b = arcs[arc, IN_A], arcs[arc, IN_B], arcs[arc, OUT_A], arcs[arc, OUT_B]
            gain = arcs[arc, GAIN] + premium[out_a] + premium[out_b] - premium[a] - premium[b]
            if gain > _FAINT * blur:
                flow = exp(min(gain / blur, -_FAINT))
                used[a] += flow
                used[b] += flow
                made[out_a] += flow
                made[out_b] += flow
        for state in range(len(premium) - 1):
            pull = min(max(log(used[state] / made[state]), -PARAMETERS.most_pull), PARAMETERS.most_pull)
            speed[state] = max(
                -premium[state], PARAMETERS.momentum * speed[state] + PARAMETERS.step * blur * pull
            )
            premium[state] += speed[state]


@kernel
def _mend(arcs: Rows, scale: int, premium: Ints, most: Ints, best_arc: Ints, given: Ints) -> None:
    """Raise the premiums over the worths, last arc first, until no arc gains.

    `best_arc` gets the arc from each state that gains most at the `given` premiums, and `most` that gain.
    """
    for arc in range(len(arcs) - 1, -1, -1):
        a, b, out_a, out_b = arcs[arc, IN_A], arcs[arc, IN_B], arcs[arc, OUT_A], arcs[arc, OUT_B]
        gain = scale * arcs[arc, GAIN]
        premium[a] += max(0, gain + premium[out_a] + premium[out_b] - premium[a] - premium[b])
        gain += given[out_a] + given[out_b] - given[a] - given[b]
        for state in (a, b):
            if gain > most[state]:
                most[state], best_arc[state] = gain, arc


def _checked_bound(model: Model, nodes: int, scale: int, premium: Array) -> int:
    if (model.slack(premium, scale) < 0).any() or premium.min() < 0 or premium[NOWHERE]:
        raise SolverError(f"a potential over contacts failed its check; {BUG}")
    return int(model.worth[:nodes].sum()) + sum(premium[:nodes].tolist()) // scale


def _rule(component: Component, model: Model, scale: int, premium: Array) -> dict[str, Any]:
    prices = (scale * model.worth + premium).tolist()

    def priced(states: dict[int, int]) -> list[list[Any]]:
        rows = pack(list(states), len(component.weights))
        return [
            [f"{component.segments_in(row):x}", prices[state]] for row, state in zip(rows, states.values())
        ]

    layers = [list(map(priced, layer)) for layer in model.layers]
    return {"potential": {"scale": scale, "timed": int(model.in_rounds), "prices": layers}}


class _Program:
    """The LP over the arcs generated so far. It only suggests premiums."""

    def __init__(self, model: Model, nodes: int) -> None:
        self.model, self.unit = model, max(1.0, float(model.worth.max()) / 1e4)
        self.solver = pywraplp.Solver.CreateSolver("GLOP")
        self.solver.Objective().SetMaximization()
        self.rows = [self.solver.Constraint(-np.inf, float(k < nodes)) for k in range(len(model.node_of))]
        self.columns: dict[int, Any] = {}

    def add(self, arcs: Array) -> int:
        new = [arc for arc in np.unique(arcs).tolist() if arc not in self.columns]
        for arc, (*states, gain) in zip(new, self.model.arcs[new].tolist()):
            column = self.columns[arc] = self.solver.NumVar(0, np.inf, "")
            self.solver.Objective().SetCoefficient(column, gain / self.unit)
            for state, sign in zip(states, (1, 1, -1, -1)):
                if state != NOWHERE:
                    self.rows[state].SetCoefficient(column, sign)
        return len(new)

    def solve(self) -> Generator[Slice, None, Array | None]:
        size = len(self.rows) + len(self.columns)
        most = max(200, 8_000_000 // size)
        self.solver.SetSolverSpecificParametersAsString(parameters(False, most))
        while (status := self.solver.Solve()) != self.solver.OPTIMAL and self.solver.iterations() >= most:
            yield Slice(1.2e-8 * size * most, stalled=True)  # the smoothed model has left little to gain
        yield Slice(1e-3 + size * (2e-6 + 1.2e-8 * self.solver.iterations()))
        duals = [row.dual_value() for row in self.rows] if status == self.solver.OPTIMAL else None
        return None if duals is None else self.unit * np.maximum([*duals, 0], 0)

    def steps(self) -> Array:
        used = self.model.arcs[
            sorted(arc for arc, column in self.columns.items() if column.solution_value() > 0.4)
        ]
        return self.model.node_of[used[used[:, IN_B] != NOWHERE, :2]]


@dataclass
class _Best:
    """The checked premiums with the lowest bound."""

    bound: int
    scale: int = 0
    premium: Array | None = None


def _bound(task: Task, model: Model, suggested: Array, best: _Best) -> Array:
    """Tighten the task's bound. Returns the arcs that gain most at the suggested premiums."""
    component, nodes = task.component, len(task.component.nodes)
    scale = 1 << max(0, _SCALE_BITS - 4 - component.ceiling.bit_length())
    given = np.ceil(np.minimum(suggested, component.ceiling) * scale).astype(np.int64)
    least_gain = int(1e-9 * float(model.worth.max()) * scale)
    premium, best_arc = given.copy(), np.full(len(given), -1)
    _mend(model.arcs, scale, premium, np.full(len(given), least_gain), best_arc, given)
    estimate = component.held + sum(premium[:nodes].tolist()) // scale
    if premium.max() < 1 << _SCALE_BITS and estimate <= best.bound:
        bound = _checked_bound(model, nodes, scale, premium)
        best.bound, best.scale, best.premium = bound, scale, premium
        task.show(bound, "flow", partial(_rule, component, model, scale, premium))
    return best_arc[best_arc >= 0]


def _smoothed(task: Task, model: Model, best: _Best) -> Generator[Slice, None, Array]:
    """Returns the arcs that are likely to carry flow."""
    premium, used, made, speed = np.zeros((4, len(model.worth)))
    for blur in np.geomspace(*PARAMETERS.blurs, PARAMETERS.stages) * task.component.weights.mean():
        for _ in range(PARAMETERS.slices):
            _balance(model.arcs, len(task.component.nodes), blur, premium, used, made, speed, task.flag)
            yield Slice(_ARC_SECONDS * len(model.arcs) * PARAMETERS.balancings)
        _bound(task, model, premium, best)
    return np.argsort(model.slack(premium), kind="stable")[: 2 * len(premium)]


def _search(task: Task, options: Options, model: Model, best: _Best, effort: float) -> Slices:
    """The program is exact only if the model has the rounds, or the instance has no deadline."""
    is_exact = model.in_rounds or "rounds" not in task.component.rules
    if is_exact and best.premium is not None and not options.checkable:
        yield from close_gap(task, options, model, best.scale, best.premium, effort)


def _prices(task: Task, options: Options, model: Model) -> Slices:
    program, best = _Program(model, len(task.component.nodes)), _Best(task.component.ceiling)
    likely = np.arange(len(model.arcs))
    if len(model.arcs) > PARAMETERS.whole_lp:
        likely = yield from _smoothed(task, model, best)
        yield from _search(task, options, model, best, PARAMETERS.efforts[0])
    program.add(np.concatenate([np.flatnonzero(model.arcs[:, IN_B] == NOWHERE), likely]))
    while (duals := (yield from program.solve())) is not None:
        gaining, steps = _bound(task, model, duals, best), program.steps()
        yield Slice(3 * _ARC_SECONDS * len(model.arcs))
        if not program.add(gaining):
            TimedPasses(task, options.seed).finish(steps)
            break
    for effort in PARAMETERS.efforts[1:]:
        yield from _search(task, options, model, best, effort)


def run(task: Task, options: Options) -> Slices:
    """Bound the task with one layer of states for all time, and then with a layer for each round.

    The single layer needs the criterion, under which every exchange leads to larger sets.
    """
    timing = task.component.timing
    for in_rounds, applies in (
        (False, timing.steady and timing.mutual),
        (True, timing.deadline <= MOST_LAYERS),
    ):
        if applies:
            builder = Builder(task.component, timing)
            fits = builder.unroll() if in_rounds else builder.close()
            yield Slice(3e-6 * len(builder.arcs))
            if fits:
                yield from _prices(task, options, builder.model(in_rounds))
