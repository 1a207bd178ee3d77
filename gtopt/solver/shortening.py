"""The fewest rounds for the objective that was reached: try deadlines, each with ever more effort."""

from dataclasses import replace

from gtopt.core.budget import Budget
from gtopt.core.task import Options, Task
from gtopt.passes import TimedPasses, passes_for
from gtopt.solver.portfolio import Portfolio

FIRST_SHARE = 0.75
"""Of the time limit, for the objective."""
_FIRST_EFFORT = 0.1  # deterministic seconds
_SMALL = 20_000  # words and contacts; up to so many, the rounds are bounded even when the time is up


def _rounds(task: Task) -> int:
    return int(TimedPasses(task).played(task.steps).rounds.max(initial=0))


def _within(task: Task, deadline: int) -> Task:
    trial = task.copy_for(task.component.until(deadline))
    trial.goal = task.value
    trial.count()
    trial.tighten(task.bound, task.proof)
    return trial


def _falls_short(tasks: list[Task], trials: dict[Task, Task], gain: int) -> bool:
    """Whether the bounds of the trials show that no schedule gains so much."""
    return sum(trials.get(task, task).bound - task.component.held for task in tasks) < gain


def _gain(tasks: list[Task]) -> int:
    return sum(task.value - task.component.held for task in tasks)


def counted_bound(tasks: list[Task], gain: int, rounds: int, budget: Budget) -> int:
    """Return a lower bound on the rounds in which a schedule can gain so much.

    `rounds` are known to be enough. The bound is found by bisection, with the bounds that need no search.
    """
    low, high = min(gain, 1), rounds
    is_small = sum(each.component.sets.size + len(each.component.timing.lows) for each in tasks) <= _SMALL
    while low < high and budget.reason != "interrupt" and (is_small or budget.remaining()):
        middle = (low + high) // 2
        if _falls_short(tasks, {task: _within(task, middle) for task in tasks}, gain):
            low = middle + 1
        else:
            high = middle
    return low


def _attempt(tasks: list[Task], deadline: int, options: Options, budget: Budget, effort: float) -> bool:
    """Shorten the schedules that can be. True if no schedule within the deadline is as good as these."""
    trials = {task: _within(task, deadline) for task in tasks if _rounds(task) > deadline}
    for task, trial in trials.items():
        passes_for(trial, options.seed).finish(task.steps)
    Portfolio.of(list(trials.values()), options, effort=effort).run(options, budget)
    for task, trial in trials.items():
        if trial.value >= task.value:
            task.steps = passes_for(task, options.seed).finish(trial.steps).copy()
    return _falls_short(tasks, trials, _gain(tasks))


def shorten(tasks: list[Task], options: Options, budget: Budget) -> int:
    """Shorten the schedules, and return a lower bound on the rounds of any that is as good."""
    least = counted_bound(tasks, _gain(tasks), max(map(_rounds, tasks), default=0), budget)
    effort = _FIRST_EFFORT
    options = replace(options, method="auto", certify=False)
    while budget.reason is None and least < max(map(_rounds, tasks), default=0):
        low = deadline = least
        while budget.reason is None and deadline < max(map(_rounds, tasks)):
            if _attempt(tasks, deadline, options, budget, effort):
                least = deadline + 1
            longest = max(map(_rounds, tasks))
            low = deadline + 1 if longest > deadline else low
            deadline = (low + longest) // 2
        effort *= 3
    return least
