"""Finds what surrounds the cells of a matrix: titles, the header and the label columns."""

from itertools import pairwise

from gtopt.errors import InputError
from gtopt.io.marks import Marks
from gtopt.io.table import Row, Table, trimmed
from gtopt.io.words import LABEL_HEADING, MISSING, TOTAL

_MOST_TITLES = 12


def _is_text_column(cells: list[str], marks: Marks) -> bool:
    """Mostly words. A few short ones in a column that is otherwise empty are more likely typos."""
    filled = [cell for cell in cells if cell]
    words = [cell for cell in filled if marks.is_text(cell) and cell not in MISSING and cell[0] != "="]
    return 2 * len(words) > len(filled) and (
        len(filled) >= len(cells) - 1 > 0 or min(map(len, words)) > 3 or filled == cells
    )


def text_columns(body: list[Row], width: int, marks: Marks) -> list[int]:
    sample = [cells for _, cells in (body if len(body) < 400 else body[:: len(body) // 200])]
    return [
        k for k in range(width) if _is_text_column([cells[k] for cells in sample if k < len(cells)], marks)
    ]


def _counts_up(values: list[float | None]) -> bool:
    return (
        len(values) > 2
        and values[0] in (0, 1)
        and all(a is not None and b == a + 1 for a, b in pairwise(values))
    )


def _core(body: list[Row], start: int) -> list[str]:
    """Cells that are data whatever the margins turn out to be, totals included."""
    rows = body[:200][: -1 if len(body) > 2 else None]
    return [cell for _, cells in rows for cell in cells[start : -1 if len(cells) > start + 2 else None]]


def _is_number_header(table: Table, rows: list[Row], width: int, labels: list[int]) -> bool:
    marks = table.marks
    (line, top), body = rows[0], rows[1:]
    names = trimmed(top[len(labels) :])
    corner = top[0]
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
    values = [marks[name] for name in names if not TOTAL.fullmatch(name)]
    if len(values) < 2 or all(value in (0, 1) for value in values):
        return False
    if _counts_up(values) or (
        None not in values and all(map(marks.is_binary, _core(body, len(labels) or 1)))
    ):
        return True
    if len(values) > 2 and all(a and b and a < b for a, b in pairwise(values)):
        raise InputError(
            f"{table.place(line)}: these numbers may be a header or data; give --header or --no-header"
        )
    return False


def find_header(table: Table, rows: list[Row], width: int) -> tuple[int, bool]:
    """How many rows are titles, and whether a header follows them."""
    marks, hints = table.marks, table.hints
    labels = text_columns(rows[min(len(rows) // 2, _MOST_TITLES) :], width, marks)
    data = max(1, width - len(labels))
    blanks = any(
        "" in trimmed(cells)[1:] or len(trimmed(cells)) < len(trimmed(rows[-1][1]))
        for _, cells in rows[len(rows) // 2 :]
    )
    data = (
        min(data, max(1, max(len(trimmed(cells)) for _, cells in rows[len(rows) // 2 :]) - len(labels)))
        if not blanks
        else data
    )

    header = None
    for k, (_, cells) in enumerate(rows[: _MOST_TITLES if hints.skip is None else 1]):
        shift = width - len(cells) == 1 and bool(labels)
        names = [cell for c, cell in enumerate(cells, shift) if c not in labels and cell]
        words = [name for name in names if marks.is_text(name) and name not in MISSING]
        if 2 * len(words) > data or (
            len(set(words)) == len(words) > 1 and len(set(names)) == len(names) >= data - 1
        ):
            if header is None or (
                len(set(names)) == len(names) > 1
                and k < len(rows) - 1
                and cells[0] != rows[header][1][0] != "node"
            ):
                header = k
        elif 2 * len(names) > data and len(cells) >= width - 1:
            break
    if header is not None and hints.header is not False:
        return header, True

    titles = 0
    while hints.skip is None and titles < min(len(rows) - 1, _MOST_TITLES) and data > 1:
        cells = trimmed(rows[titles][1])
        filled = [cell for cell in cells if cell]
        wordy = marks.is_text(filled[0]) and (
            len(filled) == 1 or 2 * sum(map(marks.is_text, filled)) > len(filled) + len(labels)
        )
        # Where blanks mean absent, a lone label is a node that holds nothing, unless a header follows.
        headed = not rows[titles + 1][1][0] and bool(labels)
        if not wordy or (blanks and labels and len(rows[titles][1]) == width and not headed):
            break
        titles += 1
    if hints.header is not None:
        return titles, hints.header
    return titles, len(rows) > titles + 1 and _is_number_header(table, rows[titles:], width, labels)


def _numbers_are_labels(table: Table, header: list[str], body: list[Row]) -> bool:
    """Whether a first column that is not text holds labels."""
    marks = table.marks
    firsts = [cells[0] for _, cells in body]
    if header and (header[0] == "" or header[0] == "node"):
        return True
    distinct = len(set(firsts)) == len(firsts) and all(firsts[:-1])
    binary = all(
        marks.is_binary(cell) or cell in MISSING for cell in firsts[: -1 if len(firsts) > 2 else None]
    )
    if header and LABEL_HEADING.fullmatch(header[0]):
        return not binary or (distinct and header[0].lower().endswith("id"))
    if not distinct or len(firsts) < 3 or (binary and not _counts_up([marks[cell] for cell in firsts])):
        return False
    values = [marks[cell] for cell in firsts if not TOTAL.fullmatch(cell) and cell]
    if all(map(marks.is_binary, _core(body, 1))) or (_counts_up(values) and len(values) > 3):
        return True
    if len(values) > 4 and 0 not in values and all(value is None or value.is_integer() for value in values):
        raise InputError(
            f"{table.place(body[0][0], 0)}: the numbers of this column all differ, so they may be labels or "
            "data; give --label-columns 1 or --label-columns 0"
        )
    return False


def find_labels(table: Table, header: list[str], body: list[Row], width: int) -> list[int]:
    """The columns that are not data: those at the left up to the last of text, and text at the right."""
    if table.hints.label_columns is not None:
        return list(range(min(table.hints.label_columns, width)))
    texts = set(text_columns(body, width, table.marks))
    end = width
    while end - 1 in texts and end - 1 > len(texts):
        end -= 1
    count = 1 if 0 in texts or (width > 1 and _numbers_are_labels(table, header, body)) else 0
    for k in range(1, end - 1):
        named = header and count == k and header[k] and LABEL_HEADING.fullmatch(header[k])
        numbered = named and not any(table.marks[cells[k]] == 0 for _, cells in body)
        if k in texts or (numbered and not all(table.marks.is_binary(cells[k]) for _, cells in body)):
            # Numbers before a column of text describe the row too, unless they are plainly marks.
            if any(all(table.marks.is_binary(cells[c]) for _, cells in body) for c in range(count, k)):
                break
            count = k + 1
    return [*range(count), *range(end, width)]
