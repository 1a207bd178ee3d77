"""Completes the flags that a user has given to those that state a table's whole layout, or refuses."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import chain

from gtopt.errors import quoted
from gtopt.io.contacts.sniffing import rows
from gtopt.io.contacts.sniffing.columns import Columns, Roles
from gtopt.io.contacts.sniffing.completing import completed
from gtopt.io.contacts.sniffing.roles import inferred_roles
from gtopt.io.contacts.vocabulary import DURATION, names_time
from gtopt.io.hints import AmbiguityError, Hints
from gtopt.io.tables.grid import Grid, Selection
from gtopt.io.tables.table import Table

_RECURRING = 3  # the mean rows to a node, from which two labels that occur once look like headings


def _check_header_fits(columns: Columns, header: list[str], known: Collection[str]) -> None:
    """Refuse a header that names a time beyond the last column, as its headings may then be misplaced."""
    width = 1 + max(k for k, column in enumerate(columns.own) if not k or column.values != [""])
    beyond = [word for word in header[width:] if names_time(word) or DURATION.fullmatch(word)]
    if not beyond or columns.table.delimiter == " " or len(header) <= max(columns.table.width, width + 1):
        return
    try:
        answers = [inferred_roles(Columns(columns.grid, []), known).flags()]
    except AmbiguityError as ambiguity:
        answers = ambiguity.answers
    problem = f"the header has {len(header)} cells, and the rows have only {columns.table.width}"
    raise AmbiguityError(f"{columns.place(0)}: {problem}; give each column one heading", *answers)


def _check_top_row(columns: Columns, roles: Roles) -> None:
    """Refuse a graph whose first row has two words that occur nowhere else, as they may be headings."""
    first, second = (columns.all[k] for k in roles.nodes)
    words = [first.values[0], second.values[0]]
    if not all(map(columns.table.marks.is_text, words)):
        return
    counts = Counter(chain(first.codes.tolist(), second.coded_as(first).tolist()))
    is_alone = all(counts[code] == 1 for code in (first.codes[0], second.coded_as(first)[0]))
    if is_alone and counts.total() >= _RECURRING * (len(counts) - 2) > 0:
        raise AmbiguityError(
            f"{columns.place(0)}: {quoted(words[0])} and {quoted(words[1])} may be headings or nodes; head "
            "the columns source and target",
            *(roles.flags() | {"contact_header": each} for each in (True, False)),
        )


def sniff(
    table: Table,
    cut: Callable[[Selection], Grid],
    hints: Hints,
    known: Collection[str],
    header: list[str] | None = None,
    nodes: tuple[int, int] | None = None,
) -> Hints:
    """Return flags that state the whole layout of a table, within those that the user has given.

    Args:
        table: The table.
        cut: Gives the table's rows for a selection.
        hints: What the user, or a fixed format, has stated.
        known: The labels of the holdings, if there are any yet.
        header: The headings of a frame or of records, all of whose rows are data.
        nodes: The columns of the nodes, if those are known.

    Raises:
        AmbiguityError: If there are several layouts. Its answers are flags that choose among them.
    """
    if header is not None:
        selection = Selection(wanted=rows.wanted_rows(table, hints, header))
    else:
        selection, header = rows.selection_of(table, hints)
        is_bare = not (header or selection.wanted) and hints.contact_skip is None
        if is_bare and rows.starts_with_counts(grid := cut(selection)):
            selection = selection._replace(skip=int(grid.lines[0]))
    columns = Columns(cut(selection), header)
    if (given := hints.contact_columns) is None:
        _check_header_fits(columns, header, known)
        roles = inferred_roles(columns, known, nodes)
        if not (known or roles.times or any(header)) and hints.contact_header is None:
            _check_top_row(columns, roles)
        given = roles.flags()["contact_columns"]
    return replace(
        hints,
        contact_skip=selection.skip,
        contact_header=selection.header,
        contact_rows=[f"{column + 1}={value}" for column, value in selection.wanted],
        contact_columns=completed(columns, hints, given),
        time_format=None,
    )
