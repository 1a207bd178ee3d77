"""One plan being sought: its nodes, its best steps and its bound, shared by every engine.

A step is a row of two numbers: two nodes, or a node and -1 - segment for a download.
"""

import threading
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, reduce
from operator import or_

import numpy as np

from gtopt.core.bits import holders_of, pack, sizes_of
from gtopt.core.budget import Budget
from gtopt.core.task import NO_STEPS
from gtopt.errors import BUG, SolverError
from gtopt.jit.language import Array


class Goal:
    """`downloads` only falls and `bound` only rises. Complete nodes take no part."""

    def __init__(self, masks: Sequence[int], segments: int, budget: Budget) -> None:
        self.segments, self.full, self.budget = segments, (1 << segments) - 1, budget
        self.nodes = [k for k, mask in enumerate(masks) if mask != self.full]
        self.masks = [masks[k] for k in self.nodes]
        self.sets = pack(self.masks, segments)
        self.sizes = sizes_of(self.sets)
        self.missing = len(self.nodes) * segments - int(self.sizes.sum())
        self.unheld = self.full & ~reduce(or_, self.masks, 0) if self.masks else 0
        self.steps, self.downloads, self.bound = NO_STEPS, self.missing + 1, 0
        self.sources: list[int] = []
        """The sets of the nodes that download in the argument for the bound."""
        self.flag = budget.new_flag()
        self.lock = threading.Lock()

    @cached_property
    def kinds(self) -> Counter[int]:
        return Counter(self.masks)

    @cached_property
    def by_size(self) -> Array:
        return np.argsort(self.sizes, kind="stable")

    @cached_property
    def by_rarity(self) -> Array:
        """The segments, with those that the fewest hold first."""
        return np.argsort(holders_of(self.sets, self.segments), kind="stable")

    @property
    def over(self) -> bool:
        return bool(self.flag[0])

    @property
    def gap(self) -> int:
        return self.downloads - self.bound

    def offer(self, steps: Array) -> None:
        with self.lock:
            if (downloads := int((steps[:, 1] < 0).sum())) < self.downloads:
                self.steps, self.downloads = steps.copy(), downloads
                self._changed()

    def tighten(self, bound: int) -> None:
        with self.lock:
            self.bound = max(self.bound, bound)
            self._changed()

    def _changed(self) -> None:
        if self.gap < 0:
            raise SolverError(
                f"the bound {self.bound} is above a plan with {self.downloads} downloads; {BUG}"
            )
        if not self.gap:
            self.flag[0] = 1
