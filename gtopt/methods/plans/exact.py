"""The exact method for few nodes: depth-first search under a rising number of downloads.

A download can wait until just before its node's next exchange, or the end. So a plan is a series of
meetings, each of which ends with both nodes holding their union and some downloaded segments.
"""

from collections import Counter
from collections.abc import Generator, Iterator
from functools import reduce
from itertools import combinations_with_replacement
from operator import or_

import numpy as np

from gtopt.base.masks import positions_of
from gtopt.core.plan_task import PlanTask
from gtopt.core.task import Options, Slice, Slices
from gtopt.methods.plans.bounds import classes_of, sources

_MOST_STATES = 3_000_000  # about 400 MB
_STATE_SECONDS = 4e-5  # deterministic, to visit one
State = tuple[int, ...]  # the incomplete sets, in order
Meeting = tuple[int, int, int]  # two sets, and the segments that are downloaded for them


def _extras(classes: list[list[int]], size: int) -> Iterator[int]:
    """The sets of `size` segments, but for the order within a class."""
    if size == 0:
        yield 0
    for k, members in enumerate(classes):
        for taken in range(1, min(size, len(members)) + 1):
            yield from (sum(members[:taken]) | rest for rest in _extras(classes[k + 1 :], size - taken))


class Search:
    """A depth-first search for a plan with a given number of downloads."""

    def __init__(self, task: PlanTask) -> None:
        self.task, self.full = task, task.full
        self.least: dict[State, int] = {}
        """A lower bound for each state that has been seen."""
        self.meetings: list[Meeting] = []
        self.visits = 0

    def _bound(self, state: State) -> int:
        distinct, union = Counter(state), reduce(or_, state)
        most = (self.full ^ union).bit_count()
        small = sorted(distinct, key=int.bit_count)
        if len(state) > 1:
            for size in range(1, len(small) + 1):
                most = max(most, len(sources(distinct, small[:size], self.full)))
        return most + (len(state) % 2 if len(state) > 1 else 0)

    def _meetings(self, state: State, allowed: int) -> Iterator[Meeting]:
        """A set inside its partner must download a segment, and equal sets one each."""
        distinct = Counter(state)
        classes = [[1 << k for k in positions_of(each)] for each in classes_of([*distinct, self.full])]
        pairs = [(a, b) for a, b in combinations_with_replacement(distinct, 2) if a != b or distinct[a] > 1]
        pairs.sort(key=lambda pair: (pair[0] | pair[1]).bit_count())
        for size in range(allowed + 1):
            for a, b in pairs:
                if size >= (a | b == a) + (a | b == b):
                    lacking = [members for members in classes if not members[0] & (a | b)]
                    yield from ((a, b, extra) for extra in _extras(lacking, size))

    def within(self, state: State, allowed: int) -> Generator[Slice, None, bool]:
        """Whether that many downloads can complete the nodes. If so, `meetings` says how, last first."""
        if sum((self.full ^ each).bit_count() for each in state) <= allowed:
            return True
        self.visits += 1
        if self.visits % 256 == 0:
            yield Slice(256 * _STATE_SECONDS)
        if state not in self.least:
            self.least[state] = self._bound(state)
        if self.least[state] > allowed:
            return False
        for a, b, extra in self._meetings(state, allowed):
            rest, union = list(state), a | b | extra
            rest.remove(a)
            rest.remove(b)
            after = tuple(sorted(rest if union == self.full else [*rest, union, union]))
            if (yield from self.within(after, allowed - extra.bit_count())):
                self.meetings.append((a, b, extra))
                return True
        self.least[state] = allowed + 1
        return False

    def steps(self) -> list[tuple[int, int]]:
        """Return the steps of the plan that was found."""
        held, steps = list(self.task.masks), []
        for a, b, extra in reversed(self.meetings):
            i = held.index(a)
            j = held.index(b, i + 1 if a == b else 0)
            # The first goes to a node that needs something to give, and the others to its partner.
            order = (i, j) if a | b == b else (j, i)
            steps += [(order[k > 0], -1 - segment) for k, segment in enumerate(positions_of(extra))] + [
                (i, j)
            ]
            held[i] = held[j] = a | b | extra
        return steps + [(i, -1 - s) for i, mask in enumerate(held) for s in positions_of(self.full ^ mask)]


def run(task: PlanTask, options: Options) -> Slices:
    """Prove the least cost of a small plan, by allowing ever more downloads."""
    ceiling = task.component.ceiling
    search = Search(task)
    while not task.over:
        allowed = task.least_cost
        attempt = search.within(tuple(sorted(task.masks)), allowed)
        try:
            while len(search.least) < _MOST_STATES:
                yield next(attempt)
            return
        except StopIteration as ending:
            if ending.value:
                steps = np.array(search.steps(), np.int32).reshape(-1, 2)
                task.offer(steps, ceiling - int((steps[:, 1] < 0).sum()))
            else:
                task.tighten(ceiling - allowed - 1, "search")
