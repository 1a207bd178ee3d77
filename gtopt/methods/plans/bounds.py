"""Lower bounds on the downloads, in Python integers. docs/bounds.md has the proofs."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial, reduce
from itertools import accumulate, combinations
from operator import or_
from typing import Any

from gtopt.core.plan_task import PlanTask
from gtopt.core.task import Options, Slice, Slices

Multiset = Mapping[int, int]  # how many incomplete nodes hold each set
_OPERATION = 6e-8  # deterministic seconds
_MOST_CELLS = 3_000_000  # sets times classes in one family; more would hold up the clock
_CROWDS = 6  # the most numerous sets, of which every subset is tried; each more doubles that work


def classes_of(family: Sequence[int]) -> list[int]:
    """The groups of segments that the sets of a family hold together."""
    union = reduce(or_, family)
    classes = [union] if union else []
    for mask in family:
        if len(classes) < union.bit_count():
            classes = [part for each in classes for part in (each & mask, each & ~mask) if part]
    return classes


def sources(distinct: Multiset, family: Sequence[int], full: int) -> list[int]:
    """The fewest nodes of a family that must download, not counting the download of an odd last node.

    The others of the family must each meet a node from outside it, or one that has. Such a node gains a
    whole class each time, so it has the capacity 2^k if it lacks some of k classes.
    """
    union, nodes = reduce(or_, family), sum(distinct.values())
    if union == full:
        return []
    classes, inside = classes_of(family), set(family)

    def capacity(mask: int) -> int:
        return 1 << sum(1 for each in classes if each & ~mask)

    # The odd node's last download can be its first contact, if nothing else is missing from the family.
    short = nodes - (nodes % 2 and (full ^ union).bit_count() == 1)
    for mask, count in distinct.items():
        if mask not in inside and (short := short - count * capacity(mask)) <= 0:
            return []
    found: list[int] = []
    for room, mask in sorted(((capacity(mask), mask) for mask in family), reverse=True):
        taken = max(0, min(distinct[mask], -(-short // room)))
        found += [mask] * taken
        short -= taken * room
    return found


def families(distinct: Multiset, full: int) -> Iterator[list[int]]:
    """Crowds of equal nodes; all that is a subset of the smallest sets; and all that lacks some segment."""
    crowds = sorted(distinct, key=distinct.__getitem__, reverse=True)
    for size in range(1, min(_CROWDS, len(crowds)) + 1):
        yield from map(list, combinations(crowds[:_CROWDS], size))
    small = sorted(distinct, key=int.bit_count)
    for cut in dict.fromkeys([*accumulate(small, or_), *accumulate(crowds, or_)]):
        if cut != full:
            yield [mask for mask in small if mask | cut == cut]
    for each in classes_of(small):
        if lacking := [mask for mask in small if not mask & each]:
            yield lacking
    for cut in small:
        yield [mask for mask in small if mask | cut == cut]


def _rule(family: list[int]) -> dict[str, Any]:
    return {"family": [f"{mask:x}" for mask in family]}


def fits(task: PlanTask, options: Options) -> bool:
    """Whether the distinct sets times their possible classes are few enough to try families."""
    sets = len(task.component.distinct)
    return sets * min(task.segments, 2 ** min(sets, 30)) <= 4 * _MOST_CELLS


def run(task: PlanTask, options: Options) -> Slices:
    """Bound a plan's cost by families of sets that too few other nodes can serve."""
    distinct = task.distinct
    for family in families(distinct, task.full):
        cells = len(distinct) * min(task.segments, 2 ** min(len(family), 30))
        found = sources(distinct, family, task.full) if cells <= _MOST_CELLS else []
        if len(found) > len(task.sources):
            task.sources = found
            cost = task.least_cost_of(len(found) + task.odd_node)
            task.must_cost(cost, "families", partial(_rule, family))
        yield Slice(_OPERATION * (len(distinct) + min(cells, _MOST_CELLS) // 4))
        if task.over:
            return
