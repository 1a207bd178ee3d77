"""Puts together a value that a table spreads over several columns, such as a date and its time of day."""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtopt.io.contacts import clock
from gtopt.io.contacts.clock import DATE_FORMS, OF_DAY, TEXT_FORMS, ZONE, Clock
from gtopt.io.contacts.layout import Field
from gtopt.io.tables import numbers
from gtopt.io.tables.grid import Cells
from gtopt.io.tables.moments import Time


class Times(NamedTuple):
    """A column of times.

    Attributes:
        clock: How they are written.
        values: The distinct times, in the clock's unit.
        codes: For each row, the place of its time among the values.
        cells: The distinct texts that the clock has read.
    """

    clock: Clock
    values: Sequence[Time]
    codes: NDArray[Any]
    cells: Sequence[str]

    def in_unit(self, unit: Time | None) -> Sequence[Time]:
        """Return the values in another clock's unit. Values that only count are taken to be in it."""
        if self.clock.unit in (None, unit):
            return self.values
        if unit is None:
            raise clock.unknown_unit("the column of ends or durations")
        return [value * Fraction(self.clock.unit or 1) / unit for value in self.values]


def as_text(field: Field, columns: Sequence[Cells]) -> Cells:
    """Join the parts of a date and a time. A column for the time of day replaces any time in the date."""
    has_own_time, pieces = any(part.form == OF_DAY for part in field), []
    for part, cells in zip(field, columns):
        values = cells.values
        if part.form in DATE_FORMS and has_own_time:
            values = [re.split(r"[ T]\d\d?:", cell)[0] for cell in values]
        elif part.form == ZONE:  # a spreadsheet drops the plus
            values = [
                f"+{cell}" if cell[:1].isdecimal() and numbers.is_number(cell) else cell for cell in values
            ]
        pieces.append(Cells(values, cells.codes))
    return reduce(Cells.joined, pieces)


def _sum(first: Times, second: Times) -> Times:
    pairs, codes = np.unique(first.codes.astype(np.int64) << 32 | second.codes, return_inverse=True)
    a, b = first.in_unit(1), second.in_unit(1)
    values = [a[pair >> 32] + b[pair & 0xFFFFFFFF] for pair in pairs.tolist()]
    if first.clock.kind == "date" and first.clock.unit == 1:
        return first._replace(values=values, codes=codes)
    return Times(clock.clock_for("s"), values, codes, list(map(numbers.as_decimal, values[:1])))


def times_of(field: Field, columns: Sequence[Cells]) -> Times:
    """Read a field from the cells of each of its parts, or raise `ClockError` for one that does not fit."""
    terms = [(part, cells) for part, cells in zip(field, columns) if part.form not in TEXT_FORMS]
    if texts := [k for k, part in enumerate(field) if part.form in TEXT_FORMS]:
        dated = (field[k] for k in texts if field[k].form in DATE_FORMS)
        lead = next(dated, field[texts[0]]._replace(form=OF_DAY))
        terms.insert(0, (lead, as_text(tuple(field[k] for k in texts), [columns[k] for k in texts])))
    read = (
        Times(*clock.read_all(cells.values, part.form, part.option), cells.codes, cells.values)
        for part, cells in terms
    )
    return reduce(_sum, read)
