"""How gtopt behaves among other programs."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import gtopt
from gtopt import cli, plot
from tests.support import GTOPT, ROOT

FOUR = ROOT / "instances" / "four.json"


def python(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=90)


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "log"])
def test_output_to_a_redirected_stream_keeps_what_it_held(tmp_path, name):
    (tmp_path / "log").write_text("earlier\n")
    with open(tmp_path / "log", "a") as log:
        subprocess.run([*GTOPT, "solve", FOUR, "-o", name], stdout=log, cwd=tmp_path, check=True)
    first, summary, *_, saved = (tmp_path / "log").read_text().splitlines()
    assert (first, summary, json.loads(saved)["objective"]) == ("earlier", "four: optimal", 20)


@pytest.mark.parametrize(("text", "status"), [("", 2), (" \n", 2), ("\ufeff", 2), ("# soon\n", 2), ("[]", 0)])
def test_a_file_with_no_content_verifies_nothing(command, text, status):
    Path("proof.json").write_text(text)
    assert command("verify", FOUR, "proof.json").status == status


@pytest.mark.parametrize("saved", ["both.jsonl", "both.csv"])
def test_results_for_files_of_one_name_are_told_apart(command, saved):
    for folder, sets in (("one", [{1}, {2}, {3}]), ("two", [{1}, {1}, {2}])):
        os.mkdir(folder)
        gtopt.write(gtopt.Instance(sets, 3), f"{folder}/t.json")
    command("solve", "one/t.json", "two/t.json", "-o", saved)
    found = [json.loads(command("verify", f"{each}/t.json", saved, "--json").out) for each in ("one", "two")]
    assert [each["objective"] for each in found] == [8, 5]


def test_ctrl_c_stops_a_solve_under_asyncio():
    script = """
import asyncio, signal, gtopt
async def main():
    sent = []
    interrupt = lambda now: sent or sent.append(signal.raise_signal(signal.SIGINT))
    instance = gtopt.generate("cohort", 2000, 60, 40, seed=1)
    print(gtopt.solve(instance, time_limit=5, progress=interrupt).stopped)
asyncio.run(main())
"""
    assert python(script).stdout == "interrupt\n"


def test_a_thread_that_outlives_the_main_one_can_solve():
    script = """
import threading, gtopt
def late():
    threading.main_thread().join()
    instance = gtopt.generate("uniform", 5, 6, 2)
    bare = {"warm_start": "none", "bounds": False}
    print({gtopt.solve(instance, name, **bare).status for name in ("dp", "flow", "cpsat")})
threading.Thread(target=late).start()
"""
    ran = python(script)
    assert (ran.stdout, ran.stderr) == ("{'optimal'}\n", "")


def test_the_overview_is_a_picture_in_a_fresh_notebook():
    assert plot.overview(gtopt.solve(gtopt.read(FOUR)))._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("suffix", ["json", "mtx", "csv", "cxt", "lists", "pairs"])
def test_labels_that_would_be_written_alike_are_refused(tmp_path, suffix):
    for sets in ({1.5: {1}, "1.5": {2}}, {"a": {1.5}, "b": {"1.5"}}):
        with pytest.raises(gtopt.InputError, match=r"1\.5"):
            gtopt.write(gtopt.Instance(sets), tmp_path / f"out.{suffix}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "advised"), [("solve", True), ("plan", True), ("bench", False)])
def test_a_lack_of_memory_advises_only_flags_that_exist(command, monkeypatch, name, advised):
    def exhausted(**_):
        raise MemoryError

    monkeypatch.setattr(cli, "app", exhausted)
    assert ("--memory-mb" in command(name, FOUR).err) == advised


def test_a_missing_argument_is_a_usage_error(command):
    ran = command("solve")
    assert (ran.status, "Missing argument" in ran.err) == (2, True)


def test_a_worker_ends_with_its_parent_even_where_getppid_never_changes(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import os; os.getppid = lambda: 1\n")
    rule = (
        "import os, time\ndef rule(instance, rng):\n    os.mkdir(f'pid{os.getpid()}')\n    time.sleep(60)\n"
    )
    (tmp_path / "sleeper.py").write_text(rule)
    line = [*GTOPT, "bench", FOUR, "-o", "runs", "--methods", "sleeper:rule", "--workers", "1"]
    with subprocess.Popen(line, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}) as parent:
        while not (started := list(tmp_path.glob("pid*"))):
            assert parent.poll() is None
            time.sleep(0.02)
        worker = psutil.Process(int(started[0].name[3:]))
        parent.send_signal(signal.SIGKILL)
    patience = time.monotonic() + 20
    with pytest.raises(psutil.NoSuchProcess):
        while time.monotonic() < patience:
            if worker.status() == psutil.STATUS_ZOMBIE:
                raise psutil.NoSuchProcess(worker.pid)
            time.sleep(0.02)
