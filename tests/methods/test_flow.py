from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

import gtopt
from gtopt.core.bits import new_flag
from gtopt.core.task import Options
from gtopt.methods.flow import lattice, master, pricing, relaxation, wild
from gtopt.methods.flow.potential import Limit, check_arcs, checked_bound
from tests import twins
from tests.support import as_sets, component_optimum, instances, tasks_of


def lattice_of(component):
    return lattice.build(component.distinct, component.counts, component.weights, 1 << 28, new_flag())


@pytest.mark.parametrize("shape", [("stream", 60, 90, 7), ("uniform", 6, 200, 70), ("cohort", 30, 12, 7)])
def test_the_lattice_and_its_arcs_match_their_twin(shape):
    for task in tasks_of(gtopt.generate(*shape)):
        built = lattice_of(task.component)
        sets, network = as_sets(built.rows), built.network
        assert sorted(sets, key=len) == sets
        assert len(sets) == len(set(sets))
        assert set(sets) == twins.closure(as_sets(task.component.distinct))
        arcs = {tuple(sets[k] for k in ends) for ends in zip(*network.ends(np.arange(len(network.arcs))))}
        assert arcs == {(a, b, a | b) for a, b in combinations(sets, 2) if twins.linked(a, b)}
        assert network.supply @ network.worth == task.component.held


@given(instances(copies=(1, 3)))
def test_any_prices_give_a_true_bound_and_the_cheapest_costs(instance):
    for task in tasks_of(instance):
        built = lattice_of(task.component)
        sets, network = as_sets(built.rows), built.network
        sources = np.flatnonzero(network.supply)
        initial = np.random.default_rng(0).uniform(0, 20, len(sources))
        prices = pricing.price(network, initial, (), ())
        assert (
            checked_bound(network, prices.potential) == prices.estimate >= component_optimum(task.component)
        )
        cost = {sets[k]: price for k, price in zip(sources, initial)}
        for a, b in sorted(combinations(sets, 2), key=lambda pair: len(pair[0] | pair[1])):
            if twins.linked(a, b):
                cost[a | b] = min(cost.get(a | b, np.inf), (cost[a] + cost[b]) / 2)
        assert prices.cost.tolist() == pytest.approx([cost[held] for held in sets])


@pytest.fixture
def branch():
    """Five gossips, in the branch where at most two exchanges complete their nodes."""
    (task,) = tasks_of(gtopt.Instance([{k} for k in range(5)]))
    built = lattice_of(task.component)
    seen = []
    limits = (Limit(False, len(built.rows) - 1, 0, 2),)
    list(relaxation.relax(master.Master(built.network), limits, seen.append, new_flag()))
    return built, seen[-1].potential


def test_a_corrupted_potential_is_rejected(branch):
    built, potential = branch
    assert checked_bound(built.network, potential) == 24
    for state in range(len(potential.values)):
        values = potential.values.copy()
        values[state] -= 2 * potential.scale
        with pytest.raises(gtopt.SolverError):
            checked_bound(built.network, replace(potential, values=values))
    for change in (
        {"prices": [0]},
        {"limits": (), "prices": ()},
        {"limits": potential.limits * 2, "prices": potential.prices * 2},
        {"scale": 2 * potential.scale},
        {"scale": 0},
        {"values": potential.values[:-1]},
        {"values": potential.values.astype(float)},
        {"values": potential.values + 2**62},
    ):
        with pytest.raises(gtopt.SolverError):
            checked_bound(built.network, replace(potential, **change))


def test_a_missing_or_wrong_arc_is_rejected(branch):
    built, _ = branch
    network = built.network
    assert check_arcs(built.rows, network, new_flag())
    wrong = network.arcs.copy()
    wrong[3, 1] += 1
    for broken in (replace(network, arcs=wrong), replace(network, starts=np.minimum(network.starts, 20))):
        with pytest.raises(gtopt.SolverError):
            check_arcs(built.rows, broken, new_flag())


def test_a_lying_lp_cannot_give_a_false_optimum(monkeypatch):
    monkeypatch.setattr(master.Master, "source_prices", lambda self: np.zeros(len(self.sources)))
    instance = gtopt.generate("cohort", 12, 8, 4, seed=2)
    result = gtopt.solve(instance, "flow", 2, warm_start="none", bounds=False)
    assert result.bound >= gtopt.solve(instance, "dp").objective


def test_the_relaxation_lowers_bounds_and_never_cuts_off_the_optimum(monkeypatch):
    monkeypatch.setattr(wild, "_SIZES", (2, 3, 5, 9))
    lowered = []

    @settings(max_examples=150)
    @given(instances(nodes=7, copies=(1, 2)))
    def check(instance):
        # With no counting bound, whatever falls is the relaxation's doing.
        for task in tasks_of(instance):
            list(wild.run(task, Options()))
            assert task.bound >= component_optimum(task.component)
            lowered.append(task.bound < task.component.ceiling)

    check()
    assert sum(lowered) > 5


@pytest.mark.parametrize("shape", [("cohort", 300, 16, 9), ("cohort", 80, 10, 6)])
def test_the_relaxation_lowers_larger_bounds_and_stays_above_the_full_model(shape, monkeypatch):
    lowered = 0
    for seed in range(10):
        instance = gtopt.generate(*shape, seed=seed)
        best = gtopt.solve(instance, time_limit=2).objective
        with monkeypatch.context() as patch:
            patch.setattr(wild, "_SIZES", (3, 8, 20))
            tasks = tasks_of(instance)
            for task in tasks:
                list(wild.run(task, Options()))
        relaxed = instance.held + sum(task.bound - task.component.held for task in tasks)
        assert relaxed >= best
        lowered += any(task.bound < task.component.ceiling for task in tasks)
    assert lowered >= 3


def test_a_lattice_too_large_still_improves_on_counting():
    instance = gtopt.generate("cohort", 2000, 60, 40)
    result = gtopt.solve(instance, "flow", 2)
    assert result.proof == "flow-relaxation"
    assert result.bound < gtopt.solve(instance, "randomized").bound
