"""The time-indexed model without the criterion, where holding more never hurts. docs/cpsat.md explains it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from gtopt.base.masks import positions_of
from gtopt.methods.cpsat.candidates import Pair
from gtopt.methods.cpsat.clauses import FALSE, TRUE, Literal
from gtopt.methods.cpsat.model import Round, TimeIndexed


class Monotone(TimeIndexed):
    """A model in which a true literal implies that a class is held, but not the other way round.

    It has the same optimum as the exact model, with far fewer choices. Every download comes at the start.
    """

    def _prepare(self) -> None:
        self._sure = list(self.problem.masks)
        """What each node holds in every solution, after the rounds that have been added."""
        self._unions: dict[tuple[Literal, Literal], Literal] = {}
        for (node, c), paid in self.paid.items():
            self.holds[node][c] = paid

    def _either(self, a: Literal, b: Literal) -> Literal:
        """Return a literal that implies `a` or `b`. Both nodes of a certain exchange share it."""
        if a in (TRUE, b) or b == FALSE:
            return a
        if b == TRUE or a == FALSE:
            return b
        key = min(a, b), max(a, b)
        if key not in self._unions:
            self._unions[key] = self.clauses.new()
            self.clauses.any_of(~self._unions[key], a, b)
        return self._unions[key]

    def _received(self, node: int, c: int, partners: dict[int, Literal]) -> Literal:
        """Return a literal that implies that the node holds a class after this round."""
        before, clauses = self.holds[node][c], self.clauses
        givers = {together: self.holds[other][c] for other, together in partners.items()}
        givers = {together: held for together, held in givers.items() if held not in (FALSE, before)}
        if not givers or TRUE in givers:
            return self._either(before, givers.get(TRUE, FALSE))
        after = clauses.new()
        clauses.any_of(~after, before, *givers)
        for together, held in givers.items():
            clauses.any_of(~after, before, ~together, held)
        return after

    def _add_round(self, pairs: Iterable[Pair], stop: Callable[[], bool]) -> Round:
        clauses, reach, sure, made = self.clauses, self._reach, self._sure, Round()
        useful = [(i, j) for i, j in pairs if reach[i] & ~sure[j] or reach[j] & ~sure[i]]
        rivals = Counter(node for pair in useful for node in pair)
        partners: dict[int, dict[int, Literal]] = defaultdict(dict)
        for i, j in useful:
            # A contact that has no rival in its round is always used.
            together = TRUE if rivals[i] == rivals[j] == 1 else clauses.new()
            made.exchange[i, j] = partners[i][j] = partners[j][i] = together
        for node, own in partners.items():
            made.busy[node], *others = own.values()
            if others:
                made.busy[node] = clauses.new()
                clauses.one_of(~made.busy[node], *own.values())
        for i, j in useful:  # two idle neighbours might as well exchange
            clauses.any_of(made.busy[i], made.busy[j])

        arriving, received = dict.fromkeys(partners, 0), {}
        for node, own in partners.items():
            if stop():
                return made
            for other in own:
                arriving[node] |= reach[other] & ~sure[node]
            received[node] = {c: self._received(node, c, own) for c in positions_of(arriving[node])}
        for node, literals in received.items():
            reach[node] |= arriving[node]
            for c, literal in literals.items():
                self.holds[node][c] = literal
                sure[node] |= (literal == TRUE) << c
        return made

    def _objective(self) -> Any:
        for node, c in self.paid:
            self.clauses.any_of(self.holds[node][c])
        return super()._objective()

    def steps(self, values: Sequence[int]) -> list[tuple[int, int]]:
        """Return the steps of a solution.

        Some exchanges may be between equal sets, and a replay skips those.
        """
        downloads = [(node, -1 - c) for (node, c), paid in self.paid.items() if values[paid]]
        return downloads + super().steps(values)
