"""The steps that the model needs under a deadline and contacts: which pairs are on offer in which rounds."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import combinations

from gtopt.core.timing import Timing

Pair = tuple[int, int]
Calendar = dict[int, list[Pair]]
"""By round, earliest first."""


def _rounds(firsts: list[int], horizon: int) -> list[int]:
    rounds: list[int] = []
    for first in firsts:
        rounds += range(max(first, rounds[-1] + 1 if rounds else 0), first + horizon)
    return rounds


def calendar(timing: Timing, horizon: int, most: int) -> Calendar | None:
    """It fits every schedule whose exchanges run as early as they can. None past `most` offers.

    Such an exchange ends a chain of at most `horizon`, in successive rounds, that began as a contact opened.
    """
    if timing.anyone:
        steps = min(horizon, timing.deadline)
        if steps * timing.nodes * (timing.nodes - 1) > 2 * most:
            return None
        return {number + 1: list(combinations(range(timing.nodes), 2)) for number in range(steps)}
    if len(timing.lows) > most:
        return None
    rounds = _rounds(sorted(set(timing.firsts.tolist())), horizon)
    offers: Calendar = defaultdict(list)
    for low, high, first, last in timing.contacts.T.tolist():
        for number in rounds[bisect_left(rounds, first) : bisect_right(rounds, last)]:
            offers[number].append((low, high))
            if (most := most - 1) < 0:
                return None
    return without_repeats(offers)


def without_repeats(offers: Calendar) -> Calendar:
    """A pair gains nothing by meeting again if neither node has had another offer meanwhile."""
    only: dict[int, Pair | None] = {}
    kept: Calendar = {}
    for number in sorted(offers):
        if pairs := [pair for pair in offers[number] if not only.get(pair[0]) == only.get(pair[1]) == pair]:
            kept[number] = pairs
        now: dict[int, Pair | None] = {}
        for pair in pairs:
            for node in pair:
                now[node] = None if node in now else pair
        only.update(now)
    return kept


def clauses_of(offers: Calendar, columns: int) -> int:
    """At most about so many."""
    return 6 * (columns + 1) * sum(map(len, offers.values()))


def by_step(offers: Calendar, steps: list[list[int]], rounds: list[int]) -> list[list[Pair]]:
    """A schedule whose exchanges run as early as they can, in the steps of the calendar."""
    made: Calendar = {number: [] for number in offers}
    for (i, j), number in zip(steps, rounds):
        made[number].append((min(i, j), max(i, j)))
    return list(made.values())
