"""Ctrl-C, and the signals that a command treats like it. The library itself takes over only Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Interrupts:
    """A command's handler: raises `KeyboardInterrupt`, and remembers the first signal.

    Only Ctrl-C counts twice. Queues and shells repeat the others, which must not cut the saving short.
    """

    first: int | None = None

    def __call__(self, number: int, frame: object) -> None:
        repeated, self.first = self.first is not None, self.first or number
        if not repeated or number == signal.SIGINT:
            raise KeyboardInterrupt


@contextmanager
def _replaced(choose: Callable[[Any], Any]) -> Iterator[None]:
    """Put `choose(handler)`, unless it is None, in place of each stop signal's handler."""
    before = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in _STOPS:
                if (handler := choose(signal.getsignal(number))) is not None:
                    before[number] = signal.signal(number, handler)
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def interrupting() -> Iterator[Interrupts]:
    """Make each stop signal act as Ctrl-C, but for those that are ignored, as under nohup."""
    ours = Interrupts()
    with _replaced(lambda handler: ours if handler in (signal.SIG_DFL, signal.default_int_handler) else None):
        yield ours


def _means_stop(handler: Any) -> bool:
    """Python's own handler, a command's, or the one with which `asyncio.run` cancels its task."""
    owner = getattr(getattr(handler, "func", None), "__module__", None)
    return (
        handler is signal.default_int_handler or isinstance(handler, Interrupts) or owner == "asyncio.runners"
    )


@contextmanager
def deferring(stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` in place of the first `KeyboardInterrupt`. A second one raises as usual."""
    stopped = False

    def choose(handler: Any) -> Any:
        def deferred(number: int, frame: Any) -> None:
            nonlocal stopped
            if stopped:
                handler(number, frame)
                return
            stopped = True
            with suppress(KeyboardInterrupt):
                handler(number, frame)
            stop()

        return deferred if _means_stop(handler) else None

    with _replaced(choose):
        yield
