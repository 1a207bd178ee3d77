"""The heuristics against their plain transcriptions, and at the paper's largest size."""

import random
from statistics import median

from common import fresh, from_tests, peak_mb, table, timed, warm_up

import gtopt
from gtopt.core.budget import Budget
from gtopt.core.reduce import components
from gtopt.core.task import Task
from gtopt.methods.table import HEURISTICS
from gtopt.passes.plain import PlainPasses
from gtopt.passes.plain.descent import UNIT, Style


def against_twin(method: str) -> tuple[str, ...]:
    """The fast side is the whole of `solve`: the bound and the verifier are in its time."""
    warm_up(method)
    instance = gtopt.generate("uniform", 40, 50, 5)
    fast = median(timed(gtopt.solve, instance, method, seed=seed) for seed in range(50))
    sets = from_tests("twins").sets_of(instance)
    seeds = range(1 if method == "greedy-links" else 9)
    plain = median(timed(from_tests("twins").greedy, method, sets, random.Random(seed)) for seed in seeds)
    return method, f"{1e3 * fast:.2f} ms", f"{plain:.3f} s", f"{plain / fast:,.0f}×"


def one_pass() -> tuple[str, ...]:
    """Of smallest-first, comparing all partners."""
    instance, twins = gtopt.generate("uniform", 40, 50, 5), from_tests("twins")
    passes = PlainPasses(Task(*components(instance.masks), Budget(60)), 0)
    fast = median(timed(passes.finish, style=Style(width=10**6, thrift=UNIT)) for _ in range(50))
    plain = median(timed(twins.smallest_first, twins.sets_of(instance), 1) for _ in range(5))
    return "a pass of smallest-first", f"{1e3 * fast:.2f} ms", f"{plain:.3f} s", f"{plain / fast:,.0f}×"


def largest(method: str) -> tuple[str, ...]:
    warm_up(method)
    times = [gtopt.solve(gtopt.generate("uniform", 100, 300, 15, seed=s), method).seconds for s in range(5)]
    return method, f"{1e3 * max(times):.0f} ms", f"{peak_mb():.0f} MB"


if __name__ == "__main__":
    table(
        "At (40,50,5)",
        ["method", "gtopt", "transcription", "ratio"],
        [*map(against_twin, from_tests("twins").SCORES), one_pass()],
    )
    table(
        "At (100,300,15); slowest of 5",
        ["method", "time", "peak memory"],
        (fresh(largest, m) for m in HEURISTICS),
    )
