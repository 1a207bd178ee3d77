"""Results and summaries that were once wrong, with their right values."""

import json
import pickle

import pytest
from ortools.sat.python import cp_model

import gtopt
from tests.support import one_each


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
    assert gtopt.check(loaded.certificate)[1:] == (8, 8)
    with pytest.raises(gtopt.CertificateError):
        gtopt.check(plan.certificate | {"after_rounds": [1, 1]})


def test_check_says_that_a_bound_holds_only_after_the_given_schedule():
    proven = gtopt.check(gtopt.plan(one_each(4, rounds=1), after=[(0, 1)], certify=True).certificate)
    assert (proven.after, pickle.loads(pickle.dumps(proven)).after) == (1, 1)
    assert repr(proven) == "Proven(name='', objective=8, bound=8, after=1)"
    assert gtopt.check(gtopt.plan(one_each(4), certify=True).certificate).after == 0


def test_a_plan_after_an_empty_schedule_does_not_call_that_the_optimum():
    shown = gtopt.plan(one_each(3), after=[])._repr_html_()
    assert "left after the given exchanges" in shown and "at the optimum" not in shown
