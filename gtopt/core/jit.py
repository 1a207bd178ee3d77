"""Kernels: plain functions on arrays, which run as they are until compiling them would be quicker.

Both ways give the same result. A kernel that is in the cache is loaded. Otherwise small calls run as
plain Python until the process has spent a fraction of a compile on that; the call that passes this
allowance is undone, and made again compiled.
"""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from math import inf
from pathlib import Path
from typing import Any, cast

import numpy as np

from gtopt.core import cache
from gtopt.core.pace import FLAG, PACE, PREPARING, F, TooSlowError
from gtopt.core.pace import helper as helper

_PLAIN_SECONDS = 2.0  # about half of what the first solve takes to compile
_PLAIN_BYTES = 400_000  # the arrays of some 200 nodes; more would only use up the allowance
_HURRIED_BYTES = 8_000_000  # after Ctrl-C, one cheap pass over this much ends before a compile does


_plain_left = _PLAIN_SECONDS


def always_compile() -> None:
    """For a process that times its runs."""
    global _plain_left
    _plain_left = 0


def _arrays(values: Iterable[Any]) -> Iterator[Any]:
    for value in values:
        if isinstance(value, tuple):
            yield from _arrays(value)
        elif isinstance(value, np.ndarray):
            yield value


def _as_python(value: Any) -> Any:
    """Compiled code returns Python's numbers, where plain code would return numpy's."""
    if isinstance(value, tuple):
        return tuple(map(_as_python, value))
    return value.item() if isinstance(value, np.generic) else value


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._ready: Callable[..., Any] | None = None
        self._dispatcher: Any = None
        self._cached: bool | None = None
        self._lock = threading.Lock()

    def __call__(self, *arguments: Any) -> Any:
        if PACE.deadline is not None:  # one kernel calls another
            return self.function(*arguments)
        if self._ready is not None:
            return self._ready(*arguments)
        if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"):
            return self.plain(*arguments)

        global _plain_left
        arrays, start = [each for each in _arrays(arguments) if each.dtype != FLAG], time.monotonic()
        size = sum(array.nbytes for array in arrays)
        patient, allowance = size > _HURRIED_BYTES, min(_plain_left, PACE.remaining() / 2)
        if size <= _PLAIN_BYTES and allowance > 0 and not self._is_cached():
            before = [array.copy() for array in arrays]
            try:
                return self.plain(*arguments, deadline=start + allowance)
            except TooSlowError:
                always_compile()
                # With no flag to hurry it, a second plain call would take longer than the compile.
                patient = not any(each.dtype == FLAG for each in _arrays(arguments))
                for array, saved in zip(arrays, before):
                    array[...] = saved
            finally:
                _plain_left -= time.monotonic() - start
        self._await_compiler(arguments, start, patient)
        return (self._ready or self.plain)(*arguments)

    def plain(self, *arguments: Any, deadline: float = inf) -> Any:
        PACE.deadline = deadline
        try:
            with np.errstate(all="ignore"):  # words wrap around, as they do when compiled
                return _as_python(self.function(*arguments))
        finally:
            PACE.deadline = None

    def _folder(self) -> Path | None:
        source = Path(self.function.__code__.co_filename)
        home = cache.folder_for(source.parent)
        return home and home / f"{source.stem}.{self.function.__name__}"

    def _is_cached(self) -> bool:
        if self._cached is None:
            folder = self._folder()
            self._cached = folder is not None and cache.is_filled(folder)
        return self._cached

    def dispatcher(self) -> Any:
        from gtopt.core import compiler

        compiler.let_kernels_call(Kernel)
        with self._lock:
            self._dispatcher = self._dispatcher or compiler.dispatcher(self.function, self._folder())
        return self._dispatcher

    def _compile(self, arguments: tuple[Any, ...]) -> None:
        from gtopt.core import compiler

        compiled = self.dispatcher()

        def call(*arguments: Any) -> Any:
            result = compiled(*arguments)
            compiler.seal_new()  # arguments of another type may have been compiled for
            return result

        if compiled is not self.function:
            compiler.prepare(compiled, arguments)
        self._ready = self.plain if compiled is self.function else call

    def _await_compiler(self, arguments: tuple[Any, ...], since: float, patient: bool) -> None:
        """A compile cannot be stopped, so it has a thread of its own, which Ctrl-C need not wait for."""
        if PACE.interrupted() and not patient and not self._is_cached():
            return
        PREPARING.start(since)
        executor = ThreadPoolExecutor(1, "gtopt-compiler")
        try:
            compiling = executor.submit(self._compile, arguments)
            while not wait([compiling], 0.05).done:
                if PACE.interrupted() and not patient and not self._is_cached():
                    return
            compiling.result()
        finally:
            executor.shutdown(wait=False)
            PREPARING.stop()


def kernel(function: F) -> F:
    """A function that Python calls."""
    return cast(F, Kernel(function))
