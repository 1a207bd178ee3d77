"""The methods of a benchmark: one contender for each method and each combination of its swept keywords."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from gtopt.bench.factors import swept_name
from gtopt.bench.running import isolation, user_code
from gtopt.bench.running.paths import ShortPaths
from gtopt.bench.running.user_code import Description, UserCode
from gtopt.errors import InputError, located, quoted
from gtopt.methods.table import Heuristic, name_of, resolve


class Entrant(NamedTuple):
    """A method that is known to load.

    Attributes:
        name: What the results call it.
        method: The name of a built-in method, `module:function`, or a function.
        description: None for a built-in method.
    """

    name: str
    method: str | Heuristic
    description: Description | None

    @property
    def parameters(self) -> Mapping[str, bool]:
        """The keywords that can be swept, each with whether it is a Boolean."""
        return {} if self.description is None else self.description.parameters


Methods = Iterable[str | Heuristic | Entrant] | Mapping[str, str | Heuristic]


class Contender(NamedTuple):
    """A method with fixed values for its swept keywords.

    Attributes:
        name: What the results call it, such as `mine:patient [least=2]`.
        method: The name without the keywords.
        keywords: The value of each swept keyword that it takes, as a number or else as text.
        code: The name of a built-in method, or the user's code.
        combination: The place of its keywords among those that `code` holds.
        files: The digest that each of the user's modules must have on a worker.
    """

    name: str
    method: str
    keywords: dict[str, float | str]
    code: str | UserCode
    combination: int
    files: dict[str, str | None]


def search_path() -> list[str]:
    """Return the folders in which this process finds its modules."""
    return [os.path.abspath(path) for path in sys.path]


def split_name(text: str) -> tuple[str, str]:
    """Split `Name=method` or `Name=file` in two. The name is empty if there is none."""
    name, _, rest = text.partition("=")
    is_file = os.path.exists(text) or os.path.exists(text.rpartition(":")[0])
    return (name.strip(), rest.strip()) if name.strip() and rest.strip() and not is_file else ("", text)


def _entrant(name: str, given: str | Heuristic) -> Entrant:
    """Check a method. One that is given by name is never imported here, where it could affect the others."""
    if isinstance(given, str) and ":" in given and not given.startswith("__main__:"):
        with located(name):
            code = user_code.packed(given, [{}])
            return Entrant(name, given, isolation.describe(code, isolation.Owner("", search_path())))
    method = resolve(given)
    return Entrant(name, method, None if isinstance(method, str) else user_code.described(method))


def entrants(methods: Methods) -> list[Entrant]:
    """Check that each method loads and has a name of its own."""
    if isinstance(methods, Mapping):
        found = [_entrant(str(name), method) for name, method in methods.items()]
    else:
        given = [methods] if isinstance(methods, str) or callable(methods) else list(methods)
        named = [split_name(each) if isinstance(each, str) else ("", each) for each in given]
        short = ShortPaths(each.rpartition(":")[0] for _, each in named if isinstance(each, str))
        found = [
            each if isinstance(each, Entrant) else _entrant(name or short(name_of(each)), each)
            for name, each in named
        ]
    if not found or len({each.name for each in found}) < len(found):
        raise InputError(
            "give at least one method, and each name once; write Name=method, or in Python give a mapping"
        )
    return found


def _contenders_of(entrant: Entrant, parameters: Mapping[str, Sequence[Any]]) -> list[Contender]:
    if entrant.description is None:
        return [Contender(entrant.name, entrant.name, {}, str(entrant.method), 0, {})]
    swept = {name: values for name, values in parameters.items() if name in entrant.parameters}
    for name, values in swept.items():
        for word in (value for value in values if entrant.parameters[name] and isinstance(value, str)):
            raise InputError(f"{name} of {entrant.name} is a Boolean, not {quoted(word)}; give True or False")
    combinations = [dict(zip(swept, values)) for values in product(*swept.values())]
    try:
        code = user_code.packed(entrant.method, combinations)
    except Exception as error:
        problem = f"{quoted(entrant.name)} cannot be sent to a worker ({error})"
        raise InputError(f"{problem}; put it in a module") from None
    short = ShortPaths(str(value) for values in swept.values() for value in values)
    found = []
    for number, keywords in enumerate(combinations):
        name, shown = (
            entrant.name,
            {
                parameter: value if type(value) in (int, float) else short(str(value))
                for parameter, value in keywords.items()
            },
        )
        for parameter, value in shown.items():
            name = swept_name(name, parameter, value)
        found.append(Contender(name, entrant.name, shown, code, number, entrant.description.files))
    return found


def contenders(methods: Methods, parameters: Mapping[str, Sequence[Any]]) -> list[Contender]:
    """List the contenders. Each method is swept over the grid of those parameters that it takes."""
    found = [each for entrant in entrants(methods) for each in _contenders_of(entrant, parameters)]
    for parameter in parameters:
        if not any(parameter in contender.keywords for contender in found):
            raise InputError(
                f"no method has the parameter {quoted(parameter)}; give your function one, after its rng, "
                "or sweep rounds, slot, criterion or a parameter of a --family"
            )
    if len({contender.name for contender in found}) < len(found):
        raise InputError("two values of a swept parameter print alike; give values that can be told apart")
    return found
