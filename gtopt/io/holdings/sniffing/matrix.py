"""Finds what surrounds the cells of a matrix: titles, the header, the label columns and totals."""

from itertools import pairwise

from gtopt.base.headings import LABEL_HEADING, MISSING, SUMMARY, TOTAL
from gtopt.io.hints import AmbiguityError, either
from gtopt.io.holdings import matrix
from gtopt.io.holdings.layout import Layout
from gtopt.io.tables.marks import Marks
from gtopt.io.tables.table import MOST_TITLES, Row, Table, trimmed, usual_width


def _is_text_column(cells: list[str], marks: Marks) -> bool:
    """Mostly words. A few short ones in a column that is otherwise empty are more likely typos."""
    filled = [cell for cell in cells if cell]
    words = [cell for cell in filled if marks.is_text(cell) and cell not in MISSING and cell[0] != "="]
    return 2 * len(words) > len(filled) and (
        len(filled) >= len(cells) - 1 > 0 or min(map(len, words)) > 3 or filled == cells
    )


def text_columns(body: list[Row], width: int, marks: Marks) -> list[int]:
    """Return the positions of the columns that hold mostly words."""
    sample = [cells for _, cells in (body if len(body) < 400 else body[:: len(body) // 200])]
    return [
        k for k in range(width) if _is_text_column([cells[k] for cells in sample if k < len(cells)], marks)
    ]


def _counts_up(values: list[float | None]) -> bool:
    """Whether they run 1, 2, 3, ... or 2001, 2002, ..., for longer than counts would by chance."""
    steady = all(a is not None and b == a + 1 != a for a, b in pairwise(values))
    return steady and len(values) > (3 if (values[0] or 0) < 100 else 2)


def _core(body: list[Row], start: int, marks: Marks) -> list[str]:
    """Cells that are data whatever the margins turn out to be: not the first columns, and not totals."""
    rows = [cells[start:] for _, cells in body[:200]]
    if len(rows) > 4 or TOTAL.fullmatch(body[-1][1][0]):
        rows = rows[:-1] or rows
    summed = all(cells and marks[cells[-1]] == sum(marks[cell] or 0 for cell in cells[:-1]) for cells in rows)
    return [cell for cells in rows for cell in cells[: -1 if summed else None]]


def _is_number_header(table: Table, rows: list[Row], width: int, labels: list[int]) -> bool:
    marks = table.marks
    (line, top), body = rows[0], rows[1:]
    names = trimmed(top[len(labels) :])
    corner = top[0]
    # gtopt writes `node` in the corner, above segment labels of any kind.
    if corner == "node" and not all(map(marks.is_binary, top[1:] or ["0"])):
        return True
    if not labels and (not corner or marks.is_text(corner)):
        names = names[1:]
    if len(set(names)) < len(names) or not all(names) or not names:
        return False
    firsts = [cells[0] for _, cells in body]
    labelled = (
        all(firsts) and len(set(firsts)) == len(firsts) and (labels or not all(map(marks.is_binary, firsts)))
    )
    if corner == "node" or (
        labelled and (LABEL_HEADING.fullmatch(corner) or (not labels and marks.is_text(corner)))
    ):
        return True
    if len(top) == width - 1 and labelled:
        return True
    # Nothing around the row gives it away, so it comes down to the numbers.
    values = [marks[name] for name in names if not TOTAL.fullmatch(name)]
    if len(values) < 2 or len(trimmed(top)) < width - 1 or set(values) <= {0, 1} or 0 in values[1:]:
        return False
    if _counts_up(values) or (
        None not in values and all(map(marks.is_binary, _core(body, len(labels) or 1, marks)))
    ):
        return True
    if len(values) > 2 and all(a and b and a < b for a, b in pairwise(values)):
        raise AmbiguityError(f"{table.place(line)}: these numbers may be a header or data", *either("header"))
    return False


def _find_header(table: Table, rows: list[Row], width: int) -> tuple[int, bool]:
    """How many rows are titles, and whether a header follows them."""
    marks, hints, titles = table.marks, table.hints, table.titles
    lower = rows[max(titles, min(len(rows) // 2, MOST_TITLES)) :] or rows
    labels = text_columns(lower, width, marks)
    data = max(
        1, sum(any(cells[k : k + 1] > [""] for _, cells in lower) for k in range(width) if k not in labels)
    )
    if hints.header is False:
        return titles, False

    # The header is the last row of distinct words before the marks begin.
    header = None
    for k in range(titles, min(len(rows), titles + (MOST_TITLES if hints.skip is None else 1))):
        cells = rows[k][1]
        shift = width - len(cells) == 1 and bool(labels)
        names = [cell for c, cell in enumerate(cells, shift) if c not in labels and cell]
        words = [name for name in names if marks.is_text(name) and name not in MISSING]
        distinct = len(set(names)) == len(names) > 1
        mostly_words = 2 * len(words) > len(names) and 2 * len(names) > data
        if mostly_words or (distinct and len(words) > 1 and len(names) >= data):
            header = k if header is None or (distinct and k < len(rows) - 1) else header
        elif 2 * len(names) > data and len(cells) >= width - 1:
            break
    if header is not None:
        return header, True
    return titles, hints.header or (
        len(rows) > titles + 1 and _is_number_header(table, rows[titles:], width, labels)
    )


def _numbers_are_labels(table: Table, header: list[str], body: list[Row]) -> bool:
    """Whether a first column that is not text holds labels."""
    marks = table.marks
    firsts = [cells[0] for _, cells in body]
    if (header and header[0] in ("", "node")) or TOTAL.fullmatch(firsts[-1]):
        return True
    distinct = len(set(firsts)) == len(firsts) and all(firsts[:-1])
    binary = all(
        marks.is_binary(cell) or cell in MISSING for cell in firsts[: -1 if len(firsts) > 2 else None]
    )
    if header and LABEL_HEADING.fullmatch(header[0]):
        return not binary or (distinct and header[0].lower().endswith("id"))
    values = [marks[cell] for cell in firsts if cell]
    if not distinct or len(firsts) < 3 or not all(value is None or value.is_integer() for value in values):
        return False
    core = [marks[cell] or 0 for cell in _core(body, 1, marks)]
    if binary:
        return values == [0, 1, 2] and max(core, default=0) <= 1
    named_apart = header and marks.is_text(header[0]) and not any(map(marks.is_text, header[1:-1]))
    if max(core, default=0) <= 1 or _counts_up(values) or (named_apart and len(header) > 2):
        return True
    towering = min(value or 0 for value in values) > 3 * max(core)
    if 0 not in values and (len(values) > 8 or towering or values == [1, 2, 3]):
        problem = "the numbers of this column all differ, so they may be labels or data"
        raise AmbiguityError(f"{table.place(body[0][0], 0)}: {problem}", *either("label_columns", 1, 0))
    return False


def _find_labels(table: Table, header: list[str], body: list[Row], width: int) -> list[int]:
    """The columns that are not data: those at the left up to the last of text, and text at the right."""
    texts = set(text_columns(body, width, table.marks))
    end = width
    while end - 1 in texts and end - 1 > len(texts):
        end -= 1
    before_text = 1 in texts and not table.marks.is_binary(body[-1][1][0])
    count = int(0 in texts or before_text or (width > 1 and _numbers_are_labels(table, header, body)))
    for k in range(1, end - 1):
        named = header and count == k and header[k] and LABEL_HEADING.fullmatch(header[k])
        numbered = named and not any(table.marks[cells[k]] == 0 for _, cells in body)
        if k in texts or (numbered and not all(table.marks.is_binary(cells[k]) for _, cells in body)):
            # Numbers before a column of text describe the row too, unless they are plainly marks.
            if any(all(table.marks.is_binary(cells[c]) for _, cells in body) for c in range(count, k)):
                break
            count = k + 1
    return [*range(count), *range(end, width)]


def _rows_layout(table: Table) -> Layout:
    """Propose where the table starts, and whether it has a header, which may be a comment."""
    rows = matrix.rows_of(table)
    width = usual_width(rows[-1000:])
    titles, headed = _find_header(table, rows, width)
    comment = table.commented_header() if table.hints.header is None and not headed and not titles else None
    if comment and len(comment[1]) == len(set(comment[1])) == width > 1 and table.delimiter != " ":
        return Layout("matrix", skip=table.hints.skip)
    return Layout("matrix", skip=rows[min(titles, len(rows) - 1)][0] - 1, header=bool(headed))


def _with_labels(table: Table, layout: Layout, cells: matrix.Cells) -> Layout:
    """Name the rows by the columns at one side, and ignore any text at the other."""
    labels = _find_labels(table, cells.names, cells.body, len(cells.columns))
    left = [k for position, k in enumerate(labels) if k == position]
    right = labels[len(left) :]

    def tell_apart(side: list[int]) -> bool:
        return len({tuple(row[k] for k in side) for _, row in cells.body}) == len(cells.body)

    is_right = right and (not left or (not tell_apart(left) and tell_apart(right)))
    ignored = [*layout.ignore_columns, *(cells.columns[k] for k in (left if is_right else right))]
    return layout._replace(
        label_columns=-len(right) if is_right else len(left), ignore_columns=tuple(sorted(ignored))
    )


def _has_totals(table: Table, cells: matrix.Cells, labels: list[int]) -> bool:
    data = [k for k in range(len(cells.columns)) if k not in labels]
    outer = [cells.body[0][1], cells.body[-1][1]]
    edges = {row[k] for row in outer for k in data} | {
        row[k] for _, row in cells.body for k in data[:1] + data[-1:]
    }
    names = [*cells.names, *(row[k] for row in outer for k in labels)]
    if all(map(table.marks.is_binary, edges)) and not any(
        TOTAL.fullmatch(name) or SUMMARY.fullmatch(name) for name in names
    ):
        return False
    marked = matrix.marked(table, cells, labels)
    rows, columns = kept = marked.without_totals(None)
    if (len(rows), len(columns)) == marked.values.shape:
        return False
    if marked.without_totals(True) != kept:
        problem = "beside the totals, a further row or column is the sum of the rest; remove the totals"
        raise AmbiguityError(f"{marked.row_places[-1]}: {problem}", *either("totals"))
    return True


def layout_of(table: Table) -> Layout:
    """Propose the layout of a matrix."""
    hints, layout = table.hints, _rows_layout(table)
    cells = matrix.cells_of(table, layout)
    ignored = table.find_columns(
        hints.ignore_columns, "--ignore-columns", cells.header[1] if cells.header else []
    )
    layout = layout._replace(ignore_columns=tuple(sorted(ignored)), label_columns=hints.label_columns)
    if layout.label_columns is None:
        layout = _with_labels(table, layout, matrix.cells_of(table, layout) if ignored else cells)
    if hints.totals is not None:
        return layout._replace(totals=hints.totals)
    cells = matrix.cells_of(table, layout) if layout.ignore_columns else cells
    return layout._replace(totals=_has_totals(table, cells, cells.labels(layout.label_columns or 0)))
