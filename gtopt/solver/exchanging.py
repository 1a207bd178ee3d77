"""Exchanges with no download among them: the work of `solve`, as a part of a plan's."""

from collections.abc import Sequence
from math import inf

from gtopt.core.budget import Budget
from gtopt.core.reduce import components
from gtopt.core.task import Options, Task
from gtopt.jit.language import Array
from gtopt.methods.engines import Engine
from gtopt.rules import Rules
from gtopt.solver import starts
from gtopt.solver.portfolio import Portfolio


class Exchanging:
    """The best schedule from some sets, and what must stay missing after any."""

    def __init__(
        self, masks: Sequence[int], rules: Rules, missing: int, options: Options, budget: Budget
    ) -> None:
        """`missing` is the total size that the nodes lack at first."""
        self.options, self._missing_at_first = options, missing
        self.tasks = [Task(part, budget) for part in components(masks, rules)]
        for task in self.tasks:
            task.count()

    @property
    def value(self) -> int:
        """The total size that the best schedule delivers."""
        return sum(task.value - task.component.held for task in self.tasks)

    @property
    def missing(self) -> int:
        """The total size that the best schedule leaves missing."""
        return self._missing_at_first - self.value

    @property
    def least_missing(self) -> int:
        """A lower bound on what any schedule leaves missing."""
        return self.missing - self.gap

    @property
    def gap(self) -> int:
        """The sum of the gaps of the components."""
        return sum(task.gap for task in self.tasks)

    @property
    def over(self) -> bool:
        """Whether no component needs more work."""
        return all(task.over for task in self.tasks)

    @property
    def steps(self) -> Array:
        """The best schedule, by position in the instance."""
        return starts.best_steps(self.tasks, self.options)

    def portfolio(self, engines: Sequence[Engine] | None = None, effort: float = inf) -> Portfolio:
        """Make one cheap pass, and return a portfolio of the engines that may do better."""
        starts.first_passes(self.tasks, self.options)
        return Portfolio.of(self.tasks, self.options, engines, effort)
