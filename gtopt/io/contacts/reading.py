"""Reads a table of contacts by the roles of its columns, and puts its times into rounds."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtopt.base.limits import MAX_ROUND
from gtopt.errors import InputError, quoted
from gtopt.io.hints import AmbiguityError, Flags, Hints
from gtopt.io.labels import near_twins, spans
from gtopt.io.contacts import clock
from gtopt.io.contacts import durations
from gtopt.io.contacts import events
from gtopt.io.contacts.sniffing import nodes
from gtopt.io.contacts.sniffing.columns import Column, Columns
from gtopt.io.contacts.layout import Layout
from gtopt.io.contacts.trace import Trace
from gtopt.io.contacts.vocabulary import DOWN_WORDS, UP_WORDS
from gtopt.io.tables import numbers
from gtopt.io.tables.cells import is_infinite, is_missing
from gtopt.io.tables.moments import DAY, Time
from gtopt.rules import TraceClock

BACKWARDS = "backwards"
"""The mark with which --no-contact leaves out the rows that end before they start."""
_MINUS_ONE = re.compile(r"-1(?:[.,]0+)?")


class Spans(NamedTuple):
    """Contacts in whole ticks of the file's clock."""

    ends: NDArray[Any]
    starts: NDArray[Any]
    stops: NDArray[Any]
    stop_excluded: NDArray[np.bool_]
    """For each contact, whether it ends just before its stop."""

    def within(self, start: Any, end: Any) -> "Spans":
        """Return the parts of the contacts that lie from `start` up to, but not including, `end`."""
        kept = (self.starts < end) & (self.stops - self.stop_excluded >= start)
        stops = self.stops[kept]
        excluded = self.stop_excluded[kept] | (stops >= end)
        return Spans(
            self.ends[:, kept], np.maximum(self.starts[kept], start), np.minimum(stops, end), excluded
        )


def _common_step(times: NDArray[Any]) -> int:
    """Return the greatest common divisor of the differences between some times, or 0 if there are none."""
    return gcd(*np.diff(np.unique(times)).tolist())


class Reading:
    """One reading of the columns.

    `last_time` is a time that the file is known to last until. Only a simulator's log gives one.
    """

    def __init__(self, columns: Columns, layout: Layout, hints: Hints, last_time: str | None = None) -> None:
        self.columns, self.layout, self.hints, self.last_time = columns, layout, hints, last_time
        self.rows = np.arange(len(columns.lines))
        """The rows that are contacts."""
        self.notes: list[str] = []

    def _column(self, k: int) -> Column:
        return self.columns.all[k].of_rows(self.rows)

    def _leave_out(self, rows: NDArray[Any], why: str) -> None:
        if count := int(rows[self.rows].sum()):
            self.notes.append(f"left out {count:,} row(s) {why}")
            self.rows = self.rows[~rows[self.rows]]

    def _error_at(self, k: int, cell: str, problem: str) -> str:
        row = int(self.columns.all[k].where(cell.__eq__).argmax())
        return f"{self.columns.place(row, k)}: {quoted(cell)} {problem}"

    def _flags(self, forms: dict[int, str] | None = None) -> Flags:
        """Return the layout as flags, with these forms for some of its columns."""
        specs = {}
        for k, column in enumerate(self.columns.all):
            form = (forms or {}).get(k, column.form)
            specs[k] = self.columns.name(k) + (f":{form}" if form else "")
        stated = self.hints.contact_columns
        return {"contact_columns": list(stated)} if stated and not forms else self.layout.flags(specs)

    def _ends(self, known: Collection[str]) -> tuple[list[str], NDArray[Any]]:
        """Return the labels, and the two of each row. Rows without two different nodes are left out."""
        columns, (first, second) = self.columns, (self.columns.all[k] for k in self.layout.nodes)
        # A blank partner is a scan that saw nobody. Any other blank is damage, as is one cut off by spaces.
        for k in self.layout.nodes[: 1 if columns.table.delimiter != " " and self.layout.times else 2]:
            if "" in columns.all[k].values and "" in self._column(k).values:
                raise InputError(
                    self._error_at(k, "", "is not a node, so one is missing; name two on each row")
                )
        cells, forms = list(dict.fromkeys([*first.values, *second.values])), {first.form, second.form}
        spelled = nodes.labels_of(cells, known, as_numbers="int" in forms)
        place = {label: k for k, label in enumerate(dict.fromkeys(filter(None, spelled)))}
        if "text" not in forms and (twins := nodes.padded_twins(place, known)):
            raise AmbiguityError(
                f"{columns.place(0)}: {quoted(twins[0])} and {quoted(twins[1])} may be one node or two; "
                "spell each node's id in one way",
                *(self._flags(dict.fromkeys(self.layout.nodes, form)) for form in ("int", "text")),
            )
        places = np.array([-1 if label is None else place[label] for label in spelled])
        ends = places[np.array([first.codes, second.coded_as(first)])]
        self._leave_out((ends < 0).any(axis=0), "with nobody at one end")
        self._leave_out(ends[0] == ends[1], "of a node with itself")
        return list(place), ends

    def _leave_out_non_contacts(self) -> None:
        """Leave out the rows that have a weight of 0, or a mark that --no-contact names."""
        columns, layout = self.columns, self.layout
        for k in (*layout.times, *layout.columns().values()) if self.hints.no_contact else ():
            self._leave_out(columns.all[k].where(self.hints.no_contact.__contains__), "marked as no contact")
        if layout.weight is not None:
            marks = columns.table.marks

            def is_zero(cell: str) -> bool:
                is_word = not numbers.is_number(cell) and DOWN_WORDS.fullmatch(cell)
                return bool(is_word or (cell and marks[cell] == 0))

            self.notes.append(f"weights from column {columns.name(layout.weight)}, of which 0 is no contact")
            self.rows = self.rows[~columns.all[layout.weight].where(is_zero)[self.rows]]

    @contextmanager
    def _placing(self, chosen: Sequence[int]) -> Iterator[None]:
        """Give an error in a time its place in the file, and the flags that may settle it."""
        try:
            yield
        except clock.ClockError as error:
            k = next((k for k in chosen if error.cell in self.columns.all[k].values), chosen[0])
            answers = [{"time_format": name} for name in error.formats]
            raise AmbiguityError(self._error_at(k, error.cell, error.problem), *answers) from None

    def _closed(self, k: int, starts: Column) -> tuple[Column, NDArray[np.bool_]]:
        """Return a column of ends or durations without the rows that are still open, and which those are."""
        column, stated = self._column(k), self.hints.still_open
        counts_from_zero = not starts.values[0].startswith("-")
        marks = [
            cell
            for cell in column.values
            if not cell[:1].isdecimal() and cell not in stated
            if is_missing(cell) or is_infinite(cell) or (counts_from_zero and _MINUS_ONE.fullmatch(cell))
        ]
        if marks:
            problem = "may mean that the contact is still open, or that there was none; give it an end"
            answers = [{name: [*getattr(self.hints, name), *marks]} for name in ("still_open", "no_contact")]
            raise AmbiguityError(self._error_at(k, marks[0], problem), *answers)
        is_open = column.where(stated.__contains__) if stated else np.zeros(len(self.rows), bool)
        return column.of_rows(np.flatnonzero(~is_open)) if stated else column, is_open

    def _durations(self, column: Column, unit: Time | None) -> list[Time]:
        assert self.layout.duration is not None
        if not column.values:
            return []
        with self._placing([self.layout.duration]):
            read = durations.read_column(
                column.values, column.codes, column.heading, self.columns.table.delimiter
            )
        is_stated = self.columns.all[self.layout.duration].form or re.search(r"\w:\w", column.heading)
        if re.fullmatch(r"\d+:\d\d", column.values[0]) and not is_stated:
            k = self.layout.duration
            raise AmbiguityError(
                self._error_at(
                    k, column.values[0], "may be hours and minutes, or minutes and seconds; add the seconds"
                ),
                *(self._flags({k: each}) for each in ("hh:mm", "mm:ss")),
            )
        starts = self._column(self.layout.times[0]).values
        is_serial = (
            unit == DAY and self.layout.duration not in self.columns.parts and "." in "".join(starts[:99])
        )
        if is_serial and read[1] is None and all(length == int(length) for length in read[0]):
            k = self.layout.duration
            raise AmbiguityError(
                f"{self.columns.place(0, k)}: the times are in days, but these whole durations may be in a "
                "smaller unit; name their unit in the heading",
                *(self._flags({k: each}) for each in ("s", "min", "h", "d")),
            )
        return durations.in_unit(*read, unit)

    def _window(self, timing: clock.Clock, cells: Sequence[str]) -> list[Time]:
        """Return the window's two ends, in the clock's unit."""
        try:
            read = clock.local_reading(timing, cells)
            return [read(str(text).strip()) for text in self.hints.window or ()]
        except clock.ClockError as error:
            raise InputError(f"--window: {quoted(error.cell)} {error.problem}") from None
        except ValueError:
            raise InputError(
                f"--window is {quoted(self.hints.window)}; write two times as {quoted(cells[0])} is"
            ) from None

    def _past_midnight(self, starts: NDArray[Any], stops: NDArray[Any], ticks: int) -> tuple[Any, Any]:
        """Add a day to the times of day for each midnight that they are past."""
        days = clock.days_passed((starts // ticks).astype(np.int64), self.hints.time_format)
        if isinstance(days, int):
            raise AmbiguityError(
                f"{self.columns.place(self.rows[days], self.layout.times[0])}: the time of day goes back "
                "here, so a new day may have begun; add the dates",
                {"time_format": "days"},
                {"time_format": "one-day"},
            )
        stops = stops + DAY * ticks * (starts - stops > DAY * ticks // 2)
        return starts + DAY * ticks * days, stops + DAY * ticks * days

    def _states(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return whether each row is up, and its interface, which the ONE names after the state."""
        assert self.layout.state is not None
        states = self._column(self.layout.state)
        words = [
            value for value in states.values if not (UP_WORDS.fullmatch(value) or DOWN_WORDS.fullmatch(value))
        ]
        if words and (len(states.values) != 2 or "" in words):
            raise InputError(
                self._error_at(self.layout.state, words[0], "is neither up nor down; correct it")
            )
        if len(words) == 2:
            is_up = states.codes == states.codes[0]  # words of its own, of which the first opens
        elif words:
            is_up = states.where(lambda cell: cell in words) ^ any(map(UP_WORDS.fullmatch, states.values))
        else:
            is_up = states.where(UP_WORDS.fullmatch)
        after = self.columns.parts.get(self.layout.state, [self.layout.state])[0] + 1
        ways = [] if after in self.columns.parts else self.columns.all[after : after + 1]
        if ways and (self.last_time or re.search("interface|iface|radio", ways[0].heading, re.I)):
            return is_up, ways[0].codes[self.rows]
        return is_up, np.zeros(len(self.rows), int)

    def _from_events(self, ends: NDArray[Any], times: NDArray[Any], last: Any) -> Spans:
        k = self.layout.state
        assert k is not None
        ways, form = events.Events(ends, times, *self._states()).by_way(), self.columns.all[k].form
        nested = form == "nested" or (not form and events.may_be_nested(ways))
        if nested and not form and not self.last_time:
            raise AmbiguityError(
                f"{self.columns.place(0, k)}: a pair goes up twice and then down twice, so either each up "
                "has a down of its own, or the latest row decides; add a column for the interface",
                *(self._flags({k: each}) for each in ("nested", "latest")),
            )
        table = np.array(events.intervals(ways, nested, times.min(), last), times.dtype).T
        excluded = table[4].astype(bool) & (table[3] > table[2]) & bool(self.hints.exclusive_ends)
        return Spans(table[:2].astype(np.int64), table[2], table[3], excluded)

    def _leave_out_backwards(self, backwards: NDArray[np.bool_]) -> None:
        place = self.columns.place(self.rows[backwards.argmax()])
        problem = f"{place}: the contact ends before it starts; correct it"
        if backwards.mean() > 0.5:  # with so many, the columns are probably not a start and an end
            raise InputError(problem)
        if BACKWARDS not in self.hints.no_contact:
            raise AmbiguityError(problem, {"no_contact": [*self.hints.no_contact, BACKWARDS]})
        self.notes.append(f"left out {int(backwards.sum()):,} row(s) that end before they start")
        self.rows = self.rows[~backwards]

    def _is_sociopatterns(self, column: Column, times: Sequence[Time]) -> bool:
        """Whether the rows are `t i j` in steps of 20, which SocioPatterns writes in seconds."""
        if self.layout != Layout((1, 2), (0,)) or column.heading.lower() not in ("", "t"):
            return False
        return (
            all(time == int(time) for time in times) and gcd(*(int(time - times[0]) for time in times)) == 20
        )

    def _spans(self, ends: NDArray[Any]) -> tuple[Spans, clock.Clock, int, NDArray[Any]]:
        """Return the contacts in ticks, the clock, its ticks in a unit, and the ends of any window."""
        layout, hints = self.layout, self.hints
        first = self._column(layout.times[0])
        closing = layout.times[1] if len(layout.times) > 1 else layout.duration
        last, is_open = (
            (first, np.zeros(len(self.rows), bool)) if closing is None else self._closed(closing, first)
        )
        cells = first.values + last.values if len(layout.times) > 1 else first.values
        with self._placing(layout.times):
            delimiter = self.columns.table.delimiter
            timing, times = clock.read_column(cells, first.codes, first.heading, hints.time_format, delimiter)
        if timing.unit is None and self._is_sociopatterns(first, times):
            timing = timing._replace(unit=1)
        lengths = [] if layout.duration is None else self._durations(last, timing.unit)
        window = self._window(timing, cells) if hints.window else []
        until = [timing.read(self.last_time)] if self.last_time else []
        (whole, in_ticks, bounds, final), ticks = clock.whole_times(times, lengths, window, until)
        starts = stops = whole[first.codes]
        if closing is not None:
            stops = starts.copy()
            if layout.duration is None:
                stops[~is_open] = whole[len(first.values) + last.codes]
            else:
                stops[~is_open] += in_ticks[last.codes]
        if timing.kind == "time of day":
            starts, stops = self._past_midnight(starts, stops, ticks)
            if starts.max() >= DAY * ticks and window:
                bounds = bounds + DAY * ticks * (bounds < starts.min() - DAY * ticks // 2)
        if (backwards := stops < starts).any():
            self._leave_out_backwards(backwards)
            ends, starts, stops, is_open = (each[..., ~backwards] for each in (ends, starts, stops, is_open))
        end = max([stops.max(), *final])
        if layout.state is not None:
            return self._from_events(ends, starts, end), timing, ticks, bounds
        excluded = (stops > starts) & bool(hints.exclusive_ends)
        if is_open.any():  # these last to the last round of any other contact
            stops[is_open], excluded[is_open] = end, bool(hints.exclusive_ends) and end > starts.max()
        return Spans(ends, starts, stops, excluded), timing, ticks, bounds

    def _in_window(self, found: Spans, window: NDArray[Any]) -> Spans:
        found = found.within(*window)
        if not len(found.starts) or window[0] >= window[1]:
            known = self._column(self.layout.times[0]).values
            raise InputError(
                f"no contact lies in --window {' '.join(map(str, self.hints.window or ()))}; give a "
                f"start and a later end, among times such as {quoted(known[0])} and {quoted(known[-1])}"
            )
        return found

    def _rounds(self, ends: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any], TraceClock]:
        """Return the ends of the contacts, their first and last rounds, and the clock of those rounds."""
        found, timing, ticks, window = self._spans(ends)
        moments = whole = np.concatenate([found.starts, found.stops])
        earliest = found.starts.min()
        if len(window):
            inside = (found.starts < window[1]) & (found.stops - found.stop_excluded >= window[0])
            moments = whole[np.tile(inside, 2) & (window[0] <= whole) & (whole < window[1])]
            found, earliest = self._in_window(found, window), window[0]
        starts, stops = found.starts - earliest, found.stops - earliest
        if self.hints.slot is None:
            slot = Fraction(_common_step(moments) or _common_step(whole) or ticks, ticks)
        else:
            slot = clock.length_of(self.hints.slot, timing.unit, "--slot")
        above, below = (slot * ticks).numerator, (slot * ticks).denominator
        if int(stops.max()) * below // above >= MAX_ROUND:
            raise InputError(
                f"the trace has over {MAX_ROUND:,} rounds; give a longer --slot, or if a huge end means that "
                "a contact is still open, name it with --still-open"
            )
        if max(above, int(stops.max()) * below) >= 2**62:
            starts, stops = starts.astype(object), stops.astype(object)
        # A round that begins just at an excluded stop is not touched.
        rounds = np.array([starts * below // above, (stops * below - found.stop_excluded) // above])
        unit = timing.unit or 1
        described = TraceClock(
            slot=numbers.as_decimal(slot * unit),
            start=numbers.as_decimal(Fraction(int(earliest), ticks) * unit),
            kind=timing.kind if timing.unit else "count",
            window=" to ".join(map(str, self.hints.window or ())),
        )
        return found.ends, rounds.astype(np.int64) + 1, described

    def _notes_on_columns(self, timed: bool) -> list[str]:
        layout, name = self.layout, self.columns.name
        notes = [f"nodes from columns {name(layout.nodes[0])} and {name(layout.nodes[1])}"]
        if timed:
            parts = (part + 1 for k in layout.times for part in self.columns.parts.get(k, [k]))
            notes.append("times from " + spans("column", parts))
            notes += [
                f"{role}s from column {name(k)}" for role, k in layout.columns().items() if role != "weight"
            ]
        return notes

    def trace(self, known: Collection[str], isolated: Sequence[str] = ()) -> Trace:
        """Read the contacts. `isolated` are nodes that the file names apart from its edges."""
        layout, hints = self.layout, self.hints
        labels, ends = self._ends(known)
        self._leave_out_non_contacts()
        ends, rounds, timing = ends[:, self.rows], None, None
        if layout.times and len(self.rows):
            ends, rounds, timing = self._rounds(ends)
        else:
            refuse_time_flags(hints)
        named = labels
        if hints.window:
            used, places = np.unique(ends, return_inverse=True)
            labels, ends = [labels[k] for k in used.tolist()], places.reshape(ends.shape)
        elif isolated:
            place = {label: k for k, label in enumerate(dict.fromkeys([*isolated, *labels]))}
            ends, labels = np.array([place[label] for label in labels], np.int64)[ends], list(place)
        notes = [timing.slot_in_words] if timing else []
        notes += [*self._notes_on_columns(timing is not None), *near_twins(labels), *self.notes]
        return Trace(
            labels, ends, rounds, notes, self._flags(), timing, [*named, *isolated] if hints.window else None
        )


def refuse_time_flags(hints: Hints) -> None:
    """Refuse the flags that need a clock, for contacts that have none."""
    for flag, value in (
        ("--window", hints.window),
        ("--slot", hints.slot),
        ("--exclusive-ends", hints.exclusive_ends),
    ):
        if value:
            raise InputError(f"these contacts have no clock; leave {flag} out")
