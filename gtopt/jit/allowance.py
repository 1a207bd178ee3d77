"""What kernels, their compiler and a solve's clock share: how much time a kernel may take to get ready."""

import threading
import time
from collections.abc import Callable, Sequence
from math import inf


class _Stopwatch:
    """The seconds during which any thread was getting a kernel ready."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._total = self._since = 0.0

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

    def seconds(self) -> float:
        with self._lock:
            return self._total + (time.monotonic() - self._since if self._depth else 0)


class _Allowance(threading.local):
    """What the solve on this thread can spare. A budget sets the two functions."""

    remaining: Callable[[], float] = staticmethod(lambda: inf)
    interrupted: Callable[[], bool] = staticmethod(bool)
    expected: Sequence[str] = ()
    """The packages whose kernels are compiled as soon as any is, since they will be needed too."""
    deadline = inf
    """When the plain call in progress is given up."""


class TooSlowError(Exception):
    pass


PREPARING, ALLOWANCE = _Stopwatch(), _Allowance()


def poll() -> None:
    """The plain forms of the primitives call this, so that a long plain call can be given up."""
    if time.monotonic() > ALLOWANCE.deadline:
        raise TooSlowError
