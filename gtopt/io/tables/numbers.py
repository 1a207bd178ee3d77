"""Numbers as people write them, with one meaning of the point and the comma for a whole column."""

import re
from collections.abc import Iterable
from decimal import Decimal

from gtopt.io.tables.moments import Time, exact

NUMBER = re.compile(r"[-+]?(?:\d{1,30}(?:[.,]\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d\d?)?")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ ,.'_\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_AMOUNT = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,2})?) ?%?")
_GROUPED_AMOUNT = re.compile(r"([1-9]\d{0,2}(?:[ ,.'\u202f]\d{3})+)([.,]\d+)?")
_KEPT_DECIMALS = 5  # by a spreadsheet that writes an exponent


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with or without marks between its thousands."""
    return bool(NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell))


def is_rounded(cell: str) -> bool:
    """Whether a cell is a long number that has lost its last digits, as in a spreadsheet's 1.23457E+11."""
    found = re.fullmatch(r"\d[.,](\d{3,13}[1-9])[eE]\+?(\d\d?)", cell)
    return bool(found and int(found[2]) > len(found[1]))


def amount_of(cell: str) -> float | None:
    """Read a cell in lower case as a count, a weight or a percentage, or return None.

    Only the sign of an amount matters, so each cell is read by itself, whatever its column does with commas.
    """
    if len(cell) >= 100:
        return None
    if number := _AMOUNT.fullmatch(cell):
        return float(number[1].replace(",", "."))
    if number := _GROUPED_AMOUNT.fullmatch(cell):
        return float(re.sub(r"\D", "", number[1]) + (number[2] or "").replace(",", "."))
    return None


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
    """Read a number that may have this mark between its thousands, or raise `ValueError`."""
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
    found = re.fullmatch(r"\d(?:\.(\d{1,30}))?[eE]\+?(\d\d?)", cell)
    if (
        found
        and int(found[2]) <= max(_KEPT_DECIMALS, len(found[1] or ""))
        and (value := exact(cell)) == int(value)
    ):
        return str(int(value))
    return None


def as_decimal(value: Time) -> str:
    """Write an exact number in plain decimal digits."""
    return f"{Decimal(value.numerator) / value.denominator:f}"
