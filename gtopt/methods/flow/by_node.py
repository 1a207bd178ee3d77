"""The flow bound under contacts, with a state for each node and set. docs/rules.md has the argument.

Where the contacts are steady and time has no end there is one layer of states. Otherwise there is one before
each round, and what the last round makes is worth just what it holds.
"""

from collections.abc import Generator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp

from gtopt.base.masks import to_masks
from gtopt.core.bits import linked, pack, planes_of, sizes_of, weigh_union
from gtopt.core.reduce import Component
from gtopt.core.task import Engine, Options, Shown, Task
from gtopt.core.timing import Timing
from gtopt.errors import BUG, SolverError
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Ints, Rows
from gtopt.methods.flow.master import parameters
from gtopt.methods.timed.finisher import Finisher

_MOST_STATES, _MOST_LISTED = 25_000, 200_000  # with the last round's arcs on top, which are not listed
_MOST_LAST_ARCS, _MOST_ROUNDS = 5_000_000, 64
_PAIR_SECONDS, _SCALE_BITS = 3e-7, 58
_NOWHERE = -1
IN_A, IN_B, OUT_A, OUT_B, GAIN = range(5)
Layer = list[dict[int, int]]
"""For each node, the state of each set that it may hold."""


class Model(NamedTuple):
    layers: list[Layer]
    node_of: Array
    worth: Array
    arcs: Array
    """Rows IN_A to GAIN, makers before users. A wait has no b, and the last round has no outputs."""
    in_rounds: bool


class _Builder:
    def __init__(self, component: Component, timing: Timing) -> None:
        self.component, self.timing = component, timing
        self.masks: list[int] = []
        self.node_of: list[int] = []
        self.arcs: list[tuple[int, int, int, int]] = []
        self.layers: list[Layer] = [[{} for _ in range(timing.nodes)]]
        for node, mask in enumerate(to_masks(component.sets)):
            self.state(node, mask)

    def state(self, node: int, mask: int) -> int:
        if mask not in (states := self.layers[-1][node]):
            states[mask] = len(self.masks)
            self.masks.append(mask)
            self.node_of.append(node)
        return states[mask]

    @property
    def fits(self) -> bool:
        return len(self.masks) <= _MOST_STATES and len(self.arcs) <= _MOST_LISTED

    def pairs(self, number: int) -> list[list[int]]:
        contacts = self.timing.contacts
        return contacts[:2, (contacts[2] <= number) & (number <= contacts[3])].T.tolist()

    def join(self, state: int, others: dict[int, int]) -> None:
        mask, node = self.masks[state], self.node_of[state]
        for other, second in list(others.items()):
            if second < state and mask != mask | other != other:
                made = self.state(node, mask | other), self.state(self.node_of[second], mask | other)
                self.arcs.append((state, second, *made))

    def close(self) -> bool:
        near: list[list[int]] = [[] for _ in range(self.timing.nodes)]
        for a, b in self.pairs(1):
            near[a].append(b)
            near[b].append(a)
        for state, node in enumerate(self.node_of):
            for other in near[node]:
                self.join(state, self.layers[0][other])
            if not self.fits:
                return False
        self.arcs.sort(key=lambda arc: self.masks[arc[OUT_A]])
        return True

    def unroll(self) -> bool:
        for number in range(1, self.timing.deadline):
            before = self.layers[-1]
            self.layers.append([{} for _ in before])
            for node, states in enumerate(before):
                self.arcs += [(s, _NOWHERE, self.state(node, mask), _NOWHERE) for mask, s in states.items()]
            for a, b in self.pairs(number):
                for state in before[b].values():
                    self.join(state, before[a])
                    if not self.fits:
                        return False
                for state in before[a].values():
                    self.join(state, before[b])
        last = self.layers[-1]
        return (
            sum(len(last[a]) * len(last[b]) for a, b in self.pairs(self.timing.deadline)) <= _MOST_LAST_ARCS
        )

    def model(self, in_rounds: bool) -> Model:
        weights = self.component.weights
        rows = pack(self.masks, len(weights))
        planes = planes_of(weights, rows.shape[1])
        worth = sum(sizes_of(rows & plane) << digit for digit, plane in enumerate(planes))
        arcs = np.array(self.arcs, np.int64).reshape(-1, 4)
        padded = np.append(worth, 0)
        blocks = [np.column_stack([arcs, padded[arcs[:, 2:]].sum(axis=1) - padded[arcs[:, :2]].sum(axis=1)])]
        for pair in self.pairs(self.timing.deadline) if in_rounds else ():
            first, second = (np.array(list(self.layers[-1][node].values())) for node in pair)
            blocks.append(np.empty((len(first) * len(second), 5), np.int64))
            blocks[-1] = blocks[-1][: _last_arcs(rows, planes, padded, first, second, blocks[-1])]
        return Model(self.layers, np.array(self.node_of), padded, np.concatenate(blocks), in_rounds)


@kernel
def _last_arcs(rows: Rows, planes: Rows, worth: Ints, first: Ints, second: Ints, arcs: Rows) -> int:
    count = 0
    for a in first:
        for b in second:
            if linked(rows[a], rows[b]):
                arcs[count, IN_A], arcs[count, IN_B] = a, b
                arcs[count, OUT_A] = arcs[count, OUT_B] = _NOWHERE
                arcs[count, GAIN] = 2 * weigh_union(rows[a], rows[b], planes) - worth[a] - worth[b]
                count += 1
    return count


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
    a, b, out_a, out_b, gain = model.arcs.T
    rises = scale * gain + premium[out_a] + premium[out_b] > premium[a] + premium[b]
    if rises.any() or premium.min() < 0 or premium[_NOWHERE]:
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
                if state != _NOWHERE:
                    self.rows[state].SetCoefficient(column, sign)
        return len(new)

    def solve(self) -> Generator[float, None, Array | None]:
        size = len(self.rows) + len(self.columns)
        most = max(200, 8_000_000 // size)
        self.solver.SetSolverSpecificParametersAsString(parameters(False, most))
        while (status := self.solver.Solve()) != self.solver.OPTIMAL and self.solver.iterations() >= most:
            yield 0.1
        yield 1e-3 + size * (2e-6 + 1.2e-8 * self.solver.iterations())
        duals = [row.dual_value() for row in self.rows] if status == self.solver.OPTIMAL else None
        return None if duals is None else self.unit * np.maximum([*duals, 0], 0)

    def steps(self) -> Array:
        used = self.model.arcs[
            sorted(arc for arc, column in self.columns.items() if column.solution_value() > 0.4)
        ]
        return self.model.node_of[used[used[:, IN_B] != _NOWHERE, :2]]


def _prices(task: Task, options: Options, model: Model) -> Engine:
    nodes, program = len(task.component.nodes), _Program(model, len(task.component.nodes))
    scale = 1 << max(0, _SCALE_BITS - 4 - task.component.ceiling.bit_length())
    program.add(np.flatnonzero(model.arcs[:, IN_B] == _NOWHERE))
    while (duals := (yield from program.solve())) is not None:
        given = np.ceil(np.minimum(duals, task.component.ceiling) * scale).astype(np.int64)
        premium, most, best_arc = (
            given.copy(),
            np.full(len(given), int(1e-7 * program.unit * scale)),
            np.full(len(given), -1),
        )
        _mend(model.arcs, scale, premium, most, best_arc, given)
        yield 1e-8 * len(model.arcs)
        if (
            premium.max() < 1 << _SCALE_BITS
            and sum(premium[:nodes].tolist()) // scale < task.bound - task.component.held
        ):
            bound = _checked_bound(model, nodes, scale, premium)
            if options.certify:
                task.arguments.append(Shown(bound, partial(_rule, task.component, model, scale, premium)))
            task.tighten(bound, "flow")
        steps = program.steps()
        if not program.add(best_arc[best_arc >= 0]):
            Finisher(task, options.seed).finish(steps)
            return


def run(task: Task, options: Options) -> Engine:
    """One layer first, as it bounds any timing."""
    timing = task.component.timing
    assert timing is not None
    for in_rounds in (False, True):
        if len(timing.lows) > _MOST_LISTED // 10 or (
            timing.deadline > _MOST_ROUNDS if in_rounds else not timing.steady
        ):
            continue
        builder = _Builder(task.component, timing)
        fits = builder.unroll() if in_rounds else builder.close()
        yield 10 * _PAIR_SECONDS * len(builder.arcs)
        if fits:
            yield from _prices(task, options, builder.model(in_rounds))
