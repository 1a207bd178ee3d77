"""The course of one solve: reduce, bound, start, run the method, and replay what it found."""

import gc
import os
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from gtopt import heuristics
from gtopt.api import WarmStart
from gtopt.core.bits import Array, ints
from gtopt.core.bounds import counting_bound
from gtopt.core.budget import Budget
from gtopt.core.reduce import components
from gtopt.core.task import NO_STEPS, Options, Task
from gtopt.errors import InputError, ScheduleError, SolverError, TooLargeError, located, quoted
from gtopt.instance import Instance, Schedule
from gtopt.io.schedules import read_claim
from gtopt.result import Progress, Result
from gtopt.search.engine import Searcher
from gtopt.solver import portfolio
from gtopt.solver.methods import METHODS, PAPER_METHODS, Heuristic, implementation, name_of, resolve
from gtopt.verifier import verify

_REPLAY_SECONDS = 1e-6  # for each step, set aside from the time limit
_LOADED: set[str] = set()
_WARM_SHARE = 0.1
_WARM_SEARCH_SECONDS = 0.02


class Driver:
    def __init__(
        self, instance: Instance, options: Options, limit: float, progress: Callable[[Progress], None] | None
    ) -> None:
        self.instance = instance
        self.options = options
        self.limit = limit
        self.budget = Budget(limit)
        self.progress = progress
        self.tasks: list[Task] = []
        self.best = self.bound = instance.held
        self.trace: list[Progress] = []
        self.notices: list[str] = []
        self.unfinished: str | None = None
        """Why a heuristic did not finish its own schedule."""
        self._lock = threading.Lock()

    def run(self, name: str, method: str | Heuristic, warm_start: WarmStart) -> Result:
        with self.budget.catching_interrupt():
            if callable(method) or METHODS[method].kind == "paper":
                steps = self._run_heuristic(method)
            else:
                steps = self._run_engines(method, warm_start)
            result = self._result(name, steps)
        self.tasks.clear()  # they point back here, and their arrays should not wait for the collector
        return result

    def _changed(self, gain: int, drop: int) -> None:
        with self._lock:
            self.best += gain
            self.bound -= drop
            self.trace.append(Progress(self.budget.elapsed(), self.best, self.bound))

    def _watch(self, work: Callable[[], None], threads: int = 1) -> None:
        def tick() -> None:
            self.budget.limit = self.limit - _REPLAY_SECONDS * sum(len(task.steps) for task in self.tasks)
            if self.progress is not None:
                self.progress(Progress(self.budget.elapsed(), self.best, self.bound))

        self.budget.watch(work, tick, threads)

    def _reduce(self) -> None:
        self.tasks = [Task(part, self.budget, self._changed) for part in components(self.instance.masks)]
        self.bound += sum(task.bound - task.value for task in self.tasks)
        if self.options.bounds:
            for task in self.tasks:
                value, proof, task.missed = counting_bound(task.component)
                task.tighten(value, proof)

    def _own_steps(self, schedule: Iterable[Any]) -> Array:
        """A schedule from outside, checked, by position in the instance."""
        if isinstance(schedule, Iterable):
            # No legal schedule is this long, so an endless one fails at a step instead of hanging.
            longest = len(self.instance.nodes) * len(self.instance.segments) + 1
            schedule = list(islice(schedule, longest))
        verify(self.instance, schedule)
        index = self.instance._index
        return np.array([(index[a], index[b]) for a, b in schedule], np.int32).reshape(-1, 2)

    def _call(self, function: Heuristic) -> Array:
        """Run a user's heuristic on the calling thread, where Ctrl-C can reach it."""
        try:
            with self.budget.raising_interrupt():
                schedule = function(self.instance, np.random.default_rng(self.options.seed))
                with located(f"heuristic {name_of(function)}"):
                    return self._own_steps(schedule)
        except KeyboardInterrupt:
            self.budget.stop("interrupt")
            return NO_STEPS

    def _adopt(self, steps: Array) -> list[Array]:
        """Offer each component its part of a legal schedule, finished. Returns the steps that were added."""
        owner, place = ints(2, len(self.instance.nodes))
        for k, task in enumerate(self.tasks):
            owner[task.component.nodes] = k
            place[task.component.nodes] = np.arange(len(task.component.nodes))
        owners = owner[steps[:, 0]]
        order = np.argsort(owners, kind="stable")
        parts = np.split(place[steps[order]], np.searchsorted(owners[order], np.arange(1, len(self.tasks))))
        return [
            task.component.nodes[Searcher(task, self.options.seed).finish(part)[len(part) :]]
            for task, part in zip(self.tasks, parts)
        ]

    def _run_heuristic(self, method: str | Heuristic) -> Array:
        if isinstance(method, str):
            heuristics.check_size(method, self.instance, self.options)
        own = self._call(method) if callable(method) else None
        parts: list[Array] = []

        def work() -> None:
            self._reduce()
            steps = (
                heuristics.run(str(method), self.instance, self.options, self.budget) if own is None else own
            )
            parts.extend([steps, *self._adopt(steps)])

        # Once its kernels are loaded, a small run is over before a watch on it could start.
        if (
            str(method) in _LOADED
            and self.limit > 1
            and heuristics.estimated_seconds(str(method), self.instance) < 0.01
        ):
            work()
        else:
            self._watch(work)
        if not parts:
            raise KeyboardInterrupt
        if own is None and self.tasks:
            _LOADED.add(str(method))
        added = sum(map(len, parts[1:]))
        if added:
            reason = self.budget.reason
            self.unfinished = reason if own is None or reason == "interrupt" else "not-maximal"
            self.notices.append(
                f"{name_of(method)} stopped with links left ({self.unfinished}), so the last {added:,} "
                "exchanges are smallest-first's, and this is not the heuristic's own result"
            )
        return np.concatenate(parts)

    def _given_start(self, warm_start: WarmStart) -> str | Array | None:
        """A warm start as None (the default), "none", the name of a heuristic, or steps."""
        if warm_start is None:
            return None
        if isinstance(warm_start, str):
            if warm_start in ("none", "smallest-first", *PAPER_METHODS):
                return warm_start
            if not os.path.exists(warm_start):
                if ":" not in warm_start:
                    raise InputError(
                        f"the warm start {quoted(warm_start)} is neither a heuristic nor a file; "
                        f"give smallest-first, {', '.join(PAPER_METHODS)}, a saved result or none"
                    )
                warm_start = resolve(warm_start)
        if callable(warm_start):
            return self._call(warm_start)
        if isinstance(warm_start, str | os.PathLike):
            claim = read_claim(warm_start, self.instance)
            with located(os.fspath(warm_start)):
                return self._own_steps(claim.schedule)
        with located("the warm start"):
            return self._own_steps(warm_start.schedule if isinstance(warm_start, Result) else warm_start)

    def _start(self, method: str, start: str | Array | None) -> None:
        if isinstance(start, np.ndarray):
            self._adopt(start)
        elif start in PAPER_METHODS:
            heuristics.check_size(str(start), self.instance, self.options)
            self._adopt(heuristics.run(str(start), self.instance, self.options, self.budget))
        elif start != "none" or method == "smallest-first":
            for task in self.tasks:
                Searcher(task, self.options.seed).first_pass()
            if METHODS[method].kind == "exact":
                self._warm_up(PAPER_METHODS if start is None else ())

    def _warm_up(self, names: tuple[str, ...]) -> None:
        """Some restarts, then each heuristic that fits. Costs are estimated, so that runs repeat."""
        allowance = _WARM_SHARE * min(self.limit, 60)
        for task in self.tasks:
            spent = 0.0
            for cost in implementation("smallest-first").run(task, self.options):
                spent += cost
                if spent >= min(_WARM_SEARCH_SECONDS, allowance / 2 / len(self.tasks)):
                    break
            allowance -= spent
        for name in names:
            cost = heuristics.estimated_seconds(name, self.instance)
            if cost <= allowance and not all(task.over for task in self.tasks):
                with suppress(TooLargeError):
                    heuristics.check_size(name, self.instance, self.options)
                    self._adopt(heuristics.run(name, self.instance, self.options, self.budget))
                    allowance -= cost

    def _run_engines(self, method: str, warm_start: WarmStart) -> Array:
        start = self._given_start(warm_start)
        prepared = threading.Event()

        def prepare() -> None:
            self._reduce()
            self._start(method, start)
            prepared.set()

        self._watch(prepare)
        if not prepared.is_set():
            raise KeyboardInterrupt
        tasks = [task for task in self.tasks if not task.over]
        if tasks:
            waiting = portfolio.entries(method, tasks, self.options)
            threads = 1 if method == "cpsat" else min(self.options.threads, len(waiting))
            self._watch(portfolio.Portfolio(waiting).work, threads)
        for task in self.tasks:
            if not len(task.steps):
                Searcher(task, self.options.seed).finish()
        return np.concatenate([NO_STEPS, *(task.component.nodes[task.steps] for task in self.tasks)])

    def _labelled(self, steps: Array) -> Schedule:
        labels = np.fromiter(self.instance.nodes, object, len(self.instance.nodes))
        # The collector would walk every object in the process again and again while the pairs are made.
        pausing = len(steps) > 10_000 and gc.isenabled()
        try:
            if pausing:
                gc.disable()
            return tuple(zip(labels[steps[:, 0]].tolist(), labels[steps[:, 1]].tolist()))
        finally:
            if pausing:
                gc.enable()

    def _result(self, name: str, steps: Array) -> Result:
        schedule = self._labelled(steps)
        cure = "this is a bug in gtopt, so please report it with the instance"
        try:
            replay = verify(self.instance, schedule)
        except ScheduleError as error:
            raise SolverError(f"{name} gave an illegal schedule ({error}); {cure}") from None
        if not replay.maximal or replay.objective != self.best or replay.objective > self.bound:
            raise SolverError(
                f"{name} claims {self.best} with the bound {self.bound}, but replays as {replay}; {cure}"
            )

        stopped = self.unfinished
        gave_up = [task.gave_up for task in self.tasks if task.gave_up and task.value < task.bound]
        if self.budget.reason == "interrupt":
            stopped = "interrupt"
        elif self.best < self.bound and name in METHODS and METHODS[name].kind != "paper":
            stopped = self.budget.reason
            if gave_up and not self.options.shared:
                stopped = stopped or gave_up[0][0]
                self.notices += dict.fromkeys(notice for _, notice in gave_up)
        proofs = dict.fromkeys(word for task in self.tasks for word in task.proof.split("+"))
        states = [task.states for task in self.tasks if task.states is not None]
        seconds = self.budget.elapsed()
        return Result(
            method=name,
            seed=self.options.seed,
            schedule=schedule,
            bound=self.bound,
            proof="+".join(sorted(proofs)) or "no-links",
            seconds=seconds,
            stopped=stopped,
            cut_short=self.unfinished is not None,
            states=sum(states) if states or name == "dp" else None,
            notices=tuple(self.notices),
            trace=(*self.trace, Progress(seconds, self.best, self.bound)),
            _replay=replay,
        )
