"""Looks for low prices, in floating point. Nothing here is trusted: `engine` works out the bound in integers.

A price is in units of its class's weight. The bound is convex in the prices. Its slope at one of them is what
the next round uses of that holding, less what the last round makes of it, under the matchings that the prices
favour. Those are smoothed, so that a nearly best pair counts too.
"""

from math import exp, log, sqrt
from typing import Annotated, NamedTuple

import numpy as np

from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Floats, Ints, Record, Rows, helper, lowest_bit, raised

Table = Annotated[Array, np.float32, 3]
"""By round, node and class."""
Sets = Annotated[Array, np.int64, 3]
"""By round and node, a row of words."""

_FAINT = 1e-3  # a share of a matching that is left out of the slope
_BALANCINGS = 6  # passes that fit a round's tolls to its gains; more are more exact, and slower
_MOMENTUM, _MEMORY = 0.8, 0.98  # of the slope, and of its square
_FLAT = 1e-3  # a slope below this is taken for none
_LARGEST_EXPONENT = 30.0  # which keeps the smoothed maxima finite


class Settings(Record):
    """The step size, smoothing and counters of the descent."""

    step: float
    blur: float
    """The gain, in weight, by which a pair's share of the matching grows e-fold."""
    downloads: int
    passes: int


class Relaxation(NamedTuple):
    """The data and dual variables of the LP with one matching in each round."""

    holds: Rows
    """What each node surely holds."""
    may_hold: Sets
    weights: Floats
    pairs: Rows
    """The two nodes of each offer, by round."""
    round_starts: Ints
    prices: Table
    """It has one more round, in which every price is 1."""
    slopes: Table
    means: Table
    squares: Table
    gains: Floats
    """What each offer gains over its nodes' waiting."""
    shares: Floats
    tolls: Annotated[Array, np.float64, 2]
    """By round and node, beyond what waiting needs."""
    busy: Floats
    settings: Settings


@helper
def _waiting(lp: Relaxation, t: int, node: int, share: float) -> float:
    """The most by which the node's prices rise if it waits. A share of that is added to the slopes."""
    before, after, total = lp.prices[t, node], lp.prices[t + 1, node], 0.0
    for w in range(lp.holds.shape[1]):
        word = lp.may_hold[t, node, w]
        while word:
            bit = lowest_bit(word)
            word ^= 1 << bit
            c = 64 * w + bit
            if after[c] > before[c] or lp.holds[node, w] >> bit & 1:
                total += lp.weights[c] * (after[c] - before[c])
                lp.slopes[t, node, c] -= share
                lp.slopes[t + 1, node, c] += share
    return total


@helper
def _exchanging(lp: Relaxation, t: int, u: int, v: int, share: float) -> float:
    """The same for an exchange. The rise is greatest where only the cheaper node held a class."""
    before_u, before_v, after_u, after_v = (
        lp.prices[t, u],
        lp.prices[t, v],
        lp.prices[t + 1, u],
        lp.prices[t + 1, v],
    )
    total = 0.0
    for w in range(lp.holds.shape[1]):
        may_u, may_v, sure_u, sure_v = (
            lp.may_hold[t, u, w],
            lp.may_hold[t, v, w],
            lp.holds[u, w],
            lp.holds[v, w],
        )
        word, sure = may_u | may_v, sure_u | sure_v
        while word:
            bit = lowest_bit(word)
            word ^= 1 << bit
            c = 64 * w + bit
            if sure >> bit & 1:
                from_u, from_v = sure_u >> bit & 1, sure_v >> bit & 1
            else:
                from_u = may_u >> bit & (~may_v >> bit | (before_u[c] < before_v[c])) & 1
                from_v = 1 - from_u
            rise = after_u[c] + after_v[c] - from_u * before_u[c] - from_v * before_v[c]
            happens = (rise > 0) | (sure >> bit & 1)
            total += happens * lp.weights[c] * rise
            if share:
                lp.slopes[t, u, c] -= happens * from_u * share
                lp.slopes[t, v, c] -= happens * from_v * share
                lp.slopes[t + 1, u, c] += happens * share
                lp.slopes[t + 1, v, c] += happens * share
    return total


@helper
def _share_out(lp: Relaxation, t: int) -> None:
    """Move the tolls until no node has more than one partner in all. Each pair's share follows from them."""
    tolls, blur, busy = lp.tolls[t], lp.settings.blur, lp.busy
    for balancing in range(_BALANCINGS + 1):
        for node in range(len(busy)):
            busy[node] = 1e-12
        for offer in range(lp.round_starts[t], lp.round_starts[t + 1]):
            u, v = lp.pairs[offer, 0], lp.pairs[offer, 1]
            lp.shares[offer] = exp(min((lp.gains[offer] - tolls[u] - tolls[v]) / blur, _LARGEST_EXPONENT))
            busy[u] += lp.shares[offer]
            busy[v] += lp.shares[offer]
        if balancing < _BALANCINGS:
            for node in range(len(busy)):
                tolls[node] = max(0.0, tolls[node] + 0.6 * blur * log(busy[node]))
    for offer in range(lp.round_starts[t], lp.round_starts[t + 1]):
        lp.shares[offer] /= max(1.0, busy[lp.pairs[offer, 0]], busy[lp.pairs[offer, 1]])


@helper
def _add_slopes(lp: Relaxation, t: int) -> None:
    busy = lp.busy
    for node in range(len(busy)):
        busy[node] = _waiting(lp, t, node, 0.0)
    for offer in range(lp.round_starts[t], lp.round_starts[t + 1]):
        u, v = lp.pairs[offer, 0], lp.pairs[offer, 1]
        lp.gains[offer] = _exchanging(lp, t, u, v, 0.0) - busy[u] - busy[v]
    _share_out(lp, t)
    for node in range(len(busy)):
        busy[node] = 0.0
    for offer in range(lp.round_starts[t], lp.round_starts[t + 1]):
        if lp.shares[offer] > _FAINT:
            u, v = lp.pairs[offer, 0], lp.pairs[offer, 1]
            _exchanging(lp, t, u, v, lp.shares[offer])
            busy[u] += lp.shares[offer]
            busy[v] += lp.shares[offer]
    for node in range(len(busy)):
        _waiting(lp, t, node, 1.0 - busy[node])


@helper
def _move_prices(lp: Relaxation, t: int) -> None:
    """A step of Adam's method, in proportion to the price. What is surely held needs no price."""
    settings = lp.settings
    step = settings.step * sqrt(1 - _MEMORY**settings.passes) / (1 - _MOMENTUM**settings.passes)
    for node in range(len(lp.busy)):
        prices, slopes, means, squares = (
            lp.prices[t, node],
            lp.slopes[t, node],
            lp.means[t, node],
            lp.squares[t, node],
        )
        for w in range(lp.holds.shape[1]):
            word = lp.may_hold[t, node, w] & ~lp.holds[node, w]
            while word:
                bit = lowest_bit(word)
                word ^= 1 << bit
                c = 64 * w + bit
                means[c] = _MOMENTUM * means[c] + (1 - _MOMENTUM) * slopes[c]
                squares[c] = _MEMORY * squares[c] + (1 - _MEMORY) * slopes[c] * slopes[c]
                price = prices[c] - step * (prices[c] + 0.2) * means[c] / (sqrt(squares[c]) + _FLAT)
                prices[c] = max(0.0, min(price, 1.0) if settings.downloads else price)
                slopes[c] = 0.0


@kernel
def descend(lp: Relaxation, passes: int, flag: Flag) -> None:
    """Improve the dual variables by so many passes over the rounds."""
    for _ in range(passes):
        lp.settings.passes += 1
        for t in range(len(lp.tolls)):
            if raised(flag):
                return
            _add_slopes(lp, t)
            _move_prices(lp, t)


@kernel
def rises(lp: Relaxation, t: int, before: Rows, after: Rows, waiting: Ints, exchanging: Ints) -> None:
    """Compute exactly the most by which each wait and each exchange can raise the total price."""
    may_hold = lp.may_hold[t]
    for node in range(len(waiting)):
        waiting[node] = 0
        for c in range(before.shape[1]):
            rise, w, bit = after[node, c] - before[node, c], c >> 6, c & 63
            if lp.holds[node, w] >> bit & 1 or (rise > 0 and may_hold[node, w] >> bit & 1):
                waiting[node] += rise
    for k in range(len(exchanging)):
        u, v = lp.pairs[lp.round_starts[t] + k, 0], lp.pairs[lp.round_starts[t] + k, 1]
        exchanging[k] = 0
        for w in range(lp.holds.shape[1]):
            word = may_hold[u, w] | may_hold[v, w]
            while word:
                bit = lowest_bit(word)
                word ^= 1 << bit
                c, sure_u, sure_v = 64 * w + bit, lp.holds[u, w] >> bit & 1, lp.holds[v, w] >> bit & 1
                made = after[u, c] + after[v, c]
                if sure_u or sure_v:
                    exchanging[k] += made - sure_u * before[u, c] - sure_v * before[v, c]
                else:
                    from_u = (made - before[u, c]) * (may_hold[u, w] >> bit & 1)
                    from_v = (made - before[v, c]) * (may_hold[v, w] >> bit & 1)
                    exchanging[k] += max(0, from_u, from_v)
