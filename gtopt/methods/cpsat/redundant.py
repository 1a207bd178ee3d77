"""Clauses that leave the optimum as it is, and spare the search many equivalent choices.

docs/cpsat.md proves that they are sound.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from gtopt.methods.cpsat.candidates import Pair
from gtopt.methods.cpsat.clauses import FALSE, Literal
from gtopt.methods.cpsat.model import TimeIndexed

_LONGEST_CLAUSE = 200  # literals; a longer one seldom propagates


class _Repeat(NamedTuple):
    """Two successive candidate rounds of one pair."""

    pair: Pair
    earlier: int
    later: int


class _Timeline:
    """The candidate rounds of each node in a model."""

    def __init__(self, model: TimeIndexed) -> None:
        self.rounds = model.rounds
        self._of_node: dict[int, list[int]] = defaultdict(list)
        for number, each in model.rounds.items():
            for node in each.busy:
                self._of_node[node].append(number)

    def busy(self, node: int, first: int, stop: int) -> list[Literal]:
        """Return the literals that say that a node exchanges in a round from `first` up to `stop`."""
        own = self._of_node[node]
        numbers = own[bisect_left(own, first) : bisect_left(own, stop)]
        return [self.rounds[number].busy[node] for number in numbers]

    def repeats(self) -> Iterator[_Repeat]:
        """Yield each candidate that is not the first of its pair, the earliest first."""
        last: dict[Pair, int] = {}
        for number, each in self.rounds.items():
            for pair in each.exchange:
                if pair in last:
                    yield _Repeat(pair, last[pair], number)
                last[pair] = number


def forbid_delay(model: TimeIndexed) -> None:
    """Let a pair exchange only if one of its nodes has been busy since the pair's previous candidate."""
    timeline = _Timeline(model)
    for pair, earlier, later in timeline.repeats():
        busy = [each for node in pair for each in timeline.busy(node, earlier, later)]
        if len(busy) <= _LONGEST_CLAUSE:
            model.clauses.any_of(~model.rounds[later].exchange[pair], *busy)
    model.clauses.flush()


def keep_subsets(model: TimeIndexed) -> None:
    """After two nodes exchange, keep them apart until each has exchanged with another.

    Until then one holds a subset of what the other holds. This is not true of plans, where a download
    changes a set too.
    """
    timeline, clauses = _Timeline(model), model.clauses
    inside: dict[tuple[int, Pair], Literal] = {}
    for pair, earlier, later in timeline.repeats():
        for node in pair:
            between = timeline.busy(node, earlier + 1, later)
            before = inside.pop((node, pair), FALSE)
            if len(between) <= _LONGEST_CLAUSE:
                now = inside[node, pair] = clauses.new()
                last = model.rounds[earlier]
                model.derive(now, [~last.exchange[pair], *between], [~before, last.busy[node], *between])
                clauses.any_of(~now, ~model.rounds[later].exchange[pair])
    clauses.flush()


def forbid_needless_downloads(model: TimeIndexed) -> None:
    """Let a node download a class only just before an exchange with a partner that lacks it."""
    clauses = model.clauses
    for each in model.rounds.values():
        for node, cells in each.cells.items():
            for cell in cells.values():
                clauses.any_of(cell.earlier, ~cell.before, each.busy[node])
        for pair, together in each.exchange.items():
            for node, partner in (pair, pair[::-1]):
                for c, cell in each.cells[node].items():
                    theirs = each.cells[partner].get(c)
                    lacks = FALSE if theirs is None else ~theirs.before
                    clauses.any_of(~together, cell.earlier, ~cell.before, lacks)
    clauses.flush()
