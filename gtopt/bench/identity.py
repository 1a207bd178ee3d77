"""What makes two runs the same: the instance's content, the method's code and values, and the settings.

Two runs share a result only if they are known to be the same. A method that cannot be described in full gets
an identity of its own, so it is run again.
"""

import copyreg
import functools
import hashlib
import inspect
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from gtopt.bench import user_code
from gtopt.instance import Instance
from gtopt.protocols import Protocol

SCALARS = (type(None), type(...), bool, int, float, complex, str, bytes, range)


def digest(*parts: object) -> str:
    """Return a hash of some values."""
    return hashlib.blake2b(repr(parts).encode("utf-8", "backslashreplace"), digest_size=12).hexdigest()


def of_instance(instance: Instance) -> str:
    """Return a hash of an instance's sets and rules."""
    rules = filter(None, [instance._rules.digest()])
    return digest(instance.nodes, instance.segments, list(map(hex, instance.masks)), *rules)


def names_in(code: CodeType) -> list[str]:
    """List the global names and attributes that some code uses, also within its nested functions."""
    nested = (name for each in code.co_consts if isinstance(each, CodeType) for name in names_in(each))
    return list(dict.fromkeys([*code.co_names, *nested]))


class _Describer:
    """Describes all that a value's behaviour depends on, in a form that is the same in every process."""

    def __init__(self, tolerant: bool) -> None:
        """With `tolerant`, an object that cannot be looked into is described by its type alone."""
        self._tolerant = tolerant
        self._seen: dict[int, tuple[int, Any]] = {}
        self._modules: set[str] = set()

    def describe(self, value: Any) -> Any:
        """Return nested lists and strings that differ whenever two values may behave differently."""
        if type(value) in SCALARS:
            return hex(value) if type(value) is int else repr(value)
        if type(value) in (set, frozenset):
            return ["set", *sorted(repr(self.describe(item)) for item in value)]
        if type(value) is not tuple:
            if id(value) in self._seen:
                return ["again", self._seen[id(value)][0]]
            self._seen[id(value)] = len(self._seen), value  # kept alive, so that its id is not reused
        return [type(value).__qualname__, *map(self.describe, self._parts(value))]

    def sources(self, *modules: str) -> list[tuple[str, str | None]]:
        """Return a digest of each source file behind these modules and behind what has been described."""
        files = {
            name: path
            for each in {*modules, *self._modules}
            for name, path in user_code.source_files(each).items()
        }
        return sorted((name, _of_file(path)) for name, path in files.items())

    def _parts(self, value: Any) -> Iterable[Any]:
        if type(value) in (tuple, list):
            return value
        if type(value) is dict:
            return value.items()
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, value.co_varnames, value.co_consts
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, ModuleType | type):
            return self._namespace_parts(value)
        if inspect.ismethod(value):
            return value.__func__, value.__self__
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, functools.cached_property):
            return [value.func]
        return self._object_parts(value)

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        yield from (function.__module__, function.__qualname__, function.__code__)
        yield from (function.__defaults__, function.__kwdefaults__, getattr(function, "__wrapped__", None))
        yield _of_file(function.__code__.co_filename)
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a cell is empty until its variable is assigned
                yield cell.cell_contents
        if user_code.is_users(function.__module__) or function.__module__ not in sys.modules:
            self._modules.add(function.__module__)
            scope = function.__globals__
            yield {name: scope[name] for name in names_in(function.__code__) if name in scope}
            yield vars(function)

    def _namespace_parts(self, space: ModuleType | type) -> Iterator[Any]:
        module = space.__module__ if isinstance(space, type) else space.__name__
        yield from (module, getattr(space, "__qualname__", ""))
        if not user_code.is_users(module):
            return
        self._modules.add(module)
        yield getattr(space, "__bases__", ())
        for name, member in vars(space).items():
            is_machinery = name.startswith(("__", "_abc_")) or inspect.isdatadescriptor(member)
            if not is_machinery or isinstance(member, FunctionType | property):
                yield name, member

    def _object_parts(self, value: Any) -> list[Any]:
        """Any other object is what pickle would rebuild it from."""
        try:
            reducer = copyreg.dispatch_table.get(type(value))
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            if self._tolerant:
                return []
            raise
        if isinstance(reduced, str):
            return [getattr(value, "__module__", None), reduced, getattr(value, "__wrapped__", None)]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def of_method(method: Any, reference: user_code.Reference | None = None) -> str | None:
    """Return a digest of a method's code, its source files and all the values that it uses.

    Args:
        method: The name of a built-in method, or a function.
        reference: Where a worker imports the function from, if it was named as `module:function`.

    Returns:
        The digest, or None if the method holds something that cannot be described.
    """
    if isinstance(method, str):
        return method
    # A module that is imported afresh is determined by its source, so an object such as a lock does no harm.
    describer = _Describer(tolerant=reference is not None)
    try:
        described = describer.describe(method)
        if reference is None:
            return digest(described, describer.sources())
        return digest(described, describer.sources(reference.module), _Describer(False).describe(reference))
    except Exception:
        return None


def unique() -> str:
    """Return an identity that no other method has."""
    return uuid.uuid4().hex


def _of_file(path: str) -> str | None:
    with suppress(OSError):
        return _of_files([Path(path)])
    return None


def _of_files(paths: Iterable[Path]) -> str:
    return digest(*(path.read_bytes().replace(b"\r\n", b"\n") for path in paths))


@functools.cache
def of_gtopt() -> str:
    """Two copies of gtopt can share a version number, so its source is what counts."""
    return _of_files(sorted(Path(__file__).parent.parent.rglob("*.py")))


def of_module(name: str) -> str | None:
    """Return a digest of the file of a module that has been imported."""
    path = user_code.file_of(name)
    return None if path is None else _of_file(path)


def modules_of(method: Any) -> dict[str, str | None]:
    """Return the digest of each module in which a worker may look up a part of a method by name."""
    if isinstance(method, user_code.Reference):
        return {name: _of_file(path) for name, path in user_code.source_files(method.module).items()}
    if isinstance(method, Protocol):
        return modules_of(method.function)
    if isinstance(method, functools.partial):
        parts = [method.func, *filter(callable, [*method.args, *method.keywords.values()])]
        return {name: known for part in parts for name, known in modules_of(part).items()}
    name = getattr(method, "__module__", None)
    return {name: of_module(name)} if name != "__main__" and name in sys.modules else {}
