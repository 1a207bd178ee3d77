"""The methods of a benchmark: one contender for each method and each combination of its swept keywords."""

import inspect
import logging
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from gtopt.base.display import printable
from gtopt.bench import identity, old_folders, user_code
from gtopt.bench.factors import swept_name
from gtopt.errors import InputError, quoted
from gtopt.methods.table import Heuristic, module_and_attribute, name_of, resolve


class Contender(NamedTuple):
    """A method with fixed values for its swept keywords.

    Attributes:
        name: What the results call it, such as `mine:patient [least=2]`.
        method: The name without the keywords.
        keywords: The value of each swept keyword that it takes.
        code: The name of a built-in method, or else what a worker unpickles.
        identity: A digest of all that its behaviour depends on.
        old_identity: Its identity in older folders, where that can be trusted.
        modules: The digest that each of its modules must have on a worker.
    """

    name: str
    method: str
    keywords: dict[str, Any]
    code: str | bytes
    identity: str
    old_identity: str | None = None
    modules: tuple[tuple[str, str | None], ...] = ()


def _own_parameters(method: str | Heuristic) -> list[str]:
    """List a function's parameters after the two that every heuristic and protocol has."""
    return [] if isinstance(method, str) else list(inspect.signature(method).parameters)[2:]


def _contender(base: str, given: str | Heuristic, keywords: dict[str, Any]) -> Contender:
    name, method = base, resolve(given)
    if isinstance(method, str):
        return Contender(name, base, keywords, method, method)
    for parameter, value in keywords.items():
        name = swept_name(name, parameter, value)
    if keywords:
        method = resolve(partial(method, **keywords))
    reference = None
    if isinstance(given, str) and not given.startswith("__main__:"):
        reference = user_code.Reference(*module_and_attribute(given), keywords)
    try:
        code = user_code.pickled(reference or method)
    except Exception as error:
        raise InputError(f"{quoted(name)} cannot be sent to a worker ({error}); put it in a module") from None
    known = identity.of_method(method, reference)
    if known is None:
        logging.getLogger("gtopt").warning(
            printable(f"{name} holds a value that cannot be compared, so its saved runs are never reused.")
        )
    modules = tuple(identity.modules_of(reference or method).items())
    return Contender(
        name, base, keywords, code, known or identity.unique(), old_folders.of_method(method), modules
    )


def contenders(
    methods: Iterable[str | Heuristic] | Mapping[str, str | Heuristic],
    parameters: Mapping[str, Sequence[Any]],
) -> list[Contender]:
    """List the contenders. Each method is swept over the grid of those parameters that it takes."""
    given = list(methods.items()) if isinstance(methods, Mapping) else [(name_of(m), m) for m in methods]
    if not given or len(dict(given)) < len(given):
        raise InputError(
            "give at least one method, and each name once; a mapping from name to function sets the names"
        )
    found = []
    for name, method in given:
        own = _own_parameters(resolve(method)) if parameters else []
        swept = {parameter: values for parameter, values in parameters.items() if parameter in own}
        found += [_contender(name, method, dict(zip(swept, values))) for values in product(*swept.values())]
    for parameter in parameters:
        if not any(parameter in contender.keywords for contender in found):
            raise InputError(
                f"no method has the parameter {quoted(parameter)}; give your function one, after its rng, "
                "or sweep rounds, slot, criterion or a parameter of a --family"
            )
    if len({contender.name for contender in found}) < len(found):
        raise InputError("two values of a swept parameter print alike; give values that can be told apart")
    return found
