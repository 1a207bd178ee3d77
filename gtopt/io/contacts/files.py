"""`--contacts`: reads a file, a frame or a graph as contacts, by what the user states or by inference."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from gtopt.base.masks import Label, tidy
from gtopt.errors import InputError, quoted
from gtopt.io.contacts.graphs import graph_files
from gtopt.io.contacts.graphs.adjacency import adjacency
from gtopt.io.contacts.graphs.graph import Graph, cell_of, flattened, frame_rows, from_json, from_networkx
from gtopt.io.contacts.layout import Layout
from gtopt.io.contacts.parser import BACKWARDS, parse, refuse_time_flags
from gtopt.io.contacts.sniffing.rows import known_format
from gtopt.io.contacts.sniffing.sniffer import sniff
from gtopt.io.contacts.trace import Trace
from gtopt.io.hints import Flags, Hints, flag_of
from gtopt.io.labels import spans
from gtopt.io.opening import opened
from gtopt.io.tables.grid import cut
from gtopt.io.tables.table import Table
from gtopt.rules import Contacts, checked_contacts

_HDTN = ("source", "dest", "startTime", "endTime")
_OF_LAYOUT = ("contact_columns", "contact_rows", "still_open", "no_contact", "exclusive_ends")
_OF_TEXT = ("contact_skip", "contact_header", "contact_delimiter")


class Records(NamedTuple):
    """A table whose header is known: that of a frame, of JSON records or of a graph's edges."""

    header: list[str]
    rows: list[list[str]]

    def table(self) -> Table:
        """Return the rows as a table."""
        numbered = list(enumerate(self.rows, 1))
        return Table(lambda: iter(numbered), Hints())

    def known_format(self) -> Flags:
        """Return the flags that read an HDTN contact plan, or nothing for any other records.

        Its rates are not read, since a rate of 0 means that there is no limit.
        """
        if not set(_HDTN) <= set(self.header):
            return {}
        return {
            "contact_columns": _HDTN,
            "no_contact": [BACKWARDS],
            "time_format": "s",
            "exclusive_ends": True,
        }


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


class _TableReader:
    """Reads one table under any flags. Its latest rows are kept, as a refusal tries several layouts."""

    def __init__(self, table: Table, header: list[str] | None = None) -> None:
        self._table, self._header = table, header
        self._cut = lru_cache(1)(partial(cut, table))
        self.unused: list[int] = []
        """The columns that hold something, and had no role in the latest reading."""

    def trace(self, hints: Hints, known: Collection[str], graph: Sequence[str] | None = None) -> Trace:
        """Complete the layout, and follow it. `graph` has the nodes of a graph whose edges the rows are."""
        flags = sniff(self._table, self._cut, hints, known, self._header, None if graph is None else (0, 1))
        layout = Layout.stated_by(flags)
        grid = self._cut(layout.rows)
        trace = parse(grid, layout, hints, {*known, *(graph or ())}, graph or ())
        used = {part.column for _, field in layout.fields for part in field} | dict(layout.rows.wanted).keys()
        self.unused = [k for k, cells in enumerate(grid.columns) if k not in used and cells.values != [""]]
        trace.flags = {name: getattr(flags, name) for name in _OF_LAYOUT}
        if self._header is None:
            trace.flags |= {f"contact_{name}": value for name, value in self._table.dialect.items()}
            trace.flags |= {"contact_skip": flags.contact_skip, "contact_header": flags.contact_header}
        above = (line for line, _ in self._table.sample if line <= layout.rows.skip)
        lines = spans("line", [*self._table.comments, *above, *grid.left_out])
        columns = spans("column", [k + 1 for k in self.unused])
        if graph is None and (lines or columns):
            trace.notes.append(f"left out {' and '.join(filter(None, [lines, columns]))}")
        return trace


def _records_trace(records: Records, hints: Hints, known: Collection[str]) -> Trace:
    for option in hints.stated(_OF_TEXT):
        raise InputError(f"{flag_of(option)} is about a table in a file; leave it out")
    return _TableReader(records.table(), records.header).trace(hints, known)


def _graph_trace(graph: Graph, hints: Hints, known: Collection[str]) -> Trace:
    if graph.doubt and not hints.contact_rows:
        raise graph.doubt
    own = _with_defaults(hints, graph.flags)
    header, rows, ignored = graph.rows(every_key=own.contact_columns is not None or bool(own.contact_rows))
    nodes = list(dict.fromkeys(tidy(str(node)) for node in graph.nodes))
    if not rows:
        return Trace(nodes, np.zeros((2, 0), np.int64), None, [graph.format])
    reader = _TableReader(Records(header, rows).table(), header)
    trace = reader.trace(own, known, nodes)
    trace.notes.insert(0, graph.format)
    if ignored := ignored + [header[k] for k in reader.unused]:
        trace.notes.append(f"ignored the keys {', '.join(map(quoted, sorted(ignored)))}")
    trace.flags = {}  # the format says how it is read
    return trace


def cutting_of(hints: Hints) -> Hints:
    """Return the flags that say how a file of contacts is cut into cells, under their names for any table."""
    return Hints(
        skip=hints.contact_skip,
        delimiter=hints.contact_delimiter,
        sheet=hints.contact_sheet,
        encoding=hints.encoding,
    )


class ContactFile:
    """A file of contacts. It is cut up once for each way of doing so, and can be read under many hints."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._opened = lru_cache(2)(self._open)

    def _open(self, cutting: Hints) -> tuple[Any, _TableReader | None]:
        content = opened(self._data, graph_files.published, cutting)
        return content, _TableReader(content) if isinstance(content, Table) else None

    def trace(self, hints: Hints, known: Collection[str]) -> Trace:
        """Read the contacts. `known` are the instance's labels, if there are any yet."""
        content, reader = self._opened(cutting_of(hints))
        if reader is not None:
            flags = {} if hints.contact_rows else known_format(content)
            if flags or hints.contact_rows or hints.contact_columns or (graph := adjacency(content)) is None:
                return reader.trace(_with_defaults(hints, flags), known)
            content = graph
        if not isinstance(content, Graph):
            content = _from_json(content, hints)
        if isinstance(content, Graph):
            return _graph_trace(content.labelled(known), hints, known)
        if isinstance(content, Records):
            return _records_trace(content, _with_defaults(hints, content.known_format()), known)
        refuse_time_flags(hints)
        return content


def trace_of(contacts: Any, hints: Hints, known: Collection[str]) -> Trace:
    """Read the contacts of a frame, a networkx graph or a view of its edges."""
    if hasattr(contacts, "columns"):
        header, rows = frame_rows(contacts)
        return _records_trace(Records(header, list(rows)), hints, known)
    if hasattr(contacts, "adj"):
        graph, vertices = from_networkx(contacts), list(contacts)
    else:
        edges: Iterable[Any] = contacts(data=True) if callable(contacts) else contacts
        graph = Graph("networkx", [], [(a, b, more) for a, b, *_, more in edges])
        vertices = [vertex for edge in graph.edges for vertex in edge[:2]]
    # The graph is read as text, and its vertices are then given back as they were.
    trace, by_text = _graph_trace(graph, hints, known), {tidy(str(vertex)): vertex for vertex in vertices}
    trace.labels = [by_text.get(label, label) for label in trace.labels]
    return trace


def read_object(contacts: Any, nodes: Sequence[Label], unmatched: str | None) -> Contacts:
    """Read a frame or a graph for `Instance`, which has no flags to settle what is unclear."""
    return trace_of(contacts, Hints(), set(map(str, nodes))).match(nodes, unmatched)
