"""Completes --contact-columns: each column by its number, each clock whole, and each time with its form."""

import re
from collections.abc import Sequence

import numpy as np

from gtopt.errors import InputError, quoted
from gtopt.io.contacts import clock
from gtopt.io.contacts.clock import COUNT, DATE_FORMS, OF_DAY, UNITS, ClockError
from gtopt.io.contacts.fields import as_text, times_of
from gtopt.io.contacts.layout import Field, Part, as_specs, specs_by_role, split_spec
from gtopt.io.contacts.parser import may_mean_open
from gtopt.io.contacts.sniffing import forms
from gtopt.io.contacts.sniffing.columns import Columns
from gtopt.io.hints import AmbiguityError, Flags, Hints
from gtopt.io.tables import moments, numbers
from gtopt.io.tables.grid import Cells


def _part(columns: Columns, spec: str, role: str) -> Part:
    name, form, option = (spec, "", "") if spec in columns.header else split_spec(spec, role)
    given = int(name) if name.isdecimal() and 0 < len(name) < 8 and int(name) else name
    if isinstance(given, int) and given <= len(columns.own):
        return Part(given - 1, form, option)
    (k,) = columns.table.find_columns([given], "--contact-columns", columns.header)
    if k >= len(columns.own):
        raise InputError(f"the rows have nothing in column {k + 1}; correct --contact-columns")
    return Part(k, form, option)


def _field(columns: Columns, spec: str, role: str) -> Field:
    """Find the columns that a spec names. One column of a clock stands for all of that clock."""
    parts = [_part(columns, each, role) for each in ([spec] if spec in columns.header else spec.split("+"))]
    if parts[1:] and role not in ("node", "time"):
        raise InputError(f"the {role} is {quoted(spec)}; give one column, as only a node or a time has parts")
    if role != "time" or all(part.form for part in parts):
        return tuple(parts)
    stated = {part.column: part for part in parts}
    clocks = [column.parts for k, column in enumerate(columns.all) if k not in columns.merged]
    wholes = [whole for whole in clocks if stated.keys() <= {part.column for part in whole}]
    whole = (
        columns.all[parts[0].column].parts
        if len(parts) == 1 and len(wholes) != 1
        else next(iter(wholes), parts)
    )
    return tuple(stated[part.column] if stated.get(part.column, Part(0)).form else part for part in whole)


class _Completer:
    def __init__(self, columns: Columns, hints: Hints, given: Sequence[int | str]) -> None:
        self.columns, self.hints = columns, hints
        self.fields = [(role, _field(columns, spec, role)) for role, spec in specs_by_role(given)]

    def _cells(self, field: Field, closes: bool) -> Cells:
        """Return the cells of some parts as one text, without the rows that have a mark instead of a time."""
        marks = {*self.hints.no_contact, *self.hints.still_open}
        cells = as_text(field, [self.columns.own[part.column] for part in field])
        if marked := {cell for cell in cells.values if cell in marks or (closes and may_mean_open(cell))}:
            return cells.of_rows(np.flatnonzero(~cells.where(marked.__contains__)))
        return cells

    def _refusal(self, k: int, error: ClockError, *answers: Flags) -> AmbiguityError:
        row = int(self.columns.own[k].where(lambda cell: cell and cell in error.cell).argmax())
        if isinstance(error, forms.StrayTimeError):
            answers = ({"no_contact": [*self.hints.no_contact, error.cell]},)
        formats = ({"time_format": name} for name in error.formats)
        return AmbiguityError(
            f"{self.columns.place(row, k)}: {quoted(error.cell)} {error.problem}", *answers, *formats
        )

    def _unit(self, k: int) -> str:
        return forms.unit_in(self.columns.header[k], self.columns.header)

    def _time_part(self, part: Part, field: Field, start: Field) -> Part:
        """Give a part of a time its form. An end is read together with the `start` that it follows."""
        stated, heading = self.hints.time_format, self.columns.header[part.column]
        if part.form not in ("", clock.DATE):
            is_open = part.form in UNITS and not part.option
            return part._replace(option=self._guess(part, "", part.form, start)[1]) if is_open else part
        unit = (stated if stated in UNITS and not field[1:] else "") or self._unit(part.column)
        if not unit and len(start) == 1 and start[0].form in UNITS and not field[1:]:
            unit = start[0].form
        is_date = field[1:] and part == field[0] and not unit
        form, option = self._guess(part, heading, unit, start)
        if is_date and form == "%Y%m%d":
            form = clock.DATE
        if field[1:] and form == COUNT:
            raise InputError(
                f"the unit of column {part.column + 1} is not known; state it, as in {part.column + 1}:h"
            )
        return Part(part.column, form, part.option or option)

    def _guess(self, part: Part, heading: str, unit: str, start: Field) -> tuple[str, str]:
        cells = self._cells((part,), closes=bool(start))
        # A start and an end share the order of their dates, and either of them may show it.
        others = [
            field[0] for role, field in self.fields if role == "time" and field[0].column != part.column
        ]
        if (
            others
            and cells.values
            and not numbers.is_number(cells.values[0])
            and not self.columns.own[part.column].mostly(moments.is_time_of_day)
        ):
            cells = Cells([*cells.values, *self._cells((others[0],), closes=True).values], cells.codes)
        try:
            return forms.form_of(cells, heading, unit, self.hints.time_format, self.columns.table.delimiter)
        except ClockError as error:
            raise self._refusal(part.column, error) from None

    def _with_days(self, field: Field) -> Field:
        """Say whether a time of day with no date runs past midnight."""
        if (
            field[0].form != OF_DAY
            or field[0].option
            or any(part.form in (*DATE_FORMS, *UNITS) for part in field)
        ):
            return field
        rows = np.flatnonzero(~self.columns.own[field[0].column].where(self.hints.no_contact.__contains__))
        try:
            times = times_of(field, [self.columns.own[part.column].of_rows(rows) for part in field])
        except ClockError:
            return field  # the parser reports it
        days = forms.midnights(np.array(times.values, float)[times.codes], self.hints.time_format)
        if not isinstance(days, bool):
            raise AmbiguityError(
                f"{self.columns.place(rows[days], field[0].column)}: the time of day goes back here, so a "
                "new day may have begun; add the dates",
                {"time_format": "days"},
                {"time_format": "one-day"},
            )
        return (field[0]._replace(option="days" if days else "one-day"), *field[1:])

    def _start(self, field: Field) -> Field:
        field = self._with_days(tuple(self._time_part(part, field, ()) for part in field))
        is_t_i_j = [own for _, own in self.fields] == [(Part(1),), (Part(2),), (Part(0),)]
        if is_t_i_j and field[0].form == COUNT and self.columns.header[0].lower() in ("", "t"):
            if forms.is_sociopatterns(self.columns.own[0].values):
                return (field[0]._replace(form="s"),)
        return field

    def _with_forms(self, k: int, *choices: str) -> list[Flags]:
        changed = (
            [(role, (Part(k, form),) if role == "duration" else own) for role, own in self.fields]
            for form in choices
        )
        return [{"contact_columns": as_specs(fields)} for fields in changed]

    def _duration(self, part: Part, start: Field) -> Field:
        k, cells = part.column, self._cells((part,), closes=True)
        if part.form and (part.form not in UNITS or part.option):
            return (part,)
        heading, delimiter = self.columns.header[k], self.columns.table.delimiter
        try:
            form, option = forms.form_of_durations(cells, heading, part.form or self._unit(k), delimiter)
            if not form:
                raise ClockError(
                    cells.values[0], "may be hours and minutes, or minutes and seconds; add the seconds"
                )
        except ClockError as error:
            raise self._refusal(k, error, *self._with_forms(k, OF_DAY, clock.MINUTES_FIRST)) from None
        if form == COUNT and start[0].form == clock.SERIAL and all(map(str.isdecimal, cells.values)):
            raise AmbiguityError(
                f"{self.columns.place(0, k)}: the times are in days, but these whole durations may be in a "
                "smaller unit; name their unit in the heading",
                *self._with_forms(k, "s", "min", "h", "d"),
            )
        if form == COUNT and start[0].form != COUNT:  # plain numbers are in the unit of the clock
            unit = 1 if start[1:] else clock.clock_for(start[0].form).unit
            form = next(name for name, length in UNITS.items() if length == unit)
        return (Part(k, form, option),)

    def completed(self) -> list[tuple[str, Field]]:
        found: list[tuple[str, Field]] = []
        start: Field = ()
        for role, field in self.fields:
            if role == "time" and not start:
                field = start = self._start(field)
            elif role == "time":
                field = tuple(self._time_part(part, field, start) for part in field)
                if start[0].form == COUNT and field[0].form in UNITS:  # only the end names the unit
                    found[-1] = role, (start[0]._replace(form=field[0].form),)
            elif role == "duration":
                field = self._duration(field[0], start)
            found.append((role, field))
        roles = dict(found)
        if (
            "state" in roles
            and "interface" not in roles
            and (k := roles["state"][0].column + 1) < len(self.columns.own)
        ):
            if self.columns.grid.last_time or re.search(
                "interface|iface|radio", self.columns.header[k], re.I
            ):
                found.append(("interface", (Part(k),)))
        return found


def completed(columns: Columns, hints: Hints, given: Sequence[int | str]) -> list[str]:
    """Return the items of --contact-columns with nothing left to guess."""
    return as_specs(_Completer(columns, hints, given).completed())
