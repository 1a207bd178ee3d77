"""Exchanges with no download among them: the work of `solve`, as a part of a plan's."""

from collections.abc import Sequence

from gtopt.core.budget import Budget
from gtopt.core.reduce import components
from gtopt.core.task import Options, Task
from gtopt.jit.language import Array
from gtopt.rules import Rules
from gtopt.solver import portfolio, starts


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
    def missing(self) -> int:
        """The total size that the best schedule leaves missing."""
        return self._missing_at_first - sum(task.value - task.component.held for task in self.tasks)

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

    def entries(self) -> list[portfolio.Entry]:
        """The engines that may do better than one cheap pass."""
        starts.first_passes(self.tasks, self.options)
        return portfolio.entries(self.tasks, self.options)
