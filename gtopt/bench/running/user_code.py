"""Brings a user's method to the process that runs it."""

import inspect
import os
import pickle
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, NamedTuple

from gtopt.base.user_modules import is_users_file
from gtopt.bench import identity
from gtopt.methods.table import Heuristic, resolve


class Description(NamedTuple):
    """What a benchmark needs to know about a method before it runs it.

    Attributes:
        parameters: The parameters after the two that every method has, each with whether it is a Boolean.
        files: A digest of each source file that was imported for the method, by the name of its module.
    """

    parameters: dict[str, bool]
    files: dict[str, str | None]


def _file_of(module: object) -> str:
    return str(getattr(module, "__dict__", {}).get("__file__"))


def _users_modules() -> list[str]:
    modules = list(sys.modules.items())
    return [name for name, module in modules if name != "__main__" and is_users_file(_file_of(module))]


def described(method: Any) -> Description:
    """Describe a method that has been loaded in this process."""
    parameters: list[inspect.Parameter] = []
    with suppress(ValueError):  # a compiled function may have no signature
        parameters = list(inspect.signature(method).parameters.values())[2:]
    modules = {*_users_modules(), str(getattr(method, "__module__", None))} & sys.modules.keys() - {
        "__main__"
    }
    return Description(
        {each.name: isinstance(each.default, bool) for each in parameters},
        {name: identity.of_file(_file_of(sys.modules[name])) for name in modules},
    )


class UserCode(NamedTuple):
    """A method as it is sent to its process.

    Attributes:
        pickled: The function or its name, and each combination of its swept keywords.
        folder: The folder in which the benchmark was started.
    """

    pickled: bytes
    folder: str

    def load(self) -> list[Any]:
        """Load the method, and return it with each combination of keywords."""
        with suppress(OSError):  # a machine in a cluster may not have the folder
            os.chdir(self.folder)
        given, combinations = pickle.loads(self.pickled)
        method: Any = resolve(given)
        return [resolve(partial(method, **keywords)) if keywords else method for keywords in combinations]


def packed(method: str | Heuristic, combinations: Sequence[dict[str, Any]]) -> UserCode:
    """Pack a method's name, or a function together with the present state of the user's modules that it uses.

    By default cloudpickle sends a decorated function by value and its helpers by name, so the two would see
    different copies of their module's variables.
    """
    import cloudpickle

    known = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack, suppress(Exception):
        for name in _users_modules():
            if name not in known and (module := sys.modules[name]).__name__ == name:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return UserCode(cloudpickle.dumps((method, combinations)), os.getcwd())
    # A module holds something that cannot be sent, such as an open file, so it is imported there instead.
    return UserCode(cloudpickle.dumps((method, combinations)), os.getcwd())
