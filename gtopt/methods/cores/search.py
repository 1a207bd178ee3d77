"""Core-guided search (OLL) on the checker's formula.

Assume that no literal with a cost is true. If that fails, the solver names a *core*: some of those literals,
of which one must be true. Their least weight is then certain, and a counter over them takes their place, so
that only a second true one costs more. The bound rises with each core, until it meets the optimum.
"""

import os
import sys
from collections.abc import Generator
from typing import NamedTuple

from pysat.solvers import Glucose42

from gtopt.core.task import Slice
from gtopt.proof.checker import FALSE, TRUE, Formula

_PROPAGATION_SECONDS, _ASSUMPTION_SECONDS = 1.2e-7, 1.5e-7  # deterministic
_SLICE_PROPAGATIONS = 500_000  # between turns


class Parameters(NamedTuple):
    """The parameters of the search.

    Attributes:
        trims: How often a core is solved again by itself, which often shrinks it.
        shrinking: The propagations that may be spent to see whether a core can do without one literal. More
            give smaller cores, and so shorter proofs later, at more cost now.
        exhausting: The propagations that may be spent to see whether a new counter must be higher still.
        stratum: The ratio between the weights that are assumed at one stage and at the next. If it is
            larger, there are fewer stages, and more cores that gain only a light literal's weight.
    """

    trims: int = 3
    shrinking: int = 5_000
    exhausting: int = 100_000
    stratum: int = 2


Tree = tuple["Tree", "Tree", int] | int | None
"""Literals of one weight: none, one, or those of two subtrees and one more, which may be 0 for none."""

Work = Generator[Slice, None, bool | None]


class Search:
    """One search for the least cost of a formula.

    Attributes:
        cost: The cost that every solution has been shown to have.
        certain: The literals that have been shown to be true. Their weights add up to that cost.
        counters: The arguments of each call of `Formula.count`.
    """

    def __init__(self, formula: Formula, parameters: Parameters, with_proof: bool) -> None:
        self.formula, self.parameters = formula, parameters
        self.solver = Glucose42(with_proof=with_proof)
        self.cost, self.certain = formula.costs[TRUE], list[int]()
        self.counters: list[tuple[int, int, int]] = []
        self._loaded = self._propagations = 0
        self._assumed = dict.fromkeys(literal for literal in formula.costs if literal != TRUE)
        self._delayed: list[int] = []
        """The outputs of new counters. They are assumed only when no core is left without them."""
        self._rest: dict[int, tuple[Tree, int]] = {}
        """For a counter's latest output, the literals that count beyond it, and their weight."""

    @property
    def proof_bytes(self) -> int:
        """The size of the solver's proof so far."""
        return os.fstat(self.solver.prfile.fileno()).st_size

    @property
    def conflicts(self) -> int:
        """The number of clauses that the solver has learnt."""
        return self.solver.accum_stats()["conflicts"]

    def load(self, most: int = sys.maxsize) -> bool:
        """Give the solver at most so many of the clauses that it lacks, and return whether it lacked any."""
        new = self.formula.clauses[self._loaded : self._loaded + most]
        self.solver.append_formula(new)
        self._loaded += len(new)
        return bool(new)

    def _solve(self, literals: list[int], most: float = float("inf")) -> Work:
        """Return whether some literals can all be false, or None after `most` propagations."""
        assumptions, answer = [-literal for literal in literals], None
        while answer is None and most > 0:
            self.solver.prop_budget(int(min(most, _SLICE_PROPAGATIONS + 20 * len(literals))))
            answer = self.solver.solve_limited(assumptions, expect_interrupt=True)
            before, self._propagations = self._propagations, self.solver.accum_stats()["propagations"]
            most -= max(1, self._propagations - before)
            yield Slice(
                _PROPAGATION_SECONDS * (self._propagations - before) + _ASSUMPTION_SECONDS * len(literals)
            )
        return answer

    def _last_core(self) -> list[int]:
        return [-literal for literal in self.solver.get_core()]

    def _smaller(self, core: list[int]) -> Generator[Slice, None, list[int]]:
        """Shrink a core, by solving it alone and by leaving out one literal at a time."""
        for _ in range(self.parameters.trims):
            if len(core) == 1 or (yield from self._solve(core, self.parameters.exhausting)) is not False:
                break
            before, core = len(core), self._last_core()
            if len(core) == before:
                break
        for literal in sorted(core, key=self.formula.costs.__getitem__) if self.parameters.shrinking else ():
            others = [each for each in core if each != literal]
            if (
                0 < len(others) < len(core)
                and (yield from self._solve(others, self.parameters.shrinking)) is False
            ):
                core = self._last_core()
        return core

    def _count(self, a: int, b: int, weight: int) -> tuple[int, int]:
        """Return "a or b" and "a and b", where 0 stands for a literal that is absent."""
        if not a or not b:
            return a or b, 0
        self.counters.append((a, b, weight))
        return self.formula.count(a, b, weight)

    def _any_of(self, tree: Tree, weight: int) -> tuple[int, Tree]:
        """Return a literal that is true if one in the tree is, and the tree of those that count the rest."""
        if not isinstance(tree, tuple):
            return tree or 0, None
        (a, left), (b, right) = self._any_of(tree[0], weight), self._any_of(tree[1], weight)
        either, both = self._count(a, b, weight)
        either, more = self._count(either, tree[2], weight)
        if more:
            left = left, None, more
        return either, (left, right, both) if left or right else both or None

    def _next_output(self, tree: Tree, weight: int) -> int:
        """Add the next output of a counter, and return it, or 0 if the counter has no more."""
        output, rest = self._any_of(tree, weight)
        if output:
            self._rest[output] = rest, weight
        return output

    def _relax(self, core: list[int]) -> list[int]:
        """Take a core's weight into the bound, and return the literals that now stand for the rest."""
        costs = self.formula.costs
        weight = min(costs[literal] for literal in core)
        # Glucose does not log a core, but it logs a clause from which it has removed a false literal.
        self.solver.add_clause([*core, FALSE])
        outputs = [self._next_output(*self._rest.pop(literal)) for literal in core if literal in self._rest]
        certain, rest = self._any_of(_balanced(core), weight)
        outputs.append(self._next_output(rest, weight))
        self.certain.append(certain)
        self.cost += weight
        for literal in core:
            if literal == certain or not costs[literal]:
                self._assumed.pop(literal, None)
        self.load()
        return [output for output in outputs if output]

    def _take(self, core: list[int]) -> Generator[Slice, None, None]:
        """Relax a core, and raise its counter for as long as that is quickly shown to be necessary."""
        outputs = self._relax(core)
        while (
            len(core) > 1
            and outputs
            and (yield from self._solve(outputs[-1:], self.parameters.exhausting)) is False
        ):
            outputs += self._relax([outputs.pop()])
        self._delayed += outputs

    def run(self) -> Generator[Slice, None, None]:
        """Raise `cost` until the solver's model has that cost. It may be stopped at any yield."""
        costs = self.formula.costs
        lightest = max((costs[literal] for literal in self._assumed), default=0)
        while True:
            literals = [literal for literal in self._assumed if costs[literal] >= lightest]
            if (yield from self._solve(literals)) is False:
                yield from self._take((yield from self._smaller(self._last_core())))
            elif self._delayed:
                self._assumed.update(dict.fromkeys(self._delayed))
                self._delayed = []
            elif lighter := [costs[literal] for literal in self._assumed if costs[literal] < lightest]:
                lightest = min(max(lighter), lightest // self.parameters.stratum)
            else:
                return


def _balanced(literals: list[int]) -> Tree:
    if len(literals) == 1:
        return literals[0]
    half = len(literals) // 2
    return _balanced(literals[:half]), _balanced(literals[half:]), 0
