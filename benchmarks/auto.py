"""`auto` on two threads beside the last release: suites, many seeds, a million nodes, a first solve."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean, median

from common import arguments, peak_mb, reference, solve_checked, suite, table, timed, warm_up
from release import RELEASE, both, released_python

import gtopt

LIMIT = 10
MANY = [("cohort", 200, 16, 8), ("cohort", 2000, 30, 16), ("nested", 200, 100)]
BEYOND = [
    ("cohort", 2000, 40, 24),
    ("cohort", 2000, 60, 40),
    ("stream", 1000, 200, 8),
    ("rasch", 2000, 100, 5),
]
Run = tuple[str, int, int, float]  # the name, the gap, the bound and the seconds


def solved(path: str, seeds: int) -> list[Run]:
    warm_up("auto", "dp", "flow")
    results = (
        solve_checked(instance, time_limit=LIMIT, seed=seed, threads=2)
        for instance in gtopt.read_all(path)
        for seed in range(seeds)
    )
    return [(r.instance.name, r.gap, r.bound, r.seconds) for r in results]


def _cells(runs: list[Run]) -> list[str]:
    times = [run[3] for run in runs]
    proven, gap = sum(not run[1] for run in runs), fmean(run[1] / max(1, run[2]) for run in runs)
    return [
        f"{proven} of {len(runs)}",
        f"{gap:.3%}",
        str(sum(t > 1 for t in times)),
        f"{max(times):.2f} s",
        f"{sum(times):.2f} s",
    ]


def side_by_side(title: str, path: Path | str, seeds: int = 1) -> list[str]:
    before, now = both(solved, str(path), seeds)
    print(
        title,
        "open or slow:",
        [(n, gap, round(s, 1)) for n, gap, _, s in now if gap or s > 1],
        file=sys.stderr,
    )
    ratio = sum(run[3] for run in before) / sum(run[3] for run in now)
    return [title, *(f"{a} → {b}" for a, b in zip(_cells(before), _cells(now))), f"{ratio:.1f}×"]


def on_seeds(shape: tuple[object, ...], count: int, folder: str) -> list[str]:
    path = Path(folder, "seeds.jsonl")
    gtopt.write([gtopt.generate(*shape, seed=seed) for seed in range(count)], path)
    return side_by_side(f"{shape[0]} {shape[1:]}", path)


def million(segments: int) -> tuple[float, float]:
    warm_up("auto")
    instance = gtopt.generate("uniform", 10**6, segments, 5)
    result = gtopt.solve(instance, threads=2)
    assert result.status == "optimal"
    return result.seconds, peak_mb()


def large(segments: int) -> list[str]:
    runs = [both(million, segments) for _ in range(3)]
    (old, old_mb), (new, new_mb) = (map(median, zip(*side)) for side in zip(*runs))
    return [
        f"(1000000,{segments},5)",
        f"{old:.1f} s → {new:.1f} s",
        f"{old / new:.1f}×",
        f"{old_mb:.0f} → {new_mb:.0f} MB",
    ]


def first_solve(python: str, instance: gtopt.Instance) -> float:
    with tempfile.TemporaryDirectory() as empty:
        gtopt.write(instance, Path(empty, "one.json"))
        line = [python, "-m", "gtopt", "solve", "one.json"]
        environment = os.environ | {"NUMBA_CACHE_DIR": empty}
        return timed(subprocess.run, line, cwd=empty, env=environment, check=True, capture_output=True)


def first_solves(instances: list[gtopt.Instance]) -> list[str]:
    old = [first_solve(released_python(), instance) for instance in instances[::20]]
    new = [first_solve(sys.executable, instance) for instance in instances]
    return [
        f"{median(old):.1f} s → {median(new):.2f} s",
        f"{max(new):.2f} s",
        f"{sum(t > 1.5 for t in new)} of {len(new)}",
    ]


if __name__ == "__main__":
    header = ["instances", "proven", "mean gap", "over 1 s", "slowest", "total time", "faster by"]
    suites = {"small": 3, "paper": 5, "structured": 3, "frontier": 1, "islands": 3, "hard": 1}
    files = [
        (f"`{name}`", path, seeds) for name, seeds in suites.items() if (path := reference(f"{name}.jsonl"))
    ]
    files += [(path.name, path, 3) for path in arguments().also]
    table(f"{RELEASE} → now, {LIMIT} s each", header, (side_by_side(*each) for each in files))
    with tempfile.TemporaryDirectory() as scratch:
        table("100 seeds", header, (on_seeds(shape, 100, scratch) for shape in MANY))
        table("3 seeds", header, (on_seeds(shape, 3, scratch) for shape in BEYOND))
    table("Uniform; median of 3", ["shape", "time", "faster by", "peak memory"], map(large, (100, 1000)))
    header = ["median", "slowest now", "over 1.5 s now"]
    table("The first command after installing, on `paper`", header, [first_solves(suite("paper"))])
