"""Kernels: plain functions on arrays, which run as they are until compiling them would be quicker.

Both ways give the same result. A kernel that is in the cache is loaded. Otherwise small calls run as
plain Python until they have taken a fraction of a compile; the call that passes this
allowance is undone, and made again compiled. Where other engines can work meanwhile, it raises
`NotReadyError` instead of waiting for the compiler.
"""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from math import inf
from typing import Any, cast

import numpy as np

from gtopt.base.limits import available_threads
from gtopt.jit import cache, processes
from gtopt.jit.allowance import ALLOWANCE, PREPARING, NotReadyError, TooSlowError
from gtopt.jit.language import F

_PLAIN_BYTES = 150_000  # the arrays of some 150 nodes; more would only use up the allowance
_HURRIED_BYTES = 8_000_000  # after Ctrl-C, one cheap pass over this much ends before a compile does
_SHARED_SECONDS = 0.1  # the longest plain call of an engine that keeps others waiting
_plain_seconds = 1.5  # the allowance of each kernel
LOADED: list[tuple[str, str]] = []
"""The module and the name of each kernel that this process has asked the cache for."""


def always_compile() -> None:
    """Never run kernels as plain Python. This is for a process that times its runs."""
    global _plain_seconds
    _plain_seconds = 0


def _arrays(values: Iterable[Any]) -> Iterator[Any]:
    for value in values:
        if isinstance(value, tuple):
            yield from _arrays(value)
        elif isinstance(value, np.ndarray | np.void):
            yield value.base if isinstance(value, np.void) else value


def _as_python(value: Any) -> Any:
    """Compiled code returns Python's numbers, where plain code would return numpy's."""
    if isinstance(value, tuple):
        return tuple(map(_as_python, value))
    return value.item() if isinstance(value, np.generic) else value


def _is_off() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0")


class Kernel:
    """A function that runs as plain Python or compiled, whichever is quicker."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = f"{function.__module__}.{function.__name__}"
        self.compiled: Callable[..., Any] | None = None
        self._spent = 0.0
        self._was_missed = False

    @property
    def _can_postpone(self) -> bool:
        """The kernels that all engines share are waited for, since no other engine could go on either."""
        return ALLOWANCE.can_postpone and self.name.startswith("gtopt.methods.")

    def __call__(self, *arguments: Any) -> Any:
        if self.compiled is not None or _is_off():
            return (self.compiled or self.plain)(*arguments)
        start = time.monotonic()
        if cache.has(self.name) and not self._was_missed:
            # The file may be for another processor or another Numba, and then counts as missing.
            PREPARING.start(start)
            try:
                self._was_missed = not self.load()
            finally:
                PREPARING.stop()
            return self(*arguments)
        flags = [each for each in _arrays(arguments) if each.dtype == np.uint64]
        arrays = [each for each in _arrays(arguments) if each.dtype != np.uint64]
        size = sum(array.nbytes for array in arrays)
        patient = size > _HURRIED_BYTES
        allowance = min(_plain_seconds - self._spent, ALLOWANCE.remaining() / 2)
        if self._can_postpone:
            allowance = min(allowance, _SHARED_SECONDS)
        if size <= _PLAIN_BYTES and allowance > 0:
            before = [array.copy() for array in arrays]
            try:
                return self.plain(*arguments, deadline=start + allowance)
            except TooSlowError:
                patient = not flags  # with none to hurry it, a second plain call would outlast the compile
                for array, saved in zip(arrays, before):
                    array[...] = saved
            finally:
                self._spent += time.monotonic() - start
        PREPARING.start(start)
        try:
            self._prepare(lambda: not patient and (ALLOWANCE.interrupted() or any(flag[0] for flag in flags)))
        finally:
            PREPARING.stop()
        return (self.compiled or self.plain)(*arguments)

    def plain(self, *arguments: Any, deadline: float = inf) -> Any:
        """Call the function as plain Python, and raise `TooSlowError` after the deadline."""
        ALLOWANCE.deadline = deadline
        try:
            with np.errstate(all="ignore"):  # words wrap around, as they do when compiled
                return _as_python(self.function(*arguments))
        finally:
            ALLOWANCE.deadline = inf

    def load(self) -> bool:
        """Load the compiled kernel from the cache, and return whether it is ready."""
        if self.compiled is None and cache.has(self.name):
            from gtopt.jit import compiler

            self.compiled = compiler.load(self.function)
            LOADED.append((self.function.__module__, self.function.__name__))
        return self.compiled is not None

    def _prepare(self, give_up: Callable[[], bool]) -> None:
        """With no cache to write to, or if the child fails, it is compiled in place."""
        if not self.load() and not give_up() and cache.folders()[1]:
            for kernels in map(
                _in_package, [self.function.__module__.rpartition(".")[0], *ALLOWANCE.expected]
            ):
                kernels.sort(key=lambda each: each is not self)
                processes.order([each.name for each in kernels if not each.load()])
            if self._can_postpone and processes.is_at_work(self.name):
                raise NotReadyError(lambda: not processes.is_at_work(self.name))
            processes.wait(lambda: self.load() or give_up() or not processes.is_at_work(self.name))
        if not self.load() and not give_up():
            self.compiled = import_module("gtopt.jit.compiler").build(self.function)


def kernel(function: F) -> F:
    """A function that Python calls, and no other kernel does."""
    return cast(F, Kernel(function))


def _in_package(package: str) -> list[Kernel]:
    found: list[Kernel] = []
    for path in sorted(cache.PACKAGE.parent.joinpath(*package.split(".")).glob("*.py")):
        if b"\n@kernel" in path.read_bytes():
            members = vars(import_module(f"{package}.{path.stem}")).values()
            found += [each for each in members if isinstance(each, Kernel) and each.name.startswith(package)]
    return list(dict.fromkeys(found))


def compile_all(packages: Iterable[str] = (), notice: bool = True) -> list[Kernel]:
    """Put the kernels of these packages, or of all, into the cache, if one can be written. Returns them."""
    homes = (path.parent.relative_to(cache.PACKAGE.parent) for path in cache.PACKAGE.rglob("__init__.py"))
    packages = [] if _is_off() or not cache.folders()[1] else packages or [".".join(h.parts) for h in homes]
    batches = sorted(map(_in_package, packages), key=len, reverse=True)

    def at_work() -> int:
        return sum(any(processes.is_at_work(each.name) for each in batch) for batch in batches)

    for batch in batches:
        processes.order([each.name for each in batch if not each.load()], notice)
        processes.wait(lambda: at_work() < available_threads())
    processes.wait(lambda: not at_work())
    return [each for batch in batches for each in batch]
