"""Results and summaries that were once wrong, with their right values."""

import pytest
from ortools.sat.python import cp_model

import gtopt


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
