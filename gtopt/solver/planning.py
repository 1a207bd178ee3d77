"""The stages of one plan: reduce, bound, start, run, explain, replay."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from gtopt.base.limits import collector_paused
from gtopt.core.bits import sizes_of, to_bools
from gtopt.core.budget import Budget
from gtopt.core.flooding import connected_groups, timeless_flood
from gtopt.core.plan_task import PlanTask
from gtopt.core.reduce import plan_component
from gtopt.core.task import NO_STEPS, Options, Slice, Slices
from gtopt.core.timing import contacts_of, timing_of
from gtopt.errors import BUG, ScheduleError, SolverError, TooLargeError
from gtopt.instance import Instance
from gtopt.jit.language import Array
from gtopt.methods.engines import PLANS, Engine
from gtopt.methods.plans.search import Planner
from gtopt.passes import TimedPasses
from gtopt.passes.timed.play import Play
from gtopt.plans import Plan, Step, delayed_rounds, with_rounds
from gtopt.proof import bulk
from gtopt.result import Positions, Progress, Proof
from gtopt.rules import FOREVER, Contacts, Rules
from gtopt.solver import proofs, recovery
from gtopt.solver.exchanging import Exchanging
from gtopt.solver.portfolio import Entry, Portfolio, entries_for
from gtopt.solver.starts import Given, Legal, legal
from gtopt.verifier import PlanTotals, Playback, verify_plan

_YARDSTICK = Engine("schedules", "", "the schedule that a plan is compared with", solves=(PLANS,), rules=())
_YARDSTICK_SECONDS = 1.0  # deterministic, once the plan is proven
# Its share, while it could still give a better plan. Under a timing the annealer of plans finds those too.
_AHEAD, _TIMED_SHARE = 6, 0.25
# Set aside from the time limit: to label and replay each step, and for each node of a pass that has begun.
_STEP_SECONDS, _BULK_STEP_SECONDS, _STOPPING_SECONDS = 4e-6, 1.6e-6, 3e-6
_STEP_BYTES = 200  # for one step of a `Plan`, with room to save it
# The head start of the schedules, in deterministic seconds, grows with the words that the sets take.
_HEAD_START_PER_WORD, _SHORTEST_HEAD_START, _LONGEST_HEAD_START = 3e-6, 0.05, 0.5
_FEW_NODES = 5000  # up to so many, every better schedule is worth finishing as a plan
_RELAY_NODES, _FIRST_RELAY = 1000, (3, 2)  # from so many nodes on, a first plan has so many passes of so many
_PAIR_BYTES, _PAIR_SECONDS = 500, 1e-5  # set aside for each pair of nodes that is listed as a contact
_FEW_PAIRS = 20_000  # which are listed under any limits


class _Remainder(NamedTuple):
    """What is left of an instance after some given exchanges.

    Attributes:
        masks: The sets that the nodes then hold.
        rules: The rules for the time that is left.
        busy: None if those rules are exact. Otherwise they let every node start as early as the first one
            can, so they give true bounds, and this has the round until which each node really is busy.
    """

    masks: Sequence[int]
    rules: Rules
    busy: Array | None = None


def _what_is_left(instance: Instance, given: Legal, budget: Budget) -> _Remainder:
    """Replay the given exchanges, and work out the time that they leave."""
    rules, deadline = instance._rules, instance.rounds
    if not len(given.steps):
        return _Remainder(instance.masks, rules)
    playback = Playback(instance)
    for number, (i, j) in enumerate(given.steps.tolist()):
        playback.exchange(i, j, [given.stated[number]] if given.stated else ())
    last, full = np.array(playback.last), (1 << len(instance.segments)) - 1
    is_incomplete = np.array([mask != full for mask in playback.held])
    if not is_incomplete.any() or not (deadline or (rules.contacts is not None and rules.contacts.timed)):
        return _Remainder(playback.held, rules)
    if (contacts := contacts_of(rules)) is not None:
        lows, highs, firsts, lasts = contacts
    else:
        free = np.flatnonzero((last < deadline) & (is_incomplete | (rules.criterion is not None)))
        most = _FEW_PAIRS + min(budget.memory / _PAIR_BYTES, budget.limit / _PAIR_SECONDS)
        if len(free) > 1 and len(free) * (len(free) - 1) // 2 > most:
            return _Remainder(playback.held, rules._replace(rounds=int(deadline - last[free].min())), last)
        lows, highs = (free[side] for side in np.triu_indices(len(free), 1))
        firsts, lasts = np.ones_like(lows), np.full_like(lows, FOREVER)
    firsts = np.maximum(firsts, np.maximum(last[lows], last[highs]) + 1)
    rows = np.array([lows, highs, firsts, np.minimum(lasts, deadline or FOREVER)])
    rows = rows[:, rows[2] <= rows[3]]
    return _Remainder(playback.held, rules._replace(contacts=Contacts(instance.nodes, rows[:2], rows[2:])))


def _one_seed_for_each_group(task: PlanTask) -> Array:
    """List downloads by which one node of each connected group gets all that the group lacks.

    Without the criterion, and with enough time, no plan is cheaper.
    """
    timing = task.component.timing
    seeds = np.unique(connected_groups(timing))
    reach = timeless_flood(timing, task.component.sets, mutual=False)
    rows, segments = np.nonzero(to_bools(reach[seeds], task.segments) == 0)
    return np.column_stack([seeds[rows], -1 - segments])


def _check_memory(steps: int, options: Options) -> None:
    if (needed := steps * _STEP_BYTES) > options.memory:
        raise TooLargeError(
            f"the best plan that was found has {steps:,} steps, which need {needed >> 20:,} MB, and the "
            f"limit is {options.memory >> 20:,} MB; raise --memory-mb, or use solve, which counts what is "
            "left to download"
        )


def _completed(task: PlanTask, play: Play, options: Options) -> Array:
    """Return the steps of a play, followed by the downloads of all that they leave missing."""
    lacking = task.segments - sizes_of(play.sets)
    _check_memory(len(play.steps) + int(lacking.sum()), options)
    incomplete = np.flatnonzero(lacking)
    rows, segments = np.nonzero(to_bools(play.sets[incomplete], task.segments) == 0)
    return np.concatenate([play.steps, np.column_stack([incomplete[rows], -1 - segments])], dtype=np.int32)


def _labelled(instance: Instance, positions: Array) -> tuple[Step, ...]:
    """Turn steps by position into the steps of a `Plan`."""
    # A download's negative number counts from the end of the labels, where the segments are in reverse.
    count = len(instance.nodes) + len(instance.segments)
    labels = np.fromiter(chain(instance.nodes, reversed(instance.segments)), object, count)
    actions = np.array(["exchange", "download"], object)[(positions[:, 1] < 0).astype(np.int8)]
    with collector_paused():
        return tuple(zip(actions, labels[positions[:, 0]], labels[positions[:, 1]]))


def _replayed(instance: Instance, positions: Array, steps: Sequence[Any]) -> PlanTotals:
    """Verify a plan, which is given both by position and by label."""
    if len(positions) >= bulk.FEWEST_STEPS and bulk.is_complete_plan(instance, positions):
        downloads = int((positions[:, 1] < 0).sum())
        return PlanTotals(downloads, downloads)
    try:
        return verify_plan(instance, steps)
    except ScheduleError as error:
        raise SolverError(f"the plan is illegal ({error}); {BUG}") from None


def _finishing_seconds(instance: Instance, task: PlanTask) -> float:
    """Estimate the time that it takes to stop the search, and to list and replay the best plan."""
    component = task.component
    if not component.rules:
        return _BULK_STEP_SECONDS * len(task.steps) + _STOPPING_SECONDS * len(component.nodes)
    # Until there is a first plan, the cost is that of downloading everything.
    downloads = task.cost * task.segments / instance._total_size if len(task.steps) else 0
    return _STEP_SECONDS * (len(task.steps) + downloads) + _STOPPING_SECONDS * len(component.nodes)


def _share_of_comparison(task: PlanTask, alone: Exchanging) -> float:
    """Return the share of the time for the best schedule without downloads, beside the plan's engines."""
    if task.component.timed:
        return 1 if task.over else _TIMED_SHARE
    return _AHEAD if task.gap and alone.least_missing < task.cost else 1


class _Planning:
    """The search for one plan, and for the best schedule that the plan is compared with."""

    def __init__(self, instance: Instance, given: Legal, options: Options, budget: Budget) -> None:
        self.instance, self.given, self.options, self.budget = instance, given, options, budget
        self.masks, self.rules, self.busy = _what_is_left(instance, given, budget)
        self.missing = len(self.masks) * instance._total_size - instance._worth(self.masks)
        self.tasks: list[PlanTask] = []

    def open(self) -> list[PlanTask]:
        part = plan_component(self.masks, len(self.instance.segments), self.rules)
        self.tasks = [] if part is None else [PlanTask(part, self.budget)]
        return self.tasks

    def _finish(self, task: PlanTask, schedule: Array, planner: Planner | None) -> None:
        """Turn a schedule into a plan, by downloading what it leaves missing."""
        steps = np.searchsorted(task.component.nodes, schedule).astype(np.int32)
        (planner or TimedPasses(task, self.options.seed)).finish(steps)

    def _planner(self, task: PlanTask, *keys: int) -> Planner | None:
        return None if task.component.timed else Planner(task, self.options, *keys)

    def _bound(self, task: PlanTask, alone: Exchanging) -> None:
        """Apply the counting bounds, and add a download if the odd node's alone can never be enough."""
        task.count()
        odd = task.odd_node
        if alone.least_missing > odd * int(task.component.weights.max()):

            def rule() -> dict[str, Any]:
                return {"schedules": [proofs.entry(self.instance, each) for each in alone.tasks]}

            task.must_cost(task.least_cost_of(odd + 1), "schedules", rule)

    def _try_schedules_first(self, task: PlanTask, alone: Exchanging) -> None:
        """Run the engines of `solve` first where a first plan is slow and a schedule may be enough."""
        effort = min(_LONGEST_HEAD_START, _HEAD_START_PER_WORD * task.component.sets.size)
        if (
            effort > _SHORTEST_HEAD_START
            and alone.least_missing <= task.least_cost
            and not task.component.timed
        ):
            alone.portfolio(effort=effort).run(self.options, self.budget)

    def _start(self, task: PlanTask, alone: Exchanging) -> None:
        nodes, planner, steps = len(task.masks), self._planner(task), alone.steps
        if planner is None or nodes <= _FEW_NODES or alone.missing < nodes:
            self._finish(task, steps, planner)
        if not task.component.timing.mutual:
            TimedPasses(task).finish(_one_seed_for_each_group(task))
        if planner is None:
            return
        if nodes >= _RELAY_NODES and (not task.over or not len(task.steps)):
            planner.finish(planner.relayed(*_FIRST_RELAY).steps)
        if not task.over and (task.unheld or nodes <= _FEW_NODES):
            planner.finish(planner.first_downloads(max(0, task.least_downloads - nodes % 2), 0))

    def _comparing(self, task: PlanTask, alone: Exchanging, engines: Portfolio) -> Slices:
        planner, seen = self._planner(task, 3), alone.missing
        for done in chain(engines.slices(), [Slice(0)]):
            is_news = alone.missing < seen and not task.over and len(task.masks) <= _FEW_NODES
            if is_news or alone.missing < task.cost:
                seen = alone.missing
                self._finish(task, alone.steps, planner)
            yield done if planner is None else Slice(done.seconds + planner.work())

    def _run(self, task: PlanTask, alone: Exchanging, options: Options, compared: bool) -> list[str]:
        compare = partial(self._comparing, task, alone, alone.portfolio())
        entries = entries_for(task, replace(options, memory=options.memory // 2))
        share = partial(_share_of_comparison, task, alone)
        entries += [Entry(_YARDSTICK, alone, compare, boost=share) for _ in range(alone.options.threads)]
        portfolio = Portfolio(entries, _YARDSTICK_SECONDS if compared else 0, lambda: task.over)
        portfolio.run(options, self.budget)
        if alone.missing < task.cost:
            self._finish(task, alone.steps, self._planner(task))
        return portfolio.notices

    def _played(self, task: PlanTask) -> Play:
        """Play the task's steps in the time that the nodes really have, leaving out any that do not fit."""
        if self.busy is None:
            return TimedPasses(task).played(task.steps)
        part = task.component
        timing = timing_of(len(part.nodes), self.instance.rounds, None, part.timing.mutual)
        passes = TimedPasses(task.copy_for(replace(part, timing=timing)))
        return passes.played(task.steps, busy=self.busy[part.nodes])

    def _proof(self, task: PlanTask, options: Options) -> Proof:
        if self.busy is not None:  # the checker knows the exact rules, and only counting holds under both
            task = task.copy_for(task.component)
            task.count()
        return Proof(task.least_cost - proofs.make_provable([task], options), [proofs.best_rule(task)])

    def _steps(self, task: PlanTask) -> Array:
        """Return the steps of the best plan, by position in the instance."""
        lists_every_download = self.busy is None and not task.component.rules and task.downloads == task.cost
        steps = (
            task.steps.copy() if lists_every_download else _completed(task, self._played(task), self.options)
        )
        _check_memory(len(steps), self.options)
        is_node = steps >= 0
        steps[is_node] = task.component.nodes[steps[is_node]]
        return steps

    def attempt(self, compared: bool, options: Options, failures: list[str]) -> Plan:
        positions = self.given.steps
        pairs = Positions(self.instance, positions).labelled()
        stated = delayed_rounds(
            self.instance, ((*pair, when) for pair, when in zip(pairs, self.given.stated or ()))
        )
        notices, bound, proof = list(failures), 0, Proof(0, [])
        left = least = self.missing
        if self.tasks:
            (task,) = self.tasks
            own = replace(options, threads=1 if task.component.timed else options.threads, certify=False)
            alone = Exchanging(self.masks, self.rules, self.missing, own, self.budget)
            self._bound(task, alone)
            self._try_schedules_first(task, alone)
            self._start(task, alone)
            notices += self._run(task, alone, options, compared)
            if compared:
                left, least = alone.missing, alone.least_missing
            if options.certify:
                proof = self._proof(task, options)
                notices += proofs.weaker_notice(proof.bound, task.least_cost)
            positions = np.concatenate([positions, self._steps(task)])
            bound = task.least_cost
        steps = _labelled(self.instance, positions)
        downloads, cost = _replayed(self.instance, positions, with_rounds(self.instance, steps, stated))
        if cost < bound or (self.busy is None and any(cost > task.cost for task in self.tasks)):
            raise SolverError(f"the plan costs {cost}, which does not fit its bound of {bound}; {BUG}")
        return Plan(
            instance=self.instance,
            steps=steps,
            downloads=downloads,
            bound=bound,
            seconds=self.budget.elapsed(),
            stopped=self.budget.reason if cost > bound or self.budget.reason == "interrupt" else None,
            after=len(pairs),
            notices=tuple(dict.fromkeys(notices)),
            _stated=stated,
            _follows_schedule=not compared,
            _once=left,
            _once_least=least,
            _proof=proof if options.certify else None,
        )


def plan(
    instance: Instance,
    after: Given | None,
    options: Options,
    limit: float,
    progress: Callable[[Progress], None] | None,
) -> Plan:
    """Find the cheapest plan within the time limit, and return it verified."""
    budget = Budget(limit, options.memory)
    planning = _Planning(
        instance, Legal(NO_STEPS) if after is None else legal(instance, after), options, budget
    )

    def tick() -> None:
        for task in planning.tasks:
            budget.reserved = min(_finishing_seconds(instance, task), limit / 2)
            if progress is not None:
                progress(Progress(budget.elapsed(), task.cost, task.least_cost))

    attempt = partial(planning.attempt, after is None)
    return budget.watch(lambda: recovery.persevering(planning.open, attempt, options, budget), tick)
