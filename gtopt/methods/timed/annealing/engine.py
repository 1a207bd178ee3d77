"""The search under a deadline or contacts: greedy passes, and coolings that grow longer."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from gtopt.core.bits import ints, random_state, worths_of
from gtopt.core.task import OPERATION, Options, Slices, Task
from gtopt.jit.language import Array
from gtopt.methods.timed.annealing.cooling import IDLE, cool, fits
from gtopt.passes.plain.descent import UNIT, Style
from gtopt.passes.timed import TimedPasses
from gtopt.passes.timed.play import Play

_COOLINGS = ((3, 0.3), (0.4, 0.1), (5, 0.5), (1.5, 0.2), (2.5, 0.5), (30, 0.3), (1, 0.3))
_COOLINGS_OF_MESHES = ((8, 1), (4, 0.5), (12, 1.5), (2, 0.3))
_COOLINGS_OF_PLANS = ((1, 0.15), (0.6, 0.2), (0.3, 0.1), (0.45, 0.18), (2, 0.2))
"""The first and the last temperatures, in the weight of a class."""
_FIRST_COOLING, _LONGEST_COOLING = 20_000, 800_000  # operations for each exchange
_CONTACT_OPERATIONS = 1_500_000  # a trace with few exchanges among many contacts needs so many for each
_COOLING_OF_LONG_TRACES = (3, 0.4)
_NEARLY_CLOSED = 0.1  # classes of gap for each node, below which short coolings close it sooner
_SHORT_SHARE = 0.04  # of the time limit, for short coolings before the first long one
_LONG_SHARE = 0.25  # of the time limit, for a long cooling that cannot go by the clock
_FAR_BEHIND = 0.15  # of its reach, beyond the usual loss
_WAITS = (0.5, 0.95)  # the sizes that such a node waits for, as shares of all the classes
_THRIFTS = (-UNIT, -UNIT, -UNIT, -UNIT // 2, 0, UNIT, 4 * UNIT)
_PATIENCE = 6  # passes without gain


def _longer_waits(task: Task, play: Play, waits: Array, random: np.random.Generator) -> Array:
    """A node that gave all it had early on is left far behind, so next time it waits for the others."""
    component = task.component
    reach = worths_of(task.reach, component.planes)
    loss = reach - worths_of(play.sets, component.planes)
    is_behind = loss > np.median(loss) + _FAR_BEHIND * reach
    drawn = len(component.weights) * random.uniform(*_WAITS, len(waits))
    return np.maximum(waits, is_behind * drawn.astype(np.int64))


def _passes(passes: TimedPasses, random: np.random.Generator, seconds: float) -> Slices:
    """Greedy passes in random styles, from the start or from some way into the best schedule.

    They come in series, each of which learns who should wait.
    """
    until, task, stale = passes.spent + seconds, passes.task, 0
    while passes.spent < until or stale < _PATIENCE:
        width, noise, crowd = (1 << random.integers(8, size=3)).tolist()
        style = Style(8 * width, int(random.choice(_THRIFTS)), UNIT * noise // 16, crowd // 8 - 4)
        prefix = task.steps[: random.integers(len(task.steps) + 1) if random.random() < 0.3 else 0]
        waits, series_best = ints(len(task.component.nodes)), 0
        while True:
            before, play = passes.spent, passes.played(prefix, style, waits)
            stale = 0 if play.value > task.value else stale + 1
            task.offer(play.steps, play.value)
            yield passes.spent - before
            if play.value <= series_best or task.component.timing.rules != ("contacts",):
                break
            waits, series_best = _longer_waits(task, play, waits, random), play.value


def _long_effort(task: Task, options: Options) -> int:
    """Return the operations for each exchange in a long cooling on a trace, or 0 if none is worth it."""
    if task.gap < _NEARLY_CLOSED * task.component.weights.mean() * len(task.component.nodes):
        return 0
    share = 1 if options.threads > 1 else _LONG_SHARE
    operations = min(
        _CONTACT_OPERATIONS * len(task.component.timing.lows), share * task.budget.limit / OPERATION
    )
    return int(operations) // (len(task.steps) + 1)


def run(task: Task, options: Options) -> Slices:
    """Improve a task's schedule or plan by annealing, with ever longer coolings.

    On a long trace, one long cooling does far better than many short ones. So every second thread soon turns
    to those, while the others keep trying different temperatures.
    """
    component, stream = task.component, options.stream
    passes = TimedPasses(task, options.seed, stream + 1)
    random = np.random.default_rng(random_state(options.seed, stream))
    is_mesh = component.timing.is_mesh
    coolings: Sequence[tuple[float, float]] = _COOLINGS_OF_MESHES if is_mesh else _COOLINGS
    if component.downloads:
        coolings = _COOLINGS_OF_PLANS
    has_passes = component.timing.steady and not component.downloads
    goes_long, spent = not component.timing.steady and stream % 2 == 0, 0.0
    for number in count():
        effort = min(_FIRST_COOLING << min(number, 30), _LONGEST_COOLING)
        temperatures = coolings[(number + 3 * stream) % len(coolings)]
        if (
            goes_long
            and spent > _SHORT_SHARE * task.budget.limit
            and _long_effort(task, options) > 2 * effort
        ):
            effort, spent = _long_effort(task, options), 0
            temperatures = coolings[0] if component.downloads else _COOLING_OF_LONG_TRACES
        else:
            spent += OPERATION * effort * (len(task.steps) + 1)
        if has_passes:
            yield from _passes(passes, random, OPERATION * effort * (len(task.steps) + 1) / 8)
        idle = 0 if component.timing.steady and not is_mesh and number % 3 else IDLE
        if fits(task, options):
            yield from cool(passes, task.steps, temperatures, effort, options, idle)
        elif not has_passes:
            return
