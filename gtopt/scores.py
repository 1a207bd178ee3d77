"""What a benchmark found, as plain data for tables and figures."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

Interval = tuple[float, float]
BEST, FLOODING = "(best schedule)", "(flooding)"
"""The names of the two lines that stand beside the methods."""
ALL_GROUPS = "(all groups)"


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
        failed: Runs that gave no schedule in time. Each scores what was held at the start, and is no success.
        cut_short: Runs of a built-in heuristic that the time limit stopped. Each scores what it had reached.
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
    """The run in which a method fell furthest short."""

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
    """Gaffke's, which is conservative."""
    worst: Worst
    student: Interval | None = None


class Overall(NamedTuple):
    """One method on all the instances of a group, proven or open.

    Attributes:
        shortfalls: For each instance, the mean shortfall from the best known objective, and from the bound.
        interval: Student's 95% interval for the mean of the first of those.
        success: The share of runs that reach the optimum, or None unless all are proven.
        objective: The mean of the method's objectives.
        optimum: The means of the best known objectives and of the bounds.
        flooding: The mean of flooding's totals, if the instances have contacts.
    """

    shortfalls: list[Interval]
    interval: Interval | None
    success: float | None
    objective: float
    optimum: Interval
    flooding: float | None


class Rank(NamedTuple):
    """One method over all groups. The instances of one draw are averaged first.

    Attributes:
        shortfall: The mean shortfall from the best known objectives, and from the bounds.
        interval: Student's 95% interval for the first of those.
        best: The share of the runs that reach the best known objective.
        draws: The number of independent draws.
    """

    method: str
    shortfall: Interval
    interval: Interval | None
    best: float
    draws: int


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


class Delivery(NamedTuple):
    """The mean delivery ratio and delay of one method, or of the best schedules, over some instances.

    Attributes:
        ratio: The mean share of what was missing that was delivered.
        interval: Student's 95% confidence interval for that mean.
        delay: The mean of the runs' mean delays, in rounds. None if it is not known.
        most: For the best schedules, the ratio that the bounds allow. It equals `ratio` if all are proven.
        lost: How many runs failed, and so delivered nothing.
    """

    ratio: float
    interval: Interval | None
    delay: float | None
    most: float | None = None
    lost: int = 0


class Sweep(NamedTuple):
    """Results that differ in one factor.

    Attributes:
        title: The factors that they share, in words.
        parameter: The factor that varies.
        points: Each method's shortfall at each value.
        delivery: Each method's delivery by value, with the best schedules' under `BEST` and flooding's under
            `FLOODING`.
        slot_seconds: The length of a round, if it is known and the same throughout.
        cells: For each line and value, the group and the method that it shows.
        levels: The lines of methods that the factor does not apply to.
    """

    title: str
    parameter: str
    points: dict[str, list[Point]]
    delivery: dict[str, dict[float, Delivery]] | None = None
    slot_seconds: float | None = None
    cells: dict[str, dict[float, tuple[str, str]]] | None = None
    levels: tuple[str, ...] = ()


class Price(NamedTuple):
    """What the Give-and-Take criterion costs, on instances that were solved with it and without it.

    Each interval is the range that the best schedules and the bounds leave, and is not a confidence interval.
    Its two ends are equal if both optima are proven for every instance.

    Attributes:
        group: The group of the instances with the criterion.
        instances: How many pairs there are.
        proven: For how many both optima are proven.
        with_criterion: The mean optimum with the criterion.
        without_criterion: The mean optimum without it.
        difference: The mean difference between the two.
        share: The mean difference as a share of the optimum without the criterion.
    """

    group: str
    instances: int
    proven: int
    with_criterion: Interval
    without_criterion: Interval
    difference: Interval
    share: Interval


class Factors(NamedTuple):
    """What the instances of a group have in common.

    Attributes:
        family: The family, or else the instances' name without its last number.
        parameters: The family's parameters, as pairs of a name and a value.
        trace: What the contacts are called, or "".
        window: The part of the trace that was kept, or "".
        slot: The length of a round, or "".
        slot_seconds: The same in seconds, if the trace has a clock.
        deadline: In rounds, or None.
        criterion: "give-and-take" or "none".
        period: The window in words, or how many windows of one length the group has.
        own: The user's own factors, as pairs of a name and a value as text.
    """

    family: str
    parameters: tuple[tuple[str, int], ...] = ()
    trace: str = ""
    window: str = ""
    slot: str = ""
    slot_seconds: float | None = None
    deadline: int | None = None
    criterion: str = "give-and-take"
    period: str = ""
    own: tuple[tuple[str, str], ...] = ()


class Variant(NamedTuple):
    """A method without its swept keywords, and their values as text."""

    method: str
    keywords: tuple[tuple[str, str], ...] = ()


class Growth(NamedTuple):
    """The mean share of everything that is held, after each of some rounds, by method."""

    group: str
    rounds: list[int]
    shares: dict[str, list[float]]
    slot_seconds: float | None = None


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
    instances_needed: int | None = None
    """If there are too few for any verdict, the fewest that could give one."""


@dataclass(frozen=True, repr=False)
class Findings:
    """All that the tables and the figures of a report are made from."""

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
    headline: str = field(default_factory=str)
    """The answer in a few sentences."""
    factors: dict[str, Factors] = field(default_factory=dict)
    """By group."""
    variants: dict[str, Variant] = field(default_factory=dict)
    """By the name of the method."""
    delivery: dict[tuple[str, str], Delivery] = field(default_factory=dict)
    """By group and method, over proven and open instances together. `BEST` and `FLOODING` are there too."""
    delivery_by_score: dict[tuple[str, str, bool], tuple[Delivery, Delivery]] = field(default_factory=dict)
    """The method's and the best schedules', by the first three fields of the score."""
    flooding_by_score: dict[tuple[str, str, bool], tuple[float, float, float | None]] = field(
        default_factory=dict
    )
    """Flooding's mean total, delivery ratio and delay on the instances of a score."""
    prices: list[Price] = field(default_factory=list)
    overall: dict[tuple[str, str], Overall] = field(default_factory=dict)
    """By group and method."""
    ranking: list[Rank] = field(default_factory=list)
    """The best method first."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle, with defaults for the fields that an older one lacks."""
        defaults = {
            each.name: each.default_factory() for each in fields(self) if callable(each.default_factory)
        }
        vars(self).update(defaults | state)

    def spread(self, score: Score) -> Spread | None:
        """Return the spread of the runs behind a score, if it is known."""
        return self.spreads.get(score[:3])

    def cost(self, score: Score) -> Cost:
        """Return the time and memory of the runs behind a score."""
        return self.costs.get(score[:3], Cost())
