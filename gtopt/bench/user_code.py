"""Tells a user's own modules from libraries, and brings a user's method to a worker unchanged."""

import ast
import importlib
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cache, partial, reduce
from pathlib import Path
from typing import Any, NamedTuple

from gtopt.methods.table import resolve


@cache
def _is_users_file(path: str) -> bool:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    libraries = [Path(folder).resolve() for folder in (*folders, str(Path(__file__).parent.parent))]
    file = Path(path).resolve()
    installed = "site-packages" in file.parts or any(file.is_relative_to(each) for each in libraries)
    return file.suffix == ".py" and not installed


def file_of(module: str | None) -> str | None:
    """Return the file of a module that has been imported, if it has one."""
    path = getattr(sys.modules.get(module or ""), "__dict__", {}).get("__file__")
    return path if isinstance(path, str) else None


def is_users(module: str | None) -> bool:
    """Whether an imported module is the user's own, and not part of Python, gtopt or an installed library."""
    path = file_of(module)
    return module == "__main__" or (path is not None and _is_users_file(path))


def _imported_names(path: str, package: str) -> Iterator[str]:
    """Yield the modules that a file may import, also within its functions."""
    for node in ast.walk(ast.parse(Path(path).read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _locate(module: str) -> str | None:
    """Return the file of a module without importing it, or None if it has none."""
    parent = module.rpartition(".")[0]
    with suppress(ImportError, AttributeError, ValueError):
        if module not in sys.modules and (not parent or parent in sys.modules):
            spec = importlib.util.find_spec(module)
            return spec.origin if spec else None
    return file_of(module)


def source_files(module: str) -> dict[str, str]:
    """Return the files of a module and of the user's modules that it imports, directly or not, by name."""
    own = file_of(module)
    found, waiting = ({module: own}, [module]) if own else ({}, [])
    while waiting:
        name = waiting.pop()
        package = name if found[name].endswith("__init__.py") else name.rpartition(".")[0]
        with suppress(OSError, SyntaxError, ValueError):
            for imported in _imported_names(found[name], package):
                path = None if imported in found else _locate(imported)
                if path is not None and _is_users_file(path):
                    found[imported] = path
                    waiting.append(imported)
    return found


def forget_modules(package: str = "") -> None:
    """Make the next import of the user's modules, and of those in an installed `package`, start afresh."""
    for name in list(sys.modules):
        in_package = name.partition(".")[0] == package != "gtopt" and (file_of(name) or "").endswith(".py")
        if name != "__main__" and (in_package or is_users(name)):
            del sys.modules[name]


class Reference(NamedTuple):
    """A method named as `module:function`, with the values of its swept keywords."""

    module: str
    attribute: str
    keywords: dict[str, Any]

    def load(self) -> Any:
        """Import the module afresh, so that no state is left from an earlier run, and return the method."""
        forget_modules(self.module.partition(".")[0])
        method: Any = reduce(getattr, self.attribute.split("."), importlib.import_module(self.module))
        return resolve(partial(method, **self.keywords) if self.keywords else method)


def pickled(method: Any) -> bytes:
    """Pickle a method together with the present state of the user's modules that it uses.

    By default cloudpickle sends a decorated function by value and its helpers by name, so the two would see
    different copies of their module's variables.
    """
    import cloudpickle

    known = cloudpickle.list_registry_pickle_by_value()
    own = [name for name in list(sys.modules) if is_users(name) and name not in (*known, "__main__")]
    with ExitStack() as stack, suppress(Exception):
        for module in (sys.modules[name] for name in own if sys.modules[name].__name__ == name):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(method)
    return cloudpickle.dumps(method)  # a module holds something that cannot be sent, such as an open file
