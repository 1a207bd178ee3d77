"""Numbers as people write them, with one meaning of the point and the comma for a whole column."""

import re
from collections.abc import Iterable

from gtopt.io.tables.moments import Time, exact

NUMBER = re.compile(r"[-+]?(?:\d{1,30}(?:[.,]\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d\d?)?")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ ,.'_\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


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
