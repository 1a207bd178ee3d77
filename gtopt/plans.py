"""What `plan` gives back."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from gtopt.base import display
from gtopt.base.masks import Label, plain
from gtopt.instance import Instance

FORMAT_VERSION = 1
PLAN_COLUMNS = ["step", "action", "node", "partner", "segment"]
Step = tuple[str, Label, Label]
"""`("download", node, segment)` or `("exchange", node, node)`."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Plan:
    """Replayed steps that give every node the whole universe, and a true lower bound. Immutable."""

    instance: Instance
    steps: tuple[Step, ...]
    downloads: int
    bound: int
    seconds: float
    stopped: str | None = None
    """Why the search ended early: `time` or `interrupt`."""
    after: int = 0
    """How many of the first steps were given. The bound is for plans that start with them."""
    _once: int | None = field(default=None, compare=False)
    """What exchanges alone leave missing: the given ones, or else the best schedule that was found."""
    _once_least: int = field(default=0, compare=False)
    """No schedule leaves less."""

    @property
    def status(self) -> str:
        return "optimal" if self.downloads == self.bound else "feasible"

    @property
    def gap(self) -> int:
        """How many downloads the best plan may save."""
        return self.downloads - self.bound

    def _rows(self) -> Iterator[list[Any]]:
        for number, (action, node, other) in enumerate(self.steps, 1):
            yield [number, action, node, *((other, "") if action == "exchange" else ("", other))]

    def _saving(self) -> list[tuple[str, str]]:
        if self._once is None:
            return []
        saving = f"{self._once - self.downloads:,} of the {self._once:,} left after"
        if self.after:
            return [("saves", f"{saving} the given exchanges")]
        if self._once == self._once_least:
            return [("saves", f"{saving} exchanging once, at the optimum")]
        sure = max(0, self._once_least - self.downloads)
        return [("saves", f"{saving} the best schedule found, and at least {sure:,} against any schedule")]

    def _facts(self) -> list[tuple[str, str]]:
        """The plan for a person."""
        fetched = defaultdict(list)
        for action, node, segment in self.steps:
            if action == "download":
                fetched[node].append(segment)
        lines = [
            f"node {node} downloads {display.few(segments, len(segments))}"
            for node, segments in list(fetched.items())[: display.SHOWN]
        ]
        lines += [f"and {len(fetched) - len(lines):,} more nodes"] * (len(fetched) > len(lines))
        exchanges = len(self.steps) - self.downloads - self.after
        return [
            ("downloads", f"{self.downloads:,}"),
            ("bound", f"{self.bound:,}, gap {self.gap:,}"),
            *self._saving(),
            *(("who" * (k == 0), line) for k, line in enumerate(lines)),
            ("exchanges", f"{exchanges:,}" + f", after the {self.after:,} given" * (self.after > 0)),
            ("time", f"{self.seconds:.3f} s"),
        ]

    def to_frame(self) -> Any:
        """A pandas frame with a row for each step."""
        return display.frame(list(self._rows()), PLAN_COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """The record that `gtopt plan --json` prints."""
        instance = self.instance
        return {
            "version": FORMAT_VERSION,
            "name": instance.name,
            "nodes": len(instance.nodes),
            "segments": len(instance.segments),
            "status": self.status,
            "downloads": self.downloads,
            "bound": self.bound,
            "seconds": round(self.seconds, 6),
            "stopped": self.stopped,
            "after": self.after,
            "steps": [[action, plain(node), plain(other)] for action, node, other in self.steps],
        }

    def __repr__(self) -> str:
        return (
            f"Plan({self.status}, downloads={self.downloads}, bound={self.bound}, "
            f"{len(self.steps) - self.downloads} exchanges, {self.seconds:.3g} s)"
        )

    def _repr_html_(self) -> str:
        return display.card(
            f"{self.instance.name or 'Plan'}: {self.status}", display.html_table((), self._facts())
        )
