"""What a solve gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gtopt.instance import Holdings, Instance, Schedule
from gtopt.masks import Label
from gtopt.verifier import Replay

FORMAT_VERSION = 1


class Progress(NamedTuple):
    """The best objective and the bound at one moment of a solve."""

    seconds: float
    best: int
    bound: int


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """A verified, maximal schedule and a true upper bound. Immutable."""

    method: str
    seed: int
    schedule: Schedule
    bound: int
    proof: str
    """What gave the bound. Components proved in different ways are joined by `+`."""
    seconds: float
    stopped: str | None = None
    """Why the method ended early: `time`, `interrupt`, `memory`, `size`, `numerics` or `not-maximal`."""
    cut_short: bool = False
    """True when a heuristic's schedule was finished by other means, so it is not that heuristic's own."""
    states: int | None = None
    """The states that `dp` visited."""
    notices: tuple[str, ...] = ()
    trace: tuple[Progress, ...] = ()
    _replay: Replay = field(compare=False)

    @property
    def instance(self) -> Instance:
        return self._replay.instance

    @property
    def objective(self) -> int:
        return self._replay.objective

    @property
    def status(self) -> str:
        return "optimal" if self.objective == self.bound else "feasible"

    @property
    def gap(self) -> int:
        """How many segments the optimum may lie above the objective."""
        return self.bound - self.objective

    @property
    def final_sets(self) -> Mapping[Label, frozenset[Label]]:
        return self._replay.final_sets

    @property
    def downloads(self) -> Mapping[Label, frozenset[Label]]:
        """The segments of the universe that each node still lacks."""
        everything = (1 << len(self.instance.segments)) - 1
        return Holdings(self.instance, [everything ^ mask for mask in self._replay.masks])

    def to_dict(self) -> dict[str, Any]:
        """The record that `gtopt solve --json` prints."""
        instance = self.instance
        return {
            "version": FORMAT_VERSION,
            "name": instance.name,
            "method": self.method,
            "seed": self.seed,
            "nodes": len(instance.nodes),
            "segments": len(instance.segments),
            "held": instance.held,
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "proof": self.proof,
            "seconds": round(self.seconds, 6),
            "stopped": self.stopped,
            "cut_short": self.cut_short,
            "states": self.states,
            "notices": list(self.notices),
            "schedule": [list(step) for step in self.schedule],
        }

    def __repr__(self) -> str:
        return (
            f"Result({self.status}, objective={self.objective}, bound={self.bound}, proof={self.proof!r}, "
            f"method={self.method!r}, {len(self.schedule)} exchanges, {self.seconds:.3g} s"
            f"{', cut short' if self.cut_short else ''})"
        )
