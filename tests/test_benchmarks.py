"""The scripts in benchmarks/ use inner modules, so a move there can break one unseen."""

import importlib
import subprocess
import sys
import threading
from functools import partial
from hashlib import sha256
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from tests.support import ROOT

TRACE = b"20 1 2\n40 2 3\n"
IMPORT_ALL = """
import importlib, pathlib, sys, types
sys.modules["didppy"] = types.ModuleType("didppy")  # of an extra that the tests do without
for script in pathlib.Path().glob("*.py"):
    print(importlib.import_module(script.stem).__name__)
"""


def test_every_script_imports():
    done = subprocess.run(
        [sys.executable, "-c", IMPORT_ALL], cwd=ROOT / "benchmarks", capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "peers" in done.stdout.split()


@pytest.fixture
def public(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("public")


@pytest.fixture
def address(tmp_path, monkeypatch):
    """The address of a local server that has one trace."""
    (tmp_path / "served").mkdir()
    (tmp_path / "served" / "day.dat").write_bytes(TRACE)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def test_a_trace_is_fetched_once_and_then_read_from_its_folder(public, address, tmp_path):
    trace = public.Trace("day.dat", sha256(TRACE).hexdigest(), "made for this test")
    assert public.fetch(trace, tmp_path / "traces", address).read_bytes() == TRACE
    (tmp_path / "served" / "day.dat").unlink()
    assert public.fetch(trace, tmp_path / "traces", address).read_bytes() == TRACE


@pytest.mark.parametrize("file", ["day.dat", "absent.dat"])
def test_a_wrong_or_missing_download_says_how_to_get_the_trace(public, address, tmp_path, file):
    with pytest.raises(SystemExit, match=f"download {address}{file}.*--traces"):
        public.fetch(public.Trace(file, "0" * 64, "made for this test"), tmp_path / "traces", address)
    assert not (tmp_path / "traces" / file).exists()


def test_a_local_file_that_differs_is_refused_and_kept(public, address, tmp_path):
    (tmp_path / "day.dat").write_bytes(b"other")
    with pytest.raises(SystemExit, match="differs from the published file"):
        public.fetch(
            public.Trace("day.dat", sha256(TRACE).hexdigest(), "made for this test"), tmp_path, address
        )
    assert (tmp_path / "day.dat").read_bytes() == b"other"
