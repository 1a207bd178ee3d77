"""What the user says about a file. Whatever is left as None is inferred."""

import os
import re
import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from gtopt.errors import InputError, quoted, whole_number
from gtopt.rules import checked_criterion, checked_unmatched, is_table_or_graph

FORMATS = ("json", "jsonl", "matrix", "pairs", "lists", "mtx", "cxt")
WRITTEN_FORMATS = (*FORMATS, "wcnf")
PACKED = ("bits", "hex", "base64")
"""Formats that are read, and not written."""
TIME_FORMATS = (
    "dmy",
    "mdy",
    "ymd",
    "s",
    "ms",
    "us",
    "ns",
    "min",
    "h",
    "d",
    "serial",
    "thousands",
    "decimal",
    "days",
    "one-day",
)
_WORD_LISTS = ("present", "absent", "contact_rows", "still_open", "no_contact")  # their flags may be repeated
_MOST_AT_RIGHT = 1000  # columns of labels
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"}
CONTACT_OPTIONS = (
    *("slot", "window", "time_format", "exclusive_ends", "contact_columns", "contact_rows"),
    *("still_open", "no_contact", "contact_skip", "contact_header", "contact_delimiter", "contact_sheet"),
)
"""The options that say how a file of contacts is read."""
RULE_OPTIONS = ("sizes", "rounds", "criterion", "contacts", "unmatched", "encoding", *CONTACT_OPTIONS)
"""The options that give an instance its rules, which `generate` takes too."""
TABLE_OPTIONS = (
    *("delimiter", "skip", "skip_last", "comments", "header", "label_columns", "totals", "weights"),
    *("columns", "ignore_columns", "list_delimiter", "ranges", "present", "absent"),
)
"""The options that say how a table of holdings is read."""
HOLDING_OPTIONS = ("format", "transpose", "sheet", *TABLE_OPTIONS)
Flags = dict[str, Any]
"""Reading options by their names in `Hints`."""


class AmbiguityError(InputError):
    """Something that a reading leaves unexplained. Each answer is a set of flags that may explain it."""

    def __init__(self, message: str, *answers: Flags, plausible: bool = False) -> None:
        super().__init__(message)
        self.answers = list(answers)
        self.plausible = plausible
        """Whether the reading may be right all the same."""
        self.as_it_is: Flags | None = None
        """The flags of that reading, if nothing speaks against it but plausible ambiguities."""


def either(option: str, likely: object = True, other: object = False) -> list[Flags]:
    """Return the two settings of an option, the likelier first."""
    return [{option: likely}, {option: other}]


@dataclass(frozen=True)
class Hints:
    """The reading options that a user has given."""

    format: str | None = None
    transpose: bool = False
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    skip: int | None = None
    skip_last: int | None = None
    comments: bool | None = None
    header: bool | None = None
    label_columns: int | None = None
    totals: bool | None = None
    weights: bool | None = None
    columns: Sequence[int | str] | None = None
    ignore_columns: Sequence[int | str] = ()
    list_delimiter: str | None = None
    ranges: bool | None = None
    present: Sequence[str] = ()
    absent: Sequence[str] = ()
    sizes: Any = None
    """A file, or what `Instance` takes; as for the contacts."""
    rounds: int | str | None = None
    """A number, or a length of time such as 2h."""
    contacts: Any = None
    slot: float | str | None = None
    contact_columns: Sequence[int | str] | None = None
    time_format: str | None = None
    window: Sequence[Any] | None = None
    criterion: str | None = None
    contact_rows: Sequence[str] = ()
    """Each is COLUMN=VALUE."""
    still_open: Sequence[str] = ()
    no_contact: Sequence[str] = ()
    exclusive_ends: bool = False
    contact_skip: int | None = None
    contact_delimiter: str | None = None
    contact_header: bool | None = None
    contact_sheet: str | int | None = None
    unmatched: str | None = None

    @classmethod
    def checked(cls, **given: Any) -> "Hints":
        """Build hints from a user's options, or raise an error that names the one at fault."""
        known = [field.name for field in fields(cls)]
        for key in given.keys() - known:
            raise InputError(f"there is no reading option {quoted(key)}; choose from {', '.join(known)}")
        given = {key: value for key, value in given.items() if value is not None}
        for key in given.keys() & _CHECKS:
            given[key] = _CHECKS[key](given[key], flag_of(key))
        has_file = is_path(given.get("contacts")) or is_table_or_graph(given.get("contacts"))
        hints = cls(**given)
        for key in () if has_file else hints.stated(CONTACT_OPTIONS):
            raise InputError(f"{flag_of(key)} is about a file of contacts; give one with --contacts")
        if hints.unmatched and hints.contacts is None:
            raise InputError("--unmatched is about the nodes of the contacts; give them with --contacts")
        return hints

    def stated(self, options: Iterable[str]) -> list[str]:
        """List those of some options that the user has given."""
        values = ((name, getattr(self, name)) for name in options)
        return [name for name, value in values if value is not getattr(Hints, name) and value not in ((), [])]

    @property
    def files(self) -> list[str]:
        """The files that the rules are read from."""
        return [os.fspath(each) for each in (self.sizes, self.contacts) if is_path(each)]

    def either_way(self, word: str) -> list[Flags]:
        """The answers to an ambiguity about what one word means."""
        return [{"absent": [*self.absent, word]}, {"present": [*self.present, word]}]

    def as_flags(self) -> str:
        """What is stated, as it is typed in a shell."""
        names = {delimiter: name for name, delimiter in DELIMITERS.items()}
        words = []
        for field in fields(self):
            flag, value = flag_of(field.name), getattr(self, field.name)
            if value is None or (field.name in ("sizes", "contacts") and not is_path(value)):
                continue
            if value is field.default or (isinstance(value, list | tuple) and not value):
                continue
            if isinstance(value, bool):
                words.append(flag if value else "--no-" + flag[2:])
            elif field.name == "window":
                words += [flag, *(shlex.quote(str(end)) for end in value)]
            elif field.name in _WORD_LISTS:
                words += [f"{flag}={shlex.quote(word)}" for word in value]
            else:
                text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
                words += [flag, shlex.quote(names.get(text, text) if "delimiter" in flag else text)]
        return " ".join(words)


def is_path(value: object) -> bool:
    """Whether a value names a file."""
    return isinstance(value, str | os.PathLike)


def flag_of(key: str) -> str:
    """Return the flag for a reading option."""
    return "--" + key.replace("_", "-")


def _checked_delimiter(given: object, flag: str) -> str:
    delimiter = (DELIMITERS | {"\\t": "\t"}).get(str(given).lower(), str(given))
    if (len(delimiter) != 1 and delimiter != "::") or delimiter in '"\r\n':
        raise InputError(f"{flag} is {quoted(delimiter)}; give one character, or ::, tab or space")
    return delimiter


def _checked_columns(given: Any, flag: str) -> list[int | str]:
    """Numbers from 1, and names."""
    parts = [
        str(part).strip() for part in (given if isinstance(given, list | tuple) else str(given).split(","))
    ]
    columns = [int(part) if part.isdecimal() and len(part) < 8 else part for part in parts]
    if not all(columns) or len(set(columns)) < len(columns):
        raise InputError(f"{flag} is {quoted(given)}; give different columns, by name or by number from 1")
    return columns


def checked_format(name: object, known: Sequence[str] = FORMATS) -> str:
    """Return the standard name of a format, or raise `InputError` if it is not known."""
    name = {"native": "json"}.get(str(name).lower(), str(name).lower())
    if name not in known:
        raise InputError(f"there is no format {quoted(name)}; choose from {', '.join(known)}")
    return name


def _checked_pair_columns(given: Any, flag: str) -> list[int | str]:
    columns = _checked_columns(given, flag)
    if len(columns) not in (2, 3):
        raise InputError(
            f"{flag} is {quoted(columns)}; give the node's, the segment's and any weight's, as 1,3 or "
            "user,item"
        )
    return columns


def _checked_time_format(given: Any, flag: str) -> str:
    if given not in TIME_FORMATS:
        raise InputError(f"{flag} is {quoted(given)}; give {', '.join(TIME_FORMATS)}")
    return given


def _checked_window(given: Any, flag: str) -> Sequence[Any]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"{flag} is {quoted(given)}; give a start and an end")
    return given


def _checked_rounds(given: Any, flag: str) -> Any:
    return int(given) if isinstance(given, str) and re.fullmatch(r"\s*[-+]?\d{1,99}\s*", given) else given


def _checked_words(given: Any, flag: str) -> list[str]:
    return [str(word) for word in ([given] if isinstance(given, str | int | float) else given)]


def _checked_rows(given: Any, flag: str) -> list[str]:
    conditions = _checked_words(given, flag)
    for condition in conditions:
        if not re.match(r"[^=]+=", condition):
            raise InputError(
                f"{flag} is {quoted(condition)}; give a column and a value, as type=contact or 2=CONN"
            )
    return conditions


_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "format": lambda given, flag: checked_format(given, (*FORMATS, *PACKED)),
    "criterion": lambda given, flag: checked_criterion(given),
    "unmatched": lambda given, flag: checked_unmatched(given),
    "columns": _checked_pair_columns,
    "time_format": _checked_time_format,
    "window": _checked_window,
    "rounds": _checked_rounds,
    **dict.fromkeys(("delimiter", "list_delimiter", "contact_delimiter"), _checked_delimiter),
    **dict.fromkeys(("skip", "skip_last", "contact_skip"), whole_number),
    "label_columns": lambda given, flag: whole_number(given, flag, -_MOST_AT_RIGHT),
    **dict.fromkeys(("ignore_columns", "contact_columns"), _checked_columns),
    **dict.fromkeys(_WORD_LISTS, _checked_words),
    "contact_rows": _checked_rows,
}
"""For each option that needs it, the function that checks a value and puts it in its stored form."""
