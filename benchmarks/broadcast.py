"""The fewest rounds for one holder to inform a graph, beside the published minimum broadcast times.

The times for grids and Harary graphs are from de Sousa et al., International Journal of Metaheuristics 7(4),
2020, Tables 1 and 2. The others are from Majithiya, MSc thesis, Concordia University, 2015, Tables 4, 5
and 7.
"""

import sys
from collections.abc import Iterator
from itertools import product
from typing import Any

import networkx as nx
from common import arguments, table, warm_up

import gtopt

LIMIT = 10
GRIDS = {
    (7, 10): {(1, 1): 15, (2, 3): 12, (4, 5): 9},
    (11, 20): {(1, 1): 29, (3, 5): 23, (6, 10): 16},
    (13, 30): {(1, 1): 41, (4, 8): 31, (7, 15): 22},
}
"""By rows and columns, and then by the holder's row and column, from 1."""
HARARY = {
    (3, 30): 9,
    (8, 30): 5,
    (10, 30): 5,
    (3, 50): 14,
    (2, 100): 50,
    (11, 50): 7,
    (20, 50): 8,
    (21, 50): 7,
}
"""By degree and nodes."""
CYCLES = {4: 9, 5: 11, 6: 13, 7: 16, 8: 18}
SHUFFLES = {5: 9, 7: 13, 9: 17, 10: 19}
BUTTERFLIES = {4: 7, 5: 9, 6: 10, 7: 12, 8: 14, 9: 16}
"""These three are by dimension."""

Case = tuple[str, Any, Any, int]
"""A name, a graph, its holder, and the best published time."""


def ringed(dimension: int, step: int) -> Any:
    """Return a ring for each corner of a hypercube. Place k is joined to the ring across dimension k.

    It is joined to the same place there in cube-connected cycles, and to the next in a wrapped butterfly.
    """
    graph = nx.Graph()
    for corner, k in product(range(1 << dimension), range(dimension)):
        graph.add_edge((corner, k), (corner, (k + 1) % dimension))
        graph.add_edge((corner, k), (corner ^ 1 << k, (k + step) % dimension))
    return graph


def shuffle_exchange(dimension: int) -> Any:
    """Return the graph that joins each binary word to its rotation, and to it with the last bit flipped."""
    words = range(1 << dimension)
    rotations = [(word, (word << 1 | word >> dimension - 1) % len(words)) for word in words[1:-1]]
    return nx.Graph([*rotations, *((word, word ^ 1) for word in words)])


def families() -> dict[str, list[Case]]:
    return {
        "grids": [
            (
                f"{rows}x{columns} from {row},{column}",
                nx.grid_2d_graph(rows, columns),
                (row - 1, column - 1),
                time,
            )
            for (rows, columns), times in GRIDS.items()
            for (row, column), time in times.items()
        ],
        "Harary graphs": [(str(key), nx.hkn_harary_graph(*key), 0, time) for key, time in HARARY.items()],
        "cube-connected cycles": [(str(d), ringed(d, 0), (0, 0), time) for d, time in CYCLES.items()],
        "shuffle-exchange": [(str(d), shuffle_exchange(d), 0, time) for d, time in SHUFFLES.items()],
        "wrapped butterflies": [(str(d), ringed(d, 1), (0, 0), time) for d, time in BUTTERFLIES.items()],
    }


def instance_of(name: str, graph: Any, holder: Any) -> gtopt.Instance:
    number = {node: k for k, node in enumerate(graph)}
    sets = [{1} if node == holder else set() for node in graph]
    return gtopt.Instance(sets, name=name, contacts=nx.relabel_nodes(graph, number), criterion="none")


def solved(name: str, graph: Any, holder: Any, published: int) -> gtopt.Result:
    instance = instance_of(name, graph, holder)
    result = gtopt.solve(instance, time_limit=LIMIT, threads=2, seed=arguments().seed, fewest_rounds=True)
    assert result.objective == len(graph)
    print(
        f"{name}: {result.rounds_bound} to {result.rounds}, published {published}, {result.seconds:.2f} s",
        file=sys.stderr,
    )
    return result


def rows() -> Iterator[list[object]]:
    for family, cases in families().items():
        results = [solved(*case) for case in cases]
        yield [
            family,
            f"{max(len(graph) for _, graph, _, _ in cases):,}",
            " ".join(str(published) for *_, published in cases),
            " ".join(str(result.rounds) for result in results),
        ]


if __name__ == "__main__":
    warm_up("auto", "cpsat", "flow")
    table(
        "Broadcast",
        ["graphs", "most nodes", "published rounds", "gtopt"],
        rows(),
    )
