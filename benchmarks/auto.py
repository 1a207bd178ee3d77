"""`auto` on two threads: the structured suites, its cost where search is enough, and what stays open."""

from statistics import median

from common import peak_mb, solve_checked, suite, table, warm_up

import gtopt

BEYOND = [
    ("cohort", 2000, 40, 24),
    ("cohort", 2000, 60, 40),
    ("sparse", 2000, 24, 2),
    ("stream", 1000, 200, 8),
]
MANY = [("cohort", 200, 16, 8), ("cohort", 2000, 30, 16), ("nested", 100, 30), ("nested", 200, 100)]


def on_suite(name: str, limit: float) -> tuple[object, ...]:
    instances = suite(name)
    results = [solve_checked(instance, time_limit=limit, threads=2) for instance in instances]
    recorded = [(instance.bound or 0) - (instance.best or 0) for instance in instances]
    times = [result.seconds for result in results]
    proven = f"{sum(not result.gap for result in results)} of {len(results)} (recorded: {recorded.count(0)})"
    gaps = f"{sum(result.gap for result in results)} (recorded: {sum(recorded)})"
    return f"`{name}`", f"{limit:g} s", proven, gaps, f"{median(times):.3f} s", f"{max(times):.1f} s"


def proof_seconds(instance: gtopt.Instance, method: str, seed: int) -> float:
    result = solve_checked(instance, method, threads=2, seed=seed)
    assert result.status == "optimal"
    return result.seconds


def seconds(instances: list[gtopt.Instance], *methods: str) -> list[float]:
    """For each method, the sum of the medians of 9 seeds. They take turns, so noise hits them alike."""
    totals = [0.0] * len(methods)
    for instance in instances:
        runs = [[proof_seconds(instance, method, seed) for method in methods] for seed in range(9)]
        totals = [total + median(column) for total, column in zip(totals, zip(*runs))]
    return totals


def against_search(name: str, instances: list[gtopt.Instance]) -> tuple[str, ...]:
    auto, search = seconds(instances, "auto", "smallest-first")
    return name, f"{auto:.3f} s", f"{search:.3f} s", f"{auto / search:.2f}×"


def many(family: str, *parameters: int) -> tuple[object, ...]:
    instances = (gtopt.generate(family, *parameters, seed=seed) for seed in range(100))
    gaps = [gap for instance in instances if (gap := gtopt.solve(instance, time_limit=10, threads=2).gap)]
    return f"{family} {parameters}", len(gaps), ", ".join(map(str, gaps))


def beyond(family: str, *parameters: int) -> tuple[object, ...]:
    instances = [gtopt.generate(family, *parameters, seed=seed) for seed in range(3)]
    results = [gtopt.solve(instance, time_limit=20, threads=2) for instance in instances]
    counting = [gtopt.solve(instance, "smallest-first", 0).bound for instance in instances]
    gaps = ", ".join(f"{r.gap:,} ({r.gap / r.bound:.2%})" if r.gap else "0" for r in results)
    loose = ", ".join(f"{bound - result.objective:,}" for bound, result in zip(counting, results))
    return f"{family} {parameters}", gaps, loose, f"{max(0, *(r.seconds - 20 for r in results)):.2f} s"


if __name__ == "__main__":
    easy = suite("paper")
    warm_up("auto", "dp", "flow")
    header = ["suite", "limit", "proven", "sum of gaps", "median", "slowest"]
    table("`auto` on two threads", header, (on_suite(*run) for run in (("structured", 10), ("frontier", 60))))

    small, large = (
        seconds([gtopt.generate("cohort", m, 20, 10, seed=s) for s in range(3)], "auto")[0]
        for m in (1000, 100_000)
    )
    row = f"{small / 3:.3f} s", f"{large / 3:.3f} s", f"{large / small:.0f}×"
    table("Cohort (m,20,10), all proven; mean of 3", ["m = 1,000", "m = 100,000", "ratio"], [row])

    cases = [
        ("all of `paper`", easy),
        ("uniform (100000,100,5)", [gtopt.generate("uniform", 100_000, 100, 5)]),
    ]
    header = ["instances", "`auto`", "`smallest-first`", "ratio"]
    table("Where search and counting are enough", header, (against_search(*case) for case in cases))

    header = ["shape", "gaps", "gaps to the counting bound", "most over the limit"]
    table("Beyond the suites: 3 seeds, 20 s each", header, (beyond(*shape) for shape in BEYOND))
    table("100 seeds, 10 s each", ["shape", "open", "gaps"], (many(*shape) for shape in MANY))
    print(f"\nPeak memory of all the above: {peak_mb():.0f} MB")
