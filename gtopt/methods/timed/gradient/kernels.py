"""The kernels of the ascent: the expected total, its gradient, a step along the gradient, and rounding.

An edge is two *arcs*, one into each of its nodes, so that a node reads all of its data in order. Indices are
cast to unsigned integers in the inner loops, which spares Numba's test for negative ones.
"""

from math import exp, log
from typing import NamedTuple

import numpy as np

from gtopt.core.bits import exchange, may_exchange
from gtopt.core.timing import Arcs
from gtopt.jit.kernels import kernel
from gtopt.jit.language import (
    Ints,
    Record,
    Rows,
    Singles,
    Tables,
    Vectors,
    filled,
    helper,
    load,
    store,
    total,
)

TINY = 1e-12
"""It is added to probabilities and derivatives, since arithmetic on subnormal numbers is slow."""
_LOG_OF_FLOOR = log(1e-4)  # no share is taken as smaller, so that an edge can always come back
_LARGEST_PUSH = 20.0  # on the logarithm of a share in one step, which keeps its exponential finite


class Block(NamedTuple):
    """The probabilities and derivatives for one vector of classes.

    Attributes:
        held: Row `t * nodes + v` has the probability that node v holds each class after t rounds.
        worth: For each node, the derivative of the expected total by what it holds.
        need: The same, times the probability that the node lacks the class.
    """

    held: Vectors
    worth: Vectors
    need: Vectors


class Matchings(NamedTuple):
    """A fractional matching for each round. The first four arrays have a row for each round.

    Attributes:
        share: For each arc, the probability that its node exchanges over it.
        log_share: Its logarithm, which is equal for the two arcs of an edge.
        log_idle: For each node, the logarithm of the probability that it does not exchange.
        factor: For each node, the factor by which its shares were last scaled.
        idle: Room for one round's idle shares.
        log_factor: Room for the logarithms of one round's factors.
    """

    share: Tables
    log_share: Tables
    log_idle: Tables
    factor: Tables
    idle: Singles
    log_factor: Singles


class Step(Record):
    """The settings of one step. A share x becomes x ** power * exp(rate * g / G), and is then scaled."""

    rate: float
    power: float
    passes: int


@kernel
def spread(arcs: Arcs, share: Tables, held: Vectors) -> None:
    """Compute the probabilities after each round, from those in the first rows of `held`."""
    nodes, one = len(arcs.starts) - 1, filled(1)
    for number in range(len(share)):
        shares, first = share[number], number * nodes
        for node in range(nodes):
            offered = filled(0)
            for at in range(arcs.starts[node], arcs.starts[node + 1]):
                arc = np.uint32(at)
                offered = offered + filled(shares[arc]) * load(held, first + arcs.giver[arc])
            before = load(held, first + node)
            store(held, first + nodes + node, before + (one - before) * offered)


@kernel
def add_gradient(arcs: Arcs, share: Tables, block: Block, gradient: Tables) -> None:
    """Add the derivative of the expected total by each arc's share, going backwards through the rounds.

    `block.worth` starts as the weights of the classes, and ends as the derivative by the first sets.
    """
    held, worth, need = block
    nodes, one = len(worth), filled(1)
    for number in range(len(share) - 1, -1, -1):
        shares, derivatives, first = share[number], gradient[number], number * nodes
        for node in range(nodes):
            store(need, node, load(worth, node) * (one - load(held, first + node)))
        for node in range(nodes):
            wanted, missed, passed_on = load(need, node), one, filled(TINY)
            for at in range(arcs.starts[node], arcs.starts[node + 1]):
                arc = np.uint32(at)
                part, theirs = filled(shares[arc]), load(held, first + arcs.giver[arc])
                derivatives[arc] += total(wanted * theirs)
                missed = missed - part * theirs
                passed_on = passed_on + part * load(need, arcs.giver[arc])
            store(worth, node, load(worth, node) * missed + passed_on)


@helper
def _usual_derivative(arcs: Arcs, gradient: Singles) -> float:
    """Return the mean, over the nodes, of the largest derivative by one of a node's edges."""
    nodes, summed = len(arcs.starts) - 1, TINY
    for node in range(nodes):
        largest = np.float32(0)
        for at in range(arcs.starts[node], arcs.starts[node + 1]):
            largest = max(largest, gradient[np.uint32(at)] + gradient[np.uint32(arcs.twin[np.uint32(at)])])
        summed += float(largest)
    return summed / nodes


@helper
def _tilt(arcs: Arcs, matchings: Matchings, number: int, gradient: Singles, step: Step) -> None:
    """Raise the shares of one round to the step's power, and multiply them by their pushes."""
    shares, logs, log_idle = matchings.share[number], matchings.log_share[number], matchings.log_idle[number]
    rate = step.rate / _usual_derivative(arcs, gradient)
    for node in range(len(log_idle)):
        log_idle[node] = step.power * max(log_idle[node], _LOG_OF_FLOOR)
        matchings.idle[node] = exp(log_idle[node])
    for arc in range(len(shares)):
        twin = np.uint32(arcs.twin[arc])
        if arc < twin:
            push = min(_LARGEST_PUSH, rate * (gradient[arc] + gradient[twin]))
            logs[arc] = logs[twin] = step.power * max(logs[arc], _LOG_OF_FLOOR) + push
            shares[arc] = shares[twin] = exp(logs[arc])


@helper
def _balance(arcs: Arcs, matchings: Matchings, number: int, passes: int) -> None:
    """Scale the shares of one round so that each node's add up to 1, by Sinkhorn's method."""
    shares, logs, factor = matchings.share[number], matchings.log_share[number], matchings.factor[number]
    for _ in range(passes):
        for node in range(len(factor)):
            claimed = matchings.idle[node]
            for at in range(arcs.starts[node], arcs.starts[node + 1]):
                claimed += shares[np.uint32(at)] * factor[np.uint32(arcs.giver[np.uint32(at)])]
            factor[node] = np.float32(1) / claimed
    for node in range(len(factor)):
        matchings.log_factor[node] = log(factor[node])
        matchings.log_idle[number, node] += matchings.log_factor[node]
    # So few passes leave an error. It goes into the difference between twins, and not into a node's sum.
    for node in range(len(factor)):
        claimed = matchings.idle[node]
        for at in range(arcs.starts[node], arcs.starts[node + 1]):
            arc, giver = np.uint32(at), np.uint32(arcs.giver[np.uint32(at)])
            logs[arc] += matchings.log_factor[node] + matchings.log_factor[giver]
            shares[arc] *= factor[giver]
            claimed += shares[arc]
        scale = np.float32(1) / claimed
        for at in range(arcs.starts[node], arcs.starts[node + 1]):
            shares[np.uint32(at)] *= scale


@kernel
def ascend(arcs: Arcs, matchings: Matchings, gradient: Tables, step: Step) -> None:
    """Take one step along the gradient."""
    for number in range(len(gradient)):
        _tilt(arcs, matchings, number, gradient[number], step)
        _balance(arcs, matchings, number, step.passes)


@kernel
def match(pairs: Rows, sets: Rows, mutual: bool, partner: Ints) -> None:
    """Make the exchanges of one round: each pair in turn, if both nodes are free and may exchange.

    `partner` starts as all -1.
    """
    for k in range(len(pairs)):
        a, b = pairs[k, 0], pairs[k, 1]
        if partner[a] < 0 and partner[b] < 0 and may_exchange(sets[a], sets[b], mutual):
            exchange(sets[a], sets[b])
            partner[a], partner[b] = b, a
