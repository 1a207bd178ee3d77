"""What keeps large runs within their limits. The limits themselves are timed by benchmarks/overruns.py."""

import threading
import weakref

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gtopt
from gtopt.core import cpsat
from gtopt.core.bits import from_bools, holders_of
from gtopt.passes import timed
from gtopt.solver import planning
from tests.support import cases, one_each, ruled, with_rules


def test_a_long_deadline_on_a_cycle_gives_a_short_maximal_schedule():
    cycle = one_each(4400, rounds=3700, contacts=nx.cycle_graph(4400), criterion="none")
    result = gtopt.solve(cycle, time_limit=0, memory_mb=256)
    assert len(result.schedule) < 50_000 and gtopt.verify(cycle, result.schedule).maximal


def test_a_long_path_gives_a_short_maximal_schedule():
    path = gtopt.Instance([{node % 3000} for node in range(30_000)], contacts=nx.path_graph(30_000).edges)
    result = gtopt.solve(path, time_limit=0)
    assert len(result.schedule) < 100_000 and result._replay.maximal


@cases(60)
@given(ruled(), st.integers(0, 3))
def test_a_pass_that_takes_the_short_way_is_maximal_and_keeps_its_warm_start(instance, most):
    start = gtopt.solve(instance, "randomized").schedule[:2]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(timed.TimedPasses, "_most_steps", most)
        result = gtopt.solve(instance, time_limit=0, warm_start=start)
    assert result._replay.maximal and result.objective >= gtopt.verify(instance, start).objective


def test_a_heuristic_stops_at_the_memory_limit():
    path = one_each(3000, contacts=nx.path_graph(3000), criterion="none")
    result = gtopt.solve(path, "selfish", memory_mb=4)
    assert (result.stopped, result.cut_short) == ("memory", True) and len(result.schedule) < 30_000


def test_a_plan_after_one_exchange_lists_no_pairs(monkeypatch):
    monkeypatch.setattr(planning, "Contacts", None)
    instance = gtopt.generate("uniform", 2000, 16, 4, rounds=40)
    first = gtopt.solve(instance, "randomized").schedule[:1]
    plan = gtopt.plan(instance, 5, after=first, memory_mb=128)
    assert (plan.cost, plan.steps[0][1:], plan.bound) == (0, first[0], 0)


@cases(60)
@given(ruled(rules=("sizes", "criterion"), nodes=5), st.integers(1, 3), st.integers(1, 3))
def test_a_plan_that_lists_no_pairs_is_legal_and_has_a_true_bound(plain, rounds, count):
    instance = with_rules(plain, sizes=plain.sizes, criterion=plain.criterion, rounds=rounds)
    start = gtopt.solve(instance, "randomized").schedule[:count]
    exact = gtopt.plan(instance, 5, threads=1, after=start)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planning, "_FEW_PAIRS", -(10**9))
        relaxed = gtopt.plan(instance, 0.05, threads=1, after=start, certify=True)
    assert gtopt.check(relaxed.certificate).bound <= relaxed.bound <= exact.cost
    assert exact.bound <= relaxed.cost and [step[1:] for step in relaxed.steps[: len(start)]] == list(start)


def test_a_plan_after_a_schedule_that_completes_everyone_costs_nothing():
    instance = gtopt.generate("uniform", 3000, 8, 3, rounds=60, criterion="none")
    plan = gtopt.plan(instance, 1, after=gtopt.solve(instance), memory_mb=128)
    assert (plan.cost, plan.status) == (0, "optimal")


def test_searches_that_are_slow_to_stop_do_not_pile_up(monkeypatch):
    release, started = threading.Event(), []

    def slow_solve(solver, model, callback):
        started.append(solver)
        release.wait()

    monkeypatch.setattr(cpsat.cp_model.CpSolver, "solve", slow_solve)
    model = gtopt.CpSatModel(one_each(4))
    try:
        for _ in range(3):
            assert model.solve(0.3, threads=1).status == "unknown"
    finally:
        release.set()
    assert len(started) == 1


def test_the_copy_of_a_model_is_freed_at_once():
    copy = weakref.ref(cpsat.copy_of(gtopt.CpSatModel(one_each(3)).model))
    assert copy() is None


@pytest.mark.parametrize("shape", [(70_000, 3), (300, 5000)])
def test_holders_are_counted_in_chunks(shape):
    cells = np.random.default_rng(0).random(shape) < 0.99
    assert holders_of(from_bools(cells), shape[1]).tolist() == cells.sum(axis=0).tolist()
