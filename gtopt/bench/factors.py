"""Finds the factors of a benchmark's instances, and names the groups that share them."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from hashlib import blake2b
from typing import Any

from gtopt.base.display import counted, duration
from gtopt.bench.identity import digest
from gtopt.families import FAMILIES
from gtopt.instance import Instance
from gtopt.rules import NO_CRITERION, TraceClock
from gtopt.scores import Factors

DRAWN = "(drawn)"
"""The trace of instances that each have contacts of their own, as those of a random model do."""
DEADLINE = "rounds"
_FEWEST_DRAWN = 3
_EXTENSIONS = re.compile(r"(?<=.)(?:\.(?:csv|tsv|txt|dat|json|xlsx|gexf|gml|graphml|gz|zip))+$", re.I)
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


def draw_of(name: str, deadline: int | None) -> tuple[str, bool]:
    """Return what an instance's name says about its draw, and whether it is that of a generated one.

    Instances of one family and seed share their holdings, whatever their parameters.
    """
    plain = re.sub(rf"-in{deadline}(?=(?:[-_]\d+)?$)", "", name)
    family = family_of(group_of(plain), None)
    if family.parameters and group_of(plain) != plain:
        return family.family + plain.removeprefix(group_of(plain)), True
    return plain, False


def family_of(group: str, deadline: int | None) -> Factors:
    """Return the family and its parameters. A generated instance records them only in its name."""
    name = group.removesuffix(f"-in{deadline}")
    shape = re.fullmatch(r"([a-z]+)-(\d{1,16}(?:x\d{1,16})+)", name)
    if shape and shape[1] in FAMILIES:
        parameters = zip(FAMILIES[shape[1]].parameters.split(), map(int, shape[2].split("x")))
        return Factors(shape[1], tuple(parameters), deadline=deadline)
    return Factors(name, deadline=deadline)


def parameters_of(instance: Instance) -> tuple[tuple[str, int], ...]:
    """Return the parameters of the family that an instance was drawn from, if it was."""
    return family_of(group_of(instance.name), instance.rounds).parameters


def _contacts_digest(instance: Instance) -> str:
    """Return a hash of an instance's contacts that does not depend on the order of its nodes."""
    import numpy as np

    if (contacts := instance.contacts) is None:
        return ""
    ends = contacts.ends()
    used, places = np.unique(ends, return_inverse=True)
    labels, ranks = np.unique([str(contacts.nodes[k]) for k in used.tolist()], return_inverse=True)
    rows = np.array(
        [*np.sort(ranks[places.reshape(2, -1)], axis=0), contacts.firsts, contacts.lasts], np.int64
    )
    return digest(labels.tolist(), blake2b(rows[:, np.lexsort(rows)].tobytes()).digest())


def _trace_names(instances: Sequence[Instance], families: Sequence[Factors]) -> list[str]:
    """Name each instance's contacts, so that different contacts of the same nodes never share a name."""
    names, unnamed = [], defaultdict(set)
    versions: dict[Any, dict[str, int]] = defaultdict(dict)
    for instance, family in zip(instances, families):
        clock, content = instance._clock, _contacts_digest(instance)
        name = clock.file if clock else instance._network
        if name:
            seen = versions[name, clock and (clock.window, clock.slot), frozenset(instance.nodes)]
            number = seen.setdefault(content, len(seen) + 1)
            names.append(name if number == 1 else f"{name} ({number})")
        else:
            names.append(content and f"contacts {content[:6]}")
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


def _length_in_words(clock: TraceClock) -> str:
    return clock.length if clock.kind == "count" else duration(float(clock.length))


def _window_in_words(clock: TraceClock) -> str:
    """Describe a window, as in "1 h from 2025-03-17 09:00" or "1 h from t = 2 d 30 min"."""
    if not clock.length:
        return clock.window
    start = re.sub(r"(:\d\d):00$", r"\1", clock.time_of(1))
    if clock.kind == "number":
        minutes, seconds = divmod(Decimal(clock.start), 60)
        parts = zip((minutes // 1440, minutes // 60 % 24, minutes % 60, seconds), ("d", "h", "min", "s"))
        start = "t = " + (" ".join(f"{count.normalize():f} {unit}" for count, unit in parts if count) or "0")
    return f"{_length_in_words(clock)} from {start}"


def described(factors: Factors, varied: str = "") -> str:
    """Describe a group's factors in words, without the one that is varied."""
    values = ",".join(name if name == varied else str(value) for name, value in factors.parameters)
    parts = [_EXTENSIONS.sub("", factors.trace), factors.period or factors.window]
    parts.append(f"{factors.family} ({values})" if values else factors.family)
    parts += [f"{name}={value}" for name, value in factors.own if name != varied]
    if factors.deadline is not None and varied != DEADLINE:
        seconds = factors.slot_seconds and factors.slot_seconds * factors.deadline
        parts.append(f"in {duration(seconds) if seconds else counted(factors.deadline, 'round')}")
    if factors.criterion == NO_CRITERION:
        parts.append("no criterion")
    return ", ".join(filter(None, parts))


def without_nodes(factors: Factors) -> Factors:
    """Leave out a family's number of nodes, which in a window of a trace is not the user's choice."""
    return factors._replace(parameters=tuple(each for each in factors.parameters if each[0] != "m"))


def _pooling_windows(instances: Sequence[Instance], found: list[Factors]) -> None:
    """Give the same factors to the instances that differ only in where their window starts."""
    pools = defaultdict(list)
    for k, instance in enumerate(instances):
        if (clock := instance._clock) and clock.window:
            pools[without_nodes(found[k])._replace(window=clock.length or clock.window)].append((k, clock))
    for factors, members in pools.items():
        clock, windows = members[0][1], {clock.start for _, clock in members}
        if len(windows) > 1 and clock.length:
            window = period = f"{len(windows)} windows of {_length_in_words(clock)}"
        else:
            window, period = clock.window, _window_in_words(clock)
        for k, _ in members:
            found[k] = factors._replace(window=window, period=period)


def _group_name(stem: str, factors: Factors, others: set[Factors], is_on_trace: bool) -> str:
    """Name a group by what tells it from the `others` of its stem."""
    if is_on_trace:
        slots = {each.slot for each in others if each.trace == factors.trace}
        return swept_name(described(factors), "slot", factors.slot) if len(slots) > 1 else described(factors)
    name = stem
    for factor in _DISTINGUISHING:
        if len({getattr(each, factor) for each in others}) > 1:
            name = swept_name(name, factor, getattr(factors, factor) or "none")
    for own in factors.own:
        if not all(own in each.own for each in others):
            name = swept_name(name, *own)
    return name


def grouped(instances: Sequence[Instance]) -> list[tuple[str, Factors]]:
    """Return each instance's group and factors. Instances share a group only if all their factors agree."""
    stems = [group_of(instance.name) for instance in instances]
    families = [family_of(stem, instance.rounds) for stem, instance in zip(stems, instances)]
    found = []
    for instance, family, trace in zip(instances, families, _trace_names(instances, families)):
        own = tuple(sorted((name, str(value)) for name, value in instance.factors.items()))
        factors = family._replace(trace=trace, criterion=instance.criterion, own=own)
        if clock := instance._clock:
            factors = factors._replace(slot=clock.slot, slot_seconds=clock.slot_seconds)
        found.append(factors)
    _pooling_windows(instances, found)

    on_trace = [bool(instance._clock and instance._clock.file) for instance in instances]
    stems = ["" if is_on_trace else stem for stem, is_on_trace in zip(stems, on_trace)]
    by_stem, names = defaultdict(set), dict[tuple[str, Factors], str]()
    for stem, factors in zip(stems, found):
        by_stem[stem].add(factors)
    uses = Counter[str]()
    for stem, factors, is_on_trace in dict.fromkeys(zip(stems, found, on_trace)):
        uses[name := _group_name(stem, factors, by_stem[stem], is_on_trace)] += 1
        names[stem, factors] = name if uses[name] == 1 else f"{name} ({uses[name]})"
    return [(names[key], key[1]) for key in zip(stems, found)]
