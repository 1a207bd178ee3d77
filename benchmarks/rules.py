"""Sizes, deadlines and contacts on two threads, beside CP-SAT used directly, flooding and exchanging at once.

The instances are drawn here. With --suites, the folder's sized, deadline and contacts files take their place.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from random import Random
from statistics import fmean
from typing import Any

import networkx as nx
from common import fresh, named, peak_mb, solve_checked, suite, table, warm_up
from ortools.sat.python import cp_model

import gtopt
from gtopt.core.timing import contacts_of, timing_of
from gtopt.methods.cpsat.calendar import calendar, clauses_of
from gtopt.methods.cpsat.model import TimeIndexed, complete_horizon

Draw = Callable[[], Iterator[gtopt.Instance]]
SEED = 7
TINY = 100  # the cases at the start of a reference file
MOST_CLAUSES = 5_000_000  # more are not built within the limit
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


def ruled(shape: str, suffix: str, **rules: Any) -> gtopt.Instance:
    plain = named(f"{shape}-{SEED}")
    return gtopt.Instance(plain.sets, plain.segments, f"{shape}-{suffix}", **rules)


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


LIMITS = {sized: 5, deadline: 10, contacts: 10}


def direct(instance: gtopt.Instance, limit: float) -> tuple[int | None, bool]:
    """The sparse time-indexed model with no reduction, bound or start: its objective, and whether proven."""
    end, segments = time.monotonic() + limit, len(instance.segments)
    timing = timing_of(len(instance.nodes), instance.rounds, contacts_of(instance._rules))
    offers = calendar(timing, complete_horizon(instance.masks), MOST_CLAUSES // segments)
    if offers is None or clauses_of(offers, segments) > MOST_CLAUSES:
        return None, False
    weights = instance.sizes or [1] * segments
    built = TimeIndexed(instance.masks, weights, list(offers.values()), lambda: time.monotonic() > end)
    if time.monotonic() > end:
        return None, False
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, end - time.monotonic()
    status = solver.solve(built.model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.value(built.objective) if found else None, status == cp_model.OPTIMAL


@cache
def solved(draw: Draw) -> list[gtopt.Result]:
    instances = suite(draw.__name__)[TINY:] or draw()
    return [solve_checked(each, time_limit=LIMITS[draw], threads=2, certify=True) for each in instances]


def by_auto(draw: Draw) -> list[str]:
    results = solved(draw)
    proven = [result for result in results if not result.gap]
    certified = sum(gtopt.check(result.certificate).bound == result.bound for result in proven)
    for result in results:
        if result.gap:
            below = ", below `best`" * (result.objective < (result.instance.best or 0))
            print(f"{result.instance.name}: {result.gap / result.bound:.2%}{below}", file=sys.stderr)
    gap = fmean(result.gap / result.bound for result in results)
    return [
        draw.__name__,
        f"{LIMITS[draw]} s",
        f"{len(proven)} of {len(results)}",
        str(certified),
        f"{gap:.2%}",
    ]


def by_peers(draw: Draw) -> list[str]:
    results, limit = solved(draw), LIMITS[draw]
    peers = [direct(result.instance, limit) for result in results]
    for result, (value, proven) in zip(results, peers):
        assert (value or 0) <= result.bound and (not proven or value >= result.objective), (
            result.instance.name
        )
    at_once = fmean(
        1 - gtopt.solve(r.instance, "greedy-incremental").objective / r.objective for r in results
    )
    flooding = [result._flooding / result.objective - 1 for result in results if result._flooding]
    return [
        draw.__name__,
        str(sum(proven for _, proven in peers)),
        str(sum(value is None for value, _ in peers)),
        f"-{at_once:.1%}",
        f"+{fmean(flooding):.1%}" if flooding else "",
    ]


def fewest_rounds() -> Iterator[list[str]]:
    results = [solve_checked(each, time_limit=2, threads=2, fewest_rounds=True) for each in suite("paper")]
    proven = sum(not result.gap and result.rounds == result.rounds_bound for result in results)
    before = fmean(gtopt.solve(result.instance).rounds for result in results)
    rounds = f"{fmean(result.rounds for result in results):.1f}"
    yield [f"{proven} of {len(results)}", f"{max(r.seconds for r in results):.2f} s", rounds, f"{before:.1f}"]


def large(name: str) -> list[str]:
    warm_up("auto")
    gtopt.solve(next(contacts()), time_limit=0.5)
    gtopt.solve(ruled("uniform-3000x100x5", "warm", rounds=3), time_limit=0.5)
    reading, limit = "", 5
    if name.startswith("uniform"):
        instance = ruled("uniform-100000x100x5", "in6", rounds=6)
    else:
        with tempfile.TemporaryDirectory() as folder:
            holdings, trace = Path(folder, "holdings.json"), Path(folder, "trace.dat")
            gtopt.write(named(f"uniform-1000x50x5-{SEED}"), holdings)
            trace.write_text("".join(f"{20 * t} {a} {b}\n" for a, b, t in meetings(1000, 10**6)))
            start = time.perf_counter()
            instance = gtopt.read(holdings, contacts=trace)
            reading, limit = f"{time.perf_counter() - start:.1f} s", 10
    result = gtopt.solve(instance, time_limit=limit, threads=2)
    return [
        name,
        reading,
        f"{limit} s",
        f"{result.seconds:.1f} s",
        f"{result.gap / result.bound:.2%}",
        f"{peak_mb():.0f} MB",
    ]


if __name__ == "__main__":
    warm_up("auto", "flow", "dp")
    header = ["rule", "limit", "proven", "certified", "mean gap"]
    table("The rules", header, map(by_auto, LIMITS))
    header = ["rule", "CP-SAT alone proves", "and has no solution for", "at once", "flooding"]
    table("The peers", header, map(by_peers, LIMITS))
    header = ["optimal and proven fewest", "slowest", "mean rounds", "without the flag"]
    table("`paper` with `--fewest-rounds`, 2 s each", header, fewest_rounds())
    names = ["uniform (100000,100,5) in 6 rounds", "a trace of 1,000 nodes and a million rows"]
    header = ["instance", "reading", "limit", "time", "gap", "peak memory"]
    table("Large cases", header, (fresh(large, name) for name in names))
