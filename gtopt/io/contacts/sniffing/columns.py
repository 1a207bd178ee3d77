"""A table of contacts by column, under its header, with the pieces of each clock put together."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from functools import cached_property
from itertools import count, islice, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gtopt.errors import InputError
from gtopt.io.contacts import clock
from gtopt.io.tables import moments
from gtopt.io.tables import numbers
from gtopt.io.tables.cells import is_infinite, is_missing
from gtopt.io.tables.kinds import is_stamp, most
from gtopt.io.tables.table import Row, Table

_MOST_COLUMNS = 64
_LOOKED_AT = 200  # distinct cells, to tell what kind they are
_BLOCK = 512  # rows; larger blocks live long enough to slow the garbage collector
_ZONE_HEADING = re.compile(r"tz|.*zone|(?:utc|gmt|tz)[ _.-]?offset.*", re.I)
_CALENDAR = {
    "year": "{}",
    "month": "-{}",
    "day": "-{}",
    "hour": " {}",
    "minute": ":{:0>2}",
    "second": ":{:0>2}",
}


class Column:
    """One column of a table. Each distinct cell is kept once, so a million rows take little room."""

    def __init__(self, values: list[str], codes: NDArray[Any], heading: str = "") -> None:
        self.values, self.codes, self.heading = values, codes, heading
        self.form = ""
        """How --contact-columns says to read it, as in `3:min`."""

    @cached_property
    def _sample(self) -> list[str]:
        return [
            value for value in self.values[:_LOOKED_AT] if not is_missing(value) and not is_infinite(value)
        ]

    @property
    def is_blank(self) -> bool:
        """Whether it has nothing but marks such as NA and Inf."""
        return not self._sample

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether most of its distinct cells pass a test, leaving out marks such as NA."""
        return most(test, self._sample)

    def where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """Return, for each row, whether its cell passes a test."""
        return np.array([bool(test(value)) for value in self.values])[self.codes]

    def of_rows(self, rows: NDArray[Any]) -> "Column":
        """Return the column with only these rows."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        values = [value for value, kept in zip(self.values, used.tolist()) if kept]
        return Column(values, (np.cumsum(used) - 1)[codes], self.heading)

    def joined(self, other: "Column", layout: str = " {}") -> "Column":
        """Return a column in which each cell is followed by the other column's cell."""
        pairs, codes = np.unique(self.codes.astype(np.int64) << 32 | other.codes, return_inverse=True)
        values = [
            (self.values[pair >> 32] + layout.format(other.values[pair & 0xFFFFFFFF])).strip()
            for pair in pairs.tolist()
        ]
        return Column(values, codes, f"{self.heading} {other.heading}".strip())

    @cached_property
    def times(self) -> NDArray[Any] | None:
        """The approximate time of each row, or None if the cells are not all times."""
        for stated in (None, "decimal", *moments.ORDERS):
            with suppress(clock.ClockError):
                return np.array(clock.read_column(self.values, self.codes, stated=stated)[1], float)[
                    self.codes
                ]
        return None

    @cached_property
    def is_timelike(self) -> bool:
        """Whether most cells could be times."""
        return self.mostly(clock.is_time)

    @cached_property
    def is_stamped(self) -> bool:
        """Whether it has dates, times of day, or seconds since 1970."""
        return self.mostly(is_stamp)

    @property
    def writing(self) -> tuple[bool, bool]:
        """Whether it has stamps, and whether they are numbers."""
        return self.is_stamped, self.mostly(numbers.is_number)

    def coded_as(self, other: "Column") -> NDArray[Any]:
        """The rows in the other column's codes, and in further ones for the cells that it lacks."""
        code = defaultdict(count(len(other.values)).__next__, zip(other.values, count()))
        return np.array(list(map(code.__getitem__, self.values)), np.int64)[self.codes]

    def follows_from(self, keys: NDArray[Any]) -> bool:
        """Whether rows with the same key have the same cell, and enough keys recur to show it."""
        return is_function(keys, self.codes) and 2 * int(np.count_nonzero(np.bincount(keys))) <= len(keys)


def is_function(keys: NDArray[Any], codes: NDArray[Any]) -> bool:
    """Whether rows with the same key always have the same code."""
    by_key = np.zeros(keys.max() + 1, codes.dtype)
    by_key[keys] = codes
    return bool((by_key[keys] == codes).all())


def _is_day(cell: str) -> bool:
    return ":" not in cell and (
        moments.is_date(cell) or bool(re.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d", cell))
    )


def _has_time_of_day(cell: str) -> bool:
    return ":" in cell and (moments.is_time_of_day(cell) or moments.is_date(cell))


def _is_zone(cell: str) -> bool:
    """A signed number of one or two digits is as likely a signal or a state."""
    return bool(moments.ZONE.fullmatch(cell)) and not re.fullmatch(r"[-+]\d{1,3}", cell)


def _continues(first: Column, second: Column) -> bool:
    """Whether a column is the next piece of its neighbour's clock."""
    if first.mostly(_is_day):
        if second.heading and not re.search("time|hour|clock", second.heading, re.I):
            return False  # as in date, start, end, where the date serves both
        return second.mostly(moments.is_time_of_day) and not re.match("dur", second.heading, re.I)
    return first.mostly(_has_time_of_day) and (
        second.mostly(moments.HALF_DAY.fullmatch) or second.mostly(_is_zone)
    )


class Columns:
    """A table of contacts by column, with the parts of each date and time joined."""

    def __init__(
        self, table: Table, rows: Iterator[Row], header: list[str], width: int | None = None
    ) -> None:
        self.table = table
        width = min(_MOST_COLUMNS, width or max(len(cells) for _, cells in table.sample))
        known = [defaultdict[str, int](count().__next__) for _ in range(width)]
        parts: list[list[NDArray[np.int32]]] = [[] for _ in range(width)]
        lines = []
        while block := list(islice(rows, _BLOCK)):
            lines.append(np.array([line for line, _ in block], np.int32))
            cells = list(zip_longest(*(cells for _, cells in block), fillvalue=""))
            for k in range(width):
                column = cells[k] if k < len(cells) else [""] * len(block)
                parts[k].append(np.fromiter(map(known[k].__getitem__, column), np.int32, len(block)))
        if not lines:
            raise InputError(f"{table.place(table.sample[0][0])}: there is a header and no rows; add them")
        self.lines = np.concatenate(lines)
        self.all = [Column(list(values), np.concatenate(codes)) for values, codes in zip(known, parts)]
        self.merged: set[int] = set()
        """The columns that have become part of a clock further off."""
        self.parts: dict[int, Sequence[int]] = {}
        """For each column that was added, the columns of the file that it is made from."""
        # Where spaces cut a clock into pieces, it has one heading. Otherwise each piece has its own.
        is_aligned = len(header) >= table.width
        if is_aligned:
            self._head(header)
        self._join_neighbours()
        if header and not is_aligned:
            # R and pandas write no heading over the rows' own numbers.
            filled = sum(column.values != [""] for column in self.all)
            self._head(["", *header] if len(header) == filled - 1 else header)
        self._join_by_heading()

    def _head(self, header: list[str]) -> None:
        for column, heading in zip(self.all, header):
            column.heading = heading

    def _join_neighbours(self) -> None:
        k = 0
        while k + 1 < len(self.all):
            if not _continues(self.all[k], self.all[k + 1]):
                k += 1
                continue
            first, second = self.all[k], self.all.pop(k + 1)
            self.all[k] = first.joined(second)
            if not first.mostly(_is_day):
                self.all[k].heading = first.heading

    def _find(self, test: Callable[[Column], object]) -> list[int]:
        return [k for k, column in enumerate(self.all) if k not in self.merged and test(column)]

    def _join_by_heading(self) -> None:
        """A year, a month and a day; a date and the times of day that lack one; and AM, PM or a zone."""
        named = {column.heading.lower(): k for k, column in enumerate(self.all)}
        if named.keys() >= {"year", "month", "day"}:
            parts = [name for name in _CALENDAR if name in named]
            date = self.all[named["year"]]
            for name in parts[1:]:
                layout = " {}:00" if parts[-1] == name == "hour" else _CALENDAR[name]
                date = date.joined(self.all[named[name]], layout)
                self.merged.add(named[name])
            date.heading, self.all[named["year"]] = "date", date

        undated = self._find(
            lambda c: c.mostly(moments.is_time_of_day) and not re.match("dur", c.heading, re.I)
        )
        days = self._find(lambda column: column.mostly(_is_day) and not column.mostly(str.isdecimal))
        days = days or self._find(lambda column: column.mostly(_is_day))
        dated = self._find(lambda column: column.mostly(_has_time_of_day) and column.mostly(moments.is_date))
        if undated and len(days) == 1:
            self._add_to(undated, days[0], lambda time, day: day.joined(time))
        elif len(undated) == len(dated) == 1 and undated[0] == dated[0] + 1 and self.all[dated[0]].heading:
            # In `date start_time, end_time`, the end is on the day of its start.
            day = self.all[dated[0]]
            days_only = Column([re.split(r"[ T]\d\d?:", cell)[0] for cell in day.values], day.codes)
            self.all[undated[0]] = _headed(
                days_only.joined(self.all[undated[0]]), self.all[undated[0]].heading
            )

        timed = self._find(lambda column: column.mostly(_has_time_of_day))
        for test in (
            lambda column: column.mostly(moments.HALF_DAY.fullmatch),
            lambda column: column.mostly(_is_zone) or _ZONE_HEADING.fullmatch(column.heading),
        ):
            pieces = self._find(test)
            if timed and len(pieces) == 1 and len(self.all[pieces[0]].values) > 1:
                self._add_to(timed, pieces[0], lambda time, piece: time.joined(_signed(piece)))
        self._join_zone_names(timed)

    def _join_zone_names(self, timed: list[int]) -> None:
        """Join a column of names such as CEST to the times, unless it moves them all alike."""
        names = self._find(lambda column: column.mostly(moments.ZONE_NAME.fullmatch))
        if not timed or len(names) != 1:
            return
        zones = self.all[names[0]]
        if len(zones.values) > 1 or "/" in zones.values[0]:
            times = [(self.all[k].times, self.all[k].joined(zones).times) for k in timed]
            offsets = [local - utc for local, utc in times if local is not None and utc is not None]
            if len(offsets) < len(times) or np.ptp(offsets):
                self._add_to(timed, names[0], Column.joined)
        self.merged.add(names[0])

    def _add_to(self, clocks: list[int], piece: int, join: Callable[[Column, Column], Column]) -> None:
        for k in clocks:
            self.all[k] = _headed(join(self.all[k], self.all[piece]), self.all[k].heading)
        self.merged.add(piece)

    def copy(self) -> "Columns":
        """Return the same table, to which columns can be added without changing this one."""
        other = copy(self)
        other.all, other.parts = list(self.all), dict(self.parts)
        return other

    def add(self, column: Column, parts: Sequence[int]) -> int:
        """Add a column that is made from some of the file's, and return its position."""
        self.parts[len(self.all)] = parts
        self.all.append(column)
        return len(self.all) - 1

    def name(self, k: int) -> str:
        """Return a column's number in the file, or the numbers of its parts."""
        return "+".join(str(part + 1) for part in self.parts.get(k, [k]))

    @property
    def header(self) -> list[str]:
        """The heading of each column, which may be empty."""
        return [column.heading for column in self.all]

    def keep(self, rows: NDArray[Any]) -> None:
        """Keep only these rows."""
        self.lines, self.all = self.lines[rows], [column.of_rows(rows) for column in self.all]

    def place(self, row: int, column: int | None = None) -> str:
        """Describe where a row or a cell is in the file."""
        own = column if column is None else self.parts.get(column, [column])[0]
        return self.table.place(int(self.lines[row]), own)


def _headed(column: Column, heading: str) -> Column:
    return Column(column.values, column.codes, heading)


def _signed(piece: Column) -> Column:
    """A spreadsheet drops the plus of a zone."""
    values = [
        f"+{cell}" if cell[:1].isdecimal() and numbers.is_number(cell) else cell for cell in piece.values
    ]
    return Column(values, piece.codes)
