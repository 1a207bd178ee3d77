"""First schedules: one cheap pass, the paper's heuristics, a user's function, or a schedule that is given."""

from collections.abc import Iterable, Sized
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gtopt.core.bits import ints
from gtopt.core.budget import Budget
from gtopt.core.task import NO_STEPS, Options, Task
from gtopt.errors import TooLargeError, located
from gtopt.instance import Instance
from gtopt.jit.allowance import NotReadyError, postponing
from gtopt.jit.language import Array
from gtopt.methods import paper
from gtopt.methods.engines import ENGINES
from gtopt.methods.table import HEURISTICS, METHODS, PAPER_METHODS, Heuristic, name_of
from gtopt.passes import passes_for
from gtopt.protocols import Protocol
from gtopt.solver.outcome import Ending
from gtopt.solver.portfolio import entries_for
from gtopt.verifier import moves

_WARM_SHARE = 0.1  # of the time limit, for the starts of an exact method
_WARM_SEARCH_SECONDS = 0.02  # deterministic, for the restarts on each component within that share


class Given(NamedTuple):
    """A schedule from outside, and what to call it in an error."""

    schedule: Iterable[Any]
    place: str


Start = str | Heuristic | Given | None
"""A method's name, "none", a user's function, a schedule, or None for the default."""


class Legal(NamedTuple):
    """A schedule from outside, verified, by position."""

    steps: Array
    stated: tuple[int, ...] | None = None
    """Its rounds, if it states them."""
    seconds: float = 0.0
    """The time that a user's method took to make it."""


Checked = str | Legal | None


def _listed(instance: Instance, schedule: Any) -> Any:
    """List a schedule's steps. An endless one is cut at a length that no legal schedule reaches."""
    if not isinstance(schedule, Iterable):
        return schedule
    return list(islice(schedule, len(instance.nodes) * len(instance.segments) + 1))


def legal(instance: Instance, given: Given) -> Legal:
    """Verify a schedule from outside, and convert it to positions."""
    with located(given.place):
        schedule = _listed(instance, given.schedule)
        timed = np.array([move[:3] for move in moves(instance, schedule)], np.int64).reshape(-1, 3)
    states_rounds = any(isinstance(step, Sized) and len(step) == 3 for step in islice(schedule, 1))
    return Legal(timed[:, :2].astype(np.int32), tuple(timed[:, 2].tolist()) if states_rounds else None)


def checked(instance: Instance, start: Start | Legal, options: Options, budget: Budget) -> Checked:
    """Turn what comes from outside into legal steps. This is on the calling thread, where Ctrl-C raises."""
    if isinstance(start, str) and start in HEURISTICS:
        paper.check_size(start, instance, options)
    try:
        random = np.random.default_rng(options.seed) if callable(start) else None
        if isinstance(start, Protocol):
            played, seconds = start.within(budget.limit, instance, random, options.memory), budget.elapsed()
            if played.interrupted:
                budget.stop("interrupt")
            found = legal(instance, Given(played.steps, name_of(start)))
            return found._replace(stated=found.stated or (), seconds=seconds)
        if callable(start):
            steps, seconds = _listed(instance, start(instance, random)), budget.elapsed()
            return legal(instance, Given(steps, f"heuristic {name_of(start)}"))._replace(seconds=seconds)
        return legal(instance, start) if isinstance(start, Given) else start
    except KeyboardInterrupt:
        budget.stop("interrupt")
        return Legal(NO_STEPS)


def _steps_of(instance: Instance, start: Checked, options: Options, budget: Budget) -> Array:
    if isinstance(start, Legal):
        return start.steps
    return paper.run(str(start), instance, options, budget)


def _adopt(instance: Instance, tasks: list[Task], steps: Array, options: Options) -> None:
    """Offer each component its part of a legal schedule, finished."""
    owner, place = ints(2, len(instance.nodes))
    for k, task in enumerate(tasks):
        owner[task.component.nodes] = k
        place[task.component.nodes] = np.arange(len(task.component.nodes))
    parts = [place[steps]]
    if len(tasks) > 1:
        owners = owner[steps[:, 0]]
        order = np.argsort(owners, kind="stable")
        parts = np.split(parts[0][order], np.searchsorted(owners[order], np.arange(1, len(tasks))))
    for task, part in zip(tasks, parts):
        passes_for(task, options.seed).complete(part, options.threads)


def follow(instance: Instance, start: Checked, options: Options, budget: Budget) -> tuple[Array, Ending]:
    """Return a heuristic's own schedule, to which nothing is added, and what may have cut it short."""
    if isinstance(start, Legal):
        # Only Ctrl-C can stop a user's function and still leave a schedule.
        stopped = budget.reason if budget.reason == "interrupt" else None
        return start.steps, Ending(stopped, stated=start.stated)
    # A built-in heuristic leaves links only at a limit, which is that on memory if the time is not up.
    return paper.run(str(start), instance, options, budget), Ending(budget.reason or "memory")


def _warm_up(
    instance: Instance, tasks: list[Task], names: tuple[str, ...], options: Options, budget: Budget
) -> None:
    """Some restarts, then each heuristic that fits. Costs are estimated, so that runs repeat."""
    allowance = _WARM_SHARE * min(budget.limit, 60)
    for task in tasks:
        spent = 0.0
        search = entries_for(task, options, [row for row in ENGINES if row.searches])[0]
        for done in search.start():
            spent += done.seconds
            if spent >= min(_WARM_SEARCH_SECONDS, allowance / 2 / len(tasks)):
                break
        allowance -= spent
    for name in names:
        cost = paper.estimated_seconds(name, instance)
        if cost <= allowance and not all(task.over for task in tasks):
            with suppress(TooLargeError):
                paper.check_size(name, instance, options)
                _adopt(instance, tasks, _steps_of(instance, name, options, budget), options)
                allowance -= cost


def warm(instance: Instance, tasks: list[Task], start: Checked, options: Options, budget: Budget) -> None:
    """Give the method's engines a schedule to beat."""
    if isinstance(start, Legal) or start in HEURISTICS:
        _adopt(instance, tasks, _steps_of(instance, start, options, budget), options)
    elif start != "none" or options.method == "smallest-first":
        first_passes(tasks, options)
        if METHODS[options.method].kind == "exact":
            # The exact method does not need this better start, so it does not wait for the compiler.
            with postponing(), suppress(NotReadyError):
                _warm_up(instance, tasks, PAPER_METHODS if start is None else (), options, budget)


def first_passes(tasks: list[Task], options: Options) -> None:
    """Make one cheap pass for each component that has no schedule yet."""
    for task in tasks:
        if not len(task.steps):
            passes_for(task, options.seed).complete(NO_STEPS, options.threads)


def best_steps(tasks: list[Task], options: Options) -> Array:
    """The components' schedules as one, by position in the instance."""
    first_passes(tasks, options)
    if len(tasks) == 1 and tasks[0].component.nodes[-1] < len(tasks[0].component.nodes):
        return tasks[0].steps  # its nodes come first, so the positions are the same
    return np.concatenate([NO_STEPS, *(task.component.nodes[task.steps] for task in tasks)])
