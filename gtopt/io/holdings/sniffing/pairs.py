"""Finds the header and the columns of a table of pairs."""

import re
from collections import Counter
from itertools import dropwhile, islice

from gtopt.base.headings import (
    ID_HEADING,
    NODE_HEADING,
    PAIR_HEADING,
    PLACE_HEADING,
    SEGMENT_HEADING,
    WEIGHT_HEADING,
)
from gtopt.errors import quoted
from gtopt.io.hints import AmbiguityError, either
from gtopt.io.holdings.layout import Layout
from gtopt.io.tables.cells import is_heading
from gtopt.io.tables.kinds import is_pandas_header, most, repeats
from gtopt.io.tables.table import Row, Table


def _shape(cell: str) -> str:
    """Whether a cell has letters, digits and capitals: labels of one column tend to agree in that."""
    letters, digits = bool(re.search(r"[^\W\d]", cell)), bool(re.search(r"\d", cell))
    return f"{letters}{digits}{cell.isupper()}"


def has_row_numbers(table: Table) -> bool:
    """Whether the rows are pairs behind the unnamed index that R and pandas write."""
    top, *body = (cells for _, cells in table.sample[table.titles :])
    top = ["", *top] if len(top) == table.width - 1 else top
    if top[0] or len(top) not in (3, 4) or len(body) < 2 or any(len(row) != len(top) for row in body):
        return False
    if len(top) == 4 and is_pandas_header(top[1:]):
        return False  # baskets of up to three
    numbered = any([row[0] for row in body] == [str(k + start) for k in range(len(body))] for start in (0, 1))
    words = all(table.marks.is_text(cell) for row in body for cell in row[1:3])
    return numbered and (
        words or all(SEGMENT_HEADING.fullmatch(n) or NODE_HEADING.fullmatch(n) for n in top[1:3])
    )


def id_columns(header: list[str], body: list[list[str]]) -> list[int]:
    """Find the first two columns headed like `user_id`, ignoring one that only numbers the rows."""
    named = [k for k, name in enumerate(header) if ID_HEADING.fullmatch(name)]
    found = list(dropwhile(lambda k: not repeats(["".join(row[k : k + 1]) for row in body]), named))
    return found[:2] if len(found) > 1 else []


def _stands_out(table: Table, line: int, top: list[str], body: list[list[str]]) -> bool:
    """Whether the first row differs so much from the others that it is a header. If unsure, refuse."""
    counts = [Counter(row[k] for row in body) for k in range(2)]
    if top[0] in counts[0] or top[1] in counts[1]:
        return False
    if any(len(cell) > 1 and PAIR_HEADING.fullmatch(cell) for cell in top[:2]):
        return True
    if any(_shape(top[k]) not in set(map(_shape, counts[k])) for k in range(2)) and len(body) > 2:
        return all(map(table.marks.is_text, top[:2]))
    # The first row stands out only if the others are rarely made of two labels that occur once.
    lone = sum(counts[0][row[0]] == counts[1][row[1]] == 1 for row in body)
    if 20 * lone >= len(body) or len(body) < 8 or any(re.search(r"\d", cell) for cell in top[:2]):
        return False
    if any(top[0] in cells or top[1] in cells for _, cells in islice(table.rows(), len(table.sample), None)):
        return False
    problem = f"{quoted(top[0])} and {quoted(top[1])} occur nowhere else, so they may be a header or a pair"
    raise AmbiguityError(f"{table.place(line)}: {problem}", *either("header"))


def _has_header(table: Table, rows: list[Row], columns: list[int]) -> bool:
    if table.names_columns or table.hints.header is not None or len(rows) < 2:
        return bool(table.names_columns or table.hints.header)
    is_text = table.marks.is_text
    top, *body = ([cells[k] for k in columns if k < len(cells)] for _, cells in rows)
    body = [row for row in body if len(row) > 1]
    if len(top) < 2 or not body:
        return False
    weights = [row[2] for row in body if row[2:]] or [""]
    if len(top) > 2 and is_heading(top[2], weights, lambda cell: not is_text(cell), share=1):
        return bool(WEIGHT_HEADING.fullmatch(top[2])) or top[0] not in {row[0] for row in body}
    if top[:2] == ["node", "segment"] or (is_pandas_header(top) and any(map(is_text, body[0][:2]))):
        return True
    return _stands_out(table, rows[0][0], top, body)


def _weight_column(table: Table, header: list[str], body: list[Row], third: int) -> int | None:
    if table.hints.weights is not None:
        return third if table.hints.weights else None
    named = [k for k, name in enumerate(header) if k >= third and WEIGHT_HEADING.fullmatch(name)]
    if named:
        return named[0]
    cells = [row[third] for _, row in body if any(row[third : third + 1])]
    name = "".join(header[third : third + 1])
    if not most(lambda cell: not table.marks.is_text(cell), cells) or PLACE_HEADING.fullmatch(name):
        return None
    if not name:
        return third
    # Under another heading the column matters only if it has a 0, which in a full grid must be an absence.
    zero = next(
        (n for n, row in table.rows() if row[third:] and table.marks[row[third]] == 0 and row[third]), 0
    )
    sides = [{row[k] for _, row in body if row[k:]} for k in (third - 2, third - 1)]
    if not zero or len(body) >= len(sides[0]) * len(sides[1]):
        return third if zero else None
    if len(header) > third + 1:
        return None  # one of several columns that describe the pair
    problem = f"a 0 under {quoted(name)} may mean that the segment is absent"
    raise AmbiguityError(f"{table.place(zero, third)}: {problem}", *either("weights", False, True))


def _columns(table: Table, rows: list[Row]) -> tuple[bool, int, int, int | None]:
    """Whether there is a header, and the columns of the node, the segment and the weight."""
    if table.hints.columns is not None:
        first, second, *weight = chosen = table.find_columns(table.hints.columns, "--columns")
        return _has_header(table, rows, chosen), first, second, weight[0] if weight else None
    indexed = table.hints.label_columns is None and has_row_numbers(table)
    first = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in rows)
    first += table.hints.label_columns or indexed
    stated = table.hints.header is False or table.hints.label_columns is not None
    ids = [] if stated else id_columns(rows[0][1], [cells for _, cells in rows[1:]])
    if ids and ids != [first, first + 1]:
        weights = (k for k, name in enumerate(rows[0][1]) if WEIGHT_HEADING.fullmatch(name))
        return True, ids[0], ids[1], None if table.hints.weights is False else next(weights, None)
    headed = (indexed and table.hints.header is None) or _has_header(
        table, rows, [first, first + 1, first + 2]
    )
    header = rows[0][1] if headed else []
    if headed and indexed:
        header = [""] * (table.width - len(header)) + header
    second, found = first + 1, _weight_column(table, header, rows[headed:], first + 2)
    if header[first + 2 :] and WEIGHT_HEADING.fullmatch(header[first]) and found is None:
        first, second, found = first + 1, first + 2, None if table.hints.weights is False else first
    if (
        header[second:]
        and SEGMENT_HEADING.fullmatch(header[first])
        and NODE_HEADING.fullmatch(header[second])
    ):
        first, second = second, first
    return headed, first, second, found


def layout_of(table: Table) -> Layout:
    """Propose the layout of a table of pairs."""
    headed, *columns = _columns(table, table.sample[table.titles :])
    return Layout(
        "pairs",
        skip=table.skipped(table.titles),
        header=bool(headed),
        columns=tuple(k for k in columns if k is not None),
        totals=table.hints.totals,
    )
