"""Prices for holding each class at each node and round, and tolls that make them a bound."""

from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from gtopt.core.bits import from_bools, ints, sizes_of, to_bools
from gtopt.core.reduce import Component
from gtopt.core.task import OPERATION, SLICE, Options, Slice, Slices, Task
from gtopt.jit.language import Array
from gtopt.methods.timed.shared_matchings.descent import Relaxation, Settings, descend, rises

_TABLE_BYTES = 48  # for each round, node and class, with the whole prices that are kept
_CELL_OPERATIONS = 16  # for each class that a node or a pair may hold, in one pass
_HIGHEST_PRICE = 1 << 12  # in the weight of its class; this and the scale keep sums within 64 bits
_SCALE = 1 << 12  # whole prices are in so many parts of a unit of size


class Parameters(NamedTuple):
    """The parameters of the descent.

    Attributes:
        steps: The first and the last length of a step. Longer ones lower the bound sooner, but less far.
        blurs: The first and the last smoothing of the maxima, in the mean weight times the root of the number
            of classes. More converges faster, to a weaker bound.
        stages: The stages from the first values to the last.
        first_passes: The passes in a stage of the first descent. Each later one has three times as many.
        first_seconds: On a large graph, the first descent is cut to about so many deterministic seconds.
        descents: How many there are. Each gains less than the one before.
        toll_passes: The passes that lower the whole tolls. More make the rounded bound a little tighter.
    """

    steps: tuple[float, float] = (0.15, 0.002)
    blurs: tuple[float, float] = (0.4, 0.01)
    stages: int = 24
    first_passes: int = 10
    first_seconds: float = 1.5
    descents: int = 3
    toll_passes: int = 8


PARAMETERS = Parameters()


def _relaxation(component: Component) -> Relaxation:
    """A pair is left out of a round if all that one node may hold is a subset of the other's first set."""
    holds, rounds, classes = component.sets, component.timing.deadline, len(component.weights)
    reach = holds | from_bools(np.ones((1, classes), bool)) if component.downloads else holds
    may_hold, offers = [], []
    pairs = component.timing.contacts[:2].T
    u, v = pairs.T
    for _ in range(rounds):
        offers.append(pairs[(reach[u] & ~holds[v]).any(axis=1) & (reach[v] & ~holds[u]).any(axis=1)])
        may_hold.append(reach)
        reach = reach.copy()
        for giver, taker in (offers[-1].T, offers[-1].T[::-1]):
            np.bitwise_or.at(reach, taker, may_hold[-1][giver])
    pairs = np.ascontiguousarray(np.concatenate(offers), np.int64)
    slopes, means, squares = np.zeros((3, rounds + 1, len(holds), classes), np.float32)
    prices = np.ones_like(slopes)
    return Relaxation(
        holds=holds,
        may_hold=np.array(may_hold),
        weights=component.weights / component.weights.mean(),
        pairs=pairs,
        round_starts=np.cumsum([0, *map(len, offers)]),
        prices=prices,
        slopes=slopes,
        means=means,
        squares=squares,
        gains=np.zeros(len(pairs)),
        shares=np.zeros(len(pairs)),
        tolls=np.zeros((rounds, len(holds))),
        busy=np.zeros(len(holds)),
        settings=Settings.new(downloads=component.downloads),
    )


def _tolls(pairs: Array, gains: Array, suggested: Array) -> Array:
    """Whole tolls near the suggested ones, of which each pair's two cover its gain."""
    ends, others = pairs.T.ravel(), pairs.T[::-1].ravel()
    tolls, both = suggested.copy(), np.tile(gains, 2)
    for _ in range(PARAMETERS.toll_passes):
        # Each node goes halfway to the least that its pairs need. After one such step they are all covered.
        needed = ints(len(tolls))
        np.maximum.at(needed, ends, both - tolls[others])
        tolls = (tolls + needed + 1) // 2
    return tolls


def _rule(component: Component, scale: int, prices: Array, tolls: Array) -> dict[str, Any]:
    members: list[int] = [0] * len(component.weights)
    for segment, c in zip(component.segments.tolist(), component.class_of.tolist()):
        members[c] |= 1 << segment
    classes = [f"{each:x}" for each in members]
    return {
        "matchings": {"scale": scale, "classes": classes, "prices": prices.tolist(), "tolls": tolls.tolist()}
    }


def _bound(task: Task, lp: Relaxation, scale: int) -> None:
    """Round the prices, and find the tolls that they need."""
    component = task.component
    worths = scale * component.weights
    prices = np.rint(np.minimum(lp.prices, _HIGHEST_PRICE) * worths).astype(np.int64)
    prices[-1] = worths
    if component.downloads:
        np.minimum(prices, worths, out=prices)
    tolls = ints(*lp.tolls.shape)
    for t, waiting in enumerate(tolls):
        pairs = lp.pairs[lp.round_starts[t] : lp.round_starts[t + 1]]
        exchanging = ints(len(pairs))
        rises(lp, t, prices[t], prices[t + 1], waiting, exchanging)
        suggested = (lp.tolls[t] * worths.mean()).astype(np.int64)
        waiting += _tolls(pairs, exchanging - waiting[pairs].sum(axis=1), suggested)
    first = (prices[0] * to_bools(component.sets, len(worths))).sum(axis=1)
    bound = (sum(first.tolist()) + sum(tolls.ravel().tolist())) // scale
    if bound < task.bound:
        task.show(bound, "matchings", partial(_rule, component, scale, prices[:-1], tolls))


def _scale_for(component: Component) -> int:
    """Return the largest scale at which a node's sums stay within 64 bits."""
    return min(_SCALE, 2**58 // _HIGHEST_PRICE // int(component.weights.sum()))


def fits(task: Task, options: Options) -> bool:
    """Whether the prices fit the memory limit, and the sizes leave room to scale them."""
    component = task.component
    cells = component.timing.deadline * len(component.nodes) * len(component.weights)
    return cells * _TABLE_BYTES <= options.memory and _scale_for(component) > 0


def run(task: Task, options: Options) -> Slices:
    """Bound a task by the LP in which all classes share one matching in each round."""
    component, classes, scale = task.component, len(task.component.weights), _scale_for(task.component)
    lp = _relaxation(component)
    density = sizes_of(lp.may_hold.reshape(-1, lp.holds.shape[1])).mean() / classes
    operations = int(_CELL_OPERATIONS * density * classes * (len(lp.pairs) + 2 * lp.tolls.size)) + 1000
    at_once = max(1, SLICE // operations)
    own = PARAMETERS
    first_passes = max(
        2, min(own.first_passes, int(own.first_seconds / (own.stages * OPERATION * operations)))
    )
    for descent in range(own.descents):
        stages = zip(count(1), np.geomspace(*own.steps, own.stages), np.geomspace(*own.blurs, own.stages))
        for stage, step, blur in stages:
            lp.settings.step, lp.settings.blur = step / 2**descent, blur * classes**0.5 / 2**descent
            left = first_passes * 3**descent
            while left > 0:
                descend(lp, min(left, at_once), task.flag)
                yield Slice(OPERATION * operations * min(left, at_once), stalled=descent > 0)
                left -= at_once
            if stage % 3 == 0:
                _bound(task, lp, scale)
