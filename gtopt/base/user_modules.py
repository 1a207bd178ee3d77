"""Imports a user's file by its path, without putting its folder on `sys.path`.

Two versions of a method often have files of the same name, each with a `common.py` beside it. Python keeps
only one module of each name, and a folder on `sys.path` also changes what every library imports. So each
folder is loaded as a package of its own below this module, and an `import common` in its files is sent to
that package. The package's name spells out the folder, which lets another process find it again, as pickle
and multiprocessing need to.
"""

import builtins
import importlib
import importlib.util
import os
import site
import sys
import sysconfig
import traceback
from collections.abc import Sequence
from functools import cache, partial
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

__path__: list[str] = []  # which lets this module have packages below it
PREFIX = f"{__name__}.folder_"
"""How the name of each module that is loaded here begins."""


def _package_for(*folders: str) -> str:
    return PREFIX + os.fsencode("\0".join(dict.fromkeys(folders))).hex()


def _package_of(module: str) -> str:
    return PREFIX + module.removeprefix(PREFIX).partition(".")[0]


def _folders_of(package: str) -> list[str]:
    return os.fsdecode(bytes.fromhex(package.removeprefix(PREFIX))).split("\0")


@cache
def is_users_file(path: str) -> bool:
    """Whether a file is Python source that is not part of Python, gtopt or an installed library."""
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    libraries = [Path(folder).resolve() for folder in (*folders, str(Path(__file__).parent.parent))]
    file = Path(path).resolve()
    installed = "site-packages" in file.parts or any(file.is_relative_to(each) for each in libraries)
    return file.suffix == ".py" and not installed


def _usual_origin(name: str) -> str | None:
    """Return the file that a plain import of a name gives, "" if it has no file, or None if it fails."""
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None) or ""
    spec = importlib.util.find_spec(name)
    return None if spec is None else spec.origin or ""


@cache
def _is_in(package: str, name: str) -> bool:
    """Whether a name should be imported from a package's folders, and not in the usual way."""
    usual, folders = _usual_origin(name), _folders_of(package)
    if usual is None:
        return PathFinder.find_spec(name, folders) is not None
    # As in a script, a file beside the method goes before an installed library. A folder of data does not.
    beside = PathFinder.find_spec(name, folders[:1])
    if name == "gtopt" or beside is None or beside.origin is None:
        return False
    return os.path.realpath(beside.origin) != os.path.realpath(usual)


def _import(
    importer: str,
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Sequence[str] | None = (),
    level: int = 0,
) -> ModuleType:
    """Carry out an import statement of the user's module `importer`."""
    package, top = _package_of(importer), name.partition(".")[0]
    # C code passes a list, and then looks for the plain name in `sys.modules`. `_ByPlainName` serves it.
    is_statement = not level and not isinstance(fromlist, list)
    is_library = top in sys.stdlib_module_names or (
        importer == f"{package}.{name}" and _usual_origin(top) is not None
    )
    if not is_statement or is_library or not _is_in(package, top):
        return builtins.__import__(name, globals, locals, fromlist or (), level)
    module = importlib.__import__(f"{package}.{name}", fromlist=fromlist or ())
    return module if fromlist else sys.modules[f"{package}.{top}"]


class _Source(SourceFileLoader):
    """Loads a user's file."""

    def get_code(self, fullname: str) -> CodeType:
        """Compile the source. Python's cached bytecode misses an edit that is made within a second."""
        return self.source_to_code(self.get_data(self.path), self.path)

    def exec_module(self, module: ModuleType) -> None:
        """Run the file, with import statements that look beside it."""
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": partial(_import, self.name)}
        super().exec_module(module)


class _ByFolder:
    """Finds the packages that stand for folders, and the modules in them."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        """Return the spec of a module whose name has the prefix."""
        if not name.startswith(PREFIX):
            return None
        if name == _package_of(name):
            package = ModuleSpec(name, None, is_package=True)
            package.submodule_search_locations = _folders_of(name)
            return package
        spec = PathFinder.find_spec(name, path)
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Source(name, spec.loader.path)
        return spec


class _ByPlainName(Loader):
    """The last resort for a module that a user's code asks for by a string, as `pickle.load` does."""

    def __init__(self) -> None:
        self.names: set[str] = set()
        """The plain names that it has put in `sys.modules`."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        """Look beside the calling file, unless gtopt or a library that is being imported has asked."""
        for frame, _ in traceback.walk_stack(sys._getframe(1)) if path is None else ():
            caller = str(frame.f_globals.get("__name__"))
            if caller.startswith(PREFIX):
                package = _package_of(caller)
                if PathFinder.find_spec(name, _folders_of(package)) is None:
                    return None
                return ModuleSpec(name, self, loader_state=f"{package}.{name}")
            is_forwarded = frame.f_code is _import.__code__
            if (caller.startswith("gtopt.") and not is_forwarded) or frame.f_code.co_name == "<module>":
                break
        return None

    def exec_module(self, module: Any) -> None:
        """Make the plain name stand for the folder's own module."""
        self.names.add(module.__name__)
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)


_BY_PLAIN_NAME = _ByPlainName()
sys.meta_path[:] = [_ByFolder(), *sys.meta_path, _BY_PLAIN_NAME]


def _load_file(path: str, working_folder: str) -> ModuleType:
    folder, stem = os.path.split(path.removesuffix(".py"))
    name = f"{_package_for(folder, working_folder)}.{stem.replace('.', '_')}"
    for known in (sys.modules.get(stem), sys.modules.get(name)):
        if known is not None and getattr(known, "__file__", None) == path:
            return known
    importlib.import_module(_package_of(name))
    loader = _Source(name, path)
    spec = importlib.util.spec_from_file_location(name, path, loader=loader, submodule_search_locations=None)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


def load(name: str) -> ModuleType:
    """Import a module that a user has named.

    Args:
        name: The path of a `.py` file, or the name of a module. The current folder's module of that name goes
            before a library's.
    """
    importlib.invalidate_caches()
    _is_in.cache_clear()
    while _BY_PLAIN_NAME.names:  # they may be another folder's
        sys.modules.pop(_BY_PLAIN_NAME.names.pop(), None)
    if name.endswith(".py"):
        return _load_file(os.path.abspath(os.path.expanduser(name)), os.getcwd())
    package, top = _package_for(os.getcwd()), name.partition(".")[0]
    if _is_in(package, top) and not is_users_file(_usual_origin(top) or ""):
        return importlib.import_module(f"{package}.{name}")
    return importlib.import_module(name)
