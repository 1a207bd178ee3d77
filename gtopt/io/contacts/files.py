"""`--contacts`: reads a file, a frame or a graph as contacts, by what the user states or by inference."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from gtopt.base.masks import Label
from gtopt.errors import InputError, quoted
from gtopt.io.hints import AmbiguityError, Flags, Hints
from gtopt.io.labels import spans
from gtopt.io.contacts.graphs import graph_files
from gtopt.io.contacts.graphs.graph import cell_of, flattened, frame_rows, from_json, from_networkx
from gtopt.io.contacts.sniffing import roles
from gtopt.io.contacts.graphs.adjacency import adjacency
from gtopt.io.contacts.sniffing.columns import Column, Columns
from gtopt.io.contacts.graphs.graph import Graph
from gtopt.io.contacts.layout import Layout, stated_layout
from gtopt.io.opening import opened
from gtopt.io.contacts.reading import BACKWARDS, Reading, refuse_time_flags
from gtopt.io.contacts.sniffing.rows import Rows, known_format, names_columns
from gtopt.io.contacts.trace import Trace
from gtopt.io.contacts.vocabulary import DURATION, names_time
from gtopt.io.tables.table import Table
from gtopt.rules import Contacts, checked_contacts

_RECURRING = 3  # the mean rows to a node, from which two labels that occur once look like headings
_HDTN = ("source", "dest", "startTime", "endTime")


class Records(NamedTuple):
    """A table whose header is known: that of a frame, of JSON records or of a graph's edges."""

    header: list[str]
    rows: list[list[str]]

    def as_rows(self, hints: Hints) -> Rows:
        """Return the rows that are contacts."""
        numbered = list(enumerate(self.rows, 1))
        return Rows(Table(lambda: iter(numbered), Hints()), hints, self.header)

    def known_format(self) -> Flags:
        """Return the flags that read an HDTN contact plan, or nothing for any other records."""
        if not set(_HDTN) <= set(self.header):
            return {}
        rates = [f"weight={key}" for key in ("rateBitsPerSec", "rate") if key in self.header]
        return {"contact_columns": [*_HDTN, *rates[:1]], "no_contact": [BACKWARDS], "time_format": "s"}


def _records(items: list[Any], is_stated: bool) -> Records:
    """Make a table of JSON records, or of JSON lists."""
    if all(isinstance(item, list) for item in items):
        return Records([], [list(map(cell_of, item)) for item in items])
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise InputError(f"contact {number} is {quoted(item)}; give a record like the others")
    flat = list(map(flattened, items))
    keys = list(dict.fromkeys(key for record in flat for key in record))
    for key in (key for key in keys if not is_stated and isinstance(flat[0].get(key), list)):
        raise InputError(
            f"the records have a list under {quoted(key)}, which gtopt does not read; give a record for each "
            "contact, or name the keys to read with --contact-columns"
        )
    return Records(keys, [[cell_of(record.get(key)) for key in keys] for record in flat])


def _listed_contacts(record: dict[str, Any], rows: list[Any]) -> Trace:
    """Read contacts as the native format lists them, in rounds."""
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) < 2 or not {int, str}.issuperset(map(type, row[:2])):
            raise InputError(f"link {number} is {quoted(row)}; give it a source and a target")
    named = (end for row in rows for end in row[:2])
    labels = tuple(dict.fromkeys([*from_json(record, []).nodes, *named]))
    contacts = checked_contacts([row for row in rows if row[0] != row[1]], labels)
    found = np.array(list(contacts.by_position()), np.int64).reshape(-1, 4).T
    return Trace(list(labels), found[:2], found[2:] if contacts.timed else None, ["json"])


def _key_of_contacts(record: dict[str, Any]) -> str:
    """Return the key of a JSON object's list of contacts."""
    if "tmax" in record and "t" in record:
        raise InputError(f"this is a tacoma network, which gtopt does not read; {graph_files.EXPORT_ADVICE}")
    lists = [key for key, value in record.items() if isinstance(value, list)]
    named = [key for key in ("contacts", "links", "edges") if key in lists]
    of_records = [
        key for key in lists if key != "nodes" and any(isinstance(each, dict) for each in record[key][:1])
    ]
    if not named and len(of_records) != 1:
        raise InputError(
            'there are no "links", "edges" or "contacts"; give node-link JSON, a list of records, or a list '
            "of pairs"
        )
    return (named or of_records)[0]


def _from_json(document: Any, hints: Hints) -> Graph | Records | Trace:
    """Read node-link data, a list of records, or contacts as the native format lists them."""
    record = document if isinstance(document, dict) else {"contacts": document}
    key = _key_of_contacts(record)
    rows = record[key]
    if key == "contacts" or not isinstance(record.get("nodes"), list):
        record = {}
    first = next((row for row in rows if isinstance(row, dict)), None)
    if first is None:
        return _records(rows, True) if rows and hints.contact_columns else _listed_contacts(record, rows)
    has_ends = first.keys() >= {"source", "target"} or first.keys() >= {"from", "to"}
    # A graph's table calls its ends source and target, so columns that are stated otherwise need the records.
    is_restated = not record and str((hints.contact_columns or [1])[0]) not in ("1", "source")
    return (
        from_json(record, rows)
        if has_ends and not is_restated
        else _records(rows, bool(hints.contact_columns))
    )


def _with_defaults(hints: Hints, flags: Flags) -> Hints:
    """Fill in those of a format's own flags that the user has not given."""
    return replace(hints, **{name: value for name, value in flags.items() if not getattr(hints, name)})


def _check_header_fits(columns: Columns, header: list[str], known: Collection[str]) -> None:
    """Refuse a header that names a time beyond the last column, as its headings may then be misplaced."""
    width = 1 + max(k for k, column in enumerate(columns.all) if not k or column.values != [""])
    beyond = [word for word in header[width:] if names_time(word) or DURATION.fullmatch(word)]
    if not beyond or columns.table.delimiter == " " or len(header) <= max(columns.table.width, width + 1):
        return
    plain = columns.copy()
    plain.all = [Column(column.values, column.codes) for column in columns.all]
    try:
        answers = [roles.inferred_layout(plain, known).flags()]
    except AmbiguityError as ambiguity:
        answers = ambiguity.answers
    problem = f"the header has {len(header)} cells, and the rows have only {columns.table.width}"
    raise AmbiguityError(f"{columns.place(0)}: {problem}; give each column one heading", *answers)


def _check_top_row(columns: Columns, layout: Layout) -> None:
    """Refuse a graph whose first row has two words that occur nowhere else, as they may be headings."""
    first, second = (columns.all[k] for k in layout.nodes)
    words = [first.values[0], second.values[0]]
    if not all(map(columns.table.marks.is_text, words)):
        return
    rows = Counter(chain(first.codes.tolist(), second.coded_as(first).tolist()))
    is_alone = all(rows[code] == 1 for code in (first.codes[0], second.coded_as(first)[0]))
    if is_alone and rows.total() >= _RECURRING * (len(rows) - 2) > 0:
        raise AmbiguityError(
            f"{columns.place(0)}: {quoted(words[0])} and {quoted(words[1])} may be headings or nodes; head "
            "the columns source and target",
            {"contact_columns": [*words, *layout.flags()["contact_columns"][2:]]},
            layout.flags(),
        )


def _unused(columns: Columns, layout: Layout) -> list[int]:
    """List the columns of the file that hold something and have no role."""
    roled = (*layout.nodes, *layout.times, *layout.columns().values())
    used = {*roled, *columns.merged, *(part for k in roled for part in columns.parts.get(k, ()))}
    return [k for k, column in enumerate(columns.all) if k not in used and column.values != [""]]


def _table_trace(rows: Rows, hints: Hints, known: Collection[str]) -> Trace:
    columns = rows.columns.copy()
    if hints.contact_columns is not None:
        layout = stated_layout(columns, hints.contact_columns)
    else:
        _check_header_fits(columns, rows.header, known)
        layout = roles.inferred_layout(columns, known)
        if not known and not layout.times and not any(columns.header):
            _check_top_row(columns, layout)
    trace = Reading(columns, layout, hints, rows.last_time).trace(known)
    if hints.contact_rows:
        trace.flags["contact_rows"] = list(hints.contact_rows)
    if hints.no_contact:
        trace.flags["no_contact"] = list(hints.no_contact)
    if hints.time_format:
        trace.flags["time_format"] = hints.time_format
    others = [] if rows.last_time else [k + 1 for k in _unused(columns, layout)]
    if unused := " and ".join(filter(None, [spans("line", rows.left_out), spans("column", others)])):
        trace.notes.append(f"left out {unused}")
    return trace


def _graph_trace(graph: Graph, hints: Hints, known: Collection[str]) -> Trace:
    own = _with_defaults(hints, graph.flags)
    header, rows, ignored = graph.rows(every_key=own.contact_columns is not None or bool(own.contact_rows))
    nodes = list(dict.fromkeys(map(str, graph.nodes)))
    if not rows:
        return Trace(nodes, np.zeros((2, 0), np.int64), None, [graph.format])
    columns = Records(header, rows).as_rows(own).columns
    if own.contact_columns is None:
        layout = roles.inferred_layout(columns, known, nodes=(0, 1))
    else:
        layout = stated_layout(columns, own.contact_columns)
    trace = Reading(columns, layout, own).trace({*known, *nodes}, nodes)
    ignored += [columns.all[k].heading for k in _unused(columns, layout)]
    trace.notes = [graph.format, *(note for note in trace.notes if "from column" not in note)]
    if ignored:
        trace.notes.append(f"ignored the keys {', '.join(map(quoted, sorted(ignored)))}")
    if hints.contact_columns is None:
        trace.flags = {}
    return trace


class ContactFile:
    """A file of contacts. It is cut up once for each way of doing so, and can be read under many hints."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._contents: dict[tuple[int | None, str | None], Any] = {}
        self._rows: tuple[Any, Rows] | None = None

    def _content(self, hints: Hints) -> Any:
        key = hints.contact_skip, hints.contact_delimiter
        if key not in self._contents:
            self._contents[key] = opened(
                self._data, graph_files.published, Hints(skip=key[0], delimiter=key[1])
            )
        return self._contents[key]

    def _rows_of(self, table: Table, hints: Hints) -> Rows:
        """Return the table's rows of contacts. The latest are kept, as a refusal tries several readings."""
        key = id(table), list(hints.contact_rows), names_columns(hints)
        if self._rows is None or self._rows[0] != key:
            self._rows = key, Rows(table, hints)
        return self._rows[1]

    def trace(self, hints: Hints, known: Collection[str]) -> Trace:
        """Read the contacts. `known` are the instance's labels, if there are any yet."""
        content = self._content(hints)
        if isinstance(content, Table):
            stated = bool(hints.contact_rows or hints.contact_columns)
            flags = {} if hints.contact_rows else known_format(content)
            if flags or stated or (graph := adjacency(content)) is None:
                hints = _with_defaults(hints, flags)
                return _table_trace(self._rows_of(content, hints), hints, known)
            content = graph
        if not isinstance(content, Graph):
            content = _from_json(content, hints)
        if isinstance(content, Graph):
            return _graph_trace(content.labelled(known), hints, known)
        if isinstance(content, Records):
            hints = _with_defaults(hints, content.known_format())
            return _table_trace(content.as_rows(hints), hints, known)
        refuse_time_flags(hints)
        return content


def trace_of(contacts: Any, hints: Hints, known: Collection[str]) -> Trace:
    """Read the contacts of a frame, a networkx graph or a view of its edges."""
    if hasattr(contacts, "columns"):
        header, rows = frame_rows(contacts)
        return _table_trace(Records(header, list(rows)).as_rows(hints), hints, known)
    if hasattr(contacts, "adj"):
        graph, vertices = from_networkx(contacts), list(contacts)
    else:
        edges: Iterable[Any] = contacts(data=True) if callable(contacts) else contacts
        graph = Graph("networkx", [], [(a, b, more) for a, b, *_, more in edges])
        vertices = [vertex for edge in graph.edges for vertex in edge[:2]]
    # The graph is read as text, and its vertices are then given back as they were.
    trace, by_text = _graph_trace(graph, hints, known), {str(vertex): vertex for vertex in vertices}
    trace.labels = [by_text.get(label, label) for label in trace.labels]
    return trace


def read_object(contacts: Any, nodes: Sequence[Label], unmatched: str | None) -> Contacts:
    """Read a frame or a graph for `Instance`, which has no flags to settle what is unclear."""
    return trace_of(contacts, Hints(), set(map(str, nodes))).match(nodes, unmatched)
