"""Factors of one's own, pooled windows and draws, flooding, and optima that are kept."""

import csv
import json
from pathlib import Path
from random import Random
from statistics import fmean

import pytest
from matplotlib.figure import Figure

import gtopt
from gtopt.bench.factors import draw_of
from gtopt.bench.markup import Exhibit
from gtopt.bench.reporting import latex, paired
from gtopt.bench.rows import Known, Ran, RunTable
from gtopt.scores import ALL_GROUPS, FLOODING, Factors, Variant
from tests.support import ROOT

CAMPUS = ROOT / "instances" / "campus.csv"
WINDOWS = [("2025-03-17 09:00", "2025-03-17 09:20"), ("2025-03-17 10:00", "2025-03-17 10:20")]


def rows_of(folder):
    return list(csv.DictReader(Path(folder, "results.csv").read_text().splitlines()))


def flooded(instance):
    """Flooding's total and mean delay, round by round."""
    held, waited = dict(instance.sets), 0
    for now in range(1, max(last for *_, last in instance.contacts) + 1):
        before = dict(held)
        for a, b, first, last in instance.contacts:
            if first <= now <= last:
                held[a], held[b] = held[a] | before[b], held[b] | before[a]
        waited += (now - 1) * sum(len(held[node] - before[node]) for node in held)
    total = sum(map(len, held.values()))
    return total, waited / (total - instance.held)


@pytest.fixture(scope="module")
def seeded(tmp_path_factory):
    morning, random = gtopt.generate("uniform", 6, 2, contacts=CAMPUS, window=WINDOWS[0]), Random(0)
    instances = [
        morning.replace(
            nodes=dict.fromkeys(random.sample(morning.nodes, k), morning.segments),
            criterion="none",
            name=f"seeded-{draw}",
            factors={"seeds": k, "seed": "=A1, b"},
        )
        for k in (1, 2, 4)
        for draw in range(3)
    ]
    folder = tmp_path_factory.mktemp("seeded")
    gtopt.bench.run(instances, folder, ["randomized", "Ring=polygon"], workers=1)
    return instances, folder, gtopt.bench.summarise(folder, baseline="Ring")


def test_factors_are_columns_groups_and_sweeps(seeded):
    instances, folder, summary = seeded
    rows = rows_of(folder)[::2]
    assert [(row["seeds"], row["factor_seed"]) for row in rows] == [(k, "'=A1, b") for k in "111222444"]
    ((parameter, delivery),) = [(sweep.parameter, sweep.delivery) for sweep in summary.sweeps]
    assert (parameter, list(delivery["Ring"])) == ("seeds", [1, 2, 4])
    for at, k in enumerate((1, 2, 4)):
        ratios = []
        for instance, row in list(zip(instances, rows))[3 * at : 3 * at + 3]:
            ratios.append(gtopt.solve(instance, "polygon", seed=int(row["run_seed"])).delivery_ratio)
        assert delivery["Ring"][k].ratio == pytest.approx(fmean(ratios))
    last = summary.paired[-1]
    assert (last.group, last.wins + last.ties + last.losses, last.instances_needed) == (ALL_GROUPS, 3, 6)
    assert [rank.draws for rank in summary.ranking] == [3, 3]


def test_flooding_is_in_the_rows_the_tables_and_the_figures(seeded):
    instances, folder, summary = seeded
    for instance, row in zip(instances, rows_of(folder)[::2]):
        total, delay = flooded(instance)
        assert (int(row["flooding"]), float(row["flooding_mean_delay"])) == (total, pytest.approx(delay))
        missing = len(instance.nodes) * 6 - instance.held
        assert float(row["flooding_delivery_ratio"]) == pytest.approx((total - instance.held) / missing)
    assert summary._repr_html_().count(">flooding<") == 6
    figure = Figure()
    gtopt.plot.delivery(summary, figure.add_subplot())
    delays = [summary.sweeps[0].delivery[FLOODING][k].delay * 5 for k in (1, 2, 4)]
    assert figure.axes[1].get_ylabel() == "mean delay (min)"
    assert list(figure.axes[1].lines[0].get_ydata()) == pytest.approx(delays)
    lines = gtopt.plot.objectives(summary, Figure().add_subplot()).lines
    assert lines[1].get_ydata()[0] == fmean(gtopt.solve(each).objective for each in instances[:3])


def test_windows_of_one_length_form_one_group_and_names_are_kept(command):
    windows = [
        word
        for window in [*WINDOWS, ("2025-03-17 11:00", "2025-03-17 11:10")]
        for word in ("--window", *window)
    ]
    arguments = (
        "--family",
        "uniform-8x2",
        "--count",
        2,
        "--slot",
        "5m",
        "--methods",
        "Ring=polygon,randomized",
    )
    assert command("bench", *arguments, f"--contacts=Campus={CAMPUS}", *windows, "-o", "runs").status == 0
    rows, summary = rows_of("runs"), gtopt.bench.summarise("runs", baseline="Ring")
    assert {score.group: score.instances for score in summary.scores} == {
        "Campus, 2 windows of 20 min, uniform (8,2)": 4,
        "Campus, 10 min from 2025-03-17 11:00, uniform (8,2)": 2,
    }
    assert len({row["window"] for row in rows}) == 3 and all(row["m"] == row["nodes"] for row in rows)
    assert sum(summary.paired[-1][3:6]) == 2


def table_of_equal_methods(random):
    """Two methods that differ only by chance, on 10 draws that keep their luck through a sweep."""
    runs, known = [], {}
    for draw in range(10):
        luck = random.gauss(0, 30)
        for m in range(8, 14):
            key = f"uniform-{m}x20x5-{draw}", f"{m} {draw}"
            known[key] = Known(1000, 1000)
            for method, objective in (("a", 800), ("b", round(800 + luck + random.gauss(0, 10)))):
                own = {
                    "instance": key,
                    "group": str(m),
                    "method": method,
                    "objective": objective,
                    "record": 1,
                }
                runs.append(Ran(**dict.fromkeys(Ran._fields) | own | {"draw": (draw_of(key[0], None)[0], 0)}))
    factors = {str(m): Factors("uniform") for m in range(8, 14)}
    return RunTable(runs, known, [], {}, factors, {name: Variant(name) for name in "ab"}, [])


def test_pooling_by_draw_keeps_the_level_where_pooling_all_rows_does_not():
    random, by_draw, by_row = Random(0), 0, 0
    for table in (table_of_equal_methods(random) for _ in range(100)):
        by_draw += paired.compare(table, "a")[-1].p_value < 0.05
        apart = [run._replace(draw=run.instance) for run in table.runs]
        by_row += paired.compare(table._replace(runs=apart), "a")[-1].p_value < 0.05
    assert by_draw <= 9 and by_row >= 30


def test_a_sweep_gets_an_overall_verdict_and_a_short_report(command, monkeypatch):
    monkeypatch.setattr("gtopt.bench.reporting.figures.draw_all", lambda summary, width: ({}, {}))
    sweep = "--family", "uniform-15x20x5", "--sweep", "m=8..12", "--count", 6
    command("bench", *sweep, "--methods", "greedy-links,greedy-incremental", "-o", "runs")
    printed = command("report", "runs", "--baseline", "greedy-links").out
    *groups, pooled = csv.DictReader(Path("runs/paired.csv").read_text().splitlines())
    assert {(row["verdict"], row["instances_needed"]) for row in groups} == {("cannot tell them apart", "8")}
    assert (pooled["group"], pooled["losses"], pooled["verdict"]) == (ALL_GROUPS, "6", "worse")
    assert len(printed.splitlines()) < 40 and "at least 8 instances" in " ".join(printed.split())


def test_optima_are_kept_under_any_limit_with_their_schedules(tmp_path):
    instances = [gtopt.generate("nested", 12, 14, seed=seed) for seed in (3, 4)]

    def run(limit):
        gtopt.bench.run(instances, tmp_path, ["polygon"], optimum_limit=limit, schedules=True, workers=1)
        journal = list(map(json.loads, (tmp_path / "runs.jsonl").read_text().splitlines()))
        return sum(each["method"] == "(optimum)" for each in journal), rows_of(tmp_path)

    searches, hurried = run(0)
    assert searches == 2 and not any(row["optimum"] for row in hurried)
    searches, proven = run(30)
    assert searches == 4 and run(60) == run(0) == (4, proven)
    for instance, row in zip(instances, proven):
        kept = gtopt.load(tmp_path / "schedules" / f"{row['optimum_key']}.json", instance)
        assert kept.objective == int(row["optimum"]) == gtopt.solve(instance).objective


def test_open_instances_are_drawn_as_ranges(tmp_path):
    instances = [gtopt.generate("nested", 12, 14, seed=seed) for seed in (3, 4)]
    gtopt.bench.run(instances, tmp_path, ["polygon"], optimum_limit=0, workers=1)
    ax = gtopt.plot.comparison(gtopt.bench.summarise(tmp_path), Figure().add_subplot())
    drawn = [list(line[:, 0]) for line in ax.collections[1].get_segments()]
    ends = ("reference_best", "reference_bound")
    expected = sorted(
        [100 - 100 * int(row["objective"]) / int(row[end]) for end in ends] for row in rows_of(tmp_path)
    )
    assert len(drawn) == 2 and all(a == pytest.approx(b) for a, b in zip(drawn, expected))


def test_a_large_table_is_split_into_floats_that_lose_no_cell():
    header, rows = (
        ["method", *map(str, range(20))],
        [[f"m{k}", *(f"{k}.{j}" for j in range(20))] for k in range(50)],
    )
    floats = latex.floats([Exhibit("Wide", "", header, rows, 1)])
    assert len(floats) == 6 and max(text.count("\\\\") for text in floats.values()) <= 35
    assert all(f" {cell} " in "".join(floats.values()) for row in rows for cell in row[1:])
