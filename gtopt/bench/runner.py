"""Runs what a folder does not have yet, saving each run as it ends."""

import json
import logging
import os
import queue
import re
import sys
import time
import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple

import gtopt
from gtopt.api import checked_time_limit
from gtopt.base.display import printable
from gtopt.base.limits import available_threads
from gtopt.base.output import PathLike
from gtopt.bench import executors, folder, identity, isolation
from gtopt.bench.contenders import contenders
from gtopt.bench.design import (
    Design,
    Run,
    Source,
    bad_row,
    gather,
    in_seconds,
    under_criteria,
    under_deadlines,
)
from gtopt.errors import InputError, whole_number
from gtopt.instance import Instance
from gtopt.io.files import described
from gtopt.io.formats import native
from gtopt.io.hints import Hints
from gtopt.jit.kernels import compile_all
from gtopt.methods.table import PAPER_METHODS, Heuristic

_LOG = logging.getLogger("gtopt")
_BLAMELESS = (
    r"ModuleNotFoundError|ImportError|MemoryError|AttributeError: Can't get|its process died .* -(9|15)$"
)


class Outcome(NamedTuple):
    """What `run` did.

    Attributes:
        path: The table of results.
        rows: How many rows it has.
        reused: How many of them the folder had already.
        failed: How many runs or inputs failed.
        bad_inputs: The error of each file that could not be read.
    """

    path: Path
    rows: int
    reused: int
    failed: int
    bad_inputs: tuple[str, ...]


def _is_final(run: Run, outcome: Mapping[str, Any]) -> bool:
    """Whether an outcome is a fact about its method. Older folders say so only in the reason."""
    if outcome["status"] != "failed":
        return True
    blameless = re.match(_BLAMELESS, outcome.get("reason", ""))
    return run.contender is not None and outcome.get("final", not blameless)


class _Runner:
    def __init__(
        self, design: Design, home: folder.Folder, progress: Callable[[int, int], None] | None
    ) -> None:
        self.design = design
        self.home = home
        self.progress = progress
        self.total = len(design.subjects) * len(design.contenders) * len(design.seeds)
        self.done = self.failed = self.optima_done = 0
        self.made: set[str] = set()
        """The keys of the runs that this command has made."""

    def _saved(self, run: Run) -> dict[str, Any] | None:
        line = self.home.saved.get(self.design.key(run))
        return None if line is None else json.loads(line)

    def _settled(self, run: Run) -> dict[str, Any] | None:
        """The saved outcome of a run that needs no more work."""
        key, kind = self.design.key(run), self.design.kept(run)
        if key not in self.home.saved:
            return None
        outcome = json.loads(self.home.saved[key])
        if key in self.made:
            return outcome
        lacks_file = kind is not None and outcome["status"] != "failed" and not self.home.has(kind, key)
        return outcome if _is_final(run, outcome) and not lacks_file else None

    def _is_due(self, run: Run) -> bool:
        return self._settled(run) is None

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows that need no more work, in the order of the design. Counts them as it goes."""
        self.done = self.failed = self.optima_done = 0
        for subject in self.design.subjects:
            self.optima_done += not self._is_due(Run(subject))
            reference = self._saved(Run(subject))
            for run in self.design.runs(subject):
                if reference and (outcome := self._settled(run)):
                    self.done += 1
                    self.failed += outcome["status"] == "failed"
                    yield self.design.row(run, outcome, reference)

    def versions(self) -> list[str]:
        """The versions of gtopt that made the runs. The earliest versions did not record themselves."""
        runs = (run for subject in self.design.subjects for run in (Run(subject), *self.design.runs(subject)))
        return sorted({outcome.get("made_by", "0.1.0") for outcome in map(self._saved, runs) if outcome})

    def has_work(self) -> bool:
        return self.done < self.total or any(self._is_due(Run(subject)) for subject in self.design.subjects)

    def to_repeat(self) -> Iterator[tuple[Run, str]]:
        """The runs that failed through no fault of their method, and why."""
        for subject in self.design.subjects:
            for run in (Run(subject), *self.design.runs(subject)):
                if (outcome := self._saved(run)) and not _is_final(run, outcome):
                    yield run, outcome["reason"]

    def _keep(self, run: Run, kind: str, text: str) -> None:
        """A worker is never told an instance's name, so it is put in here."""
        record, (instance, content, _) = json.loads(text), run.subject
        (record["instance"] if kind == folder.CERTIFICATES else record)["name"] = instance.name
        if not self.home.has(folder.INSTANCES, content):
            self.home.keep(folder.INSTANCES, content, native.render(instance))
        self.home.keep(kind, self.design.key(run), json.dumps(record) + "\n")

    def _finish(self, run: Run, outcome: dict[str, Any]) -> None:
        same = outcome.pop("gtopt", None) == identity.of_gtopt()
        if problem := outcome.get("refused") if same else "another gtopt":
            raise InputError(
                f"a worker has {problem}, so its runs were refused; give every worker the same code as this "
                "machine, restart them, and run the same command to resume"
            )
        key, kind = self.design.key(run), self.design.kept(run)
        if "traceback" in outcome:
            self.home.keep(folder.TRACEBACKS, key, outcome.pop("traceback"))
        if kind and "kept" in outcome:
            self._keep(run, kind, outcome.pop("kept"))
        if kind == folder.CERTIFICATES and outcome["reason"]:
            _LOG.warning(printable(f"{run.subject.instance.name}: {outcome['reason']}"))
        self.home.record(key, outcome | {"made_by": gtopt.__version__})
        self.made.add(key)
        if run.contender is not None:
            self.home.add_row(self.design.row(run, outcome, self._saved(Run(run.subject)) or {}))
            self.done += 1
        else:
            self.optima_done += 1

    def _missing(self, runs: Iterable[Run]) -> Iterator[Run]:
        return filter(self._is_due, runs)

    def work(self, pool: executors.Pool, token: str) -> None:
        """An instance's runs follow its optimum. Only a few jobs are in flight, so memory stays flat."""
        executor, count_slots = pool
        paths = [os.path.abspath(path) for path in sys.path]
        subjects = iter(self.design.subjects)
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
                elif self._is_due(Run(subject)):
                    return Run(subject)
                else:
                    ready.append(self._missing(self.design.runs(subject)))

        slots, counted = 0, -1e9
        while True:
            if time.monotonic() > counted + 2:
                slots, counted = max(1, count_slots()), time.monotonic()
            while len(flying) < 3 * slots and (run := take()) is not None:
                future = executor.submit(isolation.execute, self.design.job(run), token, paths)
                flying[future] = run
                future.add_done_callback(finished.put)
            if self.progress is not None:
                self.progress(self.done + self.optima_done, self.total + len(self.design.subjects))
            if not flying:
                return
            try:
                future = finished.get(timeout=0.2)
            except queue.Empty:
                continue
            run = flying.pop(future)
            if future.cancelled() or future.exception():
                count_slots()  # which says so if the scheduler is lost
                problem = "it was cancelled" if future.cancelled() else repr(future.exception())
                raise InputError(
                    f"a worker could not take a run ({problem}); see that every worker has this gtopt and "
                    "the scheduler is up, then run the same command to resume"
                )
            self._finish(run, future.result())
            if run.contender is None:
                ready.append(self._missing(self.design.runs(run.subject)))


def _listed(values: Any, name: str) -> list[Any]:
    """List the different values of a sweep."""
    found: list[Any] = []
    for value in values if isinstance(values, Iterable) and not isinstance(values, str) else ():
        if not any(type(value) is type(each) and (value == each) is True for each in found):
            found.append(value)
    if not found:
        raise InputError(f"{name} is {values!r}; list its values, as in range(1, 7)")
    return found


def readings_of(reading: Mapping[str, Any], traces: Any, slots: Any) -> list[Hints]:
    """List the reading options once for each trace and slot of a sweep. Either may be None."""
    options = [dict(reading)]
    for option, name, values in (("contacts", "traces", traces), ("slot", "slots", slots)):
        if values is not None:
            options = [{**each, option: value} for each in options for value in _listed(values, name)]
    return [Hints.checked(**each) for each in options]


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
    schedules: bool = False,
    certificates: bool = False,
    deadlines: Iterable[int | str] | None = None,
    slots: Iterable[float | str] | None = None,
    parameters: Mapping[str, Iterable[Any]] | None = None,
    criteria: Iterable[str] | None = None,
    traces: Iterable[PathLike] | None = None,
) -> Outcome:
    """Run every method on every instance with every seed, into `output`/results.csv. Calling again resumes.

    Args:
        sources: Instances, files and folders.
        output: The folder of the results.
        methods: Names, `module:function`, functions or protocols; a mapping gives them names of your own.
        time_limit: Seconds for each run.
        optimum_limit: The seconds that `auto` gets for each instance's optimum; by default `time_limit`.
        seeds: Each method runs once with each.
        threads: For each run. With more than one, results may differ from run to run.
        workers: Local processes; by default as many as the cores allow.
        scheduler: The address of a Dask scheduler, to run there instead.
        reading: Options for `gtopt.read`.
        progress: Called with the runs done and their total. The search for each optimum counts as a run.
        schedules: Keep each run's result, and its instance, in the folder.
        certificates: Keep a checked certificate of each optimum there.
        deadlines: Run every instance under each of these deadlines: rounds, or on a trace times such as "1h".
        slots: Read the trace that `reading` names with each of these slots.
        parameters: Values for a keyword of your own methods, such as `{"patience": [1, 2, 4]}`.
        criteria: Run every instance with each of these. With both, the report gives the criterion's price.
        traces: Read every file with each of these files of contacts. Several sweeps make a full grid.

    Returns:
        The counts of what was run.

    Raises:
        InputError: If an argument cannot be used, or the folder is another's. A run that fails is only a row.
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
    swept = {name: _listed(values, name) for name, values in (parameters or {}).items()}
    chosen = contenders([methods] if isinstance(methods, str) or callable(methods) else methods, swept)
    sources = [sources] if isinstance(sources, Instance | str | os.PathLike) else list(sources)
    for source in sources:
        if isinstance(source, str | os.PathLike) and Path(source).resolve() == Path(output).resolve():
            raise InputError(f"{os.fspath(output)}: this is an input; give the results a folder of their own")
    hints = readings_of(reading or {}, traces, slots)
    subjects, bad = gather(sources, hints)
    files = defaultdict(list)
    for subject in subjects:
        if subject.instance.source:
            files[subject.origin].append(subject.instance)
    if deadlines is not None:
        deadlines = _listed(deadlines, "deadlines")
        subjects = under_deadlines(subjects, deadlines)
    if any(isinstance(deadline, str) for deadline in deadlines or [hints[0].rounds]):
        subjects = list(map(in_seconds, subjects))
    if criteria is not None:
        subjects = under_criteria(subjects, _listed(criteria, "criteria"))
    readings = {origin: described(instances) for origin, instances in files.items()}
    for origin, how in readings.items():
        _LOG.warning(printable(f"{origin}: read as {how}"))
    bad_rows = [bad_row(*each) for each in bad]

    with folder.opened(output) as home:
        kept = bool(schedules), bool(certificates)
        design = Design(subjects, chosen, seeds, time_limit, optimum_limit, threads, *kept, home.saved)
        runner = _Runner(design, home, progress)
        settings = {"methods": [contender.name for contender in chosen], "seeds": seeds, "threads": threads}
        settings |= {"time_limit": min(time_limit, 1e300), "optimum_limit": min(optimum_limit, 1e300)}
        settings |= {"rows": runner.total + len(bad), "on": "dask" if scheduler else "local"}
        columns = design.parameter_columns
        home.columns = [*folder.COLUMNS, *columns["keyword"].values(), *columns["family"].values()]
        facts = {"columns": columns, "readings": list(readings.items())}
        home.describe(settings, **facts)
        home.replace_rows([*bad_rows, *runner.rows()])
        reused = runner.done
        if runner.has_work():
            if not scheduler:
                compile_all(design.packages())
            token = uuid.uuid4().hex
            with (
                executors.cluster(scheduler, token) if scheduler else executors.local(workers, token) as pool
            ):
                runner.work(pool, token)
            home.replace_rows([*bad_rows, *runner.rows()])
        lost = list(runner.to_repeat())
        to_repeat = [(each.title, reason) for each, reason in lost]
        home.describe(settings, **facts, to_repeat=to_repeat, made_by=runner.versions())
    if to_repeat:
        (title, reason), more = to_repeat[0], f", and {len(lost) - 1:,} more" if len(lost) > 1 else ""
        _LOG.warning(printable(f"could not be run: {title} ({reason}){more}; the same command tries again"))
    failed = runner.failed + len(bad) + sum(each.contender is None for each, _ in lost)
    errors = tuple(error for _, error in bad)
    return Outcome(home.path / folder.RESULTS, runner.done + len(bad), reused, failed, errors)
