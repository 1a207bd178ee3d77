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
from gtopt.proof import bulk
from gtopt.protocols import Protocol
from gtopt.solver.outcome import Ending
from gtopt.solver.portfolio import entries_for
from gtopt.verifier import moves

_WARM_SHARE = 0.1  # of the time limit, for the starts of an exact method
_WARM_SEARCH_SECONDS = 0.02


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


Checked = str | Legal | None


def legal(instance: Instance, given: Given) -> Legal:
    """Verify a schedule from outside, and convert it to positions."""
    schedule = given.schedule
    with located(given.place):
        if isinstance(schedule, Iterable):
            # No legal schedule is this long, so an endless one fails at a step instead of hanging.
            schedule = list(islice(schedule, len(instance.nodes) * len(instance.segments) + 1))
        timed = np.array([move[:3] for move in moves(instance, schedule)], np.int64).reshape(-1, 3)
    states_rounds = any(isinstance(step, Sized) and len(step) == 3 for step in islice(schedule, 1))
    return Legal(timed[:, :2].astype(np.int32), tuple(timed[:, 2].tolist()) if states_rounds else None)


def checked(instance: Instance, start: Start, options: Options, budget: Budget) -> Checked:
    """Turn what comes from outside into legal steps. This is on the calling thread, where Ctrl-C raises."""
    if isinstance(start, str) and start in HEURISTICS:
        paper.check_size(start, instance, options)
    try:
        random = np.random.default_rng(options.seed) if callable(start) else None
        if isinstance(start, Protocol):
            played = start.within(budget.limit, instance, random, options.memory)
            if played.interrupted:
                budget.stop("interrupt")
            found = legal(instance, Given(played.steps, name_of(start)))
            return found._replace(stated=found.stated or ())
        if callable(start):
            start = Given(start(instance, random), f"heuristic {name_of(start)}")
        return legal(instance, start) if isinstance(start, Given) else start
    except KeyboardInterrupt:
        budget.stop("interrupt")
        return Legal(NO_STEPS)


def _steps_of(instance: Instance, start: Checked, options: Options, budget: Budget) -> Array:
    if isinstance(start, Legal):
        return start.steps
    return paper.run(str(start), instance, options, budget)


def _adopt(instance: Instance, tasks: list[Task], steps: Array, options: Options) -> Array:
    """Offer each component its part of a legal schedule, finished. Returns the steps that were added."""
    owner, place = ints(2, len(instance.nodes))
    for k, task in enumerate(tasks):
        owner[task.component.nodes] = k
        place[task.component.nodes] = np.arange(len(task.component.nodes))
    parts = [place[steps]]
    if len(tasks) > 1:
        owners = owner[steps[:, 0]]
        order = np.argsort(owners, kind="stable")
        parts = np.split(parts[0][order], np.searchsorted(owners[order], np.arange(1, len(tasks))))
    added = [
        task.component.nodes[passes_for(task, options.seed).complete(part, options.threads)[len(part) :]]
        for task, part in zip(tasks, parts)
    ]
    return np.concatenate([NO_STEPS, *added])


def follow(
    instance: Instance,
    tasks: list[Task],
    method: str | Heuristic,
    start: Checked,
    options: Options,
    budget: Budget,
) -> tuple[Array, Ending]:
    """A heuristic's own schedule. Unless it states its rounds, a greedy pass takes any links that it left."""
    if isinstance(start, Legal) and start.stated is not None:
        if budget.reason != "interrupt":
            return start.steps, Ending(stated=start.stated)
        notice = f"{name_of(method)} was interrupted, so this is only what it had reached by then"
        return start.steps, Ending(notices=(notice,), cut_short=True, stated=start.stated)
    own = _steps_of(instance, start, options, budget)
    reason = "not-maximal" if callable(method) and budget.reason != "interrupt" else budget.reason
    added = _adopt(instance, tasks, own, options)
    if not len(added):
        return own, Ending()
    score = bulk.objective(instance, own)
    notice = (
        f"{name_of(method)} stopped with links left ({reason}), so the last {len(added):,} "
        f"exchanges are smallest-first's, and this is not the heuristic's own result, which is {score:,}"
    )
    return np.concatenate([own, added]), Ending(
        reason, (notice,), cut_short=True, own=len(own), own_objective=score
    )


def _warm_up(
    instance: Instance, tasks: list[Task], names: tuple[str, ...], options: Options, budget: Budget
) -> None:
    """Some restarts, then each heuristic that fits. Costs are estimated, so that runs repeat."""
    allowance = _WARM_SHARE * min(budget.limit, 60)
    for task in tasks:
        spent = 0.0
        search = entries_for(task, options, [row for row in ENGINES if row.searches])[0]
        for cost in search.start():
            spent += cost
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
