"""The clock of one solve, and the watch that stops its threads on time or on Ctrl-C."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar

from gtopt.base import signals
from gtopt.core.bits import new_flag
from gtopt.jit import allowance
from gtopt.jit.language import Array

T = TypeVar("T")

_TICK = 0.02


class Budget:
    """Kernels cannot see a clock or a signal, so they poll a flag that another thread raises."""

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.reserved = 0.0
        """The seconds set aside for what follows the search."""
        self.reason: str | None = None
        self._start = time.monotonic() - allowance.PREPARING.seconds()
        self._flags: list[Array] = []

    def elapsed(self) -> float:
        """Seconds since the start, without those spent compiling and loading kernels."""
        return max(0.0, time.monotonic() - allowance.PREPARING.seconds() - self._start)

    def remaining(self) -> float:
        return max(0.0, self.limit - self.reserved - self.elapsed())

    def new_flag(self) -> Array:
        """A flag that is raised when the budget stops. Its owner may raise it sooner."""
        flag = new_flag()
        self._flags.append(flag)
        if self.reason is not None:
            flag[0] = 1
        return flag

    def stop(self, reason: str) -> None:
        if self.reason in (None, "error") or reason == "interrupt":
            self.reason = reason
        for flag in self._flags:
            flag[0] = 1

    def resume(self) -> None:
        """Go on after a failure. The flags that it raised stay so, and new ones start lowered."""
        if self.reason == "error":
            self.reason = None

    def _started(self, work: Callable[[], object], failures: list[BaseException]) -> threading.Thread:
        def guarded() -> None:
            allowance.ALLOWANCE.remaining, allowance.ALLOWANCE.interrupted = (
                self.remaining,
                lambda: self.reason == "interrupt",
            )
            try:
                work()
            except BaseException as failure:
                failures.append(failure)
                self.stop("error")

        thread = threading.Thread(target=guarded, name="gtopt")
        try:
            thread.start()
        except RuntimeError:
            self.stop("error")
            raise MemoryError("there is no room for another thread") from None
        return thread

    def together(self, work: Callable[[], object], threads: int) -> None:
        """Call `work` on this thread and on `threads - 1` more."""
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

    def watch(self, work: Callable[[], T], tick: Callable[[], None]) -> T:
        """Run `work` on another thread, while this one keeps the time, takes Ctrl-C and calls `tick`."""
        results: list[T] = []
        failures: list[BaseException] = []
        if not self.remaining():
            self.stop("time")
        with signals.deferring(lambda: self.stop("interrupt")):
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
