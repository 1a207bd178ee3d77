"""Greedy passes that let the small sets exchange among themselves first. See docs/searches.md.

When most nodes hold only a few popular segments, they must exchange among themselves before they meet a large
set. After that they would have nothing left to give.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from gtopt.core.task import Options, Slice, Slices, Task
from gtopt.passes.plain import PlainPasses, relay
from gtopt.passes.plain.descent import UNIT, Style, descend_once


class Parameters(NamedTuple):
    """The parameters of the openings.

    Attributes:
        thrift: The price of each class that a partner gains. It is so large that nothing else counts.
        compared_words: The words that are compared to choose one partner for every node. With more, the
            partners are closer, and an opening takes longer.
        steps_per_node: The range of an opening's length. Longer ones lift more of the small sets, and use up
            more of their links.
        finishes: How many lengths are tried for each opening.
        patience: The openings after which the search counts as stalled.
    """

    thrift: int = 4096 * UNIT
    compared_words: int = 60_000_000
    steps_per_node: tuple[float, float] = (1.5, 5.5)
    finishes: int = 3
    patience: int = 60


PARAMETERS = Parameters()


def has_tail(task: Task, options: Options) -> bool:
    """Whether some classes are rare."""
    return bool(relay.rare_classes(task.component))


def run(task: Task, options: Options) -> Slices:
    """Search for schedules that start with exchanges in which the partners gain as little as possible."""
    passes, sets, best = PlainPasses(task, options.seed, 0, 2), task.component.sets, 0
    random = np.random.default_rng(passes.rng)
    style = Style(width=1 + PARAMETERS.compared_words // sets.size, thrift=PARAMETERS.thrift)
    for number in count():
        before = passes.spent
        passes.finish()  # wide sets often need no opening
        if task.over:
            return
        lengths = (len(sets) * random.uniform(*PARAMETERS.steps_per_node, PARAMETERS.finishes)).astype(int)
        steps = np.zeros((lengths.max(), 2), np.int32)  # a pass stops where they end
        descend_once(passes.problem, passes.pool, style, steps, 0, passes.rng)
        for length in lengths:
            if task.over:
                return
            passes.finish(steps[:length])
            best = max(best, passes.last_value)
        yield Slice(passes.spent - before, number >= PARAMETERS.patience, best)
