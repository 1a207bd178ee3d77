"""A trace's times, exactly, in one format for a whole column."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from fractions import Fraction
from functools import partial
from math import lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtopt.errors import InputError, quoted
from gtopt.io.tables import moments
from gtopt.io.tables import numbers
from gtopt.io.tables.moments import DAY, ORDERS, Time

_HOUR = 3600
UNITS: dict[str, Time] = {
    "ns": Fraction(1, 10**9), "us": Fraction(1, 10**6), "ms": Fraction(1, 1000),
    "s": 1, "m": 60, "min": 60, "h": _HOUR, "d": DAY, "w": 7 * DAY,
}  # fmt: skip
_UNIT_WORDS = {
    "ns": "ns|nanos(?:econds?)?", "us": "us|micros(?:econds?)?", "ms": "ms|msecs?|millis(?:econds?)?",
    "s": "s|secs?|seconds?", "min": "mins?|minutes?", "h": "h|hrs?|hours?", "d": "days?", "w": "weeks?",
}  # fmt: skip
_COMPACT = {8: ("%Y%m%d", DAY), 10: ("%Y%m%d%H", _HOUR), 12: ("%Y%m%d%H%M", 60), 14: ("%Y%m%d%H%M%S", 1)}
_RECENT = (6 * 10**8, 3 * 10**9)  # seconds since 1970, from 1989 to 2065
_SERIAL_DAYS, _SERIAL_1970 = (20_000, 80_000), 25_569  # a spreadsheet counts days from 1899
_UNLIKE = "is not a time like the others; write numbers, or dates as 2024-05-31 13:45"
_NEARLY = Fraction(1, 50)  # of a second


class ClockError(ValueError):
    """A cell that does not fit its column. `formats` are values of --time-format that may settle it."""

    def __init__(self, cell: str, problem: str, *formats: str) -> None:
        super().__init__(cell, problem)
        self.cell, self.problem, self.formats = cell, problem, formats


class Clock(NamedTuple):
    """How a column writes its times."""

    read: Callable[[str], Time]
    """From a cell to a number of `unit`."""
    unit: Time | None
    """In seconds. None if nothing shows it."""
    kind: str
    """`date` if it counts from 1970, `time of day`, or else `number`."""


def is_time(text: str) -> bool:
    """Whether a cell is a number, a time of day or a date."""
    return numbers.is_number(text) or moments.is_time_of_day(text) or moments.is_date(text)


def unit_in(heading: str) -> Time | None:
    """The unit that a heading such as `start_ms` or `time (min)` names."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    named = (
        unit
        for word in reversed(words)
        for unit, spelled in _UNIT_WORDS.items()
        if re.fullmatch(spelled, word)
    )
    return UNITS.get(next(named, ""))


def unknown_unit(what: str) -> InputError:
    """Return the error for a length that has a unit, on a clock that has none."""
    return InputError(
        f"{what} has a unit, but nothing says what unit the trace's times are in; give a plain number, or "
        "read the trace with one of these:",
        details=[f"  --time-format {unit}" for unit in ("s", "ms", "min", "h", "d")],
    )


def length_of(given: object, unit: Time | None, flag: str) -> Fraction:
    """A length such as 20 or 5m, as a number of the clock's units."""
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


def local_reading(timing: Clock, cells: Sequence[str]) -> Callable[[str], Time]:
    """Return a reader that takes a time without an offset to be in the zone of a column's cells.

    It raises `ClockError` for such a time if the cells have several offsets.
    """
    zoned = [cell for cell in cells if ":" in cell and moments.has_offset(cell)]
    offsets = {timing.read(moments.without_zone(cell)) - timing.read(cell) for cell in zoned}

    def read(text: str) -> Time:
        if not offsets or moments.has_offset(text):
            return timing.read(text)
        if len(offsets) > 1:
            raise ClockError(
                text, "has no offset, and the file's times have several; add one, such as +02:00"
            )
        return timing.read(text) - min(offsets)

    return read


def whole_times(*groups: Sequence[Time]) -> tuple[list[NDArray[Any]], int]:
    """Convert times to whole ticks, and return them with the number of ticks in a unit."""
    ticks = lcm(*{time.denominator for group in groups for time in group})
    whole = [group if ticks == 1 else [int(time * ticks) for time in group] for group in groups]
    fits = all(-(2**61) < min(group, default=0) <= max(group, default=0) < 2**61 for group in whole)
    if fits:
        return [np.array(group, np.int64) for group in whole], ticks
    return [np.array(list(map(int, group)), object) for group in whole], ticks


def _in_order(values: Sequence[Time], rows: NDArray[Any]) -> bool:
    return bool((np.diff(np.array(values, float)[rows]) >= 0).all())


def read_all(read: Callable[[str], Time], cells: Sequence[str], problem: str = _UNLIKE) -> list[Time]:
    """Read each cell, and raise `ClockError` with the problem for the first that cannot be read."""
    times = []
    for cell in cells:
        try:
            times.append(read(cell))
        except ValueError:
            raise ClockError(cell, problem) from None
    return times


def _dates(cells: Sequence[str], stated: str | None) -> tuple[Clock, list[Time]]:
    """Which of day, month and year comes first must be clear, or make no difference."""
    orders: Sequence[str] = [stated] if stated in ORDERS else ORDERS
    if stated not in ORDERS and not re.match(r"(?:[A-Za-z]+,? )?\d\d?[-/. ]\d", cells[0]):
        orders = ORDERS[:1]
    readings, errors = {}, []
    for order in orders:
        try:
            readings[order] = read_all(partial(moments.moment, order=order), cells)
        except ClockError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: cells.index(error.cell))
    # Few write two digits of the year first, so that reading must also make the trace shorter.
    spans = {order: max(times) - min(times) for order, times in readings.items()}
    if len(readings) > 1 and spans.get("ymd", 0) >= min(span for o, span in spans.items() if o != "ymd"):
        del readings["ymd"]
    (order, times), *others = readings.items()
    for _, other in others:
        for cell, a, b in zip(cells, times, other):
            if a - times[0] != b - other[0]:
                problem = "may have its day, month and year in another order; write dates as 2024-05-31"
                raise ClockError(cell, problem, *readings)
    return Clock(partial(moments.moment, order=order), 1, "date"), times


def _thousands(cells: Sequence[str], rows: NDArray[Any], stated: str | None, delimiter: str) -> str:
    """The mark between thousands, or "". In 12,340 the order of the rows may tell what the comma is."""
    mark, is_sure = numbers.thousands_mark(cells)
    if not mark or is_sure or stated == "thousands":
        return mark
    if stated == "decimal" or any(mark not in cell and len(cell) > 3 for cell in cells):
        return ""
    grouped, decimal = (read_all(partial(numbers.value_of, thousands=each), cells) for each in (mark, ""))
    if _in_order(grouped, rows) != _in_order(decimal, rows):
        return mark if _in_order(grouped, rows) else ""
    if mark == "." and (delimiter != ";" or all(mark in cell for cell in cells)):
        return ""
    if mark == delimiter:
        return mark
    marked = next(cell for cell in cells if mark in cell)
    raise ClockError(marked, "may be in thousands, or a decimal; write plain digits", "thousands", "decimal")


def _compact_date(cell: str, layout: str, unit: int) -> Time:
    return moments.seconds_of(datetime.strptime(cell, layout)) // unit


def _compact(cells: Sequence[str]) -> tuple[Clock, list[Time]] | None:
    """Dates such as 20240531, if all the cells are."""
    width = len(cells[0])
    if width in _COMPACT and all(len(cell) == width and 1970 <= int(cell[:4]) < 2100 for cell in cells):
        layout, unit = _COMPACT[width]
        clock = Clock(partial(_compact_date, layout=layout, unit=unit), unit, "date")
        with suppress(ClockError):
            return clock, read_all(clock.read, cells)
    return None


def _serial_day(cell: str) -> Time:
    """To the second, as a fraction of a day cannot be written exactly."""
    return Fraction(round((numbers.value_of(cell) - _SERIAL_1970) * DAY), DAY)


def _is_serial(cells: Sequence[str], times: Sequence[Time], heading: str) -> bool:
    if not _SERIAL_DAYS[0] < min(times) <= max(times) < _SERIAL_DAYS[1] or unit_in(heading) not in (
        None,
        DAY,
    ):
        return False
    decimals = max(len(re.sub(r"^\d*[.,]?", "", cell)) for cell in cells)
    on_seconds = all((time * DAY + _NEARLY) % 1 < 2 * _NEARLY for time in times)
    if re.search("date|serial", heading, re.I) or (decimals > 6 and on_seconds):
        return True
    if decimals > 3 and max(times) - min(times) < 400:
        raise ClockError(cells[0], "may be a spreadsheet's date; write dates as 2024-05-31", "serial", "s")
    return False


def _numbers(
    cells: Sequence[str], rows: NDArray[Any], heading: str, stated: str | None, delimiter: str
) -> tuple[Clock, list[Time]]:
    are_whole = all(map(str.isdecimal, cells)) and max(map(len, cells)) <= 30
    if are_whole and stated not in UNITS and (compact := _compact(cells)):
        return compact
    read = partial(
        numbers.value_of, thousands="" if are_whole else _thousands(cells, rows, stated, delimiter)
    )
    times = list[Time](map(int, cells)) if are_whole else read_all(read, cells)
    if stated == "serial" or (stated not in UNITS and _is_serial(cells, times, heading)):
        return Clock(_serial_day, DAY, "date"), read_all(_serial_day, cells)
    unit, earliest, latest = UNITS.get(stated or "") or unit_in(heading), min(times), max(times)
    possible = [unit] if unit else [UNITS[name] for name in ("s", "ms", "us", "ns")]
    for each in possible:
        if _RECENT[0] < earliest * each <= latest * each < _RECENT[1]:
            return Clock(read, each, "date"), times
    return Clock(read, unit, "number"), times


def read_column(
    cells: Sequence[str],
    rows: NDArray[Any],
    heading: str = "",
    stated: str | None = None,
    delimiter: str = "",
) -> tuple[Clock, list[Time]]:
    """The clock of a column, and the time of each of its distinct cells. `rows` are their places."""
    usual = cells[:200]
    if 2 * sum(map(numbers.is_number, usual)) > len(usual):
        return _numbers(cells, rows, heading, stated, delimiter)
    if 2 * sum(map(moments.is_time_of_day, usual)) > len(usual):
        return Clock(moments.time_of_day, 1, "time of day"), read_all(moments.time_of_day, cells)
    return _dates(cells, stated)


def days_passed(seconds: NDArray[Any], stated: str | None) -> NDArray[Any] | int:
    """Count the midnights before each time of day. If that is unclear, return the row that shows it."""
    falls = -np.diff(seconds, prepend=seconds[0])
    if stated == "one-day" or not (falls > 0).any() or seconds.max() >= DAY:
        return np.zeros(len(seconds), int)
    if stated == "days":
        return np.cumsum(falls > 0)
    if (falls > 0).sum() == 1 and falls.max() > 12 * _HOUR and seconds[-1] < seconds[0] - 4 * _HOUR:
        return np.cumsum(falls > 0)
    # Rows in any order are of one day, unless they gather around midnight.
    around = np.unique(seconds)
    nearly_in_order = (falls > 0).sum() <= max(1, len(falls) // 5) and falls.max() > 4 * _HOUR
    if nearly_in_order or np.diff(around).max() > max(8 * _HOUR, DAY - around[-1] + around[0]):
        return int(falls.argmax())
    return np.zeros(len(seconds), int)
