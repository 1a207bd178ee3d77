"""Reads the --family and --sweep flags of `gtopt bench`."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gtopt.errors import InputError, quoted
from gtopt.families import FAMILIES
from gtopt.rules import CRITERIA

_MOST_VALUES = 1000
DEADLINE, SLOT = "rounds", "slot"
Shape = tuple[str, list[int]]
"""A family and its parameters."""


class Varied(NamedTuple):
    """One --sweep."""

    parameter: str
    values: list[Any]


def _values(word: str) -> Sequence[Any]:
    """A range, a number, or else a word such as 5m."""
    if span := re.fullmatch(r"(\d{1,15})(?:\.\.(\d{1,15}))?", word):
        return range(int(span[1]), int(span[2] or span[1]) + 1)
    return [float(word)] if re.fullmatch(r"-?\d*\.?\d+(?:e-?\d\d?)?", word) else [word]


def _sweep(text: str) -> Varied:
    parts = re.fullmatch(r"\s*([A-Za-z_]\w*)\s*[= ]\s*(\S.*)", text)
    spans = [_values(word) for word in re.findall(r"[^, ]+", parts[2])] if parts else []
    if parts is None or not spans or not all(spans):
        raise InputError(
            f"--sweep is {quoted(text)}; give a parameter and its values, as m=10,20,40 or rounds=1..6"
        )
    if (count := sum(map(len, spans))) > _MOST_VALUES:
        raise InputError(
            f"--sweep has {count:,} values, which exceeds the limit of {_MOST_VALUES:,}; give fewer"
        )
    values = list(dict.fromkeys(value for span in spans for value in span))
    if not any(isinstance(value, str) for value in values):
        values.sort()
    return Varied(DEADLINE if parts[1].lower() in (DEADLINE, "deadline", "r") else parts[1], values)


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
        raise InputError(f"{family} has no parameter {parameter}; sweep {', '.join(names)} or {DEADLINE}")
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
    """Return the argument of `bench.run` that a sweep is for, if it is over a rule."""
    name, words = varied.parameter.lower(), list(map(str, varied.values))
    if name == "criterion" and any(word.lower() in CRITERIA for word in words):
        return "criteria"
    if name in ("contacts", "trace") and any(map(os.path.isfile, words)):
        return "traces"
    return {DEADLINE: "deadlines", SLOT: "slots"}.get(name)


def grid_of(families: Sequence[str], sweeps: Sequence[str], has_files: bool) -> Grid:
    """Read the flags, and tell what each sweep varies: a rule, a family's parameter or a method's keyword."""
    grid, seen = Grid(list(map(_shape, families))), set()
    for varied in map(_sweep, sweeps):
        name, rule = varied.parameter, _rule_of(varied)
        if (rule or name) in seen:
            raise InputError(f"--sweep names {name} twice; give all its values in one, as {name}=1,2,3")
        seen.add(rule or name)
        if rule is not None:
            grid.rules[rule] = varied.values
        elif any(name.lower() in _parameters_of(family) for family, _ in grid.shapes):
            if has_files:
                raise InputError(f"only a --family has the parameter {name}; leave the files out")
            grid.shapes = [each for shape in grid.shapes for each in _swept_shapes(*shape, varied)]
        else:
            grid.keywords[name] = varied.values
    return grid
