"""Finds the places at which a schedule lowers the best objective that can still be reached.

A *place* is a round, or the position of an exchange if there is no deadline and no trace. Let V(p) be the
optimum among the schedules that agree with the given one up to place p. V never rises, so a schedule that is
found for one place is a lower bound at all earlier places, and an upper bound holds at all later ones. The
places at which V falls are found by bisection:

1. Solve what is left at place 0. At the last place, V is the schedule's own objective.
2. Take a place whose best schedule is better than that of the next place that has been solved, and solve
   halfway between them. The solve starts from the better of those two schedules, and ends as soon as it
   meets the upper bound of the earlier place.
3. If a place just after a loss is not proven, solve it again with more time. A proof there holds for all
   the places up to the next loss.

The step that asks for the least time always goes first, so the time limit leaves every part equally exact.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from gtopt.base.masks import Label
from gtopt.core.budget import Budget
from gtopt.core.task import Options
from gtopt.errors import BUG, ScheduleError, SolverError
from gtopt.instance import Instance, Schedule
from gtopt.losses import Loss, Reachable, Regret, goes_by_rounds
from gtopt.result import Progress, Result
from gtopt.rules import Contacts
from gtopt.solver import solving
from gtopt.solver.starts import Given
from gtopt.verifier import Playback

# A first solve gets this share of the time limit, up to so many seconds. With more, fewer solves are
# repeated, but the time may end before the losses have been located.
_FIRST_SHARE, _MOST_FIRST_SECONDS = 0.02, 1.0
_GROWTH = 4  # each further solve of a place gets so many times the seconds of the last
_FORGETTING = 0.8  # the weight of a solve's overrun falls by this with each later solve
_LAST_SECONDS = 0.3  # no solve starts with less time left, as CP-SAT can be slow to stop
_LEAST_SECONDS = 0.05  # no solve gets less, since the engines would not start


class _Step(NamedTuple):
    """An exchange at its place. The nodes are positions in the instance, the lower first."""

    at: int
    node: int
    other: int


class _Continuation(NamedTuple):
    """A way to go on after a place, with the objective that it reaches and the time limit that found it."""

    after: int
    steps: list[_Step]
    value: int
    seconds: float = 0.0


class _Job(NamedTuple):
    """A place to solve. The jobs sort in the order in which they are done."""

    seconds: float
    is_repeat: bool
    rank: int
    """The objective that is at stake, negated."""
    place: int


def _last_round(instance: Instance) -> int:
    if instance.contacts is None:
        return instance.rounds or 0
    return max((last for *_, last in instance.contacts.until(instance.rounds)), default=0)


def _after_round(instance: Instance, masks: list[int], elapsed: int) -> Instance:
    """Return the instance that starts from these sets after so many rounds, with numbers for nodes."""
    nodes, contacts = tuple(range(len(masks))), instance.contacts
    if contacts is not None:
        ends, spans = contacts.ends(), None
        if contacts.timed:
            spans = np.array([contacts.firsts, contacts.lasts]) - elapsed
            ends, spans = ends[:, spans[1] > 0], np.maximum(spans[:, spans[1] > 0], 1)
        contacts = Contacts(nodes, ends, spans)
    rules = instance._rules._replace(rounds=instance.rounds and instance.rounds - elapsed, contacts=contacts)
    return Instance._of(nodes, instance.segments, masks, rules=rules)


class _Search:
    """What is known about V for one schedule, and the solves that add to it."""

    def __init__(self, result: Result, options: Options, budget: Budget) -> None:
        instance = result.instance
        self.result, self.options, self.budget = result, options, budget
        self.by_rounds = goes_by_rounds(instance)
        self.steps = self._placed(result, 0)
        self.end = _last_round(instance) if self.by_rounds else len(self.steps) + (not result._replay.maximal)
        self.best = [_Continuation(self.end, [], result.objective)]
        """The continuations that are better than all later ones, earliest first."""
        # The bound of a result that was loaded from a file has not been checked, unless it has a proof.
        is_true = result.trace or result._proof
        self.bounds = [(0, result.bound if is_true else len(instance.nodes) * instance._total_size)]
        """The upper bounds that are lower than all earlier ones, with their places."""
        self.solved, self.seconds = [self.end], dict[int, float]()
        """The places that have been solved, in order, and the latest time limit of each."""
        self.first_seconds = max(_LEAST_SECONDS, min(_FIRST_SHARE * budget.limit, _MOST_FIRST_SECONDS))
        self._add_bound(self.end, result.objective)

    def _placed(self, result: Result, after: int) -> list[_Step]:
        """Return the steps of a schedule that starts after a place, in the order of their places."""
        return sorted(
            _Step(after + ((move.round or 0) if self.by_rounds else number), *sorted(move[:2]))
            for number, move in enumerate(result._moves(), 1)
        )

    def _own(self, after: int, until: int) -> list[_Step]:
        """Return the schedule's steps after one place, up to and including another."""
        return self.steps[bisect_left(self.steps, (after + 1,)) : bisect_left(self.steps, (until + 1,))]

    def _continuation(self, place: int) -> _Continuation:
        """Return the best continuation that is open at a place. It may follow the schedule at first."""
        return self.best[bisect_left(self.best, place, key=lambda each: each.after)]

    def value(self, place: int) -> int:
        return self._continuation(place).value

    def bound(self, place: int) -> int:
        return self.bounds[bisect_right(self.bounds, place, key=lambda each: each[0]) - 1][1]

    def _add_bound(self, place: int, bound: int) -> None:
        if bound < self.bound(place):
            earlier = [each for each in self.bounds if each[0] < place]
            self.bounds = [*earlier, (place, bound), *(each for each in self.bounds if each[1] < bound)]

    def _add_continuation(self, found: _Continuation) -> None:
        """Keep a continuation if it is an improvement. It is kept from where it leaves the schedule."""
        if found.value <= self.value(found.after):
            return
        pairs = zip_longest(found.steps, self._own(found.after, self.end))
        parting = next(min(step.at for step in pair if step) for pair in pairs if pair[0] != pair[1])
        found = found._replace(after=parting - 1, steps=[step for step in found.steps if step.at >= parting])
        better = [each for each in self.best if each.value > found.value]
        self.best = [*better, found, *(each for each in self.best if each.after > found.after)]

    def _remainder(self, place: int) -> Instance:
        """Return the instance that the schedule leaves after a place."""
        held = list(self.result.instance.masks)
        for _, i, j in self._own(0, place):
            held[i] = held[j] = held[i] | held[j]
        return _after_round(self.result.instance, held, place if self.by_rounds else 0)

    def _adapted(self, earlier: _Continuation, place: int, remainder: Instance) -> _Continuation:
        """Return those steps of an earlier continuation that are still legal after a place."""
        playback, steps = Playback(remainder), list[_Step]()
        for at, i, j in earlier.steps:
            if at > place or not self.by_rounds:
                with suppress(ScheduleError):
                    playback.exchange(i, j, [at - place] if self.by_rounds else [])
                    steps.append(_Step(at if self.by_rounds else place + len(steps) + 1, i, j))
        return _Continuation(place, steps, remainder._worth(playback.held), earlier.seconds)

    def solve(self, place: int, seconds: float, tick: Callable[[Progress], None] | None) -> str | None:
        """Narrow the range of V at a place, and return why the solver stopped, if it stopped early."""
        remainder, stopped = self._remainder(place), None
        if earlier := [each for each in self.best if each.after < place]:
            self._add_continuation(self._adapted(earlier[-1], place, remainder))
        if self.value(place) < self.bound(place):
            known = self._continuation(place)
            start = Given([step[1:] for step in self._own(place, known.after) + known.steps], "the start")
            options = replace(self.options, enough=self.bound(place))
            found = solving.solve(remainder, "auto", start, options, seconds, tick)
            self._add_continuation(_Continuation(place, self._placed(found, place), found.objective, seconds))
            self._add_bound(place, found.bound)
            stopped = found.stopped
        if place not in self.seconds:
            insort(self.solved, place)
        self.seconds[place] = seconds
        return stopped

    def _unlocated(self) -> Iterator[tuple[_Continuation, int]]:
        """Yield each continuation whose loss has not been located, with the next place that is solved."""
        for each in self.best[:-1]:
            if (following := self.solved[bisect_right(self.solved, each.after)]) > each.after + 1:
                yield each, following

    def located(self) -> int:
        """Return the sum of the losses whose places have been found."""
        unlocated = sum(each.value - self.value(each.after + 1) for each, _ in self._unlocated())
        return self.value(0) - self.result.objective - unlocated

    def next_job(self) -> _Job | None:
        """Choose the next place to solve and its time limit, or return None if all is proven."""
        unlocated = list(self._unlocated())
        jobs = [
            _Job(
                max(each.seconds, self.first_seconds),
                False,
                self.value(end) - each.value,
                (each.after + end) // 2,
            )
            for each, end in unlocated
        ]
        for place in (0, *(each.after + 1 for each in self.best[:-1])):
            if (gap := self.bound(place) - self.value(place)) and (place in self.seconds or not place):
                seconds = max(_GROWTH * self.seconds.get(place, 0), self.first_seconds)
                jobs.append(_Job(seconds, True, -gap, place))
        if not jobs:
            return None
        # As the time runs out, enough of it is kept to finish the bisections that have begun.
        halvings = sum((end - each.after).bit_length() for each, end in unlocated)
        job = min(jobs)
        return job._replace(seconds=min(job.seconds, self.budget.remaining() / (2 + halvings)))

    def _labelled(self, steps: list[_Step], place: int) -> Schedule:
        nodes = self.result.instance.nodes
        return tuple((nodes[i], nodes[j]) for at, i, j in steps if at == place)

    def regret(self, stopped: str | None) -> Regret:
        """Return what is known so far."""
        places = {0, self.end, *(each.after + 1 for each in self.best[:-1]), *(at for at, _ in self.bounds)}
        points = tuple(Reachable(at, self.value(at), self.bound(at)) for at in sorted(places))
        for at, best, bound in points:
            if best > bound:
                raise SolverError(
                    f"after place {at}, the bound {bound} is below a schedule worth {best}; {BUG}"
                )
        found = Regret(self.result, points, self.budget.elapsed(), stopped)
        clock, schedule = self.result.instance._clock, self.result.schedule
        rounds = [step[2] for step in self.result.steps] if self.by_rounds else range(1, len(schedule) + 1)
        made: dict[int, list[tuple[Label, Label]]] = {each.after + 1: [] for each in self.best}
        for pair, at in zip(schedule, rounds):
            made.get(at, []).append(pair)
        for before, after in pairwise(self.best):
            at = before.after + 1
            values = before.value, after.value, self.bound(at - 1), self.bound(at)
            instead = self._labelled(before.steps, at)
            found.append(Loss(at, *values, tuple(made[at]), instead, clock and clock.own_time(at)))
        return found


def regret(
    result: Result, options: Options, limit: float, progress: Callable[[Progress], None] | None
) -> Regret:
    """Find the losses of a schedule within the time limit."""
    budget = Budget(limit)
    search = _Search(result, options, budget)

    def tick(_: object = None) -> None:
        if progress is not None:
            progress(Progress(budget.elapsed(), search.located(), search.bound(0) - result.objective))

    def solve(place: int, seconds: float) -> None:
        start = budget.elapsed()
        if search.solve(place, seconds, progress and tick) == "interrupt":
            raise KeyboardInterrupt
        # A solve takes longer than its limit by its set-up and its replay, so twice that is kept in hand.
        budget.reserved = max(_FORGETTING * budget.reserved, 2 * (budget.elapsed() - start - seconds))
        tick()

    try:
        if search.end:
            solve(0, min(search.first_seconds, limit / 4))
        if not search.by_rounds and search.end > len(search.steps):  # the links that it left are a loss
            solve(len(search.steps), min(search.first_seconds, budget.remaining() / 4))
        while job := search.next_job():
            if budget.remaining() < _LAST_SECONDS:
                return search.regret("time")
            solve(job.place, max(job.seconds, _LEAST_SECONDS))
    except KeyboardInterrupt:
        return search.regret("interrupt")
    return search.regret(None)
