import compileall
import os
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from gtopt import cli
from gtopt.jit import kernels

kernels.always_compile()
kernels.compile_all(notice=False)
# Hundreds of tests start a process, which is much quicker with bytecode and without a pool of BLAS threads.
compileall.compile_dir(Path(cli.__file__).parent.parent, quiet=2)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Packed files hold a time stamp, and every worker must collect the same names."""
    return argname if isinstance(val, bytes) else None


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["gtopt", *map(str, arguments)])
        return Ran(cli.exit_status(), *capsys.readouterr())

    return call
