"""Contacts in many dialects are read as they were meant, or refused."""

import json
from datetime import datetime, timedelta
from random import Random

import networkx as nx
import pandas as pd
import pytest

import gtopt

START = datetime(2021, 3, 14, 22, 30)
SINCE_1970 = int((START - datetime(1970, 1, 1)).total_seconds())


def _written(*layouts):
    return lambda minute: [(START + timedelta(minutes=minute)).strftime(each) for each in layouts]


# The headings of a clock's cells, its cells at a minute, and a slot of one minute.
CLOCKS = [
    (["time"], lambda minute: [1000 + 60 * minute], 60),
    (["time"], lambda minute: [SINCE_1970 + 60 * minute], "1m"),
    (["time"], lambda minute: [1000 * (SINCE_1970 + 60 * minute)], "1m"),
    (["time"], _written("%Y-%m-%dT%H:%M:%S"), "1m"),
    (["time"], _written("%Y-%m-%d %H:%M:%S+01:00"), "1m"),
    (["time"], _written("%d/%m/%y %H:%M"), "1m"),
    (["time"], _written("%m/%d/%Y %I:%M %p"), "1m"),
    (["time"], _written("%d %b %Y %H:%M"), "1m"),
    (["time"], _written("%H:%M:%S"), "1m"),
    (["date", "time"], _written("%Y%m%d", "%H:%M"), "1m"),
    (["date", "time"], _written("%d.%m.%Y", "%H:%M:%S"), "1m"),
]


def meetings(random, nodes):
    """Rows (a, b, first, last) in minutes. Those of one pair lie apart, and the first opens at 0."""
    found, free = [], {}
    for minute in [0, *sorted(random.sample(range(1, 200), 60))]:
        a, b = random.sample(nodes, 2)
        if free.get(frozenset((a, b)), 0) <= minute:
            found.append((a, b, minute, minute + random.randint(1, 4)))
            free[frozenset((a, b))] = found[-1][3] + 2
    return found


def dialect(random, contacts):
    """The text of a file, and its slot."""
    headings, cells, slot = random.choice(CLOCKS)
    shapes = ["instants", "states", "durations"]
    shape = random.choice(shapes if headings[1:] else [*shapes, "intervals"])
    if shape == "instants":
        rows = [(t, a, b, []) for a, b, first, last in contacts for t in range(first, last + 1)]
        more = []
    elif shape == "states":
        up, down = random.choice([("up", "down"), ("connect", "disconnect"), ("1", "0")])
        rows = [row for a, b, first, last in contacts for row in ((first, a, b, [up]), (last, a, b, [down]))]
        more = [random.choice(["state", "event"])]
    elif shape == "durations":
        rows = [(first, a, b, [60 * (last - first) + 1]) for a, b, first, last in contacts]
        more = ["duration_s"]
    else:
        rows = [(first, a, b, cells(last)) for a, b, first, last in contacts]
        headings, more = ["start"], ["end"]
    rows.sort(key=lambda row: row[0])
    groups = [
        [random.choice([["a", "b"], ["source", "target"], ["id1", "id2"]]), *([a, b] for _, a, b, _ in rows)],
        [headings + more, *(cells(t) + rest for t, _, _, rest in rows)],
    ]
    extras = {
        "rssi": lambda: random.randint(-90, -30),
        "room": lambda: random.choice(["hall", "lab", "yard"]),
        "distance": lambda: round(random.uniform(0.1, 9), 2),
    }
    for heading in random.sample(sorted(extras), random.randint(0, 2)):
        groups.append([[heading], *([extras[heading]()] for _ in rows)])
    random.shuffle(groups)
    separator = random.choice(",;\t")
    lines = [separator.join(str(cell) for part in parts for cell in part) for parts in zip(*groups)]
    has_header = shape in ("durations", "states") or random.random() < 0.7
    return "\n".join(lines if has_header else lines[1:]) + "\n", slot


def test_a_dialect_never_gives_other_contacts(tmp_path):
    read = 0
    for seed in range(400):
        random = Random(seed)
        nodes = random.choice([list(range(1, 9)), [f"tag{k}" for k in range(12)]])
        contacts, sets = meetings(random, nodes), {node: {k} for k, node in enumerate(nodes)}
        meant = gtopt.Instance(sets, contacts=[(a, b, first + 1, last + 1) for a, b, first, last in contacts])
        text, slot = dialect(random, contacts)
        gtopt.write(gtopt.Instance(sets), tmp_path / "sets.json")
        (tmp_path / "contacts.csv").write_text(text)
        try:
            found = gtopt.read(tmp_path / "sets.json", contacts=tmp_path / "contacts.csv", slot=slot)
        except gtopt.InputError:
            continue
        assert found.contacts == meant.contacts, (seed, text[:300])
        read += 1
    assert read > 300


@pytest.fixture
def three(tmp_path):
    """Reads three nodes, with a rule from a file of this name and text."""
    holdings = gtopt.Instance({"ann": {"oak"}, "bo": {"ash"}, "cy": {"elm"}}, ["oak", "ash", "elm"])
    gtopt.write(holdings, tmp_path / "three.json")

    def call(rule, name, text, **options):
        (tmp_path / name).write_text(text)
        return gtopt.read(tmp_path / "three.json", **{rule: tmp_path / name}, **options)

    return call


PATH = nx.path_graph(["ann", "bo", "cy"])


@pytest.mark.parametrize("kind", ["gml", "graphml", "gexf", "pajek", "adjlist"])
def test_published_graphs(three, kind):
    text = "\n".join(getattr(nx, f"generate_{kind}")(PATH))
    assert list(three("contacts", f"graph.{kind}", text).contacts) == list(PATH.edges)


def test_xml_with_entities_is_refused(three):
    text = "\n".join(nx.generate_graphml(PATH)).replace('"ann"', '"&who;"')
    with pytest.raises(gtopt.InputError, match=r"(?i)entit"):
        three("contacts", "graph.graphml", '<!DOCTYPE graphml [<!ENTITY who "ann">]>\n' + text)


@pytest.mark.parametrize(
    "text",
    [
        "oak,1.5 MB\nash,2KiB\nelm,7 B\n",
        "name,size,unit\noak,1.5,MB\nash,2,KiB\nelm,7,B\n",
        "total 9\n"
        "-rw-r--r-- 1 me us 1500000 Mar  3 10:00 oak\n"
        "-rw-r--r-- 2 me us    2048 Mar  3 10:00 ash\n"
        "-rw-r--r-- 1 me us       7 Jan 12  2020 elm\n",
    ],
)
def test_sizes_with_units_and_listings(three, text):
    assert three("sizes", "sizes.txt", text).sizes == (1_500_000, 2048, 7)


def test_a_window_cuts_intervals_and_counts_from_what_it_keeps(three):
    text = "a,b,start,end\nann,bo,0,50\nbo,cy,40,90\nann,cy,70,80\n"
    instance = three("contacts", "trace.csv", text, slot=10, window=(30, 70))
    assert list(instance.contacts) == [("ann", "bo", 1, 3), ("bo", "cy", 2, 4)]


def test_a_deadline_may_be_a_length_of_time(three):
    text = "time,a,b\n2021-03-14 09:00,ann,bo\n2021-03-14 14:00,bo,cy\n"
    assert three("contacts", "trace.csv", text, slot="5m", rounds="2h").rounds == 24


def test_frames_and_graphs_with_times_follow_the_rules_of_files():
    sets, rows = {"ann": {1}, "bo": {2}, "cy": {3}}, [("ann", "bo", 1), ("bo", "cy", 3), ("ann", "bo", 4)]
    graph = nx.MultiGraph([(a, b, {"time": time}) for a, b, time in rows])
    meant = gtopt.Instance(sets, contacts=rows).contacts
    for given in (pd.DataFrame(rows, columns=["a", "b", "time"]), graph, graph.edges(data=True)):
        assert gtopt.Instance(sets, contacts=given).contacts == meant
    assert list(gtopt.Instance(sets, contacts=PATH.edges).contacts) == list(PATH.edges)


def generated(command, tmp_path, text):
    (tmp_path / "contacts.txt").write_text(text, encoding="utf-8")
    return command("generate", "uniform", 5, 2, "--contacts", "contacts.txt")


@pytest.mark.parametrize(
    "text",
    [
        "a,b,time\n-,-,s\n1,2,10\n2,1,10\n2,3,20\n3,2,20\n1,2,30\n2,1,30\n",
        "a,b,time\n\uff11,2,10\n2,3,20\n1,2,30\n",
        "a,b,time\n1.000e+00,2.000e+00,1.000e+01\n2.000e+00,3.000e+00,2.000e+01\n1.000e+00,2.000e+00,3.000e+01\n",
        "source_user,target_user,post_id,time\n1,2,x7,10\n2,3,k4,20\n1,2,p9,30\n",
    ],
)
def test_units_digits_and_keys_make_no_nodes(command, tmp_path, text):
    record = json.loads(generated(command, tmp_path, text).out)
    assert (list(record["nodes"]), record["contacts"]) == (
        ["1", "2", "3"],
        [["1", "2", 1], ["1", "2", 3], ["2", "3", 2]],
    )


def test_a_clock_beside_one_column_of_nodes_is_no_graph(command, tmp_path):
    ran = generated(command, tmp_path, "time,person\n2025-03-17 09:00,ann\n2025-03-17 09:05,bo\n")
    assert ran.status == 2 and "no two columns name nodes" in ran.err


def test_nodes_that_are_spelled_nearly_alike_are_pointed_out(command, tmp_path):
    assert "'sam' and 'SAM.'" in generated(command, tmp_path, "i,j\nsam,bo\nbo,cy\nSAM.,cy\n").err
