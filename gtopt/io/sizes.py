"""`--sizes`: a column of segments and a column of sizes, or JSON."""

import re
from collections.abc import Sequence
from math import ceil
from typing import Any, NamedTuple

from gtopt.base.masks import Label
from gtopt.errors import InputError, quoted
from gtopt.instance import Instance
from gtopt.io.hints import Hints
from gtopt.io.labels import spans, unguarded
from gtopt.io.opening import opened
from gtopt.io.tables import numbers
from gtopt.io.tables.cells import is_heading, is_missing
from gtopt.io.tables.kinds import most
from gtopt.io.tables.moments import is_date
from gtopt.io.tables.table import Row, Table
from gtopt.rules import checked_sizes

_HEADING = re.compile(r"(?:.*[ _.(-])?(?:size|bytes?|length)s?(?:[ _.(-].*|\))?", re.I)
_UNIT = re.compile(r"(?:(?P<prefix>[kKMGTP])(?P<binary>i)?)?(?P<bytes>B|[bB]ytes?)?|(?P<lower>[kmgt]i?b)")
_WITH_UNIT = re.compile(r"(?P<number>[-+\d.,' _\u202f]*\d(?:[.,]|[eE][-+]?\d+)?) ?(?P<unit>[A-Za-z]*)")
_UNIT_HEADING = re.compile(r"(?:.*[ _.-])?units?", re.I)
_LISTING = re.compile(
    r"^ *(?:\d+ +)?[-dlcbps](?:[-r][-w][-xsStT]){3}[.+@]? +\d+ +(?:\S+ +){1,2}?(?P<size>\d[\d.,]*[BKMGT]?) +"
    r"(?:(?:\d{4}-)?\d\d-\d\d(?: \d\d:\d\d\S*(?: [-+]\d{4})?)?"  # the ISO styles
    r"|(?!\S+ +(?:\d{4}-)?\d\d-\d\d )"  # or a month and a day in either order, and a time or a year
    r"(?=(?:\d\d?\.? +)?\S*[^\W\d]|\d\d? +\d\d? )\S+ +\S+ +(?:\d\d?:\d\d|\d{4}))"
    r" +(?P<name>.+)$",
    re.M,
)
"""A line of `ls -l`."""


def _bytes_in(unit: str) -> int | None:
    """kB and MB are powers of 1000. KiB and MiB are powers of 1024, as are the K and M of `ls` and `du`."""
    found = _UNIT.fullmatch(unit)
    if found and found["lower"]:
        return _bytes_in(unit[0].upper() + unit[1:-1] + "B")
    if not found or not found["prefix"]:
        return 1 if found else None
    base = 1000 if found["bytes"] and not found["binary"] else 1024
    return base ** ("KMGTP".index(found["prefix"].upper()) + 1)


def _size(cell: str, thousands: str) -> int | None:
    """With a unit, it is rounded up to whole bytes. Without one, it must be whole."""
    parts = _WITH_UNIT.fullmatch(cell)
    if not parts or numbers.is_rounded(cell) or (factor := _bytes_in(parts["unit"])) is None:
        return None
    try:
        size = numbers.value_of(parts["number"], thousands) * factor
    except ValueError:
        return None
    return ceil(size) if size > 0 and (factor > 1 or size == int(size)) else None


class Listing(NamedTuple):
    """What `ls -l` printed."""

    text: str

    def table(self, segments: set[str]) -> Table:
        """A name may have colours, the mark of `ls -F`, and where its link leads."""
        rows: list[Row] = [(0, ["name", "size"])]
        for number, line in enumerate(self.text.split("\n"), 1):
            if found := _LISTING.match(line):
                plain = re.sub(r"\x1b\[[\d;]*[mK]", "", found["name"]).partition(" -> ")[0]
                names = (found["name"], plain, plain.rstrip("*/=@|"), plain.strip("'"))
                rows.append(
                    (number, [next((name for name in names if name in segments), plain), found["size"]])
                )
        return Table(lambda: iter(rows), Hints(), text=self.text, delimiter=" ")


class SizeFile:
    """A file of segment sizes, which is parsed once for any number of instances."""

    def __init__(self, data: bytes, encoding: str | None = None) -> None:
        self._content = opened(
            data,
            lambda text: Listing(text) if _LISTING.search(text[:10_000]) else None,
            Hints(encoding=encoding),
        )

    def sizes(self, instance: Instance) -> tuple[tuple[int, ...], str]:
        """Return the sizes in the universe's order, and a description of how they were read."""
        given, how = self._content, "json"
        if isinstance(given, Listing):
            segments = set(map(str, instance.segments))
            given, how = _from_table(given.table(segments), segments)[0], "a listing of ls -l"
        elif isinstance(given, Table):
            given, how = _from_table(given, set(map(str, instance.segments)))
        elif isinstance(given, dict) and isinstance(given.get("sizes"), dict | list):
            given = given["sizes"]
        elif isinstance(given, list) and given and all(isinstance(each, dict | list) for each in given):
            rows = [list(each.values()) if isinstance(each, dict) else each for each in given]
            return SizeFile(_as_csv(given[0], rows)).sizes(instance)[0], how
        return checked_sizes(given, instance.segments, len(instance.nodes)), how


def read_frame(frame: Any, segments: Sequence[Label]) -> dict[str, int]:
    """Read the sizes in a frame as those in a file. The segments may also be its index."""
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
    return _from_table(Table(lambda: iter(rows), Hints()), set(map(str, segments)))[0]


def _as_csv(first: object, rows: list[list[object]]) -> bytes:
    """Records or pairs, so that their fields are found as a table's columns are."""
    if isinstance(first, dict):
        rows = [list(first), *rows]
    return "".join(
        ",".join('"' + str(c).replace('"', '""') + '"' for c in row) + "\n" for row in rows
    ).encode()


def _columns(table: Table, columns: list[list[str]], segments: set[str]) -> tuple[int, int, int | None]:
    """The one that names most segments, the one of sizes, and any of their units."""
    numeric = [k for k, cells in enumerate(columns) if 2 * sum(map(_looks_like_size, cells)) >= len(cells)]
    headed = [k for k in numeric if _HEADING.fullmatch(columns[k][0])]
    matches = [
        0 if k in headed else len(segments.intersection(map(unguarded, c))) for k, c in enumerate(columns)
    ]
    label = matches.index(max(matches))
    others = [k for k in range(len(columns)) if k != label and any(columns[k][1:] or columns[k])]
    found = headed or [k for k in numeric if k != label and columns[k][0]] or others
    if not max(matches) or len(found) != 1:
        problem = f"{len(found)} columns may be the sizes" if max(matches) else "no column names the segments"
        raise InputError(f"{table.place(table.sample[0][0])}: {problem}; give two columns, segment and size")

    def has_units(k: int) -> bool:
        cells = list(filter(None, columns[k]))
        return bool(_UNIT_HEADING.fullmatch(columns[k][0])) or most(_bytes_in, cells[1:] or cells)

    units = [k for k in others if k != found[0] and has_units(k)]
    return label, found[0], min(units, key=lambda k: abs(k - found[0] - 0.6), default=None)


def _looks_like_size(cell: str) -> bool:
    parts = _WITH_UNIT.fullmatch(cell)
    return bool(parts and _bytes_in(parts["unit"])) and not is_date(cell)


class Layout(NamedTuple):
    """How a table of sizes is read. Columns count from 0.

    Attributes:
        header: Whether the first row is a header.
        segments: The column of the segments.
        sizes: The column of their sizes.
        units: Any column that has the unit of each size.
        unit: The unit of every size, if the heading names one that is needed.
        thousands: The mark between thousands, or None if the one in 1.500 may also be a decimal mark.
    """

    header: bool
    segments: int
    sizes: int
    units: int | None
    unit: str
    thousands: str | None

    def __str__(self) -> str:
        units = "" if self.units is None else f", in the units of column {self.units + 1}"
        unit = f", in {self.unit}" if self.unit else ""
        return f"segments in column {self.segments + 1} and sizes in column {self.sizes + 1}{units}{unit}"


def _layout_of(table: Table, columns: list[list[str]], segments: set[str]) -> Layout:
    """Propose the layout of a table of sizes. This is the only step that looks at headings."""
    label, column, units = _columns(table, columns, segments)
    top, *below = written = columns[column]
    is_data = unguarded(columns[label][0]) in segments
    header = bool(_HEADING.fullmatch(top)) or (
        not is_data and is_heading(top, below, _looks_like_size, share=0)
    )
    digits = [parts["number"] for cell in written if (parts := _WITH_UNIT.fullmatch(cell))]
    mark, is_sure = numbers.thousands_mark(digits)
    thousands = mark if is_sure or not mark or (mark == "," and table.delimiter != ";") else None
    # A unit in the heading serves for fractions. Whole numbers may stay in any unit.
    named = [word for word in re.findall("[A-Za-z]+", top)[1:] if (_bytes_in(word) or 0) > 1]
    has_fractions = not thousands and any(re.search(r"[.,]\d*[1-9]", cell) for cell in digits)
    unit = named[0] if named and units is None and has_fractions else ""
    return Layout(header, label, column, units, unit, thousands)


def _parsed(
    table: Table, rows: list[Row], layout: Layout, segments: set[str]
) -> tuple[dict[str, int], list[int]]:
    """Return the size of each segment, and the lines that are about other things."""
    width = max(len(rows[0][1]), layout.segments + 1, layout.sizes + 1, (layout.units or 0) + 1)
    sizes, others = dict[str, int](), []
    for line, cells in rows[layout.header :]:
        cells = cells + [""] * (width - len(cells))
        name, place = unguarded(cells[layout.segments]), table.place(line, layout.sizes)
        if name not in segments:
            others.append(line)
            continue
        if is_missing(cells[layout.sizes]):
            raise InputError(
                f"{place}: the size of segment {quoted(name)} is {quoted(cells[layout.sizes])}, which "
                "marks a missing value; give it a size"
            )
        cell = f"{cells[layout.sizes]} {layout.unit if layout.units is None else cells[layout.units]}".strip()
        # With a unit, 1.500 is a decimal, as `du` and others write it.
        is_unclear = layout.thousands is None and bool(numbers.GROUPED.fullmatch(cell))
        if any(cells[width:]):  # a comma between thousands has cut the cell
            cell, is_unclear = ",".join(cells[layout.sizes :]), True
        size = None if is_unclear else _size(cell, layout.thousands or "")
        if size is None or sizes.setdefault(name, size) != size:
            earlier = f", and {sizes[name]} above" if size else ""
            raise InputError(
                f"{place}: the size of segment {quoted(name)} is {quoted(cell)}{earlier}; give one whole "
                "number of 1 or more in plain digits, or a size such as 1.5 MB"
            )
    return sizes, others


def _from_table(table: Table, segments: set[str]) -> tuple[dict[str, int], str]:
    # `du` and `find` write ./name for the file name.
    rows = [
        (line, [cell if cell in segments else cell.removeprefix("./") for cell in cells])
        for line, cells in list(table.rows())[table.titles :]
    ]
    width = max(len(cells) for _, cells in rows)
    columns = [["".join(cells[k : k + 1]) for _, cells in rows] for k in range(width)]
    layout = _layout_of(table, columns, segments)
    sizes, others = _parsed(table, rows, layout, segments)
    used = [k for k in (layout.segments, layout.sizes, layout.units) if k is not None]
    unused = list(filter(None, [spans("line", others), spans("column", [k + 1 for k in table.beside(used)])]))
    return sizes, f"{layout}; left out {' and '.join(unused)}" if unused else str(layout)
