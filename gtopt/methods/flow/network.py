"""The network that the flow model runs on: states, and the arcs that turn two states into a later one."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from gtopt.jit.language import Array

Arcs = Annotated[Array, np.uint16, 2]


@dataclass(frozen=True, eq=False)
class Network:
    """Arcs starts[b] to starts[b + 1] have b as their later input. Inputs come before their product."""

    worth: Array
    """What a node that ends in each state adds to the objective."""
    supply: Array
    """How many nodes start in each state."""
    starts: Array
    arcs: Array
    """For each arc, its earlier input and its product. An arc with one input twice is a wait for a round."""
    layers: tuple[int, ...] = ()
    """Under a deadline: the states after round r run from layers[r] up to layers[r + 1]."""

    def round_before(self, state: int) -> int:
        """The round that leads to a state. It is 0 where there is no deadline."""
        return max(0, bisect_right(self.layers, state) - 1)

    def states_of(self, target: int) -> range:
        """Return the states that a branching limit is about."""
        return range(target, target + 1) if target >= 0 else range(*self.layers[-target : 2 - target])

    def ends(self, arcs: Array) -> tuple[Array, Array, Array]:
        """The two inputs and the product of each of these arcs."""
        a, made = self.arcs[arcs].astype(np.int64).T
        return a, np.searchsorted(self.starts, arcs, "right") - 1, made

    def arc(self, a: int, b: int) -> int:
        """The arc with the inputs a <= b."""
        return int(self.starts[b] + np.searchsorted(self.arcs[self.starts[b] : self.starts[b + 1], 0], a))
