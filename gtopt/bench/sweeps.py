"""Sweeps: groups whose names differ in one parameter, as uniform-20x30x5 and uniform-40x30x5 do."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from gtopt.families import FAMILIES
from gtopt.instance import Instance

MOST = 6


def with_deadline(instance: Instance, rounds: int) -> Instance:
    """Its name gains `-in` and the deadline, before any last number, to put it in a group of its own."""
    name = re.sub(r"(?:-in\d+)?((?<=.)[-_]\d+)?$", rf"-in{rounds}\1", instance.name, count=1)
    return instance._ruled(rounds=rounds)._noted(name=name)


def swept_name(name: str, parameter: str, value: object) -> str:
    """That of a method or a group at one value of a parameter."""
    return f"{name} [{parameter}={value}]"


def swept_value(name: str) -> tuple[str, str, float] | None:
    """What `swept_name` was given, if the value is a number."""
    found = re.fullmatch(r"(.*) \[(\w+)=(-?\d{1,30}(?:\.\d{1,30})?(?:e-\d\d?)?)\]", name)
    return found and (found[1], found[2], float(found[3]) if set(found[3]) & set(".e") else int(found[3]))


def _readings(group: str) -> Iterator[tuple[str, str, float]]:
    """For each parameter in a group's name: the name with a letter in its place, the parameter, its value."""
    if swept := swept_value(group):
        yield swept
    name, bracket, rest = group.partition(" [")
    if timed := re.fullmatch(r"(.*)-in(\d{1,16})", name):
        yield timed[1] + bracket + rest, "rounds", int(timed[2])
    if (shape := re.fullmatch(r"([a-z]+)-(\d{1,16}(?:x\d{1,16})+)(-in\d+)?", name)) and shape[1] in FAMILIES:
        values = shape[2].split("x")
        for k, (parameter, value) in enumerate(zip(FAMILIES[shape[1]].parameters.split(), values)):
            others = ", ".join([*values[:k], parameter, *values[k + 1 :]])
            yield f"{shape[1]} ({others}){shape[3] or ''}{bracket}{rest}", parameter, int(value)


def series(groups: Iterable[str]) -> list[tuple[str, str, dict[float, str]]]:
    """The title, the parameter and the group for each value, of the longest sweeps."""
    found: dict[tuple[str, str], dict[float, str]] = defaultdict(dict)
    for group in groups:
        for title, parameter, value in _readings(group):
            found[title, parameter][value] = group
    longest = sorted(found.items(), key=lambda item: -len(item[1]))[:MOST]
    return [(*names, dict(sorted(each.items()))) for names, each in longest if len(each) > 1]
