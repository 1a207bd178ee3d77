"""The main job: the paper's sizes, 100,000 nodes, the search kernel against its twin, and start-up."""

import subprocess
from statistics import median

from common import GTOPT, ROOT, fresh, from_tests, peak_mb, solve_checked, suite, table, timed, warm_up

import gtopt
from gtopt.core.budget import Budget
from gtopt.core.reduce import components
from gtopt.core.task import Task
from gtopt.methods.smallest_first.descent import UNIT
from gtopt.methods.smallest_first.engine import Searcher


def uniform(m: int) -> tuple[bool, float, float]:
    warm_up("auto")
    instance = gtopt.generate("uniform", m, 100, 5)
    runs = [(r.gap, r.seconds) for r in (gtopt.solve(instance, seed=seed) for seed in range(5))]
    return not any(gap for gap, _ in runs), median(seconds for _, seconds in runs), peak_mb()


def kernel_ratio(*shape: int) -> tuple[str, ...]:
    instance = gtopt.generate("uniform", *shape)
    (component,) = components(instance.masks)
    searcher = Searcher(Task(component, Budget(60), lambda gain, drop: None), 0)
    fast = median(timed(searcher.finish, settings=(10**6, UNIT, 0, 0)) for _ in range(50))
    plain = median(
        timed(from_tests("twins").smallest_first, from_tests("twins").sets_of(instance), 1) for _ in range(5)
    )
    return str(shape), f"{1e3 * fast:.3f} ms", f"{1e3 * plain:.1f} ms", f"{plain / fast:.0f}×"


def command(*arguments: object) -> str:
    line = [*GTOPT, *map(str, arguments)]
    options = {"check": True, "capture_output": True}
    return f"{median(timed(subprocess.run, line, **options) for _ in range(9)):.2f} s"


if __name__ == "__main__":
    instances = suite("paper")
    warm_up("auto")
    results = [solve_checked(instance) for instance in instances]
    times = [1e3 * result.seconds for result in results]
    row = (
        f"{sum(not r.gap for r in results)} of {len(results)}",
        f"{median(times):.1f} ms",
        f"{max(times):.1f} ms",
    )
    table("`auto` on `paper`", ["proven", "median", "slowest"], [row])

    small, large = fresh(uniform, 10_000), fresh(uniform, 100_000)
    rows = [
        (m, proven, f"{s:.3f} s", f"{mb:.0f} MB")
        for m, (proven, s, mb) in (("10,000", small), ("100,000", large))
    ]
    rows.append(("ratio", "", f"{large[1] / small[1]:.1f}×", f"{large[2] / small[2]:.1f}×"))
    table(
        "Uniform (m,100,5), verification included; median of 5", ["m", "proven", "time", "peak memory"], rows
    )

    shapes = [(40, 50, 5), (100, 300, 15), (500, 100, 5)]
    table(
        "One pass that compares all partners",
        ["shape", "kernel", "plain twin", "ratio"],
        (kernel_ratio(*s) for s in shapes),
    )

    four = ROOT / "instances" / "four.json"
    table(
        "The whole command",
        ["`--help`", "`solve`, small file"],
        [(command("--help"), command("solve", four))],
    )
