import csv
import json
import os
import pty
import re
import signal
import subprocess
from pathlib import Path

import networkx as nx
import pytest

import gtopt
from gtopt.families import FAMILIES
from tests.support import GTOPT, ROOT, run

FOUR = ROOT / "instances" / "four.json"


def test_solve_prints_a_summary_and_says_how_it_read_the_file(command):
    ran = command("solve", FOUR)
    assert ran.status == 0
    for fact in (
        "four: optimal",
        "20, from 10 at the start, of m·n = 20",
        "gap 0",
        "4 of 4 nodes",
        "0 remain",
    ):
        assert fact in ran.out
    assert "read as json: 4 nodes, 5 segments" in ran.err


def test_json_is_the_fixed_record_and_the_same_is_saved(command):
    ran = command("solve", FOUR, "--json", "--output", "out.json")
    record = json.loads(ran.out)
    assert Path("out.json").read_text() == ran.out
    expected = {
        "version": 1,
        "name": "four",
        "method": "auto",
        "seed": 0,
        "nodes": 4,
        "segments": 5,
        "held": 10,
    }
    expected |= {"status": "optimal", "objective": 20, "bound": 20, "proof": "trivial"}
    assert expected.items() <= record.items()
    assert gtopt.verify(gtopt.read(FOUR), record["schedule"]).objective == 20


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("saved", ["out.json", "out.csv", "out.tsv"])
def test_what_solve_saves_verifies_and_warm_starts(command, saved, count):
    command("generate", "uniform", 15, 20, 5, "--count", count, "--output", "in.jsonl")
    solved = command("solve", "in.jsonl", "--output", saved)
    assert "gives them all" in solved.out
    checked = command("verify", "in.jsonl", saved)
    assert (checked.status, checked.out.count("maximal    yes")) == (0, count)
    again = command("solve", "in.jsonl", "--method", "dp", "--warm-start", saved, "--time-limit", 0)
    assert again.out.count("optimal") == count


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("ann di\nbo di\n", 0, "objective  17"),
        ("[('ann', 'di')]", 0, "maximal    no"),
        ('[["ann", "di"], ["di", "ann"]]', 1, "step 2: nodes 'di' and 'ann' are not linked"),
        ("step,node_a,node_b,a_gains,b_gains\n1,di,ann,2; 3,5\n", 0, "objective  13"),
        ("ann,zed\n", 1, "step 1: there is no node 'zed'"),
        (
            '{"objective": 20, "schedule": [["ann", "di"]]}',
            1,
            "claims the objective 20, and its schedule gives 13",
        ),
        ('{"version": 9, "schedule": []}', 2, "upgrade"),
        ("ann di bo\n", 2, "line 1"),
    ],
)
def test_verify(command, text, status, message):
    Path("steps.txt").write_text(text)
    ran = command("verify", FOUR, "steps.txt")
    assert ran.status == status
    assert message in ran.out + ran.err
    assert status == 0 or "steps.txt" in ran.err


def test_labels_stay_text_in_the_terminal_and_in_the_table(command):
    nodes = {"=HYPERLINK(1)": ["@a"], "[bold]\x1b[31mred": ["+b"]}
    Path("odd.json").write_text(json.dumps({"name": "\x1b]0;title\x07", "nodes": nodes}))
    ran = command("solve", "odd.json", "--output", "out.csv")
    assert "[bold]\\x1b[31mred" in ran.out
    assert "\x1b" not in ran.out + ran.err + command("info", "odd.json").out + Path("out.csv").read_text()
    with open("out.csv") as table:
        assert not any(cell.startswith(tuple("=+-@")) for row in csv.reader(table) for cell in row)
    assert command("verify", "odd.json", "out.csv").status == 0


def test_a_bad_file_or_line_is_reported_and_the_rest_are_solved(command):
    Path("mixed.jsonl").write_text('{"nodes": [[1], [2]]}\n{"nodes": [[1\n{"nodes": [[1], [2], [3]]}\n')
    ran = command("solve", "missing.csv", "mixed.jsonl", FOUR, "--json")
    assert ran.status == 2
    assert [json.loads(line)["objective"] for line in ran.out.splitlines()] == [4, 8, 20]
    assert "missing.csv: there is no such file" in ran.err
    assert "mixed.jsonl, line 2, column 14" in ran.err


@pytest.mark.parametrize("output", ["in.json", "link.json", "nowhere/out.json", ".", "out.xlsx"])
def test_a_bad_output_is_found_before_solving_and_no_input_is_overwritten(command, output):
    Path("in.json").write_text(FOUR.read_text())
    Path("link.json").symlink_to("in.json")
    for arguments in (("solve", "in.json", "--output", output), ("convert", "in.json", output)):
        ran = command(*arguments)
        assert (ran.status, ran.out) == (2, "")
    assert Path("in.json").read_text() == FOUR.read_text()


def test_a_saved_warm_start_is_an_input_and_is_never_overwritten(command):
    command("generate", "uniform", 6, 8, 3, "--count", 3, "--output", "in.jsonl")
    command("solve", "in.jsonl", "--output", "saved.json")
    before = Path("saved.json").read_text()
    ran = command("solve", "in.jsonl", "--warm-start", "saved.json", "--output", "saved.json")
    assert (ran.status, ran.out) == (2, "")
    assert "never overwritten" in ran.err
    assert Path("saved.json").read_text() == before


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gtopt.InputError, match="No space"):
        gtopt.write(gtopt.read(FOUR), tmp_path / "out.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_info_theory_convert_and_version(command):
    facts = json.loads(command("info", FOUR, "--transpose", "--json").out)
    assert (facts["nodes"], facts["segments"], facts["held"], facts["bound"]) == (5, 4, 10, 19)
    assert json.loads(command("theory", 4, 5, 2, "--json").out)["coverage_probability"] == 0.432
    assert command("theory", 4, 5, 6).status == 2
    assert command("convert", FOUR, "-", "--to", "pairs").out.startswith("node,segment\nann,2\n")
    assert command("--version").out == f"gtopt {gtopt.__version__}\n"
    assert all(family in command("generate", "--help").out for family in FAMILIES)


def test_a_users_heuristic_that_raises_gives_a_message(command):
    Path("broken_rule.py").write_text("def rule(instance, rng):\n    print('noise')\n    return 1 / 0\n")
    ran = command("solve", FOUR, "--method", "broken_rule:rule")
    assert (ran.status, ran.out) == (2, "")
    assert re.search(r"ZeroDivisionError at .*broken_rule.py, line 3", ran.err)


def test_standard_input():
    ran = run("solve", "-", "--json", input="1,0\n0,1\n")
    assert (ran.returncode, json.loads(ran.stdout)["objective"]) == (0, 4)


def test_a_terminal_shows_progress_and_ctrl_c_prints_and_saves_the_best(tmp_path):
    gtopt.write(instance := gtopt.generate("cohort", 2000, 60, 40, seed=1), tmp_path / "open.json")
    screen, terminal = pty.openpty()
    arguments = [*GTOPT, "solve", "open.json", "--time-limit", "200", "--json", "--output", "out.json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        arguments, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, stderr=terminal
    ) as process:
        os.close(terminal)
        shown = b""
        while not re.search(rb"best [\d,]+ +bound [\d,]+", shown):
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        printed = process.communicate(timeout=60)[0]
    os.close(screen)
    assert process.returncode == 130
    assert printed == (tmp_path / "out.json").read_bytes()
    assert gtopt.verify(instance, json.loads(printed)["schedule"]).maximal


def test_generate_in_python_gives_what_the_command_gives_and_both_name_the_absent_nodes(command):
    trace = ROOT / "instances" / "campus.csv"
    window = ("2025-03-17 09:00", "2025-03-17 10:00")
    ran = command(
        "generate", "uniform", 30, 4, "--contacts", trace, "--rounds", "10m", "--seed", 1, "-o", "a.json"
    )
    with pytest.warns(UserWarning, match="no contact before the deadline.*--window") as caught:
        instance = gtopt.generate("uniform", 30, 4, contacts=trace, rounds="10m", seed=1)
    present = {node for a, b, first, _ in instance.contacts if first <= 2 for node in (a, b)}
    assert (
        str(caught[0].message).startswith(f"{20 - len(present)} of the 20")
        and str(caught[0].message) in ran.err
    )
    assert instance == gtopt.read("a.json")
    flags = ["--window", *window, "--slot", "10m", "--criterion", "none"]
    command("generate", "uniform", 30, 4, "--contacts", trace, *flags, "-o", "b.json")
    assert gtopt.generate(
        "uniform", 30, 4, contacts=trace, window=window, slot="10m", criterion="none"
    ) == gtopt.read("b.json")


@pytest.mark.parametrize("contacts", [[("a", "b", 1), ("b", "c", 2)], nx.path_graph("abc")])
def test_generate_takes_its_nodes_from_contacts_in_memory(contacts):
    instance = gtopt.generate("uniform", 6, 2, contacts=contacts)
    assert (instance.nodes, len(instance.contacts)) == (("a", "b", "c"), 2)
    assert instance.masks == gtopt.generate("uniform", 3, 6, 2).masks


def test_solve_takes_the_instance_files_of_a_folder(command):
    Path("data/more").mkdir(parents=True)
    for name, nodes in (("data/a.json", 3), ("data/more/b.json", 4), ("data/.hidden.json", 5)):
        gtopt.write(gtopt.Instance([{k} for k in range(nodes)]), name)
    assert [
        json.loads(line)["objective"] for line in command("solve", "data", "--json").out.splitlines()
    ] == [8, 16]
    assert "never overwritten" in command("solve", "data", "-o", "data/a.json").err
    Path("empty").mkdir()
    assert "no instance files" in command("solve", "empty").err
