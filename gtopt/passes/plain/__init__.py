"""Finishes any schedule where anyone may meet at any time."""

from gtopt.core.bits import random_state
from gtopt.core.task import NO_STEPS, OPERATION, Task
from gtopt.jit.language import Array
from gtopt.passes.plain import relay
from gtopt.passes.plain.blocks import BLOCK, by_blocks
from gtopt.passes.plain.descent import CAREFUL, CHEAPEST, Problem, Style, one_pass
from gtopt.passes.plain.pool import new_pool


class PlainPasses:
    """The buffers for passes over one component. One thread uses it at a time."""

    def __init__(self, task: Task, *keys: int) -> None:
        component = task.component
        nodes, words = component.sets.shape
        self.task = task
        self.problem = Problem(component.sets, component.weights, task.flag)
        self.pool = new_pool(nodes, len(component.weights), words)
        self.rng = random_state(*keys)
        self.last_value = 0
        self.room = min(component.most_steps, max(8 * nodes, 1 << 22))

    def finish(self, prefix: Array = NO_STEPS, style: Style = CHEAPEST) -> Array:
        """Extend the legal steps of `prefix` to a maximal schedule, offer it to the task, and return it."""
        steps, self.last_value = one_pass(self.problem, self.pool, prefix, style, self.rng, self.room)
        self.task.offer(steps, self.last_value)
        return steps

    def complete(self, prefix: Array, threads: int) -> Array:
        """The same for a legal prefix, in the way that is quickest at the component's size."""
        if len(self.task.component.distinct) <= BLOCK:
            return self.finish(prefix, CHEAPEST if len(prefix) else CAREFUL)
        if not len(prefix) and len(relayed := relay.opening(self.task.component)):
            return self.finish(relayed)
        steps, value = by_blocks(self.problem, prefix, int(self.rng[0]), threads, self.task.budget)
        self.task.offer(steps, value)
        return steps

    def final_sets(self) -> Array:
        """What each node holds after the task's best schedule."""
        self.finish(self.task.steps)
        return self.pool.sets

    @property
    def spent(self) -> float:
        """The deterministic time of all passes so far."""
        return float(self.pool.cursor.work) * OPERATION
