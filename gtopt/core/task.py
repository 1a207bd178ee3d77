"""One component being solved: its best schedule and its bound, shared by every method."""

import threading
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf
from typing import Any, Protocol

import numpy as np

from gtopt.core.bounds import CountingBound, counting_bound
from gtopt.core.budget import Budget
from gtopt.core.reduce import Component
from gtopt.core.spreading import Spreading, spreading_bound
from gtopt.errors import BUG, SolverError
from gtopt.instance import Instance
from gtopt.jit.language import Array
from gtopt.result import Progress

NO_STEPS = np.zeros((0, 2), np.int32)
OPERATION = 1e-9  # nominal seconds
SLICE = 4_000_000  # operations between turns
_REPLAY_SECONDS = 1e-6  # for each step, set aside from the time limit


@dataclass(frozen=True)
class Options:
    seed: int = 0
    threads: int = 1
    bounds: bool = True
    memory: int = 1024 * 2**20
    """The bytes that one method may take for its tables."""
    log: Callable[[str], None] | None = None
    shared: bool = False
    """Whether the method is one of several in a portfolio."""
    certify: bool = False
    fewest_rounds: bool = False


class Argument(Protocol):
    """What a method keeps of its bound, for a certificate."""

    def bound(self) -> int: ...

    def rule(self) -> dict[str, Any]:
        """What a component's entry in a certificate needs for this bound."""


@dataclass(frozen=True)
class Shown:
    """An argument that is complete when it is made."""

    value: int
    entry: Callable[[], dict[str, Any]] = dict

    def bound(self) -> int:
        return self.value

    def rule(self) -> dict[str, Any]:
        return self.entry()


class Task:
    """`value` only rises and `bound` only falls. `flag` is raised when they meet or the budget stops."""

    def __init__(
        self,
        component: Component,
        budget: Budget,
        on_change: Callable[[int, int], None] = lambda gain, drop: None,
    ) -> None:
        self.component = component
        self.budget = budget
        self.flag = budget.new_flag()
        self.steps = NO_STEPS
        """The best maximal schedule, by position in the component. Empty until there is one."""
        self.value = component.held
        self.bound = component.ceiling
        self.proof = "trivial"
        self.counting: CountingBound | None = None
        self.spreading: Spreading | None = None
        self.goal: int | None = None
        """If set, the work is over once this value is reached, or is shown to be out of reach."""
        self.arguments: list[Argument] = []
        self.states: int | None = None
        self.gave_up: tuple[str, str] | None = None
        """Why a method could go no further: a `Result.stopped` word, and a notice."""
        self.lock = threading.Lock()
        self._on_change = on_change

    @property
    def over(self) -> bool:
        return bool(self.flag[0])

    @property
    def gap(self) -> int:
        return self.bound - self.value

    def offer(self, steps: Array, value: int) -> None:
        """Keep a maximal schedule if it is the best so far."""
        with self.lock:
            if value > self.value:
                gain = int(value) - self.value
                self.steps, self.value = np.array(steps, np.int32, order="C"), int(value)
                self._changed(gain, 0)

    def tighten(self, bound: int, proof: str) -> None:
        with self.lock:
            if bound < self.bound or (bound == self.bound and self.proof == "trivial"):
                drop = self.bound - int(bound)
                self.bound, self.proof = int(bound), proof
                self._changed(0, drop)

    def count(self) -> None:
        """The bounds that need no search."""
        self.counting = counting_bound(self.component)
        self.tighten(self.counting.value, self.counting.proof)
        if self.component.timing is not None:
            self.spreading = spreading_bound(self.component, self.counting.missed)
            self.arguments.append(Shown(self.spreading.value))
            self.tighten(self.spreading.value, self.spreading.proof)

    def twin(self, component: Component) -> "Task":
        """A task beside this one, which the scoreboard does not see."""
        return Task(component, self.budget)

    def recount(self, cuts: Array, narrow: dict[bytes, int] | None = None) -> None:
        """Try more cuts in the doubling bound. No class is ever missed less than before."""
        with self.lock:
            if (old := self.counting) is None:
                return
            cuts = np.array([*cuts, *old.cuts(self.component.kinds)])
            new = counting_bound(self.component, cuts, {**old.narrow, **(narrow or {})})
            if new.value >= old.value or (new.missed < old.missed).any():
                return
            self.counting = new
        self.tighten(new.value, new.proof)

    def _changed(self, gain: int, drop: int) -> None:
        if self.value > self.bound:
            raise SolverError(
                f"the {self.proof} bound {self.bound} is below a schedule worth {self.value}; {BUG}"
            )
        if self.value == self.bound or (self.goal and not self.value < self.goal <= self.bound):
            self.flag[0] = 1
        self._on_change(gain, drop)


class Scoreboard:
    """The best objective and the bound of a whole instance. Both are true at every moment."""

    def __init__(
        self, instance: Instance, budget: Budget, progress: Callable[[Progress], None] | None
    ) -> None:
        self.budget = budget
        self.best = instance.held
        self.bound = len(instance.nodes) * instance._total_size
        self.trace: list[Progress] = []
        self.pause = inf
        """When the tasks are stopped to leave time for a further stage."""
        self._progress = progress
        self._tasks: list[weakref.ref[Task]] = []  # they point back here, and their arrays are large
        self._lock = threading.Lock()

    def open(self, parts: list[Component]) -> list[Task]:
        tasks = [Task(part, self.budget, self._changed) for part in parts]
        self.bound = self.best + sum(task.gap for task in tasks)
        self._tasks = list(map(weakref.ref, tasks))
        return tasks

    def _changed(self, gain: int, drop: int) -> None:
        with self._lock:
            self.best += gain
            self.bound -= drop
            self.trace.append(Progress(self.budget.elapsed(), self.best, self.bound))

    def tick(self) -> None:
        tasks = [task for known in self._tasks if (task := known())]
        self.budget.reserved = _REPLAY_SECONDS * sum(len(task.steps) for task in tasks)
        for task in tasks if self.budget.elapsed() > self.pause else []:
            task.flag[0] = 1
        if self._progress is not None:
            self._progress(Progress(self.budget.elapsed(), self.best, self.bound))


def stretch(number: int, most: int) -> int:
    """The rule for restarts: every second try gets twice the effort, every fourth four times, and so on."""
    return min(number & -number, most)


Engine = Iterator[float]
"""A method at work on a task. It yields after each slice, giving the slice's nominal seconds.

They are counted from operations, never read off a clock, so that one thread always takes the same turns.
"""
