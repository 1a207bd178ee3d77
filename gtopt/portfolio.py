"""Shares the threads among engines, giving the time to whichever is making progress."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from gtopt.core.task import Engine, Options, Task
from gtopt.methods import implementation
from gtopt.search import engine as search

_DP_NODES = 32
_CPSAT_NODES = 12


@dataclass
class Entry:
    task: Task
    start: Callable[[], Engine]
    share: float = 1.0
    due: float = 0.0
    """The lowest goes next. It starts above 0 for a method that easy instances should never load."""
    engine: Engine | None = None


def _entry(name: str, task: Task, options: Options, share: float = 1.0, due: float = 0.0) -> Entry:
    return Entry(task, lambda: implementation(name).run(task, options), share, due)


def _searches(task: Task, options: Options) -> list[Entry]:
    def one(stream: int) -> Entry:
        return Entry(task, lambda: search.run(task, options, stream))

    return [one(stream) for stream in range(options.threads)]


def entries(method: str, task: Task, options: Options) -> list[Entry]:
    """The engines that `method` puts to work on one component."""
    if method == "smallest-first":
        return _searches(task, options)
    if method != "auto":
        return [_entry(method, task, options)]
    nodes = len(task.component.nodes)
    head_start = 0.008 + 2e-6 * len(task.component.kinds)
    chosen = [*_searches(task, options), _entry("flow", task, options, 4, head_start)]
    if nodes <= _DP_NODES:
        chosen.append(_entry("dp", task, options, 2, head_start / 2 if nodes <= 16 else 4 * head_start))
    if nodes <= _CPSAT_NODES:
        chosen.append(_entry("cpsat", task, options, 0.5, 2.0))
    return chosen


class Portfolio:
    """Each thread calls `work`, which runs one slice at a time of the engine that is most overdue."""

    def __init__(self, waiting: list[Entry]) -> None:
        self._waiting = waiting
        self._lock = threading.Lock()

    def _next(self, returned: Entry | None) -> Entry | None:
        with self._lock:
            if returned is not None:
                self._waiting.append(returned)
            self._waiting = [entry for entry in self._waiting if not entry.task.over]
            if not self._waiting:
                return None
            return self._waiting.pop(min(range(len(self._waiting)), key=lambda k: self._waiting[k].due))

    def work(self) -> None:
        entry = self._next(None)
        while entry is not None:
            task = entry.task
            gap = task.bound - task.value
            entry.engine = entry.engine or entry.start()
            cost = next(entry.engine, None)
            if cost is not None:
                # A slice that narrowed the gap is charged at a quarter of its cost.
                entry.due += cost / entry.share / (4 if task.bound - task.value < gap else 1)
            entry = self._next(None if cost is None else entry)
