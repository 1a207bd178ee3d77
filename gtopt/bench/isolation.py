"""Runs a job in a child process of the calling thread. Local threads and Dask workers call the same code.

The children come from `subprocess`, since Dask's workers may not start `multiprocessing` ones.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from gtopt.bench import identity
from gtopt.bench.worker import Job, failure

_START = "import sys; sys.path += sys.argv[1:]; from gtopt.bench.worker import serve; serve()"
_OUTSIDE_SIGNALS = (1, 2, 9, 15)  # SIGHUP, SIGINT, SIGKILL, SIGTERM
_GRACE = 2.0
_LOADING = 600.0  # time enough to import and to compile

_children: dict[tuple[str, int], subprocess.Popen[bytes]] = {}
_closed: set[str] = set()
_lock = threading.Lock()


def _child(token: str, paths: list[str]) -> subprocess.Popen[bytes]:
    with _lock:
        if token in _closed:
            raise RuntimeError("the benchmark has ended")
        key = token, threading.get_ident()
        if key not in _children:
            # Its own session keeps Ctrl-C from it; a fixed hash seed makes sets of text iterate alike.
            _children[key] = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, *paths],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={
                    "OMP_NUM_THREADS": "1",
                    "OPENBLAS_NUM_THREADS": "1",
                    **os.environ,
                    "PYTHONHASHSEED": "0",
                },
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        return _children[key]


def _kill(child: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        if hasattr(os, "killpg") and child.returncode is None:
            os.killpg(child.pid, signal.SIGKILL)
        child.kill()


def _bury(child: subprocess.Popen[bytes]) -> None:
    _kill(child)
    child.wait()
    for pipe in filter(None, (child.stdin, child.stdout)):
        with suppress(OSError):
            pipe.close()


def execute(job: Job, token: str, paths: list[str]) -> dict[str, Any]:
    """The job's outcome, or a failure with its reason. `token` names the benchmark that owns the children."""
    child = _child(token, paths)
    assert child.stdin and child.stdout
    # Our own methods keep their limit, but may have to compile first.
    patience = (
        job.time_limit
        + 1e-4 * len(job.instance.nodes)
        + (_LOADING if isinstance(job.method, str) else _GRACE)
    )
    late = threading.Event()

    def give_up() -> None:
        late.set()
        _kill(child)

    request = pickle.dumps(job)
    outcome, loaded = None, False
    with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        pickle.dump(request, child.stdin)
        child.stdin.flush()
        for seconds in (_LOADING, patience):
            timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), give_up)
            timer.daemon = True
            timer.start()
            try:
                outcome = pickle.load(child.stdout)
            finally:
                timer.cancel()
            if outcome is not None:
                break
            loaded = True
    if outcome is None or late.is_set():
        with _lock:
            _children.pop((token, threading.get_ident()), None)
        _bury(child)
    if outcome is not None:
        return outcome
    if late.is_set():
        outcome = failure(f"it ran past its time limit of {job.time_limit:g} s, and was killed", loaded)
    else:
        # A heuristic can crash or exit by itself. These signals come from outside.
        final = loaded and not isinstance(job.method, str) and -child.returncode not in _OUTSIDE_SIGNALS
        outcome = failure(f"its process died with exit status {child.returncode}", final)
    return outcome | {"gtopt": identity.of_gtopt()}


def close(token: str) -> None:
    """End a benchmark's children, even in the middle of a run."""
    with _lock:
        _closed.add(token)
        children = [_children.pop(key) for key in list(_children) if key[0] == token]
    for child in children:
        _bury(child)
