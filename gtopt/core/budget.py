"""The clock of one solve, and the watch that stops its threads on time or on Ctrl-C."""

import threading
from collections.abc import Callable
from math import inf
from typing import TypeVar

from gtopt.base import clock, signals
from gtopt.core.bits import new_flag
from gtopt.jit import allowance, processes
from gtopt.jit.language import Array

T = TypeVar("T")

_TICK = 0.02  # seconds between looks at the clock; with more, a stop comes later


class Budget:
    """The time limit of one solve, and the flags that stop its work.

    Kernels cannot see a clock or a signal, so they poll a flag that another thread raises.
    """

    def __init__(self, limit: float, memory: float = inf) -> None:
        self.limit = limit
        self.memory = memory
        """The bytes that the work may take."""
        self.unlisted_steps: Callable[[], int] = int
        """Counts the steps that a heuristic has made so far, which no task knows of."""
        self.reserved = 0.0
        """The seconds set aside for what follows the search."""
        self.reason: str | None = None
        self._start = clock.now() - allowance.PREPARING.seconds()
        self._flags: list[Array] = []
        self._deferred_tick: Callable[[], None] | None = None
        """The callback of a watch that has not started yet."""

    def elapsed(self) -> float:
        """Seconds since the start, without those spent compiling and loading kernels."""
        return max(0.0, clock.now() - allowance.PREPARING.seconds() - self._start)

    def remaining(self) -> float:
        """Return the seconds that are left for searching."""
        return max(0.0, self.limit - self.reserved - self.elapsed())

    @property
    def is_unwatched(self) -> bool:
        """Whether the work is still on the calling thread, with no other thread to keep the time."""
        return self._deferred_tick is not None

    def new_flag(self) -> Array:
        """A flag that is raised when the budget stops. Its owner may raise it sooner."""
        flag = new_flag()
        self._flags.append(flag)
        if self.reason is not None:
            flag[0] = 1
        return flag

    def stop(self, reason: str) -> None:
        """Raise every flag, and record the reason."""
        if self.reason in (None, "error") or reason == "interrupt":
            self.reason = reason
        if reason == "interrupt":
            processes.abandon()
        for flag in self._flags:
            flag[0] = 1

    def resume(self) -> None:
        """Go on after a failure. The flags that it raised stay so, and new ones start lowered."""
        if self.reason == "error":
            self.reason = None

    def _guarded(self, work: Callable[[], T]) -> T:
        """Call `work`, and let its kernels know how much time is left."""
        own = allowance.ALLOWANCE
        before = own.remaining, own.interrupted
        own.remaining, own.interrupted = self.remaining, lambda: self.reason == "interrupt"
        try:
            return work()
        except BaseException:
            self.stop("error")
            raise
        finally:
            own.remaining, own.interrupted = before

    def _started(self, work: Callable[[], object], failures: list[BaseException]) -> threading.Thread:
        def guarded() -> None:
            try:
                self._guarded(work)
            except BaseException as failure:
                failures.append(failure)

        thread = threading.Thread(target=guarded, name="gtopt")
        try:
            thread.start()
        except RuntimeError:
            self.stop("error")
            raise MemoryError("there is no room for another thread") from None
        return thread

    def together(self, work: Callable[[], object], threads: int) -> None:
        """Call `work` on this thread and on `threads - 1` more."""
        if (tick := self._deferred_tick) is not None:
            self._deferred_tick = None
            try:
                return self._watched(lambda: self.together(work, threads), tick)
            finally:
                self._deferred_tick = tick
        failures: list[BaseException] = []
        others = [self._started(work, failures) for _ in range(threads - 1)]
        try:
            work()
        except BaseException:
            self.stop("error")
            raise
        finally:
            for thread in others:
                thread.join()
        if failures:
            raise failures[0]

    def _watched(self, work: Callable[[], T], tick: Callable[[], None]) -> T:
        results: list[T] = []
        failures: list[BaseException] = []
        try:
            worker = self._started(lambda: results.append(work()), failures)
            worker.join(_TICK)
            while worker.is_alive():
                if not self.remaining():
                    self.stop("time")
                tick()
                worker.join(_TICK)
        except BaseException:
            self.stop("error")
            raise
        if failures:
            raise failures[0]
        return results[0]

    def watch(self, work: Callable[[], T], tick: Callable[[], None], is_brief: bool = False) -> T:
        """Run `work` on another thread, while this one keeps the time, takes Ctrl-C and calls `tick`.

        `is_brief` promises that all of the work takes only milliseconds, except what it runs through
        `together`. Only that part then gets a thread, which costs as much as a small solve does.
        """
        if not self.remaining():
            self.stop("time")
        with signals.deferring(lambda: self.stop("interrupt")):
            if not is_brief:
                return self._watched(work, tick)
            self._deferred_tick = tick
            return self._guarded(work)
