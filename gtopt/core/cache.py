"""Where compiled kernels are kept, and the seal that makes a damaged one a miss.

Numba's cache has no checksum, and runs whatever machine code it finds.
"""

import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_CALLED_BY_ALL = (_PACKAGE / "core", _PACKAGE / "search")
_SEAL = "seal"


def _homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    yield _PACKAGE / "__pycache__"
    # With no home, "~" stays as it is, and would name a folder under the current one.
    personal = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if personal.is_absolute():
        yield personal / "gtopt"
    if hasattr(os, "getuid"):
        # A cache is code, so one in the shared temporary folder is trusted only if it is ours alone.
        try:
            private = Path(tempfile.gettempdir()) / f"gtopt-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


@cache
def folder_for(package: Path) -> Path | None:
    """A writable folder named after all the kernels that those in `package` can call.

    Numba notices edits only to a kernel's own file.
    """
    digest = 0
    for path in sorted({path for home in (*_CALLED_BY_ALL, package) for path in home.glob("*.py")}):
        source = path.read_bytes()
        if b"@kernel" in source or b"@helper" in source:
            digest = zlib.crc32(source, digest)
    for home in _homes():
        folder = home / f"kernels-{package.name}-{digest:08x}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _files(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.nb[ic]"))


def _checksum(folder: Path) -> bytes:
    return b" ".join(b"%08x" % zlib.crc32(path.read_bytes()) for path in _files(folder))


def seal(folder: Path) -> None:
    with suppress(OSError):
        (folder / _SEAL).write_bytes(_checksum(folder))


def is_filled(folder: Path) -> bool:
    """Whether one kernel's folder holds code just as it was sealed."""
    try:
        return (folder / _SEAL).read_bytes() == _checksum(folder) != b""
    except OSError:
        return False


def make_safe(folder: Path) -> bool:
    """Empty a folder whose seal is broken. False if that fails, so that nothing may be loaded from it."""
    try:
        for path in [] if is_filled(folder) else _files(folder):
            path.unlink(missing_ok=True)
    except OSError:
        return False
    return True
