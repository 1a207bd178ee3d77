"""Signals, closed pipes and a lack of memory, each in a process of its own."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import networkx as nx
import pytest

import gtopt
from tests.methods.test_engines import drawn, on_trace
from tests.support import FOUR, GTOPT, OPEN, ROOT, run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these are Linux's signals and limits")
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


@pytest.fixture
def many(tmp_path):
    """Thirty quick instances, then one that stays open."""
    gtopt.write([*(gtopt.generate("uniform", 2, 8 + k, 3) for k in range(30)), OPEN], tmp_path / "many.jsonl")
    gtopt.solve(FOUR, "smallest-first")
    return tmp_path / "many.jsonl"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_what_was_printed_is_saved(many, number):
    saved = many.with_name("saved.jsonl")
    line = [*GTOPT, "solve", many, "--json", "-o", saved, "--method", "smallest-first", "--time-limit", "600"]
    with subprocess.Popen(line, **PIPES) as child:
        printed = [child.stdout.readline() for _ in range(30)]
        time.sleep(1)
        child.send_signal(number)
        child.send_signal(number)
        rest, errors = child.communicate(timeout=100)
    assert saved.read_text() == "".join(printed) + rest
    assert "Traceback" not in errors
    if number != signal.SIGKILL:
        assert (child.returncode, json.loads(rest)["stopped"]) == (128 + number, "interrupt")


def test_sigterm_stops_a_command_that_is_not_solving():
    with subprocess.Popen([*GTOPT, "info", "-"], stdin=subprocess.PIPE, **PIPES) as child:
        child.stdin.write("1 2\n" * 100_000)  # more than a pipe holds, so the command has begun
        child.stdin.flush()
        child.terminate()
        assert child.communicate(timeout=100) == ("", "")
    assert child.returncode == 143


@pytest.mark.parametrize("arguments", [("generate", "uniform", 9, 9, 3), ("theory", 9, 9, 3), ("--help",)])
def test_a_closed_pipe_ends_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*GTOPT, *map(str, arguments)], stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (141, b"")


def test_a_closed_pipe_loses_no_certificate(tmp_path):
    gtopt.write(FOUR, tmp_path / "four.json")
    reader, writer = os.pipe()
    os.close(reader)
    line = [*GTOPT, "solve", "four.json", "--certificate", "proof.json"]
    assert subprocess.run(line, cwd=tmp_path, stdout=writer, check=False).returncode == 141
    os.close(writer)
    assert gtopt.check(tmp_path / "proof.json").bound == 20


def test_a_lack_of_memory_is_an_error_and_not_a_hang(tmp_path):
    import resource

    (tmp_path / "wide.json").write_text('{"universe": 10000000, "nodes": [[1], [10000000], [5]]}')
    ran = run(
        "solve",
        tmp_path / "wide.json",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9)),
    )
    assert "wide: optimal" in ran.stdout or (ran.returncode == 2 and "not enough memory" in ran.stderr)
    assert "Traceback" not in ran.stderr


def _under_rules():
    mesh = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12), 1)
    return {
        "mesh": drawn("uniform 144 100 5", contacts=mesh, rounds=6),
        "deadline": drawn("uniform 100 300 15", rounds=4),
        "trace": on_trace(400, 3000, 30, 50, 5),
    }


@pytest.mark.parametrize("work", [gtopt.solve, gtopt.plan])
@pytest.mark.parametrize("name", ["mesh", "deadline", "trace"])
def test_ctrl_c_stops_the_engines_of_every_rule(work, name):
    instance, sent = _under_rules()[name], []

    def interrupt(point):
        if point.seconds > 1.5 and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    found = work(instance, time_limit=600, threads=2, progress=interrupt)
    assert (found.stopped, found.status) == ("interrupt", "feasible")


def test_every_output_is_written_after_sigterm(tmp_path):
    gtopt.write([FOUR, OPEN], tmp_path / "two.jsonl")
    flags = ["--json", "--method", "smallest-first", "--time-limit", "600", "--by-node", "n.csv"]
    with subprocess.Popen(
        [*GTOPT, "solve", "two.jsonl", *flags, "--plot", "p.png"], cwd=tmp_path, **PIPES
    ) as child:
        while not (tmp_path / "n.csv").exists():
            time.sleep(0.05)
        time.sleep(1)
        child.terminate()
        child.communicate(timeout=100)
    assert (child.returncode, (tmp_path / "p-2.png").exists()) == (143, True)
    assert len((tmp_path / "n.csv").read_text().splitlines()) == 1 + 4 + 2000


@pytest.mark.parametrize("limit", [0, 600])
def test_a_protocol_in_one_long_call_cannot_outlast_the_time_limit_or_sigterm(limit):
    line = [*GTOPT, "solve", "instances/four.json", "--method", "tests.bench.rules:stuck"]
    with subprocess.Popen([*line, "--time-limit", str(limit)], cwd=ROOT, **PIPES) as child:
        try:
            next(each for each in child.stderr if each.startswith("entering"))
            if limit:
                time.sleep(0.5)
                child.terminate()
            child.wait(timeout=30)
        finally:
            child.kill()
        assert "protocol stuck is stuck in one long call" in child.stderr.read()


def test_a_benchmark_worker_in_one_long_call_ends_with_its_parent(tmp_path):
    import psutil

    line = [*GTOPT, "bench", "instances/four.json", "--methods", "tests.bench.rules:stuck", "-o", tmp_path]
    with subprocess.Popen(line, cwd=ROOT, **PIPES) as parent:
        entering = next(each for each in parent.stderr if each.startswith("entering"))
        worker = psutil.Process(int(entering.split()[1]))
        time.sleep(0.5)
        parent.kill()
    with suppress(psutil.NoSuchProcess):
        try:
            deadline = time.monotonic() + 20
            while worker.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline
                time.sleep(0.05)
        finally:
            worker.kill()
