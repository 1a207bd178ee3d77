"""Finds the rows of a table that are contacts, below any titles and header."""

import re

import numpy as np

from gtopt.errors import InputError, quoted
from gtopt.io.contacts.graphs.graph_files import check_count, is_matrix_market
from gtopt.io.contacts.sniffing import roles
from gtopt.io.contacts.sniffing.columns import is_time
from gtopt.io.contacts.vocabulary import NODE_HEADING, names_time
from gtopt.io.hints import Flags, Hints
from gtopt.io.tables.cells import is_heading, is_infinite, is_missing
from gtopt.io.tables.grid import Grid, Selection
from gtopt.io.tables.table import Table

_SEPARATOR = r"[ \t,;]+"
_ONE = re.compile(rf"^[ \t]*[\d.,eE+]+{_SEPARATOR}CONN[ \t,;]", re.M)
_ION = re.compile(r"^[ \t]*a[ \t]+contact[ \t]+[+\d]", re.M)
_ION_CHANGE = re.compile(r"^[ \t]*(?:[dc][ \t]+contact|a[ \t]+fixed|@)[ \t].*", re.M)
_DIMACS_EDGE = re.compile(r"e \d+ \d+")


def is_one_log(table: Table) -> bool:
    """Whether a table has the `CONN` rows of the ONE simulator, however far down."""
    if "CONN" in table.text and _ONE.search(table.text):
        return True
    return any(row[1:2] == ["CONN"] for _, row in table.sample)


def known_format(table: Table) -> Flags:
    """Return the flags that read a table whose rows say what they are, or nothing for any other table."""
    if is_one_log(table):
        return {"contact_rows": ["2=CONN"], "contact_columns": [3, 4, 1, "state=5"], "time_format": "s"}
    if "contact" in table.text[:1_000_000] and (first := _ION.search(table.text)):
        for change in _ION_CHANGE.finditer(table.text):
            if "@" not in change[0] or change.start() > first.start():
                line = table.text.count("\n", 0, change.start()) + 1
                raise InputError(
                    f"line {line}: {quoted(change[0])} changes this contact plan in a way that gtopt does "
                    "not read; write the plan with `a contact` rows alone"
                )
        has_rate = len(table.text[first.start() :].partition("\n")[0].split()) > 6
        columns = [5, 6, 3, 4, *["weight=7"] * has_rate]
        return {
            "contact_rows": ["1=a", "2=contact"],
            "contact_columns": columns,
            "time_format": "s",
            "exclusive_ends": True,
        }
    rows = [" ".join(cells) for _, cells in table.sample if cells[0] != "c"]
    edges = [row for row in rows if _DIMACS_EDGE.fullmatch(row)]
    if (
        edges
        and rows[-len(edges) :] == edges
        and all(re.fullmatch(r"[\d ]+", row) for row in rows[: -len(edges)])
    ):
        return {"contact_rows": ["1=e"], "contact_columns": [2, 3]}
    return {}


def _is_time_or_mark(cell: str) -> bool:
    return is_time(cell) or is_infinite(cell)


def is_header(top: list[str], body: list[list[str]], table: Table) -> bool:
    """Whether a row has words over numbers, or headings of nodes and times that occur nowhere else."""
    is_text = table.marks.is_text
    for k, cell in enumerate(top):
        below = [row[k] for row in body[:200] if row[k:] and row[k] != cell]
        if is_text(cell) and not is_missing(cell) and is_heading(cell, below, _is_time_or_mark):
            return True
    words = set(filter(None, top))
    is_named = sum(bool(NODE_HEADING.fullmatch(word) or names_time(word)) for word in words) > 1
    return is_named and all(map(is_text, words)) and not any(words & set(row) for row in body if row != top)


def _refuse_two_kinds(table: Table) -> None:
    konect, sizes = roles.konect_kinds(table.comments.values()), table.sample[0][1]
    if (konect and konect[0] == "bip") or (is_matrix_market(table) and sizes[:1] != sizes[1:2]):
        raise InputError(
            "line 1: the header says that the graph is bipartite, so its columns number different things; "
            "give contacts among nodes of one kind, or read this file as the holdings"
        )
    if is_matrix_market(table) and " array " in table.comments[1].lower():
        raise InputError("line 1: a dense Matrix Market file is not read as contacts; save it as coordinate")


def _names_columns(hints: Hints) -> bool:
    """Whether the flags give a column by its name, which takes a header."""
    specs = [str(each).rpartition("=")[2] for each in hints.contact_columns or ()]
    specs += [each.partition("=")[0] for each in hints.contact_rows]
    return any(not re.match(r"\d+(?:$|[:+])", spec) for spec in specs)


def _rows_above(table: Table, hints: Hints) -> int:
    """Count the rows of titles and sizes at the top."""
    if hints.contact_skip is not None or (hints.contact_rows and not _names_columns(hints)):
        return 0  # a filter leaves out any titles, so none has to be found
    if is_matrix_market(table):
        return min(1, len(table.sample) - 1)
    sizes_end = table.size_lines[0] if table.width == 2 or table.text.startswith("%") else 0
    above = sum(line <= sizes_end for line, _ in table.sample)
    # Where spaces cut a date from its time, the header is shorter than the rows, like a title.
    is_headed = all(NODE_HEADING.fullmatch(word) or names_time(word) for word in table.sample[0][1])
    return above if is_headed else max(above, table.titles)


def _header(table: Table, above: int, hints: Hints) -> tuple[list[str], bool]:
    """Return the headings, if there are any, and whether they are a row and not a comment."""
    top, *body = (cells for _, cells in table.sample[above:])
    if hints.contact_header:
        return top, True
    may_be_header = hints.contact_header is None
    if hints.contact_rows and not _names_columns(hints):
        is_wanted = any(f"{k}={cell}" in hints.contact_rows for k, cell in enumerate(top, 1))
        may_be_header &= not is_wanted and len(top) >= table.width and all(map(table.marks.is_text, top))
    if may_be_header and is_header(top, body, table):
        return top, True
    commented = table.commented_header()
    if commented and len(commented[1]) == table.width and is_header(commented[1], [top, *body], table):
        return commented[1], False
    return (top, True) if may_be_header and _names_columns(hints) else ([], False)


def wanted_rows(table: Table, hints: Hints, header: list[str]) -> tuple[tuple[int, str], ...]:
    """Return the conditions of --contact-rows, with each column by its position."""
    return tuple(
        (
            int(column) - 1
            if column.isdecimal()
            else table.find_columns([column], "--contact-rows", header)[0],
            value,
        )
        for column, _, value in (each.partition("=") for each in hints.contact_rows)
    )


def selection_of(table: Table, hints: Hints) -> tuple[Selection, list[str]]:
    """Return the rows of a table that are contacts, and its headings, which are empty if it has none."""
    _refuse_two_kinds(table)
    above = _rows_above(table, hints)
    header, is_row = _header(table, above, hints)
    skip = table.sample[above - 1][0] if above else hints.contact_skip or 0
    return Selection(skip, is_row, wanted_rows(table, hints, header)), header


def starts_with_counts(grid: Grid) -> bool:
    """Whether the first row gives the number of nodes and that of the other rows.

    A Matrix Market file says so in its banner, and is checked against those numbers.
    """
    table, edges = grid.table, len(grid.lines) - 1
    if is_matrix_market(table):
        if (sizes := table.sample[0][1])[2:]:
            check_count(table.sample[0][0], int(sizes[2][:30]) if sizes[2].isdecimal() else 0, edges + 1)
        return False
    first = [column.values[column.codes[0]] for column in grid.columns[:3]]
    if len(first) < 2 or edges < 3 or str(edges) not in first or not all(map(str.isdecimal, first[:2])):
        return False
    nodes = {cell for column in grid.columns[:2] for cell in column.of_rows(np.arange(1, edges + 1)).values}
    counts = [int(cell) for cell in first[:2]]
    return len(nodes) in counts or (max(counts) >= len(nodes) and not nodes >= set(first[:2]))
