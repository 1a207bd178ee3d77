"""Against the reference suites and the public files, where they are present."""

import csv
import json
import os
import re
import shlex

import pytest

import gtopt
from tests.support import SHARED, needs_shared, suite, taken_offers, without_sniffer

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


def trying_files():
    rows = []
    for folder in ("reading", "field") if SHARED.is_dir() else ():
        with open(SHARED / folder / "expected.tsv") as table:
            rows += [
                row | {"file": f"{folder}/{row['file']}"} for row in csv.DictReader(table, delimiter="\t")
            ]
    return rows


@pytest.mark.parametrize("row", trying_files(), ids=lambda row: row["file"])
def test_a_trying_file_meets_its_verdict_and_its_offers_are_true(row, command):
    path, right = SHARED / row["file"], [int(row[key] or 0) for key in ("nodes", "segments", "held")]
    ran = command("info", path, "--json")
    if ran.status == 0:
        again = command("info", path, "--json", *shlex.split(json.loads(ran.out)["flags"]))
        for facts in map(json.loads, (ran.out, again.out)):
            assert [facts["nodes"], facts["segments"], facts["held"]] == right
        return
    offered = taken_offers(command, path, ran.err)
    assert (ran.status, row["verdict"] != "read") == (2, True)
    assert right in offered if offered else row["verdict"] != "read-or-offer"
    assert row["file"].startswith("field") or offered[:1] in ([], [right])


def test_pairs_under_a_line_of_sizes_are_proven_with_no_flag(command):
    found = json.loads(command("solve", SHARED / "field" / "public" / "example3.el", "--json").out)
    assert (found["status"], found["nodes"], found["segments"]) == ("optimal", 1103, 153)


def public_tables():
    folders = ("real", "reading/public", "field/public", "second/reading/public", "second/field/public")
    paths = (path for folder in folders for path in sorted((SHARED / folder).glob("*")))
    return [path for path in paths if path.is_file() and path.stat().st_size < 300_000]


@pytest.mark.parametrize("path", public_tables(), ids=lambda path: path.name)
def test_the_printed_flags_read_a_public_table_without_the_sniffer(command, monkeypatch, path):
    ran = command("info", path, "--json")
    if ran.status == 0:
        first = json.loads(ran.out)
        with without_sniffer(monkeypatch):
            again = json.loads(command("info", path, "--json", *shlex.split(first["flags"])).out)
        assert again | {"read_as": ""} == first | {"read_as": ""}
    else:
        assert ran.status == 2


def public_traces():
    rows = []
    for folder in ("traces", "more-traces", "third-traces") if SHARED.is_dir() else ():
        with open(SHARED / folder / "expected.tsv") as table:
            rows += [(SHARED / folder / row["file"], row) for row in csv.DictReader(table, delimiter="\t")]
    largest = int(os.environ.get("GTOPT_LARGEST_TRACE", 20_000))  # bytes
    return [
        pytest.param(path, shlex.split(row["flags"]), id=path.name)
        for path, row in rows
        if row["use"] == "contacts"
        and "public" in path.parts
        and path.exists()
        and path.stat().st_size < largest
    ]


@pytest.mark.parametrize(("path", "flags"), public_traces())
def test_the_printed_flags_read_a_public_trace_without_the_sniffer(command, monkeypatch, path, flags):
    generate = ["generate", "uniform", 5, 2, "--contacts", path]
    first = command(*generate, *flags, "-o", "first.json")
    assert first.status in (0, 2)
    printed = re.search(r"as flags: (--.*--contact-delimiter[^;\n]*)", first.err)
    if not printed:
        pytest.skip("it is not read as a table")
    with without_sniffer(monkeypatch):
        assert command(*generate, *shlex.split(printed[1]), "-o", "second.json").status == 0
    assert gtopt.read("second.json") == gtopt.read("first.json")
