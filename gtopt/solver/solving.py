"""The stages of one solve: reduce, bound, start, run, explain, replay."""

from collections.abc import Callable
from dataclasses import replace

from gtopt.core.budget import Budget
from gtopt.core.flooding import flooding_total
from gtopt.core.reduce import components
from gtopt.core.task import Options, Scoreboard, Task
from gtopt.instance import Instance
from gtopt.jit.allowance import expecting
from gtopt.jit.language import Array
from gtopt.methods.table import Heuristic, is_heuristic, require, require_rules
from gtopt.result import Progress, Result
from gtopt.solver import outcome, proofs, reasons, recovery, shortening, starts
from gtopt.solver.outcome import Ending
from gtopt.solver.portfolio import Portfolio
from gtopt.solver.starts import Legal, Start

# Up to this size, a solve starts on the calling thread. With more, Ctrl-C could have to wait noticeably.
_BRIEF_NODES, _BRIEF_SEGMENTS = 200, 1000


def _is_brief(instance: Instance, options: Options) -> bool:
    """Whether every stage but the portfolio takes only milliseconds."""
    is_small = len(instance.nodes) <= _BRIEF_NODES and len(instance.segments) <= _BRIEF_SEGMENTS
    has_further_search = options.certify or options.fewest_rounds or not options.shared
    return is_small and instance.contacts is None and not has_further_search


def _passes_of(instance: Instance) -> str:
    """Return the package of the greedy passes that keep an instance's rules."""
    return "gtopt.passes.timed" if set(instance._rules.names) - {"sizes"} else "gtopt.passes.plain"


def solve(
    instance: Instance,
    method: str | Heuristic | Legal,
    warm_start: Start,
    options: Options,
    limit: float,
    progress: Callable[[Progress], None] | None,
) -> Result:
    """Solve an instance and return the verified result.

    If `method` is a heuristic, its schedule is returned without further search. So is a `Legal` schedule,
    which a heuristic has made in another process.
    """
    is_own = isinstance(method, Legal) or is_heuristic(method)
    if not isinstance(method, Legal):
        require(method)
        require_rules(method, instance)
    budget = Budget(limit, options.memory)
    board = Scoreboard(instance, budget, progress)
    board.enough = options.enough
    if options.fewest_rounds:
        board.pause = limit * shortening.FIRST_SHARE
    start = starts.checked(instance, method if is_own else warm_start, options, budget)
    tasks: list[Task] = []

    def reduce() -> list[Task]:
        # An instance that is too large to reduce in plain Python needs its greedy passes compiled too.
        with expecting([] if is_own else [_passes_of(instance)]):
            tasks[:] = board.open(components(instance.masks, instance._rules))
            if options.bounds:
                for task in tasks:
                    task.count()
        return list(tasks)

    def attempt(options: Options, notices: list[str]) -> Result:
        flooding = flooding_total(instance, budget)
        if is_own:
            steps, ending = starts.follow(instance, start, options, budget)
        else:
            starts.warm(instance, tasks, start, options, budget)
            steps, ending = run(tasks, options, budget)
        ending = explain(instance, tasks, ending, board.bound, options)
        ending = ending._replace(notices=(*notices, *ending.notices), flooding=flooding)
        result = outcome.replayed(instance, steps, ending, tasks, board, options, is_own)
        if options.fewest_rounds and is_own:
            least = shortening.counted_bound(tasks, result.objective - instance.held, result.rounds, budget)
            result = replace(result, rounds_bound=least)
        return result

    is_brief = start is None and progress is None and _is_brief(instance, options)
    return budget.watch(lambda: recovery.persevering(reduce, attempt, options, budget), board.tick, is_brief)


def run(tasks: list[Task], options: Options, budget: Budget) -> tuple[Array, Ending]:
    """Run the engines on the tasks, and return the best schedule and why they stopped."""
    notices = Portfolio.of(tasks, options).run(options, budget)
    starts.first_passes(tasks, options)
    paused = any(task.gap and task.over for task in tasks)
    least = shortening.shorten(tasks, options, budget) if options.fewest_rounds else None
    ending = outcome.ending_of(tasks, notices, options, budget)._replace(rounds_bound=least)
    if paused and ending.stopped is None and any(task.gap for task in tasks):
        ending = ending._replace(stopped="time")
    return starts.best_steps(tasks, options), ending


def explain(instance: Instance, tasks: list[Task], ending: Ending, bound: int, options: Options) -> Ending:
    """Add the reason for the bound, and the proof if a certificate is wanted."""
    ending = ending._replace(reason=reasons.reason(instance, tasks))
    if not options.certify:
        return ending
    proof, notices = proofs.certified(instance, tasks, bound, options)
    return ending._replace(proof=proof, notices=ending.notices + notices)
