"""The time-indexed model, over nodes and classes given by position. docs/cpsat.md has the formulation."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from gtopt.base.masks import positions_of
from gtopt.methods.cpsat.candidates import Candidates, Pair
from gtopt.methods.cpsat.clauses import FALSE, TRUE, Clauses, Literal


class Problem(NamedTuple):
    """The data from which a time-indexed model is built."""

    masks: Sequence[int]
    """What each node holds at first."""
    weights: Sequence[int]
    candidates: Candidates
    downloads: bool = False
    mutual: bool = True
    """Whether the Give-and-Take criterion holds."""


class Cell(NamedTuple):
    """One class of one node in one round."""

    earlier: Literal
    """Whether it is held after the node's last round."""
    before: Literal
    """The same, or downloaded since."""
    gains: Literal
    after: Literal


@dataclass
class Round:
    """The variables of one round."""

    exchange: dict[Pair, Literal] = field(default_factory=dict)
    busy: dict[int, Literal] = field(default_factory=dict)
    cells: dict[int, dict[int, Cell]] = field(default_factory=dict)
    """By node and class. One that is left out cannot change."""


class TimeIndexed:
    """A CP-SAT model with a variable for each candidate exchange, node and class in each round.

    It has variables only for the pairs that can be linked, and for the classes that can have arrived.
    """

    def __init__(self, problem: Problem, stop: Callable[[], bool] = bool) -> None:
        """If `stop()` comes true, the model is left unfinished."""
        self.problem, self.clauses = problem, Clauses()
        self.model = self.clauses.model
        classes = range(len(problem.weights))
        everything = (1 << len(classes)) - 1
        self._reach = [everything] * len(problem.masks) if problem.downloads else list(problem.masks)
        self.holds = [[TRUE if mask >> c & 1 else FALSE for c in classes] for mask in problem.masks]
        """For each node and class, after the rounds that have been added."""
        self.paid: dict[tuple[int, int], Literal] = {}
        """Whether a node downloads a class, at any time."""
        for node, mask in enumerate(problem.masks if problem.downloads else ()):
            self.paid.update({(node, c): self.clauses.new() for c in positions_of(everything ^ mask)})
        self._derived: list[tuple[Literal, Sequence[list[Literal]]]] = []
        self._prepare()
        self.rounds: dict[int, Round] = {}
        for number, pairs in problem.candidates.items():
            self.rounds[number] = self._add_round(pairs, stop)
            if stop():
                return
        self.objective = self._objective()
        self.model.maximize(self.objective)

    def _prepare(self) -> None:
        """Adjust the starting state before the first round is added."""

    def _objective(self) -> Any:
        weights = self.problem.weights
        for (node, c), paid in self.paid.items():
            self.clauses.any_of(self.holds[node][c], paid)
        self.clauses.flush()
        if not self.problem.downloads:
            return self.clauses.total(term for row in self.holds for term in zip(row, weights))
        costs = [(paid, -weights[c]) for (_, c), paid in self.paid.items()]
        return self.clauses.total([(TRUE, len(self.holds) * sum(weights)), *costs])

    def _add_cells(self, node: int, arriving: int) -> dict[int, Cell]:
        """Nothing is lost, and a class that is gained was not held."""
        clauses, holds, cells = self.clauses, self.holds[node], {}
        for c in positions_of(arriving):
            earlier = before = holds[c]
            if self.problem.downloads:
                before = clauses.new()
                clauses.any_of(~earlier, before)
                clauses.any_of(~before, earlier, self.paid[node, c])
            gains = after = clauses.new()
            if before != FALSE:
                after = clauses.new()
                clauses.one_of(before, gains, ~after)
            cells[c] = Cell(earlier, before, gains, after)
        return cells

    def _add_round(self, pairs: Iterable[Pair], stop: Callable[[], bool]) -> Round:
        clauses, masks, reach, made = self.clauses, self.problem.masks, self._reach, Round()
        partners: dict[int, dict[int, Literal]] = defaultdict(dict)
        offered: dict[int, int] = defaultdict(int)
        for i, j in pairs:
            if (all if self.problem.mutual else any)((reach[i] & ~masks[j], reach[j] & ~masks[i])):
                made.exchange[i, j] = partners[i][j] = partners[j][i] = clauses.new()
                offered[i] |= reach[j]
                offered[j] |= reach[i]
        for node, mask in offered.items():
            made.cells[node] = self._add_cells(node, mask & ~masks[node])
            reach[node] |= mask
            for c, cell in made.cells[node].items():
                self.holds[node][c] = cell.before

        for node, cells in made.cells.items():
            if stop():
                return made
            busy, *others = partners[node].values()
            if others:  # one partner at most
                busy = clauses.new()
                clauses.one_of(~busy, *partners[node].values())
            made.busy[node] = busy
            # The Give-and-Take criterion: a node is in an exchange exactly when it gains something.
            if self.problem.mutual:
                clauses.any_of(~busy, *(cell.gains for cell in cells.values()))
            for cell in cells.values():
                clauses.any_of(busy, ~cell.gains)
            # The union: a node ends with all that its partner held, and gains nothing else.
            for partner, together in partners[node].items():
                theirs = self.holds[partner]
                for c, cell in cells.items():
                    clauses.any_of(~together, ~theirs[c], cell.after)
                    clauses.any_of(~together, theirs[c], ~cell.gains)

        if not self.problem.mutual:  # at least one of the two nodes gains
            for pair, together in made.exchange.items():
                clauses.any_of(
                    ~together, *(cell.gains for node in pair for cell in made.cells[node].values())
                )
        for node, cells in made.cells.items():
            for c, cell in cells.items():
                self.holds[node][c] = cell.after
        return made

    def derive(self, variable: Literal, *exceptions: list[Literal]) -> None:
        """Make a variable true whenever all the literals of one of these lists are false."""
        for literals in exceptions:
            self.clauses.any_of(*literals, variable)
        self._derived.append((variable, exceptions))

    def _equal_nodes(self) -> list[list[int]]:
        groups: dict[int, list[int]] = {}
        for node, mask in enumerate(self.problem.masks):
            groups.setdefault(mask, []).append(node)
        return list(groups.values())

    def order_equal_nodes(self) -> None:
        """Equal nodes start in the order of their positions. That loses nothing only if anyone may meet."""
        for group in self._equal_nodes():
            for i, j in pairwise(group):
                so_far = []
                for each in self.rounds.values():
                    so_far.append(each.busy.get(i, FALSE))
                    self.clauses.any_of(~each.busy.get(j, FALSE), *so_far)
        self.clauses.flush()

    def renaming(self, first_rounds: Sequence[float]) -> list[int]:
        """The new name of each node, under which a schedule keeps the order of equal nodes."""
        names = list(range(len(first_rounds)))
        for group in self._equal_nodes():
            for old, new in zip(sorted(group, key=first_rounds.__getitem__), group):
                names[old] = new
        return names

    def values(self, steps: Iterable[Sequence[int]]) -> dict[Literal, bool]:
        """Return the value of every variable under a schedule of `(i, j, round)` that fits the model."""
        made: dict[int, set[Pair]] = defaultdict(set)
        for i, j, number in steps:
            made[number].add((min(i, j), max(i, j)))
        masks, values = list(self.problem.masks), {TRUE: True}
        for number, each in self.rounds.items():
            values.update({exchange: pair in made[number] for pair, exchange in each.exchange.items()})
            before = {node: masks[node] for node in each.cells}
            busy = {node for pair in made[number] for node in pair}
            for i, j in made[number]:
                masks[i] = masks[j] = masks[i] | masks[j]
            for node, cells in each.cells.items():
                values[each.busy[node]] = node in busy
                for c, cell in cells.items():
                    values[cell.gains] = bool((masks[node] ^ before[node]) >> c & 1)
                    values[cell.after] = bool(masks[node] >> c & 1)
        for variable, exceptions in self._derived:
            values[variable] = not all(
                any(values[each] if each >= 0 else not values[~each] for each in literals)
                for literals in exceptions
            )
        return values

    def steps(self, values: Sequence[int]) -> list[tuple[int, int]]:
        """The steps of a solution, given as the value of each variable. A download is (node, -1 - class)."""
        steps = []
        for each in self.rounds.values():
            if self.problem.downloads:
                steps += [
                    (node, -1 - c)
                    for node, cells in each.cells.items()
                    for c, cell in cells.items()
                    if values[cell.before] and (cell.earlier == FALSE or not values[cell.earlier])
                ]
            steps += [pair for pair, exchange in each.exchange.items() if values[exchange]]
        return steps
