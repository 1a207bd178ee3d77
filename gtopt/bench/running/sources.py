"""Gathers a benchmark's instances from files, families and objects, under each combination of rules."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gtopt.base.display import printable
from gtopt.base.output import PathLike
from gtopt.bench import identity
from gtopt.bench.factors import with_deadline
from gtopt.bench.running.paths import endings
from gtopt.errors import InputError, located, quoted, whole_number
from gtopt.instance import Instance
from gtopt.io.files import NO_FILES, described, instance_files, options_for, read_each
from gtopt.io.hints import HOLDING_OPTIONS, Hints, flag_of, is_path
from gtopt.io.stated import StatedRules, absent_nodes_notice, rounds_in
from gtopt.rules import checked_criterion


class Family(NamedTuple):
    """The instances that `gtopt generate` draws with some seeds."""

    name: str
    parameters: Sequence[int]
    seeds: Sequence[int]


Source = Instance | PathLike | Family


@dataclass(frozen=True)
class NamedTrace:
    """The path of a file of contacts, with the name that the user has given it."""

    name: str
    path: str

    def __fspath__(self) -> str:
        return self.path

    __str__ = __fspath__


class Subject(NamedTuple):
    """An instance in a benchmark, with its digest and its origin."""

    instance: Instance
    content: str
    origin: str
    """Its file, or else its name."""

    @classmethod
    def of(cls, instance: Instance, origin: str) -> "Subject":
        """Return the subject for an instance."""
        return cls(instance, identity.of_instance(instance), origin)


@dataclass
class Gathered:
    """What the sources of a benchmark gave.

    Attributes:
        subjects: The instances.
        bad: The name and the error of each file, line or folder that could not be read.
        readings: How each source was read, as pairs of its name and a description.
        paths: Every file that was read.
    """

    subjects: list[Subject] = field(default_factory=list)
    bad: list[tuple[str, str]] = field(default_factory=list)
    readings: list[tuple[str, str]] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)


def distinct(values: Any, name: str) -> list[Any]:
    """List the different values of a sweep."""
    found: list[Any] = []
    for value in values if isinstance(values, Iterable) and not isinstance(values, str) else ():
        if not any(type(value) is type(each) and (value == each) is True for each in found):
            found.append(value)
    if not found:
        raise InputError(f"{name} is {values!r}; list its values, as in range(1, 7)")
    return found


def check_not_fixed(reading: Mapping[str, Any], option: str, values: Sequence[Any]) -> None:
    """Refuse a rule that has a fixed value beside a sweep, which would leave that value unused."""
    fixed = reading.get(option)
    if fixed is not None and not any(fixed is value or str(fixed) == str(value) for value in values):
        raise InputError(
            f"{flag_of(option)} is {quoted(fixed)}, and is also swept; give all of its values in the sweep"
        )


def readings_of(reading: Mapping[str, Any], traces: Any, windows: Any, slots: Any) -> list[Hints]:
    """List the reading options once for each trace, window and slot. Any of the three may be None."""
    if isinstance(traces, Mapping):
        traces = [NamedTrace(str(name), os.fspath(path)) for name, path in traces.items()]
    swept = {"contacts": traces, "window": windows, "slot": slots}
    given = {
        option: list(values) if isinstance(values, Iterable) and not isinstance(values, str) else values
        for option, values in swept.items()
        if values is not None
    }
    choices = {}
    for (option, values), name in zip(swept.items(), ("traces", "windows", "slots")):
        if values is not None:
            check_not_fixed(reading, option, different := distinct(given[option], name))
            choices[option] = [{option: value} for value in different]
    if len(choices.get("contacts", ())) > 1 and len(given.get("window", ())) > 1:
        if len(given["contacts"]) != len(given["window"]):
            raise InputError(
                f"there are {len(given['window'])} windows for {len(given['contacts'])} traces; give one "
                "window for all, or one for each in the same order"
            )
        pairs = zip(given["contacts"], given["window"])
        choices["contacts"], choices["window"] = [{"contacts": a, "window": b} for a, b in pairs], [{}]
    options = [dict(reading)]
    for values in choices.values():
        options = [each | value for each in options for value in values]
    return [Hints.checked(**each) for each in options]


class _Gatherer:
    def __init__(self, readings: Sequence[Hints]) -> None:
        self.found = Gathered(paths=[path for hints in readings for path in hints.files])
        self._readings = [(hints, StatedRules(hints)) for hints in readings]
        self._traces = endings(hints.contacts for hints in readings if is_path(hints.contacts))
        self._descriptions: set[str] = set()

    def _add(self, instance: Instance, hints: Hints, origin: str) -> None:
        if is_path(hints.contacts):
            trace = hints.contacts
            name = trace.name if isinstance(trace, NamedTrace) else self._traces[os.fspath(trace)]
            clock = instance._clock and instance._clock._replace(file=name)
            instance = instance._noted(network=name, clock=clock)
        self.found.subjects.append(Subject.of(instance, origin))

    def _add_made(self, instance: Instance, hints: Hints) -> bool:
        """Add an instance that has no file of its own. Return whether it was read in a new way."""
        self._add(instance, hints, instance.name)
        if not instance.source or instance.source in self._descriptions:
            return False
        self._descriptions.add(instance.source)
        self.found.readings.append((instance.name, instance.source))
        return True

    def add_instance(self, instance: Instance, number: int) -> None:
        named = instance if instance.name else instance._noted(name=f"instance-{number}")
        for hints, rules in self._readings:
            with located(named.name):
                self._add_made(rules.applied(named), hints)

    def add_family(self, family: Family) -> None:
        for hints, rules in self._readings:
            for seed in family.seeds:
                instance = rules.generated(family.name, family.parameters, seed)
                if self._add_made(instance, hints) and (notice := absent_nodes_notice(instance)):
                    logging.getLogger("gtopt").warning(printable(notice))

    def add_file(self, path: str, used_elsewhere: Sequence[str]) -> None:
        self.found.paths.append(path)
        for hints, _ in self._readings:
            items = list(read_each(path, hints, used_elsewhere))
            self.found.bad += [(path, str(item)) for item in items if isinstance(item, InputError)]
            if instances := [item for item in items if isinstance(item, Instance)]:
                self.found.readings.append((path, described(instances)))
            for instance in instances:
                self._add(instance, hints, path)


def gather(sources: Sequence[Source], readings: Sequence[Hints]) -> Gathered:
    """Read, draw or take each source under each reading.

    Raises:
        InputError: If there is no instance at all, or a reading option has no file to apply to.
    """
    files = {k: list(instance_files(each)) for k, each in enumerate(sources) if is_path(each)}  # type: ignore[arg-type]
    for option in () if files else readings[0].stated(HOLDING_OPTIONS):
        raise InputError(f"{flag_of(option)} is about a file of holdings, and there is none; leave it out")
    gatherer, used = _Gatherer(readings), options_for([path for each in files.values() for path in each])
    found = gatherer.found
    for k, source in enumerate(sources):
        if isinstance(source, Instance):
            gatherer.add_instance(source, k + 1)
        elif isinstance(source, Family):
            gatherer.add_family(source)
        elif k not in files:
            raise InputError(f"{quoted(source)} is not a source; give instances, files or folders")
        elif not files[k]:
            found.paths.append(os.fspath(source))
            found.bad.append((os.fspath(source), f"{os.fspath(source)}: {NO_FILES}"))
        for path in files.get(k, ()):
            gatherer.add_file(path, used)
    if not found.subjects:
        first, *others = [error for _, error in dict.fromkeys(found.bad)] or [
            "there are no instances to run; name files, a folder that has some, or a --family"
        ]
        first, *details = first.splitlines()
        raise InputError(
            first, details=[*details, *(line for error in others for line in error.splitlines())]
        )
    return found


def under_deadlines(subjects: list[Subject], deadlines: Iterable[int | str]) -> list[Subject]:
    """Repeat each subject under each deadline, which is a number of rounds or a time such as 30m."""
    found = {}
    for deadline in deadlines:
        for number, subject in enumerate(subjects):
            if isinstance(deadline, str):
                with located(subject.origin):
                    rounds = rounds_in(deadline, subject.instance._clock)
            else:
                rounds = whole_number(deadline, "a deadline", 1)
            found[rounds, number] = Subject.of(with_deadline(subject.instance, rounds), subject.origin)
    return list(found.values())


def under_criteria(subjects: list[Subject], criteria: Iterable[str]) -> list[Subject]:
    """Repeat each subject with each criterion."""
    names = dict.fromkeys(map(checked_criterion, criteria))
    return [
        Subject.of(each.instance._ruled(criterion=name), each.origin) for name in names for each in subjects
    ]
