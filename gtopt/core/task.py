"""One component being solved: its best schedule and its bound, shared by every method."""

import threading
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from gtopt.core.bounds import CountingBound, counting_bound
from gtopt.core.budget import Budget
from gtopt.core.reduce import Component
from gtopt.core.spreading import Spreading, reach_of, spreading_bound
from gtopt.errors import BUG, SolverError
from gtopt.instance import Instance
from gtopt.jit.language import Array
from gtopt.result import Progress

NO_STEPS = np.zeros((0, 2), np.int32)
OPERATION = 1e-9  # deterministic seconds
SLICE = 4_000_000  # operations between turns
# Set aside from the time limit, for the verifier to replay each step. With no rule it takes many at once.
_REPLAY_SECONDS, RULED_REPLAY_SECONDS = 1e-6, 4e-6
RULED_STEP_BYTES = 150  # for one step of a schedule under rules, while it is labelled and replayed


@dataclass(frozen=True)
class Options:
    """How one solve or plan is to be run."""

    seed: int = 0
    threads: int = 1
    bounds: bool = True
    memory: int = 1024 * 2**20
    """The bytes that one method may take for its tables."""
    log: Callable[[str], None] | None = None
    method: str = "auto"
    """The name of the method whose engines run."""
    certify: bool = False
    fewest_rounds: bool = False
    enough: float = inf
    """The solve ends when its objective reaches this, which the caller knows to be an upper bound."""
    stream: int = 0
    """Which copy this is, of an engine that has one for each thread."""
    dropped: tuple[str, ...] = ()
    """The engines that failed a check, and must not run again."""
    checkable: bool = False
    """Whether only those bounds are wanted that the certificate checker can follow."""

    @property
    def shared(self) -> bool:
        """Whether an engine is one of several, which need their turns."""
        return self.method == "auto"


class _AtWork(threading.local):
    engine: str | None = None
    """The engine whose slice this thread is running, and which answers for what the thread claims."""


AT_WORK = _AtWork()


class ContradictionError(SolverError):
    """A task's bound is below its schedule, so one of the two is false."""

    task: "Task"


class Argument(Protocol):
    """What a method keeps of its bound, for a certificate."""

    def bound(self) -> int:
        """Return the bound that the argument proves."""

    def rule(self) -> dict[str, Any]:
        """What a component's entry in a certificate needs for this bound."""


@dataclass(frozen=True)
class Shown:
    """An argument that is complete when it is made."""

    value: int
    entry: Callable[[], dict[str, Any]] = dict

    def bound(self) -> int:
        """Return the bound that the argument proves."""
        return self.value

    def rule(self) -> dict[str, Any]:
        """Return the argument's entry in a certificate."""
        return self.entry()


class Task:
    """The best schedule and the best bound for one component, which all engines share.

    `value` only rises and `bound` only falls. `flag` is raised when they meet or the budget stops.
    """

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
        """The name of what gave the bound. It is only ever displayed."""
        self.reason = ""
        """Why the bound holds, if its engine has put that into words."""
        self._is_bounded = False
        self.steps_by: str | None = None
        self.bound_by: str | None = None
        """The engines that gave the schedule and the bound."""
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
        """Whether the engines should stop working on the task."""
        return bool(self.flag[0])

    @property
    def gap(self) -> int:
        """The bound minus the value of the best schedule."""
        return self.bound - self.value

    @property
    def provable(self) -> int:
        """The lowest of the bounds that the checker can follow."""
        counted = self.component.ceiling if self.counting is None else self.counting.value
        return min([counted, *(argument.bound() for argument in self.arguments)])

    @cached_property
    def reach(self) -> Array:
        """For each node, all that it can come to hold without a download."""
        return reach_of(self.component, self.budget)

    def offer(self, steps: Array, value: int) -> None:
        """Keep a maximal schedule if it is the best so far."""
        with self.lock:
            if value > self.value:
                gain = int(value) - self.value
                self.steps, self.value = np.array(steps, np.int32, order="C"), int(value)
                self.steps_by = AT_WORK.engine
                self._changed(gain, 0)

    def tighten(self, bound: int, proof: str, engine: str | None = None, reason: str = "") -> None:
        """Keep a bound if it is the best so far. It is the claim of `engine`, or else of the one at work."""
        with self.lock:
            # With the counting bounds off, a method that confirms the trivial bound gives it its name.
            if bound < self.bound or (bound == self.bound and not self._is_bounded):
                drop, self._is_bounded = self.bound - int(bound), True
                self.bound, self.proof, self.reason = int(bound), proof, reason
                self.bound_by = engine or AT_WORK.engine
                self._changed(0, drop)

    def show(
        self, bound: int, proof: str, rule: Callable[[], dict[str, Any]] = dict, reason: str = ""
    ) -> None:
        """Tighten the bound by an argument that the checker can follow. `rule` gives its entry."""
        self.adopt_arguments([Shown(bound, rule)])
        self.tighten(bound, proof, reason=reason)

    def adopt_arguments(self, new: list[Argument]) -> None:
        """Add arguments for the bound. Of the complete ones only the best is kept, as some are large."""
        with self.lock:
            every = [*self.arguments, *new]
            shown = [each for each in every if isinstance(each, Shown)]
            self.arguments = [each for each in every if not isinstance(each, Shown)]
            self.arguments += sorted(shown, key=Shown.bound)[:1]

    def count(self) -> None:
        """The bounds that need no search."""
        self.counting = counting_bound(self.component)
        self.tighten(self.counting.value, self.counting.proof)
        if self.component.timed:
            self.spreading = spreading_bound(self.component, self.reach, self.counting.missed)
            self.show(self.spreading.value, self.spreading.proof)

    def copy_for(self, component: Component) -> Self:
        """Return a new task with the same budget, whose progress the scoreboard does not see."""
        return type(self)(component, self.budget)

    def recount(self, cuts: Array, narrow: dict[bytes, int] | None = None) -> None:
        """Try more cuts in the doubling bound. No class is ever missed less than before."""
        with self.lock:
            if (old := self.counting) is None:
                return
            cuts = np.array([*cuts, *old.cuts(self.component.distinct)])
            new = counting_bound(self.component, cuts, {**old.narrow, **(narrow or {})})
            if new.value >= old.value or (new.missed < old.missed).any():
                return
            self.counting = new
        self.tighten(new.value, new.proof)

    def _changed(self, gain: int, drop: int) -> None:
        if self.value > self.bound:
            error = ContradictionError(
                f"the {self.proof} bound {self.bound} is below a schedule worth {self.value}; {BUG}"
            )
            error.task = self
            raise error
        if self.value == self.bound or (self.goal and not self.value < self.goal <= self.bound):
            self.flag[0] = 1
        self._on_change(gain, drop)


class Scoreboard:
    """The best objective and the bound of a whole instance. Both are true at every moment."""

    def __init__(
        self, instance: Instance, budget: Budget, progress: Callable[[Progress], None] | None
    ) -> None:
        self.budget = budget
        self.best = self._held = instance.held
        self._step_seconds = RULED_REPLAY_SECONDS if instance._rules.names else _REPLAY_SECONDS
        self.bound = len(instance.nodes) * instance._total_size
        self.trace: list[Progress] = []
        self.pause = inf
        """When the tasks are stopped to leave time for a further stage."""
        self.enough = inf
        """The objective at which they are stopped."""
        self._progress = progress
        self._tasks: list[weakref.ref[Task]] = []  # they point back here, and their arrays are large
        self._lock = threading.Lock()

    def open(self, parts: list[Component]) -> list[Task]:
        """A task for each component. What earlier tasks claimed is forgotten."""
        tasks = [Task(part, self.budget, self._changed) for part in parts]
        self.best, self.trace = self._held, []
        self.bound = self.best + sum(task.gap for task in tasks)
        self._tasks = list(map(weakref.ref, tasks))
        return tasks

    def _changed(self, gain: int, drop: int) -> None:
        with self._lock:
            self.best += gain
            self.bound -= drop
            self.trace.append(Progress(self.budget.elapsed(), self.best, self.bound))

    def tick(self) -> None:
        """Update the time that is reserved for the replay, and report the progress."""
        tasks = [task for known in self._tasks if (task := known())]
        steps = self.budget.unlisted_steps() + sum(len(task.steps) for task in tasks)
        self.budget.reserved = self._step_seconds * steps
        if self.budget.elapsed() > self.pause or self.best >= self.enough:
            for task in tasks:
                task.flag[0] = 1
        if self._progress is not None:
            self._progress(Progress(self.budget.elapsed(), self.best, self.bound))


def stretch(number: int, most: int) -> int:
    """The rule for restarts: every second try gets twice the effort, every fourth four times, and so on."""
    return min(number & -number, most)


class Slice(NamedTuple):
    """What an engine reports after a short piece of work.

    Attributes:
        seconds: Its deterministic time. That is counted from operations, and not read off a clock, so that
            one thread always takes the same turns.
        stalled: Whether the engine expects little more from its own work.
        reached: For a search that has had a fair try, the best value that it has reached by itself.
    """

    seconds: float
    stalled: bool = False
    reached: int | None = None


Slices = Iterator[Slice]
"""An engine at work on a task."""


def is_nearly_complete(task: Task, options: Options) -> bool:
    """Whether the bound leaves no node incomplete but the one that parity may require."""
    return task.component.ceiling - task.bound <= (task.counting.parity if task.counting else 0)


def lacks_proof(task: Task, options: Options) -> bool:
    """Whether a bound is wanted that the checker can follow, and is lower than those that it has."""
    return options.checkable or task.provable > task.bound
