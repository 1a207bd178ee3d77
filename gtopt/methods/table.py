"""The table of methods: a heuristic, or a choice of engines. The API and the commands draw on it."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from gtopt.base import user_modules
from gtopt.errors import InputError, quoted
from gtopt.instance import Instance
from gtopt.methods import engines
from gtopt.methods.engines import EVERY_RULE, SCHEDULES, Engine, named
from gtopt.protocols import Protocol

Heuristic = Callable[[Instance, Any], Iterable[Any]]
"""A user's own method: from an instance and a `numpy.random.Generator` to pairs of node labels."""


class Method(NamedTuple):
    """A row of `METHODS`.

    Attributes:
        kind: `portfolio`, `exact`, `search`, `paper` or `baseline`.
        module: Where its code is, within gtopt.
        summary: What it does, in a line.
    """

    kind: Literal["portfolio", "exact", "search", "paper", "baseline"]
    module: str
    summary: str

    @property
    def rules(self) -> tuple[str, ...]:
        """The names of the rules that it supports. It refuses an instance with any other."""
        return rules_of(next(name for name, method in METHODS.items() if method == self))


METHODS: Mapping[str, Method] = MappingProxyType(
    {
        "auto": Method(
            "portfolio", "solver.portfolio", "search and exact methods together, until the gap closes"
        ),
        "cpsat": Method("exact", "methods.cpsat.engine", "the time-indexed CP-SAT model"),
        "dp": Method("exact", "methods.dp.engine", "memoised search over canonical states"),
        "flow": Method("exact", "methods.flow.engine", "branch and price on the lattice of unions"),
        "smallest-first": Method(
            "search", "methods.plain.smallest_first.engine", "greedy passes with restarts and local search"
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


def engines_of(method: str) -> tuple[Engine, ...]:
    """The rows that a method puts to work. One that is asked for by name is run at any size."""
    if method == "auto":
        return engines.ENGINES
    if method == "flow":
        return named("flow", "layers", "untimed")
    return tuple(engine._replace(suits=()) for engine in named(method))


def rules_of(method: str | Heuristic, problem: str = SCHEDULES) -> tuple[str, ...]:
    """The rules that at least one of a method's engines supports, for schedules or for plans."""
    if not isinstance(method, str) or method in HEURISTICS:
        return EVERY_RULE
    rows = [each for each in engines_of(method) if problem in each.solves and not each.delegates]
    return tuple(dict.fromkeys(rule for engine in rows for rule in engine.rules))


def require(method: str | Heuristic) -> None:
    """Refuse a method whose library is missing. `auto` goes on without such engines."""
    if isinstance(method, str) and method != "auto":
        for engine in engines_of(method):
            if problem := engine.missing_library():
                raise InputError(f"{method} cannot run, as {problem}; reinstall ortools, or use auto or dp")


def require_rules(method: str | Heuristic, instance: Instance) -> None:
    """Raise `InputError` if a method does not support all of an instance's rules."""
    instance._rules.require(rules_of(method), name_of(method), "use auto or cpsat")


def is_heuristic(method: str | Heuristic) -> bool:
    """Whether a method gives one schedule without searching or bounding."""
    return callable(method) or method in HEURISTICS


def name_of(method: str | Heuristic) -> str:
    """Return a method's name as results give it."""
    if isinstance(method, partial) and isinstance(method.func, Protocol):
        return method.func.__name__
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


def resolve(method: str | Heuristic) -> str | Heuristic:
    """Return a name from the table, or a function, which `module:function` or `path.py:function` loads."""
    if isinstance(method, partial) and isinstance(method.func, Protocol):
        return method.func.given(**method.keywords)
    if callable(method):
        return method
    if not isinstance(method, str) or (method.lower() not in METHODS and ":" not in method):
        raise InputError(
            f"there is no method {quoted(method)}; choose from {', '.join(METHODS)}, or give module:function"
        )
    if ":" not in method:
        return method.lower()
    module, _, attribute = method.rpartition(":")
    try:
        function: Any = reduce(getattr, attribute.split("."), user_modules.load(module))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load {quoted(method)} ({type(error).__name__}: {error}); "
            "give path.py:function, or module:function with the module installed or in the current folder"
        ) from error
    if not callable(function):
        raise InputError(f"{quoted(method)} is not a function; name one that takes (instance, rng)")
    return resolve(function)
