"""The process that compiles kernels into the cache. `processes.order` starts it."""

import os
import threading
from contextlib import suppress

from gtopt.jit import cache

GO_ON = b"+"
"""What a parent writes before it exits, if the compiler is to finish without it."""
_NICENESS = 10  # so that the engines which are ready keep their processors


def _locked(file: int, wait: bool) -> bool:
    """Take the lock on a file, and return whether that succeeded.

    Where there are no locks, it always does.
    """
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        pass
    return True


def main(names: list[str]) -> None:
    """Compile these kernels, which are of one package, after any other process that is compiling it."""
    with suppress(AttributeError, OSError):
        os.nice(_NICENESS)
    package = names[0].rsplit(".", 2)[0]
    lock = os.open(f"{cache.folders()[1]}/{package}.lock", os.O_CREAT | os.O_RDONLY, 0o644)
    is_compiling = _locked(lock, wait=False)

    def follow_parent() -> None:
        if os.read(0, 1) != GO_ON or not is_compiling:
            os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    is_compiling = _locked(lock, wait=True)
    from gtopt.jit.compiler import build_all

    build_all(names)
    os._exit(0)
