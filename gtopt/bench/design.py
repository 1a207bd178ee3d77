"""What a benchmark is to run: its instances, its methods, and the key and the row of each run."""

import os
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from gtopt.base.output import PathLike
from gtopt.bench import factors, identity
from gtopt.bench.contenders import Contender
from gtopt.bench.factors import with_deadline
from gtopt.bench.folder import CERTIFICATES, COLUMNS, SCHEDULES
from gtopt.bench.worker import Job, failure
from gtopt.errors import InputError, located, quoted, whole_number
from gtopt.instance import Instance
from gtopt.io.files import instance_files, read_each
from gtopt.io.hints import Hints
from gtopt.io.rules.stated import rounds_in
from gtopt.result import delivery_ratio
from gtopt.rules import GIVE_AND_TAKE, checked_criterion
from gtopt.scores import Factors

Source = Instance | PathLike
_KEY_SCHEME = "0.1.0"  # part of every key; to change it would make every folder run again


class Subject(NamedTuple):
    """An instance in a benchmark, with its digest and its origin."""

    instance: Instance
    content: str
    origin: str
    """Its file, or else its name."""


class Run(NamedTuple):
    """One run. With no contender, it is the search for the instance's optimum."""

    subject: Subject
    contender: Contender | None = None
    seed: int = 0

    @property
    def title(self) -> str:
        """A description of the run for messages."""
        what = "the optimum" if self.contender is None else f"{self.contender.name}, seed {self.seed},"
        return f"{what} on {self.subject.instance.name}"


def gather(
    sources: Iterable[Source], readings: Sequence[Hints]
) -> tuple[list[Subject], list[tuple[str, str]]]:
    """The instances, with each file under each reading; and the name and the error of each bad input."""
    subjects: list[Subject] = []
    bad: list[tuple[str, str]] = []
    for source in sources:
        if isinstance(source, Instance):
            named = source if source.name else source._noted(name=f"instance-{len(subjects) + 1}")
            subjects.append(Subject(named, identity.of_instance(source), named.name))
            continue
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"{quoted(source)} is not a source; give instances, files or folders")
        for path in instance_files(source):
            for item in (item for hints in readings for item in read_each(path, hints)):
                if isinstance(item, InputError):
                    bad.append((path, str(item)))
                else:
                    subjects.append(Subject(item, identity.of_instance(item), path))
    if not subjects and not bad:
        raise InputError("there are no instances to run; name files, a folder that has some, or a --family")
    return subjects, bad


def _changed(subject: Subject, instance: Instance) -> Subject:
    return Subject(instance, identity.of_instance(instance), subject.origin)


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
            found[rounds, number] = _changed(subject, with_deadline(subject.instance, rounds))
    return list(found.values())


def in_seconds(subject: Subject) -> Subject:
    """Take a trace's plain numbers as seconds, which a deadline that is given as a time implies."""
    clock = subject.instance._clock
    if clock is None or clock.kind != "count":
        return subject
    return subject._replace(instance=subject.instance._noted(clock=clock._replace(kind="number")))


def under_criteria(subjects: list[Subject], criteria: Iterable[str]) -> list[Subject]:
    """Repeat each subject with each criterion."""
    names = dict.fromkeys(map(checked_criterion, criteria))
    return [_changed(each, each.instance._ruled(criterion=name)) for name in names for each in subjects]


def bad_row(path: str, error: str) -> dict[str, Any]:
    """Return the row of a file that could not be read."""
    return {"instance": path, "group": path, **failure(error)}


@dataclass(frozen=True)
class Design:
    """The instances, methods, seeds and limits of a benchmark."""

    subjects: list[Subject]
    contenders: list[Contender]
    seeds: Sequence[int]
    time_limit: float
    optimum_limit: float
    threads: int
    schedules: bool = False
    certificates: bool = False
    saved_keys: Container[str] = ()
    """Those of the runs that the folder has."""

    def packages(self) -> list[str]:
        """List the packages whose kernels the workers may use. A worker compiles any others itself."""
        names = [
            "core",
            "passes.plain",
            "methods.paper",
            "methods.commonest_first",
            "methods.flow",
            "methods.dp",
        ]
        if any(
            subject.instance._rules.limit_time or subject.instance._rules.criterion
            for subject in self.subjects
        ):
            names += [
                "passes.timed",
                "methods",
                "methods.annealing",
                "methods.shared_matchings",
                "methods.symmetric",
            ]
        return [f"gtopt.{name}" for name in names]

    @cached_property
    def _groups(self) -> dict[int, tuple[str, Factors]]:
        """The group and the factors of each subject, by its id.

        Equal subjects may be from different traces.
        """
        found = factors.grouped([subject.instance for subject in self.subjects])
        return dict(zip(map(id, self.subjects), found))

    @cached_property
    def _pair_keys(self) -> dict[str, str]:
        """For each content, the content of the same instance with the Give-and-Take criterion."""
        return {
            content: identity.of_instance(instance._ruled(criterion=GIVE_AND_TAKE))
            for instance, content, _ in self.subjects
            if instance.criterion != GIVE_AND_TAKE
        }

    @cached_property
    def parameter_columns(self) -> dict[str, dict[str, str]]:
        """The column of each swept keyword, and of each parameter of a family.

        A name in use gets a prefix.
        """
        names = {
            "keyword": [name for contender in self.contenders for name in contender.keywords],
            "family": [name for _, each in self._groups.values() for name, _ in each.parameters],
        }
        columns: dict[str, dict[str, str]] = {}
        taken = set(COLUMNS)
        for kind, own in names.items():
            columns[kind] = {name: f"{kind}_{name}" if name in taken else name for name in own}
            taken.update(columns[kind].values())
        return columns

    def runs(self, subject: Subject) -> Iterator[Run]:
        """Return the runs of every method and seed on one instance."""
        return (Run(subject, contender, seed) for contender in self.contenders for seed in self.seeds)

    def kept(self, run: Run) -> str | None:
        """The kind of file that is wanted of this run."""
        if run.contender is None:
            return CERTIFICATES if self.certificates else None
        return SCHEDULES if self.schedules else None

    def job(self, run: Run) -> Job:
        """Return what a worker needs for a run, without the instance's name or recorded values."""
        # Recorded values are for the report. No method gets to see them.
        instance = run.subject.instance._noted(name="", best=None, bound=None, source="")
        if run.contender is None:
            return Job(instance, "auto", run.seed, self.optimum_limit, self.threads, (), self.kept(run))
        return Job(
            instance,
            run.contender.code,
            run.seed,
            self.time_limit,
            self.threads,
            run.contender.modules,
            self.kept(run),
        )

    def key(self, run: Run) -> str:
        """Return the name under which a run is saved."""

        def key_for(method: str | None, limit: float) -> str:
            return identity.digest(run.subject.content, (method, limit), run.seed, self.threads, _KEY_SCHEME)

        if run.contender is None:
            return key_for(None, self.optimum_limit)
        key = key_for(run.contender.identity, self.time_limit)
        if key not in self.saved_keys and run.contender.old_identity is not None:
            old_key = key_for(run.contender.old_identity, self.time_limit)
            return old_key if old_key in self.saved_keys else key
        return key

    def row(self, run: Run, outcome: Mapping[str, Any], reference: Mapping[str, Any]) -> dict[str, Any]:
        """Return a run's row of results.csv. `reference` is the outcome of the search for the optimum."""
        (instance, content, _), contender = run.subject, run.contender
        assert contender is not None
        group, own = self._groups[id(run.subject)]
        columns, whole = self.parameter_columns, len(instance.nodes) * instance._total_size
        objective = outcome.get("objective")
        return {
            **outcome,
            **own._asdict(),
            **{columns["family"][name]: value for name, value in own.parameters},
            **{columns["keyword"][name]: str(value) for name, value in contender.keywords.items()},
            "instance": instance.name,
            "group": group,
            "method": contender.name,
            "base_method": contender.method,
            "seed": run.seed,
            "nodes": len(instance.nodes),
            "segments": len(instance.segments),
            "held": instance.held,
            "whole": whole,
            "delivery_ratio": None if objective is None else delivery_ratio(objective, instance.held, whole),
            "optimum": reference["objective"] if reference["status"] == "optimal" else None,
            "reference_best": reference.get("objective"),
            "reference_bound": reference.get("bound"),
            "reference_mean_delay": reference.get("mean_delay"),
            "recorded_best": instance.best,
            "recorded_bound": instance.bound,
            "content": content,
            "pair_key": self._pair_keys.get(content, content),
            "key": self.key(run),
            "optimum_key": self.key(Run(run.subject)),
        }
