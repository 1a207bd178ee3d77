"""Shares the threads among engines, giving the time to whichever is making progress."""

import heapq
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from math import inf
from typing import Protocol

from gtopt.core.budget import Budget
from gtopt.core.task import AT_WORK, Options, Slices, Stalled, Task
from gtopt.errors import SolverError
from gtopt.jit.allowance import ALLOWANCE, PREPARING, NotReadyError, postponing
from gtopt.methods.engines import CP_SAT, Engine
from gtopt.methods.table import engines_of

_MOST_SETBACKS = 40  # more would make no difference, and could overflow
_IDLE_SECONDS = 0.01  # between looks at the compiler, when no engine is ready
_BESIDE_COMPILER_SECONDS = 6  # for the engines that are ready to end the work without the others
_OPENING_SECONDS = 0.001  # deterministic; a solve that needs no more than this starts no thread
_REWARD = 4  # a slice that narrowed the gap is charged its cost divided by this


class EngineError(SolverError):
    """An engine failed a check in one of its own slices."""

    engine: str


class Open(Protocol):
    """What an engine works on: a task, or several."""

    @property
    def over(self) -> bool:
        """Whether the engines should stop."""

    @property
    def gap(self) -> int:
        """The distance between the bound and the best value."""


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
        """Return the time that a slice counts as, which is more for an engine that has stalled."""
        setbacks = min(Stalled.setbacks_of(work), _MOST_SETBACKS)
        return float(work * self.engine.backoff**setbacks / (self.share() if self.share else 1))


def entries_for(task: Task, options: Options, engines: Iterable[Engine] | None = None) -> list[Entry]:
    """Make an entry for each of these engines, or of the method's, that takes the task."""

    def entry(engine: Engine, stream: int) -> Entry:
        own = replace(options, stream=stream)
        return Entry(engine, task, lambda: engine.load()(task, own), engine.wait(task.component))

    return [
        entry(engine, stream)
        for engine in (engines_of(options.method) if engines is None else engines)
        if engine.takes(task.component) and engine.name not in options.dropped
        if options.bounds or not engine.counts
        if (engine.certifies if options.checkable else options.certify or not engine.only_certifies)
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
    """Shares the threads among engines.

    Each thread calls `work`, which runs one slice at a time of the engine that is most overdue.
    """

    def __init__(
        self, waiting: list[Entry], effort: float = inf, counts: Callable[[], bool] = lambda: True
    ) -> None:
        self._effort, self._counts = effort, counts
        """The deterministic seconds that are left, and whether they are being counted yet."""
        self._turn = count()
        self._waiting = sorted((entry.due, next(self._turn), entry) for entry in waiting)
        self._postponed: list[tuple[Entry, Callable[[], bool]]] = []
        """The entries whose kernels are being compiled, each with a test for the end of its wait."""
        needs_no_kernel = {entry.engine.library == CP_SAT for entry in waiting}
        self._postpones = needs_no_kernel == {True, False}
        """Whether others run while an engine is compiled. If they need kernels too, that only slows it."""
        self._pause = inf
        """When all engines start to wait for the compiler, which their work slows down."""
        self._lock = threading.Lock()
        self.notices: list[str] = []
        searches = {entry.engine.code for entry in waiting if entry.engine.searches}
        self._expected = ["gtopt." + code.rpartition(".")[0] for code in sorted(searches)]
        """The packages whose kernels are worth compiling before their turn."""

    def _enqueue(self, entry: Entry) -> None:
        heapq.heappush(self._waiting, (entry.due, next(self._turn), entry))

    def _next(self, returned: Entry | None) -> Entry | None:
        with self._lock:
            if returned is not None:
                self._enqueue(returned)
            for postponed in [each for each in self._postponed if each[1]()]:
                self._postponed.remove(postponed)
                self._enqueue(postponed[0])
            if self._postponed and time.monotonic() > self._pause:
                return None
            while self._waiting:
                entry = heapq.heappop(self._waiting)[-1]
                if not entry.task.over:
                    return entry
                entry.slices = None
            return None

    def start_searches(self) -> None:
        """Run the first slices of the searches that start at once. They settle most small instances."""
        spent = 0.0
        while spent < _OPENING_SECONDS and self._waiting and self._waiting[0][-1].engine.searches:
            entry = heapq.heappop(self._waiting)[-1]
            if entry.task.over:
                return
            if (cost := self._advance(entry)) is not None:
                self._enqueue(entry)
                spent += cost

    def _postpone(self, entry: Entry, is_ready: Callable[[], bool]) -> None:
        """Set an engine aside until its kernels are ready.

        It then starts again, and the clock waits for it.
        """
        entry.slices = None

        def is_done() -> bool:
            return entry.task.over or is_ready()

        with self._lock:
            self._postponed.append((entry, is_done))
            self._pause = min(self._pause, time.monotonic() + _BESIDE_COMPILER_SECONDS)
        PREPARING.run_until(is_done)

    def work(self) -> None:
        """Run slices on this thread until no engine is left, or the effort is used up."""
        ALLOWANCE.expected = self._expected
        for cost in self.slices():
            if self._counts():
                self._effort -= cost
                if self._effort <= 0:
                    return

    def _advance(self, entry: Entry) -> float | None:
        """Run one slice and return what it counts as, or None if the entry leaves the queue."""
        if entry.slices is None and (problem := entry.engine.missing_library()):
            self.notices.append(f"auto went on without {entry.engine.name}, as {problem}; reinstall ortools")
            return None
        gap = entry.task.gap
        try:
            with postponing(self._postpones):
                work = _next_slice(entry)
        except NotReadyError as waiting:
            self._postpone(entry, waiting.is_ready)
            return None
        if work is None:
            return None
        cost = entry.charge(work)
        entry.due += cost / entry.engine.share / (_REWARD if entry.task.gap < gap else 1)
        return cost

    def slices(self) -> Slices:
        """Run the engines in turn, and yield what each slice counts as."""
        entry = self._next(None)
        while entry is not None or self._postponed:
            if entry is None:
                time.sleep(_IDLE_SECONDS)
                yield _IDLE_SECONDS
            elif (cost := self._advance(entry)) is None:
                entry = None
            else:
                yield cost
            entry = self._next(entry)


def run(tasks: Sequence[Task], options: Options, budget: Budget, effort: float = inf) -> list[str]:
    """Work on the open tasks until they close, their engines end or the budget stops. Returns notices."""
    waiting = entries(tasks, options)
    portfolio = Portfolio(waiting, effort)
    if budget.is_unwatched and budget.reason is None:
        portfolio.start_searches()
    if all(task.over for task in tasks) or not waiting:
        return portfolio.notices
    has_own_threads = not options.shared and all(entry.engine.own_threads for entry in waiting)
    budget.together(portfolio.work, 1 if has_own_threads else min(options.threads, len(waiting)))
    return portfolio.notices
