"""Runs what a folder does not have yet, saving each run as it ends."""

import json
import os
import queue
import sys
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple

from gtopt.api import available_threads, checked_time_limit
from gtopt.bench import executors, folder, isolation
from gtopt.bench.plan import Plan, Run, Source, bad_row, contenders, gather
from gtopt.errors import InputError, whole_number
from gtopt.instance import Instance
from gtopt.io.hints import Hints
from gtopt.io.source import PathLike
from gtopt.solver.methods import PAPER_METHODS, Heuristic


class Outcome(NamedTuple):
    path: Path
    """The table of results."""
    rows: int
    reused: int
    failed: int
    bad_inputs: tuple[str, ...]


class _Runner:
    def __init__(self, plan: Plan, home: folder.Folder, progress: Callable[[int, int], None] | None) -> None:
        self.plan = plan
        self.home = home
        self.progress = progress
        self.total = len(plan.subjects) * len(plan.contenders) * len(plan.seeds)
        self.done = self.failed = 0

    def _saved(self, run: Run) -> dict[str, Any] | None:
        line = self.home.saved.get(self.plan.key(run))
        return None if line is None else json.loads(line)

    def rows(self) -> Iterator[str]:
        """The rows that the folder has, in the order of the plan. Counts them as it goes."""
        self.done = self.failed = 0
        for subject in self.plan.subjects:
            reference = self._saved(Run(subject))
            for run in self.plan.runs(subject):
                outcome = self._saved(run)
                if reference and outcome:
                    self.done += 1
                    self.failed += outcome["status"] == "failed"
                    yield self.plan.row(run, outcome, reference)

    def _finish(self, run: Run, outcome: dict[str, Any]) -> None:
        self.home.record(self.plan.key(run), outcome)
        if run.contender is not None:
            self.home.add_row(self.plan.row(run, outcome, self._saved(Run(run.subject)) or {}))
            self.done += 1

    def _missing(self, runs: Iterable[Run]) -> Iterator[Run]:
        return (run for run in runs if self.plan.key(run) not in self.home.saved)

    def work(self, pool: executors.Pool, token: str) -> None:
        """An instance's runs follow its optimum. Only a few jobs are in flight, so memory stays flat."""
        executor, count_slots = pool
        paths = [os.path.abspath(path) for path in sys.path]
        subjects = iter(self.plan.subjects)
        ready: deque[Iterator[Run]] = deque()
        finished: queue.SimpleQueue[Future[dict[str, Any]]] = queue.SimpleQueue()
        flying: dict[Future[dict[str, Any]], Run] = {}

        def take() -> Run | None:
            while True:
                if ready:
                    if (run := next(ready[0], None)) is not None:
                        return run
                    ready.popleft()
                elif (subject := next(subjects, None)) is None:
                    return None
                elif self._saved(Run(subject)) is None:
                    return Run(subject)
                else:
                    ready.append(self._missing(self.plan.runs(subject)))

        slots, counted = 0, -1e9
        while True:
            if time.monotonic() > counted + 2:
                slots, counted = max(1, count_slots()), time.monotonic()
            while len(flying) < 3 * slots and (run := take()) is not None:
                future = executor.submit(isolation.execute, self.plan.job(run), token, paths)
                flying[future] = run
                future.add_done_callback(finished.put)
            if not flying:
                return
            if self.progress is not None:
                self.progress(self.done, self.total)
            try:
                future = finished.get(timeout=0.2)
            except queue.Empty:
                continue
            run = flying.pop(future)
            if future.cancelled() or future.exception():
                problem = "it was cancelled" if future.cancelled() else repr(future.exception())
                raise InputError(
                    f"a worker could not take a run ({problem}); see that every worker has this gtopt and "
                    "the scheduler is up, then run the same command to resume"
                )
            self._finish(run, future.result())
            if run.contender is None:
                ready.append(self._missing(self.plan.runs(run.subject)))


def run(
    sources: Source | Iterable[Source],
    output: PathLike,
    methods: Iterable[str | Heuristic] | Mapping[str, str | Heuristic] = PAPER_METHODS,
    *,
    time_limit: float = 60,
    optimum_limit: float | None = None,
    seeds: Iterable[int] = (0,),
    threads: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    reading: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Outcome:
    """Run every method on every instance with every seed, into `output`/results.csv. Calling again resumes.

    Args:
        sources: instances, files and folders.
        methods: names, `module:function` or functions; a mapping gives them names of your own.
        optimum_limit: the seconds that `auto` gets for each instance's optimum; by default `time_limit`.
        threads: for each run. With more than one, results may differ from run to run.
        workers: local processes; by default as many as the cores allow.
        scheduler: the address of a Dask scheduler, to run there instead.
        reading: options for `gtopt.read`.
        progress: called with the runs done and their total.
    """
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds is {seeds!r}; list them, as in seeds=range({seeds!r})")
    seeds = list(dict.fromkeys(whole_number(seed, "a seed") for seed in seeds))
    time_limit = checked_time_limit(time_limit)
    optimum_limit = time_limit if optimum_limit is None else checked_time_limit(optimum_limit)
    threads = whole_number(threads, "the number of threads", 1)
    workers = (
        max(1, available_threads() // threads) if workers is None else whole_number(workers, "workers", 1)
    )
    chosen = contenders([methods] if isinstance(methods, str) or callable(methods) else methods)
    sources = [sources] if isinstance(sources, Instance | str | os.PathLike) else list(sources)
    for source in sources:
        if isinstance(source, str | os.PathLike) and Path(source).resolve() == Path(output).resolve():
            raise InputError(f"{os.fspath(output)}: this is an input; give the results a folder of their own")
    subjects, bad = gather(sources, Hints.checked(**(reading or {})))
    plan = Plan(subjects, chosen, seeds, time_limit, optimum_limit, threads)
    bad_rows = [bad_row(*each) for each in bad]

    with folder.opened(output) as home:
        runner = _Runner(plan, home, progress)
        settings = {"methods": [contender.name for contender in chosen], "seeds": seeds, "threads": threads}
        settings |= {"time_limit": min(time_limit, 1e300), "optimum_limit": min(optimum_limit, 1e300)}
        home.describe(settings | {"rows": runner.total + len(bad), "on": "dask" if scheduler else "local"})
        home.replace_rows([*bad_rows, *runner.rows()])
        reused = runner.done
        if reused < runner.total:
            token = uuid.uuid4().hex
            with (
                executors.cluster(scheduler, token) if scheduler else executors.local(workers, token) as pool
            ):
                runner.work(pool, token)
            home.replace_rows([*bad_rows, *runner.rows()])
    errors = tuple(error for _, error in bad)
    return Outcome(
        home.path / folder.RESULTS, runner.done + len(bad), reused, runner.failed + len(bad), errors
    )
