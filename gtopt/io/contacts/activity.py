"""Finds where a trace is busy."""

from fractions import Fraction
from math import ceil, log10
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtopt.rules import Contacts, TraceClock

_LENGTHS = (1, 10, 60, 300, 900, 1800, 3600)  # seconds
_DAY, _LONG_TRACE = 86_400, 30 * 86_400
_FEWEST_PERIODS, _MOST_PERIODS = 6, 20_000


class Activity(NamedTuple):
    """A trace cut into periods of one length, which start at whole multiples of it.

    Attributes:
        start: When the first period starts, as the trace's clock has it.
        length: The length of a period.
        contacts: For each period, the number of contacts that are open in it.
        ends: Two rows with the nodes of each contact.
        periods: Two rows with its first and its last period.
    """

    start: Fraction
    length: Fraction
    contacts: NDArray[Any]
    ends: NDArray[Any]
    periods: NDArray[Any]

    def busiest(self, count: int) -> list[int]:
        """Return the periods with the most contacts, the busiest first."""
        return [k for k in np.argsort(-self.contacts, kind="stable")[:count].tolist() if self.contacts[k]]

    def nodes_in(self, period: int) -> int:
        """Count the nodes that have a contact in a period."""
        return len(np.unique(self.ends[:, (self.periods[0] <= period) & (period <= self.periods[1])]))


def _period(clock: TraceClock, rounds: int) -> Fraction:
    """Choose a round length of time that cuts a trace into several periods, each of several rounds."""
    slot = Fraction(clock.slot)
    span = slot * rounds
    if clock.kind != "count":
        fitting = [each for each in _LENGTHS if each * _FEWEST_PERIODS <= span]
        length = _DAY if span > _LONG_TRACE else max(fitting, default=0)
        if length >= max(2 * slot, span / _MOST_PERIODS):
            return Fraction(length)
    return slot * 10 ** max(0, ceil(log10(rounds / 10 / _FEWEST_PERIODS)))


def activity_of(contacts: Contacts, clock: TraceClock) -> Activity:
    """Count the contacts of a trace in each period."""
    length, slot, start = _period(clock, max(contacts.lasts)), Fraction(clock.slot), Fraction(clock.start)
    first = start // length * length
    unit = (slot / length).denominator * ((start - first) / length).denominator
    rounds = np.array([contacts.firsts, contacts.lasts], object) - 1
    periods = ((rounds * int(unit * slot / length) + int(unit * (start - first) / length)) // unit).astype(
        np.int64
    )
    opened, closed = (np.bincount(each, minlength=periods.max() + 2) for each in (periods[0], periods[1] + 1))
    return Activity(first, length, np.cumsum(opened - closed)[:-1], contacts.ends(), periods)
