"""Runs what a folder does not have yet, saving each run as it ends."""

import json
import logging
import os
import queue
import re
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import gtopt
from gtopt.api import checked_time_limit
from gtopt.base.display import printable
from gtopt.base.limits import available_threads
from gtopt.base.output import PathLike, check_not_input
from gtopt.bench import folder, identity
from gtopt.bench.running import executors, isolation
from gtopt.bench.running.contenders import Methods, contenders, search_path
from gtopt.bench.running.design import Design, Run, bad_row
from gtopt.bench.running.paths import ShortPaths
from gtopt.bench.running.sources import (
    Family,
    Gathered,
    Source,
    Subject,
    check_not_fixed,
    distinct,
    gather,
    readings_of,
    under_criteria,
    under_deadlines,
)
from gtopt.errors import InputError, whole_number
from gtopt.instance import Instance
from gtopt.io import native
from gtopt.io.files import MANIFEST
from gtopt.io.hints import Hints
from gtopt.jit.kernels import compile_all
from gtopt.methods.table import PAPER_METHODS

_LOG = logging.getLogger("gtopt")
_LONGEST_REASON = 500  # characters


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
    """Whether an outcome is a fact about its method. If not, the run is made again."""
    return outcome["status"] != "failed" or (run.contender is not None and bool(outcome.get("final")))


class _Runner:
    def __init__(
        self,
        design: Design,
        home: folder.Folder,
        progress: Callable[[int, int], None] | None,
        paths: list[str],
    ) -> None:
        self.design = design
        self.home = home
        self.paths = paths
        """The files that the benchmark has read."""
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
        key = self.design.key(run)
        if key not in self.home.saved:
            return None
        outcome = json.loads(self.home.saved[key])
        if key in self.made:
            return outcome
        lacks_file = outcome["status"] != "failed" and not self._has_files(run, key)
        return outcome if _is_final(run, outcome) and not lacks_file else None

    def _has_files(self, run: Run, key: str) -> bool:
        return all(self.home.has(kind, key) for kind in self.design.kept(run))

    def _reference(self, subject: Subject) -> dict[str, Any] | None:
        """Return the best search for an instance's optimum, with the best values of any run in the folder."""
        run, keys = Run(subject), self.home.searches.get(subject.content, ())
        searches = [each for key in keys if (each := json.loads(self.home.saved[key]))["status"] != "failed"]
        if not searches:
            return self._saved(run)
        best = max(
            searches, key=lambda each: (each["objective"], self._has_files(run, each["key"]), -each["bound"])
        )
        known = self.home.known[subject.content]
        best |= {"bound": known.bound} if best["objective"] == known.objective else known._asdict()
        return best | {"status": "optimal" if known.objective == known.bound else "feasible"}

    def _is_due(self, run: Run) -> bool:
        """Whether a run is still to be made. A proven optimum is repeated only to get a missing file."""
        best = self._reference(run.subject) if run.contender is None else None
        if best and best["status"] == "optimal" and self._has_files(run, best["key"]):
            return False
        return self._settled(run) is None

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows that need no more work, in the order of the design. Counts them as it goes."""
        self.done = self.failed = self.optima_done = 0
        for subject in self.design.subjects:
            self.optima_done += not self._is_due(Run(subject))
            reference = self._reference(subject)
            for run in self.design.runs(subject):
                if reference and (outcome := self._settled(run)):
                    self.done += 1
                    self.failed += outcome["status"] == "failed"
                    yield self.design.row(run, outcome, reference)

    def versions(self) -> list[str]:
        """The versions of gtopt that made the runs. The earliest versions did not record themselves."""
        references = map(self._reference, self.design.subjects)
        runs = (self._saved(run) for subject in self.design.subjects for run in self.design.runs(subject))
        return sorted({outcome.get("made_by", "0.1.0") for outcome in chain(references, runs) if outcome})

    def show_progress(self) -> None:
        if self.progress is not None:
            self.progress(self.done + self.optima_done, self.total + len(self.design.subjects))

    def has_work(self) -> bool:
        return self.done < self.total or any(self._is_due(Run(subject)) for subject in self.design.subjects)

    def to_repeat(self) -> Iterator[tuple[Run, str]]:
        """The runs that failed through no fault of their method, and why."""
        for subject in self.design.subjects:
            for run in (Run(subject), *self.design.runs(subject)):
                outcome = self._reference(subject) if run.contender is None else self._saved(run)
                if outcome and not _is_final(run, outcome):
                    yield run, outcome["reason"]

    def _keep(self, run: Run, kind: str, text: str) -> None:
        """A worker is never told an instance's name, so it is put in here."""
        record, (instance, content, _) = json.loads(text), run.subject
        (record["instance"] if kind == folder.CERTIFICATES else record)["name"] = instance.name
        if not self.home.has(folder.INSTANCES, content):
            self.home.keep(folder.INSTANCES, content, native.render(instance))
        self.home.keep(kind, self.design.key(run), json.dumps(record) + "\n")

    def _shorten_paths(self, outcome: dict[str, Any]) -> None:
        """Take the user's folders out of what a failure says."""
        frames = re.findall(r'(?m)^[ |]*File "(.+)", line \d+', outcome.get("traceback", ""))
        short = ShortPaths([*self.paths, *frames])
        outcome["reason"] = short(outcome["reason"])[:_LONGEST_REASON]
        if "traceback" in outcome:
            outcome["traceback"] = short(outcome["traceback"])

    def _finish(self, run: Run, outcome: dict[str, Any]) -> None:
        same = outcome.pop("gtopt", None) == identity.of_gtopt()
        if problem := outcome.get("refused") if same else "another gtopt":
            raise InputError(
                f"a worker has {problem}, so its runs were refused; give every worker the same code as this "
                "machine, restart them, and run the command again"
            )
        key = self.design.key(run)
        if outcome["status"] == "failed":
            self._shorten_paths(outcome)
        if "traceback" in outcome:
            self.home.keep(folder.TRACEBACKS, key, outcome.pop("traceback"))
        for kind, text in outcome.pop("kept", {}).items():
            self._keep(run, kind, text)
        if folder.CERTIFICATES in self.design.kept(run) and outcome["reason"]:
            _LOG.warning(printable(f"{run.subject.instance.name}: {outcome['reason']}"))
        self.home.record(key, self.design.names(run) | outcome | {"made_by": gtopt.__version__})
        self.made.add(key)
        if run.contender is not None:
            self.home.add_row(self.design.row(run, outcome, self._reference(run.subject) or {}))
            self.done += 1
        else:
            self.optima_done += 1

    def _missing(self, runs: Iterable[Run]) -> Iterator[Run]:
        return filter(self._is_due, runs)

    def work(self, pool: executors.Pool, owner: isolation.Owner) -> None:
        """An instance's runs follow its optimum. Only a few jobs are in flight, so memory stays flat."""
        executor, count_slots = pool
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
                future = executor.submit(isolation.execute, self.design.job(run), owner)
                flying[future] = run
                future.add_done_callback(finished.put)
            self.show_progress()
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
                    "the scheduler is up, then run the same command with --resume"
                )
            self._finish(run, future.result())
            if run.contender is None:
                ready.append(self._missing(self.design.runs(run.subject)))


def _instances(
    sources: Sequence[Source],
    reading: Mapping[str, Any],
    readings: Sequence[Hints],
    deadlines: Any,
    criteria: Any,
) -> Gathered:
    """Gather the instances under each of the `readings`, and with each deadline and criterion."""
    deadlines = None if deadlines is None else distinct(deadlines, "deadlines")
    criteria = None if criteria is None else distinct(criteria, "criteria")
    for option, values in (("rounds", deadlines), ("criterion", criteria)):
        if values is not None:
            check_not_fixed(reading, option, values)
    found = gather(sources, readings)
    if deadlines is not None:
        found.subjects = under_deadlines(found.subjects, deadlines)
    if criteria is not None:
        found.subjects = under_criteria(found.subjects, criteria)
    for origin, how in found.readings:
        _LOG.warning(printable(f"{origin}: read as {how}"))
    return found


def _complete(runner: _Runner, found: Gathered, workers: int, scheduler: str | None) -> Outcome:
    """Make the runs that are missing, and write the folder's table and its description."""
    design, home, short = runner.design, runner.home, ShortPaths(found.paths)
    bad_rows = [bad_row(short(path), short(error)) for path, error in found.bad]
    settings: dict[str, Any] = {
        "methods": [contender.name for contender in design.contenders],
        "seeds": design.seeds,
        "threads": design.threads,
        "time_limit": min(design.time_limit, 1e300),
        "optimum_limit": min(design.optimum_limit, 1e300),
        "rows": runner.total + len(bad_rows),
        "on": "dask" if scheduler else "local",
    }
    columns = design.parameter_columns
    home.columns = [*folder.COLUMNS, *(column for own in columns.values() for column in own.values())]
    facts = {"columns": columns, "readings": [list(map(short, reading)) for reading in found.readings]}
    home.describe(settings, **facts)
    home.replace_rows([*bad_rows, *runner.rows()])
    reused = runner.done
    if runner.has_work():
        runner.show_progress()
        if not scheduler:
            compile_all(design.packages())
        token = uuid.uuid4().hex
        with executors.cluster(scheduler, token) if scheduler else executors.local(workers, token) as pool:
            runner.work(pool, isolation.Owner(token, search_path(), is_local=not scheduler))
        home.replace_rows([*bad_rows, *runner.rows()])
    lost = list(runner.to_repeat())
    to_repeat = [(each.title, reason) for each, reason in lost]
    home.describe(settings, **facts, to_repeat=to_repeat, made_by=runner.versions())
    if to_repeat:
        (title, reason), more = to_repeat[0], f", and {len(lost) - 1:,} more" if len(lost) > 1 else ""
        _LOG.warning(printable(f"could not be run: {title} ({reason}){more}; --resume tries again"))
    failed = runner.failed + len(bad_rows) + sum(each.contender is None for each, _ in lost)
    errors = tuple(error for _, error in found.bad)
    return Outcome(home.path / folder.RESULTS, runner.done + len(bad_rows), reused, failed, errors)


def run(
    sources: Source | Iterable[Source],
    output: PathLike,
    methods: Methods = PAPER_METHODS,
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
    traces: Iterable[PathLike] | Mapping[str, PathLike] | None = None,
    windows: Iterable[Sequence[Any]] | None = None,
    resume: bool = False,
) -> Outcome:
    """Run every method on every instance with every seed, into `output`/results.csv.

    The optima and the runs of built-in methods that the folder already has are reused. Your own methods are
    run again, unless you ask to `resume`.

    Args:
        sources: Instances, files and folders.
        output: The folder of the results.
        methods: Names, `module:function`, `path.py:function`, functions or protocols. A mapping gives them
            names of your own.
        time_limit: Seconds for each run.
        optimum_limit: The seconds that `auto` gets for each instance's optimum; by default `time_limit`.
        seeds: Each method runs once with each. A run's own seed is derived from this one and its instance.
        threads: For each run. With more than one, results may differ from run to run.
        workers: Local processes; by default as many as the cores allow.
        scheduler: The address of a Dask scheduler, to run there instead.
        reading: Options for `gtopt.read`. The rules among them apply to every source.
        progress: Called with the runs done and their total. The search for each optimum counts as a run.
        schedules: Keep each run's result, each best schedule and each instance in the folder.
        certificates: Keep a checked certificate of each optimum there.
        deadlines: Run every instance under each of these deadlines: rounds, or on a trace times such as "1h".
        slots: Read the trace that `reading` names with each of these slots.
        parameters: Values for a keyword of your own methods, such as `{"patience": [1, 2, 4]}`.
        criteria: Run every instance with each of these. With both, the report gives the criterion's price.
        traces: Give every source each of these files of contacts. A mapping gives them names of your own.
            Several sweeps make a full grid.
        windows: Pairs of a start and an end. One trace is cut to each of them. For several traces, give one
            window for all, or one for each in the same order.
        resume: Keep the runs that your own methods have made since they last started afresh.

    Returns:
        The counts of what was run.

    Raises:
        InputError: If an argument cannot be used, no source can be read, or the folder is another's. A run
            that fails is only a row.
    """
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds is {seeds!r}; list them, as in seeds=range({seeds!r})")
    seeds = list(dict.fromkeys(whole_number(seed, "a seed") for seed in seeds))
    if not seeds:
        raise InputError("there are no seeds; give at least one")
    time_limit = checked_time_limit(time_limit)
    optimum_limit = time_limit if optimum_limit is None else checked_time_limit(optimum_limit)
    threads = whole_number(threads, "the number of threads", 1)
    if workers is None:
        workers = max(1, available_threads() // threads)
    elif scheduler:
        raise InputError("--workers counts local processes, and a cluster has its own; leave it out")
    workers = whole_number(workers, "workers", 1)
    chosen = contenders(
        methods, {name: distinct(values, name) for name, values in (parameters or {}).items()}
    )
    sources = [sources] if isinstance(sources, Instance | Family | str | os.PathLike) else list(sources)
    for source in sources:
        if isinstance(source, str | os.PathLike) and Path(source).resolve() == Path(output).resolve():
            raise InputError(f"{os.fspath(output)}: this is an input; give the results a folder of their own")
    readings = readings_of(reading or {}, traces, windows, slots)
    found = _instances(sources, reading or {}, readings, deadlines, criteria)

    for name in (folder.RESULTS, folder.JOURNAL, MANIFEST):
        check_not_input(Path(output, name), found.paths)

    with folder.opened(output) as home:
        for method in dict.fromkeys(each.method for each in chosen if not isinstance(each.code, str)):
            if not resume or method not in home.starts:
                home.starts[method] = home.starts.get(method, 0) + 1
        kept = bool(schedules), bool(certificates)
        design = Design(found.subjects, chosen, seeds, time_limit, optimum_limit, threads, *kept, home.starts)
        return _complete(_Runner(design, home, progress, found.paths), found, workers, scheduler)
