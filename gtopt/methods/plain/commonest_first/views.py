"""What a climb takes for its levels: the classes, or the distinct sets.

In a long stream one exchange fills many holes at once, so the holes overstate what a set can lift. The
initial sets that are not subsets of it are then the better count.
"""

import numpy as np

from gtopt.core.bits import holders_of, ints, sizes_of, to_bools
from gtopt.core.bounds import CountingBound
from gtopt.core.reduce import Component
from gtopt.jit.language import Array
from gtopt.methods.plain.commonest_first.climb import Underneath


class ByClasses:
    """A view of a component in which each level of a sweep is a class."""

    def __init__(self, component: Component) -> None:
        self.component = component
        self.cells = self.cells_of(component.distinct)
        self.levels = self.cells.shape[1]

    def cells_of(self, rows: Array) -> Array:
        """Sets of classes, as tables with a column for each level."""
        return to_bools(rows, len(self.component.weights))

    def rankings(self) -> tuple[Array, Array]:
        """The levels by how few nodes hold them, and by how much the nodes without them hold together."""
        distinct, lacking = self.component.distinct, self.component.counts @ (1 - self.cells)
        apart = sizes_of(np.array([np.bitwise_or.reduce(distinct[held == 0]) for held in self.cells.T]))
        return np.argsort(np.argsort(lacking, kind="stable")), np.argsort(np.lexsort((lacking, apart)))

    def bound_to_miss(self, counting: CountingBound) -> Array:
        """How many nodes the bound leaves without each level. Sizes decide which class parity costs."""
        missed, weights = counting.missed.copy(), self.component.weights
        if (counting.parity or not counting.doubling) and weights.sum() > len(self.component.segments):
            missed[(weights * (missed.max() + 1 - missed)).argmin()] = missed.max() + 1
        return missed

    def weights(self, ranking: Array) -> Array:
        """What each level adds to those before it."""
        return self.component.weights[ranking]

    def underneath(self, ranking: Array, order: Array, sets: int) -> Underneath:
        return Underneath(ints(0, 1), ints(0), ints(0, 1), ints(0))


class BySets(ByClasses):
    """A view of a component in which each level of a sweep is a distinct set."""

    def __init__(self, component: Component) -> None:
        super().__init__(component)
        self.classes = to_bools(component.distinct, len(component.weights))
        scarcity = len(component.distinct) + 1 - holders_of(component.distinct, len(component.weights))
        self.telltales = (self.classes * scarcity).argmax(axis=1)

    def cells_of(self, rows: Array) -> Array:
        return np.array([~(self.component.distinct & ~row).any(axis=1) for row in rows], np.uint8)

    def bound_to_miss(self, counting: CountingBound) -> Array:
        return (self.classes * super().bound_to_miss(counting)).max(axis=1)

    def weights(self, ranking: Array) -> Array:
        weights, cuts = self.component.weights, np.bitwise_or.accumulate(self.component.distinct[ranking])
        return np.diff(to_bools(cuts, len(weights)) @ weights, prepend=0)

    def underneath(self, ranking: Array, order: Array, sets: int) -> Underneath:
        distinct = self.component.distinct
        held = ints(sets, distinct.shape[1])
        held[: len(distinct)] = distinct[order]
        return Underneath(held, self.component.weights, distinct[ranking], self.telltales[ranking])
