"""The roles of the columns of a table of contacts, and how `--contact-columns` states them."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from gtopt.errors import InputError, quoted
from gtopt.io.hints import Flags
from gtopt.io.contacts import clock
from gtopt.io.contacts.sniffing.columns import Column, Columns
from gtopt.io.tables import moments
from gtopt.io.tables import numbers
from gtopt.io.tables.moments import Time

ROLES = ("duration", "state", "weight")
"""Those that --contact-columns takes by name."""
_FORMS = {
    "node": ("int", "text"),
    "time": tuple(clock.UNITS),
    "duration": ("mm:ss", "hh:mm", *clock.UNITS),
    "state": ("nested", "latest"),
    "weight": (),
}
"""What may follow a column and a colon, for each role."""
_ID_JOINT = "-{}"


class Layout(NamedTuple):
    """The position of the column that has each role."""

    nodes: tuple[int, int]
    times: tuple[int, ...] = ()
    """None for a graph, one for instants, two for intervals."""
    duration: int | None = None
    state: int | None = None
    weight: int | None = None

    def columns(self) -> dict[str, int]:
        """Return those whose role has a name."""
        return {role: k for role in ROLES if (k := getattr(self, role)) is not None}

    def flags(self, specs: dict[int, str] | None = None) -> Flags:
        """Return the layout as flags.

        `specs` has what to write for some columns in place of their numbers.
        """
        written = specs or {}
        plain = [written.get(k, k + 1) for k in (*self.nodes, *self.times)]
        return {
            "contact_columns": [
                *plain,
                *(f"{role}={written.get(k, k + 1)}" for role, k in self.columns().items()),
            ]
        }


def _found(columns: Columns, spec: str, role: str) -> tuple[int, str]:
    """Return the position of a column such as `3` or `length:min`, and the form that it states."""
    form = next((each for each in _FORMS[role] if spec.endswith(f":{each}")), "")
    if spec in columns.header:
        form = ""
    name = spec.removesuffix(f":{form}") if form else spec
    given = int(name) if name.isdecimal() and 0 < len(name) < 8 and int(name) else name
    (k,) = columns.table.find_columns([given], "--contact-columns", columns.header)
    if k >= len(columns.all):
        raise InputError(f"there is no column {k + 1}, as a date and its time count as one; correct it")
    return k, form


def _seconds(column: Column, unit: Time | None, spec: str) -> list[Time]:
    """Read one part of a time, such as a day of the study, an hour, a date or a time of day."""
    try:
        _, times = clock.read_column(column.values, column.codes, stated="s")
    except clock.ClockError as error:
        raise InputError(f"column {spec}: {quoted(error.cell)} {error.problem}") from None
    if not numbers.is_number(column.values[0]):
        return times
    if (unit := unit or clock.unit_in(column.heading)) is None:
        raise InputError(f"the unit of column {spec} is not known; state it, as in {spec}:h")
    return [time * unit for time in times]


def _summed(parts: Sequence[Column], forms: Sequence[str], specs: Sequence[str]) -> Column:
    """Join the parts of a time. A date and its time are joined as text, and other parts are added."""
    if parts[0].mostly(moments.is_date) and not any(part.mostly(numbers.is_number) for part in parts):
        return reduce(Column.joined, parts)
    read = [
        Column(list(map(numbers.as_decimal, _seconds(part, clock.UNITS.get(form), spec))), part.codes)
        for part, form, spec in zip(parts, forms, specs)
    ]
    joined = reduce(Column.joined, read)
    sums = [numbers.as_decimal(sum(map(numbers.value_of, cell.split()))) for cell in joined.values]
    return Column(sums, joined.codes, "(s)")


def _stated_column(columns: Columns, given: int | str, role: str) -> int:
    """Return the position of a stated column. One that has parts or a form is added to the table."""
    spec = str(given)
    specs = [spec] if spec in columns.header else spec.split("+")
    places, forms = zip(*(_found(columns, each, role) for each in specs))
    parts = [columns.all[k] for k in places]
    if len(parts) == 1 and not forms[0]:
        return places[0]
    if len(parts) == 1:
        column = Column(parts[0].values, parts[0].codes, f"({forms[0].replace('hh:mm', '')})")
    elif role == "node":
        column = reduce(lambda first, second: first.joined(second, _ID_JOINT), parts)
    elif role == "time":
        column = _summed(parts, forms, specs)
    else:
        raise InputError(f"the {role} is {quoted(spec)}; give one column, as only a node or a time has parts")
    column.form = forms[0] if len(parts) == 1 else "text"
    return columns.add(column, places)


def stated_layout(columns: Columns, given: Sequence[int | str]) -> Layout:
    """Build the layout from `--contact-columns`. Columns that it does not name are ignored without checks."""
    plain, named = [], {}
    for item in given:
        role, equals, column = str(item).partition("=")
        if equals and role in ROLES:
            named[role] = column
        else:
            plain.append(item)
    if not 2 <= len(plain) <= 4 or (named.keys() - {"weight"} and len(plain) != 3):
        raise InputError(
            "--contact-columns takes the columns of the two nodes, then any of a time or of a start and an "
            "end, and then any of duration=, state= and weight=, as in 1,2,3,duration=4"
        )
    a, b, *times = (
        _stated_column(columns, item, "node" if k < 2 else "time") for k, item in enumerate(plain)
    )
    return Layout(
        (a, b), tuple(times), **{role: _stated_column(columns, named[role], role) for role in named}
    )
