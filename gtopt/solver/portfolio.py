"""Shares the threads among engines, giving the time to whichever is making progress."""

import heapq
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from itertools import chain, count
from math import inf
from typing import Protocol

from gtopt.base.masks import to_masks
from gtopt.core import heights
from gtopt.core.budget import Budget
from gtopt.core.task import NO_STEPS, Engine, Options, Task
from gtopt.core.timing import Timing
from gtopt.jit.pace import PACE
from gtopt.methods.commonest_first import engine as commonest
from gtopt.methods.smallest_first import engine as search
from gtopt.methods.smallest_first import openings
from gtopt.methods.smallest_first.engine import Searcher
from gtopt.methods.table import implementation, missing_library
from gtopt.methods.timed import barrier
from gtopt.methods.timed import engine as timed
from gtopt.methods.timed.finisher import Finisher

_DP_FIRST, _DP_NODES = 16, 32  # up to the first, nothing is quicker
_CPSAT_NODES = 12
_TAIL_NODES = 128


class Open(Protocol):
    """What an engine works on: a component's task, or a plan's goal."""

    @property
    def over(self) -> bool: ...

    @property
    def gap(self) -> int: ...


@dataclass
class Entry:
    method: str
    task: Open
    start: Callable[[], Engine]
    share: float = 1.0
    due: float = 0.0
    """The lowest goes next. It starts above 0 for a method that easy instances should never load."""
    package: str = ""
    """Where its kernels are, if they are worth compiling before its turn."""
    engine: Engine | None = None


def _entry(name: str, task: Task, options: Options, share: float = 1.0, due: float = 0.0) -> Entry:
    return Entry(name, task, lambda: implementation(name).run(task, options), share, due)


def _streams(
    run: Callable[..., Engine], task: Task, options: Options, share: float = 1.0, due: float = 0.0
) -> list[Entry]:
    """A search for each thread, with a random stream of its own."""
    package = run.__module__.rpartition(".")[0]
    return [
        Entry("search", task, partial(run, task, options, stream), share, due, package)
        for stream in range(options.threads)
    ]


def without_timing(task: Task, options: Options, method: str) -> Engine:
    """Solve the component as if anyone could meet at any time. Its bounds hold, and its schedules may fit."""
    twin, finisher = task.twin(replace(task.component, timing=None)), Finisher(task, options.seed)
    twin.counting, twin.arguments = task.counting, task.arguments
    Searcher(twin, options.seed).complete(NO_STEPS, 1)
    if twin.counting is not None:
        twin.tighten(twin.counting.value, twin.counting.proof)
    seen = 0
    for cost in chain([0.0], Portfolio(_entries(method, twin, replace(options, threads=1))).slices(), [0.0]):
        if twin.value > seen:
            seen = twin.value
            finisher.finish(twin.steps)
        task.counting = twin.counting
        if twin.bound < task.bound:
            task.tighten(twin.bound, twin.proof)
        if twin.value >= task.bound:
            return
        yield cost


def by_node(task: Task, options: Options) -> Engine:
    return import_module("gtopt.methods.flow.by_node").run(task, options)


def _timed_entries(method: str, task: Task, options: Options, timing: Timing) -> list[Entry]:
    relaxed = Entry(method, task, partial(without_timing, task, options, method), 0.5, 0.01)
    if method != "auto":
        return [_entry(method, task, options), *[relaxed] * (method == "flow")]
    chosen = [*_streams(timed.run, task, options, 2), relaxed, _entry("cpsat", task, options, 0.3, 0.15)]
    if timing.anyone:
        return [*chosen, _entry("flow", task, options, 8, 0.01)]
    chosen += [Entry(method, task, partial(barrier.run, task, options), due=0.02)] * options.bounds
    return [*chosen, Entry("flow", task, partial(by_node, task, options), 2, 0.02)]


def _by_heights(task: Task, options: Options) -> Engine:
    searcher = Searcher(task, options.seed)
    return heights.run(task, lambda: to_masks(searcher.final_sets()))


def _for_many_nodes(task: Task, options: Options, head_start: float) -> list[Entry]:
    component, chosen = task.component, []
    by_classes, by_kinds = commonest.fits(component, False), commonest.fits(component, True)
    if by_classes:
        chosen += _streams(commonest.run, task, options, 4 if by_kinds else 8, head_start)
    if by_kinds:
        chosen += _streams(commonest.run_by_kinds, task, options, 8, head_start * (1 + by_classes))
    if len(component.nodes) >= _TAIL_NODES:
        chosen.append(Entry("search", task, partial(openings.run, task, options), 8, head_start / 2))
    if options.bounds and len(component.kinds) <= heights.MOST_KINDS:
        chosen.append(Entry("heights", task, partial(_by_heights, task, options), 4, 3 * head_start))
    return chosen


def _entries(method: str, task: Task, options: Options) -> list[Entry]:
    """The engines that `method` puts to work on one component."""
    if task.component.timing is not None:
        return _timed_entries(method, task, options, task.component.timing)
    if method == "smallest-first":
        return _streams(search.run, task, options)
    if method != "auto":
        return [_entry(method, task, options)]
    nodes = len(task.component.nodes)
    head_start = 0.008 + 2e-6 * len(task.component.kinds)
    chosen = _streams(search.run, task, options)
    if nodes > _DP_FIRST:
        chosen += _for_many_nodes(task, options, head_start)
    chosen.append(_entry("flow", task, options, 16, head_start))
    if nodes <= _DP_NODES:
        chosen.append(
            _entry("dp", task, options, 8, head_start / 3 if nodes <= _DP_FIRST else 4 * head_start)
        )
    if nodes <= _CPSAT_NODES:
        chosen.append(_entry("cpsat", task, options, 1, 1.0))
    return chosen


def entries(method: str, tasks: list[Task], options: Options) -> list[Entry]:
    """For the tasks that are open.

    They share the memory, half evenly and half by size. In `auto`, flow and dp each get half.
    """
    tasks = [task for task in tasks if not task.over]
    nodes = sum(len(task.component.nodes) for task in tasks)
    found = []
    for task in tasks:
        share = (1 / len(tasks) + len(task.component.nodes) / nodes) / (4 if options.shared else 2)
        found += _entries(method, task, replace(options, memory=int(share * options.memory)))
    return found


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
        self._expected = list({entry.package for entry in waiting if entry.package})

    def _next(self, returned: Entry | None) -> Entry | None:
        with self._lock:
            if returned is not None:
                heapq.heappush(self._waiting, (returned.due, next(self._turn), returned))
            while self._waiting:
                entry = heapq.heappop(self._waiting)[-1]
                if not entry.task.over:
                    return entry
                entry.engine = None
            return None

    def work(self) -> None:
        PACE.expected = self._expected
        for cost in self.slices():
            if self._counts():
                self._effort -= cost
                if self._effort <= 0:
                    return

    def slices(self) -> Engine:
        entry = self._next(None)
        while entry is not None:
            if entry.engine is None and (problem := missing_library(entry.method)):
                self.notices.append(f"auto went on without {entry.method}, as {problem}; reinstall ortools")
                entry = self._next(None)
                continue
            task = entry.task
            gap = task.gap
            entry.engine = entry.engine or entry.start()
            cost = next(entry.engine, None)
            if cost is not None:
                # A slice that narrowed the gap is charged at a quarter of its cost.
                entry.due += cost / entry.share / (4 if task.gap < gap else 1)
                yield cost
            entry = self._next(None if cost is None else entry)


def run(method: str, tasks: list[Task], options: Options, budget: Budget, effort: float = inf) -> list[str]:
    """Work on the open tasks until they close, their engines end or the budget stops. Returns notices."""
    waiting = entries(method, tasks, options)
    portfolio = Portfolio(waiting, effort)
    budget.together(portfolio.work, 1 if method == "cpsat" else min(options.threads, len(waiting)))
    return portfolio.notices
