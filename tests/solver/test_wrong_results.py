"""Results and summaries that were once wrong, with their right values."""

import json
import pickle
from pathlib import Path

import pytest
from ortools.sat.python import cp_model

import gtopt
from gtopt.verifier import verify_plan
from tests.support import ROOT, SHARED, needs_shared, one_each, proven_by


def test_a_large_constant_in_a_plans_objective_does_not_make_its_bound_false():
    contacts = [(0, k, 2) for k in range(1, 100)]
    instance = gtopt.Instance([{1}] * 100, 3, sizes=[1234, 700_000_000, 700_000_000], contacts=contacts)
    plan = gtopt.plan(instance, threads=1)
    assert (plan.cost, plan.bound, plan.notices) == (138_600_000_000, 138_600_000_000, ())


@pytest.mark.parametrize("sign", [1, -1])
def test_a_reported_bound_allows_for_terms_that_cancel(sign):
    from gtopt.core.cpsat import Objective

    model = cp_model.CpModel()
    chosen = model.new_bool_var("")
    (model.maximize if sign > 0 else model.minimize)(10**12 + 7 - 10**12 * chosen)
    objective = Objective(model)
    assert (objective.value([1]), objective.bound(7 - sign * 1e-4), objective.bound(7.0)) == (7, 7, 7)


def test_a_plan_keeps_the_rounds_of_the_given_schedule(tmp_path):
    instance = one_each(4, rounds=2)
    plan = gtopt.plan(instance, after=[(0, 1, 2), (2, 3, 2)], certify=True)
    assert (plan.cost, plan.bound) == (8, 8)
    assert plan.to_dict()["step_rounds"][:2] == [2, 2]
    assert gtopt.plan(instance, after=[(0, 1, 1), (2, 3, 1)]).cost == 0
    for record in (plan.to_dict(), plan.certificate):
        (tmp_path / "saved.json").write_text(json.dumps(record))
        loaded = gtopt.load(tmp_path / "saved.json", instance)
        assert loaded.to_dict()["step_rounds"] == plan.to_dict()["step_rounds"]
    assert proven_by(loaded.certificate) == (8, 8)
    with pytest.raises(gtopt.CertificateError):
        gtopt.check(plan.certificate | {"after_rounds": [1, 1]})


def test_check_says_that_a_bound_holds_only_after_the_given_schedule():
    proven = gtopt.check(gtopt.plan(one_each(4, rounds=1), after=[(0, 1)], certify=True).certificate)
    assert (proven.after, pickle.loads(pickle.dumps(proven)).after) == (1, 1)
    assert repr(proven) == "Proven(name='', objective=6, bound=6, after=1)"
    assert gtopt.check(gtopt.plan(one_each(4), certify=True).certificate).after == 0


def test_a_plan_after_an_empty_schedule_does_not_call_that_the_optimum():
    shown = gtopt.plan(one_each(3), after=[])._repr_html_()
    assert "left after the given exchanges" in shown and "at the optimum" not in shown


def test_the_mean_delay_counts_from_the_start_of_the_first_round(command):
    Path("sets.lists").write_text("a: 1\nb: 2\nc: 3\n")
    Path("trace.csv").write_text("time,x,y\n2025-01-06 08:00,a,b\n2025-01-06 09:00,b,c\n")
    assert "(0:36:00)" in command("solve", "sets.lists", "--contacts", "trace.csv", "--slot", "1h").out


def test_the_metrics_are_attributes_and_keys():
    result = gtopt.solve(gtopt.Instance([{1}, {2}, {3}], contacts=[(0, 1, 1), (1, 2, 2)]))
    assert (result.delivery_ratio, result.mean_delay) == (5 / 6, 0.6)
    assert result.to_dict().items() >= {"delivery_ratio": 5 / 6, "mean_delay": 0.6}.items()
    sized = gtopt.solve(gtopt.Instance([{1}, {2}, {3}], sizes=[1, 2, 7], contacts=[(0, 1, 1), (1, 2, 5)]))
    assert (sized.delivery_ratio, sized.mean_delay) == (13 / 20, 40 / 13)
    complete = gtopt.solve(gtopt.Instance([{1}, {1}]))
    assert (complete.delivery_ratio, complete.mean_delay) == (1, None)


def test_the_bound_on_rounds_is_for_the_protocols_own_objective():
    idle, eager = gtopt.protocol(lambda view, rng: []), gtopt.protocol(lambda view, rng: view.links)
    assert gtopt.solve(one_each(8, rounds=3), idle, fewest_rounds=True).rounds_bound == 0
    assert gtopt.solve(one_each(8, rounds=3), eager, fewest_rounds=True).rounds_bound == 3


@pytest.mark.parametrize("rules", [{}, {"rounds": 2}, {"contacts": [(0, 1), (1, 2), (2, 3), (3, 0)]}])
def test_no_argument_is_named_where_every_node_completes(rules):
    assert gtopt.solve(one_each(4, **rules)).proof == "trivial"
    assert gtopt.solve(gtopt.read(ROOT / "instances" / "four.json")).proof == "trivial"


def test_the_reason_counts_every_component():
    sets = [{1}, {2}, {3}, {4}] + [{1, 2, 3, 4, k} for k in (5, 6, 7)]
    shown = gtopt.solve(gtopt.Instance(sets, rounds=1))._repr_html_()
    assert "segment 1, for example, reaches at most 5 nodes" in shown
    assert "1 other group of linked nodes must lose" in shown


def test_a_plan_that_would_exceed_the_memory_limit_is_refused(command):
    gtopt.write(one_each(200, rounds=1), "wide.json")
    refused = command("plan", "wide.json", "--memory-mb", 1, "--time-limit", 0.1)
    assert (refused.status, "raise --memory-mb" in refused.err) == (2, True)
    assert command("plan", "wide.json", "--memory-mb", 10, "--time-limit", 0.1).status == 0


def test_a_long_plan_is_replayed_in_bulk(monkeypatch):
    """Step by step, the replay alone took most of a time limit of 2 s."""
    instance = gtopt.generate("stream", 12_000, 40, 5)
    monkeypatch.setattr("gtopt.solver.planning.verify_plan", None)
    plan = gtopt.plan(instance, time_limit=0.3)
    assert verify_plan(instance, plan.steps) == (plan.downloads, plan.cost)


@needs_shared
def test_a_plan_tries_the_schedules_before_its_own_slow_passes(monkeypatch):
    instance = gtopt.read_all(SHARED / "suites" / "tails.jsonl.gz")[-1]
    monkeypatch.setattr("gtopt.methods.plans.search.Planner.relayed", None)
    assert gtopt.plan(instance, threads=1).cost == 0


def test_the_plot_of_a_large_plan_marks_each_place_once():
    plan = gtopt.plan(one_each(400, rounds=1), time_limit=0.1)
    (marks,) = gtopt.plot.overview(plan).axes[0].collections
    assert plan.downloads > 70_000 and len(marks.get_offsets()) <= 600
