"""What a benchmark is to run: its instances, its methods, and the key and the row of each run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from gtopt.bench import factors, identity
from gtopt.bench.folder import CERTIFICATES, COLUMNS, OPTIMUM, SCHEDULES
from gtopt.bench.running.contenders import Contender
from gtopt.bench.running.jobs import Job, failure
from gtopt.bench.running.sources import Subject
from gtopt.result import delivery_ratio
from gtopt.rules import GIVE_AND_TAKE
from gtopt.scores import Factors

_KEY_SCHEME = "0.1.0"  # part of every key; to change it would make every folder run again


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

    @property
    def run_seed(self) -> int:
        """The seed that the method is given."""
        return self.seed if self.contender is None else identity.run_seed(self.subject.content, self.seed)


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
    schedules: bool
    certificates: bool
    starts: Mapping[str, int]
    """For each of the user's methods, how many times it has started afresh in the folder."""

    def packages(self) -> list[str]:
        """List the packages whose kernels the workers may use. A worker compiles any others itself."""
        names = [
            "core",
            "passes.plain",
            "methods.paper",
            "methods.plain.commonest_first",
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
                "methods.timed.annealing",
                "methods.timed.shared_matchings",
                "methods.timed.symmetric",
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
        """The column of each swept keyword, each parameter of a family and each factor of the user's.

        A name in use gets a prefix.
        """
        names = {
            "keyword": [name for contender in self.contenders for name in contender.keywords],
            "family": [name for each in self.subjects for name, _ in factors.parameters_of(each.instance)],
            "factor": [name for each in self.subjects for name in each.instance.factors],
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

    def kept(self, run: Run) -> tuple[str, ...]:
        """Return the kinds of file that are wanted of a run."""
        wanted = {SCHEDULES: self.schedules, CERTIFICATES: self.certificates and run.contender is None}
        return tuple(kind for kind, is_wanted in wanted.items() if is_wanted)

    @cached_property
    def _flooding(self) -> dict[str, dict[str, Any]]:
        """For each content that has contacts, the columns of flooding."""
        found: dict[str, dict[str, Any]] = {}
        for instance, content, _ in self.subjects:
            if instance.contacts is not None and content not in found:
                from gtopt.core.flooding import flooding_delivery

                total, delay = flooding_delivery(instance)
                ratio = delivery_ratio(total, instance.held, len(instance.nodes) * instance._total_size)
                found[content] = {
                    "flooding": total,
                    "flooding_delivery_ratio": ratio,
                    "flooding_mean_delay": delay,
                }
        return found

    def job(self, run: Run) -> Job:
        """Return what a worker needs for a run, without the instance's name or recorded values."""
        # Recorded values are for the report. No method gets to see them.
        instance = run.subject.instance._noted(name="", best=None, bound=None, source="", factors=())
        if (contender := run.contender) is None:
            return Job(
                instance, "auto", run.seed, self.optimum_limit, self.threads, self.kept(run), is_optimum=True
            )
        settings = run.run_seed, self.time_limit, self.threads, self.kept(run)
        return Job(instance, contender.code, *settings, contender.combination, contender.files)

    def key(self, run: Run) -> str:
        """Return the name under which a run is saved. A user's method gets new names at each fresh start."""
        method: tuple[object, float]
        if (contender := run.contender) is None:
            method = None, self.optimum_limit
        elif isinstance(contender.code, str):
            method = contender.code, self.time_limit
        else:
            method = (
                (contender.method, sorted(contender.keywords.items()), self.starts[contender.method]),
                self.time_limit,
            )
        return identity.digest(run.subject.content, method, run.run_seed, self.threads, _KEY_SCHEME)

    def names(self, run: Run) -> dict[str, Any]:
        """Return what runs.jsonl says about a run beside its outcome, so that a person can find it."""
        instance, content, _ = run.subject
        names = {"instance": instance.name, "content": content, "seed": run.seed, "run_seed": run.run_seed}
        if (contender := run.contender) is None:
            return names | {"method": OPTIMUM, "time_limit": min(self.optimum_limit, 1e300)}
        names |= {"method": contender.name, "time_limit": min(self.time_limit, 1e300)}
        if not isinstance(contender.code, str):
            names |= {"base_method": contender.method, "start": self.starts[contender.method]}
        return names

    def row(self, run: Run, outcome: Mapping[str, Any], reference: Mapping[str, Any]) -> dict[str, Any]:
        """Return a run's row of results.csv. `reference` is what is known of the instance's optimum."""
        (instance, content, _), contender = run.subject, run.contender
        assert contender is not None
        group, own = self._groups[id(run.subject)]
        columns, whole = self.parameter_columns, len(instance.nodes) * instance._total_size
        # A failure that is the method's own fault scores what was held at the start.
        objective = instance.held if outcome.get("final") else outcome.get("objective")
        return {
            **outcome,
            **own._asdict(),
            **{columns["family"][name]: value for name, value in factors.parameters_of(instance)},
            **{columns["factor"][name]: value for name, value in instance.factors.items()},
            **self._flooding.get(content, {}),
            "window": instance._clock.window if instance._clock else "",
            **{columns["keyword"][name]: value for name, value in contender.keywords.items()},
            "instance": instance.name,
            "group": group,
            "method": contender.name,
            "base_method": contender.method,
            "seed": run.seed,
            "run_seed": run.run_seed,
            "objective": objective,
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
            "optimum_key": reference.get("key") or self.key(Run(run.subject)),
        }
