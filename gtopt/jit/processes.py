"""Compiles kernels into the cache in child processes: side by side, and so that Ctrl-C need not wait."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from gtopt.jit import cache

_START = """import gc, sys
gc.disable()
sys.path.insert(0, sys.argv[1])
sys.modules["scipy"] = None  # Numba would import it, for a BLAS that no kernel uses
from gtopt.jit.compiler import serve
serve(sys.argv[2:])"""
# With every helper inlined, more optimisation only takes longer.
_SETTINGS = {"NUMBA_OPT": "1", "NUMBA_LOOP_VECTORIZE": "0", "OPENBLAS_NUM_THREADS": "1"}
_NOTICE = "gtopt is compiling kernels, outside the time limit. `gtopt compile` compiles them all ahead."
_LOCK = threading.Lock()
_children: dict[str, subprocess.Popen[bytes]] = {}


def order(names: list[str], notice: bool = True) -> None:
    """Start one child for those of the kernels that none has yet. They share their helpers' work."""
    with _LOCK, suppress(OSError):
        if names := [name for name in dict.fromkeys(names) if name not in _children]:
            if notice and not _children:
                logging.getLogger("gtopt").warning(_NOTICE)
            line = [sys.executable, "-P", "-c", _START, str(cache.PACKAGE.parent), *names]
            hushed = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "stdin": subprocess.PIPE}
            child = subprocess.Popen(line, env=_SETTINGS | os.environ, start_new_session=True, **hushed)  # type: ignore[call-overload]
            _children.update(dict.fromkeys(names, child))


def is_at_work(name: str) -> bool:
    return name in _children and _children[name].poll() is None


def wait(done: Callable[[], bool]) -> None:
    """A terminal shows how far the work is."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    while not done():
        if terminal:
            saved = sum(cache.has(name) or not is_at_work(name) for name in list(_children))
            sys.stderr.write(f"\r\x1b[Kcompiling: {saved} of {len(_children)} kernels\r")
        time.sleep(0.03)
    if terminal:
        sys.stderr.write("\x1b[K")
