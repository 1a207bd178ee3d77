"""Cuts contacts to a window, and puts their times into rounds."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtopt.base.display import in_words
from gtopt.base.limits import MAX_ROUND
from gtopt.errors import InputError
from gtopt.io.contacts import clock
from gtopt.io.hints import Hints
from gtopt.io.tables import moments, numbers
from gtopt.rules import TraceClock


class Spans(NamedTuple):
    """Contacts in whole ticks of the file's clock."""

    ends: NDArray[Any]
    starts: NDArray[Any]
    stops: NDArray[Any]
    stop_excluded: NDArray[np.bool_]
    """For each contact, whether it ends just before its stop."""

    def touch(self, start: Any, end: Any) -> NDArray[np.bool_]:
        """Return, for each contact, whether it is open at some time from `start` up to `end`."""
        return (self.starts < end) & (self.stops - self.stop_excluded >= start)

    def within(self, start: Any, end: Any) -> "Spans":
        """Return the parts of the contacts that lie from `start` up to, but not including, `end`."""
        kept = self.touch(start, end)
        stops = self.stops[kept]
        excluded = self.stop_excluded[kept] | (stops >= end)
        return Spans(
            self.ends[:, kept], np.maximum(self.starts[kept], start), np.minimum(stops, end), excluded
        )


class Timeline(NamedTuple):
    """Contacts with their clock.

    Attributes:
        ticks: How many ticks make one unit of the clock.
        window: The start and the end of the part to keep, in ticks, or nothing.
        cells: The times as the file writes them.
    """

    spans: Spans
    clock: clock.Clock
    ticks: int
    window: NDArray[Any]
    cells: Sequence[str]

    def spell(self, seconds: moments.Time) -> str | None:
        """Write a time, given as `TraceClock` has it, in the form that --window takes."""
        return clock.spelled(self.clock, self.cells, seconds)

    def _notation(self) -> dict[str, str]:
        """Return the fields of `TraceClock` that say how the file writes its times."""
        if self.clock.kind == "number":
            return {"unit": numbers.as_decimal(self.clock.unit or 1)}
        with suppress(ValueError, StopIteration):  # a `strftime` format cannot read a time without its offset
            return {"offset": numbers.as_decimal(next(clock.offsets_in(self.clock, self.cells[:1])))}
        return {}

    def _decimal(self, ticks: Any) -> str:
        """Write ticks as seconds, or as plain numbers if the clock has no unit."""
        return numbers.as_decimal(Fraction(ticks) / self.ticks * (self.clock.unit or 1))

    @property
    def _kind(self) -> str:
        if self.clock.unit is None:
            return "count"
        ends = (float(self._decimal(int(each))) for each in (self.spans.starts.min(), self.spans.stops.max()))
        return "date" if all(map(moments.is_recent, ends)) else self.clock.kind

    def extent(self) -> str:
        """Give the first and the last time and the span in words, by which a wrong unit is noticed."""
        first, last = int(self.spans.starts.min()), int(self.spans.stops.max())
        start, end = (TraceClock("1", self._decimal(each), self._kind).time_of(1) for each in (first, last))
        span = "in no known unit" if self.clock.unit is None else in_words(float(self._decimal(last - first)))
        seconds = " s" if self._kind == "number" else ""
        return f"from {start} to {end}{seconds} ({span})"

    def _default_slot(self) -> Fraction:
        """Return the greatest common divisor of the differences between the times that are kept."""
        spans = self.spans
        kept = every = np.concatenate([spans.starts, spans.stops])
        if len(self.window):
            start, end = self.window
            kept = every[np.tile(spans.touch(start, end), 2) & (start <= every) & (every < end)]
        steps = (gcd(*np.diff(np.unique(times)).tolist()) for times in (kept, every))
        return Fraction(next(filter(None, steps), self.ticks))

    def in_rounds(self, hints: Hints) -> tuple[NDArray[Any], NDArray[Any], TraceClock]:
        """Return the ends of the contacts, their first and last rounds, and the clock of those rounds."""
        found, earliest = self.spans, self.spans.starts.min()
        if len(self.window):
            found, earliest = found.within(*self.window), self.window[0]
            if not len(found.starts) or self.window[0] >= self.window[1]:
                raise InputError(
                    f"no contact lies in --window {' '.join(map(str, hints.window or ()))}; give a start and "
                    f"a later end, written as the file's times are, which run {self.extent()}"
                )
        starts, stops = found.starts - earliest, found.stops - earliest
        if hints.slot is None:
            slot = self._default_slot()
        else:
            slot = clock.length_of(hints.slot, self.clock.unit, "--slot") * self.ticks
        above, below = slot.numerator, slot.denominator
        if int(stops.max()) * below // above >= MAX_ROUND:
            raise InputError(
                f"the trace has over {MAX_ROUND:,} rounds; give a longer --slot, or if a huge end means that "
                "a contact is still open, name it with --still-open"
            )
        if max(above, int(stops.max()) * below) >= 2**62:
            starts, stops = starts.astype(object), stops.astype(object)
        # A round that begins just at an excluded stop is not touched.
        rounds = np.array([starts * below // above, (stops * below - found.stop_excluded) // above])
        window = " to ".join(map(str, hints.window or ()))
        start = self._decimal(int(earliest))
        described = TraceClock(self._decimal(slot), start, self._kind, window, **self._notation())
        if window:
            described = described._replace(length=self._decimal(int(self.window[1] - self.window[0])))
        return found.ends, rounds.astype(np.int64) + 1, described
