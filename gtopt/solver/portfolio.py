"""Shares the threads among engines, giving the time to whichever is making progress.

This is the only place that decides who runs. It goes by each engine's row, and by the `Slice` that the engine
reports after each piece of work:

1. Each engine has a due time, which starts at its row's wait. The earliest goes next.
2. A slice adds its deterministic time, divided by the engine's share. If the gap narrowed, it adds a quarter.
3. The share falls while an engine is stalled: if it says so, if it has exceeded its row's patience, or if it
   is a search whose own best is clearly behind the task's.
"""

import heapq
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from math import inf, log
from typing import Protocol, Self

from gtopt.core.budget import Budget
from gtopt.core.task import AT_WORK, Options, Slice, Slices, Task
from gtopt.errors import SolverError
from gtopt.jit.allowance import PREPARING, NotReadyError, expecting, postponing
from gtopt.methods.engines import CP_SAT, Engine
from gtopt.methods.table import engines_of

_STALL_GROWTH = 4  # a stalled engine's share falls again whenever its work has grown by this factor
_CLEAR_LEAD = 0.001  # a search is behind if the best value leads it by this share, and by more than the gap
_WAITING_SECONDS = 0.5  # deterministic, between two tests of what an engine waits for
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

    @property
    def value(self) -> int:
        """The best value."""


@dataclass
class Entry:
    """An engine in the queue."""

    engine: Engine
    task: Open
    start: Callable[[], Slices]
    due: float = 0.0
    """The lowest goes next."""
    share: float = 1.0
    boost: Callable[[], float] = lambda: 1.0
    """A further factor on its share, which may change."""
    slices: Slices | None = None
    worked: float = 0.0
    idle: float = 0.0
    """Its work since the gap last narrowed."""
    stalled_at: float = 0.0
    """Its work when it stalled, or 0 if it is not stalled."""

    def _is_stalled(self, done: Slice) -> bool:
        task = self.task
        is_behind = done.reached is not None and task.value - done.reached > max(
            task.gap, _CLEAR_LEAD * task.value
        )
        return done.stalled or is_behind or self.idle > self.engine.patience

    def charge(self, done: Slice, has_gained: bool) -> float:
        """Put the engine's next turn off by a slice, and return the time that the slice counts as."""
        self.worked += done.seconds
        self.idle = 0 if has_gained else self.idle + done.seconds
        self.stalled_at = (self.stalled_at or self.worked) if self._is_stalled(done) else 0
        backoffs = 1 + int(log(self.worked / self.stalled_at, _STALL_GROWTH)) if self.stalled_at else 0
        cost = float(
            done.seconds * self.engine.backoff ** min(backoffs, self.engine.most_backoffs) / self.boost()
        )
        self.due += cost / self.share / (_REWARD if has_gained else 1)
        return cost


def _under_conditions(engine: Engine, task: Task, options: Options) -> Slices:
    """Run an engine when, and for as long as, the conditions in its row hold."""

    def may_go_on() -> bool:
        return not engine.ends_unless or engine.ends_unless.holds(task, options)

    while engine.waits_for and not engine.waits_for.holds(task, options):
        yield Slice(_WAITING_SECONDS)
    if not may_go_on():
        return
    if engine.needs and not engine.needs.holds(task, options):
        if engine.needs.refusal:
            task.gave_up = ("size", engine.needs.refusal)
        return
    if engine.delay and options.shared:
        yield Slice(engine.load(engine.delay)(task, options))
    for done in engine.load()(task, options):
        yield done
        if not may_go_on():
            return


def entries_for(task: Task, options: Options, engines: Iterable[Engine] | None = None) -> list[Entry]:
    """Make an entry for each of these engines, or of the method's, that takes the task."""

    def entry(engine: Engine, stream: int) -> Entry:
        start = partial(_under_conditions, engine, task, replace(options, stream=stream))
        wait, share = (
            each(task.component) if callable(each) else each for each in (engine.wait, engine.share)
        )
        return Entry(engine, task, start, wait, share * (engine.copy_share if stream else 1))

    return [
        entry(engine, stream)
        for engine in (engines_of(options.method) if engines is None else engines)
        if engine.takes(task.component) and engine.name not in options.dropped
        if options.bounds or not engine.counts
        if (engine.certifies if options.checkable else options.certify or not engine.only_certifies)
        for stream in range(options.threads if engine.copy_share else 1)
    ]


def _next_slice(entry: Entry) -> Slice | None:
    """Run an entry's next slice, or return None if it has ended. Its engine answers for what it claims."""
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

    It serves a whole solve, and also any task that is derived from another. `run` does the work on threads.
    An engine that has others work for it passes on their `slices` as its own.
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
        self._expected = [code.rpartition(".")[0] for code in sorted(searches)]
        """The packages whose kernels are worth compiling before their turn."""

    @classmethod
    def of(
        cls,
        tasks: Sequence[Task],
        options: Options,
        engines: Sequence[Engine] | None = None,
        effort: float = inf,
    ) -> Self:
        """Return a portfolio of some engines, or of the method's, for those of the tasks that are open.

        The tasks share the memory, half evenly and half by size. In `auto`, two engines may each take half.
        It ends after `effort` deterministic seconds.
        """
        tasks = [task for task in tasks if not task.over]
        nodes = sum(len(task.component.nodes) for task in tasks)
        memory, waiting = options.memory / (2 if options.shared and engines is None else 1), []
        for task in tasks:
            share = (1 / len(tasks) + len(task.component.nodes) / nodes) / 2
            waiting += entries_for(task, replace(options, memory=int(share * memory)), engines)
        return cls(waiting, effort)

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

    def _start_searches(self) -> None:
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
        with expecting(self._expected):
            deque(self.slices(), maxlen=0)

    def run(self, options: Options, budget: Budget) -> list[str]:
        """Work on threads until the tasks close, their engines end or the budget stops. Return notices."""
        count = len(self._waiting)
        has_own_threads = not options.shared and all(entry.engine.own_threads for *_, entry in self._waiting)
        if budget.is_unwatched and budget.reason is None:
            self._start_searches()
        if self._postponed or not all(entry.task.over for *_, entry in self._waiting):
            budget.together(self.work, 1 if has_own_threads else min(options.threads, count))
        return self.notices

    def _advance(self, entry: Entry) -> float | None:
        """Run one slice and return what it counts as, or None if the entry leaves the queue."""
        if entry.slices is None and (problem := entry.engine.missing_library()):
            self.notices.append(f"auto went on without {entry.engine.name}, as {problem}; reinstall ortools")
            return None
        gap = entry.task.gap
        try:
            with postponing(self._postpones):
                done = _next_slice(entry)
        except NotReadyError as waiting:
            self._postpone(entry, waiting.is_ready)
            return None
        return None if done is None else entry.charge(done, entry.task.gap < gap)

    def slices(self) -> Slices:
        """Run the engines in turn on this thread, and yield what each slice counts as."""
        entry = self._next(None)
        while entry is not None or self._postponed:
            if entry is None:
                time.sleep(_IDLE_SECONDS)
            if (cost := _IDLE_SECONDS if entry is None else self._advance(entry)) is None:
                entry = None
            else:
                yield Slice(cost)
                if self._counts():
                    self._effort -= cost
                    if self._effort <= 0:
                        return
            entry = self._next(entry)
