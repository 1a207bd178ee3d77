"""What kernels, their compiler and a solve's clock share: how much time a kernel may take to get ready."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import inf


class _Stopwatch:
    """The seconds during which any thread was getting a kernel ready."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._depth = 0
        self._total = self._since = 0.0
        self._holds: list[Callable[[], bool]] = []

    def start(self, since: float | None = None) -> None:
        with self._lock:
            if not self._depth:
                self._since = time.monotonic() if since is None else max(since, self._since)
            self._depth += 1

    def stop(self) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                now = time.monotonic()
                self._total, self._since = self._total + now - self._since, now

    def run_until(self, is_done: Callable[[], bool]) -> None:
        """Count the time from now until `is_done()`, which is polled whenever the stopwatch is read."""
        self.start()
        with self._lock:
            self._holds.append(is_done)

    def seconds(self) -> float:
        """Return the time that has been counted."""
        with self._lock:
            for is_done in [each for each in self._holds if each()]:
                self._holds.remove(is_done)
                self.stop()
            return self._total + (time.monotonic() - self._since if self._depth else 0)


class _Allowance(threading.local):
    """What the solve on this thread can spare. A budget sets the two functions."""

    remaining: Callable[[], float] = staticmethod(lambda: inf)
    interrupted: Callable[[], bool] = staticmethod(bool)
    expected: Sequence[str] = ()
    """The packages whose kernels are compiled as soon as any is, since they will be needed too."""
    can_postpone = False
    """Whether an engine's kernel should raise `NotReadyError` rather than wait for the compiler."""
    deadline = inf
    """When the plain call in progress is given up."""


class TooSlowError(Exception):
    """A call in plain Python has used up its allowance."""


class NotReadyError(Exception):
    """A kernel is being compiled, and its caller has other work to do meanwhile.

    Attributes:
        is_ready: Tells whether the compiler has ended.
    """

    def __init__(self, is_ready: Callable[[], bool]) -> None:
        super().__init__()
        self.is_ready = is_ready


@contextmanager
def postponing(allowed: bool = True) -> Iterator[None]:
    """Set whether the kernels of engines raise `NotReadyError` on this thread."""
    before, ALLOWANCE.can_postpone = ALLOWANCE.can_postpone, allowed
    try:
        yield
    finally:
        ALLOWANCE.can_postpone = before


@contextmanager
def expecting(packages: Sequence[str]) -> Iterator[None]:
    """If this thread needs a kernel compiled, have those of these packages compiled beside it."""
    before, ALLOWANCE.expected = ALLOWANCE.expected, packages
    try:
        yield
    finally:
        ALLOWANCE.expected = before


PREPARING, ALLOWANCE = _Stopwatch(), _Allowance()


def poll() -> None:
    """The plain forms of the primitives call this, so that a long plain call can be given up."""
    if time.monotonic() > ALLOWANCE.deadline:
        raise TooSlowError
