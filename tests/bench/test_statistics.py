import csv
from statistics import fmean

import numpy as np
import pytest
from matplotlib.figure import Figure

import gtopt
from gtopt import bench, plot
from gtopt.bench.reporting import paired
from gtopt.bench.reporting.statistics import holm, mean_interval, shortfall_interval, signed_rank_test
from gtopt.bench.rows import Known, Ran, RunTable
from gtopt.scores import Record
from tests.bench.test_report import make

SHORTFALLS = {  # how one is drawn, and its mean
    "bell": (lambda rng, n: rng.beta(9, 91, n), 0.09),
    "skewed": (lambda rng, n: rng.exponential(0.01, n), 0.01),
    "mostly optimal": (lambda rng, n: rng.exponential(0.01, n) * (rng.random(n) < 0.25), 0.0025),
}


@pytest.mark.parametrize("name", SHORTFALLS)
def test_the_intervals_cover_a_known_mean(name):
    (draw, mean), rng = SHORTFALLS[name], np.random.default_rng(0)
    samples = [draw(rng, 50).tolist() for _ in range(1500)]
    intervals = list(map(shortfall_interval, samples))
    assert min(low for low, _ in intervals) >= 0
    assert fmean(low <= mean <= high for low, high in intervals) >= 0.95
    # Beyond the sample's own spread, it allows only for some 4 unseen failures among the 50.
    assert fmean(high - low for low, high in intervals) < 4 * np.std(samples) / 50**0.5 + 4 / 50
    differences = (mean_interval((draw(rng, 50) - each).tolist()) for each in samples)
    assert 0.92 < fmean(low <= 0 <= high for low, high in differences) < 0.98


def test_a_method_is_seldom_called_better_than_itself():
    """Real runs of one heuristic, dealt out by seed to four names, in two groups."""
    instances = [gtopt.generate("uniform", 9, 12, 3, seed=seed) for seed in range(40)]
    values = [
        [gtopt.solve(each, "randomized", seed=seed).objective for seed in range(24)] for each in instances
    ]
    rng, best, alarms = np.random.default_rng(0), {(str(k), ""): Known(108, 108) for k in range(40)}, 0
    for _ in range(150):
        runs = [
            Ran(
                key,
                f"g{k % 2}",
                method,
                str(turn // 4),
                "",
                record,
                record.objective,
                0.0,
                0,
                None,
                None,
                None,
                False,
                *[None] * 2,
                "",
                "",
                (str(k), 0),
                None,
                None,
            )
            for k, key in enumerate(best)
            for turn, (method, value) in enumerate(zip("abcd" * 3, rng.permutation(values[k])))
            for record in [Record(key, "", method, int(value), 108, 0, False)]
        ]
        alarms += any(
            row.verdict != paired.UNDECIDED
            for row in paired.compare(RunTable(runs, best, [], {}, {}, dict.fromkeys("abcd"), []), "a")
        )
    assert alarms <= 12


def test_the_tests_have_their_textbook_values():
    assert signed_rank_test([1, 2, 3, 4, 5, 6, 0, 0]) == (2 / 64, 21)
    assert signed_rank_test([0, 0]) == (1, 0)
    assert holm([0.01, 0.04, 0.03]) == pytest.approx([0.03, 0.06, 0.06])


@pytest.fixture
def folder(tmp_path):
    """Instances of very different sizes. `exact` is always optimal; `poor` loses on all but one."""
    make(
        tmp_path,
        [
            {"instance": f"g-{k}", "method": method, "seed": seed, "bound": 10**4}
            | {"objective": 50 * k - loss, "reference_best": 50 * k, "reference_bound": 50 * k}
            for k in range(1, 13)
            for seed in range(3)
            for method, loss in (("exact", 0), ("twin", 0), ("poor", (k - 1) * seed))
        ],
    )
    return tmp_path


def test_the_paired_table_counts_instances_and_speaks_plainly(folder, command):
    ran = command("report", folder, "--baseline", "exact")
    assert "cannot tell" in ran.out
    with open(folder / "paired.csv") as table:
        twin, poor = csv.DictReader(table)
    assert [poor[key] for key in ("wins", "ties", "losses", "verdict")] == ["0", "1", "11", "worse"]
    assert (float(poor["p_value"]), twin["ties"], twin["p_value"]) == (2 * 2 / 2**11, "12", "1.0")
    assert "g-12" in (folder / "report.md").read_text().partition("worst run")[2]
    assert "choose from" in command("report", folder, "--baseline", "none").err


def test_an_optimal_method_is_drawn_at_the_optimum(folder):
    summary = bench.summarise(folder, baseline="exact")
    # Twelve successes leave room for failures at a rate of 1 - 0.025^(1/12).
    assert summary.spread(summary.scores[0]).interval == (0, pytest.approx(0.265, abs=0.01))
    dots = plot.comparison(summary, Figure().subplots()).collections[::3]  # those of proven instances
    assert [(len(each.get_offsets()), each.get_offsets()[:, 0].any()) for each in dots] == [
        (12, 0),
        (12, 0),
        (12, 1),
    ]
    curves = plot.within(summary, Figure().subplots())
    assert [line.get_ydata()[0] for line in curves.lines] == [100, 100, 100 / 12]
    for ax in (curves, plot.proven(summary, Figure().subplots())):
        assert len(ax.get_legend().get_texts()) == len(ax.lines)
    assert list(summary.to_frame("paired")["losses"]) == [0, 11]
    assert summary.to_frame()["mean_shortfall_high"][0] == summary.spread(summary.scores[0]).interval[1]
    bench.report(folder)
    assert "Proofs against time" not in (folder / "report.html").read_text()
    assert not list(folder.glob("proven.*")) and "{objectives.pdf}" in (folder / "report.tex").read_text()
