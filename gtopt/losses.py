"""What `regret` gives back: the places at which a schedule lost."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from gtopt.base import display
from gtopt.base.masks import plain
from gtopt.instance import Instance, Schedule
from gtopt.result import Result


def goes_by_rounds(instance: Instance) -> bool:
    """Whether the places of a schedule are rounds, as with a deadline or a trace, and not positions."""
    return instance.rounds is not None or (instance.contacts is not None and instance.contacts.timed)


def in_range(low: int, high: int) -> str:
    """Write a number, or the range in which it lies."""
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


@dataclass(frozen=True)
class Loss:
    """A place at which a schedule lowered the best objective that can still be reached.

    Attributes:
        at: With a deadline or a trace, the round. Otherwise the position of the exchange, from 1.
        before: The best objective that is known to be reachable just before that place.
        after: The same just after it.
        before_bound: An upper bound on what is reachable before it.
        after_bound: An upper bound on what is reachable after it.
        made: The exchanges that the schedule made there, as pairs of labels.
        instead: The exchanges that a schedule worth `before` makes there. Empty if it waits.
        time: When the round begins in the trace's own clock, or None.
    """

    at: int
    before: int
    after: int
    before_bound: int
    after_bound: int
    made: Schedule
    instead: Schedule
    time: str | float | None = None

    @property
    def lost(self) -> int:
        """`before` less `after`. It is the true loss if the entry is `proven`."""
        return self.before - self.after

    @property
    def proven(self) -> bool:
        """Whether `before` and `after` equal their bounds."""
        return (self.before, self.after) == (self.before_bound, self.after_bound)

    def to_dict(self) -> dict[str, Any]:
        """Return the entry as `--json` prints it."""
        pairs = {key: [[plain(a), plain(b)] for a, b in getattr(self, key)] for key in ("made", "instead")}
        return {**vars(self), **pairs, "lost": self.lost, "proven": self.proven}


class Reachable(NamedTuple):
    """The range of the best objective that can still be reached, from one place until the next."""

    at: int
    best: int
    bound: int


@dataclass(eq=False, repr=False)
class Regret(list[Loss]):
    """The list of a schedule's losses, in order. They add up to `best` less the result's objective.

    Attributes:
        result: The result that was examined.
        reachable: `(at, best, bound)` for place 0, for each place after which one of the two is lower, and
            for the last place.
        seconds: The time that it took, without compiling.
        stopped: Why it ended before all was proven, either `time` or `interrupt`, or else None.
    """

    result: Result
    reachable: tuple[Reachable, ...]
    seconds: float
    stopped: str | None = None

    @property
    def best(self) -> int:
        """The objective of the best schedule that is known."""
        return self.reachable[0].best

    @property
    def bound(self) -> int:
        """An upper bound on the optimum."""
        return self.reachable[0].bound

    @property
    def proven(self) -> bool:
        """Whether every value is proven, so that the list has all the losses and no others."""
        return all(point.best == point.bound for point in self.reachable)

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that `--regret` adds to the output of `--json`."""
        return {
            "best": self.best,
            "best_bound": self.bound,
            "regret_proven": self.proven,
            "regret": [loss.to_dict() for loss in self],
        }

    def _headline(self) -> str:
        objective = self.result.objective
        if not self.proven:
            return (
                f"Regret: {in_range(self.best - objective, self.bound - objective)}, from "
                f"{objective:,} to an optimum of {in_range(self.best, self.bound)}; not all is proven"
            )
        if not self:
            return f"Regret: none, as {objective:,} is the optimum"
        return (
            f"Regret: {self.best - objective:,} lost in {display.counted(len(self), self._unit)}, "
            f"of an optimum of {self.best:,}; all is proven"
        )

    @property
    def _unit(self) -> str:
        return "round" if goes_by_rounds(self.result.instance) else "step"

    def _table(self) -> tuple[list[str], list[list[str]]]:
        """Return the header and the rows of the largest losses."""
        clock = self.result.instance._clock
        rows = [[self._unit, "time", "lost", "leaves", "made", "instead"]]
        largest = sorted(self, key=lambda loss: -loss.lost)[: display.SHOWN]
        times = [clock.time_of(loss.at) if clock else "" for loss in largest]
        if len({time.rpartition(" ")[0] for time in times}) == 1:  # all are on one day
            times = [time.rpartition(" ")[2] for time in times]
        for loss, time in zip(largest, times):
            least, most = max(0, loss.before - loss.after_bound), loss.before_bound - loss.after
            rows.append(
                [
                    f"{loss.at:,}",
                    time,
                    f"{loss.lost:,}" + ("" if loss.proven else f" ({in_range(least, most)}, unproven)"),
                    in_range(loss.after, loss.after_bound),
                    _differing(loss.made, loss.instead) or ("nothing else" if loss.made else "nothing"),
                    _differing(loss.instead, loss.made) or "wait",
                ]
            )
        header, *rows = (row if clock else [row[0], *row[2:]] for row in rows)
        return header, rows

    def _notes(self) -> str:
        """Say what the table leaves out, and what its ranges mean."""
        notes = ["The largest losses come first, without the exchanges that both schedules make."] * bool(
            self
        )
        if smaller := sorted((loss.lost for loss in self), reverse=True)[display.SHOWN :]:
            notes.append(f"{len(smaller):,} more lose {sum(smaller):,} in all; --json lists them.")
        if not self.proven:
            notes.append("The true values lie in the ranges, and a longer time limit narrows them.")
        return " ".join(notes)

    def _repr_html_(self) -> str:
        return display.card(self._headline(), display.html_table(*self._table()), f"<p>{self._notes()}</p>")


def _differing(pairs: Schedule, others: Iterable[Any]) -> str:
    """List those of some pairs that are not among the others."""
    shared = set(map(frozenset, others))
    own = [f"({a}, {b})" for a, b in pairs if frozenset((a, b)) not in shared]
    return display.few(own, len(own))
