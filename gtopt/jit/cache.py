"""Where compiled kernels are kept: a file to each, behind a checksum that makes a damaged one a miss."""

import os
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^ *(?:from (\.+|gtopt\b\.?)([\w.]*) import (\([^)]*|.*)|import gtopt\.([\w.]+))", re.M)
_CHECKSUM_BYTES = 4


def _homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    yield PACKAGE / "__pycache__"
    # With no home, "~" stays as it is, and would name a folder under the current one.
    personal = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if personal.is_absolute():
        yield personal / "gtopt"
    with suppress(OSError, AttributeError):
        # A cache is code, so one in the shared temporary folder is trusted only if it is ours alone.
        private = Path(tempfile.gettempdir()) / f"gtopt-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        if private.lstat().st_uid == os.getuid() and not private.lstat().st_mode & 0o077:
            yield private


@cache
def folders() -> tuple[list[Path], Path | None]:
    """Return the cache folders to read, which another user may have filled, and the one to write."""
    found = []
    for home in _homes():
        found.append(home / "gtopt-kernels")
        with suppress(OSError):
            found[-1].mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=found[-1]).close()
            return found, found[-1]
    return found, None


@cache
def _imports(path: Path) -> tuple[int, set[Path]]:
    """Return a digest of a module, and the files of gtopt that it imports."""
    source, places = path.read_bytes(), []
    for start, module, names, whole in _IMPORT.findall(source.decode()):
        home = path.parents[len(start) - 1] if start.startswith(".") else PACKAGE
        place = home.joinpath(*(module or whole).split("."))
        places += [place, *(place / name for name in re.findall(r"\w+", names))]
    files = {file for place in places for file in (place.with_suffix(".py"), place / "__init__.py")}
    return zlib.crc32(source), {file for file in files if file.is_file() and file != PACKAGE / "__init__.py"}


@cache
def stem(kernel: str) -> str:
    """Return a kernel's name with a digest of its module and of all that this imports from gtopt."""
    reached = {PACKAGE.parent.joinpath(*kernel.split(".")[:-1]).with_suffix(".py")}
    while more := set().union(*(_imports(each)[1] for each in reached)) - reached:
        reached |= more
    return f"{kernel}-{zlib.crc32(repr(sorted(_imports(each)[0] for each in reached)).encode()):08x}"


def has(kernel: str) -> bool:
    """Whether some machine has saved it. Telling which would take importing Numba."""
    return any(next(folder.glob(f"{stem(kernel)}-*.nbc"), None) for folder in folders()[0])


def read(name: str) -> bytes | None:
    """Return a saved kernel, or None if it is missing or damaged."""
    for folder in folders()[0]:
        with suppress(OSError):
            sealed = (folder / name).read_bytes()
            if (code := sealed[_CHECKSUM_BYTES:]) and sealed == _seal(code):
                return code
    return None


def write(name: str, code: bytes) -> None:
    """Save a kernel, if a cache folder can be written."""
    if (folder := folders()[1]) is not None:
        with suppress(OSError):  # a full disk only costs the next run a compile
            (draft := folder / f"{os.getpid()}.tmp").write_bytes(_seal(code))
            draft.replace(folder / name)


def _seal(code: bytes) -> bytes:
    return zlib.crc32(code).to_bytes(_CHECKSUM_BYTES) + code
