"""For traces too large for one model: bound what each group of nodes can end with, and add those up.

A group's model has only the candidates that can lead to its nodes. Beyond a ring of other nodes, each partner
is a stand-in that may hold anything from its first set up to what can have reached it. Small groups come
first, and a larger one counts only if it shows more than the groups that it was merged from.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gtopt.base.masks import to_masks
from gtopt.core.bits import worths_of
from gtopt.core.cpsat import CLAUSE_SECONDS, new_solver, solve
from gtopt.core.task import Options, Slice, Slices, Task
from gtopt.methods.cpsat.candidates import Candidates, Pair, candidates_of, count_candidates
from gtopt.methods.cpsat.model import Problem, TimeIndexed
from gtopt.methods.cpsat.redundant import forbid_delay, keep_subsets
from gtopt.methods.cpsat.size import count_clauses
from gtopt.passes import TimedPasses

_MOST_CANDIDATES = 60_000  # of the whole trace; with more, listing each group's takes too long
_MOST_CLAUSES = 200_000  # of one group
_WORTH = 40_000  # clauses that are built for each class that may be shown lost, and each unit of effort
# `cpsat` may prove a whole model of so many clauses, so it gets a head start of some times its building.
_WHOLE_FIRST, _HEAD_START = 500_000, 8
_CANDIDATE_SECONDS = 2e-6  # deterministic, to walk past one


class Level(NamedTuple):
    """The size of the groups and the effort for each, at one stage."""

    nodes: int
    """At most, in a group."""
    ring: int
    """About how many other nodes are followed exactly."""
    effort: float


_LEVELS = (Level(10, 0, 0.08), Level(24, 0, 0.3), Level(24, 20, 1), Level(60, 0, 3), Level(150, 0, 10))


def merged(groups: list[list[int]], meetings: Counter[Pair], most: int) -> list[list[int]]:
    """Join the groups that share most of their candidates, while they have at most so many nodes."""
    members = dict(enumerate(groups))
    group_of = {node: k for k, nodes in members.items() for node in nodes}
    shared: dict[int, Counter[int]] = defaultdict(Counter)
    total = Counter[int]()
    for (a, b), count in meetings.items():
        for own, other in ((group_of[a], group_of[b]), (group_of[b], group_of[a])):
            total[own] += count
            if own != other:
                shared[own][other] += count

    def entry(a: int, b: int) -> tuple[float, int, int]:
        size = len(members[a]) + len(members[b])
        return -shared[a][b] / min(total[a], total[b]) / size**0.5, a, b

    waiting, joined = sorted(entry(a, b) for a in members for b in shared[a] if a < b), len(groups)
    while waiting:
        _, a, b = heapq.heappop(waiting)
        if a in members and b in members and len(members[a]) + len(members[b]) <= most:
            members[joined], total[joined] = members.pop(a) + members.pop(b), total[a] + total[b]
            for other, count in (shared[a] + shared[b]).items():
                if other in members:
                    shared[joined][other] = shared[other][joined] = count
                    heapq.heappush(waiting, entry(other, joined))
            joined += 1
    return list(members.values())


def reach_before(masks: list[int], candidates: Candidates) -> dict[int, dict[int, int]]:
    """Return, for each round and each node that has a candidate in it, all that it may hold by then."""
    reach, found = list(masks), {}
    for number, pairs in candidates.items():
        found[number] = before = {node: reach[node] for pair in pairs for node in pair}
        for a, b in pairs:
            if before[a] & ~masks[b] and before[b] & ~masks[a]:
                reach[a] |= before[b]
                reach[b] |= before[a]
    return found


def problem_of(whole: Problem, reach: dict[int, dict[int, int]], group: list[int], ring: int) -> Problem:
    """The group's nodes come first, and only they are scored."""
    place = {node: k for k, node in enumerate(group)}
    masks = [whole.masks[node] for node in group]
    may_hold, candidates = list(masks), {}
    for number in reversed(whole.candidates):
        pairs = [pair for pair in whole.candidates[number] if pair[0] in place or pair[1] in place]
        has_room, stand_ins = len(place) < len(group) + ring, dict[int, int]()
        for node in (node for pair in pairs for node in pair):
            if node not in place and node not in stand_ins:
                (place if has_room else stand_ins)[node] = len(masks)
                masks.append(whole.masks[node])
                may_hold.append(masks[-1] if has_room else reach[number][node])
        if pairs:
            named = stand_ins | place
            candidates[number] = [(min(named[a], named[b]), max(named[a], named[b])) for a, b in pairs]
    earliest_first = dict(reversed(candidates.items()))
    return Problem(masks, whole.weights, earliest_first, may_hold=may_hold, scored=range(len(group)))


def _group_bound(
    task: Task, options: Options, problem: Problem, effort: float, reached: int, known: int
) -> Generator[Slice, None, int]:
    """`reached` is what the best schedule gives the group, and `known` is its bound so far."""
    hope = (known - reached) / task.component.weights.mean()
    most = min(_MOST_CLAUSES, hope * effort * _WORTH)
    if count_clauses(problem, most=most) > most:
        return known
    model = TimeIndexed(problem, lambda: task.over)
    if task.over:
        return known
    forbid_delay(model)
    keep_subsets(model)
    bounds, solver = [known], new_solver(task.component, options, effort=effort)
    proven = solve(model.model, solver, lambda: task.over or min(bounds) <= reached, bounds.append)
    yield Slice(3 * CLAUSE_SECONDS * model.clauses.count + (0 if proven else 3 * effort))
    return min(bounds)


def run(task: Task, options: Options) -> Slices:
    """Bound a task by the sum of the bounds of ever larger groups of nodes."""
    whole = _whole(task)
    component, masks, candidates = task.component, list(whole.masks), whole.candidates
    reach = reach_before(masks, candidates)
    meetings = Counter(pair for pairs in candidates.values() for pair in pairs)
    groups, passes = [[node] for node in range(len(masks))], TimedPasses(task)
    # A group's bound is the sum of its nodes' entries, among which it is shared out in any way.
    bounds = worths_of(task.reach, component.planes)
    for level in _LEVELS:
        groups = merged(groups, meetings, level.nodes)
        reached = worths_of(passes.played(task.steps).sets, component.planes)
        yield Slice(5 * _CANDIDATE_SECONDS * count_candidates(candidates))
        # Most hope for the least work comes first.
        for group in sorted(groups, key=lambda nodes: -np.mean(bounds[nodes] - reached[nodes])):
            known, least = int(bounds[group].sum()), int(reached[group].sum())
            if known > least:
                problem = problem_of(whole, reach, group, level.ring)
                found = yield from _group_bound(task, options, problem, level.effort, least, known)
                bounds[group[0]] -= known - found
                if bounds.sum() < task.bound:
                    task.tighten(int(bounds.sum()), "cpsat")
                yield Slice(_CANDIDATE_SECONDS * count_candidates(candidates) / 10)


def fits(task: Task, options: Options) -> bool:
    """Whether the trace has few enough candidates."""
    return candidates_of(task.component, _MOST_CANDIDATES) is not None


def _whole(task: Task) -> Problem:
    component = task.component
    candidates = candidates_of(component, _MOST_CANDIDATES) or {}
    return Problem(to_masks(component.sets), component.weights.tolist(), candidates)


def delay(task: Task, options: Options) -> float:
    """Return the deterministic seconds of the head start for a whole model that is small."""
    size = count_clauses(_whole(task), most=_WHOLE_FIRST)
    return _HEAD_START * CLAUSE_SECONDS * size if size <= _WHOLE_FIRST else 0
