"""For each check that guards soundness, a false claim that only this check rejects."""

import pytest

import gtopt
from gtopt.methods.engines import PLANS, SCHEDULES
from gtopt.proof import checker
from tests.proof.corpus import best_of, claim, parsed
from tests.support import one_each

TRIO = gtopt.Instance([{1}, {2}, {3}])
PATH = TRIO._ruled(contacts=[(0, 1), (1, 2)], rounds=1)
LONGER = PATH._ruled(rounds=2)
APART = gtopt.Instance([{1}, {2}, {1, 2}], [1, 2, 3], contacts=[(0, 1, 1)])


def leaf(price, *tolls, states=3):
    return {"scale": 1, "prices": [price] * states, "tolls": list(tolls)}


def flow(*tree, **more):
    return {"cuts": [], "flow": {"counted": "0", "tree": list(tree), **more}}


def potential(*prices):
    layer = [[[f"{1 << node}", price]] for node, price in enumerate(prices)]
    return {"cuts": [], "potential": {"scale": 1, "timed": 1, "prices": [layer]}}


def matchings(prices, tolls, classes=("1", "2", "4")):
    return {"matchings": {"scale": 1, "classes": list(classes), "prices": [prices], "tolls": [tolls]}}


def cover(*weights):
    return {"cover": {"scale": 1, "weights": list(weights)}}


def formula_of(instance):
    own = parsed(instance)
    problem = checker.problem_of(checker.Network(own, own.held), [1, 2, 4], False)
    formula = checker.Formula(problem)
    for _, pairs in checker.candidates(problem, 1000):
        formula.add_round(pairs)
    formula.add_costs()
    return formula


FORMULA = formula_of(PATH)
NEXT, NEW = len(FORMULA.clauses), FORMULA.variables + 1
LOSSES = [literal for literal in FORMULA.costs if literal != checker.TRUE]


def cores(counters, lemmas):
    return {"cuts": [], "cores": {"counters": counters, "lemmas": lemmas}}


DOUBLED = [
    f"{NEW + 1}:0 {NEXT + 2}",
    f"{NEW + 2}:0 {NEXT} {NEXT + 3}",
    f"{NEW + 3}:0 {NEXT} {NEXT + 5}",
]
ALL_PAIRS = [[0, 1], [0, 2], [1, 2]]
EVEN, NO_CUTS = [[1, 1, 1]] * 3, {"cuts": []}
FALSE_BOUNDS = [
    ("instance's deadline", one_each(4, rounds=2), flow(leaf(2, states=4), rounds=1)),
    ("leaves a case out", TRIO, flow({"on": ["7"], "at": 0}, leaf(2, 2))),
    ("below its worth", TRIO, flow(leaf(1))),
    ("below 0", TRIO, flow({"on": ["7"], "at": 5}, leaf(4, -1), leaf(12, 18))),
    ("not for each round", LONGER, potential(1, 3, 1)),
    ("total rise", PATH, potential(1, 1, 1)),
    ("total rise", PATH, potential(0, 4, 0)),
    ("not for the classes", PATH, NO_CUTS | matchings([[1]] * 3, [0, 1, 0], ["1"])),
    ("not for each round", LONGER, NO_CUTS | matchings(EVEN, [0, 2, 0])),
    ("waiting raises", PATH, NO_CUTS | matchings([[0, 1, 1], [1, 1, 1], [1, 1, 0]], [0, 3, 0])),
    ("an exchange raises", PATH, NO_CUTS | matchings(EVEN, [0, 0, 0])),
    ("weight that is gone", PATH, cores(["2 -2 3"], [f"{NEW}:{NEXT} {NEXT + 1}"])),
    # A counter that takes the same certain literal twice
    ("weight that is gone", PATH, cores(["1 1 2", f"{NEW} {NEW} 2"], DOUBLED)),
    ("forces no literal", PATH, cores([], ["-1 1:0", *(f"{each}:{NEXT} 0" for each in LOSSES)])),
    ("does not follow", PATH, cores([], [f"{each}:0" for each in LOSSES])),
    ("does not reach", TRIO, NO_CUTS),
]  # fmt: skip
FALSE_COSTS = [
    ("above its download", APART, matchings([[1, 2, 2], [2, 1, 2], [1, 1, 1]], [1, 1, 0])),
    ("needs the Give-and-Take", gtopt.Instance([{1}] * 4, [1, 2], criterion="none"), {"family": ["1"]}),
    ("holds everything", gtopt.Instance([{1}, {2}]), {"family": ["1", "2"]}),
    ("a first holder reaches", APART, cover([[1, 1]], [], [[0, 1], [2, 1]])),
    ("too much weight", APART, cover([], [], [[0, 1], [1, 1], [2, 1]])),
    ("does not reach", APART, {}),
]
FORGERIES = [
    *((why, claim(own, [entry], SCHEDULES, best_of(own, SCHEDULES) - 1)) for why, own, entry in FALSE_BOUNDS),
    *((why, claim(own, [entry], PLANS, best_of(own, PLANS) + 1)) for why, own, entry in FALSE_COSTS),
    ("not the objective", claim(TRIO, [NO_CUTS], SCHEDULES, 9) | {"objective": 9}),
    ("nothing to give", claim(TRIO, [NO_CUTS], SCHEDULES, 9) | {"objective": 9, "schedule": ALL_PAIRS}),
    ("leaves a node incomplete", claim(APART, [{}], PLANS, 0) | {"steps": [], "cost": 0}),
    ("not its cost", claim(APART, [{}], PLANS, 0) | {"cost": 0}),
]  # fmt: skip


@pytest.mark.parametrize(("reason", "certificate"), FORGERIES, ids=[reason for reason, _ in FORGERIES])
def test_a_forgery_is_rejected_by_one_check_alone(reason, certificate, monkeypatch):
    with pytest.raises(gtopt.CertificateError, match=reason):
        gtopt.check(certificate)
    require = checker.require
    monkeypatch.setattr(checker, "require", lambda holds, why: reason in why or require(holds, why))
    assert gtopt.check(certificate).bound == certificate["bound"]
