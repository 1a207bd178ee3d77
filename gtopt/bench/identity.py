"""The digests that name instances, runs and source files."""

import functools
import hashlib
from contextlib import suppress
from pathlib import Path

from gtopt.instance import Instance


def digest(*parts: object) -> str:
    """Return a hash of some values."""
    return hashlib.blake2b(repr(parts).encode("utf-8", "backslashreplace"), digest_size=12).hexdigest()


def of_instance(instance: Instance) -> str:
    """Return a hash of an instance's sets and rules."""
    rules = filter(None, [instance._rules.digest()])
    return digest(instance.nodes, instance.segments, list(map(hex, instance.masks)), *rules)


@functools.lru_cache(4096)
def run_seed(content: str, seed: int) -> int:
    """Derive the seed of the runs on one instance, so that different instances get independent streams."""
    return int(digest(content, seed), 16) % 2**31


def of_file(path: str | Path) -> str | None:
    """Return a hash of a text file, whatever its line endings, or None if it cannot be read."""
    with suppress(OSError):
        return digest(Path(path).read_bytes().replace(b"\r\n", b"\n"))
    return None


@functools.cache
def of_gtopt() -> str:
    """Return a hash of gtopt's source, since two copies of gtopt can share a version number."""
    return digest(*map(of_file, sorted(Path(__file__).parent.parent.rglob("*.py"))))
