"""Shares the threads among engines, giving the time to whichever is making progress."""

import heapq
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from math import inf
from typing import Protocol

from gtopt.core.budget import Budget
from gtopt.core.task import AT_WORK, Options, Slices, Task
from gtopt.errors import SolverError
from gtopt.jit.allowance import ALLOWANCE
from gtopt.methods.engines import Engine
from gtopt.methods.table import engines_of

_MOST_SETBACKS = 40  # more would make no difference, and could overflow
_REWARD = 4  # a slice that narrowed the gap is charged its cost divided by this


class EngineError(SolverError):
    """An engine failed a check in one of its own slices."""

    engine: str


class Open(Protocol):
    """What an engine works on: a task, or several."""

    @property
    def over(self) -> bool: ...

    @property
    def gap(self) -> int: ...


@dataclass
class Entry:
    """An engine in the queue."""

    engine: Engine
    task: Open
    start: Callable[[], Slices]
    due: float = 0.0
    """The lowest goes next."""
    slices: Slices | None = None
    share: Callable[[], float] | None = None
    """Its share of the time, if that changes and is not the one in the engine's row."""

    def charge(self, work: float) -> float:
        """Return the deterministic time that a slice counts as, which is more for an engine that has stalled."""
        setbacks = min(getattr(work, "setbacks", 0), _MOST_SETBACKS)
        return float(work * self.engine.backoff**setbacks / (self.share() if self.share else 1))


def entries_for(task: Task, options: Options, engines: Iterable[Engine] | None = None) -> list[Entry]:
    """Those of the engines, or of the method's, that take this task."""

    def entry(engine: Engine, stream: int) -> Entry:
        own = replace(options, stream=stream)
        return Entry(engine, task, lambda: engine.load()(task, own), engine.wait(task.component))

    return [
        entry(engine, stream)
        for engine in (engines_of(options.method) if engines is None else engines)
        if engine.takes(task.component) and engine.name not in options.dropped
        if options.bounds or not engine.counts
        if engine.certifies or not options.checkable
        for stream in range(options.threads if engine.each_thread else 1)
    ]


def entries(tasks: Sequence[Task], options: Options) -> list[Entry]:
    """For the tasks that are open.

    They share the memory, half evenly and half by size. In `auto`, two engines may each take half.
    """
    tasks = [task for task in tasks if not task.over]
    nodes = sum(len(task.component.nodes) for task in tasks)
    found = []
    for task in tasks:
        share = (1 / len(tasks) + len(task.component.nodes) / nodes) / (4 if options.shared else 2)
        found += entries_for(task, replace(options, memory=int(share * options.memory)))
    return found


def _next_slice(entry: Entry) -> float | None:
    """The cost of the entry's next slice, or None if it has ended. Its engine answers for what it claims."""
    outer, AT_WORK.engine = AT_WORK.engine, entry.engine.name
    try:
        entry.slices = entry.slices or entry.start()
        return next(entry.slices, None)
    except SolverError as error:
        if type(error) is not SolverError:  # it says already who is at fault
            raise
        failure = EngineError(*error.args)
        failure.engine = entry.engine.name
        raise failure from error
    finally:
        AT_WORK.engine = outer


class Portfolio:
    """Each thread calls `work`, which runs one slice at a time of the engine that is most overdue."""

    def __init__(
        self, waiting: list[Entry], effort: float = inf, counts: Callable[[], bool] = lambda: True
    ) -> None:
        self._effort, self._counts = effort, counts
        """The nominal seconds that are left, and whether they are being counted yet."""
        self._turn = count()
        self._waiting = sorted((entry.due, next(self._turn), entry) for entry in waiting)
        self._lock = threading.Lock()
        self.notices: list[str] = []
        searches = {entry.engine.code for entry in waiting if entry.engine.searches}
        self._expected = ["gtopt." + code.rpartition(".")[0] for code in sorted(searches)]
        """The packages whose kernels are worth compiling before their turn."""

    def _next(self, returned: Entry | None) -> Entry | None:
        with self._lock:
            if returned is not None:
                heapq.heappush(self._waiting, (returned.due, next(self._turn), returned))
            while self._waiting:
                entry = heapq.heappop(self._waiting)[-1]
                if not entry.task.over:
                    return entry
                entry.slices = None
            return None

    def work(self) -> None:
        ALLOWANCE.expected = self._expected
        for cost in self.slices():
            if self._counts():
                self._effort -= cost
                if self._effort <= 0:
                    return

    def slices(self) -> Slices:
        entry = self._next(None)
        while entry is not None:
            if entry.slices is None and (problem := entry.engine.missing_library()):
                self.notices.append(
                    f"auto went on without {entry.engine.name}, as {problem}; reinstall ortools"
                )
                entry = self._next(None)
                continue
            gap = entry.task.gap
            work = _next_slice(entry)
            if work is None:
                entry = self._next(None)
                continue
            cost = entry.charge(work)
            entry.due += cost / entry.engine.share / (_REWARD if entry.task.gap < gap else 1)
            yield cost
            entry = self._next(entry)


def run(tasks: Sequence[Task], options: Options, budget: Budget, effort: float = inf) -> list[str]:
    """Work on the open tasks until they close, their engines end or the budget stops. Returns notices."""
    waiting = entries(tasks, options)
    portfolio = Portfolio(waiting, effort)
    has_own_threads = not options.shared and all(entry.engine.own_threads for entry in waiting)
    budget.together(portfolio.work, 1 if has_own_threads else min(options.threads, len(waiting)))
    return portfolio.notices
