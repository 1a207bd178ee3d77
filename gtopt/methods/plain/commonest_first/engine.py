"""Commonest-first as an engine: sweeps of growing patience, each under a ranking of the classes."""

from collections.abc import Generator
from itertools import count
from typing import NamedTuple

import numpy as np

from gtopt.core.bits import from_bools, ints, random_state, sizes_of, to_bools
from gtopt.core.task import NO_STEPS, OPERATION, SLICE, Options, Slice, Slices, Task, stretch
from gtopt.jit.language import Array
from gtopt.methods.plain.commonest_first.climb import (
    NOBODY,
    Bias,
    Climb,
    Counters,
    Cut,
    Facts,
    Move,
    Player,
    Stand,
)
from gtopt.methods.plain.commonest_first.settings import PARAMETERS, STRIDES, STYLES, Settings
from gtopt.methods.plain.commonest_first.sweep import (
    Sweep,
    SweepState,
    Version,
    advance,
    describe_sets,
    name_nodes,
)
from gtopt.methods.plain.commonest_first.views import ByClasses, BySets
from gtopt.passes.plain import PlainPasses

_SET_UP = 200_000  # operations, to start a sweep


class Recipe(NamedTuple):
    """The order of the classes and the settings for one sweep."""

    rarity: Array
    """The classes are ranked by this."""
    style: Settings
    settings: Settings
    """They drift about those of the style."""
    missed: Array = NO_STEPS
    """How many nodes its sweep left without each class."""


class Sweeper:
    """Runs sweeps on a task, and offers it their schedules."""

    def __init__(self, task: Task, options: Options, stream: int, view: ByClasses) -> None:
        component = task.component
        self.task, self.view = task, view
        self.counted = 0
        self.reached: int | None = None
        """The best value of its own sweeps, once they have had a fair try."""
        self.lacking = ints(view.levels)
        """How many nodes the best schedule leaves without each class."""
        self.passes = PlainPasses(task, options.seed, stream, 1)
        nodes, affordable = len(component.nodes), options.memory // (8 * component.distinct.shape[1] + 128)
        self.room = min(
            component.most_steps + nodes, PARAMETERS.moves_per_node * nodes, affordable // options.threads
        )

    def _start(self, rarity: Array) -> tuple[Climb, Array]:
        """A new climb, and the number that it gives each node's set."""
        component, ranking = self.task.component, np.argsort(rarity, kind="stable")
        cells = self.view.cells[:, ranking]
        holes = cells.argmin(axis=1)
        order, (distinct, classes) = np.argsort(holes, kind="stable"), cells.shape
        sets, in_play = distinct + self.room + 1, min(len(component.nodes), distinct + self.room) + 2
        climb = Climb(
            rows=ints(sets, (classes + 63) // 64),
            facts=Facts.zeros(sets),
            weights=self.view.weights(ranking),
            admitted=np.searchsorted(holes[order], np.arange(classes) + 1, "right"),
            moves=Move.zeros(self.room),
            players=Player.zeros(in_play),
            cuts=Cut.zeros(classes),
            now=Stand.new(sets=distinct),
            counters=Counters.new(total_weight=component.weights.sum()),
            underneath=self.view.underneath(ranking, order, sets),
            rng=self.passes.rng,
            flag=self.task.flag,
        )
        climb.rows[:distinct] = from_bools(cells[order])
        describe_sets(climb, component.counts[order])
        return climb, np.argsort(order)[component.distinct_of]

    def sweep(
        self, recipe: Recipe, patience: int, reach: int, too_much: int
    ) -> Generator[Slice, None, tuple[int, Recipe | None]]:
        """Offers its schedule to the task. Returns its loss, and what it learnt unless it lost too much."""
        task, classes = self.task, len(recipe.rarity)
        climb, set_of = self._start(recipe.rarity)
        kept, tried = (
            Version(np.array(recipe.settings), Bias.zeros(classes), Stand.zeros(classes + 1))
            for _ in range(2)
        )
        kept.stands[0] = climb.now
        state = SweepState.new(patience=patience, reach=reach, too_much=too_much)
        sweep = Sweep(kept, tried, np.array(recipe.style), np.array(STRIDES), Move.zeros(self.room), state)
        going, spent = True, -_SET_UP - 4 * self.view.cells.size
        while going and not task.over:
            state.unavoidable = task.component.ceiling - task.bound
            going = advance(climb, sweep, SLICE)
            if state.level == classes and task.component.ceiling - state.loss > task.value:
                self._offer(climb.moves[: climb.now.moves], set_of, len(climb.rows))
            yield Slice(float(climb.counters.work - spent) * 2 * OPERATION, reached=self.reached)
            spent = climb.counters.work
        if going or state.level < classes:
            return too_much, None
        moves, missed = climb.moves[: climb.now.moves], ints(classes)
        left = moves[moves["taker"] == NOBODY]
        ranking = np.argsort(recipe.rarity, kind="stable")
        missed[ranking] = left["times"] @ (1 - to_bools(climb.rows[left["giver"]], classes))
        learnt = Recipe(_guided(recipe.rarity, missed), recipe.style, Settings(*kept.settings), missed)
        return int(state.loss), learnt

    def _offer(self, moves: Array, set_of: Array, sets: int) -> None:
        moves = moves[moves["taker"] != NOBODY]
        steps = np.empty((moves["times"].sum(), 2), np.int32)
        name_nodes(moves, set_of, ints(sets), ints(len(set_of)), steps)
        self.passes.finish(steps)

    def recount(self) -> float:
        """The sets in which the best schedule leaves nodes are likely to be the tightest cuts."""
        if self.task.value == self.counted or not len(self.task.steps):
            return 0.0
        self.counted, before = self.task.value, self.passes.spent
        final = self.passes.final_sets()
        _, examples, counts = np.unique(sizes_of(final), return_index=True, return_counts=True)
        self.lacking = counts @ (1 - self.view.cells_of(final[examples]))
        self.task.recount(final[examples])
        return self.passes.spent - before + 10 * self.view.cells.size * OPERATION


def _guided(rarity: Array, missed: Array) -> Array:
    return np.argsort(np.lexsort((rarity, missed)))


def _patience(number: int) -> int:
    """It grows over the first sweeps."""
    return min(PARAMETERS.patience * number, PARAMETERS.most_patience) * stretch(
        number, PARAMETERS.most_stretch
    )


def run_by_sets(task: Task, options: Options) -> Slices:
    """Run the sweeps over distinct sets instead of classes."""
    return run(task, options, BySets)


def run(task: Task, options: Options, make_view: type[ByClasses] = ByClasses) -> Slices:
    """Run series of sweeps. Each sweep varies the best recipe of its series, until that stops paying."""
    component, stream, view = task.component, options.stream, make_view(task.component)
    sweeper = Sweeper(task, options, stream, view)
    random = np.random.default_rng(random_state(options.seed, stream))
    rankings = view.rankings()
    best, least, stale, record = None, component.ceiling, 0, 0
    for number in count(0 if view.cells.size > PARAMETERS.hasty_cells else 1):
        yield Slice(sweeper.recount())
        if task.over:
            return
        (share, luck), style = random.random(2), STYLES[(number + stream) % len(STYLES)]
        recipe = Recipe((1 - share) * rankings[0] + share * rankings[1], style, style)
        if best is not None:
            rarity = best.rarity if luck < PARAMETERS.same_ranking else _guided(recipe.rarity, best.missed)
            recipe = (best if random.random() < PARAMETERS.same_settings else recipe)._replace(rarity=rarity)
        elif luck < PARAMETERS.guided:
            counting = None if luck < PARAMETERS.guided_by_schedule else task.counting
            recipe = recipe._replace(
                rarity=_guided(recipe.rarity, view.bound_to_miss(counting) if counting else sweeper.lacking)
            )
        reach = int(random.choice(PARAMETERS.reaches))
        loss, found = yield from sweeper.sweep(recipe, _patience(number), reach, least + 1)
        stale = 0 if found is not None and loss < least else stale + 1
        if found is not None and loss <= least:
            best, least = found, loss
        record = max(record, component.ceiling - loss)
        sweeper.reached = record if number > 2 * PARAMETERS.stale_sweeps else None
        if stale > PARAMETERS.stale_sweeps:
            best, least, stale = None, component.ceiling, 0
