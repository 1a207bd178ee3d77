import random
from collections import Counter
from statistics import fmean, variance

import pytest
from hypothesis import given

import gtopt
from gtopt import Instance, solve
from gtopt.methods.table import PAPER_METHODS
from tests import twins
from tests.support import ROOT, instances


def replay_against_the_rule(method, instance, seed):
    sets = twins.sets_of(instance)
    for step in solve(instance, method, seed=seed).schedule:
        link = tuple(sorted(map(instance.nodes.index, step)))
        assert link in twins.best_links(method, sets)
        sets = twins.after(sets, *link)
    assert not twins.links(sets)


@pytest.mark.parametrize("method", twins.SCORES)
@given(instances(nodes=9, segments=8, copies=(1, 1, 30)))
def test_every_greedy_step_is_among_the_rules_best(method, instance):
    replay_against_the_rule(method, instance, 0)


@pytest.mark.parametrize("method", twins.SCORES)
@pytest.mark.parametrize("seed", range(4))
def test_the_same_with_wide_repeated_empty_and_full_sets(method, seed):
    sets = list(gtopt.generate("uniform", 12, 150, 25, seed=seed).sets.values())
    extra = [set(), set(range(1, 151))] if seed % 2 else [set()]
    replay_against_the_rule(method, Instance(sets + sets[:3] + extra, universe=150), seed)


@pytest.mark.parametrize("method", twins.SCORES)
def test_ties_are_broken_uniformly(method):
    instance = Instance([{1}, {2}, {2}, {2}, {3}, {4}])
    best = twins.best_links(method, twins.sets_of(instance))
    seen = Counter(
        tuple(sorted(solve(instance, method, seed=seed).schedule[0])) for seed in range(150 * len(best))
    )
    assert set(seen) == set(best)
    assert all(105 < count < 195 for count in seen.values())


@pytest.mark.parametrize(("method", "twin"), [("randomized", twins.randomized), ("polygon", twins.polygon)])
@pytest.mark.parametrize("shape", [("uniform", 9, 12, 3), ("nested", 12, 10), ("cohort", 11, 9, 5)])
def test_a_random_rule_has_its_twins_distribution(method, twin, shape):
    instance, rng = gtopt.generate(*shape, seed=1), random.Random(0)
    fast = [solve(instance, method, seed=seed).objective for seed in range(600)]
    plain = [twin(twins.sets_of(instance), rng) for _ in range(600)]
    assert abs(fmean(fast) - fmean(plain)) <= 4 * ((variance(fast) + variance(plain)) / 600) ** 0.5


@pytest.mark.parametrize("m", range(2, 41))
def test_polygon_is_optimal_where_each_node_has_a_unique_segment(m):
    assert solve(Instance([{k} for k in range(m)]), "polygon", seed=m).objective == m * m - m % 2
    rng = random.Random(m)
    sets = [{(k, own) for own in range(rng.randint(1, 4))} | set(rng.sample(range(6), 2)) for k in range(m)]
    assert solve(Instance(sets), "polygon", seed=m).status == "optimal"


def greedy_links_outcomes(sets):
    choices = twins.best_links("greedy-links", sets)
    return set().union(*(greedy_links_outcomes(twins.after(sets, *link)) for link in choices)) or {
        twins.total(sets)
    }


@pytest.mark.parametrize(("name", "optimum"), [("four", 20), ("ties", 18)])
def test_the_counterexamples_to_the_propositions(name, optimum):
    instance = gtopt.read(ROOT / "instances" / f"{name}.json")
    assert solve(instance).objective == twins.exhaustive(twins.sets_of(instance)) == optimum
    assert greedy_links_outcomes(twins.sets_of(instance)) == {17, 18}
    assert {solve(instance, "greedy-links", seed=seed).objective for seed in range(60)} == {17, 18}


@pytest.mark.parametrize(
    ("shape", "mean"),
    [
        ((60, 100, 3), 5027.0),
        ((60, 100, 5), 5715.7),
        ((60, 100, 7), 5919.4),
        ((80, 200, 15), 15959),
        ((100, 300, 15), 29819),
    ],
)
def test_randomized_gives_the_means_of_table_one(shape, mean):
    runs = [
        solve(gtopt.generate("uniform", *shape, seed=seed), "randomized", seed=seed) for seed in range(300)
    ]
    assert fmean(run.objective for run in runs) == pytest.approx(mean, rel=0.01)


@pytest.mark.parametrize("method", PAPER_METHODS)
def test_tables_that_do_not_fit_are_refused(method):
    with pytest.raises(gtopt.TooLargeError, match="--memory-mb"):
        solve(Instance([{1}, {2}] * 40_000), method, memory_mb=1)
