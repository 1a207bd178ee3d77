"""The process that compiles kernels into the cache. `processes.order` starts it."""

import os
from contextlib import suppress

from filelock import FileLock, Timeout

from gtopt.base import children
from gtopt.jit import cache

GO_ON = b"+"
"""What a parent writes before it exits, if the compiler is to finish without it."""
_NICENESS = 10  # so that the engines which are ready keep their processors


def main(names: list[str]) -> None:
    """Compile these kernels, which are of one package, after any other process that is compiling it."""
    with suppress(AttributeError, OSError):
        os.nice(_NICENESS)
    package = names[0].rsplit(".", 2)[0]
    lock = FileLock(f"{cache.folders()[1]}/{package}.lock", thread_local=False)
    with suppress(Timeout):
        lock.acquire(blocking=False)
    children.follow_parent(0, lambda message: message == GO_ON and lock.is_locked)
    lock.acquire()
    from gtopt.jit.compiler import build_all

    build_all(names)
    os._exit(0)
