"""The sources of sizes: a table, a listing of `ls -l`, JSON, or a frame."""

import re
from collections.abc import Sequence, Sized
from typing import Any, NamedTuple

from gtopt.base.masks import Label, tidy
from gtopt.errors import InputError, quoted
from gtopt.instance import Instance
from gtopt.io.hints import Hints
from gtopt.io.opening import opened
from gtopt.io.sizes.table import names_in, sizes_in
from gtopt.io.tables.table import Row, Table
from gtopt.rules import checked_sizes

_LISTING = re.compile(
    r"^ *(?:\d+ +)?(?P<type>[-dlcbps])(?:[-r][-w][-xsStT]){3}[.+@]? +\d+ +(?:\S+ +){1,2}?"
    r"(?P<size>\d[\d.,]*[BKMGT]?) +"
    r"(?:(?:\d{4}-)?\d\d-\d\d(?: \d\d:\d\d\S*(?: [-+]\d{4})?)?"  # the ISO styles
    r"|(?!\S+ +(?:\d{4}-)?\d\d-\d\d )"  # or a month and a day in either order, and a time or a year
    r"(?=(?:\d\d?\.? +)?\S*[^\W\d]|\d\d? +\d\d? )\S+ +\S+ +(?:\d\d?:\d\d|\d{4}))"
    r" +(?P<name>.+)$",
    re.M,
)
"""A line of `ls -l`."""


class Listing(NamedTuple):
    """What `ls -l` printed."""

    text: str

    def table(self, segments: set[str] | None = None) -> Table:
        """Return the names and the sizes. Without `segments`, every entry must be a file, or `.` or `..`.

        A name may have colours, quotes, the mark of `ls -F`, and where its link leads.
        """
        rows: list[Row] = [(0, ["name", "size"])]
        for number, line in enumerate(self.text.split("\n"), 1):
            found = _LISTING.match(line)
            plain = re.sub(r"\x1b\[[\d;]*[mK]", "", found["name"]).partition(" -> ")[0] if found else ""
            if segments is None and not _is_file_or_filler(line, found, plain):
                raise InputError(
                    f"line {number}: {quoted(plain or line)} is not a plain file, so its size is not known; "
                    "remove the line, or list the sizes with `du -sbL *`"
                )
            if found:
                names = (found["name"], plain, plain.rstrip("*/=@|"), plain.strip("'"))
                fallback = plain if segments else re.sub(r"^'(.*)'\*?$|(.*?)[*/]$", r"\1\2", plain)
                name = next((name for name in names if name in (segments or ())), fallback)
                rows.append((number, [name, found["size"]]))
        return Table(lambda: iter(rows), Hints(), text=self.text, delimiter=" ")


def _is_file_or_filler(line: str, found: re.Match[str] | None, name: str) -> bool:
    """Whether a line of a listing is a file, or is `.`, `..`, the total of the blocks, or blank."""
    if found:
        return found["type"] == "-" or name.rstrip("/") in (".", "..")
    return bool(re.fullmatch(r"\s*(?:\w+ [\d.,]+\w*\s*)?", line))


class SizeFile:
    """A file of segment sizes, which is parsed once for any number of instances."""

    def __init__(self, data: bytes, encoding: str | None = None) -> None:
        given = opened(
            data,
            lambda text: Listing(text) if _LISTING.search(text[:10_000]) else None,
            Hints(encoding=encoding),
        )
        self._how = (
            "a listing of ls -l" if isinstance(given, Listing) else "" if isinstance(given, Table) else "json"
        )
        if isinstance(given, dict) and isinstance(given.get("sizes"), dict | list):
            given = given["sizes"]
        elif isinstance(given, list) and given and all(isinstance(each, dict | list) for each in given):
            rows = [list(each.values()) if isinstance(each, dict) else each for each in given]
            given = SizeFile(_as_csv(given[0], rows))._content
        self._content: Any = given

    def segments(self) -> Sequence[Label]:
        """Return the segments that the file names."""
        return segments_of(self._content.table() if isinstance(self._content, Listing) else self._content)

    def sizes(self, instance: Instance) -> tuple[tuple[int, ...], str]:
        """Return the sizes in the universe's order, and a description of how they were read."""
        given, how, segments = self._content, "", set(map(str, instance.segments))
        if isinstance(given, Listing | Table):
            given, how = sizes_in(given.table(segments) if isinstance(given, Listing) else given, segments)
        return checked_sizes(given, instance.segments, len(instance.nodes)), self._how or how


def segments_of(sizes: Any) -> Sequence[Label]:
    """Return the segments that a table, a frame or a mapping names. Those of a list are numbered from 1."""
    found: Sequence[Label] = ()
    if isinstance(sizes, Table) or hasattr(sizes, "columns"):
        found = names_in(sizes if isinstance(sizes, Table) else _as_table(sizes))
    elif hasattr(sizes, "items"):
        found = list(dict.fromkeys(tidy(label) for label, _ in sizes.items()))
    elif isinstance(sizes, Sized):
        found = range(1, len(sizes) + 1)
    if not found:
        raise InputError("the sizes name no segment; give two columns, segment and size")
    return found


def _as_table(frame: Any) -> Table:
    names, columns = list(frame.columns), [frame.iloc[:, k].to_list() for k in range(frame.shape[1])]
    if len(names) == 1 or frame.index.name is not None:
        names, columns = [frame.index.name or "segment", *names], [frame.index.to_list(), *columns]
    cells = (
        [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in each]
        for each in columns
    )
    headings = [name if isinstance(name, str) else "" for name in names]
    rows = list(enumerate([*[headings] * any(headings), *(list(map(str, row)) for row in zip(*cells))], 1))
    if frame.empty:
        raise InputError("the frame of sizes is empty; give two columns, segment and size")
    return Table(lambda: iter(rows), Hints())


def read_frame(frame: Any, segments: Sequence[Label]) -> dict[str, int]:
    """Read the sizes in a frame as those in a file. The segments may also be its index."""
    return sizes_in(_as_table(frame), set(map(str, segments)))[0]


def _as_csv(first: object, rows: list[list[object]]) -> bytes:
    """Records or pairs, so that their fields are found as a table's columns are."""
    if isinstance(first, dict):
        rows = [list(first), *rows]
    return "".join(
        ",".join('"' + str(c).replace('"', '""') + '"' for c in row) + "\n" for row in rows
    ).encode()
