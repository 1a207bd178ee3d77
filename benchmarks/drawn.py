"""The suites that are not in files. They are generated from a seed on which nothing was tuned."""

import subprocess
import tempfile
from collections.abc import Iterator
from functools import cache
from itertools import islice, product
from pathlib import Path
from random import Random
from typing import Any

import networkx as nx
from common import GTOPT, named, public_trace
from public import TRACES

import gtopt

SEED = 11
DAY = 4320  # rounds of 20 s
HARD = (
    "stream-100x200x20 stream-300x100x10 stream-1000x200x8 stream-5000x60x6 stream-200x1000x40 "
    "stream-1000x500x20 stream-500x2000x50 rasch-300x40x8 rasch-2000x100x5 rasch-200x1000x10 "
    "rasch-5000x300x6 cohort-500x60x40 cohort-2000x60x40"
)
STREAMS = "stream-2000x100x10 stream-200x1000x40 stream-10000x100x10 stream-100000x100x10"
SIZED = (
    "uniform-15x20x5 uniform-101x300x15 zipf-61x50x5 nested-50x30 nested-200x100 stream-60x40x4 "
    "stream-300x100x10 stream-2000x60x4 cohort-200x16x8 rasch-300x40x8"
)
DEADLINES = {
    "uniform-15x20x5": (2, 3),
    "uniform-40x50x5": (2, 3, 5),
    "uniform-100x300x15": (2, 4, 6),
    "zipf-60x50x5": (3, 5),
    "stream-60x40x4": (2, 4),
    "stream-300x60x4": (2, 8),
    "nested-50x30": (3,),
    "cohort-200x16x8": (3,),
    "rasch-100x40x3": (2, 6),
    "uniform-1000x100x5": (2, 5),
}
WINDOWS = (
    (100, "uniform-{}x20x4"),
    (250, "uniform-{}x20x4"),
    (500, "uniform-{}x20x4"),
    (200, "uniform-{}x50x5"),
    (250, "stream-{}x40x4"),
)
"""The number of contacts in each window of a trace, and the holdings of its nodes."""


def ruled(shape: str, suffix: str, **rules: Any) -> gtopt.Instance:
    plain = named(f"{shape}-{SEED}")
    return gtopt.Instance(plain.sets, plain.segments, f"{shape}-{suffix}", **rules)


def hard() -> Iterator[gtopt.Instance]:
    """Yield wide streams, steep data and many cohorts."""
    return (named(f"{shape}-{SEED}") for shape in HARD.split())


def streams() -> Iterator[gtopt.Instance]:
    """Yield long streams, for plans."""
    return (named(f"{shape}-{SEED}") for shape in STREAMS.split())


def sized() -> Iterator[gtopt.Instance]:
    random = Random(SEED)
    for shape in SIZED.split():
        segments = range(len(named(f"{shape}-{SEED}").segments))
        yield ruled(shape, "units", sizes=[random.randint(1, 100) for _ in segments])
        yield ruled(shape, "bytes", sizes=[round(10 ** random.uniform(3, 9)) for _ in segments])


def deadline() -> Iterator[gtopt.Instance]:
    for shape, limits in DEADLINES.items():
        yield from (ruled(shape, f"in{rounds}", rounds=rounds) for rounds in limits)


def meetings(nodes: int, rows: int) -> list[tuple[int, int, int]]:
    """A made trace of rows (a, b, round). Meetings last a few rounds, and most are within a group of ten."""
    random, found, rounds = Random(SEED), [], 10 * rows // nodes
    while len(found) < rows:
        a, start = random.randrange(nodes), random.randrange(rounds)
        b = (
            (a // 10 * 10 + random.randrange(10)) % nodes
            if random.random() < 0.8
            else random.randrange(nodes)
        )
        found += [(a + 1, b + 1, start + k + 1) for k in range(1 + int(random.expovariate(0.3))) if a != b]
    return sorted(found[:rows], key=lambda row: row[2])


def contacts() -> Iterator[gtopt.Instance]:
    for shape, rows, columns in (
        ("uniform-12x20x5", 3, 4),
        ("uniform-64x50x5", 8, 8),
        ("stream-64x40x4", 8, 8),
    ):
        nodes = rows * columns
        graphs = {
            "radio": nx.random_geometric_graph(nodes, (2 / nodes) ** 0.5, seed=SEED),
            "grid": nx.grid_2d_graph(rows, columns),
            "hubs": nx.barabasi_albert_graph(nodes, 2, seed=SEED),
        }
        for name, graph in graphs.items():
            yield ruled(shape, name, contacts=nx.convert_node_labels_to_integers(graph, 1))
        yield ruled(
            shape, "grid-in3", contacts=nx.convert_node_labels_to_integers(graphs["grid"], 1), rounds=3
        )
    for nodes, rows in ((12, 150), (30, 1000), (75, 2000), (75, 30_000)):
        yield ruled(f"uniform-{nodes}x50x5", f"trace{rows}", contacts=meetings(nodes, rows))


def _meshes(side: int, holdings: str, deadlines: tuple[int, ...]) -> Iterator[gtopt.Instance]:
    nodes = side * side
    graphs = {
        "grid": nx.grid_2d_graph(side, side),
        "hubs": nx.barabasi_albert_graph(nodes, 2, seed=SEED),
        "radio": nx.random_geometric_graph(nodes, (2 / nodes) ** 0.5, seed=SEED),
    }
    for (name, graph), rounds in product(graphs.items(), deadlines):
        numbered = nx.convert_node_labels_to_integers(graph, 1)
        yield ruled(f"uniform-{nodes}x{holdings}", f"{name}-in{rounds}", contacts=numbered, rounds=rounds)


def meshes() -> Iterator[gtopt.Instance]:
    """Yield grids, graphs with hubs and radio graphs, with deadlines."""
    yield from _meshes(5, "20x4", (3, 5))
    yield from _meshes(8, "50x5", (2, 4, 6))
    yield from _meshes(20, "200x5", (8,))


def large() -> Iterator[gtopt.Instance]:
    """Yield the same graphs with 900 and 2,500 nodes."""
    for side in (30, 50):
        yield from _meshes(side, "200x5", (8,))


def gossip() -> Iterator[gtopt.Instance]:
    """Yield instances with one segment for each node, and a deadline by which all can complete."""
    for nodes in (30, 62, 100, 126, 1000):
        sets = [{node} for node in range(nodes)]
        yield gtopt.Instance(sets, name=f"complete{nodes}", rounds=(nodes - 1).bit_length())
    graphs = [(f"cube{k}", nx.hypercube_graph(k), k) for k in (5, 6, 7, 8)]
    graphs += [(f"torus{k}", nx.grid_2d_graph(k, k, periodic=True), k) for k in (6, 8, 12)]
    for name, graph, rounds in graphs:
        sets, numbered = [{node} for node in range(len(graph))], nx.convert_node_labels_to_integers(graph)
        yield gtopt.Instance(sets, name=name, contacts=numbered, rounds=rounds)


@cache
def _rows(trace: str) -> list[Any]:
    return list(on_trace(public_trace(trace), "--slot", "20s").contacts)


def window(trace: str, rows: int, shape: str) -> gtopt.Instance:
    """Return so many successive contacts of a public trace, from a random start, with drawn holdings."""
    in_order = sorted(_rows(trace), key=lambda row: row[2])
    start = Random(f"{trace} {rows} {shape} {SEED}").randrange(len(in_order) - rows)
    return _with_holdings(in_order[start : start + rows], shape, f"{trace}{rows}")


def _with_holdings(chosen: list[Any], shape: str, name: str) -> gtopt.Instance:
    """Return an instance on some contacts, which are in the order of time."""
    before = chosen[0][2] - 1
    number = {node: k for k, node in enumerate(dict.fromkeys(end for row in chosen for end in row[:2]), 1)}
    kept = [(number[a], number[b], first - before, last - before) for a, b, first, last in chosen]
    return ruled(shape.format(len(number)), name, contacts=kept)


def days() -> Iterator[gtopt.Instance]:
    """Yield the second 24 hours of each public trace, under three kinds of holdings."""
    for trace in TRACES:
        chosen = sorted((row for row in _rows(trace) if DAY < row[2] <= 2 * DAY), key=lambda row: row[2])
        for shape in ("uniform-{}x50x5", "stream-{}x40x4", "nested-{}x30"):
            yield _with_holdings(chosen, shape, f"{trace}-day")


def windows() -> Iterator[gtopt.Instance]:
    """Yield five windows of each public trace."""
    for trace, (rows, shape) in product(TRACES, WINDOWS):
        yield window(trace, rows, shape)


def offload() -> Iterator[gtopt.Instance]:
    """Yield two windows of each public trace, for plans."""
    for trace, (rows, shape) in product(TRACES, WINDOWS[:2]):
        yield window(trace, rows, shape)


def certified() -> Iterator[gtopt.Instance]:
    """Yield small instances under every rule, whose optima are to be certified."""
    yield from (window(trace, *shape) for trace, shape in product(TRACES, (WINDOWS[0], WINDOWS[-1])))
    yield from _meshes(5, "20x4", (3,))
    yield from islice(contacts(), 4)
    yield from islice(deadline(), 3)


def plans_under_rules() -> Iterator[gtopt.Instance]:
    """Yield instances with sizes, with deadlines and on meshes, for plans."""
    yield from islice(sized(), 0, 10, 3)
    yield from islice(deadline(), 0, 18, 3)
    yield from _meshes(5, "20x4", (3,))
    yield from islice(_meshes(12, "50x5", (6,)), 2)


def loose() -> Iterator[gtopt.Instance]:
    """Yield cohorts with deadlines that leave nearly enough rounds for everything, for plans."""
    for nodes, rounds in ((60, 6), (200, 6), (200, 9), (1000, 10), (1000, 14)):
        yield ruled(f"cohort-{nodes}x16x8", f"in{rounds}", rounds=rounds)


def broadcast() -> Iterator[gtopt.Instance]:
    """Yield the graphs of broadcast.py."""
    from broadcast import families, instance_of

    return (instance_of(*case[:3]) for cases in families().values() for case in cases)


def on_trace(trace: Path, *flags: str, seed: int = SEED) -> gtopt.Instance:
    """Five of 50 segments for each of the nodes of a file of contacts."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "drawn.json")
        line = [*GTOPT, "generate", "uniform", "50", "5", f"--contacts={trace}", f"--seed={seed}", *flags]
        subprocess.run([*line, "-o", path], check=True, capture_output=True)
        return gtopt.read(path)
