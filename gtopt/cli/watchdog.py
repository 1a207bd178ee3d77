"""Ends a command whose user's code is stuck in one long call that holds Python's global lock.

No other thread and no signal handler can run during such a call, so a second process keeps the time. That
process runs this file as a script, which therefore imports nothing from gtopt.
"""

import json
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import inf

_PATIENCE = 3.0  # the seconds that a command gets to react by itself, to its time limit or to a signal
_STOPS = ("SIGINT", "SIGTERM", "SIGHUP")


class Watchdog:
    """The command's end of the watchdog. It does nothing on Windows."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def _send(self, order: object) -> None:
        assert self._process is not None and self._process.stdin is not None
        with suppress(OSError):
            os.write(self._process.stdin.fileno(), json.dumps(order).encode() + b"\n")

    @contextmanager
    def guarding(self, name: str, seconds: float) -> Iterator[None]:
        """Kill this process if the block outlasts so many seconds, or does not end after a stop signal."""
        if os.name != "posix":
            yield
            return
        if self._process is None:
            self._signals, self._wakeup = os.pipe()
            os.set_blocking(self._wakeup, False)
            line = [sys.executable, "-I", "-S", __file__, str(os.getpid()), str(self._signals)]
            self._process = subprocess.Popen(
                line,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[self._signals],
                start_new_session=True,
            )
        # Python writes each signal's number here at once, even while it cannot run the handler.
        previous = signal.set_wakeup_fd(self._wakeup, warn_on_full_buffer=False)
        self._send([name, seconds])
        try:
            yield
        finally:
            self._send(None)
            signal.set_wakeup_fd(previous)

    def close(self) -> None:
        """End the watchdog's process."""
        if self._process is not None:
            self._process.kill()
            self._process.communicate()
            os.close(self._signals)
            os.close(self._wakeup)


def _watch(command: int, signals: int) -> None:
    """Follow the orders on standard input, which closes when the command ends."""
    stops = {getattr(signal, name) for name in _STOPS}
    name, deadline, unread = None, inf, b""
    while (left := deadline - time.monotonic()) > 0:
        ready = select.select([0, signals], [], [], min(left, 3600))[0]
        if 0 in ready:
            if not (data := os.read(0, 1 << 16)):
                return
            *orders, unread = (unread + data).split(b"\n")
            for order in orders:
                name, seconds = json.loads(order) or (None, inf)
                deadline = time.monotonic() + seconds + _PATIENCE
        elif ready and stops.intersection(os.read(signals, 64)) and name is not None:
            deadline = min(deadline, time.monotonic() + _PATIENCE)
    print(
        f"error: {name} is stuck in one long call, such as sum(range(10**11)), which Python cannot interrupt "
        "at the time limit or at a signal, so the command is killed; shorten that call",
        file=sys.stderr,
        flush=True,
    )
    os.kill(command, signal.SIGKILL)


if __name__ == "__main__":
    _watch(*map(int, sys.argv[1:]))
