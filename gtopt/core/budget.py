"""The clock of one solve, and the watch that stops its workers on time or on Ctrl-C."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gtopt.core.bits import Array, ints
from gtopt.core.jit import COMPILING

_TICK = 0.02
_PATIENCE = 0.3  # how long Ctrl-C waits for a worker that is compiling


class Budget:
    """Kernels cannot see a clock or a signal, so they poll a flag that another thread raises."""

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.reason: str | None = None
        self._start = time.monotonic() - COMPILING.seconds()
        self._flags: list[Array] = []
        self._catching = False

    def elapsed(self) -> float:
        """Seconds since the start, without those spent compiling."""
        return max(0.0, time.monotonic() - COMPILING.seconds() - self._start)

    def remaining(self) -> float:
        return max(0.0, self.limit - self.elapsed())

    def new_flag(self) -> Array:
        """A flag that is raised when the budget stops. Its owner may raise it sooner."""
        flag = ints(1)
        self._flags.append(flag)
        flag[0] = self.reason is not None
        return flag

    def stop(self, reason: str) -> None:
        if self.reason is None or reason == "interrupt":
            self.reason = reason
        for flag in self._flags:
            flag[0] = 1

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Turn the first Ctrl-C into a stop. A second one raises as usual."""

        def on_interrupt(*_: object) -> None:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self.stop("interrupt")

        self._catching = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._catching:
            signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        finally:
            if self._catching:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def raising_interrupt(self) -> Iterator[None]:
        """Let Ctrl-C raise again, around code that polls no flag."""
        handler = signal.getsignal(signal.SIGINT)
        if self._catching:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            yield
        finally:
            if self._catching:
                signal.signal(signal.SIGINT, handler)

    def watch(self, work: Callable[[], None], tick: Callable[[], None], threads: int = 1) -> None:
        """Run `work` on other threads, while this one keeps the time and calls `tick`."""
        failures: list[BaseException] = []

        def guarded() -> None:
            try:
                work()
            except BaseException as failure:
                failures.append(failure)
                self.stop("error")

        if not self.remaining():
            self.stop("time")
        workers = [threading.Thread(target=guarded, name="gtopt") for _ in range(threads)]
        waited = 0.0
        try:
            for worker in workers:
                worker.start()
            for worker in workers:
                worker.join(_TICK)
                while worker.is_alive() and waited < _PATIENCE:
                    if not self.remaining():
                        self.stop("time")
                    if self.reason == "interrupt" and COMPILING.running:
                        waited += _TICK
                    tick()
                    worker.join(_TICK)
        except BaseException:
            self.stop("error")
            raise
        if failures:
            raise failures[0]
