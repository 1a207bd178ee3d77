"""The course of one plan: bound, exchange once, search, replay."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain

from gtopt.base.limits import collector_paused
from gtopt.core.budget import Budget
from gtopt.core.task import NO_STEPS, Engine, Options
from gtopt.downloads import bounds, exact, search
from gtopt.downloads.goal import Goal
from gtopt.downloads.once import Once
from gtopt.errors import BUG, ScheduleError, SolverError
from gtopt.instance import Instance
from gtopt.jit.language import Array
from gtopt.plans import Plan, Step
from gtopt.result import Progress
from gtopt.solver.portfolio import Entry, Portfolio
from gtopt.solver.starts import Given, positions
from gtopt.verifier import verify_plan

_ONCE_SECONDS = 1.0  # nominal, for the schedule that a plan is compared with, once the plan is proven
_AHEAD = 6  # the share of that schedule, while it could still give a better plan
# Set aside from the time limit: for each step, and for each node of a pass that has begun.
_REPLAY_SECONDS, _STOPPING_SECONDS = 1.5e-6, 4e-6
_FEW_NODES = 5000  # up to so many, every better schedule is worth finishing as a plan
_RELAY_NODES, _FIRST_RELAY = 1000, (3, 2)  # from so many nodes on, a first plan has so many passes of so many


def start(goal: Goal, once: Once, options: Options) -> None:
    """The simple bound and some first plans."""
    nodes, unheld = len(goal.nodes), goal.unheld.bit_count()
    goal.tighten(bounds.simple_bound(nodes, max(unheld, once.least > nodes % 2)))
    planner = search.Planner(goal, options)
    steps, many = once.steps, nodes >= _RELAY_NODES
    if nodes <= _FEW_NODES or once.missing < nodes:
        planner.finish(steps)
    if many and (not goal.over or not len(goal.steps)):
        planner.finish(planner.relayed(*_FIRST_RELAY).steps)
    if not goal.over and (goal.unheld or nodes <= _FEW_NODES):
        planner.finish(planner.first_downloads(goal.bound - nodes % 2, 0))


def solving(goal: Goal, once: Once, engines: Portfolio, options: Options) -> Engine:
    """Each schedule that `solve`'s engines find is a plan too, once the rest is fetched."""
    planner, seen = search.Planner(goal, options, 3), once.missing
    for cost in chain(engines.slices(), [0.0]):
        is_news = once.missing < seen and not goal.over and len(goal.nodes) <= _FEW_NODES
        if is_news or once.missing < goal.downloads:
            seen = once.missing
            planner.finish(once.steps)
        yield (cost + planner.work()) / (_AHEAD if goal.gap and once.least < goal.downloads else 1)


def run(goal: Goal, once: Once, options: Options, compared: bool) -> None:
    entries, engines = [Entry("bounds", goal, partial(bounds.run, goal), 4)], Portfolio(once.entries())
    for stream in range(options.threads):
        entries.append(Entry("local", goal, partial(search.local, goal, options, stream), 1, 0.002))
        entries.append(Entry("seeded", goal, partial(search.seeded, goal, options, stream), 1, 0.002))
        entries.append(Entry("solve", once, partial(solving, goal, once, engines, options), 1))
    if exact.fits(goal):
        entries.append(Entry("exact", goal, partial(exact.run, goal), 8, 0.004))
    portfolio = Portfolio(entries, _ONCE_SECONDS if compared else 0, lambda: goal.over)
    goal.budget.together(portfolio.work, options.threads)
    if once.missing < goal.downloads:
        search.Planner(goal, options).finish(once.steps)


def _labelled(instance: Instance, nodes: Sequence[int], steps: Array) -> list[Step]:
    node, segments = [instance.nodes[k] for k in nodes], instance.segments
    with collector_paused():
        return [
            ("exchange", node[i], node[j]) if j >= 0 else ("download", node[i], segments[-1 - j])
            for i, j in zip(*steps.T.tolist())
        ]


def plan(
    instance: Instance,
    after: Given | None,
    options: Options,
    limit: float,
    progress: Callable[[Progress], None] | None,
) -> Plan:
    budget = Budget(limit)
    given = NO_STEPS if after is None else positions(instance, after)
    goals: list[Goal] = []

    def stages() -> Plan:
        masks = list(instance.masks)
        for i, j in given.tolist():
            masks[i] = masks[j] = masks[i] | masks[j]
        goal = Goal(masks, len(instance.segments), budget)
        goals.append(goal)
        left = least = goal.missing
        if goal.nodes:
            once = Once(goal, goal.masks, options)
            start(goal, once, options)
            run(goal, once, options, compared=after is None)
            left, least = (once.missing, once.least) if after is None else (left, least)
        steps = _labelled(instance, range(len(masks)), given)
        steps += _labelled(instance, goal.nodes, goal.steps)
        try:
            downloads = verify_plan(instance, steps)
        except ScheduleError as error:
            raise SolverError(f"the plan is illegal ({error}); {BUG}") from None
        if downloads < goal.bound:
            raise SolverError(f"the plan has {downloads} downloads, and the bound is {goal.bound}; {BUG}")
        return Plan(
            instance=instance,
            steps=tuple(steps),
            downloads=downloads,
            bound=goal.bound,
            seconds=budget.elapsed(),
            stopped=budget.reason if downloads > goal.bound or budget.reason == "interrupt" else None,
            after=len(given),
            _once=left,
            _once_least=least,
        )

    def tick() -> None:
        for goal in goals:
            budget.reserved = _REPLAY_SECONDS * len(goal.steps) + _STOPPING_SECONDS * len(goal.nodes)
            if progress is not None:
                progress(Progress(budget.elapsed(), min(goal.downloads, goal.missing), goal.bound))

    return budget.watch(stages, tick)
