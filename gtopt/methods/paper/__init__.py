"""The paper's five heuristics, and `selfish`. They see the whole instance, as a split would alter them.

The module of each of the five gives `schedule(run)`, and the estimates `table_bytes(m, n)` and
`operations(m, n)`. Under a deadline or contacts, or without the criterion, all are played by rounds.
"""

from bisect import bisect_left
from types import ModuleType

import numpy as np

from gtopt.core.bits import pack, planes_of, random_state
from gtopt.core.budget import Budget
from gtopt.core.task import RULED_STEP_BYTES, Options
from gtopt.core.timing import whole_timing
from gtopt.errors import TooLargeError
from gtopt.instance import Instance
from gtopt.jit.language import Array
from gtopt.methods.paper import by_rounds, greedy_incremental, greedy_links, polygon, randomized, rarest_first
from gtopt.methods.paper.run import Run
from gtopt.passes.timed.play import new_play
from gtopt.rules import FOREVER

_MODULES: dict[str, ModuleType] = {
    "randomized": randomized,
    "greedy-links": greedy_links,
    "polygon": polygon,
    "greedy-incremental": greedy_incremental,
    "rarest-first": rarest_first,
}
_POLICIES = {
    "randomized": by_rounds.RANDOMIZED,
    "greedy-links": by_rounds.GREEDY_LINKS,
    "polygon": by_rounds.POLYGON,
    "greedy-incremental": by_rounds.GREEDY_INCREMENTAL,
    "rarest-first": by_rounds.RAREST_FIRST,
    "selfish": by_rounds.SELFISH,
}


def _goes_by_rounds(name: str, instance: Instance) -> bool:
    return name == "selfish" or instance._rules.limit_time or instance._rules.criterion is not None


def _offers(instance: Instance) -> int:
    return len(instance.nodes) ** 2 // 2 if instance.contacts is None else len(instance.contacts)


def check_size(name: str, instance: Instance, options: Options) -> None:
    """Raise `TooLargeError` if a heuristic's tables would exceed the memory limit."""
    m, n = len(instance.nodes), len(instance.segments)
    by_links = by_rounds.LINK_BYTES * _offers(instance)
    needed = by_links if _goes_by_rounds(name, instance) else _MODULES[name].table_bytes(m, n)
    if needed > options.memory:
        raise TooLargeError(
            f"{name} needs {needed >> 20:,} MB of tables for {m:,} nodes, and the cap is "
            f"{options.memory >> 20:,} MB; raise --memory-mb, or use auto"
        )


def estimated_seconds(name: str, instance: Instance) -> float:
    """Estimate the running time of a heuristic from the instance's size."""
    m, n = len(instance.nodes), len(instance.segments)
    if _goes_by_rounds(name, instance):
        return 1e-8 * _offers(instance) * (n + (m if name == "greedy-links" else 0)) * m.bit_length()
    return 1e-9 * _MODULES[name].operations(m, n)


def _steps(name: str, instance: Instance, room: int, options: Options, budget: Budget) -> Array:
    m, n = len(instance.nodes), len(instance.segments)
    sets, sizes = pack(instance.masks, n), np.array(instance._weights, np.int64)
    rng, flag = random_state(options.seed), budget.new_flag()
    try:
        if not _goes_by_rounds(name, instance):
            steps = np.zeros((room, 2), np.int32)
            # A row that has not been filled in names one node twice.
            budget.unlisted_steps = lambda: bisect_left(steps, True, key=lambda row: row[0] == row[1])
            return steps[
                : _MODULES[name].schedule(Run(sets, planes_of(sizes, sets.shape[1]), steps, rng, flag))
            ]
        play = new_play(whole_timing(instance._rules, m), sets, sizes, room, rng, flag)
        budget.unlisted_steps = lambda: int(play.count.steps)
        by_rounds.play_out(play, _POLICIES[name])
        return play.steps[: play.count.steps]
    finally:
        budget.unlisted_steps = int


def run(name: str, instance: Instance, options: Options, budget: Budget) -> Array:
    """Return the heuristic's steps, by position. They stop short only at the limit on time or on memory."""
    m, n = len(instance.nodes), len(instance.segments)
    most = options.memory // RULED_STEP_BYTES if instance._rules.names else FOREVER
    room = min(m * min(m, n) + 1, max(64 * m, 1 << 22), most)
    while True:
        steps = _steps(name, instance, room, options, budget)
        if len(steps) < room or room == most or budget.reason:
            return steps
        room = min(4 * room, most)
