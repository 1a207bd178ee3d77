"""No proof, honest or forged, makes the checker accept a bound beyond the exhaustive optimum."""

from collections import Counter
from random import Random

import pytest

import gtopt
from gtopt.methods.engines import PLANS, SCHEDULES
from gtopt.proof import checker
from tests.proof import forger
from tests.proof.corpus import (
    KINDS,
    best_of,
    claim,
    derived,
    honest_proofs,
    instance_of,
    neighbours,
    plan_after_one_exchange,
)

SEEDS = range(20)
RULES = {
    SCHEDULES: ("cuts", "narrow_cuts", "barrier", "flow", "potential", "matchings"),
    PLANS: ("family", "schedules", "cover", "matchings"),
}
every_kind = pytest.mark.parametrize("kind", KINDS, ids=[", ".join(kind) for kind in KINDS])
both_problems = pytest.mark.parametrize("problem", [SCHEDULES, PLANS])


def assert_rejects_a_better_bound(instance, proof, problem):
    better = best_of(instance, problem) + (1 if problem == PLANS else -1)
    with pytest.raises(checker.Rejected):
        checker.check(claim(instance, proof, problem, better))


@every_kind
@both_problems
def test_an_honest_proof_gives_the_solvers_bound_and_nothing_beyond_the_optimum(kind, problem):
    for instance in (instance_of(kind, seed, problem) for seed in SEEDS):
        for proof, bound in honest_proofs(instance, problem):
            assert checker.check(claim(instance, proof, problem, bound))[2] == bound
            assert_rejects_a_better_bound(instance, proof, problem)


@every_kind
@both_problems
def test_the_proof_of_a_stricter_instance_proves_nothing_false(kind, problem):
    for instance in (instance_of(kind, seed, problem) for seed in SEEDS[:8]):
        for proof, _ in (each for other in neighbours(instance) for each in honest_proofs(other, problem)):
            assert_rejects_a_better_bound(instance, proof, problem)


@every_kind
@both_problems
def test_an_altered_proof_proves_nothing_false(kind, problem):
    random = Random(0)
    for instance in (instance_of(kind, seed, problem) for seed in SEEDS):
        for proof, _ in honest_proofs(instance, problem):
            assert_rejects_a_better_bound(
                instance, forger.strongest(random, instance, proof, problem, 25)[1], problem
            )


@pytest.mark.parametrize(
    ("problem", "rule"), [(problem, rule) for problem in RULES for rule in RULES[problem]]
)
def test_an_invented_proof_proves_nothing_false(problem, rule):
    random, outcomes = Random(0), Counter()
    for instance in (instance_of(kind, seed, problem) for seed in SEEDS[:10] for kind in KINDS):
        start = forger.invented(random, instance, rule, problem)
        changes = 10 if derived(instance, start, problem) is None or rule in ("barrier", "schedules") else 120
        bound, proof = forger.strongest(random, instance, start, problem, changes)
        assert_rejects_a_better_bound(instance, proof, problem)
        outcomes[bound == best_of(instance, problem)] += bound is not None
    assert outcomes[True] >= 10  # so the forgeries are well formed, and come as close as they can


@pytest.mark.parametrize(
    ("problem", "entry"),
    [
        (SCHEDULES, {"cuts": ["1"]}),
        *((SCHEDULES, {"cuts": [], key: []}) for key in ("narrow_cuts", "flow", "barrier", "matchings")),
        *((PLANS, {key: []}) for key in ("family", "matchings")),
    ],
)
def test_a_proof_that_needs_the_criterion_is_rejected_without_it(problem, entry):
    instance = gtopt.Instance([{1}, {2}, {3}], contacts=[(0, 1), (1, 2)], rounds=3, criterion="none")
    with pytest.raises(checker.Rejected, match="needs the Give-and-Take criterion"):
        checker.check(claim(instance, [entry], problem, 0 if problem == PLANS else 9))


@every_kind
def test_a_bound_after_a_schedule_holds_for_what_that_schedule_leaves(kind):
    for instance in (instance_of(kind, seed, PLANS) for seed in SEEDS):
        certificate, left = plan_after_one_exchange(instance)
        cost = best_of(left, PLANS)
        assert checker.check(certificate)[1] == cost
        certificate["version"], others = 4, (left, *neighbours(left))
        for proof, _ in (each for other in others for each in honest_proofs(other, PLANS)):
            with pytest.raises(checker.Rejected):
                checker.check(certificate | {"proof": proof, "bound": cost + 1})
        for proof, bound in honest_proofs(left, PLANS):
            assert checker.check(certificate | {"proof": proof, "bound": bound})[2] == bound
