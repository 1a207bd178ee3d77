"""For long tails: a thrifty opening lifts the crowds of small sets, and a cheap pass then completes all."""

from itertools import count
from math import log2

import numpy as np

from gtopt.core.task import Options, Slices, Stalled, Task
from gtopt.passes.plain import PlainPasses, relay
from gtopt.passes.plain.descent import UNIT, Style, descend_once

_NEARLY_COMPLETE = ("trivial", "parity")  # the bounds that leave at most one node incomplete
_THRIFT = 4096 * UNIT
_COMPARED_WORDS = 60_000_000  # for one step of every node
_STEPS_PER_NODE = (1.5, 5.5)  # the range of an opening's length
_FINISHES = 3  # for each opening, from different lengths
_HOPE = 60  # openings; after that its costs count ever more,
_LAG = 0.01  # and so they do for each such share by which its best falls short


def run(task: Task, options: Options) -> Slices:
    """Search for schedules that start very thriftily, which suits data with long tails.

    It works only if some classes are rare, and while the bound lets nearly everyone complete.
    """
    if task.proof not in _NEARLY_COMPLETE or not relay.rare_classes(task.component):
        return
    passes, sets, best = PlainPasses(task, options.seed, 0, 2), task.component.sets, 0
    random = np.random.default_rng(passes.rng)
    style = Style(width=1 + _COMPARED_WORDS // sets.size, thrift=_THRIFT)
    for number in count():
        before = passes.spent
        passes.finish()  # wide sets often need no opening
        if task.over:
            return
        lengths = (len(sets) * random.uniform(*_STEPS_PER_NODE, _FINISHES)).astype(int)
        steps = np.zeros((lengths.max(), 2), np.int32)  # a pass stops where they end
        descend_once(passes.problem, passes.pool, style, steps, 0, passes.rng)
        for length in lengths:
            if task.over or task.proof not in _NEARLY_COMPLETE:
                return
            passes.finish(steps[:length])
            best = max(best, passes.last_value)
        doubt = 1 + (number / _HOPE) ** 2 + (1 - best / task.bound) / _LAG
        yield Stalled(passes.spent - before, log2(doubt))
