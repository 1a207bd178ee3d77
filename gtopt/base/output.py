"""Writes files whole or not at all, and never over an input."""

import gzip
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gtopt.errors import InputError

PathLike = str | os.PathLike[str]


class OutputError(InputError):
    """A file cannot be written, so further work would be lost too."""


@contextmanager
def reporting(path: PathLike) -> Iterator[None]:
    """Turn a failure to write into our own error."""
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"{os.fspath(path)}: cannot write it ({error.strerror}); "
            "check that the folder exists, is writable and has room"
        ) from None


@contextmanager
def _beside(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".gtopt-{os.urandom(6).hex()}.tmp")
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def _descriptor(path: Path) -> int | None:
    """The open stream that a path such as /dev/stdout stands for, even where that leads to a file."""
    if named := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", os.path.abspath(path)):
        return int(named[1])
    for number in (1, 2):
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(number)):
                return number
    return None


def is_stream(path: Path) -> bool:
    """Whether it is written to as it is, and never replaced."""
    return _descriptor(path) is not None or (path.exists() and not path.is_file() and not path.is_dir())


def _is_same_file(path: PathLike, source: PathLike) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.stat(0 if source == "-" else source))
    except (OSError, ValueError):
        return False


def check_not_input(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuse to write a file that is among the inputs, under any name. "-" is standard input."""
    if os.path.isfile(path) and any(_is_same_file(path, source) for source in inputs):
        raise OutputError(
            f"{os.fspath(path)}: this is an input, which is never overwritten; choose another name"
        )


def check_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Find out now, before any work is done, whether `path` can be written."""
    with reporting(path):
        target = Path(path)
        if target.is_dir():
            raise InputError(f"{target}: this is a folder; name a file to write")
        check_not_input(target, inputs)
        if is_stream(target):
            return
        if target.exists():
            target.open("ab").close()
        with _beside(Path(os.path.realpath(path))) as draft:
            draft.touch()


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write data to a file, and compress it if the name ends in `.gz`."""
    if os.fspath(path).lower().endswith(".gz"):
        data = gzip.compress(data, mtime=0)
    with reporting(path):
        if is_stream(Path(path)):
            if sys.stdout is not None:
                sys.stdout.flush()
            number = _descriptor(Path(path))
            with open(path if number is None else os.dup(number), "wb") as stream:
                stream.write(data)
            return
        target = Path(os.path.realpath(path))
        with _beside(target) as draft:
            with draft.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)


def write_text(path: PathLike, text: str) -> None:
    """Write text to a file as UTF-8."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def extension(path: PathLike) -> str:
    """The extension in lower case, behind any .gz."""
    return os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1]
