"""One plan being sought, as a task whose component allows downloads.

A step is a row of two numbers: two nodes, or a node and -1 - segment for a download. What the steps leave
missing is downloaded at the end. A plan's value is all that is held at last, less its cost, so the engines
raise a value and lower a bound just as they do for schedules.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from operator import or_
from typing import Any

import numpy as np

from gtopt.base.masks import positions_of, to_masks
from gtopt.core.bits import holders_of, sizes_of
from gtopt.core.task import Task
from gtopt.jit.language import Array


class PlanTask(Task):
    """`cost` only falls and `least_cost` only rises. Complete nodes take no part."""

    sources: Sequence[int] = ()
    """The sets of the nodes that download in the argument for the bound."""
    seeds: Array | None = None
    """For each segment, how many nodes must download it."""

    @property
    def cost(self) -> int:
        """The cost of the best plan so far."""
        return self.component.ceiling - self.value

    @property
    def least_cost(self) -> int:
        """The lower bound on the cost."""
        return self.component.ceiling - self.bound

    @property
    def downloads(self) -> int:
        """How many the best steps have."""
        return int((self.steps[:, 1] < 0).sum())

    @property
    def least_downloads(self) -> int:
        """A lower bound on the number of downloads."""
        return -(-self.least_cost // int(self.component.weights.max()))

    @property
    def segments(self) -> int:
        """The number of segments."""
        return len(self.component.weights)

    @cached_property
    def full(self) -> int:
        """The set of all segments, as a mask."""
        return (1 << self.segments) - 1

    @cached_property
    def masks(self) -> list[int]:
        """The initial set of each node, as a mask."""
        return to_masks(self.component.sets)

    @cached_property
    def distinct(self) -> Counter[int]:
        """The number of nodes that hold each distinct set."""
        return Counter(self.masks)

    @cached_property
    def unheld(self) -> int:
        """The segments that no incomplete node holds."""
        return self.full & ~reduce(or_, self.distinct)

    @cached_property
    def by_size(self) -> Array:
        """The nodes, with those that hold least first."""
        return np.argsort(sizes_of(self.component.sets), kind="stable")

    @cached_property
    def by_rarity(self) -> Array:
        """The segments, with those that the fewest hold first."""
        return np.argsort(holders_of(self.component.sets, self.segments), kind="stable")

    def least_cost_of(self, downloads: int) -> int:
        """What so many downloads cost at least, as each unheld segment is among them."""
        weights, unheld = self.component.weights, positions_of(self.unheld)
        return int(weights[unheld].sum()) + max(0, downloads - len(unheld)) * int(weights.min())

    def must_cost(self, cost: int, proof: str, rule: Callable[[], dict[str, Any]] = dict) -> None:
        """Raise the lower bound by an argument that the checker can follow."""
        self.show(self.component.ceiling - cost, proof, rule)

    def count(self) -> None:
        """Apply the bounds that need no search.

        Each unheld segment is downloaded, and of an odd number of nodes one completes by a download.
        """
        self.must_cost(self.least_cost_of(self.unheld.bit_count() + self.odd_node), "unheld")

    @property
    def odd_node(self) -> int:
        """1 if some node must complete by a download that it cannot pass on, and else 0.

        With the criterion, exchanges complete nodes in pairs, so that holds for an odd number of nodes.
        """
        nodes = len(self.component.nodes)
        return nodes % 2 if nodes > 1 and self.component.timing.mutual else 0
