"""The paper's formulas, for m nodes that each draw k of n segments uniformly."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from functools import reduce
from math import log2
from operator import or_

from gtopt.errors import InputError, TooLargeError, whole_number
from gtopt.instance import Instance
from gtopt.rules import weigher

__all__ = [
    "coverage_decimal",
    "coverage_probability",
    "lemma1_lower_bound",
    "quarter_guarantee",
    "randomized_lower_bound",
    "trivial_upper_bound",
]

_MOST_WORK = 10**11  # terms times digits squared: some seconds


def _checked(m: int, n: int, k: int) -> tuple[int, int, int]:
    m, n, k = whole_number(m, "m", 1), whole_number(n, "n", 1), whole_number(k, "k", 1)
    if k > n:
        raise InputError(f"a node cannot hold k = {k} of n = {n} segments; choose k from 1 to n")
    if max(m, n) > 10**15:
        raise TooLargeError("m and n may be at most 10^15; choose smaller ones")
    return m, n, k


def trivial_upper_bound(m: int, n: int) -> int:
    """Return m·n, less 1 for odd m. This bound assumes that no node starts complete."""
    m, n, _ = _checked(m, n, 1)
    return m * n - m % 2


def lemma1_lower_bound(instance: Instance) -> int:
    """What every maximal schedule reaches: two nodes end with the realised universe.

    Which two is not known, so they are taken to be the largest. If a node starts with the realised
    universe the lemma does not apply, nor does it under a deadline or contacts. The bound is then what is
    held at the start.
    """
    realised = instance._worth([reduce(or_, instance.masks)])
    sizes = sorted(map(weigher(instance.sizes), instance.masks))
    applies = sizes[-1] < realised and not instance._rules.limit_time
    return 2 * realised + sum(sizes[:-2]) if applies else instance.held


def coverage_decimal(m: int, n: int, k: int) -> Decimal:
    """Lemma 2's probability that every segment is held, to 17 digits, even below the range of a float.

    The sum over j of (-1)^j C(n,j) (C(n-j,k) / C(n,k))^m cancels badly, so the precision doubles
    until the sum stands well clear of the rounding error of its largest term.
    """
    m, n, k = _checked(m, n, k)
    if m * k < n:
        return Decimal(0)
    digits = 60
    while True:
        with localcontext(Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX)):
            total = largest = choices = share = Decimal(1)
            for j in range(1, n - k + 1):
                if j * max(digits, 300) ** 2 > _MOST_WORK:
                    raise TooLargeError(
                        f"the sum for n = {n:,} is too long to take exactly; choose a smaller n"
                    )
                choices = choices * (n - j + 1) / j
                share = share * (n - j + 1 - k) / (n - j + 1)
                term = choices * share**m
                total += -term if j % 2 else term
                largest = max(largest, term)
                # The terms rise and then fall, and the tail of an alternating sum is below its first term.
                if term < largest.scaleb(-digits):
                    break
            if total > (largest * m * n * n).scaleb(22 - digits):
                return Context(prec=17, Emin=MIN_EMIN).plus(total)
        digits *= 2


def coverage_probability(m: int, n: int, k: int) -> float:
    """`coverage_decimal` as a float, which is 0.0 below about 1e-308."""
    return float(coverage_decimal(m, n, k))


def randomized_lower_bound(m: int, n: int, k: int) -> float:
    """Theorem 1's lower bound on the mean objective of `randomized`."""
    m, n, k = _checked(m, n, k)
    expected, influenced = float(k), 1
    while influenced < m:
        expected += expected * (1 - expected / n) * (m - influenced) / (m - 1)
        influenced *= 2
    return m * expected


def quarter_guarantee(m: int, n: int, k: int) -> bool:
    """Whether Theorem 1 promises `randomized` a quarter of the optimum: min(n/log2 m, n/4) <= k < n."""
    m, n, k = _checked(m, n, k)
    return k < n and k * max(log2(m), 4) >= n
