"""Tunes the settings of commonest-first on fresh seeds, and prints them beside the present ones.

Settings are scored by how far single sweeps end above the counting bound. A change is kept if it scores
better on the training seeds; the last column is on seeds that it has not seen.
"""

from collections.abc import Iterator
from random import Random
from statistics import fmean

from common import named, table, warm_up

from gtopt.core.budget import Budget
from gtopt.core.reduce import components
from gtopt.core.task import Options, Task
from gtopt.methods.plain.commonest_first.engine import Recipe, Sweeper
from gtopt.methods.plain.commonest_first.settings import FOR_STEEP_DATA, FOR_STREAMS, STRIDES, Settings
from gtopt.methods.plain.commonest_first.views import ByClasses, BySets

SHAPES = {
    FOR_STREAMS: ("stream-300x100x10", "stream-1000x200x8", "stream-200x1000x40"),
    FOR_STEEP_DATA: ("rasch-300x40x8", "rasch-1000x100x5", "nested-200x100"),
}
TRAINING, UNSEEN = range(100, 106), range(200, 212)
TRIALS, PATIENCE, REACH = 60, 2, 6


def excess(name: str, settings: Settings) -> float:
    part = max(components(named(name).masks), key=lambda each: len(each.nodes))
    task = Task(part, Budget(60))
    task.count()
    view = (BySets if 2 * len(part.distinct) < len(part.weights) else ByClasses)(part)
    recipe = Recipe(view.rankings()[0], settings, settings)
    list(Sweeper(task, Options(), 0, view).sweep(recipe, PATIENCE, REACH, part.ceiling))
    return task.gap / task.bound


def score(start: Settings, settings: Settings, seeds: range) -> float:
    return fmean(excess(f"{shape}-{seed}", settings) for shape in SHAPES[start] for seed in seeds)


def tuned(start: Settings) -> Iterator[list[str]]:
    random, best, least = Random(0), start, score(start, start, TRAINING)
    yield ["present", str(best), f"{least:.3%}", f"{score(start, best, UNSEEN):.3%}"]
    for _ in range(TRIALS):
        steps = [stride * random.gauss(0, 0.5) * (random.random() < 0.25) for stride in STRIDES]
        trial = Settings(*(round(value + step, 1) for value, step in zip(best, steps)))
        if (found := score(start, trial, TRAINING)) < least:
            best, least = trial, found
    yield ["tuned", str(best), f"{least:.3%}", f"{score(start, best, UNSEEN):.3%}"]


if __name__ == "__main__":
    warm_up("auto")
    for title, style in (("For streams", FOR_STREAMS), ("For steep data", FOR_STEEP_DATA)):
        table(title, ["", "settings", "gap in training", "on unseen seeds"], tuned(style))
