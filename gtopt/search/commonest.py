"""Commonest-first as an engine: sweeps of growing patience, each under a ranking of the classes."""

from collections.abc import Generator
from itertools import count
from typing import NamedTuple

import numpy as np

from gtopt.core.bits import Array, from_bools, ints, random_state, sizes_of, to_bools
from gtopt.core.reduce import Component
from gtopt.core.task import NO_STEPS, Engine, Options, Task
from gtopt.search.climb import COUNT, GIVER, MOVES, SETS, TAKER, TIMES, WHOLE, WORK, Climb
from gtopt.search.engine import OPERATION, SLICE, Searcher
from gtopt.search.sweep import KEPT, LEAST, LEVEL, LOSS, MOST, PATIENCE, REACH, Sweep, advance, name_nodes

_MOST_KINDS, _MOST_CLASSES = 20_000, 2_000  # past these, one pass takes many seconds
_MOVES_PER_NODE = 64
_STALE = 3  # sweeps without gain that end a series
_PATIENCE = 8  # tries without gain at one level, in the first sweep
_REACHES = (6, 12, 12, 24)  # how many levels a try may go back; further was slower on every family
_STYLES = np.array(
    [
        (1.5, 3.0, -3.0, -4.5, 3.5, 11.0, 2.0, -1.5, 3.0, 1.5, 1.5, -3.0),  # tuned on streams
        (-0.5, 5.0, -4.5, 6.0, 2.3, 11.0, -1.5, 5.0, -3.0, -2.0, 3.0, -2.5),  # and on nested sets and rasch
    ]
)
_STRIDES = np.array((1.0, 1.0, 1.0, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0, 2.0, 1.0, 1.0))


class Recipe(NamedTuple):
    rarity: Array
    """The classes are ranked by this."""
    style: int
    settings: Array
    """They drift about those of the style."""
    missed: Array = NO_STEPS
    """How many nodes its sweep left without each class."""


def fits(component: Component) -> bool:
    return len(component.kinds) <= _MOST_KINDS and len(component.weights) <= _MOST_CLASSES


def _rankings(component: Component, cells: Array) -> tuple[Array, Array]:
    """The classes by how few nodes hold them, and by how much the nodes without them hold together."""
    lacking = component.counts @ (1 - cells)
    apart = sizes_of(np.array([np.bitwise_or.reduce(component.kinds[held == 0]) for held in cells.T]))
    return np.argsort(np.argsort(lacking, kind="stable")), np.argsort(np.lexsort((lacking, apart)))


class Sweeper:
    def __init__(self, task: Task, options: Options, stream: int) -> None:
        component = task.component
        self.task = task
        self.counted = 0
        self.handicap = 1
        """A factor on its costs, by which it gives way to other engines."""
        self.lacking = ints(len(component.weights))
        """How many nodes the best schedule leaves without each class."""
        self.searcher = Searcher(task, options.seed, stream, 1)
        self.cells = to_bools(component.kinds, len(component.weights))
        nodes, affordable = len(component.nodes), options.memory // (8 * component.kinds.shape[1] + 128)
        self.room = min(component.most_steps + nodes, _MOVES_PER_NODE * nodes, affordable // options.threads)

    def _start(self, rarity: Array) -> tuple[Climb, Array]:
        """A new climb, and the number that it gives each node's set."""
        component, ranking = self.task.component, np.argsort(rarity, kind="stable")
        cells = self.cells[:, ranking]
        holes = cells.argmin(axis=1)
        order, (kinds, classes) = np.argsort(holes, kind="stable"), cells.shape
        sets, in_play = kinds + self.room + 1, min(len(component.nodes), kinds + self.room) + 2
        climb = Climb(
            rows=ints(sets, (classes + 63) // 64),
            facts=ints(5, sets),
            weights=component.weights[ranking],
            admitted=np.searchsorted(holes[order], np.arange(classes) + 1, "right"),
            moves=ints(self.room, 4),
            active=ints(in_play),
            scores=np.zeros((3, in_play)),
            prices=np.zeros(classes),
            cuts=ints(2, classes),
            marks=ints(6),
            rng=self.searcher.rng,
            flag=self.task.flag,
        )
        climb.rows[:kinds], climb.facts[COUNT, :kinds] = from_bools(cells[order]), component.counts[order]
        climb.marks[[SETS, WHOLE]] = kinds, component.weights.sum()
        return climb, np.argsort(order)[component.kind_of]

    def sweep(
        self, recipe: Recipe, patience: int, reach: int, most: int
    ) -> Generator[float, None, tuple[int, Recipe | None]]:
        """Offers its schedule to the task. Returns its loss, and what it learnt unless it lost `most`."""
        task, classes = self.task, len(recipe.rarity)
        climb, set_of = self._start(recipe.rarity)
        settings = np.array([recipe.settings, recipe.settings, _STYLES[recipe.style], _STRIDES])
        sweep = Sweep(
            settings, np.zeros((2, 2 * classes)), ints(2, classes + 1, 3), ints(self.room, 4), ints(8)
        )
        sweep.state[[PATIENCE, REACH, MOST]] = patience, reach, most
        going, spent = True, -200_000 - 4 * self.cells.size
        while going and not task.over:
            sweep.state[LEAST] = task.component.ceiling - task.bound
            going = advance(climb, sweep, SLICE)
            loss, done = int(sweep.state[LOSS]), sweep.state[LEVEL] == classes
            if done and task.component.ceiling - loss > task.value:
                self._offer(climb.moves[: climb.marks[MOVES]], set_of, len(climb.rows))
            yield float(climb.marks[WORK] - spent) * 2 * OPERATION * self.handicap
            spent = climb.marks[WORK]
        if going or not done:
            return most, None
        moves, missed = climb.moves[: climb.marks[MOVES]], ints(classes)
        left = moves[moves[:, TAKER] < 0]
        ranking = np.argsort(recipe.rarity, kind="stable")
        missed[ranking] = left[:, TIMES] @ (1 - to_bools(climb.rows[left[:, GIVER]], classes))
        return loss, Recipe(_guided(recipe.rarity, missed), recipe.style, settings[KEPT], missed)

    def _offer(self, moves: Array, set_of: Array, sets: int) -> None:
        steps = np.empty((moves[moves[:, TAKER] >= 0, TIMES].sum(), 2), np.int32)
        name_nodes(moves, set_of, ints(sets), ints(len(set_of)), steps)
        self.searcher.finish(steps)

    def recount(self) -> float:
        """The sets in which the best schedule leaves nodes are likely to be the tightest cuts."""
        if self.task.value == self.counted or not len(self.task.steps):
            return 0.0
        self.counted, before = self.task.value, self.searcher.spent
        self.searcher.finish(self.task.steps)
        final = self.searcher.pool.sets
        _, examples, counts = np.unique(sizes_of(final), return_index=True, return_counts=True)
        self.lacking = counts @ (1 - to_bools(final[examples], len(self.lacking)))
        self.task.recount(final[examples])
        return self.searcher.spent - before + 10 * self.cells.size * OPERATION


def _guided(rarity: Array, missed: Array) -> Array:
    return np.argsort(np.lexsort((rarity, missed)))


def run(task: Task, options: Options, stream: int = 0) -> Engine:
    """Sweeps come in series. Each varies the best recipe of its series, until that stops paying."""
    sweeper, component = Sweeper(task, options, stream), task.component
    random = np.random.default_rng(random_state(options.seed, stream))
    rankings = _rankings(component, sweeper.cells)
    best, least, stale, record = None, component.ceiling, 0, 0
    for number in count(1):
        yield sweeper.recount()
        if task.over:
            return
        (share, luck), style = random.random(2), (number + stream) % len(_STYLES)
        recipe = Recipe((1 - share) * rankings[0] + share * rankings[1], style, _STYLES[style])
        if best is not None:
            rarity = best.rarity if luck < 0.5 else _guided(recipe.rarity, best.missed)
            recipe = (best if random.random() < 0.6 else recipe)._replace(rarity=rarity)
        elif luck < 0.8:
            missed = sweeper.lacking if luck < 0.3 or task.counting is None else task.counting.missed
            recipe = recipe._replace(rarity=_guided(recipe.rarity, missed))
        patience = min(_PATIENCE * number, 10 * _PATIENCE) * min(number & -number, 16)
        loss, found = yield from sweeper.sweep(recipe, patience, int(random.choice(_REACHES)), least + 1)
        stale = 0 if found is not None and loss < least else stale + 1
        if found is not None and loss <= least:
            best, least = found, loss
        record = max(record, component.ceiling - loss)
        sweeper.handicap = 8 if number > 2 * _STALE and task.value - record > task.gap else 1
        if stale > _STALE:
            best, least, stale = None, component.ceiling, 0
