"""Whole commands with an empty cache of kernels, and with a full one."""

import fcntl
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from common import ROOT, arguments, named, table, timed
from release import released_python

import gtopt

TRIALS = 3
PLAIN = "uniform-100x300x15-1 stream-300x100x10-1 cohort-1000x16x8-1 uniform-10000x100x5-1"
CASES = (("solve", "campus"), ("plan", "campus"), *(("solve", name) for name in PLAIN.split()))


def seconds(python: str, command: str, folder: str) -> float:
    line, environment = [python, "-m", "gtopt", *command.split()], os.environ | {"NUMBA_CACHE_DIR": folder}
    return timed(subprocess.run, line, cwd=folder, env=environment, check=True, capture_output=True)


def wait_for_compilers(folder: str) -> None:
    """Wait for the processes that a command has left compiling, each of which holds a lock."""
    for path in Path(folder).glob("*/*.lock"):
        with path.open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)


def instance_of(name: str) -> gtopt.Instance:
    if name == "campus":
        return gtopt.generate("uniform", 30, 4, contacts=ROOT / "instances" / "campus.csv", rounds="2h")
    return named(name)


def first_and_second(python: str, command: str, name: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as empty:
        gtopt.write(instance_of(name), Path(empty, "one.json"))
        times = []
        for _ in range(2):
            times.append(seconds(python, f"{command} one.json", empty))
            wait_for_compilers(empty)
        return times[0], times[1]


def rows(command: str, name: str) -> Iterator[list[str]]:
    """Yield the times of a command. The release takes turns with it, as the machine's speed drifts."""
    pythons = {f"`{command}` on {name}": sys.executable}
    if release := arguments().release:
        pythons[f"... in {release}"] = released_python(release)
    trials = [[first_and_second(python, command, name) for python in pythons.values()] for _ in range(TRIALS)]
    for label, runs in zip(pythons, zip(*trials)):
        yield [label, *(f"{median(times):.2f} s" for times in zip(*runs))]


def everything() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as empty:
        yield [
            f"{seconds(sys.executable, command, empty):.2f} s" for command in ("compile", "compile", "--help")
        ]


if __name__ == "__main__":
    for title, cases in (("a trace", CASES[:2]), ("plain instances", CASES[2:])):
        found = (row for case in cases for row in rows(*case))
        table(
            f"First runs on {title}; median of {TRIALS}", ["command", "the first time", "the second"], found
        )
    table("Other commands", ["`gtopt compile`", "again", "`gtopt --help`"], everything())
