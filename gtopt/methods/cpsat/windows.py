"""Where the whole model is too large: solve some rounds of a group of nodes again, within the best schedule.

The exchanges before the window stay. The later ones stay on offer, so the model sees the cost to them.
"""

from collections import defaultdict

import numpy as np

from gtopt.base.masks import to_masks
from gtopt.core.task import Engine, Options, Task
from gtopt.core.timing import Timing
from gtopt.jit.language import Array
from gtopt.methods.cpsat.calendar import Calendar, by_step, clauses_of
from gtopt.methods.cpsat.model import TimeIndexed
from gtopt.methods.cpsat.running import CLAUSE_SECONDS, new_solver, solve
from gtopt.methods.timed.finisher import Finisher

_CLAUSES = 20_000
_GROUP = 6  # nodes
_EFFORT = 0.1


def _group(timing: Timing, node: int, start: int, random: np.random.Generator) -> list[tuple[int, ...]]:
    """The contacts from a round on, earliest first, within a group that is grown from one node."""
    if timing.anyone:
        nodes = sorted({node, *random.integers(timing.nodes, size=_GROUP).tolist()})
        return [(a, b, 1, timing.deadline) for a in nodes for b in nodes if a < b]
    members = [node]
    for _ in range(4 * _GROUP):
        node = members[random.integers(len(members))]
        near = timing.near[timing.starts[node] : timing.starts[node + 1]]
        near = near[timing.lasts[near] >= start][: 4 * _GROUP]
        if len(near) and len(set(members)) < _GROUP:
            contact = random.choice(near)
            members.append(int(timing.lows[contact] + timing.highs[contact]) - node)
    within = np.isin(timing.lows, members) & np.isin(timing.highs, members) & (timing.lasts >= start)
    return sorted(map(tuple, timing.contacts[:, within].T.tolist()), key=lambda contact: contact[2])


def _window(timing: Timing, steps: Array, rounds: Array, most: int, random: np.random.Generator) -> Calendar:
    """The steps that are given, and up to `most` more offers from the first of them on."""
    offers: Calendar = defaultdict(list)
    for (i, j), number in zip(np.sort(steps).tolist(), rounds.tolist()):
        offers[number].append((i, j))
    start = int(rounds[0])
    for a, b, first, last in _group(timing, int(steps[0, 0]), start, random):
        for number in range(max(first, start), min(last, max(first, start) + _GROUP // 2) + 1):
            if (a, b) not in offers[number] and (most := most - 1) >= 0:
                offers[number].append((a, b))
    return dict(sorted(offers.items()))


def run(task: Task, options: Options) -> Engine:
    component, finisher = task.component, Finisher(task, options.seed)
    random = np.random.default_rng(options.seed)
    most = _CLAUSES // clauses_of({1: [(0, 1)]}, len(component.weights)) // 2
    while most > _GROUP and not task.over and len((play := finisher.played(task.steps)).steps):
        order = np.argsort(play.rounds, kind="stable")
        steps, rounds = play.steps[order], play.rounds[order]
        kept = int(random.integers(max(0, len(steps) - most), len(steps)))
        masks = to_masks(component.sets)
        for i, j in steps[:kept].tolist():
            masks[i] = masks[j] = masks[i] | masks[j]
        offers = _window(play.timing, steps[kept:], rounds[kept:], most, random)
        nodes = sorted({node for pairs in offers.values() for pair in pairs for node in pair})
        place = {node: k for k, node in enumerate(nodes)}
        offers = {number: [(place[i], place[j]) for i, j in pairs] for number, pairs in offers.items()}
        model = TimeIndexed(
            [masks[node] for node in nodes], component.weights.tolist(), list(offers.values())
        )
        model.hint(by_step(offers, np.searchsorted(nodes, steps[kept:]).tolist(), rounds[kept:].tolist()))
        found: list[Array] = []
        solve(
            task, model, new_solver(options, 1 if options.shared else options.threads, _EFFORT), found.append
        )
        for better in found[-1:]:
            finisher.finish(np.concatenate([steps[:kept], np.array(nodes)[better]]))
        yield 3 * _EFFORT + CLAUSE_SECONDS * _CLAUSES
