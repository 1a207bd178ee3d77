"""Tells a matrix from pairs from lists, and refuses to guess where two are really plausible."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, islice, pairwise

from gtopt.errors import InputError
from gtopt.io.formats import lists, pairs
from gtopt.io.tables.table import MOST_TITLES, Table, trimmed
from gtopt.io.words import LABEL_HEADING, MISSING, PAIR_HEADING, SEGMENT_HEADING, WEIGHT_HEADING

Cells = list[list[str]]


def _doubt(table: Table, *formats: str) -> InputError:
    choices = " or ".join(f"--format {name}" for name in formats)
    choices += ", with --columns for pairs" if "pairs" in formats and table.width > 2 else ""
    return InputError(
        f"{table.place(table.sample[0][0])}: the rows can be read in more than one way; give {choices}"
    )


def _repeats(items: Sequence[object]) -> bool:
    return len(set(items)) < len(items)


def _first_column_repeats(table: Table, firsts: list[str]) -> bool:
    """In a long file sorted by its second column, that shows only past the sample."""
    seen: set[str] = set()
    for cell in chain(firsts, (cells[0] for _, cells in islice(table.rows(), len(table.sample), None))):
        if cell in seen:
            return True
        seen.add(cell)
    return False


def _all_marks(table: Table, body: Cells) -> bool:
    """Whether all beyond the first column is 0 or 1. Narrow tables are walked to the end, as sorted pairs
    can begin like that."""
    rest = {cell for row in body for cell in row[1:]} - MISSING
    later = islice(table.rows(), len(table.sample), None) if table.width <= 3 else ()
    cells = chain(rest, (cell for _, row in later for cell in row[1:] if not table.marks.is_text(cell)))
    return bool(rest) and all(map(table.marks.is_binary, cells))


def _whole(cells: list[str]) -> bool:
    return all(cell.isdecimal() and len(cell) < 19 for cell in cells)


def _rising(rows: Cells) -> bool:
    return all(_whole(row) and all(int(a) < int(b) for a, b in pairwise(row)) for row in rows)


def _names_pairs(top: list[str], body: Cells, table: Table) -> bool:
    """Whether the first row is the header of an edge list."""
    if len(top) == 3 and WEIGHT_HEADING.fullmatch(top[0]) and all(map(PAIR_HEADING.fullmatch, top[1:])):
        return True
    if len(top) < 2 or not PAIR_HEADING.fullmatch(top[0]):
        return False
    if SEGMENT_HEADING.fullmatch(top[1]) and not top[1].lower().endswith("s"):
        return len(top) > 2 or all(len(row) <= 2 for row in body)
    weighted = len(top) > 2 and WEIGHT_HEADING.fullmatch(top[2])
    named = weighted and PAIR_HEADING.fullmatch(top[1])
    return bool(named) and not all(table.marks.is_binary(cell) for row in body for cell in row[1:2])


def _two_columns(table: Table, top: list[str], body: Cells) -> str:
    firsts, seconds = [row[0] for row in [top, *body]], {row[1] for row in body}
    named = all(PAIR_HEADING.fullmatch(cell) for cell in top) or table.commented_header()
    # As pairs, these would give each node one segment, or say the same thing again and again.
    lonely = seconds.intersection(firsts) and not _first_column_repeats(table, firsts)
    echoing = len(body) < 30 and 4 * len({tuple(row) for row in [top, *body]}) <= 3 * len(firsts)
    # The same words in both columns are as likely baskets of two.
    mixed = 3 * sum(map(table.marks.is_text, seconds.intersection(firsts))) >= len(set(firsts))
    if not named and (lonely or echoing or mixed):
        raise _doubt(table, "pairs", "lists")
    return "pairs"


def _three_columns(table: Table, top: list[str], body: Cells) -> str:
    marks = table.marks
    first, second, third = columns = [[row[k] for row in body] for k in range(3)]
    texts = [2 * sum(map(marks.is_text, column)) > len(body) for column in columns]
    headed = any(map(marks.is_text, top[1:]))
    if texts[2]:
        if all(PAIR_HEADING.fullmatch(cell) for cell in top[:2]):
            return "pairs"
        if len(body) > 3 and set(first).isdisjoint(second + third) and set(second).isdisjoint(third):
            raise _doubt(table, "pairs", "lists")
        return "lists"
    if texts[1]:
        return "pairs"
    edges = _whole(second) and not _repeats(list(zip(first, second)))
    zeros = any(marks[cell] == 0 for cell in second + third)
    if not _first_column_repeats(table, first + ([] if headed else top[:1])):
        if zeros or (headed and texts[0]):
            return "matrix"
        if not texts[0] and _rising([top, *body]):
            return "lists"
        raise _doubt(table, "matrix", "pairs", "lists")
    if texts[0]:
        return "pairs" if edges else "matrix"
    if not (edges and _whole(first)):
        if zeros or not _whole(first + second):
            return "matrix"
        return "lists" if _rising([top, *body]) else "pairs"
    if not headed and _rising([top, *body]):
        if len(set(third)) > 1 and not set(second).isdisjoint(first + third):
            return "lists"
        raise _doubt(table, "pairs", "lists")
    if "0" not in first + second or (len(body) > 8 and all(map(marks.is_binary, third))):
        return "pairs"
    if headed:
        return "matrix"
    raise _doubt(table, "matrix", "pairs")


def _many_columns(table: Table, top: list[str], body: Cells, even: bool) -> str:
    marks = table.marks
    filled: Counter[int] = Counter(
        k for row in body for k, cell in enumerate(row) if cell and cell not in MISSING
    )
    marked = Counter(k for row in body for k, cell in enumerate(row) if cell and not marks.is_text(cell))
    data = [k for k in sorted(filled) if 2 * marked[k] > filled[k]]
    gaps = any("" in row[1:] for row in body)
    if not data or (not gaps and not even and 4 * sum(marked[k] for k in data) < filled.total()):
        return "matrix" if gaps and even and marked else "lists"

    values = [[row[k] for k in data if k < len(row)] for row in body]
    absent = sum(marks[cell] == 0 for row in values for cell in row)
    itemsets = sum(_whole(row) and not _repeats(row) for row in values) >= 0.9 * len(body)
    headed = len(top) >= len(data) and all(marks.is_text(cell) for cell in top[-len(data) :])
    if all(marks.is_binary(cell) for row in values for cell in row) or (absent and not itemsets):
        return "matrix"
    if not even:
        # Counts with blanks for zeros are ragged too, but keep their delimiters and their gaps.
        return "lists" if itemsets or not (headed or gaps) else "matrix"
    if itemsets and data[0] == 0 and (lists.is_header(top) or not headed):
        if not absent or _rising(values):
            return "lists"
        if len(body) > 2:
            raise _doubt(table, "matrix", "lists")
    if not absent:
        # As a matrix every node would hold everything, which nobody asks to have solved.
        raise _doubt(table, "matrix", "pairs", "lists")
    return "matrix"


def infer(table: Table) -> str:
    if table.hints.columns is not None:
        return "pairs"
    if lists.is_labelled(table):
        return "lists"
    marks = table.marks
    if len(table.sample) == 1 and all(map(marks.is_text, filter(None, table.sample[0][1][1:]))):
        raise InputError(
            f"{table.place(table.sample[0][0])}: there is only one row, which may be a header without data; "
            "add the data, or give --format lists"
        )
    margin = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in table.sample)
    rows = [trimmed(cells[margin:]) for _, cells in table.sample]
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    # Whatever stands above the last row of words is left out of the evidence, when marks follow it.
    start = table.titles
    ends_in_marks = not marks.is_text(rows[-1][-1]) and not marks.is_text(rows[len(rows) // 2][-1])
    if ends_in_marks and not _names_pairs(rows[start], rows[start + 1 :], table):
        for k in range(start + 1, min(len(rows) - 2, MOST_TITLES)):
            if len(rows[k]) >= max(width - 1, 2) and all(map(marks.is_text, filter(None, rows[k]))):
                start = k if all(len(row) <= len(rows[k]) for row in rows[start:k]) else start
                break
    top, body = rows[start], rows[start + 1 :] or rows[start:]

    if _names_pairs(top, body, table) or pairs.has_row_numbers(table):
        return "pairs"
    if all(len(row) == 1 for row in rows):
        bits = all(re.fullmatch(r"[01]+|[Xx.]+", row[0]) and len(row[0]) == len(rows[-1][0]) for row in body)
        return "matrix" if bits else "lists"
    if _all_marks(table, body):
        firsts = [row[0] for row in body]
        edges = max(map(len, rows)) == 2 and _repeats(firsts) and not all(map(marks.is_binary, firsts))
        return "pairs" if edges and not LABEL_HEADING.fullmatch(top[0]) else "matrix"

    usual = [row for row in body if len(row) == width]
    even = len(usual) >= 0.9 * len(body)
    if width in (2, 3) and len(usual) == len(body) - 1 > 3:
        # One odd row among what are plainly pairs is a slip to report, not a sign of lists.
        firsts = [row[0] for row in usual]
        even = even or (_repeats(firsts) and set(firsts).isdisjoint(row[1] for row in usual))
    if even and width in (2, 3) and len(top) <= width and all(row[0] and row[1] for row in usual):
        # One basket of three among many of two is a basket, not a broken pair.
        if width == 2 and any(len(row) > 2 and marks.is_text(row[2]) for row in body):
            raise _doubt(table, "pairs", "lists")
        if len(top) < width and (len(top) == 1 or not all(map(marks.is_text, top))):
            return "lists"
        return (_two_columns if width == 2 else _three_columns)(table, top, usual)
    return _many_columns(table, top, body, even)
