"""The search over spanning trees, against a plain recursion and published broadcast times."""

from itertools import permutations

import networkx as nx
import numpy as np
import pytest

import gtopt
from gtopt.core.bits import ints, new_flag, random_state
from gtopt.core.task import Options
from gtopt.core.timing import arcs_of
from gtopt.methods.engines import named
from gtopt.methods.timed.trees.forest import ROOT, UNREACHED, Forest, Heat, anneal, time_forest
from tests.methods.test_engines import broadcast, shuffle_exchange
from tests.support import tasks_of


def least_weight(parent, node, growth):
    """Try every order in which a node can inform its children."""
    weights = [least_weight(parent, child, growth) for child in np.flatnonzero(parent == node)]
    return 1 + min(
        sum(growth**k * each for k, each in enumerate(order, 1)) for order in permutations(weights)
    )


@pytest.mark.parametrize("temperature", [0, 5, 1e9])
def test_annealing_keeps_a_spanning_forest_and_its_least_weights(temperature):
    graph = nx.disjoint_union(nx.grid_2d_graph(4, 5), nx.path_graph(3))
    (task,) = tasks_of(broadcast(graph, holders=(0, 7), rounds=9))
    arcs, nodes = arcs_of(task.component.timing), len(graph)
    parent = np.where(task.component.sets[:, 0], ROOT, UNREACHED)
    forest = Forest(parent, np.zeros(nodes), ints(nodes), ints(2 * nodes), np.zeros(2 * nodes))
    heat, (order, rounds) = Heat.new(growth=3, temperature=temperature), ints(2, nodes)
    assert time_forest(arcs, forest, heat, order, rounds) == 20
    first, first_weight = parent.copy(), forest.weight[[0, 7]].sum()

    anneal(arcs, forest, heat, 100_000, random_state(1), new_flag())
    assert (parent != first).any() and (parent[20:] == UNREACHED).all()
    assert all(graph.has_edge(node, parent[node]) for node in range(20) if node not in (0, 7))
    assert forest.weight[:20].tolist() == [least_weight(parent, node, 3) for node in range(20)]
    assert temperature or forest.weight[[0, 7]].sum() < first_weight
    assert time_forest(arcs, forest, heat, order, rounds) == 20
    assert (3.0 ** rounds[:20]).sum() == forest.weight[[0, 7]].sum()


def test_a_path_too_long_for_the_usual_growth_is_informed():
    (task,) = tasks_of(broadcast(nx.path_graph(1500), rounds=1400))
    assert next(named("trees")[0].load()(task, Options())) and task.value == 1401


def test_the_fewest_rounds_of_a_shuffle_exchange_graph_are_the_known_ones():
    result = gtopt.solve(broadcast(shuffle_exchange(9)), threads=1, fewest_rounds=True)
    assert (result.objective, result.rounds, result.rounds_bound) == (512, 17, 17)
