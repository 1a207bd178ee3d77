"""Finds the rows of a table that are contacts, below any titles and header."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from gtopt.errors import InputError, quoted
from gtopt.io.hints import Flags, Hints
from gtopt.io.contacts import clock
from gtopt.io.contacts.sniffing import roles
from gtopt.io.contacts.sniffing.columns import Columns
from gtopt.io.contacts.graphs.graph_files import check_count
from gtopt.io.contacts.vocabulary import NODE_HEADING, names_time
from gtopt.io.tables import numbers
from gtopt.io.tables.cells import is_heading, is_infinite, is_missing
from gtopt.io.tables.table import SAMPLE, Row, Table

_SEPARATOR = r"[ \t,;]+"
_ONE = re.compile(rf"^[ \t]*[\d.,eE+]+{_SEPARATOR}CONN[ \t,;]", re.M)
_ION = re.compile(r"^[ \t]*a[ \t]+contact[ \t]+[+\d]", re.M)
_ION_CHANGE = re.compile(r"^[ \t]*(?:[dc][ \t]+contact|a[ \t]+fixed|@)[ \t].*", re.M)
_DIMACS_EDGE = re.compile(r"e \d+ \d+")
_ONE_WIDTH = 6  # time CONN i j up interface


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
        return {"contact_rows": ["2=contact"], "contact_columns": columns, "time_format": "s"}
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
    return clock.is_time(cell) or is_infinite(cell)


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


def is_matrix_market(table: Table) -> bool:
    """Whether the table starts with the banner of a Matrix Market file."""
    return table.comments.get(1, "").lower().startswith("%%matrixmarket")


def _refuse_two_kinds(table: Table) -> None:
    konect, sizes = roles.konect_kinds(table.comments.values()), table.sample[0][1]
    if (konect and konect[0] == "bip") or (is_matrix_market(table) and sizes[:1] != sizes[1:2]):
        raise InputError(
            "line 1: the header says that the graph is bipartite, so its columns number different things; "
            "give contacts among nodes of one kind, or read this file as the holdings"
        )
    if is_matrix_market(table) and " array " in table.comments[1].lower():
        raise InputError("line 1: a dense Matrix Market file is not read as contacts; save it as coordinate")


def names_columns(hints: Hints) -> bool:
    """Whether the flags give a column by its name, which takes a header."""
    specs = [str(each).rpartition("=")[2] for each in hints.contact_columns or ()]
    specs += [each.partition("=")[0] for each in hints.contact_rows]
    return any(not re.match(r"\d+(?:$|[:+])", spec) for spec in specs)


class Rows:
    """The rows of a table that are contacts.

    Attributes:
        columns: Those rows, by column.
        header: The header, which is empty if there is none.
        left_out: The numbers of the other lines, without the header.
        last_time: In a simulator's log, the time of the last row of any kind, which shows how long it ran.
    """

    def __init__(self, table: Table, hints: Hints, header: list[str] | None = None) -> None:
        """`header` is given for a frame or for records, all of whose rows are data."""
        _refuse_two_kinds(table)
        self.table, self.left_out = table, list(table.comments)
        self.last_time: str | None = None
        rows: Iterator[Row] = table.rows()
        if header is None:
            header, rows = self._below_header(hints)
        self.header = header
        if hints.contact_rows:
            self.columns = self._selected(rows, header, hints.contact_rows)
        else:
            self.columns = Columns(table, rows, header)
        if is_matrix_market(table) and not hints.contact_rows and (sizes := table.sample[0][1])[2:]:
            declared = int(sizes[2][:30]) if sizes[2].isdecimal() else 0
            check_count(table.sample[0][0], declared, len(self.columns.lines))
        if (
            not header
            and not is_matrix_market(table)
            and not hints.contact_rows
            and hints.contact_skip is None
            and self._starts_with_counts()
        ):
            self.left_out.append(int(self.columns.lines[0]))
            self.columns.keep(np.arange(1, len(self.columns.lines)))

    def _rows_above(self, hints: Hints) -> int:
        """Count the rows of titles and sizes at the top."""
        table = self.table
        if hints.contact_skip is not None:
            return 0
        if is_matrix_market(table):
            return min(1, len(table.sample) - 1)
        sizes_end = table.size_lines[0] if table.width == 2 or table.text.startswith("%") else 0
        above = sum(line <= sizes_end for line, _ in table.sample)
        # Where spaces cut a date from its time, the header is shorter than the rows, like a title.
        is_headed = all(NODE_HEADING.fullmatch(word) or names_time(word) for word in table.sample[0][1])
        return above if is_headed else max(above, table.titles)

    def _below_header(self, hints: Hints) -> tuple[list[str], Iterator[Row]]:
        """Return the header, which is empty if there is none, and the rows below it."""
        table, is_named = self.table, names_columns(hints)
        if hints.contact_rows and not is_named:  # the filter leaves out any titles, so none has to be found
            top, body = table.sample[0][1], [cells for _, cells in table.sample[1:]]
            is_wanted = any(f"{k}={cell}" in hints.contact_rows for k, cell in enumerate(top, 1))
            is_headed = not is_wanted and len(top) >= table.width and all(map(table.marks.is_text, top))
            if is_headed and is_header(top, body, table):
                return top, islice(table.rows(), 1, None)
            return [], table.rows()
        above, sample = self._rows_above(hints), [cells for _, cells in table.sample]
        self.left_out += [line for line, _ in table.sample[:above]]
        header, rows = list[str](), islice(table.rows(), above, None)
        commented = table.commented_header()
        if is_header(sample[above], sample[above + 1 :], table):
            header = next(rows)[1]
        elif commented and len(commented[1]) == table.width and is_header(commented[1], sample, table):
            header = commented[1]
        elif is_named:
            header = next(rows)[1]
        if header and (not table.text or table.text.count(header[-1]) > 1):  # files were put end to end
            return header, (row for row in rows if row[1] != header)
        return header, rows

    def _selected(self, rows: Iterator[Row], header: list[str], conditions: Sequence[str]) -> Columns:
        """Keep the rows that have one of the stated values in each of the stated columns."""
        wanted: dict[int, set[str]] = defaultdict(set)
        for column, _, value in (each.partition("=") for each in conditions):
            k = (
                int(column) - 1
                if column.isdecimal()
                else self.table.find_columns([column], "--contact-rows", header)[0]
            )
            wanted[k].add(value)
        is_log = wanted == {1: {"CONN"}}

        def kept() -> Iterator[Row]:
            for line, cells in rows:
                if is_log and numbers.is_number(cells[0]):
                    self.last_time = cells[0]
                if all("".join(cells[k : k + 1]) in values for k, values in wanted.items()):
                    yield line, cells
                else:
                    self.left_out.append(line)

        selected = kept()
        sample = list(islice(selected, SAMPLE))
        if not sample:
            raise InputError(f"no row has {' and '.join(map(quoted, conditions))}; correct --contact-rows")
        narrowed = self.table.with_rows(lambda: iter(sample))
        return Columns(narrowed, chain(sample, selected), header, _ONE_WIDTH if is_log else None)

    def _starts_with_counts(self) -> bool:
        """Whether the first row gives the number of nodes and that of the other rows."""
        columns = self.columns
        first, edges = [column.values[column.codes[0]] for column in columns.all[:3]], len(columns.lines) - 1
        if len(first) < 2 or edges < 3 or str(edges) not in first or not all(map(str.isdecimal, first[:2])):
            return False
        nodes = {
            value for column in columns.all[:2] for value in column.of_rows(np.arange(1, edges + 1)).values
        }
        counts = [int(cell) for cell in first[:2]]
        return len(nodes) in counts or (
            max(counts[0], counts[1]) >= len(nodes) and not nodes >= set(first[:2])
        )
