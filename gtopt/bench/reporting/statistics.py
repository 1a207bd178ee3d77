"""Intervals and tests. All are at 95%, and their samples are instances."""

from collections.abc import Sequence
from functools import lru_cache
from math import sqrt
from statistics import fmean, stdev
from typing import Any

from gtopt.scores import Interval

LEVEL = 0.05
_DRAWS, _MOST_PARTS = 4000, 200
_MOST_SUMS = 300_000_000  # past this, at some 850 unequal pairs, the normal curve is as good
_Z = 1.959963984540054


def mean_interval(values: Sequence[float]) -> Interval | None:
    """Student's 95% interval for the mean."""
    if len(values) < 2:
        return None
    from scipy.special import stdtrit

    half = float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / sqrt(len(values))
    return fmean(values) - half, fmean(values) + half


def wilson_interval(share: float, count: int) -> Interval:
    """Wilson's 95% interval for a share."""
    middle = share + _Z**2 / (2 * count)
    half = _Z * sqrt(share * (1 - share) / count + _Z**2 / (4 * count**2))
    return max(0.0, (middle - half) / (1 + _Z**2 / count)), min(1.0, (middle + half) / (1 + _Z**2 / count))


@lru_cache(4)
def _random_weights(sizes: tuple[int, ...]) -> Any:
    import numpy as np

    return np.random.default_rng(0).dirichlet(sizes, _DRAWS)


def shortfall_interval(values: Sequence[float], worst: float = 1.0) -> Interval | None:
    """Gaffke's interval for the mean of values that lie from 0 to `worst`.

    It allows for one more value, as bad as can be, so it covers where a rare failure has not shown up yet.
    Each end is a quantile of the mean under random weights, with that value or with a 0.
    """
    import numpy as np

    if len(values) < 3:  # it would run from 0 to the worst
        return None
    parts = np.array_split(np.sort(values), min(len(values), _MOST_PARTS))
    weights = _random_weights((*map(len, parts), 1))
    means = weights[:, :-1] @ [part.mean() for part in parts]
    high = np.quantile(means + weights[:, -1] * max(worst, *values), 1 - LEVEL / 2)
    return float(np.quantile(means, LEVEL / 2)), float(high)


def signed_rank_test(differences: Sequence[float]) -> tuple[float, float]:
    """Wilcoxon's two-sided p, and the sum of the signed ranks. Ties between the methods say nothing.

    It is exact with tied ranks too: doubled, they are whole, and every way to sign them is counted.
    """
    import numpy as np
    from scipy import stats

    if not (unequal := [each for each in differences if each]):
        return 1.0, 0.0
    ranks = np.rint(2 * stats.rankdata(list(map(abs, unequal)))).astype(np.int64)
    lean = int(ranks @ np.sign(unequal))
    lesser, unit = (int(ranks.sum()) - abs(lean)) // 2, int(np.gcd.reduce(ranks))
    if len(ranks) * (lesser // unit) > _MOST_SUMS:
        return float(2 * stats.norm.sf(abs(lean) / np.linalg.norm(ranks.astype(float)))), lean / 2
    chances = np.zeros(lesser // unit + 1)  # of each sum of the ranks with one sign
    chances[0] = 1
    for rank in ranks // unit:
        chances[rank:] = chances[rank:] + chances[: max(0, len(chances) - rank)]
        chances /= 2
    return min(1.0, 2 * float(chances.sum())), lean / 2


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction: the chance of any false finding among them all stays within the level."""
    corrected, floor = [1.0] * len(p_values), 0.0
    for rank, k in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        corrected[k] = floor = max(floor, min(1.0, (len(p_values) - rank) * p_values[k]))
    return corrected
