"""Ends a command whose user's code is stuck in one long call that holds Python's global lock.

No other thread and no signal handler can run during such a call, so a second process keeps the time.
"""

import json
import os
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gtopt.base import children

_SCRIPT = str(Path(__file__).with_name("watchdog_process.py"))


class Watchdog:
    """The command's end of the watchdog. It does nothing on Windows."""

    def __init__(self) -> None:
        self._process: children.Child | None = None

    def _send(self, order: object) -> None:
        assert self._process is not None
        children.tell(self._process, json.dumps(order).encode() + b"\n")

    @contextmanager
    def guarding(self, name: str, seconds: float) -> Iterator[None]:
        """Kill this process if the block outlasts so many seconds, or does not end after a stop signal."""
        if os.name != "posix":
            yield
            return
        if self._process is None:
            self._signals, self._wakeup = os.pipe()
            os.set_blocking(self._wakeup, False)
            line = ["-I", "-S", _SCRIPT, str(os.getpid()), str(self._signals)]
            self._process = children.start(line, stdout=subprocess.DEVNULL, pass_fds=[self._signals])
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
            children.end(self._process)
            os.close(self._signals)
            os.close(self._wakeup)
