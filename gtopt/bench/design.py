"""What a benchmark is to run: its instances, its methods, and the key and the row of each run."""

import os
import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from gtopt.base.output import PathLike, extension
from gtopt.bench import identity
from gtopt.bench.contenders import Contender
from gtopt.bench.folder import CERTIFICATES, MANIFEST, SCHEDULES, render_row
from gtopt.bench.sweeps import swept_name, with_deadline
from gtopt.bench.worker import Job, failure
from gtopt.errors import InputError, quoted
from gtopt.instance import Instance
from gtopt.io.files import FORMAT_OF, read_each
from gtopt.io.hints import Hints

Source = Instance | PathLike
_KEY_SCHEME = "0.1.0"  # part of every key; to change it would make every folder run again


class Subject(NamedTuple):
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
        what = "the optimum" if self.contender is None else f"{self.contender.name}, seed {self.seed},"
        return f"{what} on {self.subject.instance.name}"


def _files(folder: PathLike) -> Iterator[str]:
    """The data files under a folder, leaving out hidden ones and benchmark folders."""
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(
            f for f in folders if not f.startswith(".") and not Path(root, f, MANIFEST).exists()
        )
        for name in sorted(names):
            if extension(name) in (*FORMAT_OF, ".xlsx") and not name.startswith((".", "~$")):
                yield os.path.join(root, name)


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
        for path in _files(source) if os.path.isdir(source) else [os.fspath(source)]:
            for item in (item for hints in readings for item in read_each(path, hints)):
                if isinstance(item, InputError):
                    bad.append((path, str(item)))
                else:
                    subjects.append(Subject(item, identity.of_instance(item), path))
    if not subjects and not bad:
        raise InputError("there are no instances to run; name files, a folder that has some, or a --family")
    return subjects, bad


def under_deadlines(subjects: list[Subject], deadlines: Iterable[int]) -> list[Subject]:
    timed = ((with_deadline(each.instance, rounds), each.origin) for rounds in deadlines for each in subjects)
    return [Subject(instance, identity.of_instance(instance), origin) for instance, origin in timed]


def group_of(name: str) -> str:
    """A name without its last number, so that `uniform-15x20x5-7` is one of `uniform-15x20x5`."""
    return re.sub(r"(?<=.)[-_]\d+$", "", name)


def bad_row(path: str, error: str) -> str:
    return render_row({"instance": path, "group": path, **failure(error)})


@dataclass(frozen=True)
class Design:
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
        """Those whose kernels the workers may use. A worker that needs another compiles it itself."""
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
                "methods.matchings",
                "methods.symmetric",
            ]
        return [f"gtopt.{name}" for name in names]

    @cached_property
    def _differing(self) -> dict[str, list[str]]:
        """For each group by name, what differs among the traces of its instances."""
        clocks = defaultdict(set)
        for subject in self.subjects:
            clocks[group_of(subject.instance.name)].add(subject.instance._clock)
        return {
            group: [key for key in ("file", "window", "slot") if len({getattr(c, key, "") for c in each}) > 1]
            for group, each in clocks.items()
        }

    def group(self, instance: Instance) -> str:
        """Runs on different traces, windows or slots are never pooled."""
        group, clock = group_of(instance.name), instance._clock
        if clock is None:
            return group
        for key in self._differing[group]:
            group = swept_name(group, "trace" if key == "file" else key, getattr(clock, key))
        return group

    def runs(self, subject: Subject) -> Iterator[Run]:
        return (Run(subject, contender, seed) for contender in self.contenders for seed in self.seeds)

    def kept(self, run: Run) -> str | None:
        """The kind of file that is wanted of this run."""
        if run.contender is None:
            return CERTIFICATES if self.certificates else None
        return SCHEDULES if self.schedules else None

    def job(self, run: Run) -> Job:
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

    def row(self, run: Run, outcome: Mapping[str, Any], reference: Mapping[str, Any]) -> str:
        instance, clock = run.subject.instance, run.subject.instance._clock
        return render_row(
            {
                **outcome,
                "instance": instance.name,
                "group": self.group(instance),
                "trace": clock and clock.file,
                "window": clock and clock.window,
                "slot": clock and clock.slot,
                "optimum_key": self.key(Run(run.subject)),
                "method": run.contender and run.contender.name,
                "seed": run.seed,
                "nodes": len(instance.nodes),
                "segments": len(instance.segments),
                "held": instance.held,
                "optimum": reference["objective"] if reference["status"] == "optimal" else None,
                "reference_best": reference.get("objective"),
                "reference_bound": reference.get("bound"),
                "recorded_best": instance.best,
                "recorded_bound": instance.bound,
                "content": run.subject.content,
                "key": self.key(run),
            }
        )
