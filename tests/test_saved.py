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


SECOND = SAVED[0] / "second-release"


def test_what_the_second_release_saved_opens_whole(command):
    instance, result, plan, proven, summary = pickle.loads((SECOND / "objects.pickle").read_bytes())
    assert instance == result.instance == plan.instance == gtopt.read(SECOND / "instance.json")
    assert gtopt.check(result.certificate) == proven == ("stream-12x10x4-1", result.objective, result.bound)
    assert result.to_dict().items() >= json.loads((SECOND / "result.json").read_text()).items()
    assert plan.to_dict().items() >= json.loads((SECOND / "plan.json").read_text()).items()
    assert all("optimal" in each._repr_html_() for each in (result, plan))
    assert "polygon" in summary._repr_html_()
    assert summary.scores == gtopt.bench.summarise(SECOND / "benchmark").scores
    for name in ("result.json", "certificate.json", "plan.json"):
        assert command("verify", SECOND / "instance.json", SECOND / name).status == 0


@pytest.mark.parametrize("saved", [SAVED[0], SECOND], ids=["first", "second"])
def test_a_released_folder_resumes_with_no_run_and_keeps_its_columns(saved, tmp_path):
    shutil.copytree(saved / "benchmark", tmp_path / "runs")
    settings = json.loads((tmp_path / "runs" / "benchmark.json").read_text())["settings"]
    given = {key: settings[key] for key in ("methods", "time_limit", "optimum_limit", "seeds", "threads")}
    outcome = gtopt.bench.run(saved / "instance.json", tmp_path / "runs", **given)
    assert outcome.reused == outcome.rows == settings["rows"]
    assert (tmp_path / "runs" / "runs.jsonl").read_text() == (saved / "benchmark" / "runs.jsonl").read_text()
    before, now = ((each / "results.csv").read_text() for each in (saved / "benchmark", tmp_path / "runs"))
    assert all(new.startswith(old) for old, new in zip(before.splitlines(), now.splitlines(), strict=True))
