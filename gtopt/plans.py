"""What `plan` gives back."""

from dataclasses import dataclass, field
from typing import Any

from gtopt.instance import Instance
from gtopt.masks import Label, plain

FORMAT_VERSION = 1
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
    _once: int = field(default=0, compare=False)
    """The downloads after one round of exchanges: the given one, or else the best that was found."""

    @property
    def status(self) -> str:
        return "optimal" if self.downloads == self.bound else "feasible"

    @property
    def gap(self) -> int:
        """How many downloads the best plan may save."""
        return self.downloads - self.bound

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
