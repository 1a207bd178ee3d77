"""A benchmark folder: `benchmark.json` says how it was run, `runs.jsonl` keeps every run ever finished in it,
and `results.csv` has the rows of the latest command."""

import csv
import io
import json
import os
import platform
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from filelock import FileLock, Timeout

import gtopt
from gtopt.base.output import PathLike, reporting, write_text
from gtopt.bench import old_folders
from gtopt.bench.markup import csv_line
from gtopt.errors import InputError, located
from gtopt.io import native, source
from gtopt.io.files import MANIFEST
from gtopt.io.labels import unguarded

VERSION = 1
_LOCK = ".lock"
OPTIMUM = "(optimum)"
"""The method of the search for an optimum, in runs.jsonl."""
JOURNAL, RESULTS = "runs.jsonl", "results.csv"
COLUMNS = (
    *("instance", "method", "seed", "status", "objective", "bound", "seconds", "optimum", "group"),
    *("nodes", "segments", "held", "proof", "stopped", "cut_short", "reason"),
    *("reference_best", "reference_bound", "recorded_best", "recorded_bound", "content", "key"),
    *("rounds", "exchanges", "trace", "window", "slot", "optimum_key"),
    *("deadline", "criterion", "delivery_ratio", "mean_delay", "reference_mean_delay", "whole"),
    *("family", "base_method", "slot_seconds", "pair_key", "run_seed"),
    *("period", "flooding", "flooding_delivery_ratio", "flooding_mean_delay"),
)
"""Those that every results.csv has. The columns of parameters follow them."""
_LATER_COLUMNS = COLUMNS[COLUMNS.index("key") :]  # which older folders lack
INSTANCES, SCHEDULES, CERTIFICATES, TRACEBACKS = "instances", "schedules", "certificates", "tracebacks"


def kept(kind: str, key: str) -> str:
    """Return the path, within a folder, of a schedule, a certificate, a traceback or an instance."""
    return f"{kind}/{key}.{'txt' if kind == TRACEBACKS else 'json'}"


def read_manifest(folder: PathLike) -> dict[str, Any]:
    """Read the description of a benchmark folder."""
    path = Path(folder, MANIFEST)
    if not path.is_file():
        raise InputError(
            f"{os.fspath(folder)}: there is no {MANIFEST} here; name a folder made by `gtopt bench`"
        )
    manifest = _intact_manifest(path)
    if manifest is None:
        raise InputError(f"{path}: it is damaged; run the same `gtopt bench` command to write it again")
    return manifest


def _intact_manifest(path: Path) -> dict[str, Any] | None:
    """Return a description, or None if it is missing or damaged. One of a newer version is an error."""
    try:
        manifest = native.loads(source.decode(source.load(path), None)[0])
    except InputError:
        return None
    if not isinstance(manifest, dict) or type(manifest.get("version")) is not int:
        return None
    with located(str(path)):
        native.check_version(manifest, VERSION)
    return manifest if isinstance(manifest.get("settings"), dict) else None


def read_rows(folder: PathLike) -> Iterator[tuple[int, dict[str, str]]]:
    """Read the rows with their line numbers, leaving out a row that a kill has cut short."""
    text = source.decode(source.load(Path(folder, RESULTS)), None)[0]
    header = text.partition("\n")[0]
    delimiter = max(",;", key=header.count)
    reader = csv.DictReader(io.StringIO(text), delimiter=delimiter)
    try:
        reader.fieldnames = list(map(unguarded, reader.fieldnames or ()))
        for name in set(COLUMNS).difference(reader.fieldnames or (), _LATER_COLUMNS):
            raise InputError(
                f"line 1: the column {name} is missing; run the same `gtopt bench` to write it again"
            )
        columns = [*COLUMNS, *(reader.fieldnames or ())]
        torn = 0 if text.endswith("\n") else text.count("\n") + 1
        for row in reader:
            is_whole = len(row.get("key", row["content"]) or "") == 24 and None not in row.values()
            if any(row.values()) and (reader.line_num != torn or is_whole):
                yield reader.line_num, {name: unguarded(row.get(name) or "") for name in columns}
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num}: {error}; run the same `gtopt bench` to write it again"
        ) from None


def _journal(folder: PathLike) -> Iterator[tuple[dict[str, Any], bytes]]:
    """Yield each run in runs.jsonl with its line, leaving out lines that are damaged."""
    with suppress(FileNotFoundError), open(Path(folder, JOURNAL), "rb") as lines:
        for line in lines:
            with suppress(ValueError, KeyError, TypeError):
                if isinstance((outcome := json.loads(line))["key"], str) and outcome["status"]:
                    yield outcome, line


def read_outcomes(folder: PathLike, keys: Collection[str]) -> dict[str, dict[str, Any]]:
    """Return the latest outcome of each of these runs that the folder has."""
    return {
        outcome["key"]: outcome for outcome, _ in (_journal(folder) if keys else ()) if outcome["key"] in keys
    }


def _machine() -> dict[str, Any]:
    return {
        "system": f"{platform.system()} {platform.release()}",
        "architecture": platform.machine(),
        "processor": _processor(),
        "cores": os.cpu_count(),
    }


def _processor() -> str:
    with suppress(OSError), open("/proc/cpuinfo") as facts:
        for line in facts:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor()


class BestKnown(NamedTuple):
    """The best objective and the best bound of an instance, and the mean delay of that schedule."""

    objective: int
    bound: int
    mean_delay: float | None


def _searches_in_table(folder: Path) -> dict[str, dict[str, str]]:
    """Name the searches for optima in results.csv by their keys, as an older runs.jsonl does not."""
    with suppress(InputError):
        return {
            row["optimum_key"]: {"content": row["content"], "method": OPTIMUM} for _, row in read_rows(folder)
        }
    return {}


class Folder:
    """An open folder. Every write goes straight to the system, so a kill loses nothing that was finished."""

    def __init__(self, path: Path, journal: BinaryIO, stack: ExitStack) -> None:
        self.path = path
        self._journal = journal
        self._stack = stack
        self._results: BinaryIO | None = None
        self.columns: Sequence[str] = COLUMNS
        self._synced = time.monotonic()
        self.saved: dict[str, bytes] = {}
        """The journal's line for each key."""
        self.searches: dict[str, dict[str, None]] = defaultdict(dict)
        """For each instance's content, the keys of the searches for its optimum that gave a result."""
        self.known: dict[str, BestKnown] = {}
        """For each content, the best that any run has found."""
        self.starts: dict[str, int] = {}
        """For each of the user's methods, how many times it has started afresh here."""
        recorded = (_intact_manifest(path / MANIFEST) or {}).get("starts")
        for method, number in recorded.items() if isinstance(recorded, dict) else ():
            self._note_start(method, number)
        unnamed = _searches_in_table(path)
        for outcome, line in _journal(path):
            if line.endswith(b"\n"):
                self.saved[outcome["key"]] = line
                self._note_result(unnamed.get(outcome["key"], {}) | outcome)
                self._note_start(outcome.get("base_method"), outcome.get("start"))
        with open(path / JOURNAL, "rb") as lines:  # a kill may have cut the last line short
            journal.truncate(sum(len(line) for line in lines if line.endswith(b"\n")))

    def _note_result(self, outcome: Mapping[str, Any]) -> None:
        content, objective, bound = map(outcome.get, ("content", "objective", "bound"))
        if not (isinstance(content, str) and isinstance(objective, int) and isinstance(bound, int)):
            return
        if outcome.get("method") == OPTIMUM:
            self.searches[content][outcome["key"]] = None
        new = BestKnown(objective, bound, outcome.get("mean_delay"))
        old = self.known.get(content, new)
        self.known[content] = (new if objective > old.objective else old)._replace(
            bound=min(bound, old.bound)
        )

    def _note_start(self, method: object, number: object) -> None:
        if isinstance(method, str) and isinstance(number, int):
            self.starts[method] = max(number, self.starts.get(method, 0))

    def describe(self, settings: Mapping[str, Any], **lists: Any) -> None:
        """Save the description of the benchmark, with the versions of the libraries."""
        versions = {name: version(name) for name in ("numba", "numpy", "ortools")}
        versions = {"gtopt": gtopt.__version__, "python": platform.python_version(), **versions}
        manifest = {"version": VERSION, "keys": old_folders.SCHEME, "settings": settings}
        manifest |= {"versions": versions, "machine": _machine(), "starts": self.starts}
        write_text(self.path / MANIFEST, json.dumps(manifest | lists, indent=2) + "\n")

    def _append(self, stream: BinaryIO, data: bytes) -> None:
        with reporting(stream.name):
            while data:
                data = data[stream.write(data) :]

    def record(self, key: str, outcome: Mapping[str, Any]) -> None:
        """Save the outcome of one run."""
        self.saved[key] = json.dumps({"key": key, **outcome}).encode() + b"\n"
        self._append(self._journal, self.saved[key])
        self._note_result({"key": key, **outcome})
        if time.monotonic() > self._synced + 1:
            with reporting(self._journal.name):
                os.fsync(self._journal.fileno())
            self._synced = time.monotonic()

    def has(self, kind: str, key: str) -> bool:
        """Whether the folder keeps a file of this kind for a key."""
        return (self.path / kept(kind, key)).is_file()

    def keep(self, kind: str, key: str, text: str) -> None:
        """Save a file of this kind under a key."""
        with reporting(self.path / kind):
            (self.path / kind).mkdir(exist_ok=True)
        write_text(self.path / kept(kind, key), text)

    def _line(self, row: Mapping[str, Any]) -> str:
        return csv_line(map(row.get, self.columns))

    def replace_rows(self, rows: Iterable[Mapping[str, Any]]) -> None:
        """Write results.csv again, with just these rows."""
        if self._results is not None:
            self._results.close()
            self._results = None
        write_text(self.path / RESULTS, csv_line(self.columns) + "".join(map(self._line, rows)))

    def add_row(self, row: Mapping[str, Any]) -> None:
        """Append a row to results.csv."""
        if self._results is None:
            with reporting(self.path / RESULTS):
                self._results = self._stack.enter_context((self.path / RESULTS).open("ab", buffering=0))
        self._append(self._results, self._line(row).encode())


def _is_ours(folder: Path) -> bool:
    """Whether a benchmark may write to a folder, because it has nothing there that is another's."""
    if _intact_manifest(folder / MANIFEST) is not None or next(_journal(folder), None) is not None:
        return True
    if (folder / JOURNAL).exists():  # a benchmark makes this first, and may have ended before any run did
        return not (folder / JOURNAL).stat().st_size and (
            (folder / MANIFEST).exists() or not (folder / RESULTS).exists()
        )
    return not (folder / MANIFEST).exists() and not (folder / RESULTS).exists()


@contextmanager
def opened(path: PathLike) -> Iterator[Folder]:
    """Make the folder or take it up again, for this process alone."""
    folder = Path(path)
    with reporting(folder):
        if not _is_ours(folder):
            raise InputError(
                f"{folder}: it has files that `gtopt bench` did not write; choose another folder"
            )
    with ExitStack() as stack:
        with reporting(folder):
            folder.mkdir(parents=True, exist_ok=True)
            journal = stack.enter_context(open(folder / JOURNAL, "ab", buffering=0))
            try:
                stack.enter_context(FileLock(folder / _LOCK, blocking=False))
            except Timeout:
                raise InputError(
                    f"{folder}: another benchmark is running here; wait, or choose another"
                ) from None
            taken = Folder(folder, journal, stack)
        yield taken
