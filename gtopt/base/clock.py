"""The clock for time limits, which can leave out the time during which the process was suspended.

A cluster suspends a job by stopping its processes, and no signal tells them for how long. So a thread reads
the clock many times a second. If a long time passes between two readings, and the process did not spend it
computing, then the process was not running.
"""

import threading
import time

_BEAT = 0.05  # seconds between readings
_LONGEST_PAUSE = 0.25  # a longer pause between two readings counts as a suspension


class _AwakeClock:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._wall, self._processor = time.monotonic(), time.process_time()
        self._suspended = 0.0

    def now(self) -> float:
        with self._lock:
            wall, processor = time.monotonic(), time.process_time()
            if wall - self._wall > _LONGEST_PAUSE:
                self._suspended += max(0.0, wall - self._wall - (processor - self._processor))
            self._wall, self._processor = wall, processor
            return wall - self._suspended

    def beat(self) -> None:
        while True:
            time.sleep(_BEAT)
            self.now()


_awake: _AwakeClock | None = None


def now() -> float:
    """Return the seconds since some fixed moment."""
    return time.monotonic() if _awake is None else _awake.now()


def leave_out_suspensions() -> None:
    """Stop the clock whenever this process is suspended. This starts a thread that never ends."""
    global _awake
    if _awake is None:
        _awake = _AwakeClock()
        threading.Thread(target=_awake.beat, name="gtopt-clock", daemon=True).start()


def wait(event: threading.Event, seconds: float) -> bool:
    """Wait for an event for at most so many seconds by this clock, and return whether it came."""
    deadline = now() + seconds
    while not event.wait(min(max(0.0, deadline - now()), threading.TIMEOUT_MAX)):
        if now() >= deadline:
            return False
    return True
