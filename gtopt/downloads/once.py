"""Exchanges with no download among them: `solve`'s own work, as a part of a plan's."""

from collections.abc import Sequence
from dataclasses import replace

from gtopt.core.reduce import components
from gtopt.core.task import Options, Task
from gtopt.downloads.goal import Goal
from gtopt.jit.language import Array
from gtopt.solver import course, portfolio, starts


class Once:
    """The best schedule from some sets, and what must stay missing after any."""

    def __init__(self, goal: Goal, masks: Sequence[int], options: Options) -> None:
        self.options = replace(options, shared=True)
        self.tasks = [Task(part, goal.budget) for part in components(masks)]
        course.bound(self.tasks, self.options)
        self._at_first = len(masks) * goal.segments - sum(map(int.bit_count, masks))

    @property
    def missing(self) -> int:
        return self._at_first - sum(task.value - task.component.held for task in self.tasks)

    @property
    def least(self) -> int:
        return self.missing - self.gap

    @property
    def gap(self) -> int:
        return sum(task.gap for task in self.tasks)

    @property
    def over(self) -> bool:
        return all(task.over for task in self.tasks)

    @property
    def steps(self) -> Array:
        return starts.best_steps(self.tasks, self.options)

    def entries(self) -> list[portfolio.Entry]:
        """The engines that may do better than one cheap pass."""
        starts.first_passes(self.tasks, self.options)
        return portfolio.entries("auto", self.tasks, self.options)
