"""Where jobs run: on local threads, or on a Dask cluster. Both are a `concurrent.futures.Executor`."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress

from gtopt.bench import isolation
from gtopt.errors import InputError, quoted

Pool = tuple[Executor, Callable[[], int]]
"""An executor, and how many jobs it can run at the moment."""


@contextmanager
def local(workers: int, token: str) -> Iterator[Pool]:
    executor = ThreadPoolExecutor(workers, "gtopt-bench")
    try:
        yield executor, lambda: workers
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        isolation.close(token)
        executor.shutdown()


@contextmanager
def cluster(address: str, token: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install gtopt with the extra, as in pip install '.[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"no Dask scheduler answers at {quoted(address)}; start one, or check the address"
        ) from None

    def slots() -> int:
        try:
            return sum(client.nthreads().values())
        except Exception:
            raise InputError(
                f"the scheduler at {address} was lost; start it, and run the same command"
            ) from None

    try:
        if not slots():
            logging.getLogger("gtopt").warning(
                f"Waiting for a worker; start one with `dask worker {address}`."
            )
        yield client.get_executor(pure=False), slots
    finally:
        with suppress(Exception):
            if client.status == "running":
                client.run(isolation.close, token, on_error="ignore")
        client.close()
