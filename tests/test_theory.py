from decimal import Decimal
from fractions import Fraction
from itertools import product
from math import comb, factorial

import pytest

import gtopt
from gtopt import theory


@pytest.mark.parametrize(
    ("shape", "value"),
    [
        ((4, 5, 2), 0.432),
        ((15, 20, 5), 0.7575920574796069),
        ((40, 50, 5), 0.4630785492206677),
        ((60, 100, 3), 1.793532246493473e-10),
        ((100, 300, 15), 0.16365787001343712),
    ],
)
def test_the_known_coverage_probabilities(shape, value):
    assert theory.coverage_probability(*shape) == pytest.approx(value, rel=1e-13, abs=0)


def papers_coverage(m, n, k):
    """Lemma 2 as printed: a sum over how much of each set was already held."""
    ways = 0
    for overlaps in product(range(k + 1), repeat=m - 1):
        if sum(overlaps) == m * k - n:
            term, held = comb(n, k), k
            for overlap in overlaps:
                term *= comb(held, overlap) * comb(max(n - held, 0), k - overlap)
                held += k - overlap
            ways += term
    return Fraction(ways, comb(n, k) ** m)


def test_coverage_agrees_with_the_papers_formula():
    for m, n in product(range(1, 6), range(1, 8)):
        for k in range(1, n + 1):
            assert theory.coverage_probability(m, n, k) == pytest.approx(
                papers_coverage(m, n, k), rel=1e-13, abs=0
            )


def test_coverage_keeps_its_digits_below_the_range_of_a_float():
    exact = Decimal(factorial(1000)) / Decimal(1000**1000)
    assert abs(theory.coverage_decimal(1000, 1000, 1) / exact - 1) < Decimal("1e-15")
    assert theory.coverage_probability(1000, 1000, 500) == 1


@pytest.mark.parametrize(
    ("shape", "bound"),
    [
        ((60, 100, 3), 3867.4),
        ((60, 100, 5), 4829.2),
        ((60, 100, 7), 5318.2),
        ((80, 200, 15), 15106.3),
        ((100, 300, 15), 27485.9),
    ],
)
def test_the_bounds_of_table_one(shape, bound):
    assert theory.randomized_lower_bound(*shape) == pytest.approx(bound, abs=0.05)


def test_the_trivial_bound_and_the_guarantee():
    assert (theory.trivial_upper_bound(4, 5), theory.trivial_upper_bound(5, 5)) == (20, 24)
    assert [theory.quarter_guarantee(4, 20, k) for k in (4, 5, 19, 20)] == [False, True, True, False]
    assert [theory.quarter_guarantee(1024, 100, k) for k in (9, 10)] == [False, True]


@pytest.mark.parametrize("shape", [(0, 5, 2), (4, 5, 6), (4, 5, 0), (4, -1, 1), (4.5, 5, 2), (10**400, 5, 2)])
def test_impossible_parameters_are_refused(shape):
    for formula in (theory.coverage_probability, theory.randomized_lower_bound, theory.quarter_guarantee):
        with pytest.raises(gtopt.InputError):
            formula(*shape)
