"""Turns the events that open and close contacts into intervals."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Events(NamedTuple):
    """The rows of a table of events."""

    ends: NDArray[Any]
    times: NDArray[Any]
    is_up: NDArray[Any]
    ways: NDArray[Any]
    """The interface of each event. A pair is open while any of its ways is up."""

    def by_way(self) -> dict[tuple[int, int, int], list[tuple[Any, bool]]]:
        """List the time and the state of each event, earliest first, for each pair and way."""
        order, found = np.argsort(self.times, kind="stable"), defaultdict(list)
        columns = (*np.sort(self.ends, axis=0), self.ways, self.times, self.is_up)
        for a, b, way, when, up in zip(*(column[order].tolist() for column in columns)):
            found[a, b, way].append((when, up))
        return found


def _is_nested(events: list[tuple[Any, bool]]) -> bool | None:
    """Whether a pair goes up twice and then down at two times. None if it goes down more often than up."""
    depth, closed, nested = 0, None, False
    for number, (when, up) in enumerate(events):
        if not up and not depth and number:
            return None
        nested |= not up and closed is not None and when > closed
        depth = max(0, depth + (1 if up else -1))
        closed = when if not up and depth else None
    return nested


def may_be_nested(ways: dict[Any, list[tuple[Any, bool]]]) -> bool:
    """Whether the events read as one `down` for each `up`, and some of them lie within others."""
    found = set(map(_is_nested, ways.values()))
    return True in found and None not in found


def intervals(
    ways: dict[Any, list[tuple[Any, bool]]], nested: bool, first: Any, last: Any
) -> list[tuple[Any, ...]]:
    """Return `(a, b, start, end, whether it was closed)` for each time that a pair is open.

    With `nested`, each `up` needs a `down` of its own, and otherwise the latest event decides. A pair that
    goes down first was up from `first`, and one that never goes down lasts to `last`.
    """
    found = []
    for (a, b, _), events in ways.items():
        depth, start = int(not events[0][1]), first
        for when, up in events:
            if up:
                depth, start = depth + 1 if nested else 1, start if depth else when
            elif depth:
                depth -= 1
                if not depth:
                    found.append((a, b, start, when, True))
        if depth:
            found.append((a, b, start, last, False))
    return found
