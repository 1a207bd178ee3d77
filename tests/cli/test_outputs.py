"""A command loses no result when its printing fails, and replaces no input or instance."""

import json
import os
import subprocess
from pathlib import Path

import pytest

import gtopt
from tests.bench.helpers import FOUR, method, write
from tests.support import GTOPT


@pytest.fixture
def many(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gtopt.write([gtopt.generate("uniform", 4, 5, 2, seed=seed) for seed in range(20)], "many.jsonl")


@pytest.mark.parametrize("name", ["solve", "plan"])
def test_a_closed_pipe_only_stops_the_printing(many, name):
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*GTOPT, name, "many.jsonl", "-o", "all.jsonl"], stdout=writer, stderr=writer)
    os.close(writer)
    assert (ran.returncode, len(Path("all.jsonl").read_text().splitlines())) == (141, 20)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no full device")
@pytest.mark.parametrize(("stream", "status"), [("stderr", 0), ("stdout", 2)])
def test_a_full_stream_only_stops_the_printing(many, stream, status):
    with open("/dev/full", "w") as full:
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, stream: full}
        ran = subprocess.run([*GTOPT, "solve", "many.jsonl", "-o", "all.jsonl"], **streams)
    assert (ran.returncode, len(Path("all.jsonl").read_text().splitlines())) == (status, 20)


def test_verify_says_how_many_instances_have_no_result(many, command):
    Path("few.jsonl").write_text("".join(command("solve", "many.jsonl", "--json").out.splitlines(True)[:3]))
    assert "17 of its 20 instances have no result" in command("verify", "many.jsonl", "few.jsonl").err


@pytest.mark.parametrize("flag", ["--method", "--warm-start"])
@pytest.mark.parametrize("target", ["mine.py", "helper.py", "data.txt"])
def test_nothing_that_a_users_method_reads_is_replaced(command, flag, target):
    files = {
        "mine.py": method("eval(open('data.txt').read())", "import helper"),
        "helper.py": "pass",
        "data.txt": "GOOD",
    }
    write(files | {"four.json": FOUR})
    ran = command("solve", "four.json", flag, "mine.py:go", "-o", target)
    assert (ran.status, Path(target).read_text()) == (2, files[target])


def test_standard_input_is_an_input_too(tmp_path):
    (tmp_path / "in.json").write_text(FOUR)
    with open(tmp_path / "in.json") as given:
        ran = subprocess.run(
            [*GTOPT, "convert", "-", "in.json"], cwd=tmp_path, stdin=given, capture_output=True
        )
    assert (ran.returncode, (tmp_path / "in.json").read_text()) == (2, FOUR)


@pytest.mark.parametrize("flag", ["solve -o", "plan -o", "solve --certificate"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", FOUR),
        ("a.json", FOUR[:-1]),
        ("a.csv", "node,segment\na,x\nb,y\n"),
        ("a.csv", "a,b\n1,NA\n0,1\n"),
    ],
)
def test_an_instance_is_never_replaced_by_a_result(command, flag, name, text):
    write({name: text, "b.json": FOUR})
    ran = command(*flag.split(), name, "b.json")
    assert (ran.status, "holds an instance" in ran.err, Path(name).read_text()) == (2, True, text)


@pytest.mark.parametrize(
    "flag",
    [
        "solve -o a.json",
        "solve -o a.csv",
        "plan -o a.json",
        "plan -o a.tsv.gz",
        "plan --certificate a.json",
        "solve --by-node a.csv",
    ],
)
def test_an_earlier_result_is_replaced(command, flag):
    write({"four.json": FOUR})
    assert [command(*flag.split(), "four.json").status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
def test_verify_checks_the_rounds_of_a_plans_downloads(command, name):
    write({"odd.json": '{"nodes": [[1], [2], [3]], "rounds": 12}'})
    assert command("plan", "odd.json", "-o", name).status == command("verify", "odd.json", name).status == 0
    if name.endswith(".json"):
        plan = json.loads(Path(name).read_text())
        rounds = [
            9999 if step[0] == "download" else when for step, when in zip(plan["steps"], plan["step_rounds"])
        ]
        Path(name).write_text(json.dumps(plan | {"step_rounds": rounds}))
    else:
        lines = Path(name).read_text().splitlines()
        Path(name).write_text(
            "\n".join(line.rpartition(",")[0] + ",9999" if "download" in line else line for line in lines)
        )
    ran = command("verify", "odd.json", name)
    assert (ran.status, "past the deadline of 12" in ran.err) == (1, True)
