"""One component being solved: its best schedule and its bound, shared by every method."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gtopt.core.bits import Array
from gtopt.core.budget import Budget
from gtopt.core.reduce import Component
from gtopt.errors import SolverError

NO_STEPS = np.zeros((0, 2), np.int32)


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


class Task:
    """`value` only rises and `bound` only falls. `flag` is raised when they meet or the budget stops."""

    def __init__(self, component: Component, budget: Budget, on_change: Callable[[int, int], None]) -> None:
        self.component = component
        self.budget = budget
        self.flag = budget.new_flag()
        self.steps = NO_STEPS
        """The best maximal schedule, by position in the component. Empty until there is one."""
        self.value = component.held
        self.bound = component.ceiling
        self.proof = "trivial"
        self.missed: Array | None = None
        self.states: int | None = None
        self.gave_up: tuple[str, str] | None = None
        """Why a method could go no further: a `Result.stopped` word, and a notice."""
        self.lock = threading.Lock()
        self._on_change = on_change

    @property
    def over(self) -> bool:
        return bool(self.flag[0])

    def offer(self, steps: Array, value: int) -> None:
        """Keep a maximal schedule if it is the best so far."""
        with self.lock:
            if value > self.value:
                gain = int(value) - self.value
                self.steps, self.value = np.array(steps, np.int32), int(value)
                self._changed(gain, 0)

    def tighten(self, bound: int, proof: str) -> None:
        with self.lock:
            if bound < self.bound or (bound == self.bound and self.proof == "trivial"):
                drop = self.bound - int(bound)
                self.bound, self.proof = int(bound), proof
                self._changed(0, drop)

    def _changed(self, gain: int, drop: int) -> None:
        if self.value > self.bound:
            raise SolverError(
                f"the {self.proof} bound {self.bound} is below a schedule worth {self.value}; "
                "this is a bug in gtopt, so please report it with the instance"
            )
        if self.value == self.bound:
            self.flag[0] = 1
        self._on_change(gain, drop)


Engine = Iterator[float]
"""A method at work on a task. It yields after each slice, giving the slice's nominal seconds.

They are counted from operations, never read off a clock, so that one thread always takes the same turns.
"""
