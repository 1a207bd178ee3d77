"""Every flag and keyword is used, or else refused."""

import os

import pytest

import gtopt
from gtopt import bench
from tests.bench.helpers import FOUR, GOOD, POOR, objectives, rows, write
from tests.support import one_each

MINE = f"""def go(instance, rng, eager=True, k=1, r=None):
    assert type(eager) is bool and type(k) is int and r in (None, 2, 0.5, "word", "7")
    return {GOOD} if eager and k > 0 else {POOR}
"""
FILES = {
    "four.json": FOUR,
    "mine.py": MINE,
    "a.csv": "t,i,j\n1,1,2\n2,3,4\n11,1,2\n11,3,4\n12,1,3\n12,2,4\n",
    "b.csv": "t,i,j\n1,1,2\n2,2,3\n11,1,2\n12,3,4\n",
    "held.csv": "node,segment\na,x\nb,y\n",
}
OUT = ["--workers", 1, "-o", "out"]


@pytest.fixture(autouse=True)
def files(command):
    write(FILES)


def test_swept_values_keep_their_types(command):
    sweeps = ["--sweep=eager=True,false", "--sweep=k=-1,1", "--sweep=method.r=None,2,0.5,word,'7'"]
    assert command("bench", "four.json", "--methods", "mine:go", *sweeps, *OUT).status == 0
    assert objectives("out") == [13] * 5 + [16] * 5 + [13] * 10
    assert [row["k"] for row in rows("out")][:10:5] == ["-1", "1"]


def test_a_sweep_with_two_meanings_is_refused_until_one_is_chosen(command):
    line = ["bench", "--family", "uniform-4x6x2", "--count", 1, "--methods", "mine:go", *OUT]
    assert "  --sweep rule.r=1,2\n  --sweep method.r=1,2\n" in command(*line, "--sweep", "r=1,2").err
    assert "  --sweep family.k=1,2\n  --sweep method.k=1,2\n" in command(*line, "--sweep", "k=1,2").err
    assert command(*line, "--sweep=family.k=2,3", "--sweep=method.k=-1", "--sweep=rule.r=4").status == 0
    assert [(row["family_k"], row["k"], row["deadline"]) for row in rows("out")] == [
        ("2", "-1", "4"),
        ("3", "-1", "4"),
    ]


@pytest.mark.parametrize(
    ("flags", "optima"),
    [
        ("--contacts a.csv --contacts b.csv --window 10 20 --window 0 10", [16, 9]),
        ("--contacts a.csv --window 0 10 --contacts b.csv", [8, 9]),
        ("--contacts a.csv --window 0 10 --window 10 20", [8, 16]),
    ],
)
def test_repeated_windows_go_with_their_traces(command, flags, optima):
    assert (
        command("bench", "four.json", *flags.split(), "--slot", 1, "--methods", "selfish", *OUT).status == 0
    )
    assert [int(row["optimum"]) for row in rows("out")] == optima


def test_repeated_methods_are_all_run(command):
    assert command("bench", "four.json", "--methods", "selfish", "--methods", "polygon", *OUT).status == 0
    assert [row["method"] for row in rows("out")] == ["selfish", "polygon"]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("bench four.json -o out -o other", "--output is given more than once"),
        ("solve four.json -o out --output other", "--output is given more than once"),
        ("solve four.json --contacts a.csv --contacts b.csv", "--contacts is given more than once"),
        ("plan four.json --contacts a.csv --window 0 10 --window 10 20", "--window is given more than once"),
        ("info held.csv --header --no-header", "--header is given more than once"),
        ("solve four.json --ignore-columns 1", "--ignore-columns does not apply to json"),
        ("solve held.csv --sheet 2", "--sheet does not apply to a text file"),
        ("bench --family uniform-4x6x2 --transpose -o out", "--transpose is about a file of holdings"),
        ("bench four.json --count 5 -o out", "--count is the number of instances of a --family"),
        ("bench four.json --rounds 5 --sweep rounds=1,2 -o out", "--rounds is 5, and is also swept"),
        ("bench four.json --contacts a.csv --slot 5 --sweep slot=1,2 -o out", "--slot is '5', and is also"),
        ("bench four.json --criterion none --sweep criterion=give-and-take -o out", "is also swept"),
        ("bench four.json --workers 2 --scheduler tcp://127.0.0.1:1 -o out", "a cluster has its own"),
        ("bench four.json --methods mine:go --sweep eager=yes,no -o out", "give True or False"),
        ("bench four.json --sweep family.k=1,2 -o out", "no family here has the parameter k"),
        (
            "bench four.json --contacts a.csv --contacts b.csv --window 0 1 --window 1 2 --window 2 3 -o out",
            "3 windows for 2 traces",
        ),
    ],
)
def test_a_flag_that_would_be_passed_over_is_refused(command, line, problem):
    ran = command(*line.split())
    assert (ran.status, problem in ran.err, os.path.exists("out")) == (2, True, False), ran.err


def test_a_flag_may_be_repeated_with_its_value_or_be_for_only_some_of_the_files(command):
    assert command("solve", "four.json", "--rounds", 1, "--rounds", 1).status == 0
    assert command("solve", "four.json", "held.csv", "--header").status == 0


def test_rules_apply_to_instances_that_were_made_in_python():
    four = gtopt.read("four.json")
    bench.run([one_each(4)], "out", ["selfish"], reading={"rounds": 1}, workers=1)
    assert [row["optimum"] for row in rows("out")] == ["8"]
    bench.run([four], "out", ["selfish"], traces=["a.csv", "b.csv"], workers=1)
    assert [(row["trace"], int(row["optimum"])) for row in rows("out")] == [
        (name, gtopt.solve(gtopt.read("four.json", contacts=name)).objective) for name in ("a.csv", "b.csv")
    ]
    for keywords in ({"reading": {"transpose": True}}, {"seeds": []}, {"windows": [(0, 1)]}):
        with pytest.raises(gtopt.InputError):
            bench.run([four], "out", **keywords)


def test_an_empty_folder_is_bad_input_and_a_folder_stands_for_its_gmt_files_too(command):
    os.mkdir("empty")
    write({"sets/genes.gmt": "a\tfirst\tx\ty\nb\tsecond\ty\tz\n"})
    ran = command("bench", "empty", "sets", "--methods", "polygon", *OUT)
    assert (ran.status, "empty: there are no instance files" in ran.err) == (2, True)
    assert [(row["instance"], row["objective"]) for row in rows("out")] == [("empty", ""), ("genes", "6")]
