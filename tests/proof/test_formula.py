"""The checker's formula against exhaustive search, and the prover that works on it."""

import copy
import json
import warnings
from functools import cache
from hashlib import sha256
from itertools import product
from random import Random

import pytest
from hypothesis import given
from pysat.examples.rc2 import RC2, RC2Stratified
from pysat.formula import WCNF
from pysat.solvers import Glucose42

import gtopt
from gtopt.core.bits import new_flag
from gtopt.core.task import Options
from gtopt.io import maxsat
from gtopt.methods.cores import engine, lemmas
from gtopt.methods.engines import PLANS, SCHEDULES, named
from gtopt.proof import checker
from gtopt.solver import proofs
from gtopt.solver.portfolio import Portfolio, entries_for
from tests import twins
from tests.proof.corpus import KINDS, best_of, derived, instance_of, parsed
from tests.support import ROOT, SHARED, cases, needs_shared, plan_task_of, proven_by, ruled, tasks_of

every_kind = pytest.mark.parametrize("kind", KINDS, ids=[", ".join(kind) for kind in KINDS])


def optimum_of(formula):
    """Return a best model and its cost. Without strata, RC2 can take very long on unequal weights."""
    with (RC2Stratified if len(set(formula.wght)) > 1 else RC2)(formula, exhaust=True, minz=True) as solver:
        return solver.compute(), solver.cost


def solved_by_rc2(text):
    return optimum_of(WCNF(from_string=text))


def assert_exported_optimum(instance, best):
    """The file has the true optimum, and its comments turn a solution into a legal schedule."""
    text = maxsat.render(instance)
    model, cost = solved_by_rc2(text)
    assert cost == len(instance.nodes) * instance._total_size - best
    held, steps = dict(instance.sets), []
    for line in text.splitlines():
        if line.startswith("c exchange"):
            variable, when, a, b = map(json.loads, line.split()[2:])
            if variable in model and held[a] != held[b]:
                held[a] = held[b] = held[a] | held[b]
                steps.append((a, b, when))
    assert gtopt.verify(instance, steps).objective == best


@every_kind
def test_the_exported_formula_has_the_exhaustive_optimum(kind):
    for seed in range(8 if kind[0] == "plain" else 20):
        assert_exported_optimum(instance_of(kind, seed), best_of(instance_of(kind, seed), SCHEDULES))


@cases(120)
@given(ruled(nodes=5, segments=5))
@pytest.mark.unmutated
def test_it_has_under_any_combination_of_rules(instance):
    assert_exported_optimum(instance, twins.exhaustive_with_rules(instance)[0])


def least_cost_of_formula(instance):
    own = parsed(instance)
    network = checker.Network(own, {node: a for node, a in own.held.items() if own.takes_part(a)})
    if not network.start:
        return 0
    problem = checker.problem_of(network, [1 << k for k in range(len(instance.segments))], True)
    formula, weighted = built(problem)[0], WCNF()
    weighted.extend(list(map(list, formula.clauses)))
    for literal, weight in formula.costs.items():
        weighted.append([-literal], weight)
    return optimum_of(weighted)[1]


@every_kind
def test_the_formula_of_a_plan_has_the_exhaustive_least_cost(kind):
    for instance in (instance_of(kind, seed, PLANS) for seed in range(20)):
        assert least_cost_of_formula(instance) == best_of(instance, PLANS)


@cases(60)
@given(ruled(nodes=4, segments=3))
@pytest.mark.unmutated
def test_it_has_the_least_cost_under_any_combination_of_rules(instance):
    assert least_cost_of_formula(instance) == twins.least_cost(instance)


def built(problem):
    """Return a formula, and the variable of each exchange by its round and its pair."""
    formula, variables = checker.Formula(problem), {}
    for when, pairs in checker.candidates(problem, 10**6):
        variables.update(zip(((when, pair) for pair in pairs), formula.add_round(pairs)))
    formula.add_costs()
    return formula, variables


def long_contacts(seed, mutual, downloads):
    random = Random(seed)
    start = [1 << node | random.randrange(128) & random.randrange(128) & ~31 for node in range(5)]
    firsts = [(random.randint(1, 9), *random.sample(range(5), 2)) for _ in range(9)]
    contacts = [checker.Contact(first, first + random.choice((0, 2, 30)), a, b) for first, a, b in firsts]
    return checker.Problem(start, [1, 2, 3, 4, 5, 6, 7], contacts, 40, mutual, downloads)


def random_earliest(problem, random):
    """Return the exchanges of a random schedule or plan that makes each as early as it can, and its cost."""
    held, last, partner, made, cost = list(problem.start), [0] * 5, [None] * 5, set(), 0
    for _ in range(40):
        a, b = random.choice(problem.contacts)[2:]
        free, bought = max(last[a], last[b]) + 1, random.randrange(7)
        rounds = [max(c.first, free) for c in problem.contacts if {c.a, c.b} == {a, b} and c.last >= free]
        buys = problem.downloads and not (held[a] | held[b]) >> bought & 1 and random.random() < 0.4
        mine = held[a] | buys << bought
        is_linked = mine != mine | held[b] != held[b] if problem.mutual else mine != held[b]
        if rounds and is_linked and (partner[a], partner[b]) != (b, a):
            held[a] = held[b] = mine | held[b]
            last[a] = last[b] = min(rounds)
            partner[a], partner[b], cost = b, a, cost + buys * problem.weights[bought]
            made.add((min(rounds), (min(a, b), max(a, b))))
    return made, cost + sum(problem.weights[c] for each in held for c in range(7) if not each >> c & 1)


@pytest.mark.parametrize("mutual", [True, False])
@pytest.mark.parametrize("downloads", [False, True])
def test_every_schedule_without_delay_is_a_solution(mutual, downloads):
    random = Random(0)
    for problem in (long_contacts(seed, mutual, downloads) for seed in range(25)):
        formula, variables = built(problem)
        with Glucose42(formula.clauses) as solver:
            for made, cost in (random_earliest(problem, random) for _ in range(25)):
                assert made <= variables.keys()
                assert solver.solve([x if key in made else -x for key, x in variables.items()])
                true = set(solver.get_model())
                paid = sum(weight for literal, weight in formula.costs.items() if literal in true)
                assert downloads or paid == cost


@pytest.mark.parametrize(
    ("mutual", "downloads", "digest"),
    [
        (True, False, "9a1b8a95cf11"),
        (True, True, "714d04a37973"),
        (False, False, "10cce4bb9605"),
        (False, True, "366b18d090af"),
    ],
)
def test_the_formula_is_the_one_that_saved_certificates_refer_to(mutual, downloads, digest):
    """Hints name clauses by position, so any change to the formula needs a new format version."""
    formulas = [built(long_contacts(seed, mutual, downloads))[0] for seed in range(10)]
    text = str([(each.clauses, sorted(each.costs.items())) for each in formulas])
    assert sha256(text.encode()).hexdigest()[:12] == digest


@pytest.mark.parametrize("downloads", [False, True])
def test_the_limit_on_a_formula_is_near_its_true_size(downloads):
    problem = long_contacts(0, True, downloads)
    size = len(built(problem)[0].clauses)
    assert checker.candidates(problem, 2 * size)
    with pytest.raises(checker.Rejected, match="limit on work"):
        checker.candidates(problem, size // 2)


def proven_by_cores(instance, problem=SCHEDULES, **options):
    """Return the proof of the engine `cores` alone."""
    tasks = plan_task_of(instance) if problem == PLANS else tasks_of(instance, bounds=True)
    for task in tasks:
        Portfolio(entries_for(task, Options(checkable=True, **options), named("cores"))).work()
    return [proofs.best_rule(task) if problem == PLANS else proofs.entry(instance, task) for task in tasks]


@every_kind
@pytest.mark.parametrize("problem", [SCHEDULES, PLANS])
def test_the_prover_alone_certifies_the_exhaustive_optimum(kind, problem):
    for instance in (instance_of(kind, seed, problem) for seed in range(6 if kind[0] == "plain" else 20)):
        assert derived(instance, proven_by_cores(instance, problem), problem) == best_of(instance, problem)


def test_a_counter_keeps_the_cost_of_every_assignment():
    for a, b in product((False, True), repeat=2):
        formula = checker.Formula(checker.Problem([0], [1], None, 1, True, False))
        x, y = formula.new(), formula.new()
        formula.costs.update({x: 5, y: 3})
        either, both = formula.count(x, y, 2)
        values = {1: True, x: a, y: b, either: a or b, both: a and b}
        assert all(any(values[abs(each)] == (each > 0) for each in clause) for clause in formula.clauses)
        assert sum(weight for literal, weight in formula.costs.items() if values[literal]) == 5 * a + 3 * b


@cache
def morning():
    """The start of the README's trace, and a certificate that needs the rule `cores`."""
    with warnings.catch_warnings(action="ignore"):  # two nodes have met nobody by then
        instance = gtopt.generate("uniform", 30, 4, contacts=ROOT / "instances" / "campus.csv", rounds="30m")
    return instance, gtopt.solve(instance, threads=1, certify=True)


@pytest.mark.unmutated
def test_an_optimum_of_cpsat_is_certified_in_version_4():
    instance, result = morning()
    assert "cpsat" in result.proof and not result.notices
    assert (result.certificate["version"], result.certificate["instance"]["version"]) == (4, 2)
    assert proven_by(result.certificate) == (231, 231)
    assert gtopt.solve(instance._ruled(rounds=1), certify=True).certificate["version"] == 2


@pytest.mark.unmutated
def test_a_damaged_proof_is_rejected():
    real, random = morning()[1].certificate, Random(0)

    def rule(certificate):
        return certificate["proof"][0]["cores"]

    def drop_hint(own):
        at = random.randrange(len(rule(own)["lemmas"]))
        rule(own)["lemmas"][at] = rule(own)["lemmas"][at].rpartition(" ")[0]

    changes = [
        lambda own: own.update(bound=230),
        lambda own: own["instance"].pop("rounds"),
        lambda own: rule(own)["lemmas"].pop(),
        lambda own: rule(own)["lemmas"].pop(0),
        lambda own: rule(own)["counters"].pop(0),
        lambda own: rule(own)["counters"].insert(1, rule(own)["counters"][0]),
        lambda own: rule(own)["counters"].reverse(),
        *[drop_hint] * 3,
    ]  # fmt: skip
    for change in changes:
        forged = copy.deepcopy(real)
        change(forged)
        with pytest.raises(gtopt.CertificateError):
            gtopt.check(forged)


@pytest.mark.unmutated
def test_a_unit_lemma_counts_once():
    real = morning()[1].certificate
    twice = copy.deepcopy(real)
    twice["proof"][0]["cores"]["lemmas"] += real["proof"][0]["cores"]["lemmas"]
    assert gtopt.check(twice).bound == 231
    with pytest.raises(gtopt.CertificateError, match="does not reach"):
        gtopt.check(twice | {"bound": 230})


@pytest.mark.unmutated
def test_a_search_that_is_cut_short_certifies_what_it_has_reached(monkeypatch):
    instance, _ = morning()
    without = derived(instance, [{"cuts": []}], SCHEDULES)
    monkeypatch.setattr(
        engine.Search, "proof_bytes", property(lambda search: 2**40 * (len(search.certain) > 10))
    )
    assert 231 < derived(instance, proven_by_cores(instance), SCHEDULES) < without


@pytest.mark.parametrize("limit", ["_HINT_BYTES", "_CLAUSE_BYTES"])
@pytest.mark.unmutated
def test_a_proof_that_is_too_large_gives_a_notice_and_a_weaker_certificate(limit, monkeypatch):
    monkeypatch.setattr(engine, limit, 2**40)
    monkeypatch.setattr("gtopt.methods.engines.ENGINES", named("annealing", "cpsat", "cores"))
    result = gtopt.solve(morning()[0], threads=1, certify=True)
    assert gtopt.check(result.certificate).bound > result.bound == 231
    assert "proves only the bound" in result.notices[0]


def trimmed(clauses, proof, goals):
    formula = checker.Formula(checker.Problem([0], [1], None, 1, True, False))
    formula.clauses, formula.variables = [(1,), *clauses], 9
    work = lemmas.lemmas_for(formula, proof, goals, 1000, new_flag())
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def test_trimming_keeps_only_the_lemmas_that_are_needed_and_refuses_a_false_one():
    clauses = [(2, 3, 4), (2, 3, -4), (2, -3, 5), (2, -3, -5), (6, 7, 8), (6, 7, -8)]
    lines = trimmed(clauses, ["6 7 0", "2 3 0", "0", "d 7 6 0", "2 0", "d 3 2 0"], [2])
    assert [sorted(line.split(":")[0].split()) for line in lines] == [["2", "3"], ["2"]]
    with pytest.raises(gtopt.SolverError, match="does not follow"):
        trimmed(clauses, ["6 0"], [6])


@needs_shared
@pytest.mark.parametrize("name", ["contacts", "deadline", "no-criterion", "offload"])
@pytest.mark.unmutated
def test_the_tiny_reference_cases_are_certified_at_their_optimum(name):
    run = gtopt.plan if name == "offload" else gtopt.solve
    for instance in gtopt.read_all(SHARED / "suites" / f"{name}.jsonl.gz")[:60]:
        value, bound = proven_by(run(instance, threads=1, certify=True).certificate)
        assert value == bound


@pytest.mark.unmutated
def test_convert_writes_maxsat_and_refuses_what_is_too_large(command):
    four = ROOT / "instances" / "four.json"
    assert command("convert", four, "four.wcnf").status == 0
    assert WCNF(from_file="four.wcnf").hard
    _, cost = solved_by_rc2(command("convert", four, "-", "--to", "wcnf", "--rounds", 1).out)
    assert 20 - cost == gtopt.solve(gtopt.read(four, rounds=1)).objective == 18
    assert "does not read them" in command("info", "four.wcnf").err
    for nodes in (300, 3000):
        with pytest.raises(gtopt.TooLargeError, match="5,000,000 clauses"):
            gtopt.write(gtopt.generate("uniform", nodes, 50, 5), "large.wcnf")
