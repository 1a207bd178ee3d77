"""Annealing over the orbits that each round uses."""

from itertools import count
from typing import NamedTuple

import numpy as np

from gtopt.base.masks import positions_of, to_masks
from gtopt.core.bits import (
    below,
    copy,
    exchange,
    from_bools,
    ints,
    linked,
    random_state,
    weigh_union,
    worst_accepted,
)
from gtopt.core.task import OPERATION, SLICE, Options, Slice, Slices, Task, stretch
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Ints, Record, Rows, helper, raised
from gtopt.methods.timed.symmetric.orbits import Graph
from gtopt.passes import TimedPasses

_MOST_ORBITS = 62  # a round's choice is one word
_PASS_SECONDS, _EDGE_SECONDS = 4e-5, 3e-8  # deterministic, for one pass of numpy over the edges


class Parameters(NamedTuple):
    """The parameters of the search.

    Attributes:
        temperatures: The first and the last, as shares of the bound.
        first_tries: The moves in the shortest cooling. With more, fewer groups of symmetries are tried.
        most_stretch: The largest factor by which the rule for restarts lengthens a cooling.
        least_stages: The temperatures in a cooling. With more, each slice is shorter.
        promising: The share of the best value that a symmetric schedule must reach, for the search to go on.
        patience: The groups that are tried without reaching it, before the search ends.
    """

    temperatures: tuple[float, float] = (0.02, 0.002)
    first_tries: int = 2000
    most_stretch: int = 32
    least_stages: int = 8
    promising: float = 0.98
    patience: int = 6


PARAMETERS = Parameters()


class Values(Record):
    """The current value, the best value, and the value at which the search stops."""

    current: int
    best: int
    enough: int


class Search(NamedTuple):
    """The working arrays of a search among symmetric schedules."""

    start: Rows
    sets: Rows
    planes: Rows
    edges: Rows
    orbit_starts: Ints
    clashes: Ints
    """For each orbit, those that share a node with it. These and the next three are sets of orbits."""
    current: Ints
    trial: Ints
    best: Ints
    values: Values


@helper
def _value(search: Search) -> int:
    sets = search.sets
    for node in range(len(sets)):
        copy(sets[node], search.start[node])
    for chosen in search.trial:
        for orbit in range(len(search.clashes)):
            if chosen >> orbit & 1:
                for k in range(search.orbit_starts[orbit], search.orbit_starts[orbit + 1]):
                    a, b = sets[search.edges[k, 0]], sets[search.edges[k, 1]]
                    if linked(a, b):
                        exchange(a, b)
    total = 0
    for node in range(len(sets)):
        total += weigh_union(sets[node], sets[node], search.planes)
    return total


@helper
def _with_new_orbit(search: Search, chosen: int, rng: Array) -> int:
    """A random orbit pushes out those in its way, and others fill the room that is left."""
    orbits = len(search.clashes)
    orbit = below(rng, orbits)
    chosen = chosen & ~search.clashes[orbit] | 1 << orbit
    start = below(rng, orbits)
    for k in range(orbits):
        orbit = (start + k) % orbits
        if not chosen & search.clashes[orbit]:
            chosen |= 1 << orbit
    return chosen


@helper
def _vary(search: Search, rng: Array) -> None:
    """Change a round, move one to another place, or both."""
    trial, move = search.trial, below(rng, 4)
    copy(trial, search.current)
    at, to = below(rng, len(trial)), below(rng, len(trial))
    if move > 0:
        trial[at] = _with_new_orbit(search, trial[at], rng)
    while move < 2 and at != to:
        onward = at + 1 if at < to else at - 1
        trial[at], trial[onward] = trial[onward], trial[at]
        at = onward


@kernel
def anneal(search: Search, temperature: float, tries: int, rng: Ints, flag: Flag) -> None:
    """Try so many random changes at one temperature."""
    values = search.values
    for _ in range(tries):
        if raised(flag) or values.best >= values.enough:
            return
        _vary(search, rng)
        value = _value(search)
        if value - values.current >= worst_accepted(rng, temperature):
            values.current = value
            copy(search.current, search.trial)
        if value > values.best:
            values.best = value
            copy(search.best, search.trial)


def new_search(task: Task, orbit_of: Array) -> Search:
    """Allocate a search for one division of the edges into orbits."""
    component, timing = task.component, task.component.timing
    order = np.argsort(orbit_of, kind="stable")
    edges = np.ascontiguousarray(timing.contacts[:2, order].T)
    covers = np.zeros((orbit_of.max() + 1, timing.nodes))
    covers[orbit_of[order, None], edges] = 1
    current, trial, best = ints(3, timing.deadline)
    return Search(
        start=component.sets,
        sets=component.sets.copy(),
        planes=component.planes,
        edges=edges,
        orbit_starts=np.searchsorted(orbit_of[order], np.arange(len(covers) + 1)),
        clashes=np.array(to_masks(from_bools(covers @ covers.T > 0))),
        current=current,
        trial=trial,
        best=best,
        values=Values.new(enough=task.bound),
    )


def best_steps(search: Search) -> Array:
    """Return the exchanges of the best symmetric schedule."""
    by_orbit = np.split(search.edges, search.orbit_starts[1:-1])
    chosen = [by_orbit[orbit] for orbits in search.best.tolist() for orbit in positions_of(orbits)]
    return np.concatenate([search.edges[:0], *chosen])


def _graph_of(task: Task) -> Graph:
    timing = task.component.timing
    return Graph(timing.nodes, timing.lows, timing.highs, lambda: task.over)


def may_be_symmetric(task: Task, options: Options) -> bool:
    """Whether colour refinement leaves few colours, and no node that is alone in its colour."""
    _, alike = np.unique(_graph_of(task).colours, return_counts=True)
    return bool(len(task.component.timing.lows) and len(alike) <= _MOST_ORBITS and alike.min() > 1)


def run(task: Task, options: Options) -> Slices:
    """Search among the schedules that share the symmetries of the contact graph."""
    timing, sets, graph = task.component.timing, task.component.sets, _graph_of(task)
    passes, rng = TimedPasses(task, options.seed), random_state(options.seed)
    random, misses, record = np.random.default_rng(rng), 0, 0
    try_cost = sets.size * (2 * timing.deadline + 4 + len(task.component.planes)) // 2 + 200
    for number in count(1):
        graph.work = 0
        orbit_of = graph.random_orbits(random, short=number % 2 == 1)
        yield Slice(graph.work * (_PASS_SECONDS + _EDGE_SECONDS * len(orbit_of)))
        if orbit_of.max() < _MOST_ORBITS:
            search, tries = (
                new_search(task, orbit_of),
                PARAMETERS.first_tries * stretch(number, PARAMETERS.most_stretch),
            )
            stages = max(PARAMETERS.least_stages, tries * try_cost // SLICE)
            for temperature in np.geomspace(*PARAMETERS.temperatures, stages) * task.bound:
                anneal(search, temperature, -(-tries // stages), rng, task.flag)
                yield Slice(OPERATION * try_cost * tries / stages)
            passes.finish(best_steps(search))
            record = max(record, int(search.values.best))
        misses = misses + 1 if record < PARAMETERS.promising * task.value else 0
        if misses > PARAMETERS.patience:
            return
