"""With an empty kernel cache, a proof does not wait for the compiler, and the cache is still filled."""

import fcntl
import os
import re
import subprocess
import threading
import time
from contextlib import suppress

import psutil
import pytest

import gtopt
from gtopt.base import children
from gtopt.core.task import Slice
from gtopt.jit import cache, processes
from gtopt.jit.allowance import ALLOWANCE, NotReadyError
from gtopt.jit.kernels import compile_all
from gtopt.methods.engines import CP_SAT, SCHEDULES, Engine
from gtopt.solver import solving
from gtopt.solver.portfolio import Entry, Portfolio
from tests.support import FOUR, GTOPT, ROOT, tasks_of


def test_an_engine_that_waits_for_the_compiler_lets_the_others_run_and_then_starts_again():
    (task,), events = tasks_of(FOUR), []

    def compiling():
        events.append("started")
        if "other" not in events:
            assert ALLOWANCE.can_postpone
            raise NotReadyError(lambda: "other" in events)
        yield Slice(0.001)

    def ready():
        events.append("other")
        yield Slice(0.001)

    rows = [
        Engine("compiling", "", "", (SCHEDULES,), ()),
        Engine("ready", "", "", (SCHEDULES,), (), library=CP_SAT),
    ]
    Portfolio([Entry(row, task, start) for row, start in zip(rows, (compiling, ready))]).work()
    assert events == ["started", "other", "started"]


def test_compilers_that_outlive_a_command_are_announced_and_fill_the_cache(tmp_path):
    instance = gtopt.generate("uniform", 30, 4, contacts=ROOT / "instances" / "campus.csv", rounds="2h")
    gtopt.write(instance, tmp_path / "morning.json")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    line = [*GTOPT, "solve", "morning.json"]
    with subprocess.Popen(line, cwd=tmp_path, env=environment, stdout=-1, stderr=-1, text=True) as command:
        started = set()
        while command.poll() is None:
            with suppress(psutil.Error):
                started.update(psutil.Process(command.pid).children())
            time.sleep(0.05)
        printed, notices = command.communicate()
    assert "optimal" in printed
    announced = {int(pid) for ids in re.findall(r"process ids: ([\d, ]+)", notices) for pid in ids.split(",")}
    running = {each.pid for each in started if each.is_running() and each.status() != psutil.STATUS_ZOMBIE}
    assert running <= announced
    with (tmp_path / "gtopt-kernels" / "gtopt.methods.timed.annealing.lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # which the compiler holds until it ends
    assert list(tmp_path.glob("*/*annealing.anneal.anneal-*.nbc"))


@pytest.mark.parametrize(
    ("rules", "method", "packages"),
    [
        ({}, "auto", ["gtopt.passes.plain"]),
        ({"rounds": 2}, "auto", ["gtopt.passes.timed"]),
        ({"criterion": "none"}, "auto", ["gtopt.passes.timed"]),
        ({}, "polygon", []),
    ],
)
def test_the_passes_are_compiled_beside_the_kernels_that_reduce(monkeypatch, rules, method, packages):
    seen, components = [], solving.components
    monkeypatch.setattr(
        solving, "components", lambda *given: seen.extend(ALLOWANCE.expected) or components(*given)
    )
    gtopt.solve(FOUR.replace(**rules), method)
    assert seen == packages and not ALLOWANCE.expected


def test_a_small_solve_starts_no_thread(monkeypatch):
    compile_all(notice=False)
    monkeypatch.setattr(threading.Thread, "start", None)
    assert gtopt.solve(gtopt.generate("uniform", 40, 50, 5, seed=1), threads=2).status == "optimal"


def test_a_cache_from_another_processor_counts_as_missing(tmp_path):
    (tmp_path / "gtopt-kernels").mkdir()
    for kernel in compile_all(notice=False):
        (tmp_path / "gtopt-kernels" / f"{cache.stem(kernel.name)}-00000000.nbc").write_bytes(b"elsewhere")
    line, environment = (
        [*GTOPT, "solve", ROOT / "instances" / "four.json"],
        os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
    )
    ran = subprocess.run(line, env=environment, capture_output=True, text=True)
    assert "optimal" in ran.stdout and "compiling" not in ran.stderr


@pytest.mark.parametrize("library", ["", CP_SAT])
def test_an_engine_is_postponed_only_where_cpsat_can_work_meanwhile(library):
    (task,), allowed = tasks_of(FOUR), []

    def asking():
        allowed.append(ALLOWANCE.can_postpone)
        yield Slice(0.001)

    rows = [Engine(name, "", "", (SCHEDULES,), (), library=own) for name, own in (("a", ""), ("b", library))]
    Portfolio([Entry(row, task, asking) for row in rows]).work()
    assert allowed == [bool(library)] * 2


def test_a_compiler_stays_in_the_session_so_that_its_low_priority_counts(monkeypatch):
    monkeypatch.setattr(processes, "_START", "import sys; sys.stdin.read()")
    monkeypatch.setattr(processes, "_children", {})
    processes.order(["a kernel"], notice=False)
    child = processes._children["a kernel"]
    assert (os.getsid(child.pid), os.getpgid(child.pid)) == (os.getsid(0), child.pid)
    children.end(child)
