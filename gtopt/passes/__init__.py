"""Greedy passes, which finish any schedule. Every engine that builds schedules stands on them."""

from gtopt.core.task import Task
from gtopt.passes.plain import PlainPasses
from gtopt.passes.timed import TimedPasses

__all__ = ["PlainPasses", "TimedPasses", "passes_for"]


def passes_for(task: Task, *keys: int) -> PlainPasses | TimedPasses:
    """The passes that keep the task's rules. The keys seed their random stream."""
    if task.component.timed or task.component.downloads:
        return TimedPasses(task, *keys)
    return PlainPasses(task, *keys)
