"""The columns of a table of contacts as the sniffer sees them: with headings, and with each clock whole."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtopt.io.contacts import clock
from gtopt.io.contacts.fields import as_text
from gtopt.io.contacts.layout import Field, Part
from gtopt.io.contacts.sniffing import forms
from gtopt.io.contacts.vocabulary import ZONE
from gtopt.io.hints import Flags
from gtopt.io.tables import moments, numbers
from gtopt.io.tables.cells import is_infinite, is_missing
from gtopt.io.tables.grid import Cells, Grid
from gtopt.io.tables.kinds import is_stamp, most

_CALENDAR = ("year", "month", "day")
_OF_DAY = {"hour": "h", "minute": "min", "second": "s"}


def is_time(text: str) -> bool:
    """Whether a cell is a number, a time of day or a date."""
    return numbers.is_number(text) or moments.is_time_of_day(text) or moments.is_date(text)


class Column(Cells):
    """A column with its heading. `parts` are the columns of the file that it is joined from."""

    def __init__(self, cells: Cells, parts: Field, heading: str = "") -> None:
        super().__init__(cells.values, cells.codes)
        self.parts, self.heading = parts, heading

    @cached_property
    def _sample(self) -> list[str]:
        return [
            value
            for value in self.values[: forms.LOOKED_AT]
            if not is_missing(value) and not is_infinite(value)
        ]

    @property
    def is_blank(self) -> bool:
        """Whether it has nothing but marks such as NA and Inf."""
        return not self._sample

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether most of its distinct cells pass a test, leaving out marks such as NA."""
        return most(test, self._sample)

    @cached_property
    def times(self) -> NDArray[Any] | None:
        """The approximate time of each row, or None if the cells are not all times."""
        return forms.approximate_times(self)

    @cached_property
    def is_timelike(self) -> bool:
        """Whether most cells could be times."""
        return self.mostly(is_time)

    @cached_property
    def is_stamped(self) -> bool:
        """Whether it has dates, times of day, or seconds since 1970."""
        return self.mostly(is_stamp)

    @property
    def writing(self) -> tuple[bool, bool]:
        """Whether it has stamps, and whether they are numbers."""
        return self.is_stamped, self.mostly(numbers.is_number)

    def follows_from(self, keys: NDArray[Any]) -> bool:
        """Whether rows with the same key have the same cell, and enough keys recur to show it."""
        return is_function(keys, self.codes) and 2 * int(np.count_nonzero(np.bincount(keys))) <= len(keys)


class Roles(NamedTuple):
    """The column that has each role. A clock in several parts is known by its first."""

    nodes: tuple[int, int]
    times: tuple[int, ...] = ()
    """None for a graph, one for instants, two for intervals."""
    duration: int | None = None
    state: int | None = None
    weight: int | None = None

    @property
    def has_instants(self) -> bool:
        """Whether each row has a time, and nothing that says when its contact ends."""
        return len(self.times) == 1 and self.duration is None and self.state is None

    def columns(self) -> dict[str, int]:
        """Return those whose role has a name."""
        return {role: k for role in self._fields[2:] if (k := getattr(self, role)) is not None}

    def flags(self, specs: dict[int, str] | None = None) -> Flags:
        """Return the roles as a flag. `specs` has what to write for some columns instead of their numbers."""
        plain = [(specs or {}).get(k, k + 1) for k in (*self.nodes, *self.times)]
        return {"contact_columns": [*plain, *(f"{role}={k + 1}" for role, k in self.columns().items())]}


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


def _next_piece(first: Column, second: Column) -> str:
    """Return the form of a column that continues its neighbour's clock, or else ""."""
    if first.mostly(_is_day):
        if second.heading and not re.search("time|hour|clock", second.heading, re.I):
            return ""  # as in date, start, end, where the date serves both
        return clock.OF_DAY * (
            second.mostly(moments.is_time_of_day) and not re.match("dur", second.heading, re.I)
        )
    if not first.mostly(_has_time_of_day):
        return ""
    return clock.HALF_DAY * second.mostly(moments.HALF_DAY.fullmatch) or clock.ZONE * second.mostly(_is_zone)


class Columns:
    """A table of contacts by column, under the file's own numbers.

    Attributes:
        own: Each column as the file has it.
        all: The same, but a column in which a clock begins has the whole of that clock.
        merged: The columns that have become part of another's clock.
    """

    def __init__(self, grid: Grid, header: list[str]) -> None:
        self.grid, self.table, self.lines, self.place = grid, grid.table, grid.lines, grid.place
        self.own = [Column(cells, (Part(k),)) for k, cells in enumerate(grid.columns)]
        self.all, self.merged = list(self.own), set[int]()
        # Where spaces cut a clock into pieces, it has one heading. Otherwise each piece has its own.
        is_aligned = len(header) >= min(self.table.width, len(self.own))
        if is_aligned:
            self._head(header)
        self._join_neighbours()
        if header and not is_aligned:
            # R and pandas write no heading over the rows' own numbers.
            filled = self._find(lambda column: column.values != [""])
            self._head(["", *header] if len(header) == len(filled) - 1 else header)
        self._join_calendar()
        self._join_dates()
        self._join_halves_and_zones()

    def _find(self, test: Callable[[Column], object]) -> list[int]:
        return [k for k, column in enumerate(self.all) if k not in self.merged and test(column)]

    def _head(self, header: list[str]) -> None:
        for k, heading in zip(self._find(bool), header):
            self.own[k].heading = self.all[k].heading = heading

    def _joined(self, parts: Field, heading: str) -> Column:
        texts = tuple(part for part in parts if part.form not in clock.UNITS)
        return Column(as_text(texts, [self.own[part.column] for part in texts]), parts, heading)

    def _add(self, k: int, piece: int, form: str) -> None:
        self.all[k] = self._joined((*self.all[k].parts, Part(piece, form)), self.all[k].heading)
        self.merged.add(piece)

    def _join_neighbours(self) -> None:
        k = 0
        for piece, column in enumerate(self.own[1:], 1):
            if not (form := _next_piece(self.all[k], column)):
                k = piece
                continue
            self._add(k, piece, form)
            if form == clock.OF_DAY:
                self.all[k].heading = f"{self.all[k].heading} {column.heading}".strip()

    def _join_calendar(self) -> None:
        """Join columns that are headed year, month and day, with any hour, minute and second."""
        named = {self.all[k].heading.lower(): k for k in self._find(bool)}
        if named.keys() >= set(_CALENDAR):
            parts = [Part(named[name], "ymd") for name in _CALENDAR]
            parts += [Part(named[name], unit) for name, unit in _OF_DAY.items() if name in named]
            self.all[named["year"]] = self._joined(tuple(parts), "date")
            self.merged.update(part.column for part in parts[1:])

    def _join_dates(self) -> None:
        """Give the times of day that lack a date the date of their row."""
        undated = self._find(
            lambda c: c.mostly(moments.is_time_of_day) and not re.match("dur", c.heading, re.I)
        )
        days = self._find(lambda column: column.mostly(_is_day) and not column.mostly(str.isdecimal))
        days = days or self._find(lambda column: column.mostly(_is_day))
        dated = self._find(lambda column: column.mostly(_has_time_of_day) and column.mostly(moments.is_date))
        if undated and len(days) == 1:
            date = self.all[days[0]].parts
            self.merged.add(days[0])
        elif (
            len(undated) == len(dated) == 1
            and undated[0] == self.after(dated[0])
            and self.all[dated[0]].heading
        ):
            date = self.all[dated[0]].parts[:1]  # in `date start_time, end_time`, the end is on the same day
        else:
            return
        for k in undated:
            parts = *(part._replace(form=part.form or clock.DATE) for part in date), Part(k, clock.OF_DAY)
            self.all[k] = self._joined((*parts, *self.all[k].parts[1:]), self.all[k].heading)

    def _join_halves_and_zones(self) -> None:
        """Join a column of AM and PM, of offsets or of zones' names to every clock, wherever it stands."""
        timed = self._find(lambda column: column.mostly(_has_time_of_day))
        halves = self._find(lambda column: column.mostly(moments.HALF_DAY.fullmatch))
        zones = self._find(
            lambda c: c.mostly(_is_zone) or c.mostly(moments.ZONE_NAME.fullmatch) or ZONE.fullmatch(c.heading)
        )
        for form, pieces in ((clock.HALF_DAY, halves), (clock.ZONE, zones)):
            # One offset for all rows moves no contact. A zone such as Europe/Paris may have two.
            if (
                timed
                and len(pieces) == 1
                and (self.all[pieces[0]].values[1:] or "/" in self.all[pieces[0]].values[0])
            ):
                for k in timed:
                    self._add(k, pieces[0], form)

    def after(self, k: int) -> int:
        """Return the first column after one that is not a part of another's clock."""
        return next(other for other in range(k + 1, len(self.all) + 1) if other not in self.merged)

    @property
    def header(self) -> list[str]:
        """The heading of each column, which may be empty."""
        return [column.heading for column in self.own]
