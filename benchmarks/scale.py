"""From the smallest solves to a million nodes: the time and the peak memory, each in a fresh process."""

import tempfile
from itertools import chain
from pathlib import Path
from statistics import median

import drawn
from common import measured, named, peak_mb, table, warm_up

import gtopt


def cells(results: list[tuple[float, float]]) -> list[str]:
    seconds, gap = (median(column) for column in zip(*results))
    return [
        f"{1e3 * seconds:,.2f} ms" if seconds < 0.1 else f"{seconds:.2f} s",
        f"{gap:.2%}",
        f"{peak_mb():.0f} MB",
    ]


def solved(instance: gtopt.Instance, seed: int = 0) -> tuple[float, float]:
    result = gtopt.solve(instance, time_limit=10, seed=seed, threads=2)
    return result.seconds, result.gap / result.bound


def small() -> list[str]:
    warm_up("auto")
    return cells([solved(gtopt.generate("uniform", 40, 50, 5, seed=1000 + k)) for k in range(1000)])


def uniform(nodes: int, segments: int) -> list[str]:
    warm_up("auto")
    instance = gtopt.generate("uniform", nodes, segments, 5)
    return cells([solved(instance, seed) for seed in range(3)])


def under_rules(has_trace: bool) -> list[str]:
    warm_up("auto")
    gtopt.solve(next(drawn.contacts()), time_limit=0.5)
    if not has_trace:
        return cells([solved(drawn.ruled("uniform-100000x100x5", "in6", rounds=6))])
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "trace.dat")
        trace.write_text("".join(f"{20 * t} {a} {b}\n" for a, b, t in drawn.meetings(1000, 10**6)))
        return cells([solved(named(f"uniform-1000x50x5-{drawn.SEED}").replace(contacts=trace))])


if __name__ == "__main__":
    shapes = [(10_000, 100), (100_000, 100), (10**6, 100), (10**6, 1000)]
    rows = [
        measured("uniform (40,50,5)", small),
        *(
            measured(f"uniform ({nodes},{segments},5)", uniform, nodes, segments)
            for nodes, segments in shapes
        ),
        measured("uniform (100000,100,5) in 6 rounds", under_rules, False),
        measured("a trace of 1,000 nodes and a million rows", under_rules, True),
    ]
    table("From small to large", ["instance", "time", "gap", "peak memory"], chain.from_iterable(rows))
