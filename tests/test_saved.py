"""Files as each format version saved them. They must open in every later release, so never edit them."""

import json
import os
import pickle
import shutil
import subprocess
import sys

import pytest

import gtopt
from tests.support import ROOT

SAVED = sorted((ROOT / "tests" / "saved").iterdir())


@pytest.mark.parametrize("saved", SAVED, ids=lambda path: path.name)
def test_saved_files_still_open(saved, command):
    instance = gtopt.read(saved / "instance.json")
    assert (instance.name, instance.held, instance.best) == ("four", 10, 20)
    for name in ("result.json", "steps.csv"):
        assert (
            json.loads(command("verify", saved / "instance.json", saved / name, "--json").out)["objective"]
            == 20
        )
    scores = gtopt.bench.summarise(saved / "benchmark").scores
    assert [(score.method, score.best, score.success) for score in scores] == [
        ("auto", 20, 1),
        ("greedy-links", 20, 0),
    ]


@pytest.mark.parametrize("saved", SAVED, ids=lambda path: path.name)
def test_pickles_still_open_whole(saved):
    instance, result = pickle.loads((saved / "objects.pickle").read_bytes())
    assert instance == result.instance == gtopt.read(saved / "instance.json")
    assert gtopt.verify(instance, result.schedule).final_sets == result.final_sets
    assert result.to_dict()["objective"] == gtopt.solve(instance, warm_start=result).objective == 20
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize("saved", SAVED, ids=lambda path: path.name)
def test_programs_still_run(saved, tmp_path):
    environment = os.environ | {"MPLBACKEND": "agg"}
    subprocess.run([sys.executable, saved / "program.py"], cwd=tmp_path, env=environment, check=True)


def test_a_folder_of_the_first_release_resumes(tmp_path):
    shutil.copytree(SAVED[0] / "benchmark", tmp_path / "runs")
    settings = json.loads((tmp_path / "runs" / "benchmark.json").read_text())["settings"]
    limits = {key: settings[key] for key in ("time_limit", "optimum_limit", "seeds", "threads")}
    methods = [*settings["methods"], "polygon"]
    outcome = gtopt.bench.run(SAVED[0] / "instance.json", tmp_path / "runs", methods, workers=1, **limits)
    assert outcome.reused == settings["rows"] < outcome.rows
    assert len(gtopt.bench.report(tmp_path / "runs", baseline="auto").paired) == 2


@pytest.mark.parametrize("name", ["certificate.json", "plan.json", "plan.csv"])
def test_certificates_and_plans_of_version_1_still_hold(name, command):
    assert command("verify", SAVED[0] / "stream.json", SAVED[0] / name).status == 0
