"""Reads a column of durations: numbers, times such as 0:05:00, or text such as `5 min` and `PT5M`."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from numpy.typing import NDArray

from gtopt.io.contacts import clock
from gtopt.io.tables import moments
from gtopt.io.tables import numbers
from gtopt.io.tables.moments import DAY, Time

_AMOUNT = r"\d{1,15}(?:[.,]\d{1,9})?"
_ISO = re.compile(
    rf"P(?:({_AMOUNT})W)?(?:({_AMOUNT})D)?(?:T(?:({_AMOUNT})H)?(?:({_AMOUNT})M)?(?:({_AMOUNT})S)?)?"
)
_ISO_UNITS = (7 * DAY, DAY, 3600, 60, 1)
_PIECE = re.compile(rf"({_AMOUNT}) ?([a-zµ]+)[ ,]*")
_MINUTES_FIRST = re.compile(r"(?<![a-z:])(?:mm?|mins?|minutes?):(?:ss?|secs?|seconds?)\b", re.I)


def from_text(cell: str) -> Time:
    """Return the seconds in a duration that names its units. Raises `ValueError` for anything else."""
    if (parts := _ISO.fullmatch(cell)) and any(parts.groups()):
        return sum(moments.exact(part or "0") * unit for part, unit in zip(parts.groups(), _ISO_UNITS))
    seconds: Time = 0
    text, at = cell.lower(), 0
    while piece := _PIECE.match(text, at):
        if (unit := clock.UNITS.get(piece[2]) or clock.unit_in(piece[2])) is None:
            raise ValueError(cell)
        seconds, at = seconds + moments.exact(piece[1]) * unit, piece.end()
    if not at:
        raise ValueError(cell)
    return seconds + (moments.time_of_day(text[at:]) if text[at:] else 0)  # pandas writes 0 days 00:05:00


def is_text(cell: str) -> bool:
    """Whether a cell is a duration that names its units."""
    try:
        return from_text(cell) is not None
    except ValueError:
        return False


def _minutes_and_seconds(cell: str) -> Time:
    if not (parts := re.fullmatch(r"(?:(\d{1,9}):)?(\d{1,9}):([0-5]\d(?:[.,]\d{1,9})?)", cell)):
        raise ValueError(cell)
    return 3600 * int(parts[1] or 0) + 60 * int(parts[2]) + moments.exact(parts[3])


def read_column(
    cells: Sequence[str], rows: NDArray[Any], heading: str, delimiter: str
) -> tuple[list[Time], Time | None]:
    """Return the length of each distinct cell, and their unit in seconds, or None if nothing names one."""
    if _MINUTES_FIRST.search(heading):
        return clock.read_all(_minutes_and_seconds, cells, "is not minutes and seconds; write it as 4:56"), 1
    if any(map(is_text, cells[:200])):
        problem = "is not a duration like the others; write them all in seconds"
        return clock.read_all(lambda cell: 0 if cell == "0" else from_text(cell), cells, problem), 1
    own, lengths = clock.read_column(cells, rows, "", "s", delimiter)
    if min(lengths) < 0 or (own.kind == "date" and not numbers.is_number(cells[0])):
        raise clock.ClockError(cells[lengths.index(min(lengths))], "is not a duration; correct it")
    return lengths, 1 if own.kind == "time of day" else clock.unit_in(heading)


def in_unit(lengths: list[Time], own: Time | None, unit: Time | None) -> list[Time]:
    """Convert lengths to the unit of the trace's clock, which is also theirs unless they name another."""
    if own is None:
        return lengths
    if unit is None:
        raise clock.unknown_unit("the column of durations")
    return [length * Fraction(own) / unit for length in lengths]
