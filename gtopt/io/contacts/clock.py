"""Reads times and durations exactly, in a form that has been stated. Nothing here guesses."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from fractions import Fraction
from functools import partial
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtopt.errors import InputError, quoted
from gtopt.io.hints import AmbiguityError
from gtopt.io.tables import moments, numbers
from gtopt.io.tables.moments import DAY, ORDERS, Time

UNITS: dict[str, Time] = {
    "ns": Fraction(1, 10**9), "us": Fraction(1, 10**6), "ms": Fraction(1, 1000),
    "s": 1, "min": 60, "m": 60, "h": 3600, "d": DAY, "w": 7 * DAY,
}  # fmt: skip
COUNT, SERIAL, DATE, OF_DAY, MINUTES_FIRST, HALF_DAY, ZONE, WORDS = (
    "count", "serial", "date", "hh:mm", "mm:ss", "ampm", "zone", "words",
)  # fmt: skip
DATE_FORMS = (DATE, *ORDERS)
TEXT_FORMS = (*DATE_FORMS, OF_DAY, HALF_DAY, ZONE)
"""The forms of the parts that are joined as text before they are read. Other parts are added."""
TIME_FORMS = (*UNITS, COUNT, SERIAL, MINUTES_FIRST, *TEXT_FORMS)
DURATION_FORMS = (*UNITS, COUNT, OF_DAY, MINUTES_FIRST, WORDS)
_SERIAL_1970 = 25_569  # a spreadsheet counts days from 1899
_ISO_DURATION = re.compile(r"P(?:[\d.,]+[WD])*(?:T(?:[\d.,]+[HMS])+)?(?<!P)")  # months and years vary
_IN_WORDS = re.compile(r"\d{1,24}(?:[.,]\d+)? ?[A-Za-zµ][\w.,: ]{0,60}")
_FOR_PANDAS = (
    (r"(?<=\d),(?=\d)", "."),
    (r"(hr|min|sec)s\b", r"\1"),
    (r"(?<=[\d ])d(?![a-z])", "D"),
    (r"(?<=[\d ])w(?:eeks?)?(?![a-z])", "W"),
)
_UNLIKE = "is not a time like the others; write numbers, or dates as 2024-05-31 13:45"


class ClockError(ValueError):
    """A cell that does not fit its column. `formats` are values of --time-format that may settle it."""

    def __init__(self, cell: str, problem: str, *formats: str) -> None:
        super().__init__(cell, problem)
        self.cell, self.problem, self.formats = cell, problem, formats


class Clock(NamedTuple):
    """How a column writes its times.

    Attributes:
        read: From a cell to a number of units. It raises `ValueError` for a cell in any other form.
        unit: In seconds, or None if the times only count.
        kind: `date` if it counts from 1970, `time of day`, or else `number`.
        write: From a number of units to a text that `read` takes.
    """

    read: Callable[[str], Time]
    unit: Time | None
    kind: str = "number"
    write: Callable[[Time], str] = numbers.as_decimal


def _as_date(seconds: Time) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=float(seconds))


def _as_hours(seconds: Time) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{int(seconds % 60):02}"


def _minutes_first(cell: str) -> Time:
    if not (parts := re.fullmatch(r"(?:(\d{1,9}):)?(\d{1,9}):([0-5]\d(?:[.,]\d{1,9})?)", cell)):
        raise ValueError(cell)
    return 3600 * int(parts[1] or 0) + 60 * int(parts[2]) + moments.exact(parts[3])


def _serial_day(cell: str) -> Time:
    """Round to the second, as a fraction of a day cannot be written exactly."""
    return Fraction(round((numbers.value_of(cell) - _SERIAL_1970) * DAY), DAY)


def in_words(cell: str) -> Time:
    """Return the seconds in a duration that names its units, such as `5 min`, `PT5M` or `0 days 00:05:00`."""
    if cell == "0":
        return 0
    # pandas misreads a fraction in ISO's form, and takes a bare number for nanoseconds.
    text = (re.sub("[PT]", "", cell) if _ISO_DURATION.fullmatch(cell) else cell).lower()
    if not _IN_WORDS.fullmatch(text):
        raise ValueError(cell)
    import pandas as pd

    for pattern, spelling in _FOR_PANDAS:
        text = re.sub(pattern, spelling, text)
    try:
        return Fraction(pd.Timedelta(text).value, 10**9)
    except OverflowError:
        raise ValueError(cell) from None


def _by_format(form: str) -> Clock:
    """Return the clock of a `strftime` format, whose unit is the finest that the format has."""
    finest = (
        length
        for codes, length in (("[SXTcf]", 1), ("M", 60), ("[HI]", 3600))
        if re.search(f"%{codes}", form)
    )
    unit = next(finest, DAY)

    def read(cell: str) -> Time:
        try:
            return Fraction(moments.seconds_of(datetime.strptime(cell, form)), unit)
        except re.error:  # the format repeats a code
            raise ValueError(cell) from None

    return Clock(read, unit, "date", lambda time: _as_date(time * unit).strftime(form))


def clock_for(form: str, thousands: str = "") -> Clock:
    """Return the clock of a form. `thousands` is the mark between the thousands of a number."""
    if form in UNITS or form == COUNT:
        return Clock(partial(numbers.value_of, thousands=thousands), UNITS.get(form))
    if form in DATE_FORMS:
        return Clock(partial(moments.moment, order=form), 1, "date", lambda time: str(_as_date(time)))
    if form.startswith("%"):
        return _by_format(form)
    return {
        SERIAL: Clock(_serial_day, DAY, "date", lambda day: numbers.as_decimal(day + _SERIAL_1970)),
        OF_DAY: Clock(moments.time_of_day, 1, "time of day", _as_hours),
        MINUTES_FIRST: Clock(_minutes_first, 1, "number", _as_hours),
        WORDS: Clock(in_words, 1),
    }[form]


def read_all(cells: Sequence[str], form: str, option: str = "") -> tuple[Clock, list[Time]]:
    """Return the clock of a form and the time of each cell, or raise `ClockError` for the first misfit."""
    is_number = form in UNITS or form == COUNT
    if is_number and all(map(str.isdecimal, cells)) and max(map(len, cells), default=0) <= 30:
        return clock_for(form), list(map(int, cells))
    if form in DATE_FORMS and (central := moments.unclear_zone(cells)):
        raise ClockError(central, "may be in Chicago's zone or in China's; write its offset, such as -06:00")
    mark, is_sure = numbers.thousands_mark(cells) if is_number else ("", False)
    clock, times = clock_for(form, mark if is_sure or option == "thousands" else ""), []
    for cell in cells:
        if is_number and numbers.is_rounded(cell):
            raise ClockError(
                cell, "has been rounded, as a spreadsheet does; export the times with all digits"
            )
        try:
            times.append(clock.read(cell))
        except ValueError:
            raise ClockError(cell, _UNLIKE) from None
    return clock, times


def unknown_unit(what: str) -> AmbiguityError:
    """Return the error for a length that has a unit, on a clock that has none."""
    return AmbiguityError(
        f"{what} has a unit, but nothing says what unit the trace's times are in; give a plain number, or "
        "state their unit, as in --time-format s or --time-format min",
        *({"time_format": unit} for unit in ("s", "ms", "min", "h", "d")),
    )


def length_of(given: object, unit: Time | None, flag: str) -> Fraction:
    """Read a length such as 20 or 5m as a number of the clock's units."""
    parts = re.fullmatch(rf"({numbers.NUMBER.pattern}) ?([a-z]*)", str(given).strip())
    if not parts or parts[2] not in ("", *UNITS) or moments.exact(parts[1]) <= 0:
        raise InputError(
            f"{flag} is {quoted(given)}; give a length above 0, such as 20, 0.5, 30s, 5m, 1h or 1d"
        )
    length = Fraction(moments.exact(parts[1]))
    if not parts[2]:
        return length
    if unit is None:
        raise unknown_unit(f"{flag} {given}")
    return length * UNITS[parts[2]] / unit


def offsets_in(timing: Clock, cells: Sequence[str]) -> Iterator[Time]:
    """Yield the offset from UTC of each cell that states one."""
    for cell in cells:
        if ":" in cell and moments.has_offset(cell):
            yield timing.read(moments.without_zone(cell)) - timing.read(cell)


def local_reading(timing: Clock, cells: Sequence[str]) -> Callable[[str], Time]:
    """Return a reader that takes a time without an offset to be in the zone of a column's cells.

    It raises `ClockError` for such a time if the cells have several offsets.
    """
    offsets = set(offsets_in(timing, cells))

    def read(text: str) -> Time:
        if not offsets or moments.has_offset(text):
            return timing.read(text)
        if len(offsets) > 1:
            raise ClockError(
                text, "has no offset, and the file's times have several; add one, such as +02:00"
            )
        return timing.read(text) - min(offsets)

    return read


def spelled(timing: Clock, cells: Sequence[str], seconds: Time) -> str | None:
    """Write a time so that --window reads it back exactly, or return None if the column's form cannot."""
    time, read = Fraction(seconds) / (timing.unit or 1), local_reading(timing, cells)
    for ending in ("", "+00:00"):
        with suppress(ValueError, OverflowError):
            if read(text := timing.write(time) + ending) == time:
                return text
    return None


def whole_times(*groups: Sequence[Time]) -> tuple[list[NDArray[Any]], int]:
    """Convert times to whole ticks, and return them with the number of ticks in a unit."""
    ticks = lcm(*{time.denominator for group in groups for time in group})
    whole = [group if ticks == 1 else [int(time * ticks) for time in group] for group in groups]
    fits = all(-(2**61) < min(group, default=0) <= max(group, default=0) < 2**61 for group in whole)
    if fits:
        return [np.array(group, np.int64) for group in whole], ticks
    return [np.array(list(map(int, group)), object) for group in whole], ticks
