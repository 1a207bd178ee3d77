"""A benchmark's folder is safe to share, and nothing in it or beside a report is lost."""

import shutil
from pathlib import Path

import pytest

from gtopt import bench
from gtopt.bench.running.paths import ShortPaths, endings
from tests.bench.helpers import FOUR, method, rows, write
from tests.support import ROOT

LINE = ["bench", "four.json", "--methods", "polygon,selfish", "--workers", 1, "-o", "b"]


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


def test_no_folder_of_the_users_is_saved(command, tmp_path):
    home = tmp_path / "home" / "Ann Onymous"
    failing = "import gtopt\nclass Odd(Exception): pass\n"
    failing += "@gtopt.protocol\ndef go(view, rng):\n    raise Odd(__file__)"
    write(
        {
            home / "four.json": FOUR,
            home / "bad.json": "{",
            home / "sizes.json": "[1, 1, 1, 1]",
            home / "mon/trace.csv": "t,i,j\n1,1,2\n2,3,4\n",
            home / "tue/trace.csv": "t,i,j\n1,1,3\n2,2,4\n",
            home / "one/rule.py": method(f"open({str(home / 'missing.txt')!r})"),
            home / "two/rule.py": failing,
        }
    )
    methods = [f"{home}/{name}/rule.py:go" for name in ("one", "two")]
    traces = [f"--contacts={home}/{day}/trace.csv" for day in ("mon", "tue")]
    flags = ["--sizes", home / "sizes.json", "--methods", ",".join(methods), "--schedules", "--certificates"]
    assert (
        command(
            "bench", home / "four.json", home / "bad.json", *traces, *flags, "--workers", 1, "-o", home / "b"
        ).status
        == 2
    )
    assert command("report", home / "b", "--baseline", methods[0]).status == 0
    secrets = [b"Onymous", tmp_path.name.encode(), b"Onymous".hex().encode(), str(ROOT).encode()]
    assert [
        name for name, data in contents(home / "b").items() if any(each in data for each in secrets)
    ] == []
    assert {(row["method"], row["trace"]) for row in rows(home / "b") if row["method"]} == {
        (f"{name}/rule.py:go", f"{day}/trace.csv") for name in ("one", "two") for day in ("mon", "tue")
    }
    assert any(b'File "rule.py", line 5' in data for data in contents(home / "b" / "tracebacks").values())


def test_a_path_keeps_the_shortest_ending_that_tells_it_from_the_others():
    paths = ["/h/a/x/f.csv", "/h/b/x/f.csv", "/h/b/y/f.csv", "/h/g.csv"]
    assert list(endings(paths).values()) == ["a/x/f.csv", "b/x/f.csv", "y/f.csv", "g.csv"]
    assert (
        ShortPaths(paths)(r"/h/b/y/f.csv: '/srv/ann/k.txt' (C:\Users\ann\k.txt), and/or 1/2 in rel/k.txt")
        == "y/f.csv: 'k.txt' (k.txt), and/or 1/2 in rel/k.txt"
    )


@pytest.fixture
def finished(command):
    write({"four.json": FOUR})
    assert command(*LINE).status == 0
    return contents("b")


def test_a_folder_is_left_alone_when_no_source_can_be_read(command, finished):
    ran = command("bench", "nosuch.json", "-o", "b")
    assert (ran.status, "nosuch.json" in ran.err, contents("b")) == (2, True, finished)


def test_a_damaged_description_is_rebuilt_from_the_runs(command, finished):
    for damage in (b"", finished["benchmark.json"][:90], b"[]", b"\0" * 99):
        Path("b/benchmark.json").write_bytes(damage)
        assert "run the same `gtopt bench`" in command("report", "b").err
        assert "(2 from before, 0 failed)" in command(*LINE).out
        assert contents("b") == finished


def test_a_report_replaces_and_removes_only_what_an_earlier_one_wrote(command, finished):
    write({"paper/report.tex": "mine", "paper/tables/own.tex": "mine"})
    ran = command("report", "b", "-o", "paper")
    assert (ran.status, "report.tex" in ran.err) == (2, True)
    assert contents("paper") == {"report.tex": b"mine", "tables/own.tex": b"mine"}

    Path("paper/report.tex").unlink()
    assert command("report", "b", "-o", "paper", "--baseline", "polygon").status == 0
    before = contents("paper")
    assert command("report", "b", "-o", "paper").status == 0
    assert before.keys() - contents("paper").keys() == {"paired.csv", "tables/paired.tex"}

    write({"paper/report.md": "edited"})
    assert command("report", "b", "-o", "paper").status == 2
    assert Path("paper/report.md").read_text() == "edited"


def test_a_report_that_left_no_record_is_replaced_too(tmp_path):
    shutil.copytree(ROOT / "tests" / "saved" / "v2" / "benchmark", folder := tmp_path / "b")
    bench.report(folder, baseline="selfish")
    (folder / ".gtopt-report.json").unlink()
    write({folder / "tables" / "own.tex": "mine", folder / "own.png": "mine"})
    before = contents(folder)
    bench.report(folder)
    assert before.keys() - contents(folder).keys() == {"paired.csv", "tables/paired.tex"}
