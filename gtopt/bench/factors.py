"""Finds the factors of a benchmark's instances, and names the groups that share them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from gtopt.families import FAMILIES
from gtopt.instance import Instance
from gtopt.rules import Rules
from gtopt.scores import Factors

DRAWN = "(drawn)"
"""The trace of instances that each have contacts of their own, as those of a random model do."""
_FEWEST_DRAWN = 3
_DISTINGUISHING = ("trace", "window", "slot", "deadline", "criterion")


def group_of(name: str) -> str:
    """Return a name without its last number, so that `uniform-15x20x5-7` is one of `uniform-15x20x5`."""
    return re.sub(r"(?<=.)[-_]\d+$", "", name)


def swept_name(name: str, parameter: str, value: object) -> str:
    """Return the name of a method or a group at one value of a factor."""
    return f"{name} [{parameter}={value}]"


def with_deadline(instance: Instance, rounds: int) -> Instance:
    """Return the instance under a deadline, with `-in` and the rounds before the last number of its name."""
    name = re.sub(r"(?:-in\d+)?((?<=.)[-_]\d+)?$", rf"-in{rounds}\1", instance.name, count=1)
    return instance._ruled(rounds=rounds)._noted(name=name)


def family_of(group: str, deadline: int | None) -> Factors:
    """Return the family and its parameters. A generated instance records them only in its name."""
    name = group.removesuffix(f"-in{deadline}")
    shape = re.fullmatch(r"([a-z]+)-(\d{1,16}(?:x\d{1,16})+)", name)
    if shape and shape[1] in FAMILIES:
        parameters = zip(FAMILIES[shape[1]].parameters.split(), map(int, shape[2].split("x")))
        return Factors(shape[1], tuple(parameters), deadline=deadline)
    return Factors(name, deadline=deadline)


def _trace_names(instances: Sequence[Instance], families: Sequence[Factors]) -> list[str]:
    """Name each instance's contacts, so that different contacts of the same nodes never share a name."""
    names, unnamed = [], defaultdict(set)
    versions: dict[Any, dict[str, int]] = defaultdict(dict)
    for instance, family in zip(instances, families):
        clock, digest = instance._clock, Rules(contacts=instance.contacts).digest()
        name = clock.file if clock else instance._network
        if name:
            seen = versions[name, clock and (clock.window, clock.slot), instance.nodes]
            number = seen.setdefault(digest, len(seen) + 1)
            names.append(name if number == 1 else f"{name} ({number})")
        else:
            names.append(digest and f"contacts {digest[:6]}")
            unnamed[family].add((instance.name, names[-1]))
    drawn = {
        (family, trace)
        for family, pairs in unnamed.items()
        if len(pairs) >= _FEWEST_DRAWN
        and len(dict(pairs)) == len({trace for _, trace in pairs}) == len(pairs)
        for _, trace in pairs
        if trace
    }
    return [DRAWN if (family, name) in drawn else name for family, name in zip(families, names)]


def grouped(instances: Sequence[Instance]) -> list[tuple[str, Factors]]:
    """Return each instance's group and factors. Instances share a group only if all their factors agree."""
    stems = [group_of(instance.name) for instance in instances]
    families = [family_of(stem, instance.rounds) for stem, instance in zip(stems, instances)]
    found, by_stem = [], defaultdict(set)
    for instance, stem, family, trace in zip(instances, stems, families, _trace_names(instances, families)):
        factors = family._replace(trace=trace, criterion=instance.criterion)
        if clock := instance._clock:
            factors = factors._replace(window=clock.window, slot=clock.slot, slot_seconds=clock.slot_seconds)
        found.append(factors)
        by_stem[stem].add(factors)
    varying = {
        stem: [name for name in _DISTINGUISHING if len({getattr(each, name) for each in members}) > 1]
        for stem, members in by_stem.items()
    }

    def group(stem: str, factors: Factors) -> str:
        name = stem
        for factor in varying[stem]:
            name = swept_name(name, factor, getattr(factors, factor) or "none")
        return name

    return [(group(stem, factors), factors) for stem, factors in zip(stems, found)]
