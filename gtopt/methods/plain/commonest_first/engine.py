"""Commonest-first as an engine: sweeps of growing patience, each under a ranking of the classes."""

from collections.abc import Generator
from itertools import count
from typing import NamedTuple

import numpy as np

from gtopt.core.bits import from_bools, ints, random_state, sizes_of, to_bools
from gtopt.core.reduce import Component
from gtopt.core.task import NO_STEPS, OPERATION, SLICE, Options, Slices, Stalled, Task, stretch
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
from gtopt.methods.plain.commonest_first.settings import STRIDES, STYLES, Settings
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

_MOST_SETS, _MOST_LEVELS = 100_000, 2_000  # past these, one pass takes many seconds
_MOST_CELLS, _MOST_CELLS_BY_SETS = 40_000_000, 4_000_000  # past these, so does setting up
_HASTY_CELLS = 2_000_000  # with more, the first sweep makes no second tries
_MOVES_PER_NODE = 64
_STALE = 3  # sweeps without gain that end a series
_PATIENCE, _MOST_PATIENCE = 8, 80  # tries without gain at one level: in the first sweep, and from the tenth
_MOST_STRETCH = 16
_REACHES = (6, 12, 12, 24)  # how many levels a try may go back; further was slower on every family
_SET_UP = 200_000  # operations
_CLEAR_LEAD = 0.001  # other engines are clearly ahead if they lead by this share, and by more than the gap
_LAGGING = 3  # the setbacks that this counts as


class Odds(NamedTuple):
    """How the next recipe is drawn."""

    same_ranking: float = 0.5
    """In a series: the best one's ranking as it is, and not a new one guided by what that left missing."""
    same_settings: float = 0.6
    guided: float = 0.8
    """At the start of a series: what some nodes must miss is ranked last,"""
    guided_by_schedule: float = 0.3
    """going by the best schedule and not by the bound."""


_ODDS = Odds()


class Recipe(NamedTuple):
    """The order of the classes and the settings for one sweep."""

    rarity: Array
    """The classes are ranked by this."""
    style: Settings
    settings: Settings
    """They drift about those of the style."""
    missed: Array = NO_STEPS
    """How many nodes its sweep left without each class."""


def fits(component: Component, by_sets: bool) -> bool:
    """Whether a component is small enough for the sweeps."""
    distinct, classes = len(component.distinct), len(component.weights)
    if by_sets:
        return distinct < classes and distinct * classes <= _MOST_CELLS_BY_SETS
    return distinct <= _MOST_SETS and classes <= _MOST_LEVELS and distinct * classes <= _MOST_CELLS


class Sweeper:
    """Runs sweeps on a task, and offers it their schedules."""

    def __init__(self, task: Task, options: Options, stream: int, view: ByClasses) -> None:
        component = task.component
        self.task, self.view = task, view
        self.counted = 0
        self.lags = False
        """Whether other engines are clearly ahead."""
        self.lacking = ints(view.levels)
        """How many nodes the best schedule leaves without each class."""
        self.passes = PlainPasses(task, options.seed, stream, 1)
        nodes, affordable = len(component.nodes), options.memory // (8 * component.distinct.shape[1] + 128)
        self.room = min(component.most_steps + nodes, _MOVES_PER_NODE * nodes, affordable // options.threads)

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
    ) -> Generator[float, None, tuple[int, Recipe | None]]:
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
            yield Stalled(float(climb.counters.work - spent) * 2 * OPERATION, _LAGGING * self.lags)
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
    return min(_PATIENCE * number, _MOST_PATIENCE) * stretch(number, _MOST_STRETCH)


def run_by_sets(task: Task, options: Options) -> Slices:
    """Run the sweeps over distinct sets instead of classes."""
    return run(task, options, by_sets=True)


def run(task: Task, options: Options, by_sets: bool = False) -> Slices:
    """Sweeps come in series. Each varies the best recipe of its series, until that stops paying."""
    component, stream = task.component, options.stream
    if not fits(component, by_sets):
        return
    # Where the sweeps by distinct sets work too, they are the more likely to gain.
    has_better_rival = not by_sets and fits(component, True)
    for cost in _series(task, options, stream, by_sets):
        yield Stalled(cost, Stalled.setbacks_of(cost) + has_better_rival)


def _series(task: Task, options: Options, stream: int, by_sets: bool) -> Slices:
    component = task.component
    view = BySets(component) if by_sets else ByClasses(component)
    sweeper = Sweeper(task, options, stream, view)
    random = np.random.default_rng(random_state(options.seed, stream))
    rankings = view.rankings()
    best, least, stale, record = None, component.ceiling, 0, 0
    for number in count(0 if view.cells.size > _HASTY_CELLS else 1):
        yield sweeper.recount()
        if task.over:
            return
        (share, luck), style = random.random(2), STYLES[(number + stream) % len(STYLES)]
        recipe = Recipe((1 - share) * rankings[0] + share * rankings[1], style, style)
        if best is not None:
            rarity = best.rarity if luck < _ODDS.same_ranking else _guided(recipe.rarity, best.missed)
            recipe = (best if random.random() < _ODDS.same_settings else recipe)._replace(rarity=rarity)
        elif luck < _ODDS.guided:
            counting = None if luck < _ODDS.guided_by_schedule else task.counting
            recipe = recipe._replace(
                rarity=_guided(recipe.rarity, view.bound_to_miss(counting) if counting else sweeper.lacking)
            )
        reach = int(random.choice(_REACHES))
        loss, found = yield from sweeper.sweep(recipe, _patience(number), reach, least + 1)
        stale = 0 if found is not None and loss < least else stale + 1
        if found is not None and loss <= least:
            best, least = found, loss
        record = max(record, component.ceiling - loss)
        sweeper.lags = number > 2 * _STALE and task.value - record > max(task.gap, _CLEAR_LEAD * task.value)
        if stale > _STALE:
            best, least, stale = None, component.ceiling, 0
