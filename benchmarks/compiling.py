"""Whole commands with an empty cache of kernels and with a full one, and what each shortcut saves."""

import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from statistics import median

from common import ROOT, arguments, named, table, timed
from release import call, released_python
from scale import small

import gtopt

TRIALS = 3
PLAIN = "uniform-100x300x15-1 stream-300x100x10-1 cohort-1000x16x8-1 uniform-10000x100x5-1"
CASES = (("solve", "campus"), ("plan", "campus"), *(("solve", name) for name in PLAIN.split()))
SHORTCUTS = {
    "small calls run as plain Python": ("solve", "uniform-100x300x15-1", "kernels.always_compile()"),
    "kernels are compiled before their turn": (
        "solve",
        "stream-300x100x10-1",
        "type(allowance.ALLOWANCE).expected = property(lambda self: (), lambda self, value: None)",
    ),
    "CP-SAT works while kernels are compiled": ("solve", "campus", "kernels.Kernel._can_postpone = False"),
    "plain calls are short while others wait": ("solve", "campus", "kernels._SHARED_SECONDS = 9"),
    "a stopped solve ends in plain Python": (
        "solve",
        "stream-2000x100x10-1 --time-limit 0",
        "kernels._HURRIED_BYTES = -1",
    ),
    "`plan-cores` needs no kernel": (
        "plan",
        "campus",
        "engines.ENGINES = tuple(each for each in engines.ENGINES if each.name != 'plan-cores')",
    ),
}
"""For each, a command and an instance that it is meant for, and the code that turns it off."""


def seconds(python: str, command: str, folder: str, patch: str = "") -> float:
    """Time a command, and then end the compilers that it leaves running."""
    imports = (
        "from gtopt import cli\nfrom gtopt.jit import allowance, kernels\nfrom gtopt.methods import engines"
    )
    script = f"{imports}\n{patch}\ncli.main()"
    line = [python, *(["-c", script] if patch else ["-m", "gtopt"]), *command.split()]
    with tempfile.TemporaryFile("w+") as printed:
        options = {"cwd": folder, "env": os.environ | {"NUMBA_CACHE_DIR": folder}, "check": True}
        taken = timed(subprocess.run, line, stdout=printed, stderr=printed, **options)
        printed.seek(0)
        left = re.search(r"process ids: ([\d, ]+)", printed.read())
    for compiler in left[1].split(",") if left else ():
        with suppress(ProcessLookupError):
            os.kill(int(compiler), signal.SIGKILL)
    return taken


def instance_of(name: str) -> gtopt.Instance:
    if name == "campus":
        return gtopt.generate("uniform", 30, 4, contacts=ROOT / "instances" / "campus.csv", rounds="2h")
    return named(name)


def first_run(python: str, command: str, name: str, patch: str = "") -> float:
    name, _, flags = name.partition(" ")
    with tempfile.TemporaryDirectory() as empty:
        gtopt.write(instance_of(name), Path(empty, "one.json"))
        return seconds(python, f"{command} one.json {flags}", empty, patch)


def rows(command: str, name: str, full: str) -> Iterator[list[str]]:
    """Yield the times of a command. The release takes turns with it, as the machine's speed drifts."""
    pythons = {f"`{command}` on {name.rsplit('-', 1)[0]}": sys.executable}
    if release := arguments().release:
        pythons[f"... in {release}"] = released_python(release)
    trials = [[first_run(python, command, name) for python in pythons.values()] for _ in range(TRIALS)]
    gtopt.write(instance_of(name), Path(full, "one.json"))
    later = median(seconds(sys.executable, f"{command} one.json", full) for _ in range(TRIALS))
    for (label, python), times in zip(pythons.items(), zip(*trials)):
        yield [label, f"{median(times):.1f} s", f"{later:.1f} s" if python == sys.executable else ""]


def first_runs() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as full:
        compiling = [f"{seconds(sys.executable, 'compile', full):.1f} s" for _ in range(2)]
        for case in CASES:
            yield from rows(*case, full)
        yield ["`compile`", *compiling]


def small_on_threads() -> list[str]:
    from gtopt.solver import solving

    solving._BRIEF_NODES = 0
    return small()


def shortcuts() -> Iterator[list[str]]:
    times = [call(sys.executable, function)[0] for function in (small, small_on_threads)]
    yield ["a brief solve starts no thread", "`gtopt.solve` on uniform-40x50x5, in a warm process", *times]
    for shortcut, (command, name, patch) in SHORTCUTS.items():
        trials = [
            [first_run(sys.executable, command, name, each) for each in ("pass", patch)]
            for _ in range(TRIALS)
        ]
        yield [
            shortcut,
            f"`{command}` on " + re.sub(r"-1\b", "", name),
            *(f"{median(times):.1f} s" for times in zip(*trials)),
        ]


if __name__ == "__main__":
    table("First runs", ["command", "empty cache", "full cache"], first_runs())
    table("Without each shortcut", ["shortcut", "run", "with it", "without it"], shortcuts())
