import csv
import json
import re

import pytest

import gtopt
from gtopt import bench
from gtopt.bench import folder, markup
from gtopt.bench.reporting import tables
from gtopt.bench.reporting.statistics import mean_interval, wilson_interval
from gtopt.io.labels import as_cell

NAME = "=<b>a_$x$|%&\\{"


def line_of(row):
    return ",".join("" if row.get(name) is None else as_cell(row[name]) for name in folder.COLUMNS) + "\n"


def make(path, rows):
    (path / "benchmark.json").write_text(json.dumps({"version": 1, "settings": {"rows": 99}}))
    usual = {"method": "m", "group": "g", "seed": 0, "status": "feasible", "bound": 200, "seconds": 0.5}
    lines = [line_of(usual | {"content": "c" * 24} | row) for row in rows]
    (path / "results.csv").write_text(",".join(folder.COLUMNS) + "\n" + "".join(lines) + "torn,m,0,opti")


def test_the_intervals_have_their_textbook_values():
    assert wilson_interval(0.5, 100) == pytest.approx((0.4038, 0.5962), abs=1e-4)
    assert wilson_interval(0, 10) == pytest.approx((0, 0.2775), abs=1e-4)
    assert mean_interval([1, 2, 3, 4, 5]) == pytest.approx((1.0368, 4.9632), abs=1e-4)
    assert mean_interval([1]) is None


def test_success_counts_only_against_proven_optima(tmp_path):
    proven, unproven = (
        {"reference_best": 100, "reference_bound": 100},
        {"reference_best": 100, "reference_bound": 125},
    )
    make(
        tmp_path,
        [
            {"instance": "a", "objective": 100, **proven},
            {"instance": "b", "objective": 90, **proven},
            # In a folder with no `run_seed`, gtopt had finished the schedule of a run that was cut short.
            {"instance": "c", "objective": 100, "held": 10, "cut_short": True, **proven},
            {"instance": "d", "status": "failed", "held": 20, "reason": "it broke", **proven},
            {"instance": "e", "objective": 100, "recorded_best": 100, "recorded_bound": 100, **unproven},
        ],
    )
    closed, still_open = bench.summarise(tmp_path).scores
    assert (closed.proven, closed.runs, closed.failed, closed.cut_short) == (True, 4, 2, 0)
    assert (closed.mean, closed.success, closed.shortfall) == (55, 0.25, pytest.approx((0.45, 0.45)))
    assert (still_open.proven, still_open.success, still_open.shortfall) == (
        False,
        None,
        pytest.approx((0, 0.2)),
    )


def test_names_stay_text_in_every_output(tmp_path, command, capsys):
    make(tmp_path, [{"instance": NAME, "group": NAME, "method": "[red]\x1b[2J", "objective": 200}])
    ran = command("report", tmp_path)
    markup.show(tables.tables(bench.summarise(tmp_path)))
    assert NAME in capsys.readouterr().out
    assert "[red]\\x1b[2J" in ran.out
    page = (tmp_path / "report.html").read_text()
    assert "=&lt;b&gt;a_$x$|%&amp;" in page
    assert "Only 1 of 99 runs" in page
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"] * 4
    assert r"=&lt;b&gt;a\_\$x\$\|%&amp;\\{" in (tmp_path / "report.md").read_text()
    assert (
        r"=\ensuremath{<}b\ensuremath{>}a\_\$x\$\textbar{}\%\&\textbackslash{}\{"
        in (tmp_path / "report.tex").read_text()
    )
    with open(tmp_path / "summary.csv") as table:
        assert [row["group"] for row in csv.DictReader(table)] == ["'" + NAME]


def test_a_real_run_gives_the_coverage_of_a_uniform_group(tmp_path):
    bench.run(
        [gtopt.generate("uniform", 4, 5, 2, seed=seed) for seed in range(3)], tmp_path, ["auto"], workers=1
    )
    (score,) = bench.report(tmp_path).scores
    assert (score.group, score.coverage, score.success, score.instances) == ("uniform-4x5x2", 0.432, 1, 3)


def test_a_folder_that_is_no_benchmark_is_refused(command):
    ran = command("report", ".")
    assert ran.status == 2
    assert "benchmark.json" in ran.err
