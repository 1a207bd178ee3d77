"""`--contacts`: an edge list, node-link JSON, or a trace of instants, intervals or the ONE's events."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gtopt.base.masks import Label
from gtopt.errors import InputError, quoted
from gtopt.io.hints import Hints
from gtopt.io.labels import spans, unguarded
from gtopt.io.rules import clock
from gtopt.io.rules.columns import Columns, Layout, is_header
from gtopt.io.rules.opening import opened
from gtopt.io.tables.table import Row, Table
from gtopt.rules import Contacts, checked_contacts, finder, unmatched

_DAY = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}")
_OF_DAY = re.compile(r"\d\d?:\d\d.*")
_EVENT, _EVENT_NODES, _EVENT_STATE = 1, (2, 3), 4  # the columns of `time CONN i j up`


@dataclass
class Trace:
    """Contacts among the labels that their file uses."""

    labels: list[Any]
    ends: NDArray[Any]
    """Two rows of places in `labels`."""
    rounds: NDArray[Any] | None
    """The first and the last rounds, unless it is a graph."""
    notes: list[str]
    columns: list[int] | None = None

    def among(self, nodes: Sequence[Label]) -> tuple[Contacts, str]:
        """The contacts between these nodes, and how they were read."""
        find = finder(nodes)
        places = np.array(
            [-1 if (place := find(label)) is None else place for label in self.labels], np.int64
        )
        lost = unmatched(len(nodes), len(self.labels), len(set(places.tolist()) - {-1}))
        ends = places[self.ends]
        loops = self.ends[0] == self.ends[1]
        kept = (ends >= 0).all(axis=0) & (ends[0] != ends[1])
        if not kept.any() and not loops.all():
            raise InputError("no contact is between two of the instance's nodes; name both ends as it does")
        contacts = Contacts(nodes, ends[:, kept], None if self.rounds is None else self.rounds[:, kept])
        notes = [*self.notes, *[f"left out {loops.sum():,} row(s) of a node with itself"] * bool(loops.any())]
        return contacts, "; ".join(filter(None, [str(contacts), *notes, lost]))

    def preview(self) -> str:
        contacts = self.among(tuple(self.labels))[0]
        return f"{len(self.labels):,} nodes, {contacts}; " + ", ".join(map(quoted, contacts[:3]))


def _from_json(document: Any) -> Trace:
    """Node-link data, or contacts as the native format lists them."""
    record = document if isinstance(document, dict) else {"contacts": document}
    rows = next(
        (record[key] for key in ("contacts", "links", "edges") if isinstance(record.get(key), list)), None
    )
    if rows is None:
        raise InputError(
            'there are no "links", "edges" or "contacts"; give node-link JSON, or a list of pairs'
        )
    vertices = record["nodes"] if "contacts" not in record and isinstance(record.get("nodes"), list) else []
    names = [each.get("id", each.get("name", k)) for k, each in enumerate(vertices) if isinstance(each, dict)]
    by_place = bool(names) and not any("id" in each for each in vertices if isinstance(each, dict))
    ignored: set[str] = set()
    for number, row in enumerate(rows := list(rows)):
        if isinstance(row, dict):
            ignored.update(row)
            row = [row.get("source", row.get("from")), row.get("target", row.get("to"))]
            rows[number] = row = [names[x] if by_place and x in range(len(names)) else x for x in row]
        if not isinstance(row, list) or len(row) < 2 or not {int, str}.issuperset(map(type, row[:2])):
            raise InputError(f"link {number + 1} is {quoted(row)}; give it a source and a target")
    named = [
        *(name for name in names if type(name) in (int, str)),
        *(label for row in rows for label in row[:2]),
    ]
    labels = tuple(dict.fromkeys(named))
    contacts = checked_contacts([row for row in rows if row[0] != row[1]], labels)
    found = np.array(list(contacts.by_position()), np.int64).reshape(-1, 4).T
    keys = ", ".join(map(quoted, sorted(ignored - {"source", "target", "from", "to"})))
    notes = ["json", *[f"ignored the keys {keys}"] * bool(keys)]
    return Trace(list(labels), found[:2], found[2:] if contacts.timed else None, notes)


def _whole_dates(table: Table, rows: Iterator[Row]) -> Iterator[Row]:
    """Spaces, or a spreadsheet, part a date from its time of day."""
    last = table.sample[-1][1]
    parted = [k for k in range(len(last) - 1) if _DAY.fullmatch(last[k]) and _OF_DAY.fullmatch(last[k + 1])]

    def joined(row: Row) -> Row:
        line, cells = row
        for k in reversed(parted if len(cells) == len(last) else ()):
            cells = [*cells[:k], " ".join(cells[k : k + 2]), *cells[k + 2 :]]
        return line, cells

    return map(joined, rows) if parted else rows


def _intervals(ends: NDArray[Any], rounds: NDArray[Any], is_up: NDArray[Any]) -> tuple[Any, Any]:
    """From `up` and `down`. What never goes down lasts to the trace's end, and what was up began with it."""
    since: dict[tuple[int, int], int | None] = {}
    found = []
    order = np.argsort(rounds, kind="stable")
    for a, b, when, up in zip(
        *np.sort(ends, axis=0)[:, order].tolist(), rounds[order].tolist(), is_up[order].tolist()
    ):
        start = since.get((a, b), None if up else 1)
        if not up and start is not None:
            found.append((a, b, start, when))
        since[a, b] = (start or when) if up else None
    last = int(rounds.max())
    found += [(a, b, start, last) for (a, b), start in since.items() if start is not None]
    ends, spans = np.array(found, np.int64).T.reshape(2, 2, -1)
    return ends, spans


class ContactFile:
    def __init__(self, data: bytes) -> None:
        content = opened(data)
        self._json = None if isinstance(content, Table) else _from_json(content)
        if isinstance(content, Table):
            self._cut(content)

    def _cut(self, table: Table) -> None:
        self._is_events = any(cells[_EVENT : _EVENT + 1] == ["CONN"] for _, cells in table.sample)
        table = table.with_rows(lambda rows=table.rows, whole=table: _whole_dates(whole, rows()))  # type: ignore[misc]
        sizes_end = table.size_lines[0] if table.width == 2 or table.text.startswith("%") else 0
        above = max(table.titles, sum(line <= sizes_end for line, _ in table.sample))
        headed = not self._is_events and is_header(table, table.sample[above:])
        commented = table.commented_header()
        header = table.sample[above][1] if headed else []
        if (
            not header
            and commented
            and len(commented[1]) == table.width
            and is_header(table, [commented, *table.sample])
        ):
            header = commented[1]
        header = [""] * (len(header) == table.width - 1) + header
        self._left_out = [*table.comments, *(line for line, _ in table.sample[:above])]
        rows = islice(table.rows(), above + headed, None)
        self._columns = Columns(table, self._connections(rows) if self._is_events else rows, header)

    def _connections(self, rows: Iterator[Row]) -> Iterator[Row]:
        for line, cells in rows:
            if cells[_EVENT : _EVENT + 1] == ["CONN"]:
                yield line, cells
            else:
                self._left_out.append(line)

    def _layout(self, hints: Hints, known: Collection[str]) -> Layout:
        columns = self._columns
        if self._is_events:
            if len(columns.all) <= _EVENT_STATE or set(map(str.lower, columns.all[_EVENT_STATE].values)) - {
                "up",
                "down",
            }:
                raise InputError("an event is neither up nor down; write each as `time CONN i j up`")
            return Layout(_EVENT_NODES, (0,))
        if hints.contact_columns is None:
            return columns.layout(known)
        a, b, *times = columns.table.find_columns(hints.contact_columns, "--contact-columns", columns.header)
        return Layout((a, b), tuple(times))

    def _rounds(self, chosen: Sequence[int], slot: object) -> tuple[NDArray[Any], str]:
        columns = [self._columns.all[k] for k in chosen]
        try:
            times = clock.times_of([text for column in columns for text in column.values])
        except ValueError as error:
            text, problem = error.args
            place = next(self._columns.place(k, text) for k in chosen if text in self._columns.all[k].values)
            raise InputError(f"{place}: {quoted(text)} {problem}") from None
        rounds, length = clock.rounds_of(times, slot)
        starts, ends = np.split(np.array(rounds), [len(columns[0].values)])
        found = np.array([starts[columns[0].codes], (ends if columns[1:] else starts)[columns[-1].codes]])
        for line in self._columns.lines[found[0] > found[1]][:1]:
            raise InputError(
                f"{self._columns.table.place(line)}: the contact ends before it starts; correct it"
            )
        return found, length

    def trace(self, hints: Hints, known: Collection[str]) -> Trace:
        layout = None if self._json else self._layout(hints, known)
        if hints.slot is not None and not (layout and layout.times):
            raise InputError("these contacts have no clock; leave --slot out")
        if layout is None:
            assert self._json is not None
            return self._json
        columns, (first, second) = self._columns, (self._columns.all[k] for k in layout.nodes)
        for k in (k for k in layout.nodes if "" in columns.all[k].values):
            raise InputError(f"{columns.place(k, '')}: a node is missing; name two on each row")
        labels = list(map(unguarded, dict.fromkeys([*first.values, *second.values])))
        ends, rounds = np.array([first.codes, second.coded_as(first)]), None
        used = [*layout.nodes, *layout.times, *(_EVENT, _EVENT_STATE) * self._is_events]
        notes = [f"nodes from columns {layout.nodes[0] + 1} and {layout.nodes[1] + 1}"]
        if layout.times:
            rounds, slot = self._rounds(layout.times, hints.slot)
            notes = [
                f"a slot of {slot}",
                *notes,
                "times from " + spans("column", [k + 1 for k in layout.times]),
            ]
        elif layout.weight is not None:
            weights = columns.all[layout.weight]
            ends = ends[
                :,
                np.array([columns.table.marks[cell] != 0 or not cell for cell in weights.values])[
                    weights.codes
                ],
            ]
            notes.append(f"weights from column {layout.weight + 1}, of which 0 is no contact")
            used.append(layout.weight)
        if self._is_events and rounds is not None:
            states = columns.all[_EVENT_STATE]
            ends, rounds = _intervals(
                ends, rounds[0], np.array([x.lower() == "up" for x in states.values])[states.codes]
            )
        unused = [spans("line", self._left_out), spans("column", [k + 1 for k in columns.table.beside(used)])]
        notes += ["left out " + " and ".join(filter(None, unused))] * any(unused)
        return Trace(labels, ends, rounds, notes, layout.flags()["contact_columns"])
