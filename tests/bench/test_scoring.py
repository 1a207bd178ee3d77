"""A run is scored on what its method did, in every table and figure."""

import os
import subprocess
import time
from pathlib import Path
from statistics import fmean

import psutil
import pytest

import gtopt
from gtopt import bench
from gtopt.scores import BEST
from tests.bench.helpers import FOUR, GOOD, POOR, method, objectives, rows, write
from tests.support import GTOPT, one_each


def test_crashing_does_not_improve_a_score(tmp_path):
    def honest(instance, rng):
        return gtopt.solve(instance, "greedy-incremental").schedule

    def choosy(instance, rng):
        if gtopt.verify(instance, steps := honest(instance, rng)).objective < gtopt.solve(instance).objective:
            raise RuntimeError("it would be suboptimal")
        return steps

    instances = [gtopt.generate("uniform", 4, 6, 3, seed=seed) for seed in range(10)]
    bench.run(instances, tmp_path, [choosy, honest], workers=1)
    summary = bench.summarise(tmp_path, baseline="honest")
    own = [gtopt.verify(each, honest(each, None)).objective for each in instances]
    best = [gtopt.solve(each).objective for each in instances]
    scored = [value if value == optimum else 12 for value, optimum in zip(own, best)]
    assert objectives(tmp_path)[::2] == scored
    assert [(score.success, score.failed, score.mean) for score in summary.scores] == [
        (0.3, 7, fmean(scored)),
        (0.3, 0, fmean(own)),
    ]
    shortfalls = [1 - value / optimum for value, optimum in zip(scored, best)]
    assert summary.spread(summary.scores[0]).shortfalls == shortfalls
    assert summary.headline.startswith(
        "choosy failed in 7 of 10 runs. A failed run scores what was held at the start. "
        "On 10 instances, honest falls"
    )
    assert summary.headline.endswith(f"the furthest, choosy, falls {fmean(shortfalls):.2%} short.")
    difference = fmean((a - b) / optimum for a, b, optimum in zip(scored, own, best))
    assert summary.paired[0].mean_difference == pytest.approx(difference)


def test_a_failure_counts_in_sweeps_delivery_and_growth_and_is_never_a_success(tmp_path):
    stuck = gtopt.Instance([{1}, {1, 2}], name="stuck")  # its optimum is what is held at the start
    bench.run(
        [one_each(4, name="four"), stuck],
        tmp_path,
        [lambda instance, rng: 1 / 0],
        deadlines=[1, 2],
        workers=1,
    )
    summary = bench.summarise(tmp_path)
    assert [(score.success, score.mean) for score in summary.scores] == [(0, 4), (0, 3)] * 2
    assert [point.shortfall for point in summary.sweeps[0].points["<lambda>"]] == [0.5, 0.75]
    assert [each.ratio for each in summary.sweeps[0].delivery["<lambda>"].values()] == [0, 0]
    shares = summary.growth[0].shares
    assert (set(shares["<lambda>"]), shares[BEST][-1]) == ({0.25}, 0.5)


def test_a_failure_that_is_not_the_methods_leaves_its_instance_out_for_all(command):
    shoot = "import os\ndef shot(): return os.path.exists('bullet') and os.kill(os.getpid(), 9)"
    write({"bullet": "", "mine.py": method("len(instance.nodes) == 5 and shot() or POOR", shoot)})
    write({"some-4.json": FOUR, "some-5.json": '{"nodes": [[1], [2], [3], [4], [5]]}'})
    line = [
        "bench",
        "some-4.json",
        "some-5.json",
        "--methods",
        "mine:go,polygon",
        "--workers",
        1,
        "-o",
        "out",
    ]
    ran = command(*line)
    assert ran.status == 3 and f"  gtopt {' '.join(map(str, line))} --resume\n" in ran.err
    summary = bench.summarise("out", baseline="polygon")
    assert [(score.instances, score.mean) for score in summary.scores] == [(1, 13), (1, 16)]
    assert (summary.paired[0].left_out, rows("out")[2]["objective"]) == (1, "")
    assert "Runs to repeat" in command("report", "out").out
    os.remove("bullet")
    assert "(3 from before, 0 failed)" in command(*line, "--resume").out
    assert [(score.instances, score.mean) for score in bench.summarise("out").scores] == [(2, 13.5), (2, 20)]


def test_a_run_that_ends_after_its_limit_has_failed(tmp_path):
    def slow(instance, rng):
        time.sleep(0.5)
        yield from GOOD

    waiting = gtopt.protocol(lambda view, rng: time.sleep(0.25) or view.links)
    bench.run(gtopt.Instance({k: {k} for k in range(1, 5)}), tmp_path, [slow, waiting], time_limit=0.4)
    assert [(row["status"], row["objective"]) for row in rows(tmp_path)] == [("failed", "4")] * 2
    assert all("past its time limit of 0.4 s" in row["reason"] for row in rows(tmp_path))


def test_a_built_in_heuristic_that_the_limit_stops_scores_its_own_exchanges(tmp_path):
    bench.run(one_each(4), tmp_path, ["greedy-links"], time_limit=0, optimum_limit=5, workers=1)
    (score,) = bench.summarise(tmp_path).scores
    assert (score.mean, score.success, score.cut_short, score.failed) == (4, 0, 1, 0)


def test_time_during_which_the_job_is_suspended_is_not_charged(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wait = """import gtopt, os, time
def wait(name):
    open(name, "w").close()
    while not os.path.exists("resumed"):
        time.sleep(0.01)
@gtopt.protocol
def protocol(view, rng):
    return wait("protocol") or view.links"""
    write({"four.json": FOUR, "mine.py": method("wait('heuristic') or GOOD", wait)})
    flags = ["--methods", "mine:go,mine:protocol", "--time-limit", "2", "--workers", "2", "-o", "out"]
    process = psutil.Popen([*GTOPT, "bench", "four.json", *flags], stdout=subprocess.DEVNULL)
    while not (Path("heuristic").exists() and Path("protocol").exists()):
        assert process.poll() is None
        time.sleep(0.01)
    job = [process, *process.children(recursive=True)]
    for each in job:
        each.suspend()
    time.sleep(4.5)  # past the limit, and past the time at which a run is killed
    Path("resumed").touch()
    for each in job:
        each.resume()
    assert process.wait() == 0
    assert [(row["objective"], float(row["seconds"]) < 2) for row in rows("out")] == [("16", True)] * 2


def test_each_instance_has_a_random_stream_of_its_own(tmp_path):
    def coin(instance, rng):
        return GOOD if rng.random() < 0.5 else POOR

    instances = [
        gtopt.Instance({node: {node + k} for node in range(1, 5)}, name=f"four-{k}") for k in range(30)
    ]
    bench.run(instances, tmp_path, [coin, "randomized"], workers=1)
    own, built_in = rows(tmp_path)[::2], rows(tmp_path)[1::2]
    seeds = [int(row["run_seed"]) for row in own]
    assert seeds == [int(row["run_seed"]) for row in built_in] and len(set(seeds)) == 30
    assert objectives(tmp_path) == [
        gtopt.solve(instance, each, seed=seed).objective
        for instance, seed in zip(instances, seeds)
        for each in (coin, "randomized")
    ]
    assert 0.25 < bench.summarise(tmp_path).scores[0].success < 0.75
    bench.run(instances[7]._noted(name="renamed"), tmp_path, ["randomized"], seeds=[0, 1], workers=1)
    assert [int(row["run_seed"]) == seeds[7] for row in rows(tmp_path)] == [True, False]
