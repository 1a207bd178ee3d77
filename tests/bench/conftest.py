"""A local Dask cluster."""

import os
import re
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.support import ROOT, end_group


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


@pytest.fixture
def cluster(tmp_path):
    """Starts the manual's own commands, on free ports, once they are seen to name only 127.0.0.1."""
    distributed = pytest.importorskip("distributed")
    port, manual = _free_port(), (ROOT / "docs" / "bench.md").read_text()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def dask(role, *more, **variables):
            (line,) = re.findall(rf"^dask {role} .*", manual, re.M)
            assert "--host 127.0.0.1 " in line and "--dashboard-address 127.0.0.1:" in line
            words = (
                line.replace("8786", port)
                .replace(":8787", ":0")
                .replace("--nthreads 4", "--nthreads 1")
                .split()
            )
            command, environment = [sys.executable, "-m", *words, *more], os.environ | variables
            process = subprocess.Popen(
                command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL, start_new_session=True
            )
            stack.enter_context(process)
            stack.callback(end_group, process)
            return process

        def workers(count, **variables):
            started = [dask("worker", **variables) for _ in range(count)]
            with distributed.Client(address, timeout=60) as client:
                client.wait_for_workers(count, timeout=60)
            return started

        yield address, dask("scheduler"), workers
