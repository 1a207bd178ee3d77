"""`lists`: a node to a row, with its segments typed after a label, spread over cells, or held in one cell."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from gtopt.base.masks import Label, positions_of
from gtopt.errors import InputError, quoted
from gtopt.instance import Instance
from gtopt.io.hints import AmbiguityError
from gtopt.io.holdings.collector import Collector
from gtopt.io.holdings.layout import Layout
from gtopt.io.holdings.reading import Reading
from gtopt.io.labels import as_cells, unguarded
from gtopt.io.tables import sets
from gtopt.io.tables.table import SAMPLE, Row, Table, lines_of

_UNIVERSE = "# segments:"


class Entry(NamedTuple):
    """One line of a file of lists: a node and its segments."""

    line: int
    label: str | None
    members: list[str]


def numbered_lines(table: Table) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, with its number."""
    return ((number, line) for number, line in enumerate(lines_of(table.text), 1) if line.strip(" \t,;"))


def declared(table: Table) -> list[str]:
    """The universe that a comment declares."""
    texts = (comment for comment in table.comments.values() if comment.startswith(_UNIVERSE))
    return [cell for text in texts for cell in sets.items(text.removeprefix(_UNIVERSE), " ", False)]


def typed_texts(table: Table, skip: int | None) -> Iterator[tuple[int, str | None, str]]:
    """Each set's line, label and text. Under a label that stands alone, the next lines are its set."""
    waiting: tuple[int, str, list[str]] | None = None
    started = False
    for number, line in numbered_lines(table):
        if number <= (skip or 0):
            continue
        bare = sets.is_bare_set(line)
        found = None if bare else sets.labelled(line)
        if waiting and found is None:
            waiting[2].append(line)
            continue
        if waiting:
            yield waiting[0], waiting[1], _joined(waiting[2])
            waiting = None
        if found and not found[1].strip():
            waiting = number, found[0], []
        elif found and not found[1].count('"') % 2:
            yield number, *found
        elif bare:
            yield number, None, line
        else:
            answers = table.skipping(number)
            if not started:
                answers.append({"skip": number})
            raise AmbiguityError(f"line {number}: {quoted(line)} is not `label: a b c`; correct it", *answers)
        started = True
    if waiting:
        yield waiting[0], waiting[1], _joined(waiting[2])


def _joined(lines: list[str]) -> str:
    return (", " if any("," in line for line in lines) else " ").join(line.strip(" \t,") for line in lines)


def has_literal_brackets(texts: list[str], universe: set[str]) -> bool:
    """Whether the declared universe accounts for every word, so that a brace is part of a label."""
    return bool(universe) and all(universe.issuperset(sets.items(text, " ", False)) for text in texts)


def in_cells(table: Table, delimiter: str | None) -> Table:
    """Return the table as it is cut for lists, in which a space also stands for commas and semicolons."""
    if delimiter and table.text and delimiter != table.delimiter:
        table = table.split_on(delimiter)
    if table.delimiter == " " and re.search("[,;]", table.text):
        return table.with_rows(
            lambda: ((n, sets.items(line, " ", False)) for n, line in numbered_lines(table))
        )
    return table


def without(columns: Collection[int], rows: Iterable[Row]) -> Iterable[Row]:
    """Return rows without some of their columns."""
    if not columns:
        return rows
    return ((line, [cell for k, cell in enumerate(cells) if k not in columns]) for line, cells in rows)


def _is_typed(layout: Layout) -> bool:
    return layout.label_columns is None and not layout.columns


def entries_of(table: Table, layout: Layout) -> Iterator[Entry]:
    """Yield each node with the words for its segments."""
    if _is_typed(layout):
        texts = [text for _, _, text in islice(typed_texts(table, layout.skip), SAMPLE)]
        bare = not has_literal_brackets(texts, set(declared(table)))
        for line, label, text in typed_texts(table, layout.skip):
            yield Entry(line, label, sets.items(text, layout.delimiter or " ", bare))
    elif layout.columns:
        for line, cells in islice(table.below(layout.skip).rows(), bool(layout.header), None):
            name, members = ("".join(cells[k : k + 1]) for k in layout.columns[:2])
            yield Entry(line, name, sets.items(members, layout.list_delimiter or " "))
    else:
        rows, count = in_cells(table, layout.delimiter).below(layout.skip).rows(), layout.label_columns or 0
        for line, cells in without(layout.ignore_columns, islice(rows, bool(layout.header), None)):
            yield Entry(line, " ".join(cells[:count]) if count else None, cells[count:])


def parse(table: Table, layout: Layout) -> Reading:
    """Read a table that lists the segments of each node."""
    typed, columns, ranges = _is_typed(layout), layout.columns[:2], layout.ranges
    universe = declared(table) if typed else []
    entries = list(entries_of(table, layout))
    if not entries:
        raise InputError(f"{table.place(table.sample[0][0])}: there is a header and no rows; add them")

    collector = Collector(table)
    collector.declare(universe)
    lines: dict[Label, int] = {}
    for line, text, members in entries:
        label = len(lines) + 1 if text is None else unguarded(text)
        if lines.setdefault(label, line) != line:
            raise InputError(
                f"{table.place(line)}: node {quoted(label)} is also on {table.place(lines[label])}; "
                "give each node one row and its own label"
            )
        collector.add(len(lines) - 1, members, bool(ranges))
    notes = ["rows numbered from 1" if entries[0].label is None else "labels from the start of each row"]
    if columns:
        notes = [f"nodes from column {columns[0] + 1} and lists from column {columns[1] + 1}"]
    if layout.header:
        notes.append("the first row is a title or a header (--no-header)")
    if ranges:
        notes.append("ranges are spelled out (--no-ranges)")
    how = table.how if columns or not table.text else table.named(layout.delimiter or table.delimiter)
    instance = collector.instance(list(lines), "lists" if typed else f"lists ({how})", notes)
    unused = table.beside(columns) if columns else layout.ignore_columns
    return Reading(instance, layout, entries[0].line, typed or bool(columns), (), unused)


def render(instance: Instance) -> str:
    """Format an instance with a list of segments for each node."""
    segments = as_cells(instance.segments, "segment")
    lines = [" ".join([_UNIVERSE, *segments])]
    for node, mask in zip(as_cells(instance.nodes, "node"), instance.masks):
        lines.append(" ".join([f"{node}:", *(segments[k] for k in positions_of(mask))]))
    return "\n".join(lines) + "\n"
