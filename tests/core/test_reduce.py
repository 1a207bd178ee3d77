import networkx as nx
from hypothesis import given

import gtopt
from gtopt.core import reduce
from gtopt.core.reduce import components
from tests import twins
from tests.support import as_sets, component_optimum, instances, optimum


@given(instances(nodes=12, segments=6, copies=(1, 2, 40)))
def test_components_are_those_of_the_link_graph_with_the_same_links(instance):
    graph = instance.link_graph()
    parts = components(instance.masks)
    assert {frozenset(part.nodes.tolist()) for part in parts} == {
        frozenset(nodes) for nodes in nx.connected_components(graph) if len(nodes) > 1
    }
    for part in parts:
        sets, nodes = as_sets(part.sets), part.nodes.tolist()
        assert {(nodes[i], nodes[j]) for i, j in twins.links(sets)} == {
            tuple(sorted(e)) for e in graph.edges(nodes)
        }
        holders = [tuple(c in held for held in sets) for c in range(len(part.weights))]
        assert len(set(holders)) == len(holders)
        assert all(any(column) and not all(column) for column in holders)


@given(instances(nodes=7, copies=(1, 3, 40)))
def test_the_components_optima_add_up(instance):
    gains = [component_optimum(part) - part.held for part in components(instance.masks)]
    assert instance.held + sum(gains) == optimum(instance)


def test_classes_are_the_same_when_found_in_chunks(monkeypatch):
    instance = gtopt.generate("stream", 600, 90, 9)
    doubled = gtopt.Instance([held | {-s for s in held} for held in instance.sets.values()])
    whole = components(doubled.masks)
    monkeypatch.setattr(reduce, "_CHUNK_CELLS", 1)
    for before, after in zip(whole, components(doubled.masks), strict=True):
        assert (before.sets == after.sets).all()
        assert (before.weights == after.weights).all()
