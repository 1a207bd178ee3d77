"""Proposes the form of a column of times or durations. This is the one place where a unit is guessed.

A unit is taken only from a flag, from a heading that plainly names it, from the size of a time since 1970, or
from SocioPatterns' steps of 20. Any other column of numbers only counts.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from math import gcd
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gtopt.io.contacts import clock
from gtopt.io.contacts.clock import COUNT, DATE, MINUTES_FIRST, OF_DAY, UNITS, WORDS, ClockError
from gtopt.io.contacts.vocabulary import DURATION, END, START, TIME
from gtopt.io.tables import moments, numbers
from gtopt.io.tables.grid import Cells
from gtopt.io.tables.kinds import most
from gtopt.io.tables.moments import DAY, ORDERS

LOOKED_AT = 200  # distinct cells, to tell what kind they are
_HOUR = 3600
_UNIT_WORDS = {
    "ns": "ns|nanos(?:econds?)?", "us": "us|micros(?:econds?)?", "ms": "ms|msecs?|millis(?:econds?)?",
    "s": "s|secs?|seconds?", "min": "mins?|minutes?", "h": "h|hrs?|hours?", "d": "days?", "w": "weeks?",
}  # fmt: skip
_MINUTES_FIRST = re.compile(r"(?<![a-z:])(?:mm?|mins?|minutes?):(?:ss?|secs?|seconds?)\b", re.I)
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SERIAL_DAYS = (20_000, 80_000)  # from 1954 to 2119
_SOCIOPATTERNS_STEP = 20  # seconds


def unit_in(heading: str, others: Sequence[str] = ()) -> str:
    """Return the unit that a heading plainly names, or "".

    That is a unit alone or in brackets, `start_ms`, `time in minutes` or `seconds since noon`. It is not the
    `day` of `time of day`, nor the `min` of `t_min` if one of the `others` is `t_max`.
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
    words = re.findall(r"[a-z]+", spaced)
    rest = "_".join(word for word in words[:-1] if word != "in")
    named = [*re.findall(r"[(\[] *([a-z]+) *[)\]]", spaced)]
    if words[1:2] in ([], ["since"], ["from"], ["after"], ["elapsed"], ["of"]):
        named += words[:1]
    if "of" not in words and any(each.fullmatch(rest) for each in (TIME, START, END, DURATION)):
        named += words[-1:]
    if "min" in words and any(heading.lower().replace("min", "max") == other.lower() for other in others):
        return ""
    units = (unit for word in named for unit, spelled in _UNIT_WORDS.items() if re.fullmatch(spelled, word))
    return next(units, "")


def is_in_words(cell: str) -> bool:
    """Whether a cell looks like a duration that names its units."""
    units = "|".join([*_UNIT_WORDS.values(), "m|d|w"])
    return bool(
        re.fullmatch(rf"P[\d.YMWDTHS]*\d[YMWDHS]|(?i:(?:\d[\d.,]* ?(?:{units})[ ,]*)+(?:\d+:[\d:.]+)?)", cell)
    )


def _date_order(cells: Sequence[str], stated: str | None) -> str:
    """Which of day, month and year comes first must be clear, or make no difference."""
    if stated in ORDERS:
        return stated
    days: dict[str, dict[str, moments.Time]] = {order: {} for order in (DATE, *ORDERS)}
    is_evident = moments.is_date(cells[0], (DATE,))
    for day in dict.fromkeys(map(moments.without_time, cells[:1] if is_evident else cells)):
        for order, read in days.items():
            with suppress(ValueError):
                read[day] = moments.moment(day, order)
    most_read = max(map(len, days.values()))
    if len(days[DATE]) == most_read:
        return DATE
    fitting = {order: list(read.values()) for order, read in days.items() if len(read) == most_read}
    # Few write two digits of the year first, so that reading must also make the trace shorter.
    spans = {order: max(times) - min(times) for order, times in fitting.items()}
    if len(fitting) > 1 and spans.get("ymd", 0) >= min(span for o, span in spans.items() if o != "ymd"):
        del fitting["ymd"]
    (order, times), *others = fitting.items()
    for _, other in others:
        for day, a, b in zip(days[order], times, other):
            if a - times[0] != b - other[0]:
                problem = "may have its day, month and year in another order; write dates as 2024-05-31"
                raise ClockError(
                    next(cell for cell in cells if moments.without_time(cell) == day), problem, *fitting
                )
    return order


def _floats(column: Cells, form: str, option: str = "") -> NDArray[Any]:
    return np.array(clock.read_all(column.values, form, option)[1], float)[column.codes]


def _thousands(column: Cells, stated: str | None, delimiter: str) -> str:
    """Return "thousands" if that is what the mark in 12,340 means. The order of the rows may tell."""
    cells = column.values
    mark, is_sure = numbers.thousands_mark(cells)
    if not mark or is_sure or stated == "decimal":
        return ""
    if stated == "thousands":
        return stated
    if any(mark not in cell and len(cell) > 3 for cell in cells):
        return ""
    grouped, decimal = ((np.diff(_floats(column, COUNT, each)) >= 0).all() for each in ("thousands", ""))
    if grouped != decimal:
        return "thousands" if grouped else ""
    if mark == "." and (delimiter != ";" or all(mark in cell for cell in cells)):
        return ""
    if mark == delimiter:
        return "thousands"
    marked = next(cell for cell in cells if mark in cell)
    raise ClockError(marked, "may be in thousands, or a decimal; write plain digits", "thousands", "decimal")


def _compact_date(cells: Sequence[str]) -> str:
    """Return the format of dates such as 20240531, if all the cells are such dates."""
    width = len(cells[0])
    if width in _COMPACT and all(
        len(cell) == width and cell.isdecimal() and "1970" <= cell < "2100" for cell in cells
    ):
        with suppress(ClockError):
            clock.read_all(cells, _COMPACT[width])
            return _COMPACT[width]
    return ""


class StrayTimeError(ClockError):
    """A number such as -1 among times since 1970."""


def _unit_by_size(cells: Sequence[str], option: str, heading: str) -> str:
    """Return the unit of times since 1970, or that of a count."""
    times = np.array(clock.read_all(cells, COUNT, option)[1], float)
    for unit in ("s", "ms", "us", "ns"):
        if (is_recent := moments.is_recent(times * float(UNITS[unit]))).all():
            return unit
        if 2 * is_recent.sum() > len(times) and (times[~is_recent] <= 0).all():
            problem = "is not a time since 1970 like the others; correct it, or remove its row"
            raise StrayTimeError(cells[int(is_recent.argmin())], problem)
    if _SERIAL_DAYS[0] < times.min() <= times.max() < min(_SERIAL_DAYS[1], times.min() + 400):
        if re.search("date|serial", heading, re.I) or any(re.search(r"[.,]\d{4}", cell) for cell in cells):
            problem = "may be a spreadsheet's date; write dates as 2024-05-31"
            raise ClockError(cells[0], problem, "serial", "s")
    return COUNT


def form_of(
    column: Cells, heading: str = "", unit: str = "", stated: str | None = None, delimiter: str = ""
) -> tuple[str, str]:
    """Return the form and the option of a column of times.

    Args:
        column: The cells, without any marks such as NA.
        heading: The column's heading.
        unit: The unit of its numbers, if one is known.
        stated: The value of --time-format.
        delimiter: What separates the table's cells.

    Raises:
        ClockError: If the cells can be read in several ways that differ.
    """
    cells, usual = column.values, column.values[:LOOKED_AT]
    if not cells or most(numbers.is_number, usual):
        column = column.of_rows(
            np.flatnonzero(column.where(lambda cell: cell.isdecimal() or numbers.is_number(cell)))
        )
        option = _thousands(column, stated, delimiter)
        if stated == clock.SERIAL:
            return stated, ""
        if not unit and cells:
            unit = _compact_date(column.values) or _unit_by_size(column.values, option, heading)
        return unit or COUNT, option
    if _MINUTES_FIRST.search(heading):
        return MINUTES_FIRST, ""
    return OF_DAY if most(moments.is_time_of_day, usual) else _date_order(cells, stated), ""


def form_of_durations(column: Cells, heading: str, unit: str, delimiter: str) -> tuple[str, str]:
    """Return the form and the option of a column of durations, or "" if it may be hh:mm or mm:ss."""
    if any(map(is_in_words, column.values[:LOOKED_AT])):
        return WORDS, ""
    if column.values and re.fullmatch(r"\d+:\d\d", column.values[0]) and not re.search(r"\w:\w", heading):
        return "", ""
    form, option = form_of(column, heading, unit or COUNT, None, delimiter)
    if form in clock.DATE_FORMS:
        raise ClockError(column.values[0], "is not a duration; correct it")
    return form, option


def is_sociopatterns(cells: Sequence[str]) -> bool:
    """Whether whole times go in the steps in which SocioPatterns' sensors record."""
    times = list(map(int, cells)) if all(cell.isdecimal() and len(cell) < 20 for cell in cells) else []
    return gcd(*(time - times[0] for time in times)) == _SOCIOPATTERNS_STEP


def midnights(seconds: NDArray[Any], stated: str | None) -> bool | int:
    """Whether each fall in a column of times of day starts a new day. If unclear, return the row of one."""
    falls = -np.diff(seconds, prepend=seconds[0])
    if stated == "one-day" or not (falls > 0).any() or seconds.max() >= DAY:
        return False
    is_one_clear_fall = (
        (falls > 0).sum() == 1 and falls.max() > 12 * _HOUR and seconds[-1] < seconds[0] - 4 * _HOUR
    )
    if stated == "days" or is_one_clear_fall:
        return True
    # Rows in any order are of one day, unless they gather around midnight.
    around = np.unique(seconds)
    nearly_in_order = (falls > 0).sum() <= max(1, len(falls) // 5) and falls.max() > 4 * _HOUR
    if nearly_in_order or np.diff(around).max() > max(8 * _HOUR, DAY - around[-1] + around[0]):
        return int(falls.argmax())
    return False


def approximate_times(column: Cells) -> NDArray[Any] | None:
    """Return each row's time in any form that fits, by which columns can be compared, or None."""
    for stated in (None, "decimal", *ORDERS):
        with suppress(ClockError):
            is_compact = column.values[0].isdecimal() and _compact_date(column.values)
            is_plain = all(map(str.isdecimal, column.values))
            return _floats(
                column, *((is_compact or COUNT,) if is_plain else form_of(column, "", COUNT, stated))
            )
    return None
