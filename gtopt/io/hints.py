"""What the user says about a file. Whatever is left as None is inferred."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from gtopt.errors import InputError, quoted, whole_number

FORMATS = ("json", "jsonl", "matrix", "pairs", "lists", "mtx", "cxt")
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"}


@dataclass(frozen=True)
class Hints:
    format: str | None = None
    transpose: bool = False
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    skip: int | None = None
    comments: bool | None = None
    header: bool | None = None
    label_columns: int | None = None
    totals: bool | None = None
    weights: bool | None = None
    columns: Sequence[int] | None = None
    present: Sequence[str] = ()
    absent: Sequence[str] = ()

    @classmethod
    def checked(cls, **given: Any) -> "Hints":
        known = [field.name for field in fields(cls)]
        for key in given.keys() - known:
            raise InputError(f"there is no reading option {quoted(key)}; choose from {', '.join(known)}")
        given = {key: value for key, value in given.items() if value is not None}
        if "format" in given:
            given["format"] = checked_format(given["format"])
        if "delimiter" in given:
            delimiter = (DELIMITERS | {"\\t": "\t"}).get(
                str(given["delimiter"]).lower(), str(given["delimiter"])
            )
            if len(delimiter) != 1 or delimiter in '"\r\n':
                raise InputError(f"--delimiter is {quoted(delimiter)}; give one character, or tab or space")
            given["delimiter"] = delimiter
        for key in ("skip", "label_columns"):
            if key in given:
                given[key] = whole_number(given[key], "--" + key.replace("_", "-"))
        if "columns" in given:
            given["columns"] = _checked_columns(given["columns"])
        for key in ("present", "absent"):
            if isinstance(given.get(key), str):
                given[key] = [given[key]]
        return cls(**given)


def _checked_columns(given: Any) -> list[int]:
    text = ",".join(map(str, given)) if isinstance(given, list | tuple) else str(given).replace(" ", "")
    numbers = text.split(",")
    if not re.fullmatch(r"[1-9][0-9]{0,5}(,[1-9][0-9]{0,5}){1,2}", text) or len(set(numbers)) < len(numbers):
        raise InputError(
            f"--columns is {quoted(given)}; give the node's, the segment's and any weight's, as 1,3"
        )
    return list(map(int, numbers))


def checked_format(name: object) -> str:
    name = {"native": "json"}.get(str(name).lower(), str(name).lower())
    if name not in FORMATS:
        raise InputError(f"there is no format {quoted(name)}; choose from {', '.join(FORMATS)}")
    return name
