"""The engine that runs a SAT solver on the checker's own formula.

CP-SAT and `dp` write no proof, so it proves their bounds again. It raises a lower bound on the formula's cost
by core-guided search, and trims the solver's proof to lemmas with hints.
docs/certificates.md has the formula and the proof rule.
"""

from collections.abc import Generator
from contextlib import suppress
from math import inf

from gtopt.base.masks import to_masks
from gtopt.core.reduce import Component
from gtopt.core.task import Options, Slice, Slices, Task
from gtopt.methods.cores.lemmas import TooManyHintsError, lemmas_for
from gtopt.methods.cores.search import Parameters, Search
from gtopt.proof import checker
from gtopt.rules import FOREVER

_CLAUSE_SECONDS = 3e-6  # deterministic, to build one and give it to the solver
_CLAUSE_BYTES = 450  # in the formula, in the solver and in the trimming
_BYTES_PER_LOGGED_BYTE = 4  # while the solver's proof is read and trimmed
_HINT_BYTES = 40  # in the certificate, and while it is saved and checked
_TRIMMING_SHARE = 0.8  # of the time that the search has taken; it stops when only so much is left
_SLICE_CLAUSES = 10_000  # that are built or loaded between turns
_BUILDING_SHARE = 0.25  # of the time limit, which building the formula may take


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


def _most_clauses(task: Task, options: Options) -> int:
    seconds = _BUILDING_SHARE * task.budget.limit
    return int(min(checker.MOST_CLAUSES, options.memory / 2 / _CLAUSE_BYTES, seconds / _CLAUSE_SECONDS))


def fits(task: Task, options: Options) -> bool:
    """Whether the formula may keep the limits. Its candidates are counted only as they are listed."""
    component = task.component
    least = max(len(component.nodes) * len(component.weights), 8 * len(component.timing.lows))
    return least <= _most_clauses(task, options)


def _started(task: Task, options: Options) -> Generator[Slice, None, Search | None]:
    """Build the formula of a task and load it into a solver, unless it is too large for the limits."""
    problem, most = problem_of(task.component), _most_clauses(task, options)
    try:
        rounds = checker.candidates(problem, most)
    except checker.Rejected:
        return None
    formula, charged = checker.Formula(problem), 0
    for _, pairs in rounds:
        formula.add_round(pairs)
        if len(formula.clauses) > charged + _SLICE_CLAUSES:
            yield Slice(_CLAUSE_SECONDS * (len(formula.clauses) - charged))
            charged = len(formula.clauses)
    formula.add_costs()
    search = Search(formula, Parameters())
    while search.load(_SLICE_CLAUSES):
        yield Slice(0)
    return search


def run(task: Task, options: Options) -> Slices:
    """Prove the bound that is wanted, or the best that the limits allow, with lemmas for the checker."""
    if (search := (yield from _started(task, options))) is None:
        return
    budget, ceiling = task.budget, task.component.ceiling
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
