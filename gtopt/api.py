"""`solve` and `plan` as users call them: check the arguments, read the files they name, load the solver."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, Any

from gtopt.base.limits import available_threads
from gtopt.errors import InputError, located, quoted, whole_number
from gtopt.instance import Instance
from gtopt.io.results.schedules import Claims, read_claims
from gtopt.methods.table import HEURISTICS, Heuristic, is_heuristic, name_of, require_rules, resolve
from gtopt.plans import Plan
from gtopt.result import Progress, Result
from gtopt.verifier import refuse_rules_in_plans

if TYPE_CHECKING:
    from gtopt.solver.starts import Given, Start

WarmStart = str | os.PathLike[str] | Heuristic | Result | Iterable[Any] | Claims | None
_MOST_THREADS = 256

# CP-SAT imports this by way of pandas, which fails once the main thread has ended.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")


def checked_time_limit(seconds: Any) -> float:
    if not isinstance(seconds, Real) or not float(seconds) >= 0:
        raise InputError(f"the time limit is {quoted(seconds)}; give 0 or more seconds")
    return float(seconds)


def checked_threads(threads: Any) -> int:
    wanted = available_threads() if threads is None else whole_number(threads, "the number of threads", 1)
    return min(wanted, _MOST_THREADS)


def check_instance(instance: Any) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"the instance is {quoted(instance)}; build one with gtopt.Instance or gtopt.read")


def opened(warm_start: WarmStart) -> WarmStart:
    """A warm start with its file read or its function loaded, so that many solves can share it."""
    if isinstance(warm_start, str):
        if warm_start in ("none", "smallest-first", *HEURISTICS):
            return warm_start
        if not os.path.exists(warm_start):
            if ":" in warm_start:
                return resolve(warm_start)
            raise InputError(
                f"the warm start {quoted(warm_start)} is neither a heuristic nor a file; "
                f"give smallest-first, {', '.join(HEURISTICS)}, a saved result or none"
            )
    return read_claims(warm_start) if isinstance(warm_start, str | os.PathLike) else warm_start


def _given(schedule: Any, instance: Instance, what: str) -> "Given":
    from gtopt.solver.starts import Given

    if isinstance(schedule, Claims):
        with located(schedule.place):
            return Given(schedule.about(instance).exchanges(), schedule.place)
    return Given(schedule.schedule if isinstance(schedule, Result) else schedule, what)


def _start(warm_start: Any, instance: Instance) -> "Start":
    named = warm_start is None or isinstance(warm_start, str) or callable(warm_start)
    return warm_start if named else _given(warm_start, instance, "the warm start")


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
    certify: bool = False,
    fewest_rounds: bool = False,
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
        certify: keep the proof of the bound, for `Result.certificate`.
        fewest_rounds: then shorten the schedule, and give `Result.rounds_bound`. The objective gets the first
            three quarters of the time. A heuristic's schedule is left as it is.
    """
    check_instance(instance)
    chosen = resolve(method)
    cold = warm_start is None or (isinstance(warm_start, str) and warm_start == "none")
    if isinstance(warm_start, str) and warm_start == "smallest-first":
        require_rules(warm_start, instance)
    if not cold and is_heuristic(chosen):
        raise InputError(f"{name_of(method)} takes no warm start; leave it out, or choose another method")
    time_limit = checked_time_limit(time_limit)
    seed = whole_number(seed, "the seed")
    threads = checked_threads(threads)
    memory = whole_number(memory_mb, "the memory cap", 1) << 20

    from gtopt.core.task import Options
    from gtopt.solver import course

    options = Options(
        seed, threads, bounds, memory, log, chosen == "auto", bool(certify), bool(fewest_rounds)
    )
    name = chosen if isinstance(chosen, str) else name_of(method)
    start = _start(opened(warm_start), instance)
    return course.solve(instance, chosen, name, start, options, time_limit, progress)


def plan(
    instance: Instance,
    time_limit: float = 60,
    seed: int = 0,
    threads: int | None = None,
    *,
    after: str | os.PathLike[str] | Result | Iterable[Any] | Claims | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Find the fewest downloads with which exchanges give every node the whole universe, and a true bound.

    The limit, the seed, the threads, `progress` and Ctrl-C work as in `solve`.

    Args:
        after: a `Result`, a saved result or a schedule. The plan starts with its exchanges.
    """
    check_instance(instance)
    refuse_rules_in_plans(instance)
    time_limit = checked_time_limit(time_limit)
    seed, threads = whole_number(seed, "the seed"), checked_threads(threads)
    after = read_claims(after) if isinstance(after, str | os.PathLike) else after

    from gtopt.core.task import Options
    from gtopt.downloads import course

    given = None if after is None else _given(after, instance, "the schedule given as `after`")
    return course.plan(instance, given, Options(seed, threads), time_limit, progress)
