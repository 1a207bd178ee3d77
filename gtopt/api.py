"""`solve`: checks its arguments, and loads the compiled solvers only when it is called."""

import os
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

from gtopt.errors import InputError, quoted, whole_number
from gtopt.instance import Instance
from gtopt.result import Progress, Result
from gtopt.solver.methods import METHODS, Heuristic, name_of, resolve

WarmStart = str | os.PathLike[str] | Heuristic | Result | Iterable[Any] | None


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_time_limit(seconds: Any) -> float:
    if not isinstance(seconds, Real) or not float(seconds) >= 0:
        raise InputError(f"the time limit is {quoted(seconds)}; give 0 or more seconds")
    return float(seconds)


def solve(
    instance: Instance,
    method: str | Heuristic = "auto",
    time_limit: float = 60,
    seed: int = 0,
    threads: int | None = None,
    *,
    warm_start: WarmStart = None,
    bounds: bool = True,
    memory_mb: int = 1024,
    progress: Callable[[Progress], None] | None = None,
    log: Callable[[str], None] | None = None,
) -> Result:
    """Find the best schedule within the time limit, replay it, and give a true bound.

    Ctrl-C returns the best so far, with `stopped == "interrupt"`.

    Args:
        method: a name in `METHODS`, or a function from an instance and a numpy generator to a schedule.
        time_limit: seconds for the whole solve, compiling aside. A first schedule is always finished.
        seed: the same seed gives the same schedule on one thread, unless the time limit cuts the run.
        threads: how many to use; by default, every core.
        warm_start: a heuristic, a `Result`, a saved result, a schedule, or "none". By default `cpsat`,
            `dp` and `flow` take the best of the heuristics that fit in a tenth of the time.
        bounds: False turns the counting bounds off, so that a method can be studied alone.
        memory_mb: what a method may take for its tables.
        progress: called on the calling thread, some 50 times a second.
        log: receives the lines of CP-SAT's log.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"the instance is {quoted(instance)}; build one with gtopt.Instance or gtopt.read")
    chosen = resolve(method)
    cold = warm_start is None or (isinstance(warm_start, str) and warm_start == "none")
    if not cold and (callable(chosen) or METHODS[chosen].kind == "paper"):
        raise InputError(f"{name_of(method)} takes no warm start; leave it out, or choose another method")
    time_limit = checked_time_limit(time_limit)
    seed = whole_number(seed, "the seed")
    threads = available_threads() if threads is None else whole_number(threads, "the number of threads", 1)
    memory = whole_number(memory_mb, "the memory cap", 1) << 20

    from gtopt.core.task import Options
    from gtopt.solver.course import Driver

    options = Options(seed, min(threads, 256), bounds, memory, log, shared=chosen == "auto")
    name = chosen if isinstance(chosen, str) else name_of(method)
    return Driver(instance, options, time_limit, progress).run(name, chosen, warm_start)
