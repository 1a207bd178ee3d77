"""The network that the flow model runs on: states, and the arcs that turn two states into a later one."""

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
    """For each arc, its earlier input and its product."""

    def ends(self, arcs: Array) -> tuple[Array, Array, Array]:
        """The two inputs and the product of each of these arcs."""
        a, made = self.arcs[arcs].astype(np.int64).T
        return a, np.searchsorted(self.starts, arcs, "right") - 1, made

    def arc(self, a: int, b: int) -> int:
        """The arc with the inputs a <= b."""
        return int(self.starts[b] + np.searchsorted(self.arcs[self.starts[b] : self.starts[b + 1], 0], a))
