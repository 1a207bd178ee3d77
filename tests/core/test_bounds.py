import pytest
from hypothesis import given, settings

import gtopt
from gtopt.core.bounds import counting_bound
from gtopt.core.reduce import components
from tests import twins
from tests.support import as_sets, component_optimum, instances


@settings(max_examples=400)
@given(instances(nodes=7, segments=6, copies=(1, 1, 2, 5)))
def test_no_schedule_beats_the_counting_bound(instance):
    for part in components(instance.masks):
        assert component_optimum(part) <= counting_bound(part).value


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("shape", [("stream", 151, 140, 9), ("cohort", 41, 9, 5), ("nested", 15, 80)])
def test_the_kernel_matches_its_twin(shape, seed):
    for part in components(gtopt.generate(*shape, seed=seed).masks):
        sets = [held for held, count in zip(as_sets(part.distinct), part.counts) for _ in range(count)]
        assert part.ceiling - counting_bound(part).value == sum(
            twins.counting_loss(sets, part.weights.tolist())
        )


@pytest.mark.parametrize(
    ("sets", "bound", "proof"),
    [
        ([{1}, {2}, {3}], 8, "parity"),
        ([{1}, {1}, {1}, {2}], 6, "doubling"),
        ([{3, 5}, {3, 5}, {3, 5}, {1, 2}, {2, 3, 4, 5}, {2, 3, 4, 5}, {1, 3, 4, 5}], 28, "doubling+parity"),
    ],
)
def test_the_proof_names_the_bound(sets, bound, proof):
    found = counting_bound(*components(gtopt.Instance(sets).masks))
    assert (found.value, found.proof) == (bound, proof)
