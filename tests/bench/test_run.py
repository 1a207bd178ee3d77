import csv
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import pytest

import gtopt
from gtopt import bench
from gtopt.bench import folder, identity
from tests.bench import rules
from tests.support import GTOPT, ROOT

INSTANCES = [gtopt.generate("uniform", m, 9, 3) for m in (4, 5, 6)]
SLOW = [
    "--family",
    "uniform-8x9x3",
    "--count",
    "8",
    "--seeds",
    "3",
    "--methods",
    "polygon,tests.bench.rules:slow",
]


def rows(path):
    with open(path / "results.csv") as table:
        return [row | {"seconds": ""} for row in csv.DictReader(table)]


def start(output, *extra):
    return subprocess.Popen([*GTOPT, "bench", *SLOW, "--output", str(output), *extra], cwd=ROOT)


def wait_for_rows(output, count, process):
    while not (output / "results.csv").exists() or len(rows(output)) < count:
        assert process.poll() is None
        time.sleep(0.02)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    output = tmp_path_factory.mktemp("unbroken")
    assert start(output, "--workers", "1").wait() == 0
    assert len(rows(output)) == 48
    return rows(output)


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_benchmark_resumes_to_the_rows_of_an_unbroken_one(tmp_path, unbroken, blow, status):
    process = start(tmp_path, "--workers", "2")
    wait_for_rows(tmp_path, 10, process)
    process.send_signal(blow)
    assert process.wait() == status
    journal = (tmp_path / "runs.jsonl").read_bytes()
    assert 10 <= len(rows(tmp_path)) < 48
    (tmp_path / "runs.jsonl").write_bytes(journal + b'{"key": "torn')
    assert start(tmp_path, "--workers", "2").wait() == 0
    assert rows(tmp_path) == unbroken
    assert (tmp_path / "runs.jsonl").read_bytes().startswith(journal)
    assert len((tmp_path / "runs.jsonl").read_bytes().splitlines()) == 48 + 8


def test_each_kind_of_failure_costs_one_row(tmp_path):
    (tmp_path / "bad.csv").write_text("a,b\n1,NA\n0,1\n")
    methods = {name: getattr(rules, name) for name in ("raises", "hangs", "dies", "cheats", "sound")}
    outcome = bench.run([*INSTANCES, tmp_path / "bad.csv"], tmp_path / "out", methods, time_limit=1)
    found = rows(tmp_path / "out")
    reasons = {row["method"]: row["reason"] for row in found if row["status"] == "failed"}
    assert (outcome.rows, outcome.failed, len(found), len(outcome.bad_inputs)) == (16, 5, 16, 1)
    for method, word in [
        ("raises", "ZeroDivisionError"),
        ("hangs", "time limit"),
        ("dies", "status 9"),
        ("cheats", "step 1"),
        ("", "line 2, column 2"),
    ]:
        assert word in reasons[method]


def test_changed_content_or_settings_are_never_mixed_with_old_results(tmp_path):
    def reused(instances=INSTANCES, methods=("polygon",), **settings):
        outcome = bench.run(instances, tmp_path, methods, workers=1, **settings)
        assert len(rows(tmp_path)) == outcome.rows
        return outcome.reused, outcome.rows

    assert reused() == (0, 3)
    assert reused(methods=["polygon", "randomized"]) == (3, 6)
    assert reused(time_limit=5) == (0, 3)
    assert reused([gtopt.Instance([{1}, {2}], name=INSTANCES[0].name), INSTANCES[1]]) == (1, 2)
    assert reused() == (3, 3)
    manifest = json.loads((tmp_path / "benchmark.json").read_text())
    assert (manifest["version"], manifest["versions"]["gtopt"]) == (1, gtopt.__version__)
    assert manifest["machine"]["cores"] == os.cpu_count()


def test_a_heuristic_is_known_by_its_code_and_its_bound_values(tmp_path):
    def load(source):
        (tmp_path / "rule.py").write_text(source)
        exec(compile(source, str(tmp_path / "rule.py"), "exec"), space := {})
        return identity.of_method(space["rule"])

    source = "DEPTH = 1\ndef rule(instance, rng): return DEPTH\n"
    assert load(source) == load(source) != load(source.replace("1", "2"))
    assert identity.of_method(partial(rules.sound, 1)) != identity.of_method(partial(rules.sound, 2))
    assert identity.of_method(rules.raises) != identity.of_method(rules.dies)


def test_a_full_disk_loses_no_finished_run(tmp_path, monkeypatch):
    append, left = folder.Folder._append, iter(range(9, -99, -1))

    def filling(self, stream, data):
        if next(left) <= 0:
            append(self, stream, data[:7])
            with folder.reporting(stream.name):
                raise OSError(28, "No space left on device")
        append(self, stream, data)

    with monkeypatch.context() as patch, pytest.raises(gtopt.InputError, match="No space"):
        patch.setattr(folder.Folder, "_append", filling)
        bench.run(INSTANCES, tmp_path, workers=1)
    assert bench.run(INSTANCES, tmp_path, workers=1)[1:4] == (15, 3, 0)


def test_a_foreign_newer_or_busy_folder_is_refused(tmp_path):
    with folder.opened(tmp_path / "busy"), pytest.raises(gtopt.InputError, match="another benchmark"):
        bench.run(INSTANCES, tmp_path / "busy")
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(gtopt.InputError, match="did not write"):
        bench.run(INSTANCES, tmp_path)
    (tmp_path / "benchmark.json").write_text('{"version": 2, "settings": {}}')
    with pytest.raises(gtopt.InputError, match="upgrade"):
        bench.run(INSTANCES, tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers, all on 127.0.0.1."""
    distributed = pytest.importorskip("distributed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def dask(*arguments):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *arguments, *local]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", str(port))
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers


def test_dask_gives_the_same_rows_even_when_a_worker_is_killed(tmp_path, unbroken, cluster):
    address, workers = cluster
    assert start(tmp_path / "whole", "--scheduler", address).wait() == 0
    assert rows(tmp_path / "whole") == unbroken
    process = start(tmp_path / "hit", "--scheduler", address)
    wait_for_rows(tmp_path / "hit", 10, process)
    workers[0].kill()
    assert process.wait() == 0
    assert rows(tmp_path / "hit") == unbroken
