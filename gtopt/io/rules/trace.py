"""Contacts as their file names them, before they are matched with an instance's nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gtopt.base.masks import Label
from gtopt.errors import InputError, quoted
from gtopt.io.hints import Flags
from gtopt.rules import Contacts, TraceClock, finder, unmatched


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

    def match(self, nodes: Sequence[Label]) -> tuple[Contacts, str]:
        """Return the contacts between these nodes, and how many on each side have no match."""
        find = finder(nodes)
        places = np.array(
            [-1 if (place := find(label)) is None else place for label in self.labels], np.int64
        )
        lost = unmatched(len(nodes), len(self.labels), len(set(places.tolist()) - {-1}))
        ends = places[self.ends]
        kept = (ends >= 0).all(axis=0) & (ends[0] != ends[1])
        if len(kept) and not kept.any():
            raise InputError("no contact is between two of the instance's nodes; name both ends as it does")
        return Contacts(nodes, ends[:, kept], None if self.rounds is None else self.rounds[:, kept]), lost

    def among(self, nodes: Sequence[Label]) -> tuple[Contacts, str]:
        """Return the contacts between these nodes, and a description of how they were read."""
        contacts, lost = self.match(nodes)
        return contacts, "; ".join(filter(None, [str(contacts), *self.notes, lost]))

    def preview(self) -> str:
        """Describe the contacts in a line, so that a user can tell one reading from another."""
        contacts = self.match(tuple(self.labels))[0]
        opened = (
            f", open {sum(contacts.lasts) - sum(contacts.firsts) + len(contacts):,}" if contacts.timed else ""
        )
        return f"{len(self.labels):,} nodes, {contacts}{opened}; " + ", ".join(map(quoted, contacts[:3]))
