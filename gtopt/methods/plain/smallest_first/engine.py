"""`smallest-first` as an engine: passes in varied styles, and a local search on the best."""

from gtopt.core.task import SLICE, Options, Slice, Slices, Task
from gtopt.passes.plain import PlainPasses
from gtopt.passes.plain.walk import improve, new_walk


def run(task: Task, options: Options) -> Slices:
    """Improve a task's schedule by greedy restarts and local search."""
    passes = PlainPasses(task, options.seed, options.stream + 1)
    walk = new_walk(max(passes.room, len(task.steps)), passes.rng)
    current, state = walk.current, walk.state
    seen = 0
    while not task.over:
        with task.lock:
            steps, value = task.steps, task.value
        # One stream polishes what the other methods find, and the rest keep their own ways.
        if options.stream == 0 and value > seen and 0 < len(steps) <= len(current):
            current[: len(steps)] = steps
            state.length, state.value, state.stale = len(steps), value, 0
            seen = value
        before = passes.spent
        if improve(passes.problem, passes.pool, walk, value, SLICE):
            seen = int(state.value)
            task.offer(current[: state.length], seen)
        yield Slice(passes.spent - before)
