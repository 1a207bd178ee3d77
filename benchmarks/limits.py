"""How well the limits on time and memory are kept, and how files of many results scale."""

import subprocess
import tempfile
from pathlib import Path
from statistics import median

from common import GTOPT, measured, peak_mb, table, timed, warm_up

import gtopt

METHODS = ("auto", "smallest-first", "flow", "dp", "cpsat", "randomized", "polygon")


def overruns() -> list[str]:
    """A whole `auto` solve, and then how long each method goes on past 0.2 s."""
    warm_up(*METHODS)
    instance = gtopt.generate("uniform", 100_000, 100, 5)

    def seconds(method: str, limit: float) -> float:
        return median(gtopt.solve(instance, method, limit, seed, 2).seconds for seed in range(5))

    times = [seconds("auto", 60), *(max(0.0, seconds(method, 0.2) - 0.2) for method in METHODS)]
    return [f"{each:.2f} s" for each in times]


def cpsat_memory(threads: int, allowed: int) -> list[str]:
    warm_up("cpsat")
    before, instance = peak_mb(), gtopt.generate("stream", 20, 22, 8, seed=1)
    gtopt.solve(instance, "cpsat", 10, threads=threads, memory_mb=allowed, bounds=False, warm_start="none")
    return [str(allowed), f"{peak_mb() - before:.0f} MB"]


def many_results(count: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        gtopt.write(
            [gtopt.generate("uniform", 6, 8, 3, seed=k) for k in range(count)], Path(folder, "all.jsonl")
        )
        lines = [
            "solve all.jsonl -o saved.jsonl",
            "verify all.jsonl saved.jsonl",
            "solve all.jsonl --warm-start saved.jsonl",
        ]
        options = {"cwd": folder, "check": True, "capture_output": True}
        return [
            f"{count:,}",
            *(f"{timed(subprocess.run, [*GTOPT, *line.split()], **options):.1f} s" for line in lines),
        ]


if __name__ == "__main__":
    title = "Past the time limit"
    table(title, ["", "a whole solve", *METHODS], measured("seconds", overruns))
    cases = [(2, 1024), (64, 1024), (16, 600)]
    used = (row for case in cases for row in measured(str(case[0]), cpsat_memory, *case))
    table("`cpsat` on stream (20,22,8) for 10 s", ["threads", "`memory_mb`", "added"], used)
    table(
        "Files of many instances",
        ["instances", "`solve`", "`verify`", "`--warm-start`"],
        map(many_results, (1000, 10_000)),
    )
