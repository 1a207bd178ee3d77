from collections import Counter
from functools import cache, reduce
from itertools import combinations
from operator import or_

import pytest
from hypothesis import given, settings

import gtopt
from gtopt.methods.plain import heights
from tests.support import instances

NARROW = gtopt.generate("rasch", 200, 1000, 10, seed=1)


def returned(engine):
    with pytest.raises(StopIteration) as ending:
        while True:
            next(engine)
    return ending.value.value


@cache
def ends(state):
    """Every state that some schedule reaches."""
    found = {state}
    for i, j in combinations(range(len(state)), 2):
        if state[i] != state[i] | state[j] != state[j]:
            rest = [a for k, a in enumerate(state) if k not in (i, j)]
            found |= ends(tuple(sorted(rest + [state[i] | state[j]] * 2)))
    return found


@settings(max_examples=150)
@given(instances(nodes=4, segments=6, copies=(1, 2)))
def test_no_schedule_leaves_fewer_in_a_cut(instance):
    distinct = Counter(instance.masks)
    for cut in {reduce(or_, some) for size in (1, 2, 3) for some in combinations(distinct, size)}:
        fewest = min(sum(a | cut == cut for a in state) for state in ends(tuple(sorted(instance.masks))))
        assert returned(heights.stuck_in(distinct, cut, 0)) <= fewest


def test_a_set_that_brings_many_classes_counts_once():
    assert returned(heights.stuck_in({0b0111: 5, 0b1000: 1}, 0b0111, 0)) == 4


def test_narrow_cuts_prove_steep_data_and_the_checker_needs_them():
    result = gtopt.solve(NARROW, threads=1, certify=True)
    certificate = result.certificate
    assert gtopt.check(certificate).bound == result.objective == 194_849
    for entry in certificate["proof"]:
        entry["cuts"] += entry.pop("narrow_cuts", [])
    with pytest.raises(gtopt.CertificateError, match="does not reach"):
        gtopt.check(certificate)
