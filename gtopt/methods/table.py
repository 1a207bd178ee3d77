"""The table of methods. The API, the commands, the tests and the docs all draw on it."""

import importlib
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from gtopt.errors import InputError, quoted
from gtopt.instance import Instance
from gtopt.rules import Rules

Heuristic = Callable[[Instance, Any], Iterable[Any]]
"""A user's own method: from an instance and a `numpy.random.Generator` to pairs of node labels."""


class Method(NamedTuple):
    kind: Literal["portfolio", "exact", "search", "paper", "baseline"]
    module: str
    summary: str

    @property
    def rules(self) -> tuple[str, ...]:
        """The rules of an instance that it supports."""
        return next((rules for name, rules in _SOME_RULES.items() if METHODS[name] == self), Rules._fields)


METHODS: Mapping[str, Method] = MappingProxyType(
    {
        "auto": Method(
            "portfolio", "solver.portfolio", "search and exact methods together, until the gap closes"
        ),
        "cpsat": Method("exact", "methods.cpsat.engine", "the time-indexed CP-SAT model"),
        "dp": Method("exact", "methods.dp.engine", "memoised search over canonical states"),
        "flow": Method("exact", "methods.flow.engine", "branch and price on the lattice of unions"),
        "smallest-first": Method(
            "search", "methods.smallest_first.engine", "greedy passes with restarts and local search"
        ),
        "randomized": Method("paper", "methods.paper.randomized", "pair the nodes at random, phase by phase"),
        "greedy-links": Method(
            "paper", "methods.paper.greedy_links", "take the link that leaves the most links"
        ),
        "polygon": Method("paper", "methods.paper.polygon", "exchange around a rotating ring"),
        "greedy-incremental": Method(
            "paper", "methods.paper.greedy_incremental", "take the link that adds the most segments"
        ),
        "rarest-first": Method(
            "paper", "methods.paper.rarest_first", "take the link that spreads rare segments"
        ),
        "selfish": Method(
            "baseline", "methods.paper.by_rounds", "nodes act alone: a stable matching in each round"
        ),
    }
)

PAPER_METHODS = tuple(name for name, method in METHODS.items() if method.kind == "paper")
HEURISTICS = (*PAPER_METHODS, "selfish")
_SOME_RULES = {"dp": ("sizes",), "smallest-first": ("sizes",), "flow": ("sizes", "rounds")}
"""What the methods support that do not support every rule."""
_LIBRARIES = {"cpsat": "ortools.sat.python.cp_model", "flow": "ortools.linear_solver.pywraplp"}


def implementation(name: str) -> Any:
    """The module of a method, imported only now."""
    return importlib.import_module(f"gtopt.{METHODS[name].module}")


def missing_library(name: str) -> str | None:
    """What keeps a method's part of OR-Tools from loading, if anything does."""
    try:
        if name in _LIBRARIES:
            importlib.import_module(_LIBRARIES[name])
    except ImportError as error:
        return f"OR-Tools cannot be imported ({error})"
    return None


def require(method: str | Heuristic) -> None:
    if isinstance(method, str) and (problem := missing_library(method)):
        raise InputError(f"{method} cannot run, as {problem}; reinstall ortools, or use auto or dp")


def require_rules(method: str | Heuristic, instance: Instance) -> None:
    supported = Rules._fields if callable(method) else METHODS[method].rules
    if ignored := [rule for rule in instance._rules.names if rule not in supported]:
        raise InputError(f"{method} does not support {' or '.join(ignored)}; use auto or cpsat")


def is_heuristic(method: str | Heuristic) -> bool:
    return callable(method) or method in HEURISTICS


def name_of(method: str | Heuristic) -> str:
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


def resolve(method: str | Heuristic) -> str | Heuristic:
    """A name from the table, or a function. `module:function` is looked up in the current folder too."""
    if callable(method):
        return method
    if not isinstance(method, str) or (method.lower() not in METHODS and ":" not in method):
        raise InputError(
            f"there is no method {quoted(method)}; choose from {', '.join(METHODS)}, or give module:function"
        )
    if ":" not in method:
        return method.lower()
    module, _, attribute = method.rpartition(":")
    folder = os.getcwd()
    if module.endswith(".py"):
        folder, module = os.path.split(os.path.abspath(module[:-3]))
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        function: Any = reduce(getattr, attribute.split("."), importlib.import_module(module))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load {quoted(method)} ({type(error).__name__}: {error}); "
            "give module:function, with the module installed or in the current folder"
        ) from error
    if not callable(function):
        raise InputError(f"{quoted(method)} is not a function; name one that takes (instance, rng)")
    return function
