"""Redoes the paper's comparison and its Table I. The report goes to build/paper."""

import time
from statistics import fmean, stdev

from common import ROOT, table

import gtopt
from gtopt import bench
from gtopt.methods.table import PAPER_METHODS

SHAPES = [
    ("uniform", 15, 20, 5),
    ("uniform", 40, 50, 5),
    ("uniform", 60, 100, 5),
    ("uniform", 80, 200, 15),
    ("nested", 20, 30),
    ("stream", 60, 40, 4),
]
TABLE_ONE = {
    (60, 100, 3): "5027.0 ± 347.9",
    (60, 100, 5): "5715.7 ± 219.1",
    (60, 100, 7): "5919.4 ± 127.6",
    (80, 200, 15): "15959 ± 102",
    (100, 300, 15): "29819 ± 254",
}


def table_one(m: int, n: int, k: int) -> tuple[str, ...]:
    instances = (gtopt.generate("uniform", m, n, k, seed=seed) for seed in range(300))
    values = [
        gtopt.solve(instance, "randomized", seed=seed).objective for seed, instance in enumerate(instances)
    ]
    bound = gtopt.theory.randomized_lower_bound(m, n, k)
    return (
        f"({m},{n},{k})",
        f"{bound:.1f}",
        TABLE_ONE[m, n, k],
        f"{fmean(values):.1f} ± {1.96 * stdev(values):.1f}",
    )


if __name__ == "__main__":
    folder = ROOT / "build" / "paper"
    start = time.perf_counter()
    outcome = bench.run(
        [gtopt.generate(*shape, seed=seed) for shape in SHAPES for seed in range(100)], folder
    )
    scores = bench.report(folder).scores
    proven = {(score.group, score.method): score for score in scores if score.proven}
    groups = dict.fromkeys(group for group, _ in proven)
    rows = [
        [group, proven[group, "polygon"].instances]
        + [f"{proven[group, m].success:.0%}, {proven[group, m].shortfall[0]:.2%}" for m in PAPER_METHODS]
        for group in groups
    ]
    table("Success rate and mean shortfall", ["100 instances of", "proven", *PAPER_METHODS], rows)
    print(
        f"\n{outcome.rows - outcome.reused:,} runs and the report took {time.perf_counter() - start:.0f} s."
    )
    header = ["(m,n,k)", "Theorem 1", "the paper", "gtopt, 300 runs"]
    table(
        "Table I",
        header,
        (table_one(*s) for s in TABLE_ONE),
    )
