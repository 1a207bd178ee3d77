"""What a flow bound rests on, and how a certificate states it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gtopt.base.masks import mask_of
from gtopt.core.bits import has
from gtopt.core.reduce import Component
from gtopt.jit.language import Array
from gtopt.methods.flow.lattice import Lattice
from gtopt.methods.flow.potential import Limit


class Model(NamedTuple):
    """A lattice that bounds a component: its own, or that of a relaxation."""

    lattice: Lattice
    states: Array
    """Where each node starts."""
    exact: Sequence[int] | None = None
    """The distinct sets that are not wild. None for all."""
    counted: Array | None = None
    """The classes that are left to the doubling bound."""
    rest: int = 0
    """What that bound gives for them."""


class Leaf(NamedTuple):
    """A checked potential, by its values on the initial sets. The sweep gives the others."""

    bound: int
    scale: int
    values: Array
    prices: dict[Limit, int]


@dataclass(eq=False)
class Case:
    """A part of the search tree. `limits` ends with the one that made it."""

    limits: tuple[Limit, ...] = ()
    leaf: Leaf | None = None
    """Its own, or else its parent's. None if nothing better than the counting bounds is known."""
    children: list["Case"] = field(default_factory=list)
    """None or two: below a count, and above it."""

    def is_impossible(self, nodes: int) -> bool:
        """A node enters a state at most once, and each exchange brings in two."""
        return bool(self.limits) and 2 * self.limits[-1].low > nodes


class FlowArgument:
    """The branching tree of a flow bound, as a certificate needs it."""

    def __init__(self, component: Component, model: Model, root: Case) -> None:
        self.component, self.model, self.root = component, model, root

    def _mask(self, state: int) -> int:
        row, classes = self.model.lattice.rows[state], len(self.component.weights)
        wild = self.model.exact is not None and has(row, classes)
        return self.component.segments_in(row) | int(wild) << int(self.component.segments[-1]) + 1

    def _branch(self, limit: Limit) -> dict[str, Any]:
        if limit.target < 0:
            return {"on": [], "at": limit.high, "round": -limit.target}
        ends = self.model.lattice.network.ends(np.array([limit.target]))[:2] if limit.on_arc else None
        states = [limit.target] if ends is None else [int(end[0]) for end in ends]
        branch = {"on": [f"{self._mask(state):x}" for state in states], "at": limit.high}
        number = self.model.lattice.network.round_before(states[0]) + limit.on_arc
        return {**branch, "round": number} if self.model.lattice.network.layers else branch

    def _leaf(self, case: Case, path: list[tuple[Limit, int]], order: Array) -> dict[str, Any]:
        """`path` has the limit that each branch above it added, and the sign of its toll."""
        nodes, full = len(self.component.nodes), int(self.component.weights.sum())
        tolls = [0] * len(path)
        if case.is_impossible(nodes):
            # Each of these exchanges would use up the premium of two nodes, and there are too few.
            tolls[-1] = 2 * nodes * full
            return {"scale": 1, "prices": [nodes * full + full] * len(order), "tolls": tolls}
        if case.leaf is None:
            return {"scale": 1, "prices": [full] * len(order), "tolls": tolls}
        for limit, price in case.leaf.prices.items():
            sign = 1 if price > 0 else -1
            end = (*limit[:2], sign, limit.high if price > 0 else limit.low)
            ends = [(*each[:2], side, each.high if side > 0 else each.low) for each, side in path]
            if price:
                tolls[ends.index(end)] = abs(price)
        prices = case.leaf.values[order].tolist()
        return {"scale": case.leaf.scale, "prices": prices, "tolls": tolls}

    def _entries(self, enough: int) -> Iterator[dict[str, Any]]:
        """The tree in preorder, without the branches below a case that is bounded well enough."""
        masks = [self._mask(state) for state in np.flatnonzero(self.model.lattice.network.supply).tolist()]
        order = np.array(sorted(range(len(masks)), key=masks.__getitem__))
        waiting: list[tuple[Case, list[tuple[Limit, int]]]] = [(self.root, [])]
        while waiting:
            case, path = waiting.pop()
            if case.children and (case.leaf is None or case.leaf.bound > enough):
                below, above = case.children
                yield self._branch(below.limits[-1])
                waiting += [(above, [*path, (above.limits[-1], -1)]), (below, [*path, (below.limits[-1], 1)])]
            else:
                yield self._leaf(case, path, order)

    def bound(self) -> int:
        """Return the largest bound of any leaf."""
        waiting, most = [self.root], 0
        while waiting:
            case = waiting.pop()
            waiting += case.children
            if not case.children and not case.is_impossible(len(self.model.states)):
                most = max(most, self.component.ceiling if case.leaf is None else case.leaf.bound)
        return most

    def rule(self) -> dict[str, Any]:
        """Return the tree's entry in a certificate."""
        component, model = self.component, self.model
        counted = (
            [] if model.counted is None else component.segments[model.counted[component.class_of]].tolist()
        )
        rule: dict[str, Any] = {"counted": f"{mask_of(counted):x}", "tree": list(self._entries(self.bound()))}
        if model.exact is not None:
            rule["exact"] = [f"{component.segments_in(component.distinct[k]):x}" for k in model.exact]
        if model.lattice.network.layers:
            rule["rounds"] = len(model.lattice.network.layers) - 2
        return {"flow": rule}
