"""Keeps a file of results up to date while more are being worked out."""

import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from gtopt.base.output import extension, is_stream, write_text
from gtopt.io.labels import as_cell

_LAST_COLUMNS = ("instance", "round", "time", "size")  # of a table of steps
_PAUSE = 0.25  # seconds between rewrites
_SLOW = 0.3  # a rewrite that takes this long is waited for, or a printed result could be a second ahead


def delimiter_of(path: str) -> str | None:
    """Return the delimiter for a `.csv` or `.tsv` path, and None for any other."""
    return {".csv": ",", ".tsv": "\t"}.get(extension(path))


class _Part(NamedTuple):
    """One result."""

    name: str
    columns: Sequence[str]
    rows: list[list[str]]
    """The cells of a table, or the one line of any other output."""


class Saver:
    """What is added is on disk within a second. The file is rewritten whole, so it is never torn."""

    def __init__(self, path: str, tables: bool) -> None:
        self._path = path
        self.delimiter = delimiter_of(path) if tables else None
        self._parts: list[_Part] = []
        self._saved = 0
        self._seconds = 0.0
        self._lock = threading.Lock()
        self._failure: BaseException | None = None

    def add(self, line: str) -> None:
        """Add one line to the output."""
        self._add(_Part("", (), [[line]]))

    def add_rows(self, name: str, columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
        """Add the table rows of one result to the output."""
        self._add(_Part(name, columns, [list(map(as_cell, row)) for row in rows]))

    def _add(self, part: _Part) -> None:
        self._parts.append(part)
        if self._failure is not None:
            raise self._failure
        large = sum(len(cell) + 1 for row in part.rows for cell in row) > 1 << 22
        if (not self._saved or large or self._seconds > _SLOW) and not is_stream(Path(self._path)):
            self.flush()

    def _text(self, parts: list[_Part]) -> str:
        """With several results, a table has all of their columns, and one for the instance."""
        if self.delimiter is None:
            return "".join(part.rows[0][0] for part in parts)
        columns = list(dict.fromkeys(name for part in parts for name in part.columns))
        if parts[1:]:
            columns.append("instance")
            if "round" in columns:
                columns.sort(key=lambda name: _LAST_COLUMNS.index(name) if name in _LAST_COLUMNS else -1)
        lines = [self.delimiter.join(columns)]
        for part in parts:
            rows: Iterable[Iterable[str]] = part.rows
            if parts[1:]:
                own, padding = [*part.columns, "instance"], [as_cell(part.name), ""]
                pick = itemgetter(*(own.index(name) if name in own else -1 for name in columns))
                rows = (pick(row + padding) for row in part.rows)
            lines += map(self.delimiter.join, rows)
        return "\n".join(lines) + "\n"

    def flush(self) -> None:
        """Write all that has been added so far."""
        with self._lock:
            parts, start = self._parts[:], time.monotonic()
            if len(parts) > self._saved:
                write_text(self._path, self._text(parts))
                self._saved, self._seconds = len(parts), time.monotonic() - start

    def keep_up(self, done: threading.Event) -> None:
        """Write the output at intervals until `done` is set."""
        try:
            while not done.wait(_PAUSE) and not is_stream(Path(self._path)):  # a pipe is written once
                self.flush()
        except BaseException as failure:
            self._failure = failure


@contextmanager
def saving(path: str | None, tables: bool = True) -> Iterator[Saver | None]:
    """Open an output file for results.

    With `tables`, a name that ends in .csv or .tsv gets a table.
    """
    if path is None:
        yield None
        return
    saver, done = Saver(path, tables), threading.Event()
    thread = threading.Thread(target=saver.keep_up, args=(done,), name="gtopt-saver", daemon=True)
    thread.start()
    try:
        yield saver
    finally:
        done.set()
        saver.flush()
        thread.join()
