"""What makes two runs the same: the instance's content, the method's code, and the settings."""

import functools
import hashlib
import importlib
import inspect
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from gtopt.instance import Instance
from gtopt.protocols import Protocol


def digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode("utf-8", "backslashreplace"), digest_size=12).hexdigest()


def of_instance(instance: Instance) -> str:
    rules = filter(None, [instance._rules.digest()])
    return digest(instance.nodes, instance.segments, list(map(hex, instance.masks)), *rules)


def _describe(value: Any, depth: int = 0) -> Any:
    """What a value's behaviour depends on, in a form that is the same in every process."""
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


def of_method(method: Any) -> str:
    """A user's heuristic changes when its file, its code or the values bound to it do."""
    return method if isinstance(method, str) else digest(_describe(method))


def _of_files(paths: Iterable[Path]) -> str:
    return digest(*(path.read_bytes().replace(b"\r\n", b"\n") for path in paths))


@functools.cache
def of_gtopt() -> str:
    """Two copies of gtopt can share a version number, so its source is what counts."""
    return _of_files(sorted(Path(__file__).parent.parent.rglob("*.py")))


def of_module(name: str) -> str | None:
    with suppress(OSError, TypeError):
        return _of_files([Path(inspect.getfile(importlib.import_module(name)))])
    return None


def modules_of(method: Any) -> dict[str, str | None]:
    """The modules in which a worker will look a heuristic up by name, and what each holds here."""
    if isinstance(method, Protocol):
        return modules_of(method.function)
    if isinstance(method, functools.partial):
        parts = [method.func, *filter(callable, [*method.args, *method.keywords.values()])]
        return {name: known for part in parts for name, known in modules_of(part).items()}
    name = getattr(method, "__module__", None)
    return {name: of_module(name)} if name != "__main__" and name in sys.modules else {}
