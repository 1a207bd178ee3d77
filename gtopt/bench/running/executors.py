"""Where jobs run: on local threads, or on a Dask cluster. Both are a `concurrent.futures.Executor`."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from gtopt.bench.running import isolation
from gtopt.errors import GtoptError, InputError, quoted

Pool = tuple[Executor, Callable[[], int]]
"""An executor, and how many jobs it can run at the moment."""


@contextmanager
def local(workers: int, token: str) -> Iterator[Pool]:
    """Provide an executor that runs jobs in processes on this machine."""
    executor = ThreadPoolExecutor(workers, "gtopt-bench")
    try:
        yield executor, lambda: workers
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        isolation.close(token)
        executor.shutdown()


@contextmanager
def _hushed() -> Iterator[None]:
    """Dask logs a traceback for each connection that it loses. Our own error says it once."""
    loggers = [
        logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")
    ]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        yield
    finally:
        for logger, level in zip(loggers, levels):
            logger.setLevel(level)


@contextmanager
def cluster(address: str, token: str) -> Iterator[Pool]:
    """Provide an executor that runs jobs on a Dask cluster."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install gtopt with the extra, as in pip install '.[cluster]'"
        ) from None
    with _hushed(), _connected(Client, address, token) as pool:
        yield pool


@contextmanager
def _connected(kind: Any, address: str, token: str) -> Iterator[Pool]:
    try:
        client = kind(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"no Dask scheduler answers at {quoted(address)}; start one, or check the address"
        ) from None

    def slots() -> int:
        try:
            return sum(client.nthreads().values())
        except Exception:
            raise InputError(
                f"the scheduler at {address} was lost; start it, and run the same command with --resume"
            ) from None

    try:
        if not slots():
            logging.getLogger("gtopt").warning(
                f"Waiting for a worker; start one with `dask worker {address}`."
            )
        yield client.get_executor(pure=False), slots
    except GtoptError:
        raise
    except Exception:
        slots()  # a lost scheduler shows in many ways
        raise
    finally:
        with suppress(Exception):
            if client.status == "running":
                client.run(isolation.close, token, on_error="ignore")
        client.close()
