"""Instances with `criterion="none"`. The property tests of the other rules draw it too."""

import gzip
import json
from pathlib import Path

import networkx as nx
import pytest

import gtopt
from tests.support import SHARED, needs_shared, one_each

ONE_GIVER = gtopt.Instance([{1, 2}, set(), {1}], criterion="none")


def test_a_node_may_give_without_receiving():
    assert gtopt.verify(ONE_GIVER, [(0, 1), (1, 2)]).maximal
    assert not gtopt.verify(ONE_GIVER, [(0, 1)]).maximal
    assert len(ONE_GIVER.link_graph().edges) == 3
    with pytest.raises(gtopt.ScheduleError, match="hold the same"):
        gtopt.verify(ONE_GIVER, [(0, 1), (0, 1)])
    assert (gtopt.solve(ONE_GIVER).objective, gtopt.plan(ONE_GIVER).cost) == (6, 0)


def test_files_have_version_3_and_others_are_written_as_before(command):
    plain = gtopt.Instance(ONE_GIVER.sets)
    gtopt.write(plain, "plain.json")
    assert command("convert", "plain.json", "free.json", "--criterion", "none").status == 0
    assert json.loads(Path("free.json").read_text()).items() >= {"version": 3, "criterion": "none"}.items()
    assert gtopt.read("free.json") == ONE_GIVER != plain == gtopt.read("free.json", criterion="give-and-take")
    assert json.loads(Path("plain.json").read_text()).keys().isdisjoint({"criterion"})
    assert "cannot hold the criterion" in command("convert", "free.json", "free.csv").err
    assert command("solve", "plain.json", "-o", "result.json").status == 0
    with pytest.raises(gtopt.InputError):
        gtopt.load("result.json", ONE_GIVER)


@pytest.mark.parametrize("method", ["dp", "flow", "smallest-first"])
def test_a_method_that_needs_the_criterion_refuses(method):
    with pytest.raises(gtopt.InputError, match='does not support the criterion "none"'):
        gtopt.solve(ONE_GIVER, method)


@pytest.mark.parametrize("criterion", ["nothing", False, 0])
def test_an_unknown_criterion_is_refused(criterion):
    with pytest.raises(gtopt.InputError, match='give "give-and-take" or "none"'):
        gtopt.Instance([{1}], criterion=criterion)


@pytest.mark.parametrize("contacts", [None, nx.path_graph(3001)])
def test_without_a_deadline_two_exchanges_for_each_node_are_enough(contacts):
    instance = gtopt.Instance([{k % 50} for k in range(3001)], range(52), contacts=contacts, criterion="none")
    result, plan = gtopt.solve(instance), gtopt.plan(instance)
    assert (result.objective, result.status, plan.cost, plan.status) == (3001 * 50, "optimal", 2, "optimal")
    assert len(result.schedule) <= 2 * 3001


@pytest.mark.parametrize(("nodes", "rounds"), [(4, 2), (5, 4), (6, 3), (7, 4)])
def test_the_fewest_rounds_are_those_of_the_telephone_problem(nodes, rounds):
    result = gtopt.solve(one_each(nodes, criterion="none"), fewest_rounds=True, threads=1)
    assert (result.objective, result.rounds, result.rounds_bound) == (nodes**2, rounds, rounds)


@needs_shared
def test_the_reference_optima_and_costs_are_proven():
    path = SHARED / "suites" / "no-criterion.jsonl.gz"
    records = map(json.loads, gzip.decompress(path.read_bytes()).splitlines())
    for instance, record in zip(gtopt.read_all(path)[:80], records):
        for method in ("auto", "cpsat"):
            result = gtopt.solve(instance, method, certify=True)
            assert result.bound == gtopt.check(result.certificate).objective == instance.best
        plan = gtopt.plan(instance, certify=True)
        assert plan.bound == gtopt.check(plan.certificate).objective == record["plan"]["best"]
