"""The process that runs methods, so that one that hangs or crashes takes nothing else with it.

One process runs all the built-in methods. A user's method has a process of its own, which imports it once and
then forks a fresh copy of itself for each run. Where that is not possible, the process makes only one run.
The user's schedule is then scored in the process of the built-in methods, which no user's code can affect.

Each job is answered twice: with the id of the process in which the run starts, and then with the outcome.
"""

import ctypes
import gc
import importlib
import os
import pickle
import signal
import sys
import tempfile
import threading
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

from gtopt.api import solve
from gtopt.base import children, streams
from gtopt.base.user_modules import PREFIX
from gtopt.bench import identity
from gtopt.bench.running import jobs, user_code
from gtopt.bench.running.jobs import Job, RunOutcome
from gtopt.bench.running.user_code import UserCode
from gtopt.errors import InputError
from gtopt.instance import Instance
from gtopt.jit.kernels import LOADED, always_compile
from gtopt.methods.table import METHODS

_prctl: Any = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
_PR_SET_PDEATHSIG = 1
_OUTSIDE_SIGNALS = (1, 2, 9, 15)  # SIGHUP, SIGINT, SIGKILL, SIGTERM
_SOLVER_PACKAGES = ("gtopt.", "numba.", "ortools.")
_SMALL = Instance([{1, 2}, {2, 3}, {3, 4}, {4, 5}, {1, 5}])


class Pipes(NamedTuple):
    """The connection to the benchmark."""

    requests: BinaryIO
    answers: BinaryIO

    def send(self, answer: object) -> None:
        """Send an answer at once."""
        self.answers.write(pickle.dumps(answer))
        self.answers.flush()


def death(status: int, is_users_run: bool) -> RunOutcome:
    """Return the outcome of a run whose process died. A user's method may crash or exit by itself."""
    final = is_users_run and -status not in _OUTSIDE_SIGNALS
    return jobs.failure(f"its process died with exit status {status}", final)


@cache
def _warm_up(name: str, timed: bool) -> None:
    """Load a method's kernels, so that the first run is timed like the rest."""
    always_compile()
    solve(_SMALL, name, threads=1)
    if timed and "rounds" in METHODS[name].rules:
        solve(_SMALL._ruled(rounds=1), name, time_limit=1, threads=1)
    if METHODS[name].kind == "exact":
        solve(_SMALL, name, time_limit=2, threads=1, warm_start="none", bounds=False)


@cache
def _loaded(code: UserCode, search_path: tuple[str, ...]) -> tuple[list[Any], dict[str, str | None]]:
    """Import a user's method. Return it with each combination of keywords, and the digests of its files."""
    import gtopt.solver.solving  # noqa: F401 - once, and not in each run

    always_compile()
    sys.path[:] = search_path
    jobs.seed_generators(0)
    methods = code.load()
    gc.freeze()  # so that a copy of the process need not copy these pages to collect its garbage
    return methods, user_code.described(methods[0]).files


def _end_with_parent() -> None:
    """Have Linux kill this process when its parent ends, even in the middle of one long C call."""
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _can_fork() -> bool:
    """Whether a fork is a true copy. It lacks any threads that the method has started, and macOS's own."""
    return hasattr(os, "fork") and sys.platform != "darwin" and threading.active_count() == 1


@cache
def _file_positions() -> dict[int, int]:
    """Return the position in each file that the method has opened, which a fork shares with its parent."""
    positions = {}
    for number in map(int, os.listdir("/dev/fd") if os.path.isdir("/dev/fd") else ()):
        with suppress(OSError):
            if not os.path.sameopenfile(number, 2):
                positions[number] = os.lseek(number, 0, os.SEEK_CUR)
    return positions


def _solver_parts(known_modules: int, known_kernels: int) -> list[tuple[str, str]]:
    """List the solver's modules and kernels that have been loaded after the first so many.

    A module is paired with an empty name. The older ones are not looked at, since a fork has to copy each
    page of memory that it touches.
    """
    new = list(islice(reversed(sys.modules), max(0, len(sys.modules) - known_modules)))
    modules = [name for name in new if name.startswith(_SOLVER_PACKAGES) and not name.startswith(PREFIX)]
    return [*((name, "") for name in modules), *LOADED[known_kernels:]]


def _run_as_copy(job: Job, method: Any, pipes: Pipes, report: BinaryIO) -> None:
    """Make the run in a process that has just been forked, and write its outcome to `report`."""
    os.setpgid(0, 0)
    _end_with_parent()
    pipes.send(own_id := os.getpid())
    for pipe in pipes:
        pipe.close()
    known = len(sys.modules), len(LOADED)
    outcome = jobs.make(job, method)
    if os.getpid() == own_id:  # the method may have forked too
        report.write(pickle.dumps((outcome, _solver_parts(*known))))
    sys.stderr.flush()


@cache
def _report_file() -> BinaryIO:
    """Return the file in which each copy leaves its outcome. A pipe would stay open in a copy's children."""
    return tempfile.TemporaryFile(buffering=0)


def _preload(parts: list[tuple[str, str]]) -> None:
    """Load the parts of gtopt's solver that a method has called on, so that later copies find them ready."""
    for module, kernel in parts:
        with suppress(ImportError):
            imported = importlib.import_module(module)
            if kernel:
                getattr(imported, kernel).load()
    _warm_up("randomized", False)
    gc.freeze()


def _run_in_copy(job: Job, method: Any, pipes: Pipes) -> RunOutcome:
    """Make a run in a fork of this process, and end any processes that it leaves behind."""
    report = _report_file()
    report.seek(0)
    report.truncate()
    positions = _file_positions()
    sys.stderr.flush()
    if (copy := os.fork()) == 0:
        try:
            _run_as_copy(job, method, pipes, report)
        finally:
            os._exit(0)
    status = os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1])
    children.kill_group(copy)
    for number, position in positions.items():
        os.lseek(number, position, os.SEEK_SET)
    try:
        outcome, parts = pickle.loads(report.read())
    except (EOFError, pickle.UnpicklingError):
        return death(status, is_users_run=True)
    if parts:
        _preload(parts)
    return outcome


def _run_as_last(job: Job, method: Any, pipes: Pipes) -> RunOutcome:
    """Make a run in this process, which is not used again."""
    children.follow_parent(pipes.requests.fileno())
    pipes.send(os.getpid())
    return jobs.make(job, method) | {"spent": True}


def _outcome(job: Job, pipes: Pipes, search_path: tuple[str, ...]) -> RunOutcome:
    if not isinstance(job.method, UserCode):
        timed = job.instance._rules.limit_time
        _warm_up(job.method if isinstance(job.method, str) else "selfish", timed)
        pipes.send(os.getpid())
        return jobs.score(job, job.method)
    methods, files = _loaded(job.method, search_path)
    for name in files.keys() & job.files.keys():
        if files[name] != job.files[name]:
            module = os.path.basename(str(getattr(sys.modules[name], "__file__", name)))
            return {"refused": f"another copy of {module}, or the file has just been edited"}
    return (_run_in_copy if _can_fork() else _run_as_last)(job, methods[job.combination], pipes)


def _description(code: UserCode, search_path: tuple[str, ...]) -> dict[str, Any]:
    sys.path[:] = search_path
    try:
        return {"description": user_code.described(code.load()[0]), "spent": True}
    except InputError as error:
        return jobs.failure(str(error)) | {"spent": True}


def serve(paths: list[str], is_local: bool) -> None:
    """Answer each request on standard input: a job, or a user's code that is to be described.

    Args:
        paths: The `sys.path` of the benchmark, on which the user's modules are found as they are there.
        is_local: If not, this machine's own libraries go before those.
    """
    _end_with_parent()
    pipes = Pipes(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr = streams.reopened(sys.stderr)
    streams.make_optional(sys.stderr)
    del sys.argv[1:]
    search_path, own_digest = tuple(paths if is_local else sys.path), identity.of_gtopt()
    while pipes.requests.peek(1):  # type: ignore[attr-defined]
        pickled = pickle.load(pipes.requests)
        try:
            request = pickle.loads(pickled)
            if isinstance(request, UserCode):
                answer = _description(request, search_path)
            else:
                answer = _outcome(request, pipes, search_path)
        except BaseException as error:
            answer = jobs.raised(error, final=False) | {"spent": True}
        sys.stderr.flush()
        pipes.send(answer | {"gtopt": own_digest})
    os._exit(0)
