"""The checker's replay and the verifier, against a plain replay, on legal and on illegal steps."""

from collections import Counter
from itertools import combinations
from random import Random

import pytest

import gtopt
from gtopt import verifier
from gtopt.methods.engines import PLANS, SCHEDULES
from gtopt.proof import checker
from tests import twins
from tests.proof.corpus import KINDS, claim, honest_proofs, instance_of

every_kind = pytest.mark.parametrize("kind", KINDS, ids=[", ".join(kind) for kind in KINDS])


class Plain:
    """A replay on Python's sets. Each method returns what is wrong with its step, if anything."""

    def __init__(self, instance):
        self.instance, self.sets, self.last = instance, dict(instance.sets), Counter()
        self.size, self.cost, self.moves = dict(zip(instance.segments, instance._weights)), 0, []

    def free_round(self, a, b, earliest=1):
        return twins.first_round(self.instance, a, b, max(self.last[a] + 1, self.last[b] + 1, earliest))

    def exchange(self, a, b, stated=None):
        if not twins.may_exchange(self.instance, self.sets[a], self.sets[b]):
            return "no link"
        when = self.free_round(a, b, stated or 1)
        if when is None or stated not in (None, when):
            return "no round"
        self.moves.append((a, b, when, mask(self.sets[b] - self.sets[a]), mask(self.sets[a] - self.sets[b])))
        self.sets[a] = self.sets[b] = self.sets[a] | self.sets[b]
        self.last[a] = self.last[b] = when

    def download(self, node, segment):
        if segment in self.sets[node]:
            return "held"
        self.moves.append((node, segment, None, 1 << segment, 0))
        self.sets[node] |= {segment}
        self.cost += self.size[segment]

    def objective(self):
        return sum(self.size[segment] for held in self.sets.values() for segment in held)

    def is_maximal(self):
        pairs = combinations(self.instance.nodes, 2)
        return not any(
            twins.may_exchange(self.instance, self.sets[a], self.sets[b]) and self.free_round(a, b)
            for a, b in pairs
        )


def mask(segments):
    return sum(1 << segment for segment in segments)


def walks(kind, problem, states_rounds=False):
    """Random steps. Yields the legal ones so far, one more, what is wrong with that, and the plain replay."""
    random = Random(0)
    for instance in (instance_of(kind, seed, problem) for seed in range(15) for _ in range(2)):
        plain, steps = Plain(instance), []
        for _ in range(14):
            draw = random.sample if random.random() < 0.9 else random.choices
            if problem == PLANS and random.random() < 0.25:
                step = ["download", random.choice(instance.nodes), random.choice(instance.segments)]
            else:
                step = [
                    "exchange",
                    *draw(instance.nodes, k=2),
                    *[random.randint(1, 5)] * states_rounds,
                ]
            fault = getattr(plain, step[0])(*step[1:])
            step = step if problem == PLANS else step[1:]
            yield instance, list(steps), step, fault, plain
            if not fault:
                steps.append(step)


def completed(instance, plain, steps):
    rest = [
        ["download", node, s] for node, held in plain.sets.items() for s in instance.segments if s not in held
    ]
    return steps + rest, plain.cost + sum(plain.size[step[2]] for step in rest)


REASONS = {"no link": "nothing to give", "no round": "cannot meet", "held": "holds the segment already"}


@every_kind
def test_the_checker_accepts_just_the_legal_schedules(kind):
    faults = Counter()
    for instance, steps, step, fault, plain in walks(kind, SCHEDULES):
        certificate = claim(instance, honest_proofs(instance, SCHEDULES)[0].proof, SCHEDULES, 10**6)
        certificate |= {"schedule": [*steps, step], "objective": plain.objective()}
        faults[fault] += 1
        if fault:
            with pytest.raises(checker.Rejected, match=f"step {len(steps) + 1}, .*{REASONS[fault]}"):
                checker.check(certificate)
            continue
        assert checker.check(certificate)[1] == plain.objective()
        for error in (-1, 1):
            with pytest.raises(checker.Rejected, match="not the objective"):
                checker.check(certificate | {"objective": plain.objective() + error})
    assert faults[None] and faults["no link"] and (faults["no round"] or kind[0] == "plain")


@every_kind
def test_the_checker_accepts_just_the_legal_and_complete_plans(kind):
    for instance, steps, step, fault, plain in walks(kind, PLANS):
        whole, cost = completed(instance, plain, [*steps, step])
        certificate = claim(instance, honest_proofs(instance, PLANS)[0].proof, PLANS, 0) | {
            "steps": whole,
            "cost": cost,
        }
        if fault:
            with pytest.raises(checker.Rejected, match=f"step {len(steps) + 1}, .*{REASONS[fault]}"):
                checker.check(certificate)
            continue
        assert checker.check(certificate)[1] == cost
        for change, reason in [({"cost": cost + 1}, "plan costs"), ({"steps": whole[:-1]}, "incomplete")]:
            with pytest.raises(checker.Rejected, match=reason):
                checker.check(certificate | change)


@every_kind
def test_the_checker_keeps_the_stated_rounds_of_a_given_schedule(kind):
    for instance, steps, step, fault, plain in walks(kind, SCHEDULES, states_rounds=True):
        given = [*steps, step]
        whole, cost = completed(instance, plain, [["exchange", a, b] for a, b, _ in given])
        certificate = claim(instance, [{}] * bool(cost), PLANS, 0) | {"steps": whole, "cost": cost}
        certificate |= {"after": len(given), "after_rounds": [when for *_, when in given]}
        if fault:
            with pytest.raises(checker.Rejected, match=f"step {len(given)}, .*{REASONS[fault]}"):
                checker.check(certificate)
        else:
            assert checker.check(certificate)[1] == cost


@every_kind
@pytest.mark.parametrize("states_rounds", [False, True])
def test_the_verifier_accepts_just_the_legal_schedules(kind, states_rounds):
    for instance, steps, step, fault, plain in walks(kind, SCHEDULES, states_rounds):
        if fault:
            with pytest.raises(gtopt.ScheduleError, match=f"step {len(steps) + 1}: ") as caught:
                verifier.verify(instance, [*steps, step])
            assert caught.value.step == len(steps) + 1
            assert any(words in str(caught.value) for words in ("not linked", "itself")) == (
                fault == "no link"
            )
            continue
        replay = verifier.verify(instance, [*steps, step])
        assert (replay.objective, replay.maximal) == (plain.objective(), plain.is_maximal())
        assert (replay.rounds, replay.final_sets) == (max(plain.last.values()), plain.sets)
        assert list(verifier.moves(instance, [*steps, step])) == plain.moves


@every_kind
@pytest.mark.parametrize("states_rounds", [False, True])
def test_the_verifier_accepts_just_the_legal_and_complete_plans(kind, states_rounds):
    for instance, steps, step, fault, plain in walks(kind, PLANS, states_rounds):
        whole, cost = completed(instance, plain, [*steps, step])
        if fault:
            with pytest.raises(gtopt.ScheduleError, match=f"step {len(steps) + 1}: "):
                verifier.verify_plan(instance, whole)
            continue
        assert verifier.verify_plan(instance, whole) == (sum(each[0] == "download" for each in whole), cost)
        assert list(verifier.Playback(instance).plan([*steps, step])) == plain.moves
        with pytest.raises(gtopt.ScheduleError, match="ends without"):
            verifier.verify_plan(instance, whole[:-1])


@pytest.mark.parametrize(
    "step",
    [
        ("exchange", 0, 2, 0),
        ("exchange", 0, 2, True),
        ("exchange", 0, 2, 2.0),
        ("exchange", 0, 2),
        ("exchange", 0, 2, 2, 3),
        ("exchange", 0, 9, 2),
        ("download", 0, 3, 1),
        ("download", 0, 3, 2.5),
        ("download", 0, 3, 2, 3),
        ("download", 0, 9),
        ("steal", 0, 2),
        None,
    ],
)
def test_the_verifier_rejects_a_malformed_step_of_a_plan(step):
    with pytest.raises(gtopt.ScheduleError, match="step 2: "):
        verifier.verify_plan(gtopt.Instance([{1}, {2}, {3}]), [("exchange", 0, 1, 1), step])


@pytest.mark.parametrize(
    ("when", "problem"), [(1, None), (2, None), (3, "before its download"), (9999, "deadline")]
)
def test_a_download_arrives_in_the_round_that_it_states(when, problem):
    instance = gtopt.Instance([{1}, set()], universe=2, rounds=12)
    steps = [("download", 1, 2, when), ("exchange", 0, 1, 2)]
    if problem is None:
        assert verifier.verify_plan(instance, steps).cost == 1
    else:
        with pytest.raises(gtopt.ScheduleError, match=problem):
            verifier.verify_plan(instance, steps)
