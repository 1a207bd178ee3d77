"""Sweeps: groups whose names differ in one parameter, as uniform-20x30x5 and uniform-40x30x5 do."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from gtopt.families import FAMILIES
from gtopt.instance import Instance

_MOST = 6


def with_deadline(instance: Instance, rounds: int) -> Instance:
    """Its name gains `-in` and the deadline, before any last number, to put it in a group of its own."""
    name = re.sub(r"(?:-in\d+)?((?<=.)[-_]\d+)?$", rf"-in{rounds}\1", instance.name, count=1)
    return instance._ruled(rounds=rounds)._noted(name=name)


def _readings(group: str) -> Iterator[tuple[str, str, int]]:
    """For each parameter in a group's name: the name with a letter in its place, the parameter, its value."""
    if timed := re.fullmatch(r"(.*)-in(\d{1,16})", group):
        yield timed[1], "rounds", int(timed[2])
    if (shape := re.fullmatch(r"([a-z]+)-(\d{1,16}(?:x\d{1,16})+)(-in\d+)?", group)) and shape[1] in FAMILIES:
        values = shape[2].split("x")
        for k, (name, value) in enumerate(zip(FAMILIES[shape[1]].parameters.split(), values)):
            others = ", ".join([*values[:k], name, *values[k + 1 :]])
            yield f"{shape[1]} ({others}){shape[3] or ''}", name, int(value)


def series(groups: Iterable[str]) -> list[tuple[str, str, dict[int, str]]]:
    """The title, the parameter and the group for each value, of the longest sweeps."""
    found: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for group in groups:
        for title, parameter, value in _readings(group):
            found[title, parameter][value] = group
    longest = sorted(found.items(), key=lambda item: -len(item[1]))[:_MOST]
    return [(*names, dict(sorted(each.items()))) for names, each in longest if len(each) > 1]
