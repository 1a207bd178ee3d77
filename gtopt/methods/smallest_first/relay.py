"""Gathers rare segments in one node, and passes them on to all the others before anything else is done.

Holders double while sets are still small, so each has many left to gain from.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np

from gtopt.base.masks import mask_of, to_masks
from gtopt.core.bits import holders_of
from gtopt.core.task import Engine, Options, Task
from gtopt.jit.language import Array
from gtopt.methods.smallest_first.engine import Searcher

_TRIES = 4  # holders that a node is offered to
_RARE = (8, 2, 32)  # at most so many holders make a class rare, in turn
_MOST_RARE = 0.5  # of the classes; with more, the holders have too little left to gain
_NODE_SECONDS = 2e-6


class Relay:
    """Sets as Python integers, and the steps that led to them."""

    def __init__(self, masks: list[int]) -> None:
        self.masks = masks
        self._ends: list[int] = []

    @property
    def steps(self) -> Array:
        return np.array(self._ends, np.int32).reshape(-1, 2)

    def download(self, node: int, segment: int) -> None:
        if not self.masks[node] >> segment & 1:
            self.masks[node] |= 1 << segment
            self._ends += (node, -1 - segment)

    def by_size(self) -> list[int]:
        return np.argsort(np.fromiter(map(int.bit_count, self.masks), np.int32), kind="stable").tolist()

    def gather(self, wanted: int, order: Iterable[int]) -> int:
        """The first nodes that have some of it meet in a tournament. Returns the one that then has it all."""
        masks, waiting = self.masks, deque[int]()
        for node in order:
            if masks[node] & wanted:
                wanted &= ~masks[node]
                waiting.append(node)
        while len(waiting) > 1:
            a, b = waiting.popleft(), waiting.popleft()
            union = masks[a] | masks[b]
            waiting.append(b if union == masks[b] else a)
            if masks[a] != union != masks[b]:
                masks[a] = masks[b] = union
                self._ends += (a, b)
        return waiting[0]

    def spread(self, wanted: int, first: int, order: Iterable[int]) -> None:
        """In this order, each node that lacks some of it meets the holder that has waited longest."""
        masks, ends, holders = self.masks, self._ends, deque([first])
        for node in order:
            own = masks[node]
            for _ in range(_TRIES if wanted & ~own else 0):
                holder = holders[0]
                holders.rotate(-1)
                if (union := masks[holder] | own) != masks[holder]:
                    masks[holder] = masks[node] = union
                    ends += (holder, node)
                    holders.append(node)
                    break


def run(task: Task, options: Options) -> Engine:
    component = task.component
    holders = holders_of(component.sets, len(component.weights))
    for rare in dict.fromkeys(mask_of(np.flatnonzero(holders <= most).tolist()) for most in _RARE):
        if 0 < rare.bit_count() <= _MOST_RARE * len(holders) and not task.over:
            relay, searcher = Relay(to_masks(component.sets)), Searcher(task, options.seed)
            order = relay.by_size()
            relay.spread(rare, relay.gather(rare, order), order)
            searcher.finish(relay.steps)
            yield searcher.spent + _NODE_SECONDS * len(order)
