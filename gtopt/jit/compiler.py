"""Compiles and loads kernels with Numba. It is imported only when that is first needed.

Saving and loading use two of Numba's private methods. Its public cache imports the whole compiler to load
a kernel, has no checksum, and misses edits to other files. Without those methods, each process compiles.
"""

import inspect
import pickle
import pkgutil
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, get_args

import numpy as np

from gtopt.jit import cache, language

# Numba imports `coverage` if it can, which may be a user's file or folder beside the running script.
_hides_coverage = sys.modules.setdefault("coverage", None) is None  # type: ignore[arg-type]
try:
    import numba
finally:
    if _hides_coverage:
        del sys.modules["coverage"]
from numba import types  # noqa: E402
from numba.core import serialize  # noqa: E402
from numba.core.compiler import CompileResult  # noqa: E402
from numba.extending import lower_builtin, register_jitable, type_callable  # noqa: E402

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
if hasattr(numba.core.cpu.CPUTargetOptions, "_nrt"):
    # Kernels never allocate. Without Numba's runtime they count no references, and compile much sooner.
    _OPTIONS |= {"_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}


def _lowest_bit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.cttz(values[0], context.get_constant(types.boolean, False))


def _raised(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The load is atomic, so it stays inside its loop."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    value = builder.load_atomic(array.data, "monotonic", 8)
    return builder.icmp_signed("!=", value, value.type(0))


def _scramble(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    word = values[0]
    for shift, factor in language.SCRAMBLE:
        word = builder.mul(builder.xor(word, builder.lshr(word, word.type(shift))), word.type(factor))
    return builder.lshr(word, word.type(1))


def _instruction(function: Any, result: Any, argument: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda value: result)
    lower_builtin(function, argument)(emit)


_instruction(language.popcount, types.int64, types.int64, lambda _, build, __, values: build.ctpop(values[0]))
_instruction(language.lowest_bit, types.int64, types.int64, _lowest_bit)
_instruction(language.scramble, types.int64, types.int64, _scramble)
_instruction(language.raised, types.boolean, types.Array, _raised)


def _example(annotation: Any) -> Any:
    """A value of the annotated type."""
    if get_args(annotation):
        _, item, dimensions = get_args(annotation)
        return np.zeros((1,) * dimensions, getattr(item, "layout", item))
    if issubclass(annotation, tuple):
        return annotation(*map(_example, annotation.__annotations__.values()))
    return annotation.new() if issubclass(annotation, language.Record) else annotation()


def _file_name(dispatcher: Any) -> str:
    machine = numba.__version__, sys.version, dispatcher.targetctx.codegen().magic_tuple()
    stem = cache.stem(f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}")
    return f"{stem}-{zlib.crc32(repr(machine).encode()):08x}.nbc"


def load(function: Callable[..., Any]) -> Any:
    """The kernel from the cache, or None."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    with suppress(Exception), numba.core.compiler_lock.global_compiler_lock:
        saved = pickle.loads(cache.read(_file_name(dispatcher)) or b"")
        dispatcher.add_overload(CompileResult._rebuild(dispatcher.targetctx, *saved))
        dispatcher.disable_compile()
        return dispatcher
    return None


def build(function: Callable[..., Any]) -> Any:
    """The kernel, compiled for its annotations and saved. Arguments of other types are an error."""
    with numba.core.compiler_lock.global_compiler_lock:
        import_module("gtopt.jit.vectors")
        while language.HELPERS:
            register_jitable(forceinline=True, **_OPTIONS)(language.HELPERS.pop())
    parameters = inspect.signature(function).parameters.values()
    signature = tuple(numba.typeof(_example(each.annotation)) for each in parameters)
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    with suppress(AttributeError, ValueError):
        cache.write(_file_name(dispatcher), serialize.dumps(dispatcher.overloads[signature]._reduce()))
    return dispatcher


def build_all(names: list[str]) -> None:
    """Compile the named kernels that are not in the cache."""
    for function in [pkgutil.resolve_name(name).function for name in names]:
        if load(function) is None:
            build(function)
