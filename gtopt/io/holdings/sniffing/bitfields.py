"""Finds the header and the columns of a table of packed sets."""

import re

from gtopt.io.holdings.bitfields import DECODERS, with_labels_apart
from gtopt.io.holdings.layout import Layout
from gtopt.io.tables.kinds import repeats
from gtopt.io.tables.table import Table, trimmed


def find_column(table: Table, format: str) -> int | None:
    """The one column, under any header, whose cells all decode to strings of one length."""
    table = with_labels_apart(table)
    rows = [trimmed(cells) for _, cells in table.sample[table.titles :]]
    body = rows[1:] or rows
    found = []
    for k in range(min(map(len, body))):
        strings = [DECODERS[format](row[k]) for row in body]
        if all(strings) and len({len(string or "") for string in strings}) == 1:
            found.append((len(strings[0] or ""), k))
    # Labels may decode too, but they come first.
    found = found[1:] if len(found) > 1 and found[0][1] == 0 and format != "bits" else found
    return max(found)[1] if found and max(found)[0] > 1 else None


def strings(table: Table) -> tuple[str, list[str]]:
    """The first cell of the column of bits, and the cells under it; none unless the rows name nodes."""
    column = find_column(table, "bits")
    rows = [trimmed(cells) for _, cells in with_labels_apart(table).sample[table.titles :]]
    if column is None or len(rows) < 2 or max(map(len, rows)) > 6 or len(rows[0]) <= column:
        return "", []
    alone = all(len(row) == 1 for row in rows)
    named = any(not repeats([row[k] for row in rows[1:]]) for k in range(column))
    return (rows[0][column], [row[column] for row in rows[1:]]) if alone or named else ("", [])


def layout_of(table: Table, format: str) -> Layout:
    """Propose the layout of a table of packed sets."""
    table = with_labels_apart(table)
    rows = [cells for _, cells in table.rows()][table.titles :]
    if table.hints.columns is not None:
        label, column, *_ = table.find_columns(table.hints.columns, "--columns")
    else:
        found = find_column(table, format)
        column = len(trimmed(rows[-1])) - 1 if found is None else found
        naming = (k for k in range(column) if not repeats(["".join(cells[k : k + 1]) for cells in rows[1:]]))
        label = next(naming, 0)
    headed = table.names_columns or table.hints.header
    if headed is None:
        name, *below = ("".join(cells[column : column + 1]) for cells in rows[:2])
        lengths = {len(DECODERS[format](cell) or "") for cell in (name, *below)}
        is_word = re.fullmatch(r"[^\W\d]+(?:[ _-][^\W\d]+)*(?:64)?", name)
        headed = bool(below and is_word) and (name == "bitfield" or len(lengths) > 1)
    columns = (label, column) if label != column else ()
    return Layout(format, skip=table.skipped(table.titles), header=headed, columns=columns)
