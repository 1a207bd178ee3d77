"""The solving functions as users call them: check the arguments, read the files, load the solver."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, Any

from gtopt import families
from gtopt.base.limits import available_threads
from gtopt.errors import InputError, located, quoted, warn, whole_number
from gtopt.instance import Instance, check_instance
from gtopt.io.hints import RULE_OPTIONS, Hints
from gtopt.io.results import loading
from gtopt.io.results.schedules import Claims, read_claims
from gtopt.io.stated import StatedRules, absent_nodes_notice
from gtopt.losses import Regret
from gtopt.methods.engines import PLANS
from gtopt.methods.table import HEURISTICS, Heuristic, is_heuristic, name_of, require_rules, resolve, rules_of
from gtopt.plans import Plan
from gtopt.result import Progress, Result

if TYPE_CHECKING:
    from gtopt.core.task import Options
    from gtopt.solver.starts import Given, Start

WarmStart = str | os.PathLike[str] | Heuristic | Result | Iterable[Any] | Claims | None
_MOST_THREADS = 256

# CP-SAT imports this by way of pandas, which fails once the main thread has ended.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")


def checked_time_limit(seconds: Any) -> float:
    """Return a time limit in seconds, or raise `InputError` if it is not a number of 0 or more."""
    if not isinstance(seconds, Real) or not float(seconds) >= 0:
        raise InputError(f"the time limit is {quoted(seconds)}; give 0 or more seconds")
    return float(seconds)


def checked_threads(threads: Any) -> int:
    """Return the number of threads to use, which by default is all that are available."""
    wanted = available_threads() if threads is None else whole_number(threads, "the number of threads", 1)
    return min(wanted, _MOST_THREADS)


def _options(seed: Any, threads: Any, memory_mb: Any, **more: Any) -> "Options":
    """Check the arguments that all solving functions take."""
    seed, threads = whole_number(seed, "the seed"), checked_threads(threads)
    memory = whole_number(memory_mb, "the memory limit", 1) << 20

    from gtopt.core.task import Options

    return Options(seed=seed, threads=threads, memory=memory, **more)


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
    if callable(warm_start):
        return resolve(warm_start)
    return read_claims(warm_start) if isinstance(warm_start, str | os.PathLike) else warm_start


def _given(schedule: Any, instance: Instance, what: str) -> "Given":
    from gtopt.solver.starts import Given

    if isinstance(schedule, Claims):
        with located(schedule.place):
            return Given(schedule.about(instance).exchanges(), schedule.place)
    return Given(schedule._timed_schedule if isinstance(schedule, Result) else schedule, what)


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
        instance: Who holds what, and under which rules.
        method: A name in `METHODS`, or a protocol, or a function from an instance and a numpy generator to a
            schedule.
        time_limit: Seconds for the whole solve, compiling aside. A solver always finishes a first schedule.
        seed: The same seed gives the same schedule on one thread, unless the time limit cuts the run.
        threads: How many to use; by default, every core.
        warm_start: A heuristic, a `Result`, a saved result, a schedule, or "none". By default `cpsat`,
            `dp` and `flow` take the best of the heuristics that fit in a tenth of the time.
        bounds: False turns the counting bounds off, so that a method can be studied alone.
        memory_mb: What a method may take for its tables.
        progress: Called on the calling thread, some 50 times a second.
        log: Receives the lines of CP-SAT's log.
        certify: Keep the proof of the bound, for `Result.certificate`.
        fewest_rounds: Then shorten the schedule, and give `Result.rounds_bound`. The objective gets the first
            three quarters of the time. A heuristic's schedule is left as it is.

    Returns:
        The best schedule that was found, with its bound.

    Raises:
        InputError: If an argument cannot be used, the method does not support a rule of the instance, or a
            heuristic or a warm start has an illegal step.
        SolverError: If gtopt fails one of its own checks. `auto` first goes on without the engine at fault.
    """
    check_instance(instance)
    chosen = resolve(method)
    cold = warm_start is None or (isinstance(warm_start, str) and warm_start == "none")
    if isinstance(warm_start, str) and warm_start == "smallest-first":
        require_rules(warm_start, instance)
    if not cold and is_heuristic(chosen):
        raise InputError(f"{name_of(method)} takes no warm start; leave it out, or choose another method")
    time_limit = checked_time_limit(time_limit)
    options = _options(
        seed,
        threads,
        memory_mb,
        bounds=bounds,
        log=log,
        method=chosen if isinstance(chosen, str) else name_of(method),
        certify=bool(certify),
        fewest_rounds=bool(fewest_rounds),
    )

    from gtopt.solver import solving

    start = _start(opened(warm_start), instance)
    return solving.solve(instance, chosen, start, options, time_limit, progress)


def plan(
    instance: Instance,
    time_limit: float = 60,
    seed: int = 0,
    threads: int | None = None,
    *,
    after: str | os.PathLike[str] | Result | Iterable[Any] | Claims | None = None,
    progress: Callable[[Progress], None] | None = None,
    certify: bool = False,
    memory_mb: int = 1024,
) -> Plan:
    """Find the least to download so that exchanges give every node the whole universe, and a true bound.

    Exchanges keep the instance's rules. A download takes no round, and costs its segment's size.

    Args:
        instance: Who holds what, and under which rules.
        time_limit: Seconds, as in `solve`. Ctrl-C returns the best so far.
        seed: The random seed.
        threads: How many to use; by default, every core.
        after: A `Result`, a saved result or a schedule. The plan starts with its exchanges.
        progress: Called with the seconds, the best cost and the bound, some 50 times a second.
        certify: Keep the proof of the bound, for `Plan.certificate`.
        memory_mb: The memory limit for the engines' tables, and also for the steps of the plan.

    Returns:
        The best plan that was found, replayed.

    Raises:
        InputError: If an argument cannot be used, or `after` is not legal.
        TooLargeError: If the best plan that was found has too many steps for `memory_mb`.
        SolverError: If gtopt fails one of its own checks.
    """
    check_instance(instance)
    instance._rules.require(rules_of("auto", PLANS), "plan", "use solve")
    time_limit = checked_time_limit(time_limit)
    options = _options(seed, threads, memory_mb, certify=bool(certify))
    after = read_claims(after) if isinstance(after, str | os.PathLike) else after

    from gtopt.solver import planning

    given = None if after is None else _given(after, instance, "the schedule given as `after`")
    return planning.plan(instance, given, options, time_limit, progress)


def regret(
    result: Result,
    time_limit: float = 60,
    seed: int = 0,
    threads: int | None = None,
    *,
    progress: Callable[[Progress], None] | None = None,
    memory_mb: int = 1024,
) -> Regret:
    """List the places at which a schedule lowers the best objective that can still be reached.

    With a deadline or a trace a place is a round, which may be one with no exchange. Otherwise it is the
    position of an exchange, and a schedule that leaves links has a last entry one past its end. Ctrl-C
    returns what is known so far.

    Args:
        result: What `solve` or `load` gave, usually for a heuristic or a protocol.
        time_limit: Seconds for the whole call, compiling aside.
        seed: The random seed of the solves.
        threads: How many to use; by default, every core.
        progress: Called with the seconds, the sum of the losses that are located, and a bound on that of all.
        memory_mb: The memory limit of each solve.

    Returns:
        A list with a `Loss` for each such place, in order. Values that were not proven in time have ranges.

    Raises:
        InputError: If an argument cannot be used.
        SolverError: If gtopt fails one of its own checks.
    """
    if not isinstance(result, Result):
        raise InputError(
            f"the result is {quoted(result)}; give a schedule that gtopt.solve or gtopt.load returns"
        )
    time_limit = checked_time_limit(time_limit)
    options = _options(seed, threads, memory_mb)

    from gtopt.solver import regret as searching

    return searching.regret(result, options, time_limit, progress)


def generate(family: str, *parameters: int, seed: int = 0, **rules: Any) -> Instance:
    """Draw a random instance, in which no set is empty or full. It is named `family-parameters-seed`.

    Args:
        family: uniform, zipf, sparse, nested, stream, cohort or rasch.
        *parameters: The numbers of nodes and of segments, and then any of the family's own. With `contacts`,
            the nodes are those of the contacts, and their number may be left out. So may that of the segments
            with `sizes`, which also give their names.
        seed: The same seed always gives the same instance.
        **rules: `sizes`, `rounds`, `criterion` and `contacts`, and the options for reading a trace, such as
            `slot` and `window`, all as in `read`.

    Returns:
        The instance that `gtopt generate` gives. What the rules do not name is numbered from 1.

    Raises:
        InputError: If there is no such family, or a parameter or a rule cannot be used.
    """
    for name in rules.keys() - set(RULE_OPTIONS):
        raise InputError(f"generate has no keyword {quoted(name)}; choose from {', '.join(RULE_OPTIONS)}")
    if not rules:
        return families.generate(family, *parameters, seed=seed)
    instance = StatedRules(Hints.checked(**rules)).generated(family, parameters, seed)
    if notice := absent_nodes_notice(instance):
        warn(notice)
    return instance


def load(path: str | os.PathLike[str], instance: Instance) -> Result | Plan:
    """Open a saved result, plan or certificate, and replay it.

    A certificate's bound is checked. Any other is taken as it was saved, and a table of steps has only the
    trivial one.

    Args:
        path: What `--output` or `--certificate` saved, or a table of steps.
        instance: The instance that it was made for. It picks one of several results in the file.

    Returns:
        The `Result` or the `Plan`.

    Raises:
        InputError: If the file cannot be read, is about another instance, or has an illegal step.
    """
    found = loading.load(path, instance)
    if isinstance(found, Plan) or instance.contacts is None:
        return found
    from gtopt.core.flooding import flooding_total

    return replace(found, _flooding=flooding_total(instance))
