"""Gathers rare segments in one node, and passes them on to all the others before anything else is done.

Holders double while sets are still small, so each has many left to gain from.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np

from gtopt.base.masks import mask_of, to_masks
from gtopt.core.bits import holders_of, ints
from gtopt.core.reduce import Component
from gtopt.core.task import NO_STEPS
from gtopt.jit.language import Array

_TRIES = 4  # holders that a node is offered to
_RARE = 10  # at most so many holders make a class rare
_MOST_RARE = 0.1  # of the classes; with more, the holders have too little left to gain
_CHUNK = 4096  # nodes


class Relay:
    """Sets as Python integers, and the steps that led to them."""

    def __init__(self, masks: list[int]) -> None:
        self.masks = masks
        self._ends: list[int] = []

    @property
    def steps(self) -> Array:
        """The steps so far."""
        return np.array(self._ends, np.int32).reshape(-1, 2)

    def download(self, node: int, segment: int) -> None:
        """Let a node download a segment, unless it holds it."""
        if not self.masks[node] >> segment & 1:
            self.masks[node] |= 1 << segment
            self._ends += (node, -1 - segment)

    def by_size(self) -> list[int]:
        """Return the nodes, with those that hold least first."""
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

    def _meets(self, node: int, others: deque[int]) -> bool:
        """Whether it could exchange with one of the first few. That one is then last in the queue."""
        masks, own = self.masks, self.masks[node]
        for _ in range(_TRIES):
            other = others[0]
            others.rotate(-1)
            if own != (union := masks[other] | own) != masks[other]:
                masks[other] = masks[node] = union
                self._ends += (other, node)
                return True
        return False

    def spread(self, wanted: int, first: int, order: Iterable[int], lift: bool = False) -> None:
        """In this order, each node that lacks some of it meets the holder that has waited longest.

        One that has nothing to give them is left as it is. With `lift`, it waits for a later node.
        """
        holders, stragglers = deque([first]), deque[int](maxlen=None if lift else 0)
        for node in order:
            if wanted & ~self.masks[node]:
                ready = [node]
                if stragglers and self._meets(node, stragglers):
                    ready.append(stragglers.pop())
                for each in ready:
                    if self._meets(each, holders):
                        holders.append(each)
                    else:
                        stragglers.append(each)


def rare_classes(component: Component) -> int:
    holders = ints(len(component.weights))
    for start in range(0, len(component.sets), _CHUNK):
        holders += holders_of(component.sets[start : start + _CHUNK], len(holders))
        if holders.min() > _RARE:
            break
    return mask_of(np.flatnonzero(holders <= _RARE).tolist())


def opening(component: Component) -> Array:
    """The steps that pass the rare classes on, if it has a few."""
    rare = rare_classes(component)
    if not 0 < rare.bit_count() <= _MOST_RARE * len(component.weights):
        return NO_STEPS
    relay = Relay(to_masks(component.sets))
    order = relay.by_size()
    relay.spread(rare, relay.gather(rare, order), order)
    return relay.steps
