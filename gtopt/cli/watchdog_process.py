"""The watchdog's own process. It runs this file as a script, which therefore imports nothing from gtopt."""

import json
import os
import select
import signal
import sys
import time
from math import inf

_PATIENCE = 3.0  # the seconds that a command gets to react by itself, to its time limit or to a signal
_STOPS = ("SIGINT", "SIGTERM", "SIGHUP")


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
