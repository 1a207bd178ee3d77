"""Verdicts that hold, sweeps, costs and the version."""

import csv
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import rankdata

import gtopt
from gtopt import bench, plot
from gtopt.bench.reporting.statistics import shortfall_interval, signed_rank_test


def rows(folder):
    return list(csv.DictReader(Path(folder, "results.csv").read_text().splitlines()))


def test_a_method_that_crashes_on_half_its_seeds_is_worse(tmp_path):
    def lucky(instance, rng):
        if rng.bit_generator.seed_seq.entropy % 2:
            raise RuntimeError("unlucky")
        return gtopt.solve(instance, threads=1).schedule

    instances = [gtopt.generate("uniform", 15, 20, 5, seed=seed) for seed in range(12)]
    bench.run(instances, tmp_path, {"lucky": lucky, "polygon": "polygon"}, seeds=range(2), workers=1)
    (row,) = bench.summarise(tmp_path, baseline="polygon").paired
    odd = [int(each["run_seed"]) % 2 for each in rows(tmp_path) if each["method"] == "lucky"]
    unlucky = sum(map(any, zip(odd[::2], odd[1::2])))
    assert (row.verdict, row.losses) == (f"worse (it failed {sum(odd)} of 24 runs)", unlucky)


def test_the_signed_rank_test_is_exact_with_ties():
    assert signed_rank_test([1] * 18 + [-1] * 8)[0] == pytest.approx(0.0755, abs=5e-5)
    for seed in range(20):
        differences = np.random.default_rng(seed).choice([-2, -1, 1, 2, 3], 9)
        ranks = rankdata(abs(differences))
        sums = np.abs(np.array(list(itertools.product((-1, 1), repeat=9))) @ ranks)
        expected = (sums >= abs(ranks @ np.sign(differences))).mean()
        assert signed_rank_test(differences.tolist())[0] == pytest.approx(expected)


@pytest.mark.parametrize(("count", "odds"), [(10, 0.05), (30, 0.03), (100, 0.01), (30, 0.4)])
def test_the_shortfall_interval_covers_where_failures_are_rare(count, odds):
    random, mean = np.random.default_rng(1), (1 - odds) * 0.002 + odds * 0.4
    bad = random.random((200, count)) < odds
    trials = np.where(bad, random.uniform(0.2, 0.6, bad.shape), random.uniform(0, 0.004, bad.shape))
    intervals = [shortfall_interval(values.tolist()) for values in trials]
    assert np.mean([low <= mean <= high for low, high in intervals]) >= 0.95
    assert np.mean([high - low for low, high in intervals]) < 0.4


def test_a_heuristic_that_stops_early_is_scored_on_its_own_steps(tmp_path):
    instance = gtopt.Instance([{1}, {2}, {3}, {4}], name="gossip")
    bench.run(instance, tmp_path, {"brief": lambda i, rng: [i.nodes[:2]]}, workers=1, schedules=True)
    (row,), summary = rows(tmp_path), bench.report(tmp_path)
    assert [row[key] for key in ("objective", "rounds", "exchanges", "cut_short")] == ["6", "1", "1", "False"]
    assert summary.scores[0].mean == 6 and "left links unused" in (tmp_path / "report.md").read_text()
    assert gtopt.load(tmp_path / "schedules" / f"{row['key']}.json", instance).objective == 6
    for name in ("report.md", "report.tex", "report.html"):
        assert f"Run with gtopt {gtopt.__version__}" in (tmp_path / name).read_text()


@pytest.mark.parametrize(
    ("sweep", "values"), [("m=4,6", [4, 6]), ("k=1..2", [1, 2]), ("rounds=1..3", [1, 2, 3])]
)
def test_one_command_makes_a_sweep(command, sweep, values):
    arguments = [
        "--family",
        "uniform-6x8x2",
        "--count",
        "3",
        "--methods",
        "selfish,polygon",
        "--workers",
        "1",
        "-o",
        "study",
    ]
    assert command("bench", *arguments, "--sweep", sweep).status == 0
    summary = bench.summarise("study")
    (found,) = summary.sweeps
    assert found.parameter == sweep.partition("=")[0]
    assert [point.value for point in found.points["selfish"] if point.proven and point.interval] == values
    assert len(plot.sweep(summary).lines) == 2
    if found.parameter == "rounds":
        assert all(int(row["rounds"]) <= int(row["group"][-1]) for row in rows("study"))
        assert command("report", "study").status == 0 and Path("study/sweep.png").exists()


@pytest.mark.parametrize("sweep", ["m", "m=5..2", "q=1,2", "rounds=0,1", "m=1..99999999"])
def test_a_bad_sweep_is_refused(command, sweep):
    assert command("bench", "--family", "uniform-6x8x2", "-o", "study", "--sweep", sweep).status == 2


def test_a_family_takes_the_rules_of_the_flags(command):
    Path("ring.txt").write_text("".join(f"p{k} p{(k + 1) % 6}\n" for k in range(6)))
    Path("sizes.json").write_text(json.dumps([100] * 8))
    flags = [
        "--contacts",
        "ring.txt",
        "--sizes",
        "sizes.json",
        "--rounds",
        "1",
        "--count",
        "1",
        "--methods",
        "selfish",
        "--workers",
        "1",
    ]
    assert command("bench", "--family", "uniform-6x8x2", "-o", "study", *flags).status == 0
    assert [(row["held"], row["rounds"]) for row in rows("study")] == [("1200", "1")]
