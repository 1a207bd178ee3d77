"""The layout of a table of contacts: plain data that leaves nothing to guess, and that flags can state."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gtopt.errors import InputError
from gtopt.io.contacts.clock import DURATION_FORMS, TIME_FORMS
from gtopt.io.hints import Flags, Hints
from gtopt.io.tables.grid import Selection

NAMED_ROLES = ("duration", "state", "interface", "weight")
"""The roles that --contact-columns takes by name."""
_FORMS = {
    "node": ("int", "text"),
    "time": TIME_FORMS,
    "duration": DURATION_FORMS,
    "state": ("nested", "latest"),
}


class Part(NamedTuple):
    """One column, and how its cells are written.

    Attributes:
        column: Its position in the file, from 0.
        form: A unit, an order of the date, a `strftime` format or another form that its role allows.
        option: "thousands" if a mark parts the thousands. For a time of day, "days" if each fall starts a new
            day, and "one-day" if none does.
    """

    column: int
    form: str = ""
    option: str = ""

    def __str__(self) -> str:
        return ":".join(filter(None, [str(self.column + 1), self.form, self.option]))


Field = tuple[Part, ...]
"""The columns that together hold one value, such as a date and a time of day."""


def split_spec(spec: str, role: str) -> tuple[str, str, str]:
    """Split a spec such as `length:min` into the column, the form and the option."""
    forms = "|".join([*map(re.escape, _FORMS.get(role, ())), "%.+?" if role == "time" else "(?!)"])
    options = "thousands|days|one-day" if role in ("time", "duration") else "(?!)"
    parts = re.fullmatch(rf"(.*?)(?::({forms}))?(?::({options}))?", spec, re.S)
    assert parts is not None
    return parts[1], parts[2] or "", parts[3] or ""


def specs_by_role(given: Sequence[int | str]) -> list[tuple[str, str]]:
    """Pair each item of --contact-columns with its role."""
    plain, named = list[str](), {}
    for item in map(str, given):
        role, equals, spec = item.partition("=")
        if equals and role in NAMED_ROLES:
            named[role] = spec
        else:
            plain.append(item)
    if not 2 <= len(plain) <= 4 or (named.keys() - {"weight"} and len(plain) != 3):
        raise InputError(
            "--contact-columns takes the columns of the two nodes, then any of a time or of a start and an "
            "end, and then any of duration=, state=, interface= and weight=, as in 1,2,3,duration=4"
        )
    return [*zip(("node", "node", "time", "time"), plain), *named.items()]


def as_specs(fields: Iterable[tuple[str, Field]]) -> list[str]:
    """Write pairs of a role and a field as the items of --contact-columns."""
    return [f"{role}=" * (role in NAMED_ROLES) + "+".join(map(str, field)) for role, field in fields]


class Layout(NamedTuple):
    """All that the parser needs to know about a table.

    Attributes:
        rows: Which rows are contacts.
        fields: Pairs of a role and its columns: the two nodes, up to two times, and any named roles.
        still_open: The ends or durations that mean that a contact lasts to the end of the trace.
        no_contact: The cells that mean that a row is not a contact.
        exclusive_ends: Whether an interval stops just before its end.
    """

    rows: Selection
    fields: tuple[tuple[str, Field], ...]
    still_open: tuple[str, ...] = ()
    no_contact: tuple[str, ...] = ()
    exclusive_ends: bool = False

    @classmethod
    def stated_by(cls, flags: Hints) -> "Layout":
        """Build the layout from flags that give each column by its number, and each time with its form."""

        def parts(role: str, spec: str) -> Iterator[Part]:
            for column, form, option in (split_spec(each, role) for each in spec.split("+")):
                yield Part(int(column) - 1, form, option)

        conditions = (each.partition("=") for each in flags.contact_rows)
        wanted = tuple((int(column) - 1, value) for column, _, value in conditions)
        return cls(
            Selection(flags.contact_skip or 0, bool(flags.contact_header), wanted),
            tuple(
                (role, tuple(parts(role, spec))) for role, spec in specs_by_role(flags.contact_columns or ())
            ),
            tuple(flags.still_open),
            tuple(flags.no_contact),
            flags.exclusive_ends,
        )

    def all(self, role: str) -> list[Field]:
        """List the fields that have a role."""
        return [field for own, field in self.fields if own == role]

    def one(self, role: str) -> Field:
        """Return the first field that has a role, which is empty if there is none."""
        return next(iter(self.all(role)), ())

    def with_form(self, role: str, form: str) -> Flags:
        """Return the flag that gives the columns of one role another form."""
        changed = (
            (own, tuple(part._replace(form=form) for part in field) if own == role else field)
            for own, field in self.fields
        )
        return {"contact_columns": as_specs(changed)}
