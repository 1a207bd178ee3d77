"""Compiles kernels, caches them, and keeps the time that compiling takes off every clock."""

import logging
import os
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])

_CORE = Path(__file__).parent
_CONFIG_LOCK = threading.Lock()


def _cache_homes() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield _CORE.parent / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "gtopt"
    if hasattr(os, "getuid"):
        # A cache is code, so one in the shared temporary folder is trusted only if it is ours alone.
        try:
            private = Path(tempfile.gettempdir()) / f"gtopt-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


@cache
def _cache_folder(package: Path) -> str | None:
    """A writable folder named after all the kernels that those in `package` can call.

    Numba notices edits only to a kernel's own file, so a kernel calls only its own package and `core`.
    """
    digest = 0
    for path in sorted({*_CORE.glob("*.py"), *package.glob("*.py")}):
        source = path.read_bytes()
        if b"@kernel" in source or b"@helper" in source:
            digest = zlib.crc32(source, digest)
    for home in _cache_homes():
        folder = home / f"kernels-{package.name}-{digest:08x}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


# Kernels never allocate. Without Numba's runtime they count no references, and compile much sooner.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _QuickCache(FunctionCache):
    """Numba imports its whole compiler, and scipy's BLAS, before it loads anything from a cache.

    That is half a second, and kernels that use no runtime need none of it.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self._load_overload(signature, context)
        except Exception:  # a damaged cache is only a miss
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk only costs the next run a compile
            super().save_overload(signature, compiled)


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    dispatcher = numba.njit(**_OPTIONS)(function)
    if folder is not None:
        with _CONFIG_LOCK:
            before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
            try:
                dispatcher._cache = _QuickCache(function)
            finally:
                numba.config.CACHE_DIR = before
    return dispatcher


def helper(function: F) -> F:
    """Compile a function that only kernels call, into its callers."""
    return numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function)


class _CompileClock(event.Listener):
    """Counts the seconds spent compiling gtopt's kernels. Numba compiles under one lock."""

    def __init__(self) -> None:
        self._depth = 0
        self._state: tuple[float, float | None] = (0.0, None)  # seconds so far, start of the current run

    def _ours(self, happening: Any) -> bool:
        return happening.data["dispatcher"].py_func.__module__.startswith("gtopt.")

    def on_start(self, happening: Any) -> None:
        if self._ours(happening):
            self._depth += 1
            if self._depth == 1:
                if not self._state[0]:
                    logging.getLogger("gtopt").warning(
                        "gtopt is compiling its kernels. This happens once, outside the time limit."
                    )
                self._state = (self._state[0], time.monotonic())

    def on_end(self, happening: Any) -> None:
        if self._ours(happening):
            self._depth -= 1
            if self._depth == 0:
                self._state = (self.seconds(), None)

    @property
    def running(self) -> bool:
        return self._depth > 0

    def seconds(self) -> float:
        total, since = self._state
        return total if since is None else total + time.monotonic() - since


COMPILING = _CompileClock()
event.register("numba:compile", COMPILING)
