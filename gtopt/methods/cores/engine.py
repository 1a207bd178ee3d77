"""The engines that run a SAT solver on the checker's own formula.

CP-SAT and `dp` write no proof, so `certify` proves their bounds again. It raises a lower bound on the
formula's cost by core-guided search, and trims the solver's proof to lemmas with hints. `run` is the same
search without a proof, for plans. docs/certificates.md has the formula and the proof rule.
"""

from collections.abc import Generator
from contextlib import suppress
from math import inf
from typing import NamedTuple

import numpy as np

from gtopt.base.masks import mask_of, positions_of, to_masks
from gtopt.core.reduce import Component
from gtopt.core.task import Options, Slice, Slices, Task
from gtopt.jit.language import Array
from gtopt.methods.cores.lemmas import TooManyHintsError, lemmas_for
from gtopt.methods.cores.search import Parameters, Search
from gtopt.passes import passes_for
from gtopt.proof import checker
from gtopt.rules import FOREVER

_CLAUSE_SECONDS = 3e-6  # deterministic, to build one and give it to the solver
_CLAUSE_BYTES = 450  # in the formula, in the solver and in the trimming
_BYTES_PER_LOGGED_BYTE = 4  # while the solver's proof is read and trimmed
_HINT_BYTES = 40  # in the certificate, and while it is saved and checked
_TRIMMING_SHARE = 0.8  # of the time that the search has taken; it stops when only so much is left
_SLICE_CLAUSES = 10_000  # that are built or loaded between turns
_CONFLICT_BYTES = 100  # for what the solver keeps of its learnt clauses


def problem_of(component: Component) -> checker.Problem:
    """Return a component as the checker will number it."""
    timing = component.timing
    contacts = [
        checker.Contact(first, inf if last >= FOREVER else last, a, b)
        for a, b, first, last in timing.contacts.T.tolist()
    ]
    return checker.Problem(
        start=to_masks(component.sets),
        weights=component.weights.tolist(),
        contacts=None if timing.anyone else contacts,
        deadline=inf if timing.deadline >= FOREVER else timing.deadline,
        mutual=timing.mutual,
        downloads=component.downloads,
    )


class _Candidate(NamedTuple):
    """An exchange that the formula may make, its variable, and the literals of what its nodes then hold."""

    pair: checker.Pair
    variable: int
    holds: list[int]


def _most_clauses(task: Task, options: Options, with_proof: bool) -> int:
    seconds = task.budget.limit / (4 if with_proof else 10)
    return int(min(checker.MOST_CLAUSES, options.memory / 2 / _CLAUSE_BYTES, seconds / _CLAUSE_SECONDS))


def fits(task: Task, options: Options) -> bool:
    """Whether the formula may keep the limits. Its candidates are counted only as they are listed."""
    component = task.component
    least = max(len(component.nodes) * len(component.weights), 8 * len(component.timing.lows))
    return least <= _most_clauses(task, options, options.certify or options.checkable)


def _started(
    task: Task, options: Options, parameters: Parameters, with_proof: bool
) -> Generator[Slice, None, tuple[Search, list[_Candidate]] | None]:
    """Build the formula of a task and load it into a solver, unless it is too large for the limits."""
    problem, most = problem_of(task.component), _most_clauses(task, options, with_proof)
    try:
        rounds = checker.candidates(problem, most)
    except checker.Rejected:
        return None
    formula, listed, charged = checker.Formula(problem), list[_Candidate](), 0
    for _, pairs in rounds:
        variables = formula.add_round(pairs)
        listed += [_Candidate(pair, x, formula.holds[pair[0]]) for pair, x in zip(pairs, variables)]
        if len(formula.clauses) > charged + _SLICE_CLAUSES:
            yield Slice(_CLAUSE_SECONDS * (len(formula.clauses) - charged))
            charged = len(formula.clauses)
    formula.add_costs()
    search = Search(formula, parameters, with_proof)
    while search.load(_SLICE_CLAUSES):
        yield Slice(0)
    return search, listed


def certify(task: Task, options: Options) -> Slices:
    """Prove the bound that is wanted, or the best that the limits allow, with lemmas for the checker."""
    if (started := (yield from _started(task, options, Parameters(), True))) is None:
        return
    search, budget, ceiling = started[0], task.budget, task.component.ceiling
    room = options.memory - _CLAUSE_BYTES * len(search.formula.clauses)
    began = budget.elapsed()
    with search.solver:
        for done in search.run():
            is_late = budget.remaining() < _TRIMMING_SHARE * (budget.elapsed() - began)
            is_enough = ceiling - search.cost <= (task.goal - 1 if task.goal else task.value)
            if is_enough or is_late or _BYTES_PER_LOGGED_BYTE * search.proof_bytes > room:
                break
            yield done
        if ceiling - search.cost >= task.provable:
            return
        proof = search.solver.get_proof()
    goals = [checker.TRUE, *search.certain]
    with suppress(TooManyHintsError):
        lemmas = yield from lemmas_for(search.formula, proof, goals, room // _HINT_BYTES, task.flag)
        counters = [" ".join(map(str, each)) for each in search.counters]
        task.show(ceiling - search.cost, "cores", lambda: {"cores": {"counters": counters, "lemmas": lemmas}})


def _steps(search: Search, listed: list[_Candidate]) -> Array:
    """Return the steps of the solver's model. What neither node of an exchange held, one has downloaded."""
    formula, true = search.formula, set(search.solver.get_model())
    held, steps = list(formula.problem.start), []
    for (a, b), variable, holds in listed:
        if variable in true:
            union = mask_of([c for c, literal in enumerate(holds) if literal in true])
            for c in positions_of(union & ~held[a] & ~held[b]):
                steps.append((a if formula.paid[a][c] in true else b, -1 - c))
            steps.append((a, b))
            held[a] = held[b] = union
    return np.array(steps, np.int32).reshape(-1, 2)


def run(task: Task, options: Options) -> Slices:
    """Raise the bound of a plan by cores, and offer the optimal plan if the search ends."""
    if (started := (yield from _started(task, options, Parameters(shrinking=0), False))) is None:
        return
    (search, listed), ceiling = started, task.component.ceiling
    # Deciding first that exchanges are made leads to a plan sooner.
    search.solver.set_phases([each.variable for each in listed])
    search.solver.set_activities({each.variable: 1.0 for each in listed})
    with search.solver:
        for done in search.run():
            if ceiling - search.cost < task.bound:
                task.tighten(ceiling - search.cost, "cores")
            if search.conflicts * _CONFLICT_BYTES > options.memory / 2:
                return
            yield done
        task.tighten(ceiling - search.cost, "cores")
        passes_for(task).finish(_steps(search, listed))
