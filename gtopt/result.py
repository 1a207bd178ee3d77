"""What a solve gives back."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from gtopt.base import display
from gtopt.base.limits import collector_paused
from gtopt.base.masks import Label, plain_labels, positions_of
from gtopt.instance import Holdings, Instance, Schedule
from gtopt.rules import weigher
from gtopt.verifier import Move, Playback, Replay, moves, verify

FORMAT_VERSION = 3
"""The newest. A result and its certificate have the version of their instance."""
STEP_COLUMNS = ["step", "node_a", "node_b", "a_gains", "b_gains", "round"]


def delivery_ratio(objective: int, held: int, whole: int) -> float:
    """Return the share of what was missing that an objective has delivered, or 1 if nothing was missing.

    `held` is the objective at the start, and `whole` is the objective when every node is complete.
    """
    return (objective - held) / (whole - held) if whole > held else 1.0


class Progress(NamedTuple):
    """The best objective and the bound at one moment of a solve."""

    seconds: float
    best: int
    bound: int


class Proof(NamedTuple):
    """What a certificate adds to a result."""

    bound: int
    components: list[dict[str, Any]]

    def version_for(self, instance: Instance) -> int:
        """Return the certificate's format version: the instance's, unless the proof has the rule `cores`."""
        return 4 if any("cores" in entry for entry in self.components) else instance._version


class Positions(NamedTuple):
    """A schedule as an array of pairs of positions, which is far smaller than pairs of labels."""

    instance: Instance
    steps: Any

    def labelled(self) -> Schedule:
        """Return the schedule with node labels in place of positions."""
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
    """A verified schedule and a true upper bound, as `solve` and `load` give them. Immutable.

    A solver's schedule is maximal. That of a heuristic or a protocol has only the exchanges that it made.

    Attributes:
        schedule: The exchanges in order, as pairs of node labels.
        bound: No schedule has a higher objective.
        method: The name of the method that was asked for.
        seed: The random seed.
        seconds: The time that the solve took, without compiling.
        notices: What a user should know about this run, in sentences.
        trace: The seconds, the best objective and the bound at each change.
    """

    method: str
    seed: int
    schedule: _OnFirstUse = _OnFirstUse()
    bound: int
    proof: str
    """What gave the bound. Components proved in different ways are joined by `+`."""
    seconds: float
    stopped: str | None = None
    """Why it ended early, one of `time`, `interrupt`, `memory`, `size`, `numerics` or `not-maximal`."""
    cut_short: bool = False
    """True if a limit or Ctrl-C stopped a heuristic or a protocol before it had finished."""
    states: int | None = None
    """The states that `dp` visited."""
    notices: tuple[str, ...] = ()
    trace: tuple[Progress, ...] = ()
    rounds_bound: int | None = None
    """With `fewest_rounds`, no schedule that is as good takes fewer rounds."""
    _replay: Replay = field(compare=False)
    _reason: str = field(default="", compare=False)
    """Why the bound holds, where that is simple to say."""
    _proof: Proof | None = field(default=None, compare=False)
    _flooding: int | None = field(default=None, compare=False)
    _stated: tuple[int, ...] | None = None
    """The round of each exchange, if they are not simply the earliest."""
    _own_objective: int | None = field(default=None, compare=False)
    """In a saved result whose schedule gtopt finished for a heuristic, what the heuristic had reached."""

    @property
    def instance(self) -> Instance:
        """The instance that was solved."""
        return self._replay.instance

    @property
    def objective(self) -> int:
        """The total size held at the end, summed over the nodes."""
        return self._replay.objective

    @property
    def rounds(self) -> int:
        """The last round that the schedule uses."""
        return (
            self._replay.rounds if self._replay.rounds >= 0 else verify(self.instance, self.schedule).rounds
        )

    @property
    def status(self) -> str:
        """`optimal` if the objective meets the bound, and else `feasible`."""
        return "optimal" if self.objective == self.bound else "feasible"

    @property
    def gap(self) -> int:
        """How far the optimum may lie above the objective."""
        return self.bound - self.objective

    @property
    def final_sets(self) -> Mapping[Label, frozenset[Label]]:
        """What each node holds at the end."""
        return self._replay.final_sets

    @property
    def downloads(self) -> Mapping[Label, frozenset[Label]]:
        """The segments of the universe that each node still lacks."""
        everything = (1 << len(self.instance.segments)) - 1
        return Holdings(self.instance, [everything ^ mask for mask in self._replay.masks])

    @cached_property
    def steps(self) -> tuple[tuple[Label, Label, int], ...]:
        """`(a, b, round)` for each exchange."""
        nodes = self.instance.nodes
        return tuple((nodes[move.node], nodes[move.other], move.round or 0) for move in self._moves())

    @cached_property
    def growth(self) -> tuple[tuple[int, int], ...]:
        """`(0, held)`, and then `(round, total held after it)` for each round that has an exchange."""
        worth, gains = weigher(self.instance.sizes), Counter({0: self.instance.held})
        for _, _, when, first_gains, second_gains in Playback(self.instance).schedule(self._timed_schedule):
            gains[when or 0] += worth(first_gains | second_gains)
        rounds = sorted(gains)
        return tuple(zip(rounds, accumulate(gains[number] for number in rounds)))

    @property
    def delivery_ratio(self) -> float:
        """The share of what was missing at the start that has been delivered, or 1 if nothing was missing."""
        instance = self.instance
        return delivery_ratio(self.objective, instance.held, len(instance.nodes) * instance._total_size)

    @property
    def mean_delay(self) -> float | None:
        """The mean number of rounds that a delivered segment waited, weighted by size.

        A delivery in round 1 has a delay of 0. It is None if nothing was delivered.
        """
        delivered = self.objective - self.instance.held
        if not delivered:
            return None
        if self._replay._waited is not None:
            return self._replay._waited / delivered
        gains = ((when, held - before) for (_, before), (when, held) in pairwise(self.growth))
        return sum((when - 1) * gain for when, gain in gains) / delivered

    @property
    def flooding(self) -> int | None:
        """The objective if everything passed over every contact, one hop to a round.

        None without contacts, or if the time limit was too short to work it out, which a notice then says.
        """
        return self._flooding

    @property
    def _timed_schedule(self) -> Sequence[tuple[Any, ...]]:
        """What the verifier takes for this very timing."""
        if self._stated is None:
            return self.schedule
        return [(*pair, when) for pair, when in zip(self.schedule, self._stated)]

    def _moves(self) -> Iterator[Move]:
        return moves(self.instance, self._timed_schedule)

    @property
    def certificate(self) -> dict[str, Any] | None:
        """The instance, the schedule and a proof of the bound, as JSON. None without `certify=True`."""
        if self._proof is None:
            return None
        instance = self.instance
        return {
            "version": self._proof.version_for(instance),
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

    @property
    def _columns(self) -> list[str]:
        return [*STEP_COLUMNS, "time"] if self.instance._clock else STEP_COLUMNS

    def _rows(self) -> Iterator[list[Any]]:
        """For each step, its number, the two nodes, the segments that each gains, its round and time."""
        nodes, segments, clock = self.instance.nodes, self.instance.segments, self.instance._clock
        for number, move in enumerate(self._moves(), 1):
            first, second = (
                [segments[k] for k in positions_of(m)] for m in (move.node_gains, move.other_gains)
            )
            time = [clock.own_time(move.round or 0)] if clock else []
            yield [number, nodes[move.node], nodes[move.other], first, second, move.round, *time]

    def to_frame(self) -> Any:
        """A pandas frame with a row for each exchange."""
        return display.frame(list(self._rows()), self._columns)

    def to_dict(self) -> dict[str, Any]:
        """The record that `gtopt solve --json` prints."""
        instance = self.instance
        record: dict[str, Any] = {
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
            "flooding": self.flooding,
            "delivery_ratio": self.delivery_ratio,
            "mean_delay": self.mean_delay,
            **instance._identity(),
        }
        if self.rounds_bound is not None:
            record["rounds_bound"] = self.rounds_bound
        if self._stated is not None:
            record["step_rounds"] = list(self._stated)
        if instance._clock is not None:
            record["step_times"] = [instance._clock.own_time(when) for _, _, when in self.steps]
        if self._own_objective is not None:
            record["own_objective"] = self._own_objective
        return record

    def _rounds_text(self) -> str:
        text = f"{self.rounds:,}"
        if self.instance.rounds:
            text += f" of {self.instance.rounds:,}"
        if self.instance._clock is not None and self.instance._clock.kind != "count" and self.rounds:
            text += f", the last at {self.instance._clock.time_of(self.rounds)}"
        if self.rounds_bound == self.rounds:
            text += ", the fewest for this objective"
        elif self.rounds_bound is not None:
            text += f", and no fewer than {self.rounds_bound:,} can do as well"
        return text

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
        ]
        if self._reason:
            facts.append(("why", f"for the bound, {self._reason}"))
        stop = f", stopped: {self.stopped}" if self.stopped else ""
        facts += [
            ("rounds", self._rounds_text()),
            ("method", f"{self.method}, {self.seconds:.3f} s{stop}"),
            *(("notice", text) for text in self.notices),
            (f"{count:,} exchanges", display.few((f"({a}, {b})" for a, b in first), count)),
        ]
        return display.card(f"{self.instance.name or 'Result'}: {self.status}", display.html_table((), facts))
