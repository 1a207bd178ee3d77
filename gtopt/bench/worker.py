"""The process that runs methods, so that one that hangs or crashes takes nothing else with it."""

import ctypes
import json
import os
import pickle
import queue
import random
import signal
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, BinaryIO

from gtopt.api import solve
from gtopt.bench import growth, identity, user_code
from gtopt.errors import CertificateError, out_of_memory
from gtopt.instance import Instance
from gtopt.io.results import certificates
from gtopt.methods.table import METHODS

_PR_SET_PDEATHSIG = 1
_HOME = os.path.dirname(os.path.dirname(__file__)) + os.sep
_SMALL = Instance([{1, 2}, {2, 3}, {3, 4}, {4, 5}, {1, 5}])


@dataclass(frozen=True)
class Job:
    """One run, as it is sent to a worker."""

    instance: Instance
    method: str | bytes
    """The name of a built-in method, or a pickled function or `Reference`."""
    seed: int
    time_limit: float
    threads: int
    modules: tuple[tuple[str, str | None], ...] = ()
    """The modules that the method comes from, and the digest that each must have."""
    keep: str | None = None
    """What to send back beside the figures: "schedules" or "certificates"."""


class StaleError(Exception):
    pass


def failure(reason: str, final: bool = True) -> dict[str, Any]:
    """A failure that is not `final` says nothing of the method, and the run is made again on resume."""
    return {"status": "failed", "reason": reason[:500], "final": final}


def _raised(error: BaseException, final: bool) -> dict[str, Any]:
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith((_HOME, "<frozen"))]
    place = f" ({os.path.basename(theirs[0].filename)}, line {theirs[0].lineno})" if theirs else ""
    found = failure(f"{type(error).__name__}: {error}"[:400] + place, final)
    return found | {"traceback": "".join(traceback.format_exception(error))[-100_000:]}


@cache
def _warm_up(name: str, timed: bool) -> None:
    """Load a method's kernels, so that the first run is timed like the rest."""
    from gtopt.jit.kernels import always_compile

    always_compile()
    solve(_SMALL, name, threads=1)
    if timed and "rounds" in METHODS[name].rules:
        solve(_SMALL._ruled(rounds=1), name, time_limit=1, threads=1)
    if METHODS[name].kind == "exact":
        solve(_SMALL, name, time_limit=2, threads=1, warm_start="none", bounds=False)


def _seed_generators(seed: int) -> None:
    """Seed the global generators, so that a method that draws on them does not depend on earlier runs."""
    import numpy as np

    random.seed(seed)
    np.random.seed(seed % 2**32)


def _load(job: Job) -> Any:
    timed = job.instance._rules.limit_time
    if isinstance(job.method, str):
        method = job.method
        _warm_up(method, timed)
    else:
        _warm_up("selfish" if timed else "smallest-first", timed)
        _seed_generators(job.seed)
        user_code.forget_modules()
        method = pickle.loads(job.method)
        if isinstance(method, user_code.Reference):
            method = method.load()
    for name, digest in job.modules:
        if name in sys.modules and identity.of_module(name) != digest:
            raise StaleError(f"another copy of the module {name}, or the file has just been edited")
    return method


def _run(job: Job, method: Any) -> dict[str, Any]:
    _seed_generators(job.seed)
    result = solve(
        job.instance, method, job.time_limit, job.seed, job.threads, certify=job.keep == "certificates"
    )
    names = "status", "objective", "bound", "proof", "stopped", "rounds", "mean_delay"
    facts = {name: getattr(result, name) for name in names} | {"exchanges": result._head(0)[1]}
    if job.instance._rules.limit_time:
        facts |= growth.kept(result, with_flooding=job.method == "auto")
    notices = list(result.notices)
    try:
        if job.keep:
            facts["kept"] = certificates.render(result) if result._proof else json.dumps(result.to_dict())
    except CertificateError as error:
        notices.append(str(error))
    return facts | {
        "seconds": round(result.seconds, 6),
        "cut_short": result.cut_short,
        "reason": "; ".join(notices),
    }


def _listen(requests: BinaryIO, waiting: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes when the parent ends, however that happens and on any system. So does this process."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            waiting.put(pickle.load(requests))
    os._exit(0)


def _end_with_parent() -> None:
    """Have Linux kill this process when its parent ends, as a method in one long C call blocks `_listen`."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def serve() -> None:
    """Answer each job twice: once when the method is loaded, and once with the outcome."""
    _end_with_parent()
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    while True:
        request, loaded = waiting.get(), False
        try:
            job = pickle.loads(request)
            method, loaded = _load(job), True
            pickle.dump(None, answers)
            answers.flush()
            outcome = _run(job, method)
        except StaleError as error:
            outcome = {"refused": str(error)}
        except BaseException as error:
            outcome = _raised(error, loaded and not out_of_memory(error))
        answers.write(pickle.dumps(outcome | {"gtopt": identity.of_gtopt()}))
        answers.flush()
