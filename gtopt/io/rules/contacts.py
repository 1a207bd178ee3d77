"""`--contacts`: finds the rows of a file, a frame or a graph, and has them read by their columns' roles."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from gtopt.base.masks import Label
from gtopt.errors import InputError, quoted, warn
from gtopt.io.hints import AmbiguityError, Hints
from gtopt.io.labels import spans
from gtopt.io.rules import graphs, numbers, roles
from gtopt.io.rules.columns import Columns
from gtopt.io.rules.graphs import Graph
from gtopt.io.rules.opening import opened
from gtopt.io.rules.roles import Layout
from gtopt.io.rules.trace import Reading, Trace
from gtopt.io.tables.table import Row, Table
from gtopt.rules import Contacts, checked_contacts

_CONNECTION = re.compile(r"^[ \t]*[\d.,eE+]+[ \t,;]+CONN[ \t,;]", re.M)
_EVENTS = Layout(nodes=(2, 3), times=(0,), state=4)  # the columns of `time CONN i j up interface`
_EVENT_WIDTH = 6
_RECURRING = 3  # the mean rows to a node, from which two labels that occur once look like headings


def _columns_of(header: list[str], rows: Iterable[list[str]]) -> Columns:
    numbered = list(enumerate(rows, 1))
    return Columns(Table(lambda: iter(numbered), Hints()), iter(numbered), header)


def _unused(columns: Columns, layout: Layout) -> list[int]:
    used = {*layout.nodes, *layout.times, *layout.columns().values(), *columns.merged}
    return [k for k in range(len(columns.all)) if k not in used]


def _graph_trace(graph: Graph, hints: Hints, known: Collection[str]) -> Trace:
    header, rows, ignored = graph.rows()
    nodes = list(dict.fromkeys(map(str, graph.nodes)))
    if not rows:
        return Trace(nodes, np.zeros((2, 0), np.int64), None, [graph.format])
    columns = _columns_of(header, rows)
    if hints.contact_columns is None:
        layout = roles.inferred_layout(columns, known, nodes=(0, 1))
    else:
        layout = roles.stated_layout(columns, hints.contact_columns)
    trace = Reading(columns, layout, hints).trace({*known, *nodes}, nodes)
    ignored += [columns.all[k].heading for k in _unused(columns, layout)]
    trace.notes = [graph.format, *(note for note in trace.notes if "from column" not in note)]
    if ignored:
        trace.notes.append(f"ignored the keys {', '.join(map(quoted, sorted(ignored)))}")
    return trace


def _from_json(document: Any) -> Graph | Trace:
    """Node-link data, or contacts as the native format lists them."""
    record = document if isinstance(document, dict) else {"contacts": document}
    key = next((key for key in ("contacts", "links", "edges") if isinstance(record.get(key), list)), None)
    if key is None:
        raise InputError(
            'there are no "links", "edges" or "contacts"; give node-link JSON, or a list of pairs'
        )
    rows = record[key]
    if key == "contacts" or not isinstance(record.get("nodes"), list):
        record = {}
    if any(isinstance(row, dict) for row in rows):
        return graphs.from_json(record, rows)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) < 2 or not {int, str}.issuperset(map(type, row[:2])):
            raise InputError(f"link {number} is {quoted(row)}; give it a source and a target")
    labels = tuple(
        dict.fromkeys([*graphs.from_json(record, []).nodes, *(end for row in rows for end in row[:2])])
    )
    contacts = checked_contacts([row for row in rows if row[0] != row[1]], labels)
    found = np.array(list(contacts.by_position()), np.int64).reshape(-1, 4).T
    return Trace(list(labels), found[:2], found[2:] if contacts.timed else None, ["json"])


def _refuse_two_kinds(table: Table) -> None:
    konect = roles.konect_kinds(table.comments.values())
    is_matrix_market = table.comments.get(1, "").lower().startswith("%%matrixmarket")
    sizes = table.sample[0][1]
    if (konect and konect[0] == "bip") or (is_matrix_market and sizes[:1] != sizes[1:2]):
        raise InputError(
            "line 1: the header says that the graph is bipartite, so its columns number different things; "
            "give contacts among nodes of one kind, or read this file as the holdings"
        )
    if is_matrix_market and " array " in table.comments[1].lower():
        raise InputError("line 1: a dense Matrix Market file is not read as contacts; save it as coordinate")


def _is_log(table: Table) -> bool:
    """Whether it has the ONE's `CONN` rows, however far down."""
    if "CONN" in table.text and _CONNECTION.search(table.text):
        return True
    return any(row[1:2] == ["CONN"] for _, row in table.sample)


class _Rows:
    """The rows of a table that are contacts, and the lines that are not."""

    def __init__(self, table: Table) -> None:
        _refuse_two_kinds(table)
        self.table, self.left_out = table, list(table.comments)
        self.last_time: str | None = None
        """Of the ONE's log, whose messages show how long it ran."""
        self.is_log = _is_log(table)
        self.columns = Columns(table, self._connections(), [], _EVENT_WIDTH) if self.is_log else self._cut()

    def _connections(self) -> Iterator[Row]:
        for line, cells in self.table.rows():
            if numbers.is_number(cells[0]):
                self.last_time = cells[0]
            if cells[1:2] == ["CONN"]:
                yield line, cells
            else:
                self.left_out.append(line)

    def _cut(self) -> Columns:
        table = self.table
        sizes_end = table.size_lines[0] if table.width == 2 or table.text.startswith("%") else 0
        if table.comments.get(1, "").lower().startswith("%%matrixmarket"):
            sizes_end = table.sample[0][0]
        above = sum(line <= sizes_end for line, _ in table.sample)
        sample = [cells for _, cells in table.sample]
        # Where spaces cut a date from its time, the header is shorter than the rows, like a title.
        if not all(roles.NODE_HEADING.fullmatch(word) or roles.names_time(word) for word in sample[0]):
            above = max(above, table.titles)
        self.left_out += [line for line, _ in table.sample[:above]]
        header: list[str] = []
        rows: Iterator[Row] = islice(table.rows(), above, None)
        if roles.is_header(sample[above], sample[above + 1 :], table.marks.is_text):
            header = next(rows)[1]
        elif (commented := table.commented_header()) and len(commented[1]) == table.width:
            if roles.is_header(commented[1], sample, table.marks.is_text):
                header = commented[1]
        if header and (not table.text or table.text.count(header[-1]) > 1):  # files were put end to end
            rows = (row for row in rows if row[1] != header)
        columns = Columns(table, rows, header)
        if not header and self._starts_with_counts(columns):
            self.left_out.append(int(columns.lines[0]))
            columns.keep(np.arange(1, len(columns.lines)))
        return columns

    def _starts_with_counts(self, columns: Columns) -> bool:
        """Whether the first row gives the number of nodes and that of the other rows."""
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

    def _may_be_header(self, layout: Layout, known: Collection[str]) -> bool:
        """Two words that head a graph and occur nowhere else are as likely headings as a lone pair."""
        columns = self.columns
        if known or layout.times or any(columns.header) or self.is_log:
            return False
        first, second = (columns.all[k] for k in layout.nodes)
        rows = Counter(chain(first.codes.tolist(), second.coded_as(first).tolist()))
        top = [first.codes[0], second.coded_as(first)[0]]
        is_text = all(columns.table.marks.is_text(column.values[0]) for column in (first, second))
        return (
            is_text
            and all(rows[code] == 1 for code in top)
            and rows.total() >= _RECURRING * (len(rows) - 2) > 0
        )

    def _layout(self, hints: Hints, known: Collection[str]) -> tuple[Columns, Layout]:
        columns, given = self.columns, hints.contact_columns
        if self.is_log:
            return columns, _EVENTS
        if given is not None:
            if not any(columns.header) and isinstance(given[0], str):  # names take a header
                rows = (row for row in self.table.rows() if row[0] > columns.lines[0])
                columns = Columns(self.table, rows, [column.values[0] for column in columns.all])
            return columns, roles.stated_layout(columns, given)
        layout = roles.inferred_layout(columns, known)
        if self._may_be_header(layout, known):
            words = [columns.all[k].values[0] for k in layout.nodes]
            problem = f"{quoted(words[0])} and {quoted(words[1])} may be headings or nodes"
            raise AmbiguityError(
                f"{columns.place(0)}: {problem}; head the columns source and target",
                {"contact_columns": [*words, *layout.flags()["contact_columns"][2:]]},
                layout.flags(),
            )
        return columns, layout

    def trace(self, hints: Hints, known: Collection[str]) -> Trace:
        columns, layout = self._layout(hints, known)
        trace = Reading(columns, layout, hints, self.last_time).trace(known)
        trace.columns = list(hints.contact_columns or trace.columns or ())
        others = [k + 1 for k in _unused(columns, layout) if columns.all[k].values != [""]]
        unused = [spans("line", self.left_out), "" if self.is_log else spans("column", others)]
        if any(unused):
            trace.notes.append("left out " + " and ".join(filter(None, unused)))
        return trace


class ContactFile:
    """It is cut up once, and can then be read under several hints."""

    def __init__(self, data: bytes) -> None:
        content = opened(data, graphs.published)
        if isinstance(content, Table):
            content = graphs.adjacency(content) or _Rows(content)
        elif not isinstance(content, Graph):
            content = _from_json(content)
        self._content: Graph | Trace | _Rows = content

    def trace(self, hints: Hints, known: Collection[str]) -> Trace:
        """`known` are the instance's labels, if there are any yet."""
        content = self._content
        if isinstance(content, Graph):
            return _graph_trace(content.labelled(known), hints, known)
        if isinstance(content, _Rows):
            return content.trace(hints, known)
        if hints.slot is not None or hints.window:
            raise InputError("these contacts have no clock; leave --slot and --window out")
        return content


def trace_of(contacts: Any, hints: Hints, known: Collection[str]) -> Trace:
    """From a frame, a networkx graph or a view of its edges."""
    if hasattr(contacts, "columns"):
        header, rows = graphs.frame_rows(contacts)
        columns = _columns_of(header, rows)
        given = hints.contact_columns
        layout = (
            roles.inferred_layout(columns, known) if given is None else roles.stated_layout(columns, given)
        )
        return Reading(columns, layout, hints).trace(known)
    if hasattr(contacts, "adj"):
        return _graph_trace(graphs.from_networkx(contacts), hints, known)
    edges = contacts(data=True) if callable(contacts) else contacts
    return _graph_trace(Graph("networkx", [], [(a, b, more) for a, b, *_, more in edges]), hints, known)


def read_object(contacts: Any, nodes: Sequence[Label]) -> Contacts:
    """The same for `Instance`, which has no flags to settle what is unclear."""
    found, lost = trace_of(contacts, Hints(), set(map(str, nodes))).match(nodes)
    if lost:
        warn(lost)
    return found
