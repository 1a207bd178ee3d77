from collections import Counter

import pytest

import gtopt
from gtopt.families import FAMILIES


@pytest.mark.parametrize("family", FAMILIES)
def test_no_set_is_empty_or_full_and_the_seed_decides(family):
    parameters = (200, 6, 3)[: len(FAMILIES[family].parameters.split())]
    instance = gtopt.generate(family, *parameters, seed=3)
    assert instance.name == f"{family}-{'x'.join(map(str, parameters))}-3"
    assert len(instance.nodes) == 200
    assert all(0 < len(held) < 6 for held in instance.sets.values())
    assert (
        instance == gtopt.generate(family, *parameters, seed=3) != gtopt.generate(family, *parameters, seed=4)
    )


@pytest.mark.parametrize(("family", "power"), [("uniform", 0), ("zipf", 1), ("sparse", 3)])
def test_segments_are_drawn_by_their_weights(family, power):
    drawn = Counter(min(held) for held in gtopt.generate(family, 20_000, 4, 1).sets.values())
    weights = [s**-power for s in range(1, 5)]
    assert [drawn[s] / 20_000 for s in range(1, 5)] == pytest.approx(
        [w / sum(weights) for w in weights], abs=0.01
    )


def test_cohorts_all_occur_and_shrink_geometrically():
    sizes = [count for _, count in Counter(gtopt.generate("cohort", 10_000, 60, 12).masks).most_common()]
    assert len(sizes) == 12
    assert sizes[:3] == pytest.approx([6000, 2400, 960], rel=0.1)


@pytest.mark.parametrize(
    "arguments", [("wide", 3), ("uniform", 3, 5), ("uniform", 3, 5, 5), ("cohort", 3, 5, 4)]
)
def test_bad_parameters_are_refused(arguments):
    with pytest.raises(gtopt.InputError):
        gtopt.generate(*arguments)


def test_rasch_has_rare_and_common_segments():
    shares = sorted(gtopt.generate("rasch", 500, 40, 8).to_array().mean(axis=0))
    assert shares[0] < 0.1 and shares[-1] > 0.9
