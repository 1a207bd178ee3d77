"""The doubling bound by true heights, on the cuts that the best schedule suggests. See docs/bounds.md."""

from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from functools import reduce
from operator import or_

from gtopt.base.masks import positions_of, to_masks
from gtopt.core.bits import pack
from gtopt.core.task import Options, Slice, Slices, Task
from gtopt.passes.plain import PlainPasses

_MOST_WORK = 3_000_000  # operations on sets for one cut, so that the checker can follow
_OPERATION = 1.5e-7  # deterministic seconds, for one operation on sets in Python
_NEIGHBOURS = 8  # larger and smaller cuts that are tried beside each; more find little, and take longer
_LOOK_SECONDS = 0.02  # deterministic, that each look at the best schedule counts as


def _greedy_height(gifts: set[int], most: int) -> int:
    """At most the true one."""
    height = 0
    while gifts and height < most:
        least = min(gifts, key=int.bit_count)
        height, gifts = height + 1, {gift & ~least for gift in gifts} - {0}
    return height


def stuck_in(distinct: dict[int, int], cut: int, enough: int) -> Generator[Slice, None, int]:
    """How many nodes must end inside the cut. 0 unless that is more than `enough`, and more than the
    classes alone show."""
    inside, outside = [a for a in distinct if a | cut == cut], [a for a in distinct if a | cut != cut]
    stuck = by_classes = nodes = sum(distinct.values())
    guesses, work = {}, len(distinct)
    for a in outside:
        gifts = {b & ~a for b in inside} - {0} if cut & ~a else set()
        guesses[a] = _greedy_height(gifts, nodes.bit_length())
        if gifts:
            work += len(inside) + len(gifts) * guesses[a]
        by_classes -= distinct[a] << (cut & ~a).bit_count()
        if (stuck := stuck - (distinct[a] << guesses[a])) <= enough:
            break
    yield Slice(work * _OPERATION)
    for a, guess in guesses.items():
        height, reached = -1, {a}
        while reached and stuck > max(enough, by_classes):
            if (work := work + len(reached) * len(inside)) > _MOST_WORK:
                return 0
            if (height := height + 1) > guess:
                stuck -= distinct[a] << (height - 1)
            yield Slice(len(reached) * len(inside) * _OPERATION)
            reached = {b | c for b in reached for c in inside if b | c != b}
    return stuck if stuck > max(enough, by_classes) else 0


def _cuts(distinct: list[int], ends: Iterable[int]) -> Iterator[int]:
    """Yield the sets in which the schedule leaves nodes, and then those with an initial set more or less."""
    yield from ends
    for end in ends:
        above = sorted({end | a for a in distinct} - {end}, key=int.bit_count)
        yield from above[:_NEIGHBOURS]
        inside = [a for a in distinct if a | end == end]
        for left_out in inside[-_NEIGHBOURS:]:
            yield reduce(or_, (a for a in inside if a != left_out), 0)


def run(task: Task, options: Options) -> Slices:
    """Bound a task by heights, on the cuts in which the best schedule leaves nodes.

    No cut can hold more nodes than the schedule leaves in it, so few are worth trying.
    """
    component, passes = task.component, PlainPasses(task, options.seed)
    distinct = dict(zip(to_masks(component.distinct), component.counts.tolist()))
    everything, value, tried = reduce(or_, distinct), 0, set[int]()
    misses = 0  # schedules in a row that suggested nothing
    while not task.over:
        yield Slice(_LOOK_SECONDS, stalled=misses > 1)
        if value == task.value:
            continue
        value, bound, ends = task.value, task.bound, Counter(to_masks(passes.final_sets()))
        del ends[everything]
        for cut in _cuts(list(distinct), ends):
            if cut == everything or cut in tried or task.counting is None:
                continue
            enough = int(task.counting.missed[positions_of(everything ^ cut)].min())
            if sum(count for end, count in ends.items() if end | cut == cut) > max(enough, 1):
                tried.add(cut)
                if stuck := (yield from stuck_in(distinct, cut, enough)):
                    row = pack([cut], len(component.weights))
                    task.recount(row, {row.tobytes(): stuck})
        misses = 0 if task.bound < bound else misses + 1
