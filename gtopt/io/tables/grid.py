"""The rows of a table that hold data, stored by column under the file's own column numbers."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, count, dropwhile, islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtopt.errors import InputError, quoted
from gtopt.io.tables import numbers
from gtopt.io.tables.table import SAMPLE, Row, Table, trimmed, usual_width

_MOST_COLUMNS = 64
_BLOCK = 512  # rows; larger blocks live long enough to slow the garbage collector
LOG_ROWS = ((1, "CONN"),)
"""The rows of the ONE simulator's log that are contacts."""
_LOG_WIDTH = 6  # time CONN i j up interface


class Cells:
    """One column. Each distinct cell is kept once, so a million rows take little room."""

    def __init__(self, values: list[str], codes: NDArray[Any]) -> None:
        self.values, self.codes = values, codes

    def where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """Return, for each row, whether its cell passes a test."""
        return np.array([bool(test(value)) for value in self.values], bool)[self.codes]

    def of_rows(self, rows: NDArray[Any]) -> "Cells":
        """Return the column with only these rows."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        values = [value for value, kept in zip(self.values, used.tolist()) if kept]
        return Cells(values, (np.cumsum(used) - 1)[codes])

    def joined(self, other: "Cells", joint: str = " ") -> "Cells":
        """Return a column in which each cell is followed by the other column's cell."""
        pairs, codes = np.unique(self.codes.astype(np.int64) << 32 | other.codes, return_inverse=True)
        texts = (self.values[pair >> 32] + joint + other.values[pair & 0xFFFFFFFF] for pair in pairs.tolist())
        return Cells([text.strip() for text in texts], codes)

    def coded_as(self, other: "Cells") -> NDArray[Any]:
        """Return the rows in the other column's codes, and in further ones for the cells that it lacks."""
        code = defaultdict(count(len(other.values)).__next__, zip(other.values, count()))
        return np.array(list(map(code.__getitem__, self.values)), np.int64)[self.codes]


class Selection(NamedTuple):
    """Which rows of a table hold data.

    Attributes:
        skip: How many lines come before the table.
        header: Whether its first row is a header.
        wanted: Pairs of a column and a value. A row must have one of the values in each of these columns.
    """

    skip: int = 0
    header: bool = False
    wanted: tuple[tuple[int, str], ...] = ()


@dataclass
class Grid:
    """The selected rows of a table.

    Attributes:
        lines: The line of each row.
        left_out: The lines of the rows that do not have a wanted value.
        last_time: In a simulator's log, the time of the last row of any kind, which shows how long it ran.
    """

    table: Table
    columns: list[Cells] = field(default_factory=list)
    lines: Any = None
    left_out: list[int] = field(default_factory=list)
    last_time: str | None = None

    def place(self, row: int, column: int | None = None) -> str:
        """Describe where a row or a cell is in the file."""
        return self.table.place(int(self.lines[row]), column)


def _wanted_rows(rows: Iterator[Row], selection: Selection, grid: Grid) -> Iterator[Row]:
    values = defaultdict(set)
    for column, value in selection.wanted:
        values[column].add(value)
    is_log = selection.wanted == LOG_ROWS
    for line, cells in rows:
        if is_log and numbers.is_number(cells[0]):
            grid.last_time = cells[0]
        if all("".join(cells[k : k + 1]) in allowed for k, allowed in values.items()):
            yield line, cells
        else:
            grid.left_out.append(line)


def _refuse_joined_lines(table: Table, block: list[Row], width: int) -> None:
    """Refuse a row that has the cells of two, of which the two in the middle may have run together."""
    for line, cells in block:
        if len(trimmed(cells)) in (2 * width - 1, 2 * width):
            raise InputError(
                f"{table.place(line)}: the row has {len(trimmed(cells))} cells where {width} are expected, "
                "as if two lines were joined; put each on a line of its own"
            )


def cut(table: Table, selection: Selection) -> Grid:
    """Store the selected rows of a table by column."""
    grid, rows = Grid(table), iter(table.rows())
    if selection.skip:
        rows = dropwhile(lambda row: row[0] <= selection.skip, rows)
    header = next(rows, (0, []))[1] if selection.header else []
    if header and (not table.text or table.text.count(header[-1]) > 1):  # files were put end to end
        rows = (row for row in rows if row[1] != header)
    if selection.wanted:
        rows = _wanted_rows(rows, selection, grid)
    if not (sample := list(islice(rows, SAMPLE))):
        if wanted := [quoted(f"{column + 1}={value}") for column, value in selection.wanted]:
            raise InputError(f"no row has {' and '.join(wanted)}; correct --contact-rows")
        raise InputError(f"{table.place(table.sample[0][0])}: there is a header and no rows; add them")
    usual = max(usual_width(sample), len(header))
    width = min(_MOST_COLUMNS, max(len(cells) for _, cells in sample))
    width = _LOG_WIDTH if selection.wanted == LOG_ROWS else width
    known = [defaultdict[str, int](count().__next__) for _ in range(width)]
    codes: list[list[NDArray[np.int32]]] = [[] for _ in range(width)]
    lines, rows = [], chain(sample, rows)
    while block := list(islice(rows, _BLOCK)):
        lines.append(np.array([line for line, _ in block], np.int32))
        cells = list(zip_longest(*(cells for _, cells in block), fillvalue=""))
        if len(cells) > usual > 2:  # in an edge list, a third cell is a weight that only some rows have
            _refuse_joined_lines(table, block, usual)
        for k in range(width):
            column = cells[k] if k < len(cells) else [""] * len(block)
            codes[k].append(np.fromiter(map(known[k].__getitem__, column), np.int32, len(block)))
    grid.lines = np.concatenate(lines)
    grid.columns = [Cells(list(values), np.concatenate(own)) for values, own in zip(known, codes)]
    return grid
