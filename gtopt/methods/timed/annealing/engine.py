"""The search under a deadline or contacts: greedy passes, and coolings that grow longer."""

from itertools import count

import numpy as np

from gtopt.core.bits import ints, random_state, worths_of
from gtopt.core.task import OPERATION, Options, Slice, Slices, Task
from gtopt.jit.language import Array
from gtopt.methods.timed.annealing.cooling import cool, fits
from gtopt.methods.timed.annealing.parameters import PARAMETERS
from gtopt.passes.plain.descent import UNIT, Style
from gtopt.passes.timed import TimedPasses
from gtopt.passes.timed.play import Play


def _longer_waits(task: Task, play: Play, waits: Array, random: np.random.Generator) -> Array:
    """A node that gave all it had early on is left far behind, so next time it waits for the others."""
    component = task.component
    reach = worths_of(task.reach, component.planes)
    loss = reach - worths_of(play.sets, component.planes)
    is_behind = loss > np.median(loss) + PARAMETERS.far_behind * reach
    drawn = len(component.weights) * random.uniform(*PARAMETERS.waits, len(waits))
    return np.maximum(waits, is_behind * drawn.astype(np.int64))


def _passes(passes: TimedPasses, random: np.random.Generator, seconds: float) -> Slices:
    """Greedy passes in random styles, from the start or from some way into the best schedule.

    They come in series, each of which learns who should wait.
    """
    until, task, stale = passes.spent + seconds, passes.task, 0
    while passes.spent < until or stale < PARAMETERS.patience:
        width, noise, crowd = (1 << random.integers(8, size=3)).tolist()
        style = Style(8 * width, int(random.choice(PARAMETERS.thrifts)), UNIT * noise // 16, crowd // 8 - 4)
        prefix = task.steps[: random.integers(len(task.steps) + 1) if random.random() < 0.3 else 0]
        waits, series_best = ints(len(task.component.nodes)), 0
        while True:
            before, play = passes.spent, passes.played(prefix, style, waits)
            stale = 0 if play.value > task.value else stale + 1
            task.offer(play.steps, play.value)
            yield Slice(passes.spent - before)
            if play.value <= series_best or task.component.timing.rules != ("contacts",):
                break
            waits, series_best = _longer_waits(task, play, waits, random), play.value


def _long_effort(task: Task, options: Options) -> int:
    """Return the operations for each exchange in a long cooling on a trace, or 0 if none is worth it."""
    if task.gap < PARAMETERS.nearly_closed * task.component.weights.mean() * len(task.component.nodes):
        return 0
    share = 1 if options.threads > 1 else PARAMETERS.long_share
    operations = min(
        PARAMETERS.contact_effort * len(task.component.timing.lows), share * task.budget.limit / OPERATION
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
    coolings = PARAMETERS.coolings_of_meshes if is_mesh else PARAMETERS.coolings
    if component.downloads:
        coolings = PARAMETERS.coolings_of_plans
    has_passes = component.timing.steady and not component.downloads
    goes_long, spent = not component.timing.steady and stream % 2 == 0, 0.0
    for number in count():
        effort = min(PARAMETERS.first_effort << min(number, 30), PARAMETERS.most_effort)
        temperatures = coolings[(number + 3 * stream) % len(coolings)]
        is_due = goes_long and spent > PARAMETERS.short_share * task.budget.limit
        if is_due and (long_effort := _long_effort(task, options)) > 2 * effort:
            effort, spent = long_effort, 0
            temperatures = coolings[0] if component.downloads else PARAMETERS.long_cooling
        else:
            spent += OPERATION * effort * (len(task.steps) + 1)
        if has_passes:
            yield from _passes(passes, random, OPERATION * effort * (len(task.steps) + 1) / 8)
        unlinked = 0 if component.timing.steady and not is_mesh and number % 3 else PARAMETERS.unlinked
        if fits(task, options):
            yield from cool(passes, task.steps, temperatures, effort, options, unlinked)
        elif not has_passes:
            return
