"""Numbers as people write them, with one meaning of the point and the comma for a whole column."""

import re
from collections.abc import Iterable

from gtopt.io.tables.moments import Time, exact

NUMBER = re.compile(r"[-+]?(?:\d{1,30}(?:[.,]\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d\d?)?")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ ,.'_\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_KEPT_DECIMALS = 5  # by a spreadsheet that writes an exponent


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell))


def thousands_mark(cells: Iterable[str]) -> tuple[str, bool]:
    """The mark that may stand between the thousands of a column, or "", and whether it surely does."""
    possible, decimal = "", set[str]()
    for cell in cells:
        if grouped := GROUPED.fullmatch(cell):
            if not NUMBER.fullmatch(cell):
                return grouped[1], True
            possible = grouped[1]
        else:
            decimal.update(mark for mark in ".," if mark in cell)
    return "" if possible in decimal else possible, False


def value_of(cell: str, thousands: str = "") -> Time:
    """Raises `ValueError` unless it is a number, with that mark between its thousands only."""
    if thousands and thousands in cell:
        grouped = GROUPED.fullmatch(cell)
        if not grouped or grouped[1] != thousands:
            raise ValueError(cell)
        cell = cell.replace(thousands, "")
    if not NUMBER.fullmatch(cell):
        raise ValueError(cell)
    return exact(cell)


def as_whole(cell: str) -> str | None:
    """The plain digits of a whole number that was written as 7.0, as 7.000e+00 or in another script."""
    if cell.isdecimal():
        return None if cell.isascii() else str(int(cell[:30]))
    if found := re.fullmatch(r"(\d+)\.0+", cell):
        return found[1]
    # A long number with fewer decimals than its exponent has lost digits.
    found = re.fullmatch(r"\d(?:\.(\d{1,30}))?[eE]\+(\d\d?)", cell)
    if (
        found
        and int(found[2]) <= max(_KEPT_DECIMALS, len(found[1] or ""))
        and (value := exact(cell)) == int(value)
    ):
        return str(int(value))
    return None
