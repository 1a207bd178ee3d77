"""The largest input that gtopt accepts, and what the machine has."""

import gc
import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager

from gtopt.errors import TooLargeError

MAX_BYTES = 512 * 2**20
MAX_NESTING = 32
MAX_NODES = 10_000_000
MAX_SEGMENTS = 10_000_000
MAX_CELLS = 10_000_000_000
MAX_TOTAL = 2**53  # nodes times the total size; every objective is then exact in JSON and in a float
MAX_ROUND = 2**53
_LABEL_BYTES = 48  # the least that a label takes: an object, and a place in a tuple


def available_threads() -> int:
    """Return the number of processors that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_room(labels: int) -> None:
    """Raise `MemoryError` now if this much memory is not available.

    Python 3.11 can loop for ever when small objects use up the last memory, so ask for it at once.
    """
    try:
        if labels > 100_000:
            mmap.mmap(-1, _LABEL_BYTES * labels).close()
    except OSError:
        raise MemoryError(f"there is no room for {labels:,} labels") from None


def check_shape(nodes: int, segments: int) -> None:
    """Refuse a shape before anything is allocated for it."""
    for count, limit, what in (
        (nodes, MAX_NODES, "nodes"),
        (segments, MAX_SEGMENTS, "segments"),
        (nodes * segments, MAX_CELLS, "nodes times segments"),
    ):
        if count > limit:
            shown = f"{count:,}" if count < 10**30 else "over 10^30"
            raise TooLargeError(
                f"{shown} {what} exceeds the limit of {limit:,}; correct the size, or split the data"
            )


def check_bytes(size: int) -> None:
    """Raise `TooLargeError` if a file of this size exceeds the limit."""
    if size > MAX_BYTES:
        raise TooLargeError(f"the data exceeds the limit of {MAX_BYTES >> 20} MiB, unpacked; split the file")


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, which is slow while millions of tuples are being made."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
