"""All that touches Numba. It is imported only when a kernel is first compiled or loaded."""

import functools
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core import event
from numba.extending import lower_builtin, register_jitable, type_callable

from gtopt.core import bits, cache, pace

_LOCK = threading.RLock()
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_FOLDERS: dict[Any, Path | None] = {}
_UNSEALED: set[Path] = set()


def _quick_cache() -> Any:
    """A cache that loads kernels without importing Numba's compiler and BLAS, which saves half a second.

    It rests on private names, and on kernels that use no runtime. None if this Numba lacks those names.
    """
    try:
        from numba.core.caching import FunctionCache
        from numba.core.cpu import CPUTargetOptions

        _ = FunctionCache._load_overload, CPUTargetOptions._nrt, CPUTargetOptions.no_cfunc_wrapper
    except (ImportError, AttributeError):
        return None

    class QuickCache(FunctionCache):
        def load_overload(self, signature: Any, context: Any) -> Any:
            try:
                return self._load_overload(signature, context)
            except Exception:  # an unreadable cache is only a miss
                return None

        def save_overload(self, signature: Any, compiled: Any) -> None:
            with suppress(OSError):  # a full disk only costs the next run a compile
                super().save_overload(signature, compiled)

    return QuickCache


_QUICK_CACHE = _quick_cache()
if _QUICK_CACHE is not None:
    # Kernels never allocate. Without Numba's runtime they count no references, and compile much sooner.
    _OPTIONS |= {"_nrt": False, "no_cfunc_wrapper": True}


def _instruction(function: Any, result: Any, argument: Any, emit: Callable[..., Any]) -> None:
    """Compile calls of a plain function to one instruction."""
    type_callable(function)(lambda context: lambda value: result)
    lower_builtin(function, argument)(emit)


def _lowest_bit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.cttz(values[0], context.get_constant(types.boolean, False))


def _raised(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The load is atomic, so it stays inside its loop."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    value = builder.load_atomic(array.data, "monotonic", 8)
    return builder.icmp_signed("!=", value, value.type(0))


def _scramble(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    word = values[0]
    for shift, factor in bits.SCRAMBLE:
        word = builder.mul(builder.xor(word, builder.lshr(word, word.type(shift))), word.type(factor))
    return builder.lshr(word, word.type(1))


_instruction(bits.popcount, types.int64, types.int64, lambda _, builder, __, values: builder.ctpop(values[0]))
_instruction(bits.lowest_bit, types.int64, types.int64, _lowest_bit)
_instruction(bits.scramble, types.int64, types.int64, _scramble)
_instruction(bits.raised, types.boolean, types.Array, _raised)


def dispatcher(function: Callable[..., Any], folder: Path | None) -> Any:
    """Numba's form of a kernel, cached in `folder`. It is the function itself if Numba is turned off."""
    with _LOCK:
        while pace.HELPERS:
            register_jitable(forceinline=True, **_OPTIONS)(pace.HELPERS.pop())
        made = numba.njit(**_OPTIONS)(function)
        if made is function:
            return made
        if folder is not None and cache.make_safe(folder):
            before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                with suppress(RuntimeError):  # Numba found nowhere to write
                    if _QUICK_CACHE is not None and hasattr(made, "_cache"):
                        made._cache = _QUICK_CACHE(function)
                    else:
                        made = numba.njit(cache=True, **_OPTIONS)(function)
            finally:
                numba.config.CACHE_DIR = before
        _FOLDERS[made] = folder
        return made


def prepare(compiled: Any, arguments: tuple[Any, ...]) -> None:
    """Compile or load a kernel for arguments like these."""
    with suppress(OSError):  # the code is in place before it is saved
        compiled.compile(tuple(map(numba.typeof, arguments)))
    seal_new()


def seal_new() -> None:
    while _UNSEALED:
        with suppress(KeyError):
            cache.seal(_UNSEALED.pop())


@functools.cache
def let_kernels_call(kind: type) -> None:
    """Inside compiled code, an object of this kind stands for its `dispatcher()`."""
    numba.extending.typeof_impl.register(kind, lambda kernel, _: numba.typeof(kernel.dispatcher()))


class _Listener(event.Listener):
    """Numba's events fire for the host program's functions too, so only known kernels are looked at."""

    announced = False

    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"] in _FOLDERS:
            pace.PREPARING.start()
            if not self.announced:
                self.announced = True
                logging.getLogger("gtopt").warning(
                    "gtopt is compiling its kernels. This happens once, outside the time limit."
                )

    def on_end(self, happening: Any) -> None:
        if happening.data["dispatcher"] in _FOLDERS:
            pace.PREPARING.stop()
            if (folder := _FOLDERS[happening.data["dispatcher"]]) is not None:
                _UNSEALED.add(folder)


event.register("numba:compile", _Listener())
