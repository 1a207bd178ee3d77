"""Files as each format version saved them. They must open in every later release, so never edit them."""

import json
import pickle
import shutil
from collections import namedtuple
from dataclasses import astuple

import pytest

import gtopt
from gtopt.io.results.certificates import Proven
from tests import twins
from tests.support import ROOT, proven_by

FIRST = ROOT / "tests" / "saved" / "v1"
RULED = ROOT / "tests" / "saved" / "v2"


def test_saved_files_still_open(command):
    instance = gtopt.read(FIRST / "instance.json")
    assert (instance.name, instance.held, instance.best) == ("four", 10, 20)
    for name in ("result.json", "steps.csv"):
        assert (
            json.loads(command("verify", FIRST / "instance.json", FIRST / name, "--json").out)["objective"]
            == 20
        )
    scores = gtopt.bench.summarise(FIRST / "benchmark").scores
    assert [(score.method, score.best, score.success) for score in scores] == [
        ("auto", 20, 1),
        ("greedy-links", 20, 0),
    ]


def test_pickles_still_open_whole():
    instance, result = pickle.loads((FIRST / "objects.pickle").read_bytes())
    assert instance == result.instance == gtopt.read(FIRST / "instance.json")
    assert gtopt.verify(instance, result.schedule).final_sets == result.final_sets
    assert result.to_dict()["objective"] == gtopt.solve(instance, warm_start=result).objective == 20
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize("name", ["certificate.json", "plan.json", "plan.csv"])
def test_certificates_and_plans_of_version_1_still_hold(name, command):
    assert command("verify", FIRST / "stream.json", FIRST / name).status == 0


SECOND = FIRST / "second-release"


class WithPlainVerdict(pickle.Unpickler):
    """One file also has what `check` returned, which is not among the things that can be saved."""

    def find_class(self, module, name):
        return (
            namedtuple(name, "name objective bound") if name == "Proven" else super().find_class(module, name)
        )


def test_what_the_second_release_saved_opens_whole(command):
    with (SECOND / "objects.pickle").open("rb") as file:
        instance, result, plan, proven, summary = WithPlainVerdict(file).load()
    assert instance == result.instance == plan.instance == gtopt.read(SECOND / "instance.json")
    assert (
        astuple(gtopt.check(result.certificate))[:3]
        == proven
        == ("stream-12x10x4-1", result.objective, result.bound)
    )
    assert result.to_dict().items() >= json.loads((SECOND / "result.json").read_text()).items()
    assert plan.to_dict().items() >= json.loads((SECOND / "plan.json").read_text()).items()
    assert all("optimal" in each._repr_html_() for each in (result, plan))
    assert "polygon" in summary._repr_html_()
    assert summary.scores == gtopt.bench.summarise(SECOND / "benchmark").scores
    for name in ("result.json", "certificate.json", "plan.json"):
        assert command("verify", SECOND / "instance.json", SECOND / name).status == 0


def test_what_was_saved_with_rules_opens_whole(command):
    instance, result, plan, summary = pickle.loads((RULED / "objects.pickle").read_bytes())
    assert instance == result.instance == gtopt.read(RULED / "instance.json")
    assert (instance.rounds, len(instance.contacts), sum(instance.sizes)) == (7, 8, 1952)
    best = gtopt.solve(instance).objective
    assert (
        gtopt.check(result.certificate)
        == gtopt.check(RULED / "certificate.json")
        == Proven("ruled", best, best)
    )
    for opened in (result, gtopt.load(RULED / "result.json", instance)):
        assert (opened.status, opened.growth[-1][1]) == ("optimal", best)
        assert gtopt.verify(instance, opened.steps).objective == best <= opened.flooding
        assert len(gtopt.by_node(opened)) == 6 and "optimal" in opened._repr_html_()
    for name in ("result.json", "steps.csv", "certificate.json"):
        assert command("verify", RULED / "instance.json", RULED / name).status == 0
    loaded = gtopt.load(RULED / "plan.json", gtopt.read(RULED / "plain.json"))
    assert (
        (loaded.cost, loaded.status) == (plan.cost, plan.status) == (plan.to_dict()["downloads"], "optimal")
    )
    assert summary.scores == gtopt.bench.report(RULED / "benchmark", "report").scores
    assert "selfish" in summary._repr_html_()


@pytest.mark.parametrize("saved", [FIRST, SECOND, RULED], ids=["first", "second", "third"])
def test_a_released_folder_keeps_its_optima_its_runs_and_its_columns(saved, tmp_path):
    shutil.copytree(saved / "benchmark", tmp_path / "runs")
    settings = json.loads((tmp_path / "runs" / "benchmark.json").read_text())["settings"]
    given = {key: settings[key] for key in ("methods", "time_limit", "optimum_limit", "seeds", "threads")}
    outcome = gtopt.bench.run(saved / "instance.json", tmp_path / "runs", workers=1, **given)
    before, now = ((each / "runs.jsonl").read_text() for each in (saved / "benchmark", tmp_path / "runs"))
    added = [json.loads(line)["method"] for line in now.removeprefix(before).splitlines()]
    # The methods are run again, since their saved runs shared one random stream.
    assert (outcome.rows, len(added), set(added)) == (
        settings["rows"],
        outcome.rows,
        set(settings["methods"]),
    )
    before, now = ((each / "results.csv").read_text() for each in (saved / "benchmark", tmp_path / "runs"))
    assert now.startswith(before.partition("\n")[0])
    assert gtopt.bench.summarise(tmp_path / "runs", baseline=settings["methods"][0]).paired


def test_a_plan_and_its_certificate_of_version_2_open():
    folder = RULED / "swept"
    plans = [
        gtopt.load(folder / name, gtopt.read(folder / "instance.json"))
        for name in ("plan.json", "plan-certificate.json")
    ]
    assert (
        plans[0].steps == plans[1].steps
        and plans[0].after == gtopt.check(folder / "plan-certificate.json").after == 2
    )


def test_what_was_saved_without_the_criterion_opens_whole():
    folder = ROOT / "tests" / "saved" / "v3"
    instance = gtopt.read(folder / "instance.json")
    best, cheapest = twins.exhaustive_with_rules(instance)[0], gtopt.plan(instance).cost
    assert instance.criterion == "none"
    assert {json.loads(path.read_text())["version"] for path in folder.glob("*.json")} == {3}
    assert [
        gtopt.load(folder / name, instance).objective for name in ("result.json", "certificate.json")
    ] == [best] * 2
    assert [gtopt.load(folder / name, instance).cost for name in ("plan.json", "plan-certificate.json")] == [
        cheapest
    ] * 2
    assert gtopt.bench.summarise(folder / "benchmark").prices[0].without_criterion == (best, best)


@pytest.mark.parametrize(("name", "optimum"), [("certificate", 43), ("plan-certificate", 9)])
def test_certificates_of_version_4_still_hold(name, optimum):
    assert proven_by(ROOT / "tests" / "saved" / "v4" / f"{name}.json") == (optimum, optimum)
