"""`auto` on two threads: the suites, the shapes at the edge of its reach, and a million nodes."""

import sys
from itertools import chain
from statistics import fmean, median

from common import instances_of, measured, peak_mb, reference, solve_checked, table, warm_up

import gtopt

LIMIT = 10
SEEDS = {"small": 3, "paper": 5, "structured": 3, "frontier": 1, "islands": 1, "tails": 3}
HARD = (
    "stream-100x200x20 stream-300x100x10 stream-1000x200x8 stream-5000x60x6 rasch-300x40x8 rasch-2000x100x5 "
    "cohort-500x60x40 cohort-2000x60x40"
)
EDGE = (
    "stream-500x2000x50 stream-200x1000x40 stream-1000x500x20 stream-100000x100x10 rasch-5000x300x6 "
    "rasch-200x1000x10 cohort-500x60x40 cohort-5000x100x60"
)


def drawn(shapes: str, count: int) -> list[str]:
    return [f"{shape}-{seed}" for shape in shapes.split() for seed in range(1, count + 1)]


def solved(source: str | list[str], seeds: int) -> list[str]:
    warm_up("auto", "dp", "flow")
    gaps, times = [], []
    for instance in instances_of(source):
        for seed in range(seeds):
            result = solve_checked(instance, time_limit=LIMIT, seed=seed, threads=2)
            gaps.append(result.gap / max(1, result.bound))
            times.append(result.seconds)
            if result.gap or result.seconds > 1:
                print(f"{instance.name}: {gaps[-1]:.3%} after {times[-1]:.1f} s", file=sys.stderr)
    cells = [f"{gaps.count(0)} of {len(gaps)}", f"{fmean(gaps):.3%}", f"{1e3 * median(times):,.1f} ms"]
    return [*cells, f"{max(times):.2f} s", f"{sum(times):.2f} s"]


def uniform(nodes: int, segments: int) -> list[str]:
    warm_up("auto")
    instance, times = gtopt.generate("uniform", nodes, segments, 5), []
    for seed in range(3):
        result = gtopt.solve(instance, seed=seed, threads=2)
        assert result.status == "optimal"
        times.append(result.seconds)
        del result
    return [f"{median(times):.2f} s", f"{peak_mb():.0f} MB"]


if __name__ == "__main__":
    header = ["instances", "proven", "mean gap", "median", "slowest", "total"]
    files = [(name, path) for name in SEEDS if (path := reference(f"{name}.jsonl"))]
    rows = (measured(f"`{name}`", solved, str(path), SEEDS[name]) for name, path in files)
    table("The suites", header, chain.from_iterable(rows))
    table("Hard shapes", header, measured("hard", solved, drawn(HARD, 3), 1))
    table("At the edge", header, measured("edge", solved, drawn(EDGE, 2), 1))
    shapes = [(10_000, 100), (100_000, 100), (10**6, 100), (10**6, 1000)]
    rows = (measured(f"({nodes},{segments},5)", uniform, nodes, segments) for nodes, segments in shapes)
    table("Uniform; median of 3", ["shape", "proven in", "peak memory"], chain.from_iterable(rows))
