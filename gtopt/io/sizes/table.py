"""Reads a table that has a column of segments and a column of sizes."""

import re
from math import ceil
from typing import NamedTuple

from gtopt.base.headings import PAIR_HEADING
from gtopt.errors import InputError, quoted
from gtopt.io.labels import spans, unguarded
from gtopt.io.tables import numbers
from gtopt.io.tables.cells import is_heading, is_missing
from gtopt.io.tables.kinds import most
from gtopt.io.tables.moments import is_date
from gtopt.io.tables.table import Row, Table

_HEADING = re.compile(r"(?:.*[ _.(-])?(?:size|bytes?|length)s?(?:[ _.(-].*|\))?", re.I)
_UNIT = re.compile(r"(?:(?P<prefix>[kKMGTP])(?P<binary>i)?)?(?P<bytes>B|[bB]ytes?)?|(?P<lower>[kmgt]i?b)")
_WITH_UNIT = re.compile(r"(?P<number>[-+\d.,' _\u202f]*\d(?:[.,]|[eE][-+]?\d+)?) ?(?P<unit>[A-Za-z]*)")
_NAME_HEADING = re.compile(r"(?:(?:segment|file)[ _.-]?)?name|segment|file|path", re.I)
_TOTAL = re.compile(
    r"(?:grand )?(?:totals?|totale|totaal|sum|summe|insgesamt|gesamt|итого|合计|合計):?", re.I
)
_ROUNDING = 0.1  # by which a total may differ from the sum, as `du -h` rounds each size up
_UNIT_HEADING = re.compile(r"(?:.*[ _.-])?units?", re.I)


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


def _numeric(columns: list[list[str]]) -> list[int]:
    return [k for k, cells in enumerate(columns) if 2 * sum(map(_looks_like_size, cells)) >= len(cells)]


def _has_units(column: list[str]) -> bool:
    cells = list(filter(None, column))
    return bool(_UNIT_HEADING.fullmatch(column[0])) or most(_bytes_in, cells[1:] or cells)


def _columns(table: Table, columns: list[list[str]], segments: set[str]) -> tuple[int, int, int | None]:
    """The one that names most segments, the one of sizes, and any of their units."""
    numeric = _numeric(columns)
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
    units = [k for k in others if k != found[0] and _has_units(columns[k])]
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


def _cells(table: Table, segments: set[str]) -> tuple[list[Row], list[list[str]]]:
    """Return the rows and the columns. `du` and `find` write ./name for the file name."""
    rows = [
        (line, [cell if cell in segments else cell.removeprefix("./") for cell in cells])
        for line, cells in list(table.rows())[table.titles :]
    ]
    width = max(len(cells) for _, cells in rows)
    return rows, [["".join(cells[k : k + 1]) for _, cells in rows] for k in range(width)]


def _column_of_names(table: Table, columns: list[list[str]]) -> tuple[int, bool]:
    """Return the column that names the segments where nothing else does, and whether it has a heading."""
    numeric = _numeric(columns)
    headed = [k for k in numeric if _HEADING.fullmatch(columns[k][0])]
    has_header = any(is_heading(columns[k][0], columns[k][1:], _looks_like_size, share=0) for k in numeric)
    others = [
        k for k, cells in enumerate(columns) if k not in headed and any(cells) and not _has_units(cells)
    ]
    candidates = (
        others,
        [k for k in others if has_header and _NAME_HEADING.fullmatch(columns[k][0])],
        [k for k in others if has_header and PAIR_HEADING.fullmatch(columns[k][0])],
        [k for k in others if k not in numeric and not most(is_date, columns[k][has_header:])],
    )
    if (found := next((each for each in candidates if len(each) == 1), None)) and len(columns) > 1:
        return found[0], has_header
    if len(columns) == 2 and columns[0][has_header:] == [
        str(k + 1) for k in range(len(columns[0]) - has_header)
    ]:
        return 0, has_header
    raise InputError(
        f"{table.place(table.sample[0][0])}: it is not clear which column names the segments; "
        "give two columns, under the headings segment and size"
    )


def names_in(table: Table) -> list[str]:
    """Return the segments of a table of sizes, without a row of totals or for the current folder.

    A name that is repeated is refused, and so is a folder whose contents are listed too.
    """
    rows, columns = _cells(table, set())
    column, has_header = _column_of_names(table, columns)
    lines: dict[str, int] = {}
    for (line, _), cell in list(zip(rows, columns[column]))[has_header:]:
        if not cell or lines.setdefault(unguarded(cell), line) != line:
            problem = f"{quoted(cell)} is listed twice" if cell else "a size has no name"
            raise InputError(
                f"{table.place(line, column)}: {problem}; give each segment one row, with its name"
            )
    names = [name for name in lines if name not in ("", ".", "..")]
    if names[1:] and _TOTAL.fullmatch(last := names[-1]) and columns[column][-1] == last:
        *sizes, total = sizes_in(table, set(names))[0].values()
        if abs(total - sum(sizes)) > _ROUNDING * total:
            raise InputError(
                f"{table.place(lines[last], column)}: {quoted(last)} is not the sum of the other rows; "
                "remove the row, or rename the segment"
            )
        names.pop()
    folders = {
        name[:at] for name in names for at, letter in enumerate(name) if letter == "/" and name[at + 1 :]
    }
    for name in (name for name in names if name.rstrip("/") in folders):
        raise InputError(
            f"{table.place(lines[name], column)}: the size of {quoted(name)} includes those of other rows; "
            "list only the files, as `find . -type f -exec du -b {} +` does"
        )
    return names


def sizes_in(table: Table, segments: set[str]) -> tuple[dict[str, int], str]:
    """Return the sizes of these segments, and a description of how they were read."""
    rows, columns = _cells(table, segments)
    layout = _layout_of(table, columns, segments)
    sizes, others = _parsed(table, rows, layout, segments)
    used = [k for k in (layout.segments, layout.sizes, layout.units) if k is not None]
    unused = list(filter(None, [spans("line", others), spans("column", [k + 1 for k in table.beside(used)])]))
    return sizes, f"{layout}; left out {' and '.join(unused)}" if unused else str(layout)
