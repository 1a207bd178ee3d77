"""The conditions under which engines run. Each has the words in which docs/methods.md states it."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from gtopt.core.reduce import Component
    from gtopt.core.task import Options, Task


class Shape(NamedTuple):
    """A condition on a component, which is quick to test."""

    text: str
    holds: Callable[[Component], bool]


class Condition(NamedTuple):
    """A condition on a task and its options. It is tested by a function of the engine's, when its turn comes.

    Attributes:
        text: The condition in words.
        code: The function, as `module:function`.
        refusal: What to tell a user who has asked for the engine by name, if the condition is false.
    """

    text: str
    code: str
    refusal: str = ""

    def holds(self, task: Task, options: Options) -> bool:
        """Import the function, and call it."""
        return bool(pkgutil.resolve_name(self.code)(task, options))


class Quantity(NamedTuple):
    """A measure of a component's size."""

    name: str
    of: Callable[[Component], int]

    def at_most(self, most: int) -> Shape:
        """Return the condition that the quantity does not exceed a number."""
        return Shape(f"up to {most:,} {self.name}", lambda part: self.of(part) <= most)

    def over(self, number: int) -> Shape:
        """Return the condition that the quantity exceeds a number."""
        return Shape(f"over {number:,} {self.name}", lambda part: self.of(part) > number)

    def times(self, other: Quantity) -> Quantity:
        """Return the product of two quantities."""
        return Quantity(f"{self.name} × {other.name}", lambda part: self.of(part) * other.of(part))


NODES = Quantity("nodes", lambda part: len(part.nodes))
SETS = Quantity("distinct sets", lambda part: len(part.distinct))
CLASSES = Quantity("classes", lambda part: len(part.weights))
CONTACTS = Quantity("contacts", lambda part: len(part.timing.lows))
ROUNDS = Quantity("rounds", lambda part: part.timing.deadline)
MISSING = Quantity("missing segments", lambda part: part.ceiling - part.held)

TIMED = Shape("a deadline or contacts", lambda part: part.timed)
DEADLINE_ALONE = Shape("a deadline alone", lambda part: part.timed and part.timing.anyone)
HAS_CONTACTS = Shape("contacts", lambda part: not part.timing.anyone)
MESH = Shape("a mesh", lambda part: part.timing.is_mesh)
TRACE = Shape("a trace", lambda part: not part.timing.steady)
BROADCAST = Shape(
    "one class and no criterion",
    lambda part: len(part.weights) == 1 and not part.timing.mutual and not part.downloads,
)
NO_BROADCAST = Shape("not a broadcast", lambda part: not BROADCAST.holds(part))
WIDE = Shape("fewer distinct sets than classes", lambda part: SETS.of(part) < CLASSES.of(part))
# The greedy passes for plans choose by count, so a plan with sizes needs these engines even without a timing.
TIMED_OR_SIZED_PLAN = Shape(
    "a deadline, contacts or no criterion, or a plan with sizes",
    lambda part: part.timed or (part.downloads and bool(part.rules)),
)
MOST_LAYERS = 64  # rounds for which node states are listed; with more there are too many to list
GRAPH_OR_FEW_ROUNDS = Shape(
    f"a graph with the criterion, or up to {MOST_LAYERS} rounds",
    lambda part: (part.timing.steady and part.timing.mutual) or part.timing.deadline <= MOST_LAYERS,
)
