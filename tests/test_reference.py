"""Against the reference suites and the public files, where they are present."""

import csv
import json
import re
import shlex

import pytest

import gtopt
from tests.support import SHARED, needs_shared, suite

pytestmark = needs_shared


def check(instance, result):
    assert result.objective <= instance.bound, instance.name
    assert result.bound >= instance.best, instance.name
    return result.status == "optimal"


@pytest.mark.parametrize("name", ["tiny", "small", "paper", "structured", "frontier"])
def test_auto_agrees_with_the_reference(name):
    proven = [check(instance, gtopt.solve(instance, time_limit=1)) for instance in suite(name)]
    assert all(proven) or name in ("structured", "frontier")


@pytest.mark.parametrize(
    ("method", "name", "nodes", "bounds"),
    [
        ("dp", "tiny", 7, False),
        ("cpsat", "tiny", 6, False),
        ("flow", "tiny", 7, False),
        ("flow", "small", 12, False),
        ("dp", "small", 12, True),
        ("dp", "paper", 16, True),
    ],
)
def test_an_exact_method_proves_a_suite_with_no_warm_start(method, name, nodes, bounds):
    for instance in suite(name):
        if len(instance.nodes) <= nodes:
            assert check(instance, gtopt.solve(instance, method, warm_start="none", bounds=bounds))


@pytest.mark.parametrize("method", ["dp", "cpsat", "flow"])
def test_a_stopped_method_gives_a_true_bound(method):
    for instance in suite("structured"):
        check(instance, gtopt.solve(instance, method, time_limit=0.05, warm_start="none", bounds=False))


def real_files():
    if not SHARED.is_dir():
        return []
    with open(SHARED / "real" / "expected.tsv") as table:
        return list(csv.DictReader(table, delimiter="\t"))


@pytest.mark.parametrize("row", real_files(), ids=lambda row: f"{row['file']}-{row['transposed']}")
def test_a_public_file_is_read_and_proven(row):
    instance = gtopt.read(SHARED / "real" / row["file"], transpose=row["transposed"] == "yes")
    sizes = len(instance.nodes), len(instance.segments), instance.held
    assert sizes == tuple(int(row[key]) for key in ("nodes", "segments", "held"))
    result = gtopt.solve(instance)
    assert int(row["best"]) <= result.objective == result.bound <= int(row["bound"])


def reading_rows():
    if not SHARED.is_dir():
        return []
    with open(SHARED / "reading" / "expected.tsv") as table:
        return list(csv.DictReader(table, delimiter="\t"))


@pytest.mark.parametrize("row", reading_rows(), ids=lambda row: row["file"])
def test_a_trying_file_meets_its_verdict_and_any_advice_is_right(row, command):
    path = SHARED / "reading" / row["file"]

    def facts(*flags):
        ran = command("info", path, "--json", *flags)
        return json.loads(ran.out) if ran.status == 0 else None, ran.err

    found, error = facts()
    assert (found is None) == (row["verdict"] == "refuse") or row["verdict"] == "read-or-refuse"
    advice = re.findall(r"^  (--format .*)", error, re.M) if found is None else [found["flags"]]
    for each in [found] * bool(found) + [facts(*shlex.split(flags))[0] for flags in advice]:
        assert [str(each[key]) for key in ("nodes", "segments", "held")] == list(row.values())[1:4]
