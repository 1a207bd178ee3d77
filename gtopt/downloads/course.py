"""The course of one plan: bound, exchange once, search, replay."""

from collections.abc import Callable, Generator
from functools import partial
from math import inf
from typing import Any, TypeVar

from gtopt.core.budget import Budget
from gtopt.core.task import NO_STEPS, Options
from gtopt.downloads import bounds, exact, search
from gtopt.downloads.goal import Goal
from gtopt.errors import BUG, ScheduleError, SolverError
from gtopt.instance import Instance
from gtopt.jit.language import Array
from gtopt.plans import Plan, Step
from gtopt.result import Progress
from gtopt.solver.portfolio import Entry, Portfolio
from gtopt.solver.starts import Given, positions
from gtopt.verifier import verify_plan

T = TypeVar("T")

_ONCE_SECONDS = 0.1  # nominal, for the round of exchanges that a plan is compared with
_REPLAY_SECONDS = 2.5e-6  # for each step, set aside from the time limit


def _returned(engine: Generator[Any, None, T]) -> T:
    try:
        while True:
            next(engine)
    except StopIteration as ending:
        return ending.value


def start(goal: Goal, options: Options) -> int:
    """The simple bound and two first plans. Returns what one round of exchanges leaves missing."""
    nodes, unheld = len(goal.nodes), goal.unheld.bit_count()
    goal.tighten(bounds.simple_bound(nodes, unheld))
    planner = search.Planner(goal, options)
    once = _returned(planner.exchanges(NO_STEPS, _ONCE_SECONDS, inf))
    if once.least > nodes % 2:
        goal.tighten(bounds.simple_bound(nodes, 1))
    planner.finish(once.steps)
    if not goal.over:
        downloads = planner.first_downloads(goal.bound - nodes % 2, 0)
        planner.finish(_returned(planner.exchanges(downloads, 0, inf)).steps)
    return once.missing


def run(goal: Goal, options: Options) -> None:
    entries = [Entry("bounds", goal, partial(bounds.run, goal), 4)]
    for stream in range(options.threads):
        entries.append(Entry("local", goal, partial(search.local, goal, options, stream), due=0.002))
        entries.append(Entry("seeded", goal, partial(search.seeded, goal, options, stream), due=0.002))
    if exact.fits(goal):
        entries.append(Entry("exact", goal, partial(exact.run, goal), 8, 0.004))
    goal.budget.together(Portfolio(entries).work, options.threads)


def _labelled(instance: Instance, nodes: list[int], steps: Array) -> list[Step]:
    node, segments = [instance.nodes[k] for k in nodes], instance.segments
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
        once = start(goal, options) if goal.nodes else 0
        if goal.nodes and not goal.over:
            run(goal, options)
        steps = _labelled(instance, list(range(len(masks))), given) + _labelled(
            instance, goal.nodes, goal.steps
        )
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
            _once=once if after is None else goal.missing,
        )

    def tick() -> None:
        for goal in goals:
            budget.reserved = _REPLAY_SECONDS * len(goal.steps)
            if progress is not None:
                progress(Progress(budget.elapsed(), min(goal.downloads, goal.missing), goal.bound))

    return budget.watch(stages, tick)
