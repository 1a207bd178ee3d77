"""For a deadline where anyone may meet: groups gossip among themselves, and annealing chooses their members.

In Knödel's pattern (1975) an even group of up to 2^R nodes is complete after R rounds. In any such pattern,
each seat ends with what a fixed set of seats began with: its *sources*. So two nodes can change seats at the
price of some counts, which is a move that changes all of their meetings at once.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from gtopt.base.masks import positions_of
from gtopt.core.bits import below, ints, random_state, to_bools, worst_accepted
from gtopt.core.task import OPERATION, SLICE, Options, Slice, Slices, Task
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Flag, Grid, Ints, helper, raised
from gtopt.passes import TimedPasses

_CELL_BYTES = 24  # for each node and class


class Parameters(NamedTuple):
    """The parameters of the search.

    Attributes:
        most_rounds: The rounds in which a group gossips. With more, the sources are too many to list.
        temperatures: The first and the last, in the mean weight for each seat that shares its sources.
        first_effort: The operations for each node in the first cooling. Each later one has twice as many.
        least_stages: The temperatures in a cooling. With more, each slice is shorter.
    """

    most_rounds: int = 12
    temperatures: tuple[float, float] = (0.5, 0.08)
    first_effort: int = 40_000
    least_stages: int = 16


PARAMETERS = Parameters()


class Seating(NamedTuple):
    """An assignment of nodes to the places of a fixed gossip pattern."""

    node_at: Ints
    class_starts: Ints
    classes: Ints
    """Those of node v are classes[class_starts[v]:class_starts[v + 1]]."""
    feed_starts: Ints
    feeds: Ints
    """In the same way, the sets of sources that each seat is in."""
    ends: Ints
    """How many seats have each set of sources."""
    counts: Grid
    """How many of its nodes hold each class."""
    weights: Ints


def knodel(size: int, rounds: int) -> Array:
    """The exchanges of an even group, round by round."""
    half = np.arange(size // 2)
    turns = range(min(rounds, (size - 1).bit_length()))
    return np.concatenate(
        [np.column_stack([2 * half, 2 * ((half + 2**t - 1) % len(half)) + 1]) for t in turns]
    )


def _divisions(nodes: int, rounds: int) -> Iterator[tuple[int, ...]]:
    """Even sizes of groups: all alike; as many full ones as can be; or one that takes the rest too."""
    pairs, most = nodes // 2, 1 << rounds - 1
    groups, (full, rest) = -(-pairs // most), divmod(pairs, most)
    yield tuple(2 * ((pairs + k) // groups) for k in range(groups))
    if full and rest:
        yield (2 * most,) * full + (2 * rest,)
        yield (2 * most,) * (full - 1) + (2 * (most + rest),)


def _starts(lengths: Array) -> Array:
    return np.concatenate([ints(1), np.cumsum(lengths)])


def _pattern(sizes: tuple[int, ...], nodes: int, rounds: int) -> tuple[Array, list[Array], list[int]]:
    """The exchanges by seat, the distinct sets of sources, and how many seats have each."""
    steps, sources, ends, first, known = [], [], list[int](), 0, dict[int, Counter[int]]()
    for size in sizes:
        own = knodel(size, rounds)
        if size not in known:
            heard = [1 << seat for seat in range(size)]
            for a, b in own.tolist():
                heard[a] = heard[b] = heard[a] | heard[b]
            known[size] = Counter(heard)
        steps.append(first + own)
        sources += [first + np.array(positions_of(mask)) for mask in known[size]]
        ends += known[size].values()
        first += size
    if first < nodes:
        sources.append(np.array([first]))
        ends.append(1)
    return np.concatenate(steps), sources, ends


@helper
def _sit(seating: Seating, seat: int, node: int, change: int) -> int:
    """Count a node in (+1) or out (-1) of a seat. Returns the gain."""
    gain, edge = 0, 1 if change > 0 else 0
    for feed in seating.feeds[seating.feed_starts[seat] : seating.feed_starts[seat + 1]]:
        counts, turned = seating.counts[feed], 0
        for c in seating.classes[seating.class_starts[node] : seating.class_starts[node + 1]]:
            counts[c] += change
            turned += seating.weights[c] * (counts[c] == edge)
        gain += change * turned * seating.ends[feed]
    return gain


@helper
def _swap(seating: Seating, first: int, second: int) -> int:
    a, b = seating.node_at[first], seating.node_at[second]
    seating.node_at[first], seating.node_at[second] = b, a
    gain = 0
    for k in range(4):
        gain += _sit(seating, second if k & 1 else first, b if k in (1, 2) else a, 1 if k > 1 else -1)
    return gain


@kernel
def take_seats(seating: Seating) -> int:
    """Fill the counts. Returns the value, if every exchange of the pattern could be made."""
    value = 0
    for seat in range(len(seating.node_at)):
        value += _sit(seating, seat, seating.node_at[seat], 1)
    return value


@kernel
def change_seats(seating: Seating, temperature: float, tries: int, rng: Ints, flag: Flag) -> int:
    """Anneal the seating at one temperature, and return the gain."""
    total = 0
    for _ in range(tries):
        if raised(flag):
            break
        first, second = below(rng, len(seating.node_at)), below(rng, len(seating.node_at))
        if first == second:
            continue
        gain = _swap(seating, first, second)
        if gain >= 0 or gain > worst_accepted(rng, temperature):
            total += gain
        else:
            _swap(seating, first, second)
    return total


def new_seating(task: Task, sources: list[Array], ends: list[int], node_at: Array) -> Seating:
    """Allocate a seating for a task."""
    component = task.component
    holders, classes = np.nonzero(to_bools(component.sets, len(component.weights)))
    seats = np.concatenate(sources)
    feeds = np.repeat(np.arange(len(sources)), list(map(len, sources)))
    return Seating(
        node_at=node_at,
        class_starts=_starts(np.bincount(holders, minlength=len(node_at))),
        classes=np.ascontiguousarray(classes),
        feed_starts=_starts(np.bincount(seats)),
        feeds=feeds[np.argsort(seats, kind="stable")],
        ends=np.array(ends),
        counts=np.zeros((len(sources), len(component.weights)), np.int32),
        weights=component.weights,
    )


def _downloads(task: Task, seating: Seating, sources: list[Array]) -> Array:
    """In a plan, the members of a group that gossips in full take turns to fetch what none of them holds."""
    found = [ints(0, 2)]
    if task.component.downloads:
        for seats, ends, counts in zip(sources, seating.ends, seating.counts):
            if ends == len(seats):
                unheld = np.flatnonzero(counts == 0)
                found.append(np.column_stack([seating.node_at[np.resize(seats, len(unheld))], -1 - unheld]))
    return np.concatenate(found)


def fits(task: Task, options: Options) -> bool:
    """Whether a seating keeps the memory limit."""
    return _CELL_BYTES * len(task.component.nodes) * len(task.component.weights) <= options.memory


def run(task: Task, options: Options) -> Slices:
    """Search for a good assignment of the nodes to gossip groups."""
    component, rounds = task.component, task.component.timing.deadline
    nodes = len(component.nodes)
    rounds = min(rounds, (nodes - 1).bit_length(), PARAMETERS.most_rounds)
    patterns = [_pattern(sizes, nodes, rounds) for sizes in _divisions(nodes, rounds)]
    passes, rng = TimedPasses(task, options.seed), random_state(options.seed)
    random, failures = np.random.default_rng(rng), 0
    reached = [0] * len(patterns)
    for number in count():
        # Each pattern is tried once, and then only the best.
        chosen = number if number < len(patterns) else int(np.argmax(reached))
        steps, sources, ends = patterns[chosen]
        seating = new_seating(task, sources, ends, random.permutation(nodes))
        take_seats(seating)
        before = task.value
        swap_cost = 200 + 6 * len(seating.feeds) * len(seating.classes) // nodes**2
        effort = nodes * PARAMETERS.first_effort << min(max(0, number + 1 - len(patterns)), 20)
        stages = max(PARAMETERS.least_stages, effort // SLICE) if len(sources) > 1 else 0
        for temperature in (
            np.geomspace(*PARAMETERS.temperatures, stages) * component.weights.mean() * max(ends)
        ):
            change_seats(seating, temperature, effort // stages // swap_cost, rng, task.flag)
            yield Slice(OPERATION * effort / stages, stalled=failures > 0)
        play = passes.played(np.concatenate([_downloads(task, seating, sources), seating.node_at[steps]]))
        task.offer(play.steps, play.value)
        reached[chosen] = play.value
        if len(patterns) == len(sources) == 1:
            return
        if number >= len(patterns) - 1:
            failures = 0 if play.value >= before else failures + 1
        yield Slice(OPERATION * 50 * len(steps) * component.sets.shape[1], stalled=failures > 0)
