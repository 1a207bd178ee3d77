"""Child processes: the kernel compilers, a benchmark's workers and a command's watchdog.

Each child has a pipe from its parent as its standard input. The pipe closes when the parent ends, however
that happens, and so the child knows to end too.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

Child = subprocess.Popen[bytes]
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # a pool of them is slow to start


def start(
    arguments: Sequence[str],
    environment: Mapping[str, str] = os.environ,
    session: bool = True,
    **options: Any,
) -> Child:
    """Start Python in a process group of its own, which Ctrl-C does not reach.

    With `session`, it is also detached from the terminal. A child that lowers its priority must do without,
    since Linux gives each session an equal share of the processors. The options are those of `Popen`.
    """
    return subprocess.Popen(
        [sys.executable, *arguments],
        stdin=subprocess.PIPE,
        env={**_ONE_THREAD, **environment},
        start_new_session=session,
        process_group=None if session or os.name != "posix" else 0,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **options,
    )


def tell(child: Child, message: bytes) -> None:
    """Write to a child's standard input, unless it has ended."""
    assert child.stdin is not None
    with suppress(OSError):
        os.write(child.stdin.fileno(), message)


def kill_group(leader: int) -> None:
    """Kill a process, and all that it has started."""
    with suppress(OSError, AttributeError):  # Windows has no process groups
        os.killpg(leader, signal.SIGKILL)


def close_pipes(child: Child) -> None:
    """Close this end of a child's pipes."""
    for pipe in filter(None, (child.stdin, child.stdout)):
        with suppress(OSError):
            pipe.close()


def end(child: Child) -> None:
    """Kill a child, wait for it, and close its pipes."""
    with suppress(OSError):
        child.kill()
    child.wait()
    close_pipes(child)


def follow_parent(pipe: int, may_stay: Callable[[bytes], bool] = lambda message: False) -> None:
    """In a child, exit when the parent closes the pipe or writes a byte, unless `may_stay` accepts that."""

    def watch() -> None:
        if not may_stay(os.read(pipe, 1)):
            os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
