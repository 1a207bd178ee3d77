"""What `plan` gives back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gtopt.base import display
from gtopt.base.masks import Label, plain
from gtopt.instance import Instance
from gtopt.result import Proof
from gtopt.verifier import Move, Playback

FORMAT_VERSION = 3
"""The newest. A plan and its certificate have the version of their instance."""
PLAN_COLUMNS = ["step", "action", "node", "partner", "segment"]
Step = tuple[str, Label, Label]
"""`("download", node, segment)` or `("exchange", node, node)`."""
_LOOKS_LIKE_BYTES = 10_000  # a mean size from which sizes are also shown as kB, MB and so on


def with_rounds(
    instance: Instance, steps: Sequence[Step], stated: Sequence[int]
) -> Sequence[tuple[Any, ...]]:
    """Give the first exchanges of a plan the stated rounds, and the others their earliest rounds."""
    if not stated:
        return steps
    playback, rounds = Playback(instance), iter(stated)
    timed: list[tuple[Any, ...]] = []
    for step in steps:
        if step[0] == "download":
            timed.append(step)
            continue
        i, j = instance._index[step[1]], instance._index[step[2]]
        when = next(rounds, None) or playback.earliest_round(i, j)
        playback.last[i] = playback.last[j] = when or 0
        timed.append((*step, when))
    return timed


def delayed_rounds(instance: Instance, exchanges: Iterable[Sequence[Any]]) -> tuple[int, ...]:
    """Return the rounds of legal exchanges `(a, b, round)`, or nothing if each is as early as it can be."""
    playback, rounds, delayed = Playback(instance), [], False
    for a, b, when in exchanges:
        i, j = instance._index[a], instance._index[b]
        delayed |= when != playback.earliest_round(i, j)
        playback.last[i] = playback.last[j] = when
        rounds.append(when)
    return tuple(rounds) if delayed else ()


@dataclass(frozen=True, repr=False, kw_only=True)
class Plan:
    """Replayed steps that give every node the whole universe, and a true lower bound. Immutable.

    Attributes:
        instance: The instance that was planned for.
        steps: `("download", node, segment)` and `("exchange", node, node)`, in order. Each exchange takes
            its earliest round, unless it was given with a round of its own, which `to_frame` then shows.
        downloads: How many of the steps are downloads.
        bound: No plan has a lower `cost`.
        seconds: The time that it took, without compiling.
        notices: What a user should know about this run, in sentences.
    """

    instance: Instance
    steps: tuple[Step, ...]
    downloads: int
    bound: int
    seconds: float
    stopped: str | None = None
    """Why the search ended early, either `time` or `interrupt`."""
    after: int = 0
    """How many of the first steps were given. The bound is for plans that start with them."""
    notices: tuple[str, ...] = ()
    _once: int | None = field(default=None, compare=False)
    """What exchanges alone leave missing: the given ones, or else the best schedule that was found."""
    _once_least: int = field(default=0, compare=False)
    """No schedule leaves less."""
    _proof: Proof | None = field(default=None, compare=False)
    _stated: tuple[int, ...] = ()
    """The rounds of the first exchanges, if any of them is later than it has to be."""
    _follows_schedule: bool = field(default=False, compare=False)
    """Whether a schedule was given to start from, even an empty one."""

    @cached_property
    def cost(self) -> int:
        """The total size downloaded. Without sizes it equals `downloads`."""
        if self.instance.sizes is None:
            return self.downloads
        size = dict(zip(self.instance.segments, self.instance.sizes))
        return sum(size[segment] for action, _, segment in self.steps if action == "download")

    @property
    def status(self) -> str:
        """`optimal` if the cost meets the bound, and else `feasible`."""
        return "optimal" if self.cost == self.bound else "feasible"

    @property
    def gap(self) -> int:
        """How much of the cost the best plan may save."""
        return self.cost - self.bound

    @property
    def certificate(self) -> dict[str, Any] | None:
        """The instance, the steps and a proof of the bound, as JSON. None without `certify=True`."""
        if self._proof is None:
            return None
        certificate = {
            "version": self._proof.version_for(self.instance),
            "instance": self.instance._record(),
            "steps": self._plain_steps(),
            "after": self.after,
            "cost": self.cost,
            "bound": self._proof.bound,
            "proof": deepcopy(self._proof.components),
        }
        if self._stated and self.after:
            certificate["after_rounds"] = list(self._stated[: self.after])
        return certificate

    @property
    def _timed_steps(self) -> Sequence[tuple[Any, ...]]:
        """The steps in the form that makes the verifier give them the plan's own rounds."""
        return with_rounds(self.instance, self.steps, self._stated)

    @property
    def _shows_rounds(self) -> bool:
        return bool(self.instance._rules.names or self._stated)

    def _plain_steps(self) -> list[list[Any]]:
        return [[action, plain(node), plain(other)] for action, node, other in self.steps]

    @cached_property
    def _rounds(self) -> list[int | None]:
        """The round of each exchange. A download has that of its node's next exchange, or else None."""
        moves = list(map(Move._make, Playback(self.instance).plan(self._timed_steps)))
        next_round: dict[int, int] = {}
        rounds = []
        for move in reversed(moves):
            if move.round is not None:
                next_round[move.node] = next_round[move.other] = move.round
            rounds.append(next_round.get(move.node))
        return rounds[::-1]

    @cached_property
    def _further_columns(self) -> dict[str, list[Any]]:
        """The rounds, the times and the sizes of the steps, as far as the instance has such things."""
        instance, clock = self.instance, self.instance._clock
        columns: dict[str, list[Any]] = {"round": self._rounds} if self._shows_rounds else {}
        if clock is not None:
            columns["time"] = [when and clock.own_time(when) for when in self._rounds]
        if clock is not None or instance.sizes is not None:
            size = dict(zip(instance.segments, instance._weights))
            columns["size"] = [
                size[other] if action == "download" else None for action, _, other in self.steps
            ]
        return columns

    @property
    def _columns(self) -> list[str]:
        return [*PLAN_COLUMNS, *self._further_columns]

    def _rows(self) -> Iterator[list[Any]]:
        further = self._further_columns.values()
        for number, ((action, node, other), *cells) in enumerate(zip(self.steps, *further), 1):
            partner, segment = (other, "") if action == "exchange" else ("", other)
            yield [number, action, node, partner, segment, *("" if cell is None else cell for cell in cells)]

    @property
    def _is_in_bytes(self) -> bool:
        sizes = self.instance.sizes
        return sizes is not None and sum(sizes) >= _LOOKS_LIKE_BYTES * len(sizes)

    def _amount(self, size: int) -> str:
        return f"{size:,} ({display.in_bytes(size)})" if self._is_in_bytes else f"{size:,}"

    def _short_amount(self, size: int) -> str:
        return display.in_bytes(size) if self._is_in_bytes else f"{size:,}"

    def _yardsticks(self) -> list[tuple[str, str]]:
        instance = self.instance
        alone = len(instance.nodes) * instance._total_size - instance.held
        facts = [("alone", f"{self._amount(alone)}, if everyone downloaded all that they lack")]
        if self._once is None:
            return facts
        saving = f"{self._amount(self._once - self.cost)} of the {self._amount(self._once)} left after"
        if self.after or self._follows_schedule:
            saving += " the given exchanges"
        elif self._once == self._once_least:
            saving += " exchanging once, at the optimum"
        else:
            sure = self._amount(max(0, self._once_least - self.cost))
            saving += f" the best schedule found, and at least {sure} against any schedule"
        return [*facts, ("saves", saving)]

    def _seeds(self) -> list[Label]:
        """The nodes that download something and then pass it on, earliest first."""
        fetched: dict[Label, bool] = {}
        for action, node, other in self.steps:
            if action == "download":
                fetched.setdefault(node, False)
            else:
                fetched.update((each, True) for each in (node, other) if each in fetched)
        return [node for node, passes_on in fetched.items() if passes_on]

    def _who(self) -> list[tuple[str, str]]:
        fetched = defaultdict(list)
        for action, node, segment in self.steps:
            if action == "download":
                fetched[node].append(segment)
        lines = [
            f"node {node} downloads {display.few(segments, len(segments))}"
            for node, segments in list(fetched.items())[: display.SHOWN]
        ]
        if len(fetched) > len(lines):
            lines.append(f"and {len(fetched) - len(lines):,} more nodes")
        return [("" if k else "who", line) for k, line in enumerate(lines)]

    def _facts(self) -> list[tuple[str, str]]:
        """The plan for a person."""
        facts = [("downloads", f"{self.downloads:,}")]
        if self.instance.sizes is not None:
            facts.insert(0, ("cost", self._amount(self.cost)))
        seeds = self._seeds()
        exchanges = f"{len(self.steps) - self.downloads - self.after:,}"
        if self.after:
            exchanges += f", after the {self.after:,} given"
        return [
            *facts,
            ("bound", f"{self._amount(self.bound)}, gap {self._amount(self.gap)}"),
            *self._yardsticks(),
            ("seeds", display.few(seeds, len(seeds)) or "none: no download is passed on"),
            *self._who(),
            ("exchanges", exchanges),
            ("time", f"{self.seconds:.3f} s"),
        ]

    def to_frame(self) -> Any:
        """A pandas frame with a row for each step."""
        return display.frame(list(self._rows()), self._columns)

    def to_dict(self) -> dict[str, Any]:
        """The record that `gtopt plan --json` prints."""
        instance = self.instance
        record: dict[str, Any] = {
            "version": instance._version,
            "name": instance.name,
            "nodes": len(instance.nodes),
            "segments": len(instance.segments),
            "status": self.status,
            "downloads": self.downloads,
            "bound": self.bound,
            "seconds": round(self.seconds, 6),
            "stopped": self.stopped,
            "after": self.after,
            "steps": self._plain_steps(),
            "cost": self.cost,
            **instance._identity(),
        }
        record |= {f"step_{name}s": list(cells) for name, cells in self._further_columns.items()}
        if self.notices:
            record["notices"] = list(self.notices)
        return record

    def __repr__(self) -> str:
        cost = "" if self.instance.sizes is None else f"cost={self.cost}, "
        return (
            f"Plan({self.status}, {cost}downloads={self.downloads}, bound={self.bound}, "
            f"{len(self.steps) - self.downloads} exchanges, {self.seconds:.3g} s)"
        )

    def _repr_html_(self) -> str:
        return display.card(
            f"{self.instance.name or 'Plan'}: {self.status}", display.html_table((), self._facts())
        )
