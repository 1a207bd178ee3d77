"""Saved work comes back."""

import json
from pathlib import Path

import pytest

import gtopt
from tests.support import ROOT

FILE = ROOT / "instances" / "four.json"
FOUR = gtopt.read(FILE)


@pytest.mark.parametrize("flags", [(), ("--rounds", "1", "--fewest-rounds")])
def test_a_result_comes_back_whole(command, flags):
    instance = gtopt.read(FILE, rounds=1 if flags else None)
    command("solve", FILE, *flags, "-o", "result.json", "--certificate", "proof.json.gz")
    saved = json.loads(Path("result.json").read_text())
    assert gtopt.load("result.json", instance).to_dict() == saved
    assert gtopt.verify(instance, "result.json").objective == saved["objective"]
    assert gtopt.check("proof.json.gz") == gtopt.check(
        gtopt.load(Path("proof.json.gz"), instance).certificate
    )
    for path in ("result.json", "proof.json.gz"):
        with pytest.raises(gtopt.GtoptError, match="instance"):
            gtopt.load(path, gtopt.read(FILE, rounds=9))


def test_plans_and_tables_come_back(command):
    for name in ("plan.json", "plan.csv"):
        command("plan", FILE, "-o", name, "--threads", "1")
        assert gtopt.load(name, FOUR).steps == gtopt.plan(FOUR, threads=1).steps
    command("solve", FILE, "-o", "steps.csv")
    assert gtopt.load("steps.csv", FOUR).objective == gtopt.solve(FOUR).objective
    assert repr(gtopt.load("plan.json", FOUR)._repr_html_()).count("saves") == 0


@pytest.mark.parametrize("damage", [{"objective": 1}, {"bound": 1}, {"bound": "x"}, {"schedule": [[1, 1]]}])
def test_a_damaged_result_is_refused(tmp_path, damage):
    (path := tmp_path / "result.json").write_text(json.dumps(gtopt.solve(FOUR).to_dict() | damage))
    with pytest.raises(gtopt.GtoptError, match=r"result\.json"):
        gtopt.load(path, FOUR)


def test_a_missing_file_is_named():
    for call in (lambda path: gtopt.verify(FOUR, path), gtopt.check, lambda path: gtopt.load(path, FOUR)):
        with pytest.raises(gtopt.GtoptError, match=r"absent\.json"):
            call("absent.json")
