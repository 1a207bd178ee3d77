"""Reads a table of contacts by a complete layout. It sees no headings, and refuses rows that do not fit."""

import re
from collections.abc import Collection, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gtopt.errors import InputError, quoted
from gtopt.io.contacts import clock, events, ids
from gtopt.io.contacts.fields import Times, times_of
from gtopt.io.contacts.layout import Field, Layout
from gtopt.io.contacts.rounds import Spans, Timeline
from gtopt.io.contacts.trace import Trace
from gtopt.io.contacts.vocabulary import DOWN_WORDS, UP_WORDS
from gtopt.io.hints import AmbiguityError, Hints, flag_of
from gtopt.io.labels import near_twins
from gtopt.io.tables import numbers
from gtopt.io.tables.cells import is_infinite, is_missing
from gtopt.io.tables.grid import Cells, Grid
from gtopt.io.tables.moments import DAY, Time

BACKWARDS = "backwards"
"""The mark with which --no-contact leaves out the rows that end before they start."""
_MINUS_ONE = re.compile(r"-1(?:[.,]0+)?")


def may_mean_open(cell: str) -> bool:
    """Whether an end or a duration is a mark, such as NA or -1, and not a time."""
    return not cell[:1].isdecimal() and bool(
        is_missing(cell) or is_infinite(cell) or _MINUS_ONE.fullmatch(cell)
    )


class _Parser:
    def __init__(self, grid: Grid, layout: Layout) -> None:
        self.grid, self.layout = grid, layout
        self.rows = np.arange(len(grid.lines))
        """The rows that are contacts."""
        self.notes: list[str] = []

    def _cells(self, field: Field) -> Cells:
        """Return the first column of a field, for every row."""
        return self.grid.columns[field[0].column]

    def _leave_out(self, rows: NDArray[Any], why: str) -> None:
        if count := int(rows[self.rows].sum()):
            self.notes.append(f"left out {count:,} row(s) {why}")
            self.rows = self.rows[~rows[self.rows]]

    def _error_at(self, field: Field, cell: str, problem: str) -> str:
        """Describe a problem with a cell, or with the text that was joined from several."""
        own = next((part for part in field if cell in self.grid.columns[part.column].values), None)
        cells = self._cells((own,) if own else field)
        row = int(cells.where(cell.__eq__ if own else cell.startswith).argmax())
        return f"{self.grid.place(row, (own or field[0]).column)}: {quoted(cell)} {problem}"

    def ends(self, known: Collection[str]) -> tuple[list[str], NDArray[Any]]:
        """Return the labels, and the two of each row. Rows without two different nodes are left out."""
        fields = self.layout.all("node")
        first, second = (
            reduce(lambda a, b: a.joined(b, "-"), (self.grid.columns[part.column] for part in field))
            for field in fields
        )
        # A blank partner is a scan that saw nobody. Any other blank is damage, as is one cut off by spaces.
        may_be_blank = self.grid.table.delimiter != " " and self.layout.all("time")
        for field, column in [*zip(fields, (first, second))][: 1 if may_be_blank else 2]:
            if "" in column.values:
                problem = "is not a node, so one is missing; name two on each row"
                raise InputError(self._error_at(field, "", problem))
        forms = {"text" if field[1:] else field[0].form for field in fields}
        spelled = ids.labels_of(list(dict.fromkeys([*first.values, *second.values])), known, "int" in forms)
        place = {label: k for k, label in enumerate(dict.fromkeys(filter(None, spelled)))}
        if "text" not in forms and (twins := ids.padded_twins(place, known)):
            raise AmbiguityError(
                f"{self.grid.place(0)}: {quoted(twins[0])} and {quoted(twins[1])} may be one node or two; "
                "spell each node's id in one way",
                *(self.layout.with_form("node", form) for form in ("int", "text")),
            )
        places = np.array([-1 if label is None else place[label] for label in spelled])
        ends = places[np.array([first.codes, second.coded_as(first)])]
        self._leave_out((ends < 0).any(axis=0), "with nobody at one end")
        self._leave_out(ends[0] == ends[1], "of a node with itself")
        return list(place), ends

    def leave_out_non_contacts(self) -> None:
        """Leave out the rows that have a weight of 0, or a mark that --no-contact names."""
        for role, field in self.layout.fields if self.layout.no_contact else ():
            if role != "node":
                self._leave_out(
                    self._cells(field).where(self.layout.no_contact.__contains__), "marked as no contact"
                )
        if weight := self.layout.one("weight"):

            def is_zero(cell: str) -> bool:
                is_word = not numbers.is_number(cell) and DOWN_WORDS.fullmatch(cell)
                return bool(is_word or (cell and self.grid.table.marks[cell] == 0))

            self._leave_out(self._cells(weight).where(is_zero), "with a weight of 0")

    def _times(self, field: Field, rows: NDArray[Any]) -> Times:
        try:
            return times_of(field, [self.grid.columns[part.column].of_rows(rows) for part in field])
        except clock.ClockError as error:
            raise InputError(self._error_at(field, error.cell, error.problem)) from None

    def _still_open(self, field: Field, first: Times) -> NDArray[np.bool_]:
        """Return, for each row, whether its end or its duration is a mark that --still-open names."""
        # Of a date and a time of day, it is the time that is missing.
        field = next((field[k:] for k, part in enumerate(field) if part.form == clock.OF_DAY), field)
        column, stated = self._cells(field).of_rows(self.rows), self.layout.still_open
        marks = [cell for cell in column.values if may_mean_open(cell) and cell not in stated]
        if marks := [cell for cell in marks if first.values[0] >= 0 or not numbers.is_number(cell)]:
            problem = "may mean that the contact is still open, or that there was none; give it an end"
            answers = ({name: [*getattr(self.layout, name), *marks]} for name in ("still_open", "no_contact"))
            raise AmbiguityError(self._error_at(field, marks[0], problem), *answers)
        return column.where(stated.__contains__) if stated else np.zeros(len(self.rows), bool)

    def _events(self, ends: NDArray[Any], times: NDArray[Any], last: Any) -> Spans:
        state, interface = self.layout.one("state"), self.layout.one("interface")
        states = self._cells(state).of_rows(self.rows)
        words = [
            each for each in states.values if not (UP_WORDS.fullmatch(each) or DOWN_WORDS.fullmatch(each))
        ]
        if words and (len(states.values) != 2 or "" in words):
            raise InputError(self._error_at(state, words[0], "is neither up nor down; correct it"))
        if len(words) == 2:
            is_up = states.codes == states.codes[0]  # words of its own, of which the first opens
        elif words:
            is_up = states.where(words.__contains__) ^ any(map(UP_WORDS.fullmatch, states.values))
        else:
            is_up = states.where(UP_WORDS.fullmatch)
        way = self._cells(interface).codes[self.rows] if interface else np.zeros(len(self.rows), int)
        ways, form = events.Events(ends, times, is_up, way).by_way(), state[0].form
        nested = form == "nested" or (not form and events.may_be_nested(ways))
        if nested and not form and not self.grid.last_time:
            raise AmbiguityError(
                f"{self.grid.place(0, state[0].column)}: a pair goes up twice and then down twice, so either "
                "each up has a down of its own, or the latest row decides; add a column for the interface",
                *(self.layout.with_form("state", each) for each in ("nested", "latest")),
            )
        table = np.array(events.intervals(ways, nested, times.min(), last), times.dtype).T
        excluded = table[4].astype(bool) & (table[3] > table[2]) & self.layout.exclusive_ends
        return Spans(table[:2].astype(np.int64), table[2], table[3], excluded)

    def _leave_out_backwards(self, backwards: NDArray[np.bool_]) -> None:
        closing = (self.layout.one("duration") or self.layout.all("time")[1])[-1].column
        row, cells = self.rows[backwards.argmax()], self.grid.columns[closing]
        cell = quoted(cells.values[cells.codes[row]])
        problem = (
            f"{self.grid.place(row, closing)}: with {cell}, the contact ends before it starts; correct it"
        )
        if backwards.mean() > 0.5:  # with so many, the columns are probably not a start and an end
            raise InputError(problem)
        if BACKWARDS not in self.layout.no_contact:
            raise AmbiguityError(problem, {"no_contact": [*self.layout.no_contact, BACKWARDS]})
        self.notes.append(f"left out {int(backwards.sum()):,} row(s) that end before they start")
        self.rows = self.rows[~backwards]

    def timeline(self, ends: NDArray[Any], window: Sequence[Any]) -> Timeline:
        """Read the times of the contacts, and the ends of any window, in ticks of one clock."""
        layout, (start, *end) = self.layout, self.layout.all("time")
        first = last = self._times(start, self.rows)
        timing, is_open, closings = first.clock, np.zeros(len(self.rows), bool), list[Time]()
        if closing := end[0] if end else layout.one("duration"):
            is_open = self._still_open(closing, first)
            last = self._times(closing, self.rows[~is_open])
            closings = list(last.in_unit(timing.unit))
        until = [timing.read(self.grid.last_time)] if self.grid.last_time else []
        bounds = _window(timing, [*first.cells, *(last.cells if end else ())], window) if window else []
        (whole, closed, cuts, final), ticks = clock.whole_times(first.values, closings, bounds, until)
        starts = stops = whole[first.codes]
        if closing:
            stops = starts.astype(np.result_type(starts, closed))
            stops[~is_open] = closed[last.codes] + (0 if end else starts[~is_open])
        if timing.kind == "time of day":
            stops = stops + DAY * ticks * (starts - stops > DAY * ticks // 2)
        if any(part.option == "days" for part in start):
            days = DAY * ticks * np.cumsum(np.diff(starts, prepend=starts[0]) < 0)
            starts, stops = starts + days, stops + days
            cuts = cuts + DAY * ticks * (cuts < starts.min() - DAY * ticks // 2)
        if (backwards := stops < starts).any():
            self._leave_out_backwards(backwards)
            ends, starts, stops, is_open = (each[..., ~backwards] for each in (ends, starts, stops, is_open))
        latest = max([stops.max(), *final])
        if layout.one("state"):
            return Timeline(self._events(ends, starts, latest), timing, ticks, cuts, first.cells)
        excluded = (stops > starts) & layout.exclusive_ends
        if is_open.any():  # these last to the last round of any other contact
            stops[is_open], excluded[is_open] = latest, layout.exclusive_ends and latest > starts.max()
        return Timeline(Spans(ends, starts, stops, excluded), timing, ticks, cuts, first.cells)


def _window(timing: clock.Clock, cells: Sequence[str], window: Sequence[Any]) -> list[Time]:
    """Return the two ends of a window, in the unit of a column's clock."""
    try:
        read = clock.local_reading(timing, cells)
        return [read(str(text).strip()) for text in window]
    except clock.ClockError as error:
        raise InputError(f"--window: {quoted(error.cell)} {error.problem}") from None
    except ValueError:
        raise InputError(f"--window is {quoted(window)}; write two times as {quoted(cells[0])} is") from None


def refuse_time_flags(hints: Hints) -> None:
    """Refuse the flags that need a clock, for contacts that have none."""
    for option in hints.stated(("window", "slot", "exclusive_ends", "time_format", "still_open")):
        raise InputError(f"these contacts have no clock; leave {flag_of(option)} out")


def parse(
    grid: Grid, layout: Layout, hints: Hints, known: Collection[str], isolated: Sequence[str] = ()
) -> Trace:
    """Read the contacts of a table.

    Args:
        grid: The rows that the layout selects.
        layout: How they are read.
        hints: Any slot and window.
        known: The labels of the holdings, if there are any yet.
        isolated: Nodes that the file names apart from its edges.
    """
    parser = _Parser(grid, layout)
    labels, ends = parser.ends(known)
    parser.leave_out_non_contacts()
    ends, rounds, timing, named, notes = ends[:, parser.rows], None, None, None, []
    spell = None
    if not layout.all("time"):
        refuse_time_flags(hints)
    elif len(parser.rows):
        timeline = parser.timeline(ends, hints.window or ())
        ends, rounds, timing = timeline.in_rounds(hints)
        notes, spell = [timeline.extent(), timing.slot_in_words], timeline.spell
    if hints.window:
        used, places = np.unique(ends, return_inverse=True)
        named = [*labels, *isolated]
        labels, ends = [labels[k] for k in used.tolist()], places.reshape(ends.shape)
    elif isolated:
        place = {label: k for k, label in enumerate(dict.fromkeys([*isolated, *labels]))}
        ends, labels = np.array([place[label] for label in labels], np.int64)[ends], list(place)
    return Trace(
        labels,
        ends,
        rounds,
        [*notes, *near_twins(labels), *parser.notes],
        clock=timing,
        named=named,
        spell=spell,
    )
