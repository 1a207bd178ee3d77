"""Prices for holding each class at each node and round, and tolls that make them a bound."""

from functools import partial
from itertools import count
from typing import Any

import numpy as np

from gtopt.core.bits import from_bools, ints, sizes_of, to_bools
from gtopt.core.reduce import Component
from gtopt.core.task import OPERATION, SLICE, Options, Slices, Stalled, Task
from gtopt.jit.language import Array
from gtopt.methods.timed.shared_matchings.descent import Relaxation, Settings, descend, rises

_MOST_CELLS = 20_000_000  # offers times classes; past this, too few passes fit in a minute
_TABLE_BYTES = 48  # for each round, node and class, with the whole prices that are kept
_CELL_OPERATIONS = 16
_STEPS = (0.15, 0.002)  # the first and the last of a descent
_BLURS = (0.4, 0.01)  # in the mean weight, times the root of the number of classes
_STAGES, _FIRST_PASSES, _DESCENTS = 24, 10, 3  # each descent is three times as long as the last
_FIRST_SECONDS = 1.5  # deterministic; on a large graph the first descent is cut to about this
_HIGHEST_PRICE = 1 << 12
_SCALE = 1 << 12
_TOLL_PASSES = 8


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
    for _ in range(_TOLL_PASSES):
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


def run(task: Task, options: Options) -> Slices:
    """Bound a task by the LP in which all classes share one matching in each round."""
    component, timing = task.component, task.component.timing
    nodes, classes = len(component.nodes), len(component.weights)
    # A node's sums then stay within 64 bits.
    scale = min(_SCALE, 2**58 // _HIGHEST_PRICE // int(component.weights.sum()))
    fits = timing.deadline * nodes * classes * _TABLE_BYTES <= options.memory
    if not fits or not scale or timing.deadline * len(timing.lows) * classes > _MOST_CELLS:
        return
    lp = _relaxation(component)
    density = sizes_of(lp.may_hold.reshape(-1, lp.holds.shape[1])).mean() / classes
    operations = int(_CELL_OPERATIONS * density * classes * (len(lp.pairs) + 2 * lp.tolls.size)) + 1000
    at_once = max(1, SLICE // operations)
    first_passes = max(2, min(_FIRST_PASSES, int(_FIRST_SECONDS / (_STAGES * OPERATION * operations))))
    for descent in range(_DESCENTS):
        stages = zip(count(1), np.geomspace(*_STEPS, _STAGES), np.geomspace(*_BLURS, _STAGES))
        for stage, step, blur in stages:
            lp.settings.step, lp.settings.blur = step / 2**descent, blur * classes**0.5 / 2**descent
            left = first_passes * 3**descent
            while left > 0:
                descend(lp, min(left, at_once), task.flag)
                yield Stalled(OPERATION * operations * min(left, at_once), descent)  # later ones gain little
                left -= at_once
            if stage % 3 == 0:
                _bound(task, lp, scale)
