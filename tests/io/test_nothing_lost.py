"""With default settings, reading loses no node, rule or unit."""

import json
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import gtopt
from tests.bench.helpers import FOUR, write
from tests.support import SHARED, needs_shared

TRIANGLE = [("a", "b"), ("b", "c"), ("a", "c")]
MINUTES = "t,i,j\n0,1,2\n10,3,4\n40,1,3\n50,2,4\n"


def value(command, *line, key="objective"):
    ran = command(*line, "--json")
    assert ran.status == 0, ran.err
    return json.loads(ran.out)[key]


def test_a_node_that_only_the_contacts_name_joins_with_an_empty_set(command):
    write({"held.csv": "node,segment\na,x\nb,y\n", "met.txt": "a b\nb c\na c\n"})
    line = ["held.csv", "--contacts", "met.txt"]
    assert value(command, "solve", *line, "--criterion", "none") == 6
    assert value(command, "solve", *line, "--criterion", "none", "--unmatched", "drop") == 4
    assert value(command, "plan", *line, key="cost") == 2


@pytest.mark.parametrize(
    "form",
    [
        list,
        nx.Graph,
        lambda pairs: nx.Graph(pairs).edges,
        lambda pairs: pd.DataFrame(pairs, columns=["source", "target"]),
    ],
)
def test_the_same_holds_for_contacts_in_python(form):
    sets = {"a": {"x"}, "b": {"y"}}
    kept = gtopt.Instance(sets, contacts=form(TRIANGLE))
    assert (dict(kept.sets), len(kept.contacts)) == (sets | {"c": set()}, 3)
    assert gtopt.Instance(sets, contacts=form(TRIANGLE), unmatched="drop").nodes == ("a", "b")
    with pytest.raises(gtopt.InputError, match="unmatched="):
        gtopt.Instance(sets | {"d": {"z"}}, contacts=form(TRIANGLE))


def test_a_node_that_joins_keeps_the_type_of_its_label(command):
    write({"four.json": FOUR, "met.txt": "1 2\n3 4\n4 5\n"})
    assert gtopt.read("four.json", contacts="met.txt").nodes == (1, 2, 3, 4, 5)
    grid = nx.grid_2d_graph(2, 2)
    assert gtopt.Instance({(0, 0): {1}}, contacts=grid).nodes == tuple(grid)


@pytest.mark.parametrize("contacts", ["a b\nb C\na C\n", "a b\nb c\na C\n"])
def test_labels_that_may_be_mismatched_are_refused(command, contacts):
    write({"held.csv": "node,segment\na,x\nb,y\nc,z\n", "met.txt": contacts})
    line = ["solve", "held.csv", "--contacts", "met.txt"]
    ran = command(*line)
    assert ran.status == 2 and "'C'" in ran.err and "'c'" in ran.err
    assert ran.err.splitlines()[-2:] == ["  --unmatched keep", "  --unmatched drop"]
    assert [value(command, *line, "--unmatched", each, key="nodes") for each in ("keep", "drop")] == [4, 3]


def test_labels_are_matched_before_a_window_is_cut(command):
    write({"held.csv": "node,segment\na,x\nb,y\nc,z\n", "met.csv": "t,i,j\n1,a,b\n2,b,d\n8,c,e\n"})
    assert gtopt.read("held.csv", contacts="met.csv", window=(0, 5)).nodes == ("a", "b", "c", "d")


@pytest.mark.parametrize("version", [{}, {"version": 1}, {"version": 2}])
@pytest.mark.parametrize(
    ("rule", "best"),
    [
        ({"rounds": 1}, 8),
        ({"sizes": [2] * 4}, 32),
        ({"contacts": [[1, 2]]}, 6),
        ({"criterion": "none", "rounds": 1}, 8),
    ],
)
def test_a_rule_in_json_is_applied_whatever_the_version(command, version, rule, best):
    write({"ruled.json": json.dumps(json.loads(FOUR) | version | rule)})
    assert value(command, "solve", "ruled.json") == best
    assert gtopt.read("ruled.json")._rules.names == tuple(sorted(rule, reverse=True))


@pytest.mark.parametrize(
    "extra",
    [
        {"deadline": 1},
        {"round": 1},
        {"max_rounds": "1"},
        {"rouds": 1},
        {"rounds": "one"},
        {"size": [1, 2, 3, 4]},
        {"sizes": [1, 2]},
        {"edges": [[1, 2]]},
        {"trace": [[1, 2, 3]]},
        {"criteria": "none"},
        {"rules": {"rounds": 1}},
    ],
    ids=str,
)
def test_a_key_that_is_meant_as_a_rule_is_never_passed_over(command, extra):
    write({"ruled.json": json.dumps(json.loads(FOUR) | extra)})
    assert command("solve", "ruled.json").status == 2


def test_other_keys_only_describe_an_instance(command):
    extra = {"size": 4, "bounds": [1, 2], "sites": ["x"], "contact": "the author", "deadline": None}
    write(
        {
            "noted.json": json.dumps(json.loads(FOUR) | extra),
            "plain.json": '{"a": [1, 2], "b": [2], "sizes": [5, 6]}',
        }
    )
    assert value(command, "solve", "noted.json") == 16
    assert "may be a rule" in command("solve", "plain.json").err


@pytest.mark.parametrize("length", [["--rounds", "30m"], ["--slot", "10m", "--rounds", 3]])
def test_a_length_with_a_unit_needs_a_clock_with_one(command, length):
    write({"four.json": FOUR, "met.csv": MINUTES, "headed.csv": MINUTES.replace("t,", "time_min,")})
    ran = command("solve", "four.json", "--contacts", "met.csv", *length)
    assert (ran.status, "--time-format min" in ran.err) == (2, True)
    assert value(command, "solve", "four.json", "--contacts", "met.csv", *length, "--time-format", "min") == 8
    assert value(command, "solve", "four.json", "--contacts", "headed.csv", *length) == 8


def test_a_benchmark_does_not_assume_seconds_either(command):
    write({"four.json": FOUR, "met.csv": MINUTES})
    ran = command("bench", "four.json", "--contacts", "met.csv", "--sweep", "rounds=30m,1h", "-o", "out")
    assert (ran.status, "--time-format" in ran.err) == (2, True)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("20 1 2\n40 3 4\n80 1 3\n", 20),
        ("1700000000 1 2\n1700000030 3 4\n1700000090 1 3\n", 30),
        ("10 CONN 1 2 up\n20 CONN 1 2 down\n30 CONN 3 4 up\n", 10),
        ("60 1 2\n120 3 4\n240 1 3\n", None),
    ],
)
def test_a_format_can_give_a_clock_its_unit(command, text, seconds):
    write({"four.json": FOUR, "met.txt": text})
    assert gtopt.read("four.json", contacts="met.txt")._clock.slot_seconds == seconds


def test_durations_of_two_parts_are_not_guessed(command):
    write({"four.json": FOUR, "met.csv": "i,j,start_s,duration\n1,2,0,1:30\n3,4,30,0:30\n"})
    ran = command("solve", "four.json", "--contacts", "met.csv")
    assert ran.status == 2 and "duration=4:hh:mm" in ran.err and "duration=4:mm:ss" in ran.err


@pytest.mark.parametrize(("start", "rounds"), [(-20, [3, 4, 7, 8]), (5, [1, 4, 5]), (20, [3, 4])])
def test_rounds_count_from_the_start_of_a_window(command, start, rounds):
    write({"four.json": FOUR, "met.csv": MINUTES})
    contacts = gtopt.read("four.json", contacts="met.csv", window=(start, 60)).contacts
    assert sorted(first for _, _, first, _ in contacts) == rounds


@needs_shared
@pytest.mark.filterwarnings("ignore:.*no contact before the deadline")
def test_half_an_hour_of_the_workplace_starts_with_its_window():
    trace = SHARED / "networks" / "workplace_InVS_tij.dat.zip"
    instance = gtopt.generate("uniform", 20, 4, contacts=trace, window=(115200, 118800), rounds="30m")
    assert (instance.rounds, min(instance.contacts.firsts) // 3, instance._clock.start) == (90, 28, "115200")


@pytest.mark.parametrize(
    "sizes",
    [
        pd.DataFrame({"segment": ["y", "x", "other"], "size": [7, 5, 1]}),
        pd.DataFrame({"bytes": [7.0, 5.0], "file": ["y", "x"]}),
        pd.DataFrame([("x", 5), ("y", 7)]),
        pd.DataFrame({"size": [5, 7]}, index=["x", "y"]),
        pd.Series([5, 7, 5], index=["x", "y", "x"]),
    ],
)
def test_sizes_may_be_a_frame_or_a_series(sizes):
    assert gtopt.Instance({"a": {"x"}, "b": {"y"}}, sizes=sizes).sizes == (5, 7)


@pytest.mark.parametrize("form", [lambda series: series, pd.Series.reset_index])
def test_two_sizes_for_one_segment_are_refused(form):
    with pytest.raises(gtopt.InputError, match="'x'"):
        gtopt.Instance({"a": {"x"}, "b": {"y"}}, sizes=form(pd.Series([5, 7, 6], index=["x", "y", "x"])))


def test_too_many_nodes_in_json_are_refused_before_they_are_built(command, monkeypatch):
    monkeypatch.setattr("gtopt.base.limits.MAX_NODES", 3)
    monkeypatch.setattr("gtopt.io.native._no_repeats", None)
    Path("four.json").write_text(FOUR)
    assert "4 nodes exceeds the limit of 3" in command("solve", "four.json").err
