"""Each command's help is complete, in groups, and has an example that works."""

import re
import shlex
import shutil

import pytest
import typer

from gtopt import cli
from gtopt.cli.help import EXAMPLES, SUMMARIES
from tests.support import ROOT

COMMANDS = typer.main.get_command(cli.app).commands


def test_no_summary_is_cut_off(command):
    printed = " ".join(command("--help")[1].split())
    assert [name for name in COMMANDS if f"{name} {SUMMARIES[name]}" not in printed] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_every_option_and_no_python_type(command, name):
    printed = command(name, "--help")[1]
    flags = {flag for each in COMMANDS[name].params for flag in each.opts if flag.startswith("--")}
    assert flags <= set(re.findall(r"--[\w-]+", printed))
    assert not re.search(r"<\w|None", printed)
    assert max(len(re.findall(r"(?m)^  -", group)) for group in printed.split("\n\n")) < 20
    assert EXAMPLES[name] in printed


def test_the_examples_run(command, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    for name in (name for name in COMMANDS if name != "compile"):
        status, _, complaint = command(*shlex.split(EXAMPLES[name].partition(" >")[0])[1:])
        assert status == 0, (name, complaint)
