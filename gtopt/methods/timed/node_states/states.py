"""The flow model under contacts, with a state for each node and set. docs/bounds.md has the argument.

Where the contacts are steady and time has no end there is one layer of states. Otherwise there is one before
each round, and what the last round makes is worth just what it holds.
"""

from typing import NamedTuple

import numpy as np

from gtopt.base.masks import to_masks
from gtopt.core.bits import may_exchange, pack, planes_of, weigh_union, worths_of
from gtopt.core.reduce import Component
from gtopt.core.timing import Timing
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Ints, Rows

_MOST_STATES, _MOST_LISTED = 25_000, 200_000  # states and arcs; with more, the LP takes too long
_MOST_LAST_ARCS = 2_000_000  # those of the last round, which are cheaper, as they make no states
NOWHERE = -1  # in place of a state
IN_A, IN_B, OUT_A, OUT_B, GAIN = range(5)  # the columns of an arc
Layer = list[dict[int, int]]
"""For each node, the state of each set that it may hold."""


class Model(NamedTuple):
    """The states of every node, and the exchanges between them as arcs."""

    layers: list[Layer]
    node_of: Array
    worth: Array
    arcs: Array
    """Rows IN_A to GAIN, makers before users. A wait has no b, and the last round has no outputs."""
    in_rounds: bool

    def slack(self, premium: Array, scale: int = 1) -> Array:
        """Return how far each arc is from gaining, at these premiums."""
        a, b, out_a, out_b, gain = self.arcs.T
        return premium[a] + premium[b] - premium[out_a] - premium[out_b] - scale * gain


class Builder:
    """Lists the states and arcs of a model, up to a limit on its size."""

    def __init__(self, component: Component, timing: Timing) -> None:
        self.component, self.timing = component, timing
        self.masks: list[int] = []
        self.node_of: list[int] = []
        self.arcs: list[tuple[int, int, int, int]] = []
        self.layers: list[Layer] = [[{} for _ in range(timing.nodes)]]
        for node, mask in enumerate(to_masks(component.sets)):
            self.state(node, mask)

    def state(self, node: int, mask: int) -> int:
        """Return the number of a node's state in the last layer, and add it if it is new."""
        if mask not in (states := self.layers[-1][node]):
            states[mask] = len(self.masks)
            self.masks.append(mask)
            self.node_of.append(node)
        return states[mask]

    @property
    def fits(self) -> bool:
        """Whether the model is still within its limits."""
        return len(self.masks) <= _MOST_STATES and len(self.arcs) <= _MOST_LISTED

    def pairs(self, number: int) -> list[list[int]]:
        """Return the pairs that are in contact in a round."""
        contacts = self.timing.contacts
        return contacts[:2, (contacts[2] <= number) & (number <= contacts[3])].T.tolist()

    def join(self, state: int, others: dict[int, int]) -> None:
        mask, node = self.masks[state], self.node_of[state]
        for other, second in list(others.items()):
            if second < state and (mask != mask | other != other if self.timing.mutual else mask != other):
                made = self.state(node, mask | other), self.state(self.node_of[second], mask | other)
                self.arcs.append((state, second, *made))

    def close(self) -> bool:
        """Build one layer for all time, and return whether it fits."""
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
        """Build a layer for each round, and return whether they fit."""
        for number in range(1, self.timing.deadline):
            before = self.layers[-1]
            self.layers.append([{} for _ in before])
            for node, states in enumerate(before):
                self.arcs += [(s, NOWHERE, self.state(node, mask), NOWHERE) for mask, s in states.items()]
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
        """Return the finished model."""
        weights = self.component.weights
        rows = pack(self.masks, len(weights))
        planes = planes_of(weights, rows.shape[1])
        worth = worths_of(rows, planes)
        arcs = np.array(self.arcs, np.int64).reshape(-1, 4)
        padded = np.append(worth, 0)
        blocks = [np.column_stack([arcs, padded[arcs[:, 2:]].sum(axis=1) - padded[arcs[:, :2]].sum(axis=1)])]
        last_pairs = self.pairs(self.timing.deadline) if in_rounds else []
        for pair in last_pairs:
            first, second = (np.array(list(self.layers[-1][node].values())) for node in pair)
            blocks.append(np.empty((len(first) * len(second), 5), np.int64))
            blocks[-1] = blocks[-1][
                : _last_arcs(rows, planes, padded, first, second, blocks[-1], self.timing.mutual)
            ]
        return Model(self.layers, np.array(self.node_of), padded, np.concatenate(blocks), in_rounds)


@kernel
def _last_arcs(
    rows: Rows, planes: Rows, worth: Ints, first: Ints, second: Ints, arcs: Rows, mutual: bool
) -> int:
    count = 0
    for a in first:
        for b in second:
            if may_exchange(rows[a], rows[b], mutual):
                arcs[count, IN_A], arcs[count, IN_B] = a, b
                arcs[count, OUT_A] = arcs[count, OUT_B] = NOWHERE
                arcs[count, GAIN] = 2 * weigh_union(rows[a], rows[b], planes) - worth[a] - worth[b]
                count += 1
    return count
