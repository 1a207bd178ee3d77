"""Contacts as their file names them, before they are matched with an instance's nodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from gtopt.base.display import counted
from gtopt.base.masks import Label
from gtopt.errors import quoted
from gtopt.io.hints import Flags
from gtopt.rules import Contacts, TraceClock, among, finder, joining


@dataclass
class Trace:
    """Contacts among the labels that their file uses."""

    labels: list[Any]
    ends: NDArray[Any]
    """Two rows of places in `labels`."""
    rounds: NDArray[Any] | None
    """The first and the last rounds, unless it is a graph."""
    notes: list[str]
    flags: Flags = field(default_factory=dict)
    """The flags that state this reading, if it is that of a table."""
    clock: TraceClock | None = None
    named: list[Any] | None = None
    """Every label in the file, if a window has left some out of `labels`."""
    spell: Callable[[Any], str | None] | None = None
    """Writes a time of `clock` in the form that --window takes, if it can."""

    def match(self, nodes: Sequence[Label], unmatched: str | None = None) -> Contacts:
        """Return the contacts between these nodes and any that join them."""
        joined = joining(nodes, self.named or self.labels, self.labels, unmatched)
        return among((*nodes, *joined), self.labels, self.ends, self.rounds)

    def described(self, nodes: Sequence[Label], contacts: Contacts) -> str:
        """Say how the contacts were read, and how their nodes match those of the holdings."""
        joined = len(contacts.nodes) - len(nodes)
        matched = len(set(map(finder(nodes), self.labels)) - {None})
        counts = {
            "that only the contacts name, added with empty sets": joined,
            "that only the contacts name, left out": max(0, len(self.labels) - matched - joined),
            "of the holdings with no contact": len(nodes) - matched,
        }
        notes = [f"{counted(count, 'node')} {what}" for what, count in counts.items() if count]
        return "; ".join([str(contacts), *self.notes, *notes])

    def preview(self) -> str:
        """Describe the contacts in a line, so that a user can tell one reading from another."""
        contacts = among(tuple(self.labels), self.labels, self.ends, self.rounds)
        opened = (
            f", open {sum(contacts.lasts) - sum(contacts.firsts) + len(contacts):,}" if contacts.timed else ""
        )
        return f"{len(self.labels):,} nodes, {contacts}{opened}; " + ", ".join(map(quoted, contacts[:3]))
