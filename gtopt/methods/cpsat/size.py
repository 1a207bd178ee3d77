"""Counts the clauses that a time-indexed model will have, before it is built.

On a trace most classes cannot have reached most nodes, and the model leaves those cells out. So its size can
be far below the product of its candidates and classes.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from math import inf

from gtopt.methods.cpsat.model import Problem

CLAUSES_PER_CANDIDATE = 8
"""The fewest that a candidate costs if anything can pass over it. It limits how many are worth listing."""


def _exact_by_round(problem: Problem) -> Iterator[int]:
    """Yield the clauses of `TimeIndexed` for each round, with those that `redundant` adds."""
    masks, everything = problem.masks, (1 << len(problem.weights)) - 1
    reach = [everything] * len(masks) if problem.downloads else list(masks)
    for_a_cell, for_a_partner = (5, 3) if problem.downloads else (2, 2)
    needed = all if problem.mutual else any
    for pairs in problem.candidates.values():
        offered, partners = defaultdict[int, int](int), Counter[int]()
        for i, j in pairs:
            if needed((reach[i] & ~masks[j], reach[j] & ~masks[i])):
                for node, other in ((i, j), (j, i)):
                    offered[node] |= reach[other]
                    partners[node] += 1
        clauses = 0
        for node, mask in offered.items():
            cells = (mask & ~masks[node]).bit_count()
            clauses += cells * (for_a_cell + for_a_partner * partners[node]) + 2 + 4 * partners[node]
            reach[node] |= mask
        yield clauses


def _monotone_by_round(problem: Problem) -> Iterator[int]:
    """Yield at least the clauses of `Monotone` for each round."""
    sure, everything = list(problem.masks), (1 << len(problem.weights)) - 1
    reach = [everything] * len(sure) if problem.downloads else list(sure)
    for pairs in problem.candidates.values():
        useful = [(i, j) for i, j in pairs if reach[i] & ~sure[j] or reach[j] & ~sure[i]]
        rivals = Counter(node for pair in useful for node in pair)
        arriving, clauses = defaultdict[int, int](int), len(useful) + len(rivals)
        for i, j in useful:
            if rivals[i] == rivals[j] == 1:
                sure[i] = sure[j] = sure[i] | sure[j]
                clauses += (reach[i] & reach[j] & ~sure[i]).bit_count()
                reach[i] = reach[j] = reach[i] | reach[j]
                continue
            for node, other in ((i, j), (j, i)):
                arriving[node] |= reach[other] & ~sure[node]
                clauses += (reach[other] & ~sure[node]).bit_count()
        for node, mask in arriving.items():
            clauses += mask.bit_count()
            reach[node] |= mask
        yield clauses


def count_clauses(problem: Problem, is_monotone: bool = False, most: float = inf) -> int:
    """Return the size of a problem's model, or any number above `most` if it is larger than that.

    Each term of the objective counts as a clause. Clauses that constants satisfy are counted too.
    """
    size = len(problem.masks) * len(problem.weights)
    for clauses in (_monotone_by_round if is_monotone else _exact_by_round)(problem):
        size += clauses
        if size > most:
            break
    return size
