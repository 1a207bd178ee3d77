"""Every row of the table of engines: it is right, it refuses what it does not name, and it is needed."""

from functools import partial
from random import Random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gtopt
from gtopt.core.task import AT_WORK, NO_STEPS, Options, Task
from gtopt.methods.conditions import MESH
from gtopt.methods.engines import ENGINES, PLANS
from gtopt.passes import passes_for
from gtopt.rules import Rules
from gtopt.solver.portfolio import Portfolio, entries_for
from tests import twins
from tests.support import SHARED, cases, instances, one_each, plan_task_of, ruled, tasks_of, with_rules

BY_NAME = {engine.name: engine for engine in ENGINES}
FOR_LARGE_INSTANCES = dict.fromkeys(["commonest-first", "by-sets", "openings", "heights"], ())
FOR_LARGE_INSTANCES |= {"gradient": (MESH,)}
"""When these are to run here, where every instance is small."""


@st.composite
def meshes(draw, nodes):
    graphs = [
        nx.cycle_graph(nodes),
        nx.path_graph(nodes),
        nx.star_graph(nodes - 1),
        nx.ladder_graph(nodes // 2),
    ]
    sets = draw(st.lists(st.sets(st.integers(0, 2)), min_size=nodes, max_size=nodes))
    sizes = draw(st.none() | st.lists(st.integers(1, 9) | st.integers(1, 10**12), min_size=3, max_size=3))
    rules = {"sizes": sizes, "rounds": draw(st.integers(1, 3)), "contacts": draw(st.sampled_from(graphs))}
    return gtopt.Instance(sets, list(range(3)), **rules)


@st.composite
def broadcasts(draw, nodes):
    graph = nx.gnm_random_graph(nodes, draw(st.integers(1, 8)), seed=draw(st.integers(0, 99)))
    holders = draw(st.sets(st.integers(0, nodes - 1), min_size=1, max_size=2))
    return broadcast(
        graph, holders, rounds=draw(st.integers(1, 3)), sizes=[draw(st.sampled_from([1, 10**12]))]
    )


@st.composite
def short_deadlines(draw, nodes):
    """Draw instances whose deadline is too short for every node to complete."""
    others = st.lists(st.sets(st.integers(0, 3), max_size=2), min_size=nodes - 3, max_size=nodes - 3)
    sizes = draw(st.none() | st.lists(st.integers(1, 9) | st.integers(1, 10**12), min_size=4, max_size=4))
    return gtopt.Instance(
        [{0}, {1}, {2}, *draw(others)], list(range(4)), sizes=sizes, rounds=draw(st.integers(1, 2))
    )


def opened(instance, problem, bounds):
    tasks = plan_task_of(instance) if problem == PLANS else tasks_of(instance, bounds)
    for task in tasks:
        passes_for(task).complete(NO_STEPS, 1)
    return tasks


def worked(instance, problem, engines, effort, bounds=True, checkable=False):
    """The tasks after so many nominal seconds on one thread."""
    tasks = opened(instance, problem, bounds)
    options = Options(checkable=checkable)
    Portfolio([entry for task in tasks for entry in entries_for(task, options, engines)], effort).work()
    return tasks


def drawn(shape, seed=1, **rules):
    family, *parameters = shape.split()
    return with_rules(gtopt.generate(family, *map(int, parameters), seed=seed), **rules)


def on_graph(graph, segments, each, **rules):
    graph = nx.convert_node_labels_to_integers(graph, 1)
    return drawn(f"uniform {len(graph)} {segments} {each}", contacts=graph, **rules)


def broadcast(graph, holders=(0,), **rules):
    graph = nx.convert_node_labels_to_integers(graph, ordering="sorted")
    sets = [{1} if node in holders else set() for node in range(len(graph))]
    return gtopt.Instance(sets, contacts=graph, criterion="none", **rules)


def shuffle_exchange(bits):
    nodes = range(1 << bits)
    turns = [(node, (node << 1 | node >> bits - 1) % len(nodes)) for node in nodes[1:-1]]
    return nx.Graph([*turns, *((node, node ^ 1) for node in nodes)])


def on_trace(nodes, meetings, rounds, segments=12, each=3):
    """People meet mostly within groups of eight."""
    random, contacts = Random(1), []
    for _ in range(meetings):
        first = random.randrange(nodes // 8) * 8 + 1
        among = range(first, first + 8) if random.random() < 0.9 else range(1, nodes + 1)
        contacts.append((*random.sample(among, 2), random.randint(1, rounds)))
    return drawn(f"uniform {nodes} {segments} {each}", contacts=contacts)


def by_exhaustive_search(instance, problem):
    """The optimum's distance from what the tasks call their ceiling."""
    if problem == PLANS:
        return twins.least_cost(instance)
    within_reach = sum(task.component.ceiling - task.component.held for task in tasks_of(instance))
    return instance.held + within_reach - twins.exhaustive_with_rules(instance)[0]


@pytest.mark.parametrize(
    ("name", "problem"), [(engine.name, problem) for engine in ENGINES for problem in engine.solves]
)
def test_each_engine_alone_agrees_with_exhaustive_search(name, problem):
    engine, taken = BY_NAME[name], []
    if name in FOR_LARGE_INSTANCES:
        engine = engine._replace(suits=FOR_LARGE_INSTANCES[name])
    size = 4 if problem == PLANS else 6
    drawing = ruled(engine.rules, size, size) if engine.rules else instances(size, size)
    if name in ("shared-matchings", "symmetric", "gradient"):
        drawing = meshes(size)
    if name == "plan-cores":
        drawing = drawing.filter(lambda instance: instance.contacts is not None and instance.contacts.timed)
    if name == "trees":
        drawing = broadcasts(size)
    if name in ("groups", "layers"):
        drawing = short_deadlines(size)

    @cases(40)
    @given(drawing)
    def check(instance):
        # With no counting bound beside it, an engine has work to do even on a small instance.
        tasks = worked(instance, problem, [engine], 0.03, engine.counts, engine.only_certifies)
        taken.extend(engine.takes(task.component) for task in tasks)
        least = sum(task.component.ceiling - task.bound for task in tasks)
        most = sum(task.component.ceiling - task.value for task in tasks)
        assert least <= by_exhaustive_search(instance, problem) <= most
        for task in tasks:
            twin = task.copy_for(task.component)
            passes_for(twin).finish(task.steps)
            assert twin.value >= task.value

    check()
    assert sum(taken) >= 3


def long_tail():
    return next(
        each for each in gtopt.read_all(SHARED / "suites" / "tails.jsonl.gz") if "Decagon" in each.name
    )


NEEDED_FOR = {
    "smallest-first": (lambda: drawn("rasch 16 40 2", 4), 0.002),
    "commonest-first": (lambda: drawn("stream 1000 60 6"), 0.15),
    "by-sets": (lambda: drawn("rasch 200 1000 10"), 0.8),
    "openings": (long_tail, 0.8),
    "heights": (lambda: drawn("rasch 200 1000 10"), 0.8),
    "flow": (lambda: drawn("cohort 200 16 8"), 0.02),
    "dp": (lambda: drawn("rasch 13 30 4", 31), 0.008),
    "annealing": (lambda: on_trace(24, 120, 20), 0.02),
    "gradient": (lambda: on_graph(nx.grid_2d_graph(20, 20), 64, 2, rounds=6), 0.5),
    "trees": (lambda: broadcast(shuffle_exchange(9), rounds=17), 0.05),
    "cores": (lambda: on_trace(16, 40, 20), 0.5),
    "plan-cores": (lambda: on_trace(16, 30, 20), 0.8),
    "groups": (lambda: one_each(30, rounds=5), 0.02),
    "symmetric": (lambda: on_graph(nx.hypercube_graph(6), 2000, 1, rounds=6), 0.15),
    "shared-matchings": (lambda: on_graph(nx.barabasi_albert_graph(64, 2, seed=1), 50, 5, rounds=4), 0.8),
    "finishing-pairs": (lambda: on_graph(nx.complete_bipartite_graph(20, 100), 50, 5), 0.15),
    "layers": (lambda: drawn("cohort 200 16 8", rounds=3), 0.15),
    "node-states": (lambda: on_graph(nx.barabasi_albert_graph(100, 2, seed=1), 50, 5, rounds=2), 1),
    "untimed": (lambda: drawn("stream 300 60 4", rounds=12), 0.15),
    "cpsat": (lambda: on_trace(16, 60, 20), 0.8),
    "families": (lambda: drawn("cohort 200 16 8"), 0.02),
    "cover": (lambda: drawn("uniform 40 50 5", rounds=3), 0.02),
    "plan-search": (lambda: drawn("stream 60 40 4"), 0.02),
    "seeding": (lambda: drawn("stream 1000 60 6"), 0.15),
    "plan-exact": (lambda: drawn("nested 6 8"), 0.02),
}
"""An instance for each engine, and the nominal seconds after which the gap is wider without it."""


@pytest.mark.parametrize("name", BY_NAME)
def test_each_engine_makes_a_difference(name, monkeypatch):
    improvers, changed = set(), Task._changed

    def recorded(task, gain, drop):
        improvers.add(AT_WORK.engine if gain or drop else None)
        changed(task, gain, drop)

    monkeypatch.setattr(Task, "_changed", recorded)
    make, effort = NEEDED_FOR[name]
    if make is long_tail and not SHARED.is_dir():
        pytest.skip("the reference data is not here")
    instance, problem = make(), BY_NAME[name].solves[0]
    others = [engine for engine in ENGINES if engine.name != name]
    if name == "plan-cores":  # it does the work of `cpsat`, and is sometimes quicker
        others = [engine for engine in others if engine.name != "cpsat"]
    work = partial(worked, instance, problem, effort=effort, checkable=BY_NAME[name].only_certifies)
    with_it = work([engine for engine in ENGINES if engine in others or engine.name == name])
    assert name in improvers
    assert sum(task.gap for task in with_it) < sum(task.gap for task in work(others))


class MoreRules(Rules):
    """With a rule that no row names."""

    @property
    def names(self):
        return (*super().names, "batteries")


@pytest.mark.parametrize("rules", [{}, {"rounds": 2}, {"contacts": [(0, 1), (1, 2), (2, 3)], "rounds": 2}])
def test_a_made_up_rule_is_refused_by_every_engine_and_method(rules):
    instance = one_each(4, **rules)
    instance.__dict__["_rules"] = MoreRules(*instance._rules)
    parts = [task.component for task in (*tasks_of(instance), *plan_task_of(instance))]
    assert len(parts) == 2
    assert not [engine.name for engine in ENGINES for part in parts if engine._replace(suits=()).takes(part)]
    calls = [partial(gtopt.solve, method=method) for method in (*gtopt.METHODS, lambda instance, rng: [])]
    for call in (*calls, gtopt.plan, gtopt.CpSatModel):
        with pytest.raises(gtopt.InputError, match=r"does not support .*batteries"):
            call(instance)
