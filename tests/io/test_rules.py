"""Sizes, deadlines and contacts, read from files and written to them."""

import gzip
import json
import signal
import zipfile
from pathlib import Path

import networkx as nx
import pytest

import gtopt
from tests.support import ROOT, SHARED, needs_shared

THREE = '{"nodes": {"ann": ["oak"], "bo": ["ash"], "cy": ["elm"]}, "universe": ["oak", "ash", "elm"]}'
PATH = [("ann", "bo"), ("bo", "cy")]
INSTANTS = [("ann", "bo", 1, 2), ("bo", "cy", 4, 4)]
CONTACTS = {
    "edge list": ("ann bo\nbo cy\n", PATH),
    "both directions": ("# a graph\nann\tbo\nbo\tann\nbo\tcy\ncy\tbo\n", PATH),
    "weights": ("source,target,weight\nann,bo,2.5\nbo,cy,1\nann,cy,0\n", PATH),
    "node-link": (json.dumps(nx.node_link_data(nx.Graph(PATH), edges="links")), PATH),
    "SocioPatterns": ("140 ann bo A B\n160 ann bo A B\n200 bo cy B A\n", INSTANTS),
    "a header": ("t;i;j\r140;ann;bo\r160;bo;ann\r200;bo;cy\r", INSTANTS),
    "KONECT": ("% sym positive\nann bo 1 140\nann bo 1 160\nbo cy 1 200\n", INSTANTS),
    "intervals": ("ann bo 140 160\nbo cy 200 200\n", INSTANTS),
    "ONE": ("1.5 CONN ann bo up\n2 CONN ann bo down\n3 CONN bo cy up\n3 CONN bo cy down\n", INSTANTS),
    "months": (
        "time;a;b\n28 Feb 2024 23:59;ann;bo\n29-Feb-24;ann;bo\nFebruary 29, 2024 0:02;bo;cy\n",
        INSTANTS,
    ),
    "dates": (
        "time,a,b\n2024-02-28 23:59,ann,bo\n2024-02-29 00:00,ann,bo\n2024-02-29 00:02,bo,cy\n",
        INSTANTS,
    ),
}
SIZES = [
    "oak,5\nash,1\nelm,1200000000000\n",
    "segment\tbytes\r\nelm\t1200000000000\r\nash\t1\r\noak\t5\r\nyew\t9\r\n",
    "oak,5.000000e+00\nash,1E0\nelm,1.2E+12\n",
    "5 oak\n1 ash\n1200000000000 elm\n",
    'name,size\noak,5.0\nash,1\nelm,"1,200,000,000,000"\n',
    '{"ash": 1, "oak": 5, "elm": 1200000000000}',
    "[5, 1, 1200000000000]",
]


@pytest.fixture
def three(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("three.json").write_text(THREE)

    def read(rule, data, **flags):
        Path("rule").write_bytes(data if isinstance(data, bytes) else data.encode())
        return gtopt.read("three.json", **{rule: "rule"}, **flags)

    return read


@pytest.mark.parametrize("name", CONTACTS)
def test_contacts_are_read_as_people_save_them(three, name):
    text, expected = CONTACTS[name]
    with zipfile.ZipFile("packed.zip", "w") as packed:
        packed.writestr("contacts.dat", text)
    for data in (text, text.encode("utf-16"), gzip.compress(text.encode()), Path("packed.zip").read_bytes()):
        assert list(three("contacts", data).contacts) == expected


def test_a_slot_sets_the_rounds_and_a_long_clock_costs_nothing(three):
    instance = three("contacts", "t,i,j\n0,ann,bo\n59,bo,cy\n60,ann,cy\n", slot="1m", time_format="s")
    assert list(instance.contacts) == [("ann", "bo", 1, 1), ("ann", "cy", 2, 2), ("bo", "cy", 1, 1)]
    assert "a slot of 60" in instance.source
    late = gtopt.solve(three("contacts", "t,i,j\n0,ann,bo\n1,ann,bo\n4000000000000,bo,cy\n"))
    assert (late.status, late.objective, late.rounds) == ("optimal", 8, 4_000_000_000_001)


def test_contacts_that_hardly_match_the_holdings_are_refused(three):
    for text in ("1 2\n2 3\n", "1 ann\n2 bo\n"):
        with pytest.raises(gtopt.InputError, match="rule"):
            three("contacts", text)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("time,i,j\ndawn,ann,bo\nnoon,bo,cy\n", "line 2"),
        ("t,i,j\n1,ann,bo\nsoon,bo,cy\n3,ann,cy\n", "line 3"),
        ("i,j,start,end\nann,bo,5,4\n", "line 2"),
    ],
)
def test_a_bad_trace_is_refused_by_line(three, text, place):
    with pytest.raises(gtopt.InputError, match=f"rule, {place}"):
        three("contacts", text)


@pytest.mark.parametrize("text", SIZES)
def test_sizes_are_read_to_the_byte(three, text):
    instance = three("sizes", text)
    assert instance.sizes == (5, 1, 1_200_000_000_000)
    assert gtopt.solve(instance).objective == 3 * 1_200_000_000_006 - 1


@pytest.mark.parametrize("size", ["0", "-3", "2.5", "big", "1.23457E+11", "", None])
def test_a_bad_or_missing_size_is_named(three, size):
    with pytest.raises(gtopt.InputError, match="elm"):
        three("sizes", "oak,5\nash,1\n" + ("" if size is None else f"elm,{size}\n"))


def test_too_large_a_total_is_refused(three):
    with pytest.raises(gtopt.InputError, match="9,007,199,254,740,992"):
        three("sizes", f"[1, 1, {2**52}]")


@pytest.mark.parametrize("rules", [{"sizes": [1, 2, 3]}, {"rounds": 2}, {"contacts": INSTANTS}])
def test_rules_are_version_2_and_other_formats_refuse_them(tmp_path, rules):
    document = json.loads(THREE)
    instance = gtopt.Instance(document["nodes"], document["universe"], **rules)
    gtopt.write(instance, tmp_path / "ruled.json")
    saved, result = json.loads((tmp_path / "ruled.json").read_text()), gtopt.solve(instance, certify=True)
    assert saved["version"] == result.to_dict()["version"] == result.certificate["version"] == 2
    assert gtopt.read(tmp_path / "ruled.json") == instance != gtopt.Instance(document["nodes"])
    for suffix in ("csv", "pairs", "lists", "mtx", "cxt"):
        with pytest.raises(gtopt.InputError, match=next(iter(rules))):
            gtopt.write(instance, tmp_path / f"ruled.{suffix}")
    assert gtopt.plan(instance).to_dict()["version"] == 2
    (tmp_path / "old.json").write_text(json.dumps(saved | {"version": 1}))
    assert gtopt.read(tmp_path / "old.json") == instance


@pytest.mark.parametrize("name", ["stream.json", "second-release/instance.json"])
def test_a_plain_instance_is_written_as_the_releases_wrote_it(tmp_path, name):
    saved = ROOT / "tests" / "saved" / "v1" / name
    gtopt.write(gtopt.read(saved), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == saved.read_bytes()


def test_the_commands_take_the_rules(command):
    Path("trace.txt").write_text("".join(f"{20 * t} p{t % 5} p{(t + 1) % 5}\n" for t in range(12)))
    assert command("generate", "uniform", 6, 2, "--contacts", "trace.txt", "-o", "made.json").status == 0
    assert sorted(gtopt.read("made.json").nodes) == [f"p{k}" for k in range(5)]
    ran = command("solve", "made.json", "--rounds", 6, "-o", "steps.csv", "--plot", "used.svg")
    assert "flooding" in ran.out and "offered" in Path("used.svg").read_text()
    assert Path("steps.csv").read_text().splitlines()[0].endswith(",round,time")
    assert command("verify", "made.json", "steps.csv").status == 0
    assert command("verify", "made.json", "steps.csv", "--rounds", 1).status == 1
    assert "auto" in command("solve", "made.json", "--method", "dp").err
    assert command("convert", "made.json", "trace.txt", "--contacts", "trace.txt", "--to", "json").status == 2


def test_ctrl_c_under_a_deadline_gives_the_best_so_far():
    plain = gtopt.generate("uniform", 100, 300, 15, seed=1)
    instance, seen = gtopt.Instance(plain.sets, rounds=4), []

    def interrupt(progress):
        if progress.best > instance.held and not seen:
            seen.append(progress)
            signal.raise_signal(signal.SIGINT)

    result = gtopt.solve(instance, time_limit=600, progress=interrupt)
    assert result.stopped == "interrupt" and seen[0].best <= result.objective < result.bound


@needs_shared
@pytest.mark.parametrize(
    ("name", "pairs", "timed"),
    [
        ("0.edges", 2519, False),
        ("698.edges", 270, False),
        ("freifunk-leipzig.json", 413, False),
        ("user_friends.dat.gz", 12_717, False),
        ("baboons_proximity_data.txt.gz", 78, True),
        ("hospital_lyon_contacts.dat.gz", 1139, True),
        ("out.sociopatterns-infectious.gz", 2765, True),
        ("tnet_malawi_pilot.csv.gz", 347, True),
        ("workplace_InVS_tij.dat.zip", 755, True),
    ],
)
def test_public_graphs_and_traces_need_no_flag(command, name, pairs, timed):
    assert not command(
        "generate", "uniform", 9, 2, "--contacts", SHARED / "networks" / name, "-o", "i.json"
    ).status
    contacts = gtopt.read("i.json").contacts
    assert (len({contact[:2] for contact in contacts}), contacts.timed) == (pairs, timed)


@needs_shared
@pytest.mark.parametrize(
    ("holdings", "sizes", "shape"),
    [("ruby_layers.csv", "ruby_sizes.csv", (43, 168)), ("environments.csv", "package_sizes.csv", (90, 769))],
)
def test_public_sizes_need_no_flag(holdings, sizes, shape):
    instance = gtopt.read(SHARED / "networks" / holdings, sizes=SHARED / "networks" / sizes)
    assert (len(instance.nodes), len(instance.sizes)) == shape
