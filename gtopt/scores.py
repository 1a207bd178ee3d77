"""What a benchmark found, as plain data for tables and pictures."""

from dataclasses import dataclass
from typing import Any, NamedTuple

Interval = tuple[float, float]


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
    """One method on one group's proven instances, or on its open ones. Shares run from 0 to 1."""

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


@dataclass(frozen=True)
class Summary:
    manifest: dict[str, Any]
    scores: list[Score]
    records: list[Record]
    failures: list[tuple[str, str, str, str]]
    """The instance, the method, the seed and the reason."""
    recorded: list[tuple[str, int | None, int | None, int, int]]
    """For each instance whose file records values: its name, those values, and the best and bound found."""
