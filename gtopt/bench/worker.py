"""The process that runs methods, so that one that hangs or crashes takes nothing else with it."""

import os
import pickle
import random
import sys
import threading
import time
from dataclasses import dataclass
from functools import cache
from typing import Any

from gtopt.api import solve
from gtopt.instance import Instance
from gtopt.solver.methods import METHODS

_SMALL = Instance([{1, 2}, {2, 3}, {3, 4}, {4, 5}, {1, 5}])


@dataclass(frozen=True)
class Job:
    instance: Instance
    method: str | bytes
    """A name, or a pickled function."""
    seed: int
    time_limit: float
    threads: int


def failure(reason: str) -> dict[str, Any]:
    return {"status": "failed", "reason": reason[:500]}


@cache
def _warm_up(name: str) -> None:
    """Load a method's kernels, so that the first run is timed like the rest."""
    from gtopt.core.jit import always_compile

    always_compile()
    solve(_SMALL, name, threads=1)
    if METHODS[name].kind == "exact":
        solve(_SMALL, name, time_limit=2, threads=1, warm_start="none", bounds=False)


def _load(job: Job) -> Any:
    _warm_up(job.method if isinstance(job.method, str) else "smallest-first")
    return job.method if isinstance(job.method, str) else pickle.loads(job.method)


def _run(job: Job, method: Any) -> dict[str, Any]:
    import numpy as np

    # A heuristic that draws on the global generators must not depend on what ran before it.
    random.seed(job.seed)
    np.random.seed(job.seed % 2**32)
    result = solve(job.instance, method, job.time_limit, job.seed, job.threads)
    facts = {name: getattr(result, name) for name in ("status", "objective", "bound", "proof", "stopped")}
    return facts | {
        "seconds": round(result.seconds, 6),
        "cut_short": result.cut_short,
        "reason": "; ".join(result.notices),
    }


def _follow(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def serve() -> None:
    """Answer each job twice: once when the method is loaded, and once with the outcome."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    threading.Thread(target=_follow, args=(os.getppid(),), daemon=True).start()
    while requests.peek(1):
        request = pickle.load(requests)
        try:
            job = pickle.loads(request)
            method = _load(job)
            pickle.dump(None, answers)
            outcome = _run(job, method)
        except BaseException as error:
            outcome = failure(f"{type(error).__name__}: {error}")
        pickle.dump(outcome, answers)
    os._exit(0)
