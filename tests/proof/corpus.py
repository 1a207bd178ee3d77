"""Small instances of every kind with their exhaustive optima, and honest and made-up proofs for them."""

import json
from functools import cache
from itertools import combinations
from math import inf
from random import Random
from typing import NamedTuple

import gtopt
from gtopt.core.task import NO_STEPS, Options
from gtopt.methods.engines import PLANS, SCHEDULES, named
from gtopt.passes import passes_for
from gtopt.proof import checker
from gtopt.solver import proofs
from gtopt.solver.portfolio import Portfolio, entries_for
from tests import twins
from tests.support import plan_task_of, tasks_of

TIMINGS = ("plain", "deadline", "graph", "mesh", "trace", "late trace")
KINDS = [(timing, criterion) for timing in TIMINGS for criterion in ("give-and-take", "none")]
PROVERS = {
    SCHEDULES: ("heights", "flow", "layers", "finishing-pairs", "shared-matchings", "node-states", "cores"),
    PLANS: ("families", "cover", "shared-matchings", "cores"),
}


@cache
def instance_of(kind, seed, problem=SCHEDULES):
    """Every second one has sizes. Sets often repeat, and now and then form two components."""
    (timing, criterion), random = kind, Random(f"{kind} {seed} {problem}")
    is_small = problem == PLANS or criterion == "none"
    m, n = (
        random.randint(3, 4) if is_small else random.randint(4, 6),
        3 if problem == PLANS else random.randint(4, 5),
    )
    if timing == "plain" and not is_small:
        m += 2
    counts = [0, n, *[1] * 14, *[2] * 8, *[n - 1] * 3]
    sets = [set(random.sample(range(n), random.choice(counts))) for _ in range(m)]
    if seed % 7 == 3:
        sets[2:] = [sets[0]] * (m - 3) + sets[2:3]
    if seed % 5 == 4 and problem == SCHEDULES:
        sets[-2:], n = [{*range(n), n}, {*range(n), n + 1}], n + 2
    pairs = [pair[:: random.choice((1, -1))] for pair in combinations(range(m), 2) if random.random() < 0.6]
    starts = [(pair, random.randint(1, 4)) for pair in pairs for _ in range(random.randint(1, 2))]
    trace = [(*pair, first, first + random.randrange(2)) for pair, first in starts]
    rules = {
        "plain": {},
        "deadline": {"rounds": random.randint(1, 2)},
        "graph": {"contacts": pairs},
        "mesh": {"contacts": pairs, "rounds": random.randint(1, 3)},
        "trace": {"contacts": trace},
        "late trace": {"contacts": trace, "rounds": 3},
    }[timing]
    sizes = [random.choice((1, 2, 3, 5, 6, 12)) for _ in range(n)] if seed % 2 else None
    return gtopt.Instance(sets, list(range(n)), sizes=sizes, criterion=criterion, **rules)


@cache
def best_of(instance, problem):
    """The optimum or the least cost, by exhaustive search."""
    if problem == PLANS:
        return twins.least_cost(instance)
    if not instance._rules.limit_time and instance.criterion != "none":
        size = dict(zip(instance.segments, instance._weights))
        return twins.exhaustive(
            [{(s, k) for s in held for k in range(size[s])} for held in instance.sets.values()]
        )
    return twins.exhaustive_with_rules(instance)[0]


class Honest(NamedTuple):
    """A proof, and the bound that the solver worked out for it without the checker."""

    proof: list
    bound: int


def _worked(instance, problem, name):
    tasks = plan_task_of(instance) if problem == PLANS else tasks_of(instance, bounds=True)
    engines = [engine._replace(suits=()) if name == "heights" else engine for engine in named(name)]
    for task in tasks:
        if problem == SCHEDULES:
            task.bound += 1  # so that the engine runs even if counting is enough
        if name in ("flow", "layers"):
            passes_for(task).complete(NO_STEPS, 1)
        effort = inf if name == "cores" else 0.02
        Portfolio(entries_for(task, Options(checkable=name != "heights"), engines), effort).work()
    return tasks


@cache
def honest_proofs(instance, problem):
    """One proof for each engine that has a proof rule, and one from the counting bounds alone."""
    found = {}
    for name in ("counting", *PROVERS[problem]):
        tasks = _worked(instance, problem, name)
        if problem == PLANS:
            proof = [proofs.best_rule(task) for task in tasks]
            bound = sum(task.component.ceiling - task.provable for task in tasks)
        else:
            proof = [proofs.entry(instance, task) for task in tasks]
            bound = instance.held + sum(task.provable - task.component.held for task in tasks)
        found.setdefault(json.dumps(proof), Honest(json.loads(json.dumps(proof)), bound))
    return list(found.values())


@cache
def _record(instance):
    return json.loads(json.dumps(instance._record()))


def parsed(instance):
    return checker.Instance(_record(instance), 4)


def derived(instance, proof, problem):
    """The bound that the checker derives from a proof, or None if it rejects the proof."""
    try:
        return (checker.plan_bound if problem == PLANS else checker.schedule_bound)(parsed(instance), proof)
    except checker.Rejected:
        return None


def claim(instance, proof, problem, bound):
    """A whole certificate, with no exchange, that claims this bound."""
    head = {"version": 4, "instance": _record(instance), "bound": bound, "proof": proof}
    if problem == SCHEDULES:
        return head | {"schedule": [], "objective": instance.held}
    steps = [
        ["download", node, s]
        for node, held in instance.sets.items()
        for s in instance.segments
        if s not in held
    ]
    return head | {
        "steps": steps,
        "after": 0,
        "cost": len(instance.nodes) * instance._total_size - instance.held,
    }


def neighbours(instance):
    """Instances that allow fewer schedules, whose proofs therefore claim too much for this one."""
    if instance.criterion == "none":
        yield instance._ruled(criterion="give-and-take")
    if instance.rounds != 1:
        yield instance._ruled(rounds=(instance.rounds or 2) - 1)
    if instance.contacts is None:
        yield instance._ruled(contacts=list(combinations(instance.nodes, 2))[1:])
    elif len(instance.contacts) > 1:
        yield instance._ruled(contacts=instance.contacts[1:])
        yield instance._ruled(contacts=instance.contacts[:-1])


@cache
def plan_after_one_exchange(instance):
    """The certificate of a plan whose first exchange is given, and the instance that this leaves."""
    sets, busy, after = dict(instance.sets), {}, []
    for i, j in combinations(instance.nodes, 2):
        when = twins.first_round(instance, i, j, 2) or twins.first_round(instance, i, j, 1)
        if when and not after and twins.may_exchange(instance, sets[i], sets[j]):
            sets[i] = sets[j] = sets[i] | sets[j]
            busy, after = {i: when, j: when}, [(i, j, when)]
    contacts = instance.contacts
    if after and (instance.rounds or (contacts is not None and contacts.timed)):
        rows = combinations(instance.nodes, 2) if contacts is None else contacts
        spans = [(a, b, *(span or (1, instance.rounds))) for a, b, *span in rows]
        cut = [
            (a, b, max(first, busy.get(a, 0) + 1, busy.get(b, 0) + 1), last) for a, b, first, last in spans
        ]
        contacts = [row for row in cut if row[2] <= row[3]]
    rules = {"sizes": instance.sizes, "rounds": instance.rounds, "criterion": instance.criterion}
    left = gtopt.Instance(sets, instance.segments, contacts=contacts, **rules)
    return gtopt.plan(instance, after=after, threads=1, certify=True).certificate, left
