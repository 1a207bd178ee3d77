"""Compiles kernels into the cache in child processes: side by side, and so that Ctrl-C need not wait."""

import atexit
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from gtopt.base import children
from gtopt.jit import cache
from gtopt.jit.child import GO_ON

_START = """import gc, sys
gc.disable()
sys.path.insert(0, sys.argv[1])
sys.modules["scipy"] = None  # Numba would import it, for a BLAS that no kernel uses
from gtopt.jit.child import main
main(sys.argv[2:])"""
# With every helper inlined, more optimisation only takes longer.
_SETTINGS = {"NUMBA_OPT": "1", "NUMBA_LOOP_VECTORIZE": "0"}
_NOTICE = "gtopt is compiling kernels, outside the time limit. `gtopt compile` compiles them all ahead."
_LEFT_RUNNING = "gtopt goes on compiling kernels for the next run, for up to a minute (process ids: %s)."
_LOCK = threading.Lock()
_children: dict[str, children.Child] = {}
_abandoned: set[children.Child] = set()


def order(names: list[str], notice: bool = True) -> None:
    """Start one child for those of the kernels that none has yet. They share their helpers' work."""
    with _LOCK, suppress(OSError):
        if names := [name for name in dict.fromkeys(names) if name not in _children]:
            if notice and not _children:
                logging.getLogger("gtopt").warning(_NOTICE)
            line = ["-P", "-c", _START, str(cache.PACKAGE.parent), *names]
            hushed = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
            child = children.start(line, _SETTINGS | os.environ, session=False, **hushed)
            _children.update(dict.fromkeys(names, child))


def abandon() -> None:
    """Let the compilers that have been started end with this process, as is expected after Ctrl-C."""
    _abandoned.update(list(_children.values()))


@atexit.register
def _leave_running() -> None:
    """Let the compilers finish after this process, so that the cache gets filled, and say so."""
    running = [child for child in set(_children.values()) - _abandoned if child.poll() is None]
    for child in running:
        children.tell(child, GO_ON)
        child.returncode = 0  # it is left running on purpose, so `Popen` need not warn
    for child in _children.values():
        children.close_pipes(child)
    if running:
        numbers = ", ".join(str(number) for number in sorted(child.pid for child in running))
        logging.getLogger("gtopt").warning(_LEFT_RUNNING, numbers)


def is_at_work(name: str) -> bool:
    """Whether the process that was given a kernel is still running."""
    return name in _children and _children[name].poll() is None


def wait(done: Callable[[], bool]) -> None:
    """Wait until `done()` is true, and show the progress of the compilers on a terminal."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    while not done():
        if terminal:
            saved = sum(cache.has(name) or not is_at_work(name) for name in list(_children))
            sys.stderr.write(f"\r\x1b[Kcompiling: {saved} of {len(_children)} kernels\r")
        time.sleep(0.03)
    if terminal:
        sys.stderr.write("\x1b[K")
