"""Every method, bound and certificate under sizes, a deadline and contacts."""

import json
from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gtopt
from gtopt.core.task import Options
from gtopt.methods.table import HEURISTICS
from gtopt.methods.timed import finishing_pairs
from gtopt.methods.timed.annealing import engine
from gtopt.methods.timed.node_states import engine as node_states
from gtopt.passes.timed import TimedPasses
from gtopt.proof import checker
from tests.support import (
    SHARED,
    cases,
    instances,
    needs_shared,
    one_each,
    optimum,
    ruled,
    tasks_of,
    with_rules,
)
from tests.twins import exhaustive_with_rules

TIMED = ruled(("rounds", "contacts"))


def checked(result):
    return checker.check(json.loads(json.dumps(result.certificate)))[1:]


@pytest.mark.parametrize("bounds", [True, False])
@pytest.mark.parametrize("method", ["auto", "cpsat", "flow", "dp"])
def test_exact_methods_match_exhaustive_search(method, bounds):
    @settings(max_examples=60)
    @given(ruled(gtopt.METHODS[method].rules))
    def check(instance):
        best, _ = exhaustive_with_rules(instance)
        start = None if bounds else "none"
        result = gtopt.solve(instance, method, 20, threads=1, bounds=bounds, warm_start=start, certify=True)
        assert result.objective == result.bound == best
        proven = checked(result)[1]
        assert proven >= best
        assert (proven > best) == any(f"only the bound {proven:,}" in notice for notice in result.notices)
        assert instance.contacts is not None or instance.criterion == "none" or proven == best

    check()


@cases(300)
@given(
    ruled(),
    st.sampled_from(["auto", "cpsat", "flow", "dp"]),
    st.sampled_from([None, "none", *HEURISTICS]),
    st.booleans(),
    st.sampled_from([1, 2]),
)
def test_every_start_and_setting_gives_the_optimum_and_a_certificate(
    instance, method, start, bounds, threads
):
    if not set(instance._rules.names) <= set(gtopt.METHODS[method].rules):
        method = "cpsat"
    result = gtopt.solve(instance, method, 20, threads=threads, bounds=bounds, warm_start=start, certify=True)
    objective, bound = checked(result)
    assert objective == result.objective == result.bound == exhaustive_with_rules(instance)[0] <= bound


@settings(max_examples=60)
@given(ruled())
def test_heuristics_keep_the_rules_and_end_maximal(instance):
    best, _ = exhaustive_with_rules(instance)
    for method in HEURISTICS:
        result = gtopt.solve(instance, method, threads=1, certify=True)
        assert not result.cut_short and result.objective <= best <= checked(result)[1]


@settings(max_examples=150)
@given(TIMED)
def test_each_bound_is_true(instance):
    tasks = tasks_of(instance, bounds=True)
    for task in tasks:
        if not task.component.timing.anyone:
            list(finishing_pairs.run(task, Options())), list(node_states.run(task, Options()))
    bound = instance.held + sum(task.bound - task.component.held for task in tasks)
    assert bound >= exhaustive_with_rules(instance)[0]


@settings(max_examples=60)
@given(ruled())
def test_the_fewest_rounds_are_the_fewest(instance):
    result = gtopt.solve(instance, time_limit=20, threads=1, fewest_rounds=True)
    assert (result.objective, result.rounds) == exhaustive_with_rules(instance)
    assert result.rounds_bound == result.rounds == result.to_dict()["rounds_bound"]


@settings(max_examples=40)
@given(instances(nodes=5))
def test_a_complete_graph_gives_the_plain_optimum(instance):
    for when in ((), (1, 9)):
        contacts = [(*pair, *when) for pair in combinations(instance.nodes, 2)]
        assert gtopt.solve(with_rules(instance, contacts=contacts), threads=1).bound == optimum(instance)


@settings(max_examples=40)
@given(instances(nodes=5, copies=(1, 2, 7)))
def test_a_size_is_so_many_copies(copied):
    sizes = {segment: copy + 1 for segment, copy in sorted(copied.segments)}
    sized = gtopt.Instance([{segment for segment, _ in held} for held in copied.sets.values()], sizes=sizes)
    assert gtopt.solve(sized, threads=1).objective == optimum(copied)


KNOWN = [
    *((one_each(k, contacts=nx.path_graph(k)), best) for k, best in enumerate([8, 14, 21, 30, 40, 52], 3)),
    *((one_each(k, contacts=nx.star_graph(k - 1)), best) for k, best in enumerate([13, 19, 26], 4)),
    *(
        (one_each(7, contacts=nx.cycle_graph(7), rounds=k), best)
        for k, best in enumerate([13, 24, 36, 48], 1)
    ),
    *((one_each(5, rounds=k), best) for k, best in enumerate([9, 17, 24], 1)),
]


@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_known_optima(method):
    for instance, best in KNOWN:
        result = gtopt.solve(instance, method, 30, threads=1)
        assert result.objective == result.bound == best


@needs_shared
@pytest.mark.parametrize("name", ["sized", "deadline", "contacts"])
def test_the_tiny_cases_of_the_suites(name):
    path = SHARED / "suites" / f"{name}.jsonl.gz"
    for instance in gtopt.read_all(path)[:100:3]:
        result = gtopt.solve(instance, time_limit=20, threads=1)
        assert result.objective == result.bound == instance.best


@pytest.mark.parametrize(
    ("method", "rule"),
    [("dp", "rounds"), ("smallest-first", "rounds"), ("flow", "contacts"), ("dp", "contacts")],
)
def test_a_method_refuses_a_rule_that_it_would_ignore(method, rule):
    instance = one_each(3, **{rule: {"rounds": 1, "contacts": [(0, 1)]}[rule]})
    with pytest.raises(gtopt.InputError, match=f"{method} does not support {rule}; use auto"):
        gtopt.solve(instance, method)


@pytest.mark.parametrize("rules", [{"rounds": 2}, {"contacts": nx.path_graph(6)}])
def test_a_certificate_fails_without_its_rule(rules):
    certificate = gtopt.solve(one_each(6, **rules), certify=True).certificate
    assert checker.check(certificate)[2] < 36
    del certificate["instance"][next(iter(rules))]
    with pytest.raises(checker.Rejected):
        checker.check(certificate)


def test_a_warm_start_and_a_heuristic_must_keep_the_rules():
    instance, late = one_each(3, rounds=1), [(0, 1), (1, 2)]
    for arguments in ({"warm_start": late}, {"method": lambda instance, rng: late}):
        with pytest.raises(gtopt.ScheduleError, match="step 2"):
            gtopt.solve(instance, **arguments)


def test_selfish_nodes_form_a_stable_matching():
    instance = with_rules(gtopt.generate("uniform", 21, 30, 6, seed=2), rounds=1, sizes=range(1, 31))
    result, start = gtopt.solve(instance, "selfish"), instance.sets
    for a, b in combinations(instance.nodes, 2):
        better = [sum(start[a] | start[b]) > sum(result.final_sets[node]) for node in (a, b)]
        assert not (all(better) and start[a] - start[b] and start[b] - start[a])


LARGER = [
    with_rules(gtopt.generate("uniform", 60, 70, 3, seed=1), **rules)
    for rules in (
        {"rounds": 4},
        {"contacts": nx.relabel_nodes(nx.cycle_graph(60), lambda node: node + 1)},
        {"contacts": [(t * 7 % 60 + 1, (t * 7 + t % 11 + 1) % 60 + 1, t // 3 + 1) for t in range(900)]},
    )
]


@pytest.mark.parametrize("instance", LARGER)
def test_the_annealer_improves_and_repeats(instance):
    found = []
    for _ in range(2):
        (task,) = tasks_of(instance)
        TimedPasses(task, 0).finish()
        first = task.value
        list(zip(range(30), engine.run(task, Options(seed=3))))
        replay = gtopt.verify(
            instance, [[instance.nodes[k] for k in step] for step in task.component.nodes[task.steps]]
        )
        assert replay.maximal and replay.objective == task.value > first
        found.append(task.steps.tolist())
    assert found[0] == found[1]


@pytest.mark.parametrize("instance", LARGER)
@pytest.mark.parametrize("method", ["auto", "cpsat", "greedy-links"])
def test_no_time_still_gives_a_schedule_and_a_bound(instance, method):
    result = gtopt.solve(instance, method, 0, certify=True, fewest_rounds=True)
    assert result.stopped == "time" and result.objective < checked(result)[1] == result.bound
    assert bool(result.schedule) <= result.rounds_bound <= result.rounds
    assert bool(result.schedule) == (method != "greedy-links")


def test_the_open_model_keeps_the_rules():
    from ortools.sat.python import cp_model

    instance = one_each(4, sizes=[1, 2, 3, 40], contacts=[(0, 1, 2), (1, 2, 3, 4), (2, 3, 3)], rounds=4)
    model, solver = gtopt.CpSatModel(instance), cp_model.CpSolver()
    model.hint([(1, 2)])
    bound = model.bound(solver, solver.solve(model.model))
    assert (
        bound
        == gtopt.verify(instance, model.schedule(solver)).objective
        == exhaustive_with_rules(instance)[0]
    )
