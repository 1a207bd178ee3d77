"""Grids of sweeps, the factors that keep runs apart, and what a report makes of them."""

import csv
import itertools
import re
import shutil
import subprocess
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import pytest

import gtopt
from gtopt import bench, plot
from gtopt.bench import markup
from gtopt.bench.reporting import latex
from gtopt.bench.reporting.price import _price
from gtopt.bench.rows import Known
from gtopt.scores import BEST, FLOODING
from tests import twins
from tests.bench import rules
from tests.support import ROOT, one_each

CAMPUS, MEETINGS = ROOT / "instances" / "campus.csv", ROOT / "instances" / "meetings.csv"
QUICK = {"workers": 1, "time_limit": 1}


def table(path):
    with open(path, encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


@pytest.mark.filterwarnings("ignore:.*no contact before the deadline")
@pytest.mark.parametrize("on_dask", [False, True])
def test_every_row_of_a_grid_is_what_solve_gives(command, request, on_dask):
    where = ["--workers", 2]
    if on_dask:
        address, _, start_workers = request.getfixturevalue("cluster")
        start_workers(1, PYTHONPATH=str(ROOT))
        where = ["--scheduler", address]
    sweeps = ["least=2,5", "most=6,99", "rounds=15m,30m", "k=2,3", "criterion=give-and-take,none"]
    flags = [
        "--family",
        "uniform-10x2",
        "--count",
        1,
        "--seeds",
        2,
        "--contacts",
        CAMPUS,
        *where,
        "-o",
        "grid",
    ]
    methods = "tests.bench.rules:picky,tests.bench.rules:once,randomized"
    assert command("bench", *flags, "--methods", methods, *(f"--sweep={each}" for each in sweeps)).status == 0
    rows = table("grid/results.csv")
    assert len({(row["group"], row["method"], row["seed"]) for row in rows}) == len(rows) == 8 * 6 * 2
    for row in rows:
        given = {"contacts": CAMPUS, "rounds": int(row["deadline"]), "criterion": row["criterion"]}
        instance = gtopt.generate("uniform", 10, int(row["k"]), **given)
        method = getattr(rules, row["base_method"].rpartition(":")[2], row["base_method"])
        if row["least"]:
            method = partial(method, least=int(row["least"]), most=int(row["most"]))
        rules._used.clear()
        direct = gtopt.solve(instance, method, seed=int(row["run_seed"]), threads=1)
        assert (int(row["objective"]), float(row["delivery_ratio"])) == (
            direct.objective,
            direct.delivery_ratio,
        )
        assert (float(row["mean_delay"]) if row["mean_delay"] else None) == direct.mean_delay
        assert int(row["optimum"]) == gtopt.solve(instance, threads=1).objective
    assert {sweep.parameter for sweep in bench.summarise("grid").sweeps} >= {"rounds", "k"}


def test_a_keyword_sweep_is_reported(command):
    gtopt.write(gtopt.generate("uniform", 10, 3, contacts=CAMPUS), "morning.json")
    flags = ["--methods", "tests.bench.rules:picky,selfish", "--sweep", "least=1,4", "--time-limit", 0.2]
    assert (
        command("bench", "morning.json", *flags, "-o", "runs").status == command("report", "runs").status == 0
    )
    (sweep,) = bench.summarise("runs").sweeps
    assert (sweep.parameter, list(sweep.points)) == ("least", ["tests.bench.rules:picky", "selfish"])
    assert sweep.levels == ("selfish",) and len({point.shortfall for point in sweep.points["selfish"]}) == 1
    assert [row["least"] for row in table("runs/summary.csv")] == ["1", "4", ""]
    assert command("bench", "morning.json", *flags, "--sweep", "least=2", "-o", "runs").status == 2


def test_a_keyword_with_the_name_of_a_column_does_not_replace_it(tmp_path):
    idle = gtopt.protocol(lambda view, rng, objective=0: [])
    bench.run(one_each(3, rounds=1), tmp_path, {"idle": idle}, parameters={"objective": [7, 8]}, **QUICK)
    rows = table(tmp_path / "results.csv")
    assert [(row["objective"], row["keyword_objective"]) for row in rows] == [("3", "7"), ("3", "8")]


@pytest.mark.parametrize(
    "differences",
    [
        [{"rounds": 1}, {"rounds": 2}, {}],
        [{"criterion": "none"}, {}],
        [{"contacts": [(0, 1, 1)]}, {"contacts": [(0, 1, 1), (1, 2, 2)]}],
        [{"contacts": [(0, 1)]}, {"contacts": [(0, 1), (1, 2)]}, {"contacts": [(0, 2), (1, 2)]}],
    ],
)
def test_instances_of_one_name_under_different_rules_are_not_pooled(tmp_path, differences):
    instances = [one_each(4, name="same", **each) for each in differences]
    bench.run(instances, tmp_path, ["selfish"], **QUICK)
    assert [score.best for score in bench.summarise(tmp_path).scores] == [
        gtopt.solve(each).objective for each in instances
    ]


def test_the_draws_of_a_random_model_of_contacts_are_pooled(tmp_path):
    instances = [one_each(4, name=f"random-{k}", contacts=[(0, 1, 1), (1, 2, 2 + k)]) for k in range(3)]
    bench.run(instances, tmp_path, ["selfish"], **QUICK)
    assert [score.instances for score in bench.summarise(tmp_path).scores] == [3]


def test_two_traces_give_a_sweep_each_over_the_deadline_and_none_over_the_nodes(command):
    flags = [
        "--family",
        "uniform-8x2",
        "--count",
        2,
        "--contacts",
        CAMPUS,
        "--contacts",
        MEETINGS,
        "--slot",
        "5m",
    ]
    flags += ["--sweep", "rounds=10m,20m,30m", "--methods", "tests.bench.rules:eager", "-o", "runs"]
    assert command("bench", *flags).status == 0
    summary = bench.summarise("runs")
    assert [(sweep.parameter, sweep.title.partition(",")[0]) for sweep in summary.sweeps] == [
        ("rounds", "campus"),
        ("rounds", "meetings"),
    ]
    with pytest.warns():
        instances = [gtopt.generate("uniform", 8, 2, contacts=CAMPUS, rounds="20m", seed=k) for k in range(2)]
    for name, method in ((BEST, "auto"), ("tests.bench.rules:eager", rules.eager)):
        results, found = (
            [gtopt.solve(each, method, threads=1) for each in instances],
            summary.sweeps[0].delivery[name][4],
        )
        assert found.ratio == pytest.approx(fmean(each.delivery_ratio for each in results))
        assert found.delay == pytest.approx(fmean(each.mean_delay for each in results))
    command("report", "runs", "--figure-width", "column")
    assert "| method | 10 min | 20 min | 30 min |" in Path("runs/report.md").read_text()
    assert Path("runs/delivery-2.png").read_bytes()[16:20] == (1020).to_bytes(4)  # 3.4 inches at 300 dpi
    ax = plot.delivery(summary)
    below = ax.figure.axes[1]  # the mean delay, which shares its horizontal axis
    assert (below.get_xlabel(), [each.get_text() for each in below.get_xticklabels()]) == (
        "deadline (min)",
        ["10", "20", "30"],
    )
    assert [list(line.get_ydata()) for line in ax.lines] == [
        [100 * each.ratio for each in line.values()] for line in summary.sweeps[0].delivery.values()
    ]


def test_no_growth_curve_lies_above_flooding(tmp_path):
    instance = one_each(6, contacts=[(0, 1, 1), (2, 3, 5_003), (4, 5, 7_777), (0, 1, 100_000)])
    bench.run(instance, tmp_path, [rules.eager], **QUICK)
    (growth,) = bench.summarise(tmp_path).growth
    for name in (BEST, "eager"):
        assert growth.shares[name] == growth.shares[FLOODING]
    own, flooding, _ = plot.growth(gtopt.solve(instance)).lines
    assert (np.interp(own.get_xdata(), *flooding.get_data()) == own.get_ydata()).all()


def test_progress_counts_the_optima(tmp_path):
    seen = []
    bench.run(
        [one_each(3), one_each(4)],
        tmp_path,
        ["selfish"],
        progress=lambda *counts: seen.append(counts),
        **QUICK,
    )
    assert list(dict.fromkeys(seen)) == [(done, 4) for done in range(5)]


def test_a_sweep_over_the_criterion_gives_its_price(command):
    instances = [gtopt.generate("stream", 5, 6, 2, seed=seed, rounds=2) for seed in range(4)]
    gtopt.write(instances, "streams.jsonl")
    ran = command(
        "bench",
        "streams.jsonl",
        "--methods",
        "selfish",
        "--sweep",
        "criterion=give-and-take,none",
        "-o",
        "runs",
    )
    pairs = [
        [twins.exhaustive_with_rules(each._ruled(criterion=name))[0] for name in ("give-and-take", "none")]
        for each in instances
    ]
    share = fmean(1 - strict / free for strict, free in pairs)
    assert share > 0 and f"{100 * share:.1f}" in ran.out
    assert f"the price of the criterion is {share:.2%}" in " ".join(command("report", "runs").out.split())
    (row,) = table("runs/price.csv")
    assert float(row["difference_low"]) == float(row["difference_high"]) == fmean(b - a for a, b in pairs)


def test_the_price_is_a_range_where_an_optimum_is_not_proven():
    price = _price("", [(Known(60, 80), Known(90, 100))])
    assert (price.proven, price.difference, price.share) == (0, (10, 40), pytest.approx((1 / 9, 0.4)))
    assert _price("", [(Known(60, 80), Known(50, 70))]).difference == (0, 10)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize("main", ["report.tex", "paper.tex"])
def test_the_latex_compiles_alone_and_within_a_paper(tmp_path, main):
    (tmp_path / "report.tex").write_text(_awkward_document(), "utf-8")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{report}Text.\end{document}"
    )
    line = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", main]
    ran = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert ran.returncode == 0 and "Float too large" not in ran.stdout, ran.stdout[-1000:]


def _awkward_document():
    names = ["50% & $x_1^2$ #{~}\\", "[a]*", "naïve – 数据 ą"]
    rows = [[f"{a}{k}", b, "1"] for k in range(60) for a, b in itertools.product(names, repeat=2)]
    tables = latex.floats([markup.Exhibit(names[2], names[0], ["group", "method", "seconds"], rows)])
    return latex.document(["a remark"], list(tables.values()))


def test_each_latex_table_has_a_caption_and_a_label_of_its_own():
    text = _awkward_document()
    labels = re.findall(r"\\label\{(.*)\}", text)
    assert text.count(r"\begin{table*}") == text.count(r"\caption{") == len(set(labels)) > 12
