"""Whole commands with an empty cache of kernels, and with a full one."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from common import arguments, named, table, timed
from release import RELEASE, released_python

import gtopt

TRIALS = 5


def seconds(python: str, command: str, folder: str) -> float:
    line, environment = [python, "-m", "gtopt", *command.split()], os.environ | {"NUMBA_CACHE_DIR": folder}
    return timed(subprocess.run, line, cwd=folder, env=environment, check=True, capture_output=True)


def first_and_second(python: str, name: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as empty:
        gtopt.write(named(name), Path(empty, "one.json"))
        first = seconds(python, "solve one.json", empty)
        return first, min(seconds(python, "solve one.json", empty) for _ in range(3))


def rows(name: str) -> Iterator[list[str]]:
    """The two take turns, as the machine's speed drifts."""
    pythons = {name: sys.executable} | (
        {f"... in {RELEASE}": released_python()} if arguments().release else {}
    )
    trials = [[first_and_second(python, name) for python in pythons.values()] for _ in range(TRIALS)]
    for label, runs in zip(pythons, zip(*trials)):
        yield [label, *(f"{median(times):.2f} s" for times in zip(*runs))]


def everything() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as empty:
        yield [
            f"{seconds(sys.executable, command, empty):.2f} s" for command in ("compile", "compile", "--help")
        ]


if __name__ == "__main__":
    found = (row for name in ("uniform-100x300x15-1", "stream-300x100x10-1") for row in rows(name))
    table(f"`gtopt solve`; median of {TRIALS}", ["instance", "the first time", "later"], found)
    table("Other commands", ["`gtopt compile`", "again", "`gtopt --help`"], everything())
