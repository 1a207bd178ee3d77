"""How well the limits on time and memory are kept, and how files of many results scale."""

import subprocess
import tempfile
from pathlib import Path
from random import Random
from statistics import median

from common import GTOPT, fresh, measured, peak_mb, table, timed, warm_up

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


def long_path() -> gtopt.Instance:
    nodes = 30_000
    sets = gtopt.generate("uniform", nodes, 3000, 5, seed=1).sets
    return gtopt.Instance(sets, contacts=[(node, node + 1) for node in range(1, nodes)])


def intervals(nodes: int, span: int, longest: int) -> gtopt.Instance:
    random, contacts = Random(1), []
    for _ in range(100_000):
        first = random.randint(1, span)
        contacts.append((*random.sample(range(1, nodes + 1), 2), first, first + random.randrange(longest)))
    return gtopt.Instance(gtopt.generate("uniform", nodes, 50, 5, seed=1).sets, contacts=contacts)


LARGE = {
    "a path of 30,000 nodes with 3,000 segments": (long_path, 1),
    "100,000 long intervals among 1,000 nodes": (lambda: intervals(1000, 100_000, 50_000), 1),
    "100,000 intervals in milliseconds among 5,000 nodes": (lambda: intervals(5000, 86_400_000, 600_000), 10),
}


def large(name: str) -> list[str]:
    warm_up("auto")
    make, limit = LARGE[name]
    instance = make()
    before = peak_mb()
    seconds = timed(gtopt.solve, instance, time_limit=limit, threads=2, memory_mb=512)
    return [name, f"{limit} s", f"{seconds:.2f} s", f"{peak_mb() - before:.0f} MB"]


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
    title = "Past a limit of 0.2 s on uniform (100000,100,5); median of 5"
    table(title, ["", "a whole solve", *METHODS], measured("seconds", overruns))
    header = ["instance", "limit", "time", "added"]
    table("Large contacts, with a limit of 512 MB", header, (fresh(large, name) for name in LARGE))
    cases = [(2, 1024), (64, 1024), (16, 600)]
    used = (row for case in cases for row in measured(str(case[0]), cpsat_memory, *case))
    table("`cpsat` on stream (20,22,8) for 10 s", ["threads", "`memory_mb`", "added"], used)
    table(
        "Files of many instances",
        ["instances", "`solve`", "`verify`", "`--warm-start`"],
        map(many_results, (1000, 10_000)),
    )
