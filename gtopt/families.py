"""Random instances. No set is empty or full, and a seed always gives the same instance."""

from collections.abc import Callable, Iterator
from heapq import nsmallest
from itertools import islice
from math import cos, log, sqrt, tanh, tau
from random import Random
from typing import NamedTuple

from gtopt.base.limits import check_shape
from gtopt.base.masks import mask_of
from gtopt.errors import InputError, quoted, whole_number
from gtopt.instance import Instance

# Everything is drawn through Random.random(), the one stream that Python keeps the same across versions.
Draw = Callable[[], float]


def _between(draw: Draw, low: int, high: int) -> int:
    return low + int(draw() * (high - low + 1))


def _subset(draw: Draw, n: int, k: int) -> int:
    """Floyd's sample of k positions from n."""
    chosen: set[int] = set()
    for top in range(n - k, n):
        position = int(draw() * (top + 1))
        chosen.add(top if position in chosen else position)
    return mask_of(list(chosen))


def _uniform(draw: Draw, m: int, n: int, k: int) -> Iterator[int]:
    while True:
        yield _subset(draw, n, k)


def _skewed(power: int) -> Callable[[Draw, int, int, int], Iterator[int]]:
    def sets(draw: Draw, m: int, n: int, k: int) -> Iterator[int]:
        # The first k of n exponential clocks to ring are a weighted sample without replacement.
        while True:
            yield mask_of(nsmallest(k, range(n), key=lambda s: -log(1 - draw()) * (s + 1) ** power))

    return sets


def _nested(draw: Draw, m: int, n: int) -> Iterator[int]:
    while True:
        prefix = (1 << _between(draw, 1, n - 1)) - 1
        yield prefix ^ mask_of([s for s in range(n) if draw() * n < 1])


def _stream(draw: Draw, m: int, n: int, w: int) -> Iterator[int]:
    while True:
        position = _between(draw, 0, n - 1)
        ahead = [s for s in range(position, min(position + w, n)) if draw() < 0.5]
        yield (1 << position) - 1 | mask_of(ahead)


def _cohort(draw: Draw, m: int, n: int, g: int) -> Iterator[int]:
    cohorts = [_subset(draw, n, _between(draw, 1, n - 1)) for _ in range(g)]
    yield from cohorts
    while True:
        i = int(log(1 - draw()) / log(0.4))
        if i < g:
            yield cohorts[i]


def _normal(draw: Draw) -> float:
    return sqrt(-2 * log(1 - draw())) * cos(tau * draw())


def _rasch(draw: Draw, m: int, n: int, d: int) -> Iterator[int]:
    rarities = [d * _normal(draw) for _ in range(n)]
    while True:
        activity = d * _normal(draw)
        yield mask_of([s for s in range(n) if 2 * draw() < 1 + tanh((activity - rarities[s]) / 2)])


class Family(NamedTuple):
    """A family of random instances: the names of its parameters, and its generator of sets."""

    parameters: str
    sets: Callable[..., Iterator[int]]


FAMILIES = {
    "uniform": Family("m n k", _uniform),
    "zipf": Family("m n k", _skewed(1)),
    "sparse": Family("m n k", _skewed(3)),
    "nested": Family("m n", _nested),
    "stream": Family("m n w", _stream),
    "cohort": Family("m n g", _cohort),
    "rasch": Family("m n d", _rasch),
}


def generate(family: str, *parameters: int, seed: int = 0) -> Instance:
    """Draw an instance of a family, with no rules. `gtopt.generate` describes the arguments."""
    if family not in FAMILIES:
        raise InputError(f"there is no family {quoted(family)}; choose from {', '.join(FAMILIES)}")
    names = FAMILIES[family].parameters.split()
    if len(parameters) != len(names):
        raise InputError(f"{family} takes {len(names)} parameters; give {' '.join(names)}")
    values = [whole_number(value, name, 2 if name == "n" else 1) for name, value in zip(names, parameters)]
    m, n = values[:2]
    check_shape(m, n)
    most = {"k": n - 1, "w": n, "g": m, "d": 1000}.get(names[-1])
    if most is not None and values[-1] > most:
        raise InputError(f"{names[-1]} is {values[-1]}; with m = {m} and n = {n}, choose it from 1 to {most}")

    draw = Random(whole_number(seed, "the seed")).random
    full = (1 << n) - 1
    masks = islice((mask for mask in FAMILIES[family].sets(draw, *values) if 0 < mask < full), m)
    name = f"{family}-{'x'.join(map(str, values))}-{seed}"
    return Instance._of(range(1, m + 1), range(1, n + 1), masks, name=name)
