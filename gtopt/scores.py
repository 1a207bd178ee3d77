"""What a benchmark found, as plain data for tables and pictures."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

Interval = tuple[float, float]
BEST, FLOODING = "(best schedule)", "(flooding)"
"""The names of two curves of a `Growth`."""


class Record(NamedTuple):
    """A run that gave a schedule."""

    instance: tuple[str, str]
    """Its name and its content."""
    group: str
    method: str
    objective: int
    bound: int
    seconds: float
    cut_short: bool


class Score(NamedTuple):
    """One method on one group's proven instances, or on its open ones. Shares run from 0 to 1.

    Attributes:
        instances: How many it ran on.
        runs: With all seeds.
        failed: Runs that gave no schedule. The means leave them out, and those that were `cut_short`.
        coverage: The paper's probability that every segment is held, for a uniform group.
        mean: Of the method's objectives, with Student's 95% interval in `mean_interval`.
        success: The share of runs that reach the optimum, with Wilson's interval in `success_interval`.
        seconds: The mean time of a run.
    """

    group: str
    method: str
    proven: bool
    instances: int
    runs: int
    failed: int
    cut_short: int
    coverage: float | None
    best: float | None = None
    """The mean of the best known objectives: the mean optimum, when proven."""
    mean: float | None = None
    mean_interval: Interval | None = None
    success: float | None = None
    success_interval: Interval | None = None
    shortfall: Interval | None = None
    """Against the best known objective, and against the bound. The two agree when proven."""
    seconds: float | None = None


class Worst(NamedTuple):
    shortfall: float
    instance: str
    seed: str
    content: str
    key: str
    """The name of the run's files. Empty in a folder that has none."""


class Spread(NamedTuple):
    """What lies behind a score's mean shortfall."""

    shortfalls: list[float]
    """For each instance, the mean over its seeds."""
    interval: Interval | None
    worst: Worst


class Cost(NamedTuple):
    """What a score's schedules take, on average. None where the folder does not record it."""

    rounds: float | None = None
    exchanges: float | None = None
    left_links: int = 0
    """How many runs ended by their own choice while a link was left."""


class Point(NamedTuple):
    """One method at one value of a sweep."""

    value: float
    shortfall: float
    interval: Interval | None
    proven: bool
    """If not, some of the shortfalls are from the best known objective."""


class Sweep(NamedTuple):
    """Groups that differ in one parameter."""

    title: str
    parameter: str
    points: dict[str, list[Point]]


class Growth(NamedTuple):
    """The mean share of everything that is held, after each of some rounds, by method."""

    group: str
    rounds: list[int]
    shares: dict[str, list[float]]


class Paired(NamedTuple):
    """One method against the baseline, on the instances of one group, seed by seed."""

    group: str
    method: str
    baseline: str
    wins: int
    ties: int
    losses: int
    left_out: int
    mean_difference: float | None
    """Its objective less the baseline's, as a share of the best known. Above 0 is better."""
    difference_low: float | None
    difference_high: float | None
    p_value: float
    """Corrected for the number of comparisons."""
    p_uncorrected: float
    verdict: str


@dataclass(frozen=True, repr=False)
class Findings:
    manifest: dict[str, Any]
    scores: list[Score]
    records: list[Record]
    failures: list[tuple[str, str, str, str]]
    """The instance, the method, the seed and the reason."""
    recorded: list[tuple[str, int | None, int | None, int, int]]
    """For each instance whose file records values: its name, those values, and the best and bound found."""
    spreads: dict[tuple[str, str, bool], Spread] = field(default_factory=dict)
    """By the first three fields of the score."""
    paired: list[Paired] = field(default_factory=list)
    folder: str = ""
    costs: dict[tuple[str, str, bool], Cost] = field(default_factory=dict)
    sweeps: list[Sweep] = field(default_factory=list)
    growth: list[Growth] = field(default_factory=list)
    traces: list[tuple[str, str]] = field(default_factory=list)
    """Each group that came from a trace, with its file, window and slot."""
    warnings: list[str] = field(default_factory=list)
    """What a reader must know before trusting the figures."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle, with defaults for the fields that an older one lacks."""
        defaults = {
            each.name: each.default_factory() for each in fields(self) if callable(each.default_factory)
        }
        vars(self).update(defaults | state)

    def spread(self, score: Score) -> Spread | None:
        return self.spreads.get(score[:3])

    def cost(self, score: Score) -> Cost:
        return self.costs.get(score[:3], Cost())
