"""`matrix`: a row for each node and a column for each segment."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtopt.base.limits import check_bytes, check_shape
from gtopt.base.masks import Label
from gtopt.errors import InputError, quoted
from gtopt.instance import Instance
from gtopt.io.hints import AmbiguityError, Flags
from gtopt.io.holdings.layout import Layout
from gtopt.io.holdings.reading import FEWEST_MARK_COLUMNS, Column, Reading
from gtopt.io.holdings.totals import is_totals
from gtopt.io.labels import as_cells, unguarded
from gtopt.io.tables.marks import nonsense
from gtopt.io.tables.table import SAMPLE, Row, Table, trimmed, usual_width

_MOST_ODD_WORDS = 2  # more are not marks that want explaining
_RULE = re.compile(r"[-=:+ ]*[-=]{3}[-=:+ ]*")


def _is_ruled(cells: list[str]) -> bool:
    return cells[0][:1] in "-=:+ " and all(_RULE.fullmatch(cell) for cell in cells if cell)


def rows_of(table: Table) -> list[Row]:
    """Return the rows without ruled lines. Unbroken strings such as 0110 are cut into cells."""
    rows = [row for row in table.rows() if not _is_ruled(row[1])]
    if not rows:
        raise InputError("there is no data, only ruled lines; give a file with at least one node")
    if all(len(cells) == 1 for _, cells in rows):
        return [(line, list(c[0]) if re.fullmatch(r"[01]+|[Xx.]+", c[0]) else c) for line, c in rows]
    return rows


def _split_off_header(table: Table, layout: Layout) -> tuple[Row | None, list[Row], int]:
    rows = [row for row in rows_of(table) if row[0] > (layout.skip or 0)]
    header, body = (rows[0], rows[1:]) if layout.header else (None, rows)
    if not body:
        raise InputError(f"{table.place(rows[-1][0])}: there is a header and no rows; add them")
    width = usual_width(rows[-1000:])
    if layout.header is None:
        header = table.commented_header()
    if header is None:
        return None, body, width
    line, names = header
    width = usual_width(body[:1000])
    # R writes no name over the row labels. A last column that is empty throughout is only a stray delimiter.
    if len(names) == width - 1 and any(cells[width - 1 :] != [""] for _, cells in body):
        names = ["", *names]
    elif (
        names[0]
        and len(names) == width
        and all(len(trimmed(row)) == len(trimmed(names)) + 1 for _, row in body)
    ):
        names = ["", *trimmed(names)]
    return (line, names), body, len(trimmed(names))


def _even_out(table: Table, body: list[Row], width: int, notes: list[str]) -> list[Row]:
    """Give every row `width` cells. Rows may stop early only in a table where blanks mean absent."""
    zeros = any(cell and table.marks[cell] == 0 for _, cells in body[:50] for cell in cells[1:])
    while zeros and len(body) > 1 and len(trimmed(body[-1][1])) == 1 and len(body[-1][1][0].split()) > 2:
        notes.append(f"a note on {table.place(body.pop()[0])} skipped")
    check_bytes(len(body) * width)
    if all(len(cells) == width for _, cells in body):
        return body
    for line, cells in body:
        if any(cells[width:]) or (len(cells) < width and zeros):
            problem = f"the row has {len(trimmed(cells))} cells where {width} are expected"
            answers = [*table.skipping(line), *table.long_readings()]
            raise AmbiguityError(f"{table.place(line, min(len(cells), width))}: {problem}", *answers)
    return [(line, c if len(c) == width else c[:width] + [""] * (width - len(c))) for line, c in body]


def _drop_spacers(names: list[str], body: list[Row], width: int) -> list[int]:
    """The columns that are not spacers. Where blanks mean absent, only a header can tell."""
    empty = {k for k in range(width) if not (names and names[k]) and not any(cells[k] for _, cells in body)}
    kept = [k for k in range(width) if k not in empty]
    if empty and not names and any(not cells[k] for _, cells in body[:-1] for k in kept):
        return list(range(kept[0] if len({cells[kept[0]] for _, cells in body}) > 3 else 0, width))
    return kept


def _unique(texts: Sequence[str], places: Sequence[str], what: str, *answers: Flags) -> list[Label]:
    seen: dict[str, int] = {}
    for k, text in enumerate(map(unguarded, texts)):
        if not text or seen.setdefault(text, k) != k:
            problem = (
                f"{what} {quoted(text)} is also at {places[seen[text]]}" if text else "there is no label"
            )
            raise AmbiguityError(f"{places[k]}: {problem}; give each {what} its own label", *answers)
    return list(seen)


def _node_texts(body: list[Row], labels: list[int]) -> tuple[list[str], list[int]]:
    """The first label column that tells the rows apart, or else all of them joined."""
    for k in labels:
        texts = [cells[k] for _, cells in body]
        if all(texts) and len(set(texts)) == len(texts):
            return texts, [k]
    return [" / ".join(cells[k] for k in labels if cells[k]) for _, cells in body], labels


def _without_totals(
    values: NDArray[Any], labels: Sequence[str | None], places: Sequence[str], setting: bool | None
) -> list[int]:
    kept = list(range(len(values)))
    for at in () if setting is False else (-1, -1, 0):
        k = kept[at]
        # A first row is taken for totals only if it has a name.
        if (at or labels[k]) and is_totals(values[kept], at, labels[k], setting, places[k]):
            kept.pop(at)
    return kept


class Cells(NamedTuple):
    """A matrix in which every row has the same columns.

    Attributes:
        header: Its line and its cells, if there is one.
        body: The other rows, with only the columns that are kept.
        columns: Where each of those is in the file.
    """

    header: Row | None
    body: list[Row]
    columns: list[int]
    notes: list[str]

    @property
    def names(self) -> list[str]:
        """The headings of the columns that are kept."""
        return [self.header[1][k] for k in self.columns] if self.header else []

    def labels(self, count: int) -> list[int]:
        """Return the positions of the first `count` columns, or of the last ones if it is negative."""
        every = list(range(len(self.columns)))
        return every[:count] if count >= 0 else every[count:]


def cells_of(table: Table, layout: Layout) -> Cells:
    """Cut a matrix as a layout says, without its spacers and the columns that are ignored."""
    notes: list[str] = []
    header, body, width = _split_off_header(table, layout)
    body = _even_out(table, body, width, notes)
    columns = _drop_spacers(header[1] if header else [], body, width)
    columns = [k for k in columns if k not in layout.ignore_columns]
    if not columns:
        raise InputError("--ignore-columns leaves no column; name fewer")
    if len(columns) < width:
        body = [(line, [cells[k] for k in columns]) for line, cells in body]
    return Cells(header, body, columns, notes)


def _values(table: Table, body: list[Row], data: list[int]) -> Any:
    """Return the value of each data cell, which is NaN if the cell is not a mark."""
    values = np.empty((len(body), len(data)))
    for row, (_, cells) in zip(values, body):
        row[:] = list(map(table.marks.__getitem__, cells[data[0] : data[-1] + 1]))
    return values


def _row_names(body: list[Row], labels: list[int]) -> list[str | None]:
    """Return the first label of each row, or None for each if there is no label column."""
    return [next((cells[k] for k in labels if cells[k]), "") if labels else None for _, cells in body]


def _check_marks(
    table: Table, values: Any, body: list[Row], places: list[tuple[int, int]], has_header: bool, width: int
) -> None:
    """Refuse a cell that is not a mark. `places` has each column's position in `body` and in the file."""
    odd = np.argwhere(~(values >= 0))
    if not len(odd):
        return
    words = {body[r][1][places[c][0]] for r, c in odd[:1000]}
    (line, cells), (in_body, in_file) = body[odd[0][0]], places[odd[0][1]]
    answers: list[Flags] = []
    if not has_header and odd[-1][0] == 0:
        answers.append({"header": True})
    if len(words) <= _MOST_ODD_WORDS <= width:
        answers += table.hints.either_way(cells[in_body])
    raise nonsense(table.place(line, in_file), cells[in_body], *answers, *table.long_readings())


def _segment_labels(
    headings: list[tuple[str, int]], places: list[str], line: int, ignored: list[int]
) -> Sequence[Label]:
    """Return the labels in a header, each of which comes with its column. Repeated labels are refused."""
    first_at = dict(reversed(headings))
    repeated = [column + 1 for name, column in headings if first_at[name] != column]
    without = {"ignore_columns": sorted([*(k + 1 for k in ignored), *repeated])}
    numbered: Flags = {"skip": line, "header": False}
    return _unique([name for name, _ in headings], places, "column", without, numbered)


class Marked(NamedTuple):
    """The values of the cells beside the labels, with the place of each row and of each column."""

    values: NDArray[Any]
    row_names: list[str | None]
    row_places: list[str]
    column_names: list[str | None]
    column_places: list[str]

    def without_totals(self, setting: bool | None) -> tuple[list[int], list[int]]:
        """Return the rows and the columns that do not sum the others."""
        rows = _without_totals(self.values, self.row_names, self.row_places, setting)
        return rows, _without_totals(self.values[rows].T, self.column_names, self.column_places, setting)


def marked(table: Table, cells: Cells, labels: list[int]) -> Marked:
    """Read the cells that are not labels."""
    body, names = cells.body, cells.names
    data = [k for k in range(len(cells.columns)) if k not in labels]
    if not data:
        raise InputError(f"{table.place(body[0][0])}: no column holds marks; give a table of 0 and 1")
    check_shape(len(body), len(data))
    return Marked(
        _values(table, body, data),
        _row_names(body, labels),
        [table.place(line) for line, _ in body],
        [names[k] if names else None for k in data],
        [table.place((cells.header or body[0])[0], cells.columns[k]) for k in data],
    )


def parse(table: Table, layout: Layout) -> Reading:
    """Read a table that has a row for each node and a column for each segment."""
    header, body, columns, notes = cells = cells_of(table, layout)
    names, labels, ignored = cells.names, cells.labels(layout.label_columns or 0), list(layout.ignore_columns)
    data, top = [k for k in range(len(columns)) if k not in labels], body[0]
    values, _, row_places, column_names, column_places = found_marks = marked(table, cells, labels)
    rows, kept = found_marks.without_totals(bool(layout.totals))
    for places, own in ((row_places, set(rows)), (column_places, set(kept))):
        notes += [f"dropped the totals at {at} (--no-totals)" for k, at in enumerate(places) if k not in own]
    values, body = values[np.ix_(rows, kept)], [body[r] for r in rows]

    _check_marks(table, values, body, [(data[k], columns[data[k]]) for k in kept], bool(header), len(data))

    nodes: Sequence[Label] = range(1, len(rows) + 1)
    segments: Sequence[Label] = range(1, len(kept) + 1)
    found = ["rows numbered from 1", "columns numbered from 1"]
    used: list[int] = []
    if labels:
        texts, used = _node_texts(body, labels)
        unnamed: Flags = {"ignore_columns": sorted(k + 1 for k in [*ignored, *(columns[k] for k in labels)])}
        answers = table.long_readings() if len(data) < FEWEST_MARK_COLUMNS else []
        answers.append(unnamed | {"label_columns": 0})
        nodes = _unique(texts, [row_places[r] for r in rows], "node", *answers)
        found[0] = f"row labels from column {' and '.join(str(columns[k] + 1) for k in used)}"
    if header:
        headings = [(names[data[k]], columns[data[k]]) for k in kept]
        segments = _segment_labels(headings, [column_places[k] for k in kept], header[0], ignored)
        found[1] = f"column labels from {table.place(header[0])}"
    source = "; ".join([f"matrix ({table.how})", *found, *notes])
    instance = Instance.from_array(values > 0, nodes, segments)._noted(source=source)

    blanks = np.mean([[not cells[data[k]] for k in kept] for _, cells in body[:SAMPLE]], axis=0)
    shares = np.transpose([(values == 0).mean(axis=0), (values == 1).mean(axis=0), blanks]).tolist()
    facts = [Column(columns[data[k]] + 1, column_names[k] or "", *own) for k, own in zip(kept, shares)]
    unused = [*ignored, *(columns[k] for k in labels if k not in used)]
    return Reading(instance, layout, top[0], False, facts, unused, len(used) > 1)


def render(instance: Instance, delimiter: str) -> str:
    """Format an instance as a matrix of zeros and ones."""
    lines = [delimiter.join(["node", *as_cells(instance.segments, "segment")])]
    for node, mask in zip(as_cells(instance.nodes, "node"), instance.masks):
        lines.append(delimiter.join([node, *f"{mask:0{len(instance.segments)}b}"[::-1]]))
    return "\n".join(lines) + "\n"
