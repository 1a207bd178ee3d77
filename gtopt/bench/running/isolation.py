"""Sends jobs to worker processes, and supervises them. Local threads and Dask workers call the same code.

The processes come from `subprocess`, since Dask's workers may not start `multiprocessing` ones.
"""

import os
import pickle
import subprocess
import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from gtopt.base import children
from gtopt.bench import identity
from gtopt.bench.running.jobs import Job, Made, RunOutcome, failure
from gtopt.bench.running.user_code import Description, UserCode
from gtopt.bench.running.worker import death
from gtopt.errors import InputError

_START = """import sys
sys.path += sys.argv[2:]
from gtopt.bench.running.worker import serve
serve(sys.argv[2:], sys.argv[1] == "local")"""
_LOADING = 600.0  # seconds; enough to import and to compile
_TICK = 0.05  # seconds between two looks at a process


class Owner(NamedTuple):
    """The benchmark that some workers belong to.

    Attributes:
        token: A name that no other benchmark has.
        paths: Its `sys.path`.
        is_local: Whether the workers are on its own machine.
    """

    token: str
    paths: list[str]
    is_local: bool = True


class _Worker:
    """A process that runs `worker.serve`."""

    def __init__(self, owner: Owner) -> None:
        line = ["-P", "-c", _START, "local" if owner.is_local else "remote", *owner.paths]
        # A fixed hash seed makes sets of text iterate alike.
        self._process = children.start(line, os.environ | {"PYTHONHASHSEED": "0"}, stdout=subprocess.PIPE)
        self._running: int | None = None
        """The id of the process that is making the present run."""
        self._ticks, self._patience = 0, _LOADING
        self.is_dead = False

    def _kill(self) -> None:
        """Kill the process, and all that it has started."""
        was_dead, self.is_dead = self.is_dead, True
        for group in () if was_dead else filter(None, (self._running, self._process.pid)):
            children.kill_group(group)
        with suppress(OSError):
            self._process.kill()

    def end(self) -> None:
        """Kill the process, and close its pipes."""
        self._kill()
        children.end(self._process)

    @property
    def _is_late(self) -> bool:
        return self._ticks * _TICK > self._patience

    def _supervise(self, answered: threading.Event) -> None:
        """Kill the process if it takes too long. A suspension of any length counts as one tick."""
        while not answered.wait(_TICK):
            self._ticks += 1
            # If it has died, a process that it started may still hold the pipe open.
            if self._is_late or self._process.poll() is not None:
                return self._kill()

    def ask(self, request: Job | UserCode, patience: float = _LOADING) -> RunOutcome:
        """Send a request, and return the answer or a failure. The run itself gets `patience` seconds."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        pickled, answered, start = pickle.dumps(request), threading.Event(), None
        self._ticks, self._patience = 0, _LOADING
        threading.Thread(target=self._supervise, args=(answered,), daemon=True).start()
        try:
            pickle.dump(pickled, requests)
            requests.flush()
            while isinstance(answer := pickle.load(answers), int):
                self._running, self._ticks, self._patience, start = answer, 0, patience, time.monotonic()
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            answer = None
        finally:
            answered.set()
        if answer is None or answer.pop("spent", False):
            self.end()
        self._running = None
        if answer is None:
            answer = self._failure(request, start is not None) | {"gtopt": identity.of_gtopt()}
        if start is not None:
            answer.setdefault("seconds", round(min(time.monotonic() - start, (self._ticks + 1) * _TICK), 6))
        return answer

    def _failure(self, request: Job | UserCode, has_started: bool) -> RunOutcome:
        """Say why the process gave no answer."""
        if isinstance(request, UserCode) or not has_started:
            slow = failure(f"it took more than {_LOADING:g} s to load", final=False)
            return slow if self._is_late else death(self._process.returncode, is_users_run=False)
        if self._is_late and not isinstance(request.method, Made):
            return failure(f"it ran past its time limit of {request.time_limit:g} s, and was killed")
        return death(self._process.returncode, isinstance(request.method, UserCode))


_workers: dict[str, set[_Worker]] = defaultdict(set)
_idle: dict[str, dict[UserCode | None, list[_Worker]]] = defaultdict(lambda: defaultdict(list))
"""By benchmark, and by the user's code that they have loaded."""
_closed: set[str] = set()
_lock = threading.Lock()


def _send(job: Job, owner: Owner) -> RunOutcome:
    """Give a job to a process that has loaded no user's code, except for that of the job."""
    code = job.method if isinstance(job.method, UserCode) else None
    with _lock:
        if owner.token in _closed:
            raise RuntimeError("the benchmark has ended")
        workers, idle = _workers[owner.token], _idle[owner.token][code]
        workers.add(worker := idle.pop() if idle else _Worker(owner))
    # A built-in method keeps its limit, but may have to compile first.
    outcome = worker.ask(job, job.longest + (0 if code else _LOADING))
    if worker.is_dead:
        worker.end()
    with _lock:
        if worker.is_dead:
            workers.discard(worker)
        else:
            idle.append(worker)
    return outcome


def execute(job: Job, owner: Owner) -> RunOutcome:
    """Make a run, and return its outcome."""
    outcome = _send(job, owner)
    return _send(replace(job, method=outcome["made"], files={}), owner) if "made" in outcome else outcome


def describe(code: UserCode, owner: Owner) -> Description:
    """Load a user's method in a process of its own, and describe it.

    Raises:
        InputError: If it cannot be loaded.
    """
    worker = _Worker(owner)
    try:
        answer = worker.ask(code)
    finally:
        worker.end()
    if "description" not in answer:
        raise InputError(answer["reason"])
    return answer["description"]


def close(token: str) -> None:
    """End a benchmark's processes, even in the middle of a run."""
    with _lock:
        _closed.add(token)
        _idle.pop(token, None)
        workers = list(_workers.pop(token, ()))
    for worker in workers:
        worker.end()
