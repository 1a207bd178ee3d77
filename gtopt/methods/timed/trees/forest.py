"""A spanning forest whose roots hold the one class, and the kernels that anneal it.

The *weight* of a node is the sum of growth ** t over its subtree, where t counts the rounds from when the
node is informed. The weight is least if the node informs its heaviest children first, so the forest alone
decides the schedule.
"""

from typing import NamedTuple

from gtopt.core.bits import below, sort_by, worst_accepted
from gtopt.core.timing import Arcs
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Flag, Floats, Ints, Record, helper, raised

ROOT, UNREACHED = -1, -2
"""The parent of a node that holds the class, and of one that no holder is connected to."""
_CLIMB_ODDS = 3  # the cut moves one more edge up from the new contact once in so many times


class Heat(Record):
    """The settings of one annealing stage, and its counters."""

    growth: float
    temperature: float
    work: int
    logged: int


class Forest(NamedTuple):
    """The arrays of a forest.

    Attributes:
        parent: The node that informs each node, or `ROOT` or `UNREACHED`.
        weight: The weight of each node.
        children: Room for the children of one node.
        logged: The nodes whose weights the current change has altered.
        old_weights: Their weights before that.
    """

    parent: Ints
    weight: Floats
    children: Ints
    logged: Ints
    old_weights: Floats


@helper
def _sorted_children(arcs: Arcs, forest: Forest, node: int) -> int:
    """List a node's children, the lightest first, and return their number."""
    count = 0
    for arc in range(arcs.starts[node], arcs.starts[node + 1]):
        forest.children[count] = arcs.giver[arc]
        count += forest.parent[arcs.giver[arc]] == node
    sort_by(forest.children, count, forest.weight)
    return count


@helper
def _weigh(arcs: Arcs, forest: Forest, heat: Heat, node: int) -> None:
    """Compute a node's weight from those of its children."""
    below_it = 0.0
    for k in range(_sorted_children(arcs, forest, node)):
        below_it = heat.growth * (below_it + forest.weight[forest.children[k]])
    forest.weight[node] = 1 + below_it
    heat.work += 8 + 3 * (arcs.starts[node + 1] - arcs.starts[node])


@kernel
def time_forest(arcs: Arcs, forest: Forest, heat: Heat, order: Ints, rounds: Ints) -> int:
    """Compute all weights and the round in which each node is informed. Return how many are reached.

    Unreached nodes first join by breadth-first search. `order` gets the reached nodes, parents first.
    """
    parent, count = forest.parent, 0
    for node in range(len(parent)):
        if parent[node] == ROOT:
            order[count], rounds[node] = node, 0
            count += 1
    done = 0
    while done < count:
        node = order[done]
        done += 1
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            other = arcs.giver[arc]
            if parent[other] == node or parent[other] == UNREACHED:
                order[count], parent[other] = other, node
                count += 1
    for k in range(count - 1, -1, -1):
        _weigh(arcs, forest, heat, order[k])
    for k in range(count):
        children = _sorted_children(arcs, forest, order[k])
        for place in range(children):
            rounds[forest.children[place]] = rounds[order[k]] + children - place
    return count


@helper
def _rehang(parent: Ints, node: int, top: int, new_parent: int) -> None:
    """Hang the subtree of `top` from `new_parent` by its member `node`, which becomes its top."""
    while True:
        above, parent[node] = parent[node], new_parent
        if node == top:
            return
        node, new_parent = above, node


@helper
def _reweigh(arcs: Arcs, forest: Forest, heat: Heat, node: int) -> float:
    """Update the weights from a node up to its root, and return by how much the root's has fallen."""
    while True:
        old = forest.old_weights[heat.logged] = forest.weight[node]
        forest.logged[heat.logged] = node
        heat.logged += 1
        _weigh(arcs, forest, heat, node)
        if forest.parent[node] == ROOT:
            return old - forest.weight[node]
        node = forest.parent[node]


@kernel
def anneal(arcs: Arcs, forest: Forest, heat: Heat, work: int, rng: Ints, flag: Flag) -> None:
    """Try random changes for some operations. Each adds an edge to the forest, and cuts another."""
    parent, until = forest.parent, heat.work + work
    while heat.work < until and not raised(flag):
        heat.work += 20
        arc = below(rng, len(arcs.giver))
        node, new_parent = int(arcs.giver[arcs.twin[arc]]), int(arcs.giver[arc])
        if parent[node] < 0 or parent[node] == new_parent:
            continue
        top = node
        while parent[parent[top]] != ROOT and below(rng, _CLIMB_ODDS) == 0:
            top = parent[top]
        ancestor = new_parent
        while ancestor != ROOT and ancestor != top:
            ancestor = parent[ancestor]
            heat.work += 2
        if ancestor == top:
            continue
        old_parent, heat.logged = parent[top], 0
        _rehang(parent, node, top, new_parent)
        gain = 0.0
        for side in range(2):
            gain += _reweigh(arcs, forest, heat, top if side else old_parent)
        if not gain > worst_accepted(rng, heat.temperature):  # which also refuses an overflow
            _rehang(parent, top, node, old_parent)
            for k in range(heat.logged - 1, -1, -1):
                forest.weight[forest.logged[k]] = forest.old_weights[k]
