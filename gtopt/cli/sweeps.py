"""Reads the --family and --sweep flags of `gtopt bench`."""

import os
import re
import shlex
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gtopt.errors import InputError, quoted
from gtopt.families import FAMILIES
from gtopt.rules import CRITERIA

_MOST_VALUES = 1000
Shape = tuple[str, list[int]]
"""A family and its parameters."""


class Varied(NamedTuple):
    """One --sweep.

    Attributes:
        owner: "rule", "family" or "method" if the flag says whose parameter it is, and else "".
    """

    owner: str
    parameter: str
    values: list[Any]


def _values(word: str) -> Sequence[Any]:
    """Read a range, a number, True, False or None. Anything else, such as 5m, is text."""
    if span := re.fullmatch(r"([-+]?\d{1,15})\.\.([-+]?\d{1,15})", word):
        return range(int(span[1]), int(span[2]) + 1)
    if word.lower() in ("true", "false") or word == "None":
        return [{"true": True, "false": False}.get(word.lower())]
    for kind in (int, float):
        with suppress(ValueError):
            return [kind(word)]
    return [word[1:-1] if re.fullmatch(r"""(['"]).*\1""", word) else word]


def _sweep(text: str) -> Varied:
    parts = re.fullmatch(r"\s*(?:(rule|family|method)\.)?([^\W\d]\w*)\s*[= ]\s*(\S.*)", text)
    spans = [_values(word) for word in re.findall(r"[^, ]+", parts[3])] if parts else []
    if parts is None or not spans or not all(spans):
        raise InputError(
            f"--sweep is {quoted(text)}; give a parameter and its values, as m=10,20,40 or rounds=1..6"
        )
    if (count := sum(map(len, spans))) > _MOST_VALUES:
        raise InputError(
            f"--sweep has {count:,} values, which exceeds the limit of {_MOST_VALUES:,}; give fewer"
        )
    values = list({(type(value), value): value for span in spans for value in span}.values())
    if {int, float}.issuperset(map(type, values)):
        values.sort()
    return Varied(parts[1] or "", parts[2], values)


def _shape(text: str) -> Shape:
    parts = re.fullmatch(r"\s*([a-z]+)((?:[ ,:x-]+[0-9]{1,18})+)\s*", text)
    if parts is None:
        raise InputError(
            f"--family is {quoted(text)}; give a name and its parameters, such as uniform-15x20x5"
        )
    return parts[1], [int(number) for number in re.findall("[0-9]+", parts[2])]


def _parameters_of(family: str) -> list[str]:
    return FAMILIES[family].parameters.split() if family in FAMILIES else []


def _swept_shapes(family: str, values: list[int], varied: Varied) -> list[Shape]:
    names, parameter = _parameters_of(family), varied.parameter.lower()
    if parameter not in names:
        raise InputError(f"{family} has no parameter {parameter}; sweep {', '.join(names)} or rounds")
    at = names.index(parameter) - (len(names) - len(values))
    if at < 0:
        raise InputError(
            f"--family {family} leaves out {parameter}; give all of {', '.join(names)} to sweep it"
        )
    return [(family, [*values[:at], value, *values[at + 1 :]]) for value in varied.values]


@dataclass
class Grid:
    """All the sweeps of one command, whose runs are the full grid.

    Attributes:
        shapes: The families to generate, once for each value of their swept parameters.
        rules: The values of `deadlines`, `slots`, `criteria` and `traces`, as `bench.run` takes them.
        keywords: The values of the methods' own keywords.
    """

    shapes: list[Shape]
    rules: dict[str, list[Any]] = field(default_factory=dict)
    keywords: dict[str, list[Any]] = field(default_factory=dict)


def _rule_of(varied: Varied) -> str | None:
    """Return the argument of `bench.run` that a sweep is for, if it can be over a rule."""
    name, words = varied.parameter.lower(), list(map(str, varied.values))
    if name == "criterion" and any(word.lower() in CRITERIA for word in words):
        return "criteria"
    if name in ("contacts", "trace") and any(map(os.path.isfile, words)):
        return "traces"
    return {"rounds": "deadlines", "deadline": "deadlines", "r": "deadlines", "slot": "slots"}.get(name)


def _owner_of(varied: Varied, text: str, shapes: Sequence[Shape], keywords: Collection[str]) -> str:
    """Tell whose parameter a sweep varies, or refuse it if that is not clear."""
    name = varied.parameter
    claims = {
        "rule": _rule_of(varied) is not None,
        "family": any(name.lower() in _parameters_of(family) for family, _ in shapes),
        "method": name in keywords,
    }
    if varied.owner and not claims[varied.owner]:
        raise InputError(f"--sweep is {quoted(text)}, but no {varied.owner} here has the parameter {name}")
    owners = [varied.owner] if varied.owner else [owner for owner in claims if claims[owner]]
    if len(owners) > 1:
        raise InputError(
            f"--sweep {name} may be of the {' or of the '.join(owners)}; give one of these instead:",
            details=[f"  --sweep {shlex.quote(f'{owner}.{text.strip()}')}" for owner in owners],
        )
    return owners[0] if owners else "method"


def grid_of(
    families: Sequence[str], sweeps: Sequence[str], keywords: Collection[str], has_files: bool
) -> Grid:
    """Read the flags, and tell what each sweep varies: a rule, a family's parameter or a method's keyword.

    Args:
        families: The values of --family.
        sweeps: The values of --sweep.
        keywords: The parameters that the user's methods have.
        has_files: Whether there are files among the sources.
    """
    grid, seen = Grid(list(map(_shape, families))), set()
    for text, varied in zip(sweeps, map(_sweep, sweeps)):
        name, owner = varied.parameter, _owner_of(varied, text, grid.shapes, keywords)
        key = {"rule": str(_rule_of(varied)), "family": name.lower(), "method": name}[owner]
        if (owner, key) in seen:
            raise InputError(f"--sweep names {name} twice; give all its values in one, as {name}=1,2,3")
        seen.add((owner, key))
        if owner == "rule":
            grid.rules[key] = (
                list(map(str, varied.values)) if key in ("criteria", "traces") else varied.values
            )
        elif owner == "method":
            grid.keywords[name] = varied.values
        elif has_files:
            raise InputError(f"only a --family has the parameter {name}; leave the files out")
        else:
            grid.shapes = [each for shape in grid.shapes for each in _swept_shapes(*shape, varied)]
    return grid
