"""Reads folders that gtopt 0.4.0 or earlier wrote.

Those versions recorded factors only in the names of groups and methods. They also described a method only
down to a fixed depth, so different methods could share a key. A saved run is therefore reused only for a
method that is simple enough for its old key to be certain.
"""

import dis
import functools
import inspect
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from gtopt.base.display import few
from gtopt.bench import user_code
from gtopt.bench.factors import family_of
from gtopt.bench.identity import SCALARS, digest, names_in
from gtopt.protocols import Protocol
from gtopt.scores import Factors, Variant

SCHEME = 2
"""Recorded in benchmark.json as `keys`. Folders without it have the old keys."""


def _describe(value: Any, depth: int = 0) -> Any:
    """Describe a value exactly as those versions did."""
    if depth > 6 or inspect.ismodule(value):
        return type(value).__name__
    inner = functools.partial(_describe, depth=depth + 1)
    if isinstance(value, functools.partial):
        return inner([value.func, value.args, value.keywords])
    if inspect.ismethod(value):
        return inner([value.__func__, value.__self__])
    if inspect.iscode(value):
        return value.co_code, value.co_names, inner(value.co_consts)
    if isinstance(value, list | tuple | dict):
        return [inner(item) for item in (value.items() if isinstance(value, dict) else value)]
    if isinstance(value, set | frozenset):
        return sorted(repr(inner(item)) for item in value)
    if inspect.isfunction(value):
        cells = [cell.cell_contents for cell in value.__closure__ or () if cell.cell_contents is not value]
        used: list[Any] = []
        with suppress(OSError):
            used.append(digest(Path(value.__code__.co_filename).read_bytes()))
        if value.__module__ == "__main__":  # its globals travel with it
            used += [
                value.__globals__.get(name) for name in value.__code__.co_names if name != value.__name__
            ]
        return value.__qualname__, inner(
            [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]
        )
    if callable(value) and hasattr(value, "__dict__") and not inspect.isclass(value):
        return inner([getattr(value, "__wrapped__", None) or type(value).__call__, vars(value)])
    return value.tobytes() if hasattr(value, "tobytes") else re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _is_constant(value: Any) -> bool:
    return type(value) in SCALARS or (type(value) is tuple and all(type(each) in SCALARS for each in value))


def _assigns_globals(code: CodeType) -> bool:
    nested = any(_assigns_globals(each) for each in code.co_consts if isinstance(each, CodeType))
    return nested or any(each.opname == "STORE_GLOBAL" for each in dis.get_instructions(code))


def _is_stateless(value: Any, file: str, seen: set[int]) -> bool:
    """Whether a value is a constant, part of a library, or a function in `file` that uses only those."""
    value = value.function if isinstance(value, Protocol) else value
    if _is_constant(value) or id(value) in seen:
        return True
    seen.add(id(value))
    if not isinstance(value, FunctionType) or not user_code.is_users(value.__module__):
        module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        return (isinstance(value, ModuleType | type) or inspect.isroutine(value)) and not user_code.is_users(
            module
        )
    if value.__code__.co_filename != file or _assigns_globals(value.__code__):
        return False
    bound = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
    bound += [cell.cell_contents for cell in value.__closure__ or ()]
    used = [value.__globals__[name] for name in names_in(value.__code__) if name in value.__globals__]
    return all(map(_is_constant, bound)) and all(_is_stateless(each, file, seen) for each in used)


def of_method(method: Any) -> str | None:
    """Return the identity that a method had in those versions, or None if it may have been shared."""
    function, bound = method, []
    if isinstance(method, Protocol):
        function = method.function
    elif isinstance(method, functools.partial):
        function, bound = method.func, [*method.args, *method.keywords.values()]
    if not isinstance(function, FunctionType) or not all(map(_is_constant, bound)):
        return None
    file = function.__code__.co_filename
    with suppress(ValueError):
        if Path(file).is_file() and _is_stateless(function, file, set()):
            return digest(_describe(method))
    return None


def variant_of(method: str) -> Variant:
    """Recover a method's swept keywords from a name such as `patient [least=2]`."""
    keywords: list[tuple[str, str]] = []
    while swept := re.fullmatch(r"(.*) \[(\w+)=(.*)\]", method):
        method = swept[1]
        keywords.insert(0, (swept[2], swept[3]))
    return Variant(method, tuple(keywords))


def factors_of(row: Mapping[str, str]) -> Factors:
    """Recover a group's factors from its name, such as `uniform-20x30x4-in6 [slot=300]`, and its row."""
    name = variant_of(row["group"]).method
    deadline = re.search(r"-in(\d{1,16})$", name)
    factors = family_of(name, int(deadline[1]) if deadline else None)
    return factors._replace(trace=row["trace"], window=row["window"], slot=row["slot"])


def warnings_for(manifest: Mapping[str, Any], runs: Iterable[tuple[str, str]]) -> list[str]:
    """Warn of rows in an old folder that may be another method's. `runs` has each row's method and key."""
    if manifest.get("keys") == SCHEME:
        return []
    sharing, values = defaultdict(set), defaultdict(set)
    for method, key in runs:
        sharing[key].add(method)
        if (variant := variant_of(method)).keywords:
            values[variant.method].add(method)
    suspects = {method for key, methods in sharing.items() if key and len(methods) > 1 for method in methods}
    # One swept value alone may have taken the result of another value from an earlier command.
    suspects.update(*(methods for methods in values.values() if len(methods) == 1))
    if not suspects:
        return []
    return [
        f"Warning: the rows of {few(sorted(suspects), len(suspects))} may be wrong. The version of gtopt "
        "that wrote this folder could give different methods, or different values of a parameter, the same "
        "result. Run the same gtopt bench command again, which repeats these runs and keeps the others."
    ]
