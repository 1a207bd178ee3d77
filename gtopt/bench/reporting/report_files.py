"""Puts a report's files in a folder, in place of an earlier report's and of nothing else.

A hidden file in the folder records a digest of each file that a report has written there. A file is the
report's own only if it still has that digest.
"""

import base64
import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from gtopt.base.display import few
from gtopt.base.output import reporting, write_bytes, write_text
from gtopt.errors import InputError

RECORD = ".gtopt-report.json"
_ALWAYS_DRAWN = ("comparison", "within", "proven")
_CSV_HEADERS = {
    "summary": b"group,method,proven,",
    "paired": b"group,method,baseline,",
    "price": b"group,instances,",
}


def _digest(data: bytes) -> str:
    """Return a digest that survives the change of line endings that git or an editor may make."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _contents(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def _unrecorded_report(folder: Path) -> Iterator[Path]:
    """Yield the files of a report in a saved folder that has no record of them."""
    page, document = _contents(folder / "report.html"), _contents(folder / "report.tex")
    if b"<title>gtopt benchmark</title>" not in page:
        return
    yield folder / "report.html"
    for path in (folder / "report.md", folder / "report.tex"):
        if any(
            mark in _contents(path)
            for mark in (b"reported with gtopt", b"Against proven optima", b"Open instances")
        ):
            yield path
    for name, header in _CSV_HEADERS.items():
        if _contents(folder / f"{name}.csv").startswith(header):
            yield folder / f"{name}.csv"
    for path in folder.glob("tables/*.tex"):
        _, begin, table = _contents(path).partition(rb"\begin{table*}")
        if begin and table in document:
            yield path
    for path in folder.glob("*.png"):
        if (image := _contents(path)) and (path.stem in _ALWAYS_DRAWN or base64.b64encode(image) in page):
            yield from (path, path.with_suffix(".pdf"))


def _own_files(folder: Path) -> dict[str, str]:
    """Return the digest of each file that an earlier report wrote and that has not been changed since."""
    recorded = None
    with suppress(ValueError, TypeError):
        recorded = {(name, digest) for name, digest in json.loads(_contents(folder / RECORD))}
    paths = _unrecorded_report(folder) if recorded is None else (*folder.glob("*"), *folder.glob("tables/*"))
    names = {path.relative_to(folder).as_posix() for path in paths if path.is_file()}
    if recorded is None:
        return {name: _digest(_contents(folder / name)) for name in names}
    return {
        name: digest
        for name, digest in recorded
        if name in names and _digest(_contents(folder / name)) == digest
    }


def replace(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write a report's files, and remove those of the earlier report that it does not have.

    Raises:
        InputError: If one of the names is taken by any other file. Nothing is then written.
    """
    with reporting(folder):
        own, new = _own_files(folder), {name: _digest(data) for name, data in files.items()}
        if taken := [name for name in files if name not in own and (folder / name).exists()]:
            raise InputError(
                f"{folder}: the report would replace {few(taken, len(taken))}, which no report wrote or "
                "which you have changed since; move that away, or choose another folder with --output"
            )
        (folder / "tables").mkdir(parents=True, exist_ok=True)
        # If this is interrupted, each file is either the old one or the new one, and the record has both.
        write_text(folder / RECORD, json.dumps(sorted({*own.items(), *new.items()})))
        for name, data in files.items():
            write_bytes(folder / name, data)
        for name in own.keys() - files.keys():
            (folder / name).unlink()
        write_text(folder / RECORD, json.dumps(sorted(new.items())))
