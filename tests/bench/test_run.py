import csv
import json
import os
import re
import shutil
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import pytest

import gtopt
from gtopt import bench
from gtopt.bench import folder, identity
from gtopt.bench.running import isolation, worker
from tests.bench import rules
from tests.support import GTOPT, ROOT, end_group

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


def start(output, *extra, **options):
    return subprocess.Popen([*GTOPT, "bench", *SLOW, "--output", str(output), *extra], cwd=ROOT, **options)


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
    process = start(tmp_path, "--workers", "2", stderr=subprocess.PIPE, text=True)
    wait_for_rows(tmp_path, 10, process)
    process.send_signal(blow)
    last_line = process.communicate()[1].splitlines()[-1]
    assert process.returncode == status
    assert last_line.endswith(f"--output {tmp_path} --workers 2 --resume") == (blow == signal.SIGINT)
    journal = (tmp_path / "runs.jsonl").read_bytes()
    assert 10 <= len(rows(tmp_path)) < 48
    (tmp_path / "runs.jsonl").write_bytes(journal + b'{"key": "torn')
    assert start(tmp_path, "--workers", "2", "--resume").wait() == 0
    assert rows(tmp_path) == unbroken
    assert (tmp_path / "runs.jsonl").read_bytes().startswith(journal)
    assert len((tmp_path / "runs.jsonl").read_bytes().splitlines()) == 48 + 8


def test_each_kind_of_failure_costs_one_row(tmp_path):
    (tmp_path / "bad.csv").write_text("a,b\n1,NA\n0,1\n")
    methods = {name: getattr(rules, name) for name in ("raises", "hangs", "dies", "cheats", "sound")}
    outcome = bench.run(
        [*INSTANCES, tmp_path / "bad.csv"], tmp_path / "out", methods, time_limit=1, workers=1
    )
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


def test_a_failure_keeps_its_traceback_and_the_worst_run_can_be_opened(command):
    birds, methods = ROOT / "instances" / "birds.csv", "polygon,tests.bench.rules:raises"
    flags = [
        birds,
        "--family",
        "uniform-5x9x3",
        "--count",
        1,
        "--methods",
        methods,
        "-o",
        "out",
        "--workers",
        1,
    ]
    assert command("bench", *flags).status == 0
    assert "(1 from before" in command("bench", *flags, "--schedules", "--certificates", "--resume").out
    (failed,) = (row for row in rows(Path("out")) if row["status"] == "failed")
    assert "rules.py, line" in failed["reason"]
    assert "1 / 0" in Path("out", "tracebacks", failed["key"] + ".txt").read_text()
    assert "rules.py" in command("report", "out").out
    report = Path("out", "report.md").read_text()
    assert "left out line 1" in report
    files = re.search(r"(instances/\S+)\s+(schedules/\S+)", report).groups()
    assert command("verify", *(Path("out", name) for name in files)).status == 0
    proofs = [gtopt.check(path.read_text()) for path in Path("out", "certificates").iterdir()]
    assert sorted(proof.name for proof in proofs if proof.objective == proof.bound) == [
        "birds",
        "uniform-5x9x3-0",
    ]


def test_how_each_file_was_read_is_printed(tmp_path, caplog):
    bench.run(ROOT / "instances" / "birds.csv", tmp_path, ["polygon"], workers=1)
    assert "birds.csv: read as matrix" in caplog.text


def test_a_killed_optimum_and_a_failed_import_are_reported_and_made_again(tmp_path, monkeypatch):
    execute = isolation.execute

    def broken(job, owner):
        if job.method == "auto":
            return worker.death(-9, False) | {"gtopt": identity.of_gtopt()}
        return execute(replace(job, method=job.method._replace(pickled=b"cno_such_module\nrule\n.")), owner)

    with monkeypatch.context() as patch:
        patch.setattr(isolation, "execute", broken)
        assert bench.run(INSTANCES[0], tmp_path, [rules.sound], workers=1).failed == 2
    assert "ModuleNotFoundError" in rows(tmp_path)[0]["reason"]
    assert bench.summarise(tmp_path).scores == []
    assert bench.run(INSTANCES[0], tmp_path, [rules.sound], workers=1, resume=True).failed == 0
    assert rows(tmp_path)[0]["optimum"]


def test_dask_listens_locally_survives_a_worker_and_says_once_that_the_scheduler_is_lost(
    tmp_path, unbroken, cluster
):
    import psutil

    address, scheduler, start_workers = cluster
    workers = start_workers(2)
    for process in (psutil.Process(each.pid) for each in (scheduler, *workers)):
        sockets = [each for one in (process, *process.children(True)) for each in one.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}

    process = start(tmp_path / "hit", "--scheduler", address)
    wait_for_rows(tmp_path / "hit", 10, process)
    end_group(workers[0])
    assert process.wait() == 0
    assert rows(tmp_path / "hit") == unbroken

    process = start(tmp_path / "lost", "--scheduler", address, stderr=subprocess.PIPE, text=True)
    wait_for_rows(tmp_path / "lost", 3, process)
    end_group(scheduler)
    (line,) = process.communicate(timeout=80)[1].splitlines()
    assert (process.returncode, "was lost" in line) == (2, True)


@pytest.mark.parametrize(("package", "problem"), [("gtopt", "another gtopt"), ("tests", "another copy")])
def test_a_worker_with_other_code_is_refused(tmp_path, cluster, package, problem):
    copy = tmp_path / "elsewhere"
    shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
    edited = copy / package / ("theory.py" if package == "gtopt" else "bench/rules.py")
    edited.write_text(edited.read_text() + "EDITED = True\n")
    cluster[2](1, PYTHONPATH=str(copy), NUMBA_DISABLE_JIT="1")
    process = start(tmp_path / "out", "--scheduler", cluster[0], stderr=subprocess.PIPE, text=True)
    assert problem in process.communicate(timeout=80)[1]
    assert process.returncode == 2
    assert not any("slow" in row["method"] for row in rows(tmp_path / "out"))


@pytest.mark.parametrize("on_dask", [False, True])
def test_protocols_run_on_workers_and_one_that_hangs_is_told_its_round(tmp_path, request, on_dask):
    where = {"workers": 1}
    if on_dask:
        address, _, start_workers = request.getfixturevalue("cluster")
        start_workers(1, PYTHONPATH=str(ROOT))
        where = {"scheduler": address}
    instance = gtopt.Instance([{1}, {2}, {3}], contacts=[(0, 1, 1), (1, 2, 2)], name="line")
    methods = ["tests.bench.rules:eager", "tests.bench.rules:stalls"]
    gtopt.bench.run([instance], tmp_path / "out", methods, time_limit=0.3, optimum_limit=20, **where)
    eager, stalls = rows(tmp_path / "out")
    assert (eager["objective"], eager["optimum"], stalls["status"]) == ("8", "8", "failed")
    assert "round 2" in stalls["reason"]
