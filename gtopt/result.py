"""What a solve gives back."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gtopt.base import display
from gtopt.base.limits import collector_paused
from gtopt.base.masks import Label, plain_labels, positions_of
from gtopt.instance import Holdings, Instance, Schedule
from gtopt.verifier import Clock, Replay, verify

FORMAT_VERSION = 2
"""The newest. A result and its certificate have the version of their instance."""
STEP_COLUMNS = ["step", "node_a", "node_b", "a_gains", "b_gains", "round"]


class Progress(NamedTuple):
    """The best objective and the bound at one moment of a solve."""

    seconds: float
    best: int
    bound: int


class Proof(NamedTuple):
    """What a certificate adds to a result."""

    bound: int
    components: list[dict[str, Any]]


class Positions(NamedTuple):
    """A schedule as an array of pairs of positions, which is far smaller than pairs of labels."""

    instance: Instance
    steps: Any

    def labelled(self) -> Schedule:
        label = self.instance.nodes.__getitem__
        with collector_paused():
            return tuple(zip(*(map(label, side.tolist()) for side in self.steps.T)))


class _OnFirstUse:
    """A field that may be given as `Positions`, and is always read as a schedule."""

    def __get__(self, result: Any, owner: Any = None) -> Schedule:
        if result is None:
            raise AttributeError("the field has no default")
        if isinstance(stored := vars(result)["schedule"], Positions):
            stored = vars(result)["schedule"] = stored.labelled()
        return stored

    def __set__(self, result: Any, value: Schedule | Positions) -> None:
        vars(result)["schedule"] = value


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """A verified, maximal schedule and a true upper bound. Immutable."""

    method: str
    seed: int
    schedule: _OnFirstUse = _OnFirstUse()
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
    rounds_bound: int | None = None
    """With `fewest_rounds`: no schedule that is as good takes fewer rounds."""
    _replay: Replay = field(compare=False)
    _reason: str = field(default="", compare=False)
    """Why the bound holds, where that is simple to say."""
    _proof: Proof | None = field(default=None, compare=False)
    _flooding: int | None = field(default=None, compare=False)
    """The objective if everything passed over every contact."""
    _own: int | None = field(default=None, compare=False)
    """If it was cut short, how many of the steps are the heuristic's."""

    @property
    def instance(self) -> Instance:
        return self._replay.instance

    @property
    def objective(self) -> int:
        return self._replay.objective

    @property
    def rounds(self) -> int:
        """The last round that the schedule uses."""
        return (
            self._replay.rounds if self._replay.rounds >= 0 else verify(self.instance, self.schedule).rounds
        )

    @property
    def status(self) -> str:
        return "optimal" if self.objective == self.bound else "feasible"

    @property
    def gap(self) -> int:
        """How far the optimum may lie above the objective."""
        return self.bound - self.objective

    @property
    def final_sets(self) -> Mapping[Label, frozenset[Label]]:
        return self._replay.final_sets

    @property
    def downloads(self) -> Mapping[Label, frozenset[Label]]:
        """The segments of the universe that each node still lacks."""
        everything = (1 << len(self.instance.segments)) - 1
        return Holdings(self.instance, [everything ^ mask for mask in self._replay.masks])

    @property
    def certificate(self) -> dict[str, Any] | None:
        """The instance, the schedule and a proof of the bound, as JSON. None without `certify=True`."""
        if self._proof is None:
            return None
        instance = self.instance
        return {
            "version": instance._version,
            "instance": instance._record(),
            "schedule": self._plain_schedule(),
            "objective": self.objective,
            "bound": self._proof.bound,
            "proof": deepcopy(self._proof.components),
        }

    def _head(self, count: int) -> tuple[Schedule, int]:
        """The first steps and the number of all, without labelling the rest."""
        stored = vars(self)["schedule"]
        if isinstance(stored, Positions):
            return stored._replace(steps=stored.steps[:count]).labelled(), len(stored.steps)
        return stored[:count], len(stored)

    def _plain_schedule(self) -> list[list[Any]]:
        if set(map(type, self.instance.nodes)) <= {int, str}:
            return list(map(list, self.schedule))
        written = dict(zip(self.instance.nodes, plain_labels(self.instance.nodes, "node")))
        return [[written[a], written[b]] for a, b in self.schedule]

    def _rows(self) -> Iterator[tuple[int, Label, Label, list[Label], list[Label], int | None]]:
        """For each step, its number, the two nodes, the segments that each gains, and its round."""
        instance = self.instance
        held, clock = dict(zip(instance.nodes, instance.masks)), Clock(instance)
        for number, (a, b) in enumerate(self.schedule, 1):
            union = held[a] | held[b]
            first, second = (
                [instance.segments[k] for k in positions_of(union ^ held[node])] for node in (a, b)
            )
            held[a] = held[b] = union
            yield number, a, b, first, second, clock.take(instance._index[a], instance._index[b])

    def to_frame(self) -> Any:
        """A pandas frame with a row for each exchange."""
        return display.frame(list(self._rows()), STEP_COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """The record that `gtopt solve --json` prints."""
        instance = self.instance
        return {
            "version": instance._version,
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
            "schedule": self._plain_schedule(),
            "rounds": self.rounds,
            **({} if self.rounds_bound is None else {"rounds_bound": self.rounds_bound}),
            **({"rules": instance._rules.digest()} if instance._rules.names else {}),
        }

    def _rounds_text(self) -> str:
        fewest = {None: "", self.rounds: ", the fewest for this objective"}
        text = fewest.get(self.rounds_bound, f", and no fewer than {self.rounds_bound or 0:,} can do as well")
        return f"{self.rounds:,}" + (f" of {self.instance.rounds:,}" if self.instance.rounds else "") + text

    def __repr__(self) -> str:
        return (
            f"Result({self.status}, objective={self.objective}, bound={self.bound}, proof={self.proof!r}, "
            f"method={self.method!r}, {self._head(0)[1]} exchanges, {self.seconds:.3g} s"
            f"{', cut short' if self.cut_short else ''})"
        )

    def _repr_html_(self) -> str:
        first, count = self._head(display.SHOWN)
        facts = [
            ("objective", f"{self.objective:,}, from {self.instance.held:,} at the start"),
            ("bound", f"{self.bound:,}, gap {self.gap:,} ({self.proof})"),
            *[("why", self._reason)] * bool(self._reason),
            ("rounds", self._rounds_text()),
            (
                "method",
                f"{self.method}, {self.seconds:.3f} s" + f", stopped: {self.stopped}" * bool(self.stopped),
            ),
            *(("notice", text) for text in self.notices),
            (f"{count:,} exchanges", display.few((f"({a}, {b})" for a, b in first), count)),
        ]
        return display.card(f"{self.instance.name or 'Result'}: {self.status}", display.html_table((), facts))
