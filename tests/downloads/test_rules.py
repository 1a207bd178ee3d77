"""Plans under sizes, a deadline and contacts."""

import json
from copy import deepcopy

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gtopt
from gtopt.proof import checker
from tests.support import SHARED, cases, needs_shared, one_each, ruled, with_rules
from tests.twins import least_cost

TINY = ruled(nodes=4, segments=3) | ruled(nodes=3, segments=4)
TRACE = one_each(4, contacts=[(0, 1, 2), (2, 3, 2, 3), (1, 2, 5)], sizes=[10**9, 2 * 10**9, 5000, 7])


@cases(150)
@given(TINY, st.sampled_from([1, 2]))
def test_plans_bounds_and_certificates_match_exhaustive_search(instance, threads):
    plan = gtopt.plan(instance, 20, threads=threads, certify=True)
    assert plan.cost == plan.bound == least_cost(instance)
    _, cost, bound = checker.check(json.loads(json.dumps(plan.certificate)))
    assert bound <= cost == plan.cost
    assert (bound < cost) == bool(plan.notices)


@settings(max_examples=60)
@given(TINY)
def test_with_no_time_the_plan_is_legal_and_the_bound_is_true(instance):
    plan = gtopt.plan(instance, 0, certify=True)
    assert gtopt.check(plan.certificate).bound <= plan.bound <= least_cost(instance) <= plan.cost


@settings(max_examples=60)
@given(TINY)
def test_a_plan_after_a_schedule_starts_with_it(instance):
    given = gtopt.solve(instance, "randomized").schedule[:1]
    plan = gtopt.plan(instance, 20, threads=1, after=given, certify=True)
    assert [step[1:] for step in plan.steps[: plan.after]] == list(given)
    assert gtopt.check(plan.certificate).bound <= plan.bound == plan.cost >= least_cost(instance)


def _without_a_download(certificate):
    certificate["steps"].remove(next(step for step in certificate["steps"] if step[0] == "download"))


ALTERATIONS = {
    "a higher bound": lambda certificate: certificate.update(bound=certificate["bound"] + 1),
    "a lower cost": lambda certificate: certificate.update(cost=certificate["cost"] - 1),
    "a download less": _without_a_download,
    "no proof": lambda certificate: certificate.update(proof=[]),
    "no contacts": lambda certificate: certificate["instance"].pop("contacts"),
}


@pytest.mark.parametrize("alteration", ALTERATIONS)
@pytest.mark.parametrize(
    "instance",
    [TRACE, with_rules(gtopt.generate("uniform", 8, 5, 2), contacts=nx.path_graph(range(1, 9)), rounds=2)],
)
def test_altered_certificates_are_rejected(instance, alteration):
    certificate = gtopt.plan(instance, 2, threads=1, certify=True).certificate
    assert checker.check(deepcopy(certificate))[2] > 0
    ALTERATIONS[alteration](certificate)
    with pytest.raises(checker.Rejected):
        checker.check(certificate)


@pytest.mark.parametrize("saved", ["plan.json", "plan.csv", "proof.json"])
def test_a_saved_plan_verifies_and_loads(command, saved):
    gtopt.write(TRACE, "trace.json")
    flag = "--certificate" if saved == "proof.json" else "--output"
    ran = command("plan", "trace.json", flag, saved, "--plot", "plan.png")
    assert ran.status == 0 and all(word in ran.out for word in ("GB", "seeds", "alone", "saves"))
    assert command("verify", "trace.json", saved).status == 0
    assert gtopt.load(saved, gtopt.read("trace.json")).cost == least_cost(TRACE)


def test_a_saved_plan_says_when_each_step_is_needed():
    instance = gtopt.Instance([{1}, {2}], universe=3, contacts=[(0, 1, 7, 9)])
    record = gtopt.plan(instance).to_dict()
    assert [step[0] for step in record["steps"]] == ["download", "exchange"]
    assert (record["version"], record["cost"], record["step_rounds"]) == (2, 1, [7, 7])


@needs_shared
def test_the_tiny_cases_of_offload():
    import gzip

    path = SHARED / "suites" / "offload.jsonl.gz"
    for instance, line in zip(gtopt.read_all(path)[:60], gzip.decompress(path.read_bytes()).splitlines()):
        plan = gtopt.plan(instance, 20, threads=1)
        assert plan.cost == plan.bound == json.loads(line)["plan"]["best"]
