"""One run of gradient ascent, from nearly even shares to a schedule."""

from typing import NamedTuple

import numpy as np

from gtopt.core.bits import to_bools
from gtopt.core.reduce import Component
from gtopt.core.timing import arcs_of
from gtopt.jit.language import LANES, Array
from gtopt.methods.timed.gradient.kernels import (
    TINY,
    Block,
    Matchings,
    Step,
    add_gradient,
    ascend,
    match,
    spread,
)

_NOISE = 0.1  # in the logarithms of the first shares, which breaks the graph's symmetries
_LINE_BYTES = 64  # of the processor's cache


class Pace(NamedTuple):
    """How one ascent takes its steps.

    Attributes:
        rate: The length of a step. If it is larger, the shares settle sooner, but may oscillate.
        entropy: How strongly the early steps pull the shares towards even ones. If it is larger, the routes
            that matter most are chosen first, and more steps are needed.
        hardening: How strongly the late steps push the shares towards 0 and 1. If it is larger, rounding
            loses less, and poor choices are fixed sooner.
        passes: The passes of Sinkhorn's method in a step. More make the matchings more exact, at more cost.
    """

    rate: float = 2.0
    entropy: float = 0.6
    hardening: float = 0.08
    passes: int = 3

    def power(self, progress: float) -> float:
        """Return the power to which shares are raised, when this fraction of the steps has been taken."""
        return 1 - self.entropy * max(0, 1 - 1.25 * progress) ** 2 + self.hardening * progress


def _vectors(count: int) -> Array:
    """Allocate vectors that start on a cache line."""
    room = np.zeros(count * LANES + _LINE_BYTES, np.float32)
    start = -room.ctypes.data % _LINE_BYTES // room.itemsize
    return room[start : start + count * LANES].reshape(count, LANES)


def _in_blocks(table: Array) -> Array:
    """Rearrange a table with a column for each class into blocks of `LANES` columns, padded with zeros."""
    padded = np.pad(table.astype(np.float32), ((0, 0), (0, -table.shape[1] % LANES)))
    return np.ascontiguousarray(padded.reshape(len(table), -1, LANES).transpose(1, 0, 2))


def bytes_for(component: Component) -> int:
    """Return the memory that an ascent takes."""
    nodes, timing, classes = len(component.nodes), component.timing, len(component.weights) + LANES
    for_a_round = 4 * nodes * (LANES + 2) + 40 * len(timing.lows)
    return (timing.deadline + 3) * for_a_round + 12 * nodes * classes


def operations_for(component: Component) -> int:
    """Return the deterministic cost of one step."""
    nodes, arcs = len(component.nodes), 2 * len(component.timing.lows)
    blocks = -(-len(component.weights) // LANES)
    for_a_round = blocks * (14 * nodes + 6 * arcs) + 40 * nodes + 16 * arcs
    return component.timing.deadline * for_a_round + 20_000 * blocks


class Ascent:
    """The fractional matchings of a mesh. Downloads are left to the annealer."""

    def __init__(self, component: Component, pace: Pace, random: np.random.Generator) -> None:
        self.component, self.pace, self.arcs = component, pace, arcs_of(component.timing)
        nodes, rounds = len(component.nodes), component.timing.deadline
        noise = _NOISE * random.standard_normal((rounds, len(self.arcs.twin)), np.float32)
        self.gradient = np.zeros_like(noise)
        self.matchings = Matchings(
            share=np.zeros_like(noise),
            log_share=np.ascontiguousarray(noise + noise[:, self.arcs.twin]),
            log_idle=np.full((rounds, nodes), -1, np.float32),
            factor=np.ones((rounds, nodes), np.float32),
            idle=np.zeros(nodes, np.float32),
            log_factor=np.zeros(nodes, np.float32),
        )
        self.block = Block(_vectors((rounds + 1) * nodes), _vectors(nodes), _vectors(nodes))
        self.first_sets = _in_blocks(to_bools(component.sets, len(component.weights)))
        self.first_sets += TINY
        self.weights = _in_blocks(component.weights[None] / component.weights.mean())
        ascend(self.arcs, self.matchings, self.gradient, Step.new(power=1, passes=10))

    def differentiate(self) -> None:
        """Compute the gradient, one block of classes at a time, so that a block stays in the cache."""
        self.gradient[:] = 0
        for first_sets, weights in zip(self.first_sets, self.weights):
            self.block.held[: len(first_sets)], self.block.worth[:] = first_sets, weights
            spread(self.arcs, self.matchings.share, self.block.held)
            add_gradient(self.arcs, self.matchings.share, self.block, self.gradient)

    def step(self, progress: float) -> None:
        """Take one step, when this fraction of the steps has been taken."""
        self.differentiate()
        own = self.pace
        step = Step.new(rate=own.rate, power=own.power(progress), passes=own.passes)
        ascend(self.arcs, self.matchings, self.gradient, step)

    def rounded(self) -> Array:
        """Return the steps of a legal schedule, which takes the edges with the largest shares first."""
        component, (_, giver, twin) = self.component, self.arcs
        edges = np.flatnonzero(giver < giver[twin])
        pairs = np.column_stack([giver[edges], giver[twin[edges]]]).astype(np.int64)
        sets, nodes, steps = component.sets.copy(), np.arange(len(component.nodes)), []
        for log_share in self.matchings.log_share:
            partner = np.full(len(nodes), -1)
            match(pairs[np.argsort(-log_share[edges], kind="stable")], sets, component.timing.mutual, partner)
            steps.append(np.column_stack([nodes, partner])[nodes < partner])
        return np.concatenate(steps)
