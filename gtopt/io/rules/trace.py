"""From columns and their roles to contacts in rounds."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtopt.base.headings import MISSING
from gtopt.base.limits import MAX_ROUND
from gtopt.base.masks import Label
from gtopt.errors import InputError, quoted
from gtopt.io.hints import AmbiguityError, Hints
from gtopt.io.labels import near_twins, spans, unguarded
from gtopt.io.rules import clock, numbers
from gtopt.io.rules.columns import Column, Columns
from gtopt.io.rules.roles import DOWN_WORDS, UP_WORDS, Layout
from gtopt.io.tables.moments import DAY, Time
from gtopt.rules import Contacts, TraceClock, finder, unmatched

_MOST_SENTINELS = 3  # distinct negative numbers among nodes that are otherwise numbered from 0


@dataclass
class Trace:
    """Contacts among the labels that their file uses."""

    labels: list[Any]
    ends: NDArray[Any]
    """Two rows of places in `labels`."""
    rounds: NDArray[Any] | None
    """The first and the last rounds, unless it is a graph."""
    notes: list[str]
    columns: list[int | str] | None = None
    clock: TraceClock | None = None

    def match(self, nodes: Sequence[Label]) -> tuple[Contacts, str]:
        """The contacts between these nodes, and how many on each side have no match."""
        find = finder(nodes)
        places = np.array(
            [-1 if (place := find(label)) is None else place for label in self.labels], np.int64
        )
        lost = unmatched(len(nodes), len(self.labels), len(set(places.tolist()) - {-1}))
        ends = places[self.ends]
        kept = (ends >= 0).all(axis=0) & (ends[0] != ends[1])
        if len(kept) and not kept.any():
            raise InputError("no contact is between two of the instance's nodes; name both ends as it does")
        return Contacts(nodes, ends[:, kept], None if self.rounds is None else self.rounds[:, kept]), lost

    def among(self, nodes: Sequence[Label]) -> tuple[Contacts, str]:
        """The same, and how they were read."""
        contacts, lost = self.match(nodes)
        return contacts, "; ".join(filter(None, [str(contacts), *self.notes, lost]))

    def preview(self) -> str:
        contacts = self.match(tuple(self.labels))[0]
        opened = (
            f", open {sum(contacts.lasts) - sum(contacts.firsts) + len(contacts):,}" if contacts.timed else ""
        )
        return f"{len(self.labels):,} nodes, {contacts}{opened}; " + ", ".join(map(quoted, contacts[:3]))


class Spans(NamedTuple):
    """Contacts in whole ticks of the file's clock."""

    ends: NDArray[Any]
    starts: NDArray[Any]
    stops: NDArray[Any]


def _spelling(cells: list[str], known: Collection[str]) -> list[str | None]:
    """The label that each cell stands for, or None for nobody.

    7.0 is 7 where both are written, as a spreadsheet or pandas does to a column with a gap.
    """
    negative = [cell for cell in cells if re.fullmatch(r"-\d+(?:\.0)?", cell)]
    nobody = {"", "-", "None", *MISSING}
    if len(negative) <= min(_MOST_SENTINELS, len(cells) - 2 * len(negative)):
        nobody.update(negative)
    has_whole = any(re.fullmatch(r"\d+|[\d.]+[eE]\+\d+", cell) for cell in (*cells, *known))
    labels: list[str | None] = []
    for cell in cells:
        if cell in known:
            labels.append(cell)
        elif cell in nobody:
            labels.append(None)
        else:
            labels.append((has_whole and numbers.as_whole(cell)) or cell)
    return [label and unguarded(label) for label in labels]


def _intervals(
    ends: NDArray[Any], times: NDArray[Any], is_up: NDArray[Any], ways: NDArray[Any], end: Any
) -> Spans:
    """A pair is open while any of its ways is up. What never goes down lasts to `end`.

    What goes down first was up from the earliest time.
    """
    order = np.argsort(times, kind="stable")
    earliest, since, found = times[order[0]], dict[tuple[int, int, int], Any](), []
    columns = (*np.sort(ends, axis=0), ways, times, is_up)
    for a, b, way, when, up in zip(*(column[order].tolist() for column in columns)):
        start = since.get((a, b, way), None if up else earliest)
        if up:
            since[a, b, way] = when if start is None else start
            continue
        if start is not None:
            found.append((a, b, start, when))
        since[a, b, way] = None
    found += [(a, b, start, end) for (a, b, _), start in since.items() if start is not None]
    table = np.array(found, times.dtype).T
    return Spans(table[:2].astype(np.int64), table[2], table[3])


class Reading:
    """One reading of the columns. `last_time` is a time that the file is known to last until."""

    def __init__(self, columns: Columns, layout: Layout, hints: Hints, last_time: str | None = None) -> None:
        self.columns, self.layout, self.hints, self.last_time = columns, layout, hints, last_time
        self.rows = np.arange(len(columns.lines))
        """Those that are contacts."""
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

    def _ends(self, known: Collection[str]) -> tuple[list[str], NDArray[Any]]:
        """The labels, and the two of each row. Rows that are no contact are left out."""
        columns, (first, second) = self.columns, (self.columns.all[k] for k in self.layout.nodes)
        # A blank partner is a scan that saw nobody. Any other blank is damage, as is one cut off by spaces.
        for k in self.layout.nodes[: 1 if columns.table.delimiter != " " and self.layout.times else 2]:
            if "" in columns.all[k].values:
                raise InputError(self._error_at(k, "", "is no node, so one is missing; name two on each row"))
        spelled = _spelling(list(dict.fromkeys([*first.values, *second.values])), known)
        place = {label: k for k, label in enumerate(dict.fromkeys(filter(None, spelled)))}
        places = np.array([-1 if label is None else place[label] for label in spelled])
        ends = places[np.array([first.codes, second.coded_as(first)])]
        self._leave_out((ends < 0).any(axis=0), "with nobody at one end")
        self._leave_out(ends[0] == ends[1], "of a node with itself")
        if (weight := self.layout.weight) is not None:
            marks = columns.table.marks

            def is_zero(cell: str) -> bool:
                is_word = not numbers.is_number(cell) and DOWN_WORDS.fullmatch(cell)
                return bool(is_word or (cell and marks[cell] == 0))

            self.notes.append(f"weights from column {weight + 1}, of which 0 is no contact")
            self.rows = self.rows[~columns.all[weight].where(is_zero)[self.rows]]
        return list(place), ends

    @contextmanager
    def _placing(self, chosen: Sequence[int]) -> Iterator[None]:
        try:
            yield
        except clock.ClockError as error:
            k = next((k for k in chosen if error.cell in self.columns.all[k].values), chosen[0])
            answers = [{"time_format": name} for name in error.formats]
            raise AmbiguityError(self._error_at(k, error.cell, error.problem), *answers) from None

    def _durations(self, unit: Time | None) -> list[Time]:
        """In the clock's unit, which is also theirs unless they name another."""
        assert self.layout.duration is not None
        column = self._column(self.layout.duration)
        with self._placing([self.layout.duration]):
            own, lengths = clock.read_column(
                column.values, column.codes, "", "s", self.columns.table.delimiter
            )
            if min(lengths) < 0 or (own.kind == "date" and not column.mostly(numbers.is_number)):
                raise clock.ClockError(
                    column.values[lengths.index(min(lengths))], "is no duration; correct it"
                )
        named = 1 if own.kind == "time of day" else clock.unit_in(column.heading)
        return [length * Fraction(named) / (unit or 1) for length in lengths] if named else lengths

    def _bounds(self, timing: clock.Clock) -> list[Time]:
        """The window's two ends, in the clock's unit."""
        try:
            start, end = (timing.read(str(text).strip()) for text in self.hints.window or ())
        except ValueError:
            example = quoted(self._column(self.layout.times[0]).values[0])
            raise InputError(
                f"--window is {quoted(self.hints.window)}; write two times as {example} is"
            ) from None
        return [start, end]

    def _past_midnight(self, starts: NDArray[Any], stops: NDArray[Any], ticks: int) -> tuple[Any, Any]:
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
        """Whether each row is up, and by which way: the ONE names the interface after the state."""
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
        after = self.layout.state + 1
        ways = self.columns.all[after : after + 1]
        if ways and (self.last_time or re.search("interface|iface|radio", ways[0].heading, re.I)):
            return is_up, ways[0].codes[self.rows]
        return is_up, np.zeros(len(self.rows), int)

    def _spans(self, ends: NDArray[Any]) -> tuple[Spans, clock.Clock, int, NDArray[Any]]:
        """Also the clock, its ticks in a unit, and the ends of any window."""
        layout, hints = self.layout, self.hints
        first, last = self._column(layout.times[0]), self._column(layout.times[-1])
        cells = first.values + last.values if len(layout.times) > 1 else first.values
        with self._placing(layout.times):
            delimiter = self.columns.table.delimiter
            timing, times = clock.read_column(cells, first.codes, first.heading, hints.time_format, delimiter)
        lengths = [] if layout.duration is None else self._durations(timing.unit)
        window = self._bounds(timing) if hints.window else []
        until = [timing.read(self.last_time)] if self.last_time else []
        (whole, durations, bounds, final), ticks = clock.whole_times(times, lengths, window, until)
        starts, stops = whole[first.codes], whole[len(cells) - len(last.values) + last.codes]
        if layout.duration is not None:
            stops = starts + durations[self._column(layout.duration).codes]
        if timing.kind == "time of day":
            starts, stops = self._past_midnight(starts, stops, ticks)
            if starts.max() >= DAY * ticks and window:
                bounds = bounds + DAY * ticks * (bounds < starts.min() - DAY * ticks // 2)
        if (stops < starts).any():
            row = self.rows[(stops < starts).argmax()]
            raise InputError(f"{self.columns.place(row)}: the contact ends before it starts; correct it")
        if layout.state is None:
            return Spans(ends, starts, stops), timing, ticks, bounds
        return _intervals(ends, starts, *self._states(), max([starts.max(), *final])), timing, ticks, bounds

    def _rounds(self, ends: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any], TraceClock]:
        (ends, starts, stops), timing, ticks, window = self._spans(ends)
        is_cut = np.zeros(len(starts), bool)
        if len(window):
            kept = (starts < window[1]) & (stops >= window[0])
            if not kept.any() or window[0] >= window[1]:
                known = self._column(self.layout.times[0]).values
                raise InputError(
                    f"no contact lies in --window {' '.join(map(str, self.hints.window or ()))}; give a "
                    f"start and a later end, among times such as {quoted(known[0])} and {quoted(known[-1])}"
                )
            ends, starts, stops = ends[:, kept], np.maximum(starts[kept], window[0]), stops[kept]
            is_cut = stops >= window[1]
            stops = np.minimum(stops, window[1])
        earliest = starts.min()
        starts, stops = starts - earliest, stops - earliest
        if self.hints.slot is None:
            gaps = np.unique(np.concatenate([starts, stops[~is_cut]]))
            slot = Fraction(gcd(*gaps.tolist()) or ticks, ticks)
        else:
            slot = clock.length_of(self.hints.slot, timing.unit, "--slot")
        above, below = (slot * ticks).numerator, (slot * ticks).denominator
        if int(stops.max()) * below // above >= MAX_ROUND:
            raise InputError(f"the trace has over {MAX_ROUND:,} rounds; give a longer --slot")
        if max(above, int(stops.max()) * below) >= 2**62:
            starts, stops = starts.astype(object), stops.astype(object)
        # The end of a window is not in it, so a round that begins just there is not touched.
        rounds = np.array([starts * below // above, (stops * below - is_cut) // above]).astype(np.int64) + 1
        unit = timing.unit or 1
        return (
            ends,
            rounds,
            TraceClock(
                slot=_decimal(slot * unit),
                start=_decimal(Fraction(int(earliest), ticks) * unit),
                kind=timing.kind if timing.unit or self._slot_has_unit() else "count",
                window=" to ".join(map(str, self.hints.window or ())),
            ),
        )

    def _slot_has_unit(self) -> bool:
        return str(self.hints.slot or "")[-1:].isalpha()

    def trace(self, known: Collection[str], isolated: Sequence[str] = ()) -> Trace:
        """`isolated` are nodes that the file names apart from its edges."""
        layout, hints = self.layout, self.hints
        labels, ends = self._ends(known)
        ends, rounds, timing = ends[:, self.rows], None, None
        notes = [f"nodes from columns {layout.nodes[0] + 1} and {layout.nodes[1] + 1}"]
        if layout.times and len(self.rows):
            ends, rounds, timing = self._rounds(ends)
            notes = [timing.slot_in_words, *notes]
            notes.append("times from " + spans("column", [k + 1 for k in layout.times]))
            notes += [
                f"{role}s from column {k + 1}" for role, k in layout.columns().items() if role != "weight"
            ]
        elif hints.slot is not None or hints.window:
            raise InputError(
                f"these contacts have no clock; leave {'--window' if hints.window else '--slot'} out"
            )
        if hints.window:
            used, places = np.unique(ends, return_inverse=True)
            labels, ends = [labels[k] for k in used.tolist()], places.reshape(ends.shape)
        elif isolated:
            place = {label: k for k, label in enumerate(dict.fromkeys([*isolated, *labels]))}
            ends, labels = np.array([place[label] for label in labels], np.int64)[ends], list(place)
        notes += near_twins(labels)
        return Trace(labels, ends, rounds, notes + self.notes, layout.flags()["contact_columns"], timing)


def _decimal(value: Fraction) -> str:
    return f"{Decimal(value.numerator) / value.denominator:f}"
