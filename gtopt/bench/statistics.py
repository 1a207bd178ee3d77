"""Intervals and tests. All are at 95%, and their samples are instances."""

from collections.abc import Sequence
from math import exp, sqrt
from statistics import fmean, stdev

from gtopt.scores import Interval

LEVEL = 0.05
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


def shortfall_interval(values: Sequence[float]) -> Interval | None:
    """Student's interval for the logarithm of the mean. It stays above 0, and leans as the data does."""
    if len(values) < 3:  # it would run from 0 to 1
        return None
    if (plain := mean_interval(values)) is None or not (mean := fmean(values)):
        return plain
    factor = exp((plain[1] - mean) / mean)
    return mean / factor, min(1.0, mean * factor)


def signed_rank_test(differences: Sequence[float]) -> tuple[float, float]:
    """Wilcoxon's two-sided p, and the sum of the signed ranks. Ties between the methods say nothing."""
    from scipy import stats

    if not (unequal := [each for each in differences if each]):
        return 1.0, 0.0
    ranks = stats.rankdata(list(map(abs, unequal)))
    # Scipy's own choice for a few tied ranks is a slow permutation test. The exact table is close to it.
    result = stats.wilcoxon(unequal, method="exact" if len(unequal) <= 25 else "approx")
    return float(result.pvalue), float(sum(rank if each > 0 else -rank for rank, each in zip(ranks, unequal)))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction: the chance of any false finding among them all stays within the level."""
    corrected, floor = [1.0] * len(p_values), 0.0
    for rank, k in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        corrected[k] = floor = max(floor, min(1.0, (len(p_values) - rank) * p_values[k]))
    return corrected
