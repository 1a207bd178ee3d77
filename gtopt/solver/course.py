"""The course of one solve: reduce, bound, start, run, explain, replay."""

from collections.abc import Callable

from gtopt.core.bounds import counting_bound
from gtopt.core.budget import Budget
from gtopt.core.reduce import components
from gtopt.core.task import Options, Scoreboard, Task
from gtopt.instance import Instance
from gtopt.jit.language import Array
from gtopt.methods.table import Heuristic, is_heuristic, require
from gtopt.result import Progress, Result
from gtopt.solver import outcome, portfolio, proofs, starts
from gtopt.solver.starts import Start


def solve(
    instance: Instance,
    method: str | Heuristic,
    name: str,
    warm_start: Start,
    options: Options,
    limit: float,
    progress: Callable[[Progress], None] | None,
) -> Result:
    """A heuristic is a start that no engine follows."""
    require(method)
    budget = Budget(limit)
    board = Scoreboard(instance, budget, progress)
    start = starts.checked(instance, method if is_heuristic(method) else warm_start, options, budget)

    def stages() -> Result:
        tasks = reduce(instance, board)
        bound(tasks, options)
        if is_heuristic(method):
            steps, ending = starts.follow(instance, tasks, method, start, options, budget)
        else:
            starts.warm(instance, tasks, name, start, options, budget)
            steps, ending = run(tasks, name, options, budget)
        ending = explain(instance, tasks, ending, board.bound, options)
        return outcome.replayed(instance, name, steps, ending, tasks, board, options)

    return budget.watch(stages, board.tick)


def reduce(instance: Instance, board: Scoreboard) -> list[Task]:
    return board.open(components(instance.masks))


def bound(tasks: list[Task], options: Options) -> None:
    for task in tasks if options.bounds else []:
        task.counting = counting_bound(task.component)
        task.tighten(task.counting.value, task.counting.proof)


def run(tasks: list[Task], method: str, options: Options, budget: Budget) -> tuple[Array, outcome.Ending]:
    notices = portfolio.run(method, tasks, options, budget)
    return starts.best_steps(tasks, options), outcome.ending_of(tasks, notices, options, budget)


def explain(
    instance: Instance, tasks: list[Task], ending: outcome.Ending, bound: int, options: Options
) -> outcome.Ending:
    ending = ending._replace(reason=proofs.reason(instance, tasks))
    if not options.certify:
        return ending
    proof, notices = proofs.certified(tasks, bound, options)
    return ending._replace(proof=proof, notices=ending.notices + notices)
