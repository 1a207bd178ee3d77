"""The bounds that come from time: how far each class can have spread. docs/bounds.md has the proofs."""

from typing import NamedTuple

import numpy as np

from gtopt.core.bits import holders_of, ints, sizes_of
from gtopt.core.budget import Budget
from gtopt.core.flooding import flood, timeless_flood
from gtopt.core.reduce import Component
from gtopt.jit.language import Array


class Spreading(NamedTuple):
    """An upper bound from how far each class can spread in the time that there is."""

    value: int
    by_doubling: bool
    """Whether some class is held back by the number of its holders, and not only by the contacts."""
    most: Array
    """For each class, how many nodes can end with it."""

    @property
    def proof(self) -> str:
        """The name that a result shows."""
        return "spreading" if self.by_doubling else "flooding"


def reach_of(component: Component, budget: Budget) -> Array:
    """Return, for each node, all that it can come to hold without a download."""
    timing = component.timing
    reach = flood(timing, component.sets, budget, timing.mutual)
    return timeless_flood(timing, component.sets, timing.mutual) if reach is None else reach


def doublings_of(component: Component) -> Array:
    """Return how often each node can pass something on.

    It uses a round each time, and with the criterion it must also gain a class.
    """
    most = min(component.timing.deadline, len(component.nodes).bit_length())
    if not component.timing.mutual:
        return np.full(len(component.nodes), most)
    return np.minimum(len(component.weights) - sizes_of(component.sets), most)


def most_served(component: Component) -> Array:
    """Count, for each class, the nodes that its first holders can serve, themselves included."""
    doublings, served = doublings_of(component), ints(len(component.weights))
    for count in np.unique(doublings).tolist():
        served += holders_of(component.sets[doublings == count], len(served)) << count
    return served


def spreading_bound(component: Component, reach: Array, missed: Array) -> Spreading:
    """`missed` is what the doubling bound shows for each class."""
    classes, nodes = len(component.weights), len(component.nodes)
    doubled, reached = most_served(component), holders_of(reach, classes)
    most = np.minimum(np.minimum(doubled, reached), nodes - missed)
    return Spreading(int(most @ component.weights), bool((doubled < reached).any()), most)
