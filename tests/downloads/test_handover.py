"""A plan from a cold start, and the tables by which it is handed over."""

import csv
import json
from collections import Counter
from pathlib import Path

import pandas
import pytest
from hypothesis import given

import gtopt
from tests import twins
from tests.support import ROOT, cases, ruled

TRACE = "time,a,b\n100,ann,bo\n120,bo,cy\n140,ann,cy\n"
FILES = "file,size\nmap.png,30000\nfilm.mp4,5000000\nnotes.txt,700\n"
SIZES = {"map.png": 30000, "film.mp4": 5000000, "notes.txt": 700}
RULES = ["--contacts", "trace.csv", "--sizes", "files.csv"]
LISTED = "-rw-r--r-- 1 ann staff {} Mar  7 19:23 {}\n"


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.fixture
def cold(command):
    Path("trace.csv").write_text(TRACE)
    Path("files.csv").write_text(FILES)
    contacts = [("ann", "bo", 1), ("bo", "cy", 2), ("ann", "cy", 3)]
    return gtopt.Instance({"ann": [], "bo": [], "cy": []}, list(SIZES), sizes=SIZES, contacts=contacts)


def test_a_cold_start_takes_its_nodes_from_the_trace_and_its_segments_from_the_sizes(command, cold):
    ran = command(
        "plan", *RULES, "--json", "-o", "plan.csv", "--certificate", "proof.json", "--by-node", "nodes.csv"
    )
    assert json.loads(ran.out)["cost"] == gtopt.check("proof.json").bound == twins.least_cost(cold)
    assert gtopt.Instance({}, contacts="trace.csv", sizes="files.csv") == cold
    for sizes in (SIZES, pandas.read_csv("files.csv"), pandas.Series(SIZES)):
        assert gtopt.Instance({}, contacts=list(cold.contacts), sizes=sizes) == cold
    assert [command("verify", saved, *RULES).status for saved in ("plan.csv", "proof.json")] == [0, 0]
    steps, by_node = table("plan.csv"), Counter()
    assert list(steps[0]) == ["step", "action", "node", "partner", "segment", "round", "time", "size"]
    for step in steps:
        assert step["time"] == (step["round"] and str(80 + 20 * int(step["round"])))
        assert step["size"] == str(SIZES.get(step["segment"], ""))
        by_node[step["node"]] += int(step["size"] or 0)
    assert {row["node"]: int(row["downloaded"]) for row in table("nodes.csv")} == by_node
    assert [str(time or "") for time in json.loads(ran.out)["step_times"]] == [step["time"] for step in steps]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (RULES[:2], "give both --contacts and --sizes"),
        ([*RULES, "--transpose"], "--transpose is for reading holdings"),
    ],
)
def test_a_cold_start_needs_both_files_and_no_flag_for_holdings(command, cold, arguments, message):
    ran = command("plan", *arguments)
    assert ran.status == 2 and message in ran.err


@pytest.mark.parametrize(
    "text",
    [
        FILES,
        "map.png,30000\nfilm.mp4,5000000\nnotes.txt,700\n",
        "id,Name,md5,bytes\n7,map.png,ab,30000\n8,film.mp4,cd,5000000\n9,notes.txt,ef,700\n",
        "30000\t./map.png\n5000000\t./film.mp4\n700\t./notes.txt\n5034796\t.\n",
        "  30000 map.png\n5000000 film.mp4\n    700 notes.txt\n5030700 total\n",
        "name,size,unit\nmap.png,30,kB\nfilm.mp4,5,MB\nnotes.txt,700,B\n",
        "total 9\nd"
        + LISTED.format(4096, ".")[1:]
        + "".join(LISTED.format(*each[::-1]) for each in SIZES.items()),
        json.dumps(SIZES),
        json.dumps([{"file": name, "size": size} for name, size in SIZES.items()]),
    ],
)
def test_a_list_of_files_names_the_segments(text, tmp_path):
    (tmp_path / "files").write_text(text)
    for parameters in ((4, 3, 1), (4, 1)):
        drawn = gtopt.generate("uniform", *parameters, sizes=tmp_path / "files")
        assert list(zip(drawn.segments, drawn.sizes)) == list(SIZES.items())
        assert drawn.masks == gtopt.generate("uniform", 4, 3, 1).masks


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,5\nb,7\na,5\n", "line 3.*listed twice"),
        ("a,5\nb,7\n,12\n", "line 3.*has no name"),
        ("a,5\nb,7\ntotal,90\n", "line 3.*not the sum"),
        ("5\tsrc/a\n7\tsrc/b\n16\tsrc\n", "line 3.*includes those of other rows"),
        ("17,5\n12,7\n40,9\n", "not clear which column"),
        (LISTED.format(5, "a") + "d" + LISTED.format(4096, "src")[1:], "line 2.*not a plain file"),
        (LISTED.format(5, "a") + "l" + LISTED.format(1, "b -> a")[1:], "line 2.*not a plain file"),
        ("a,5\nb,0\n", "line 2.*1 or more"),
    ],
)
def test_a_list_that_could_give_wrong_segments_is_refused(text, message, tmp_path):
    (tmp_path / "files").write_text(text)
    with pytest.raises(gtopt.InputError, match=message):
        gtopt.Instance({}, contacts=[("a", "b")], sizes=tmp_path / "files")


def test_numbered_sizes_are_looked_up_and_a_wrong_count_is_refused(command, cold):
    Path("numbered.csv").write_text("segment,size\n3,9\n2,8\n1,7\n4,6\n")
    drawn = gtopt.generate("uniform", 4, 3, 1, sizes="numbered.csv")
    assert (drawn.segments, drawn.sizes) == ((1, 2, 3), (7, 8, 9))
    assert "sizes of 3 segments, and n is 4" in command("generate", "uniform", 4, 1, *RULES).err
    assert json.loads(command("generate", "uniform", 1, *RULES).out)["universe"] == list(SIZES)


@pytest.mark.parametrize(
    "times",
    [
        ["1291597340", "1291597360", "1291597400"],
        ["1291597340250", "1291597340750", "1291597341750"],
        ["-1.5", "-1", "0"],
        ["2025-03-17 09:00:00", "2025-03-17 09:05:00", "2025-03-17 09:15:00"],
        [
            "2025-03-17 09:00:00.250000+02:00",
            "2025-03-17 09:00:00.750000+02:00",
            "2025-03-17 09:00:01.750000+02:00",
        ],
        ["09:00:00", "09:05:00", "09:15:00"],
    ],
)
def test_saved_steps_have_the_times_of_the_trace(times, command):
    Path("trace.csv").write_text("time,a,b\n{},p,q\n{},r,s\n{},p,r\n".format(*times))
    gtopt.write(gtopt.Instance({node: {node} for node in "pqrs"}, contacts="trace.csv"), "i.json")
    command("solve", "i.json", "-o", "steps.csv")
    assert sorted((int(step["round"]), step["time"]) for step in table("steps.csv")) == list(
        zip((1, 2, 4), times)
    )
    assert gtopt.load("steps.csv", gtopt.read("i.json")).objective == 12


def test_a_table_of_several_plans_has_the_columns_of_all(command, cold):
    timed = gtopt.Instance({}, name="timed", contacts="trace.csv", sizes=SIZES)
    gtopt.write([gtopt.read(ROOT / "instances" / "stuck.json"), timed], "both.jsonl")
    command("plan", "both.jsonl", "-o", "plans.csv")
    steps = table("plans.csv")
    assert list(steps[0])[5:] == ["instance", "round", "time", "size"]
    assert (steps[0]["instance"], steps[0]["size"], steps[-1]["instance"]) == ("stuck", "", "timed")
    assert command("verify", "both.jsonl", "plans.csv").status == 0


@given(ruled(nodes=4, segments=4))
@cases(15)
def test_the_rows_by_node_follow_the_steps(instance):
    plan, size = gtopt.plan(instance, 0.1, threads=1), dict(zip(instance.segments, instance._weights))
    sets, downloaded, passed_on = dict(instance.sets), Counter(), Counter()
    for action, node, other in plan.steps:
        if action == "download":
            sets[node] |= {other}
            downloaded[node] += size[other]
            continue
        for giver, taker in ((node, other), (other, node)):
            passed_on[giver] += sum(size[segment] for segment in sets[giver] - sets[taker])
        sets[node] = sets[other] = sets[node] | sets[other]
    for row in gtopt.by_node(plan):
        assert (row.downloaded, row.passed_on) == (downloaded[row.node], passed_on[row.node])
        assert row.start + row.downloaded + row.received == sum(size.values())


def test_the_figure_draws_each_download_where_the_table_has_it(cold):
    plan = gtopt.plan(cold)
    figure = gtopt.plot.overview(plan)
    (marks,) = (each for each in figure.axes[0].collections if each.get_label() == "download")
    frame = plan.to_frame()
    last = max(filter(None, frame["round"]))
    needed = [when or last + 1 for when in frame["round"][frame["action"] == "download"]]
    assert [round(x + 0.5) for x, _ in marks.get_offsets()] == needed
    assert "cost 5.03 MB, bound 5.03 MB" in figure.get_suptitle()
