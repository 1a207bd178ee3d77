"""The paper's five heuristics. They see the whole instance, since splitting it would change their choices.

Each module gives `schedule(run)`, and the estimates `table_bytes(m, n)` and `operations(m, n)`.
"""

from types import ModuleType

import numpy as np

from gtopt.core.bits import pack, random_state
from gtopt.core.budget import Budget
from gtopt.core.task import Options
from gtopt.errors import TooLargeError
from gtopt.instance import Instance
from gtopt.jit.language import Array
from gtopt.methods.paper.run import Run


def check_size(module: ModuleType, name: str, instance: Instance, options: Options) -> None:
    m = len(instance.nodes)
    needed = module.table_bytes(m, len(instance.segments))
    if needed > options.memory:
        raise TooLargeError(
            f"{name} needs {needed >> 20:,} MB of tables for {m:,} nodes, and the cap is "
            f"{options.memory >> 20:,} MB; raise --memory-mb, or use auto or smallest-first"
        )


def estimated_seconds(module: ModuleType, instance: Instance) -> float:
    return 1e-9 * module.operations(len(instance.nodes), len(instance.segments))


def run(module: ModuleType, instance: Instance, options: Options, budget: Budget) -> Array:
    """The heuristic's steps, by position. They stop short of maximal only if the budget stops."""
    m, n = len(instance.nodes), len(instance.segments)
    room = min(m * min(m, n) // 2 + 1, max(64 * m, 1 << 22))
    while True:
        steps = np.empty((room, 2), np.int32)
        state = Run(pack(instance.masks, n), steps, random_state(options.seed), budget.new_flag())
        length = module.schedule(state)
        if length < room or budget.reason:
            return steps[:length]
        room *= 4
