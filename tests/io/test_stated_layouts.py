"""Small files that a guess once misread, each with its right reading or the cause of its refusal."""

import datetime
import json
import unicodedata
import zipfile

import openpyxl
import pytest

import gtopt
from gtopt.io.contacts import clock
from tests.io.test_contact_files import SETS, THREE, TWO, instants, table


def gexf(graph, nodes, *edges):
    listed = "".join(f'<edge source="{k}" target="{k + 1}" {times}/>' for k, times in enumerate(edges, 1))
    return (
        f'<gexf version="1.3"><graph mode="dynamic" {graph}><nodes><node id="1" {nodes}/><node id="2"/>'
        f'<node id="3"/></nodes><edges>{listed}</edges></graph></gexf>'
    )


OUTLIVING = gexf('start="0" end="4"', 'end="2"', 'start="0"', 'start="3" end="4"')
PARALLEL = (
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    '<key id="t" for="edge" attr.name="time" attr.type="int"/><graph edgedefault="undirected">'
    + "".join(f'<edge id="e" source="1" target="2"><data key="t">{t}</data></edge>' for t in (0, 1, 3))
    + "</graph></graphml>"
)
READ = {
    "seconds of day": (instants("seconds of day", 600, 660, 780), {"slot": "1m", "contact_columns": "1,2,3"},
        THREE),
    "minutes and seconds": (instants("time (mm:ss)", "10:00", "10:01", "10:03"), {"slot": "1s"}, THREE),
    "a unit for each end": (
        table("1,2,0,2000", "2,3,3,4000"), {"contact_columns": "1,2,3:s,4:ms"}, TWO
    ),
    "a stated unit on numbers like dates": (
        instants("t", 2024010100, 2024010101, 2024010103), {"contact_columns": "1,2,3:s", "slot": "1s"}, THREE
    ),
    "a date and an hour": (
        table("a,b,date,hour", "1,2,2024-05-31,22", "2,3,2024-05-31,23", "1,3,2024-06-01,1"),
        {"contact_columns": "a,b,date+hour", "slot": "1h"}, THREE,
    ),
    "a format": (
        instants("t", "2024/152", "2024/153", "2024/155"), {"contact_columns": "1,2,3:%Y/%j"}, THREE
    ),
    "an edge that ends with its node": (
        gexf("", 'end="2"', 'start="0"', 'start="3" end="4"'), {"slot": 1}, TWO
    ),
    "an edge said to end with its node": (OUTLIVING, {"slot": 1, "contact_rows": ["until=nodes"]}, TWO),
    "an edge that is said to end with the graph": (
        OUTLIVING, {"slot": 1, "contact_rows": ["until=graph"]}, [(1, 2, 1, 5), (2, 3, 4, 5)]
    ),
    "the zone of a graph": (
        gexf(
            'timeformat="dateTime" timezone="Europe/Paris"', "",
            'start="2024-05-31T02:00:00" end="2024-05-31T04:00:00"',
            'start="2024-05-31T03:00:00Z" end="2024-05-31T04:00:00Z"',
        ),
        {"slot": "1h"}, TWO,
    ),
    "a date as an end includes that day": (
        gexf(
            'timeformat="date"', "", 'start="2024-05-30" end="2024-05-31"', 'timestamp="2024-06-01"'
        ),
        {"slot": "12h"}, [(1, 2, 1, 4), (2, 3, 5, 6)],
    ),
    "CST beside CDT": (
        instants("t", "2024-03-10 01:00 CST", "2024-03-10 03:00 CDT", "2024-03-10 05:00 CDT"), {}, THREE
    ),
    "parallel edges with one id": (PARALLEL, {}, [(1, 2, 1, 2), (1, 2, 4, 4)]),
    "an exponent in GML": (
        "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 1 target 2 start 998 end 1e+03 ] "
        "edge [ source 2 target 3 start 1001 end 1002 ] ]", {"slot": 1}, TWO,
    ),
}  # fmt: skip
REFUSED = {
    "time of day": (instants("time of day", 600, 660, 780), {"slot": "1m"}, "--time-format"),
    "the earliest time": (
        table("a,b,t_min,t_max", "1,2,0,120", "2,3,180,240"), {"slot": "1m"}, "--time-format s"
    ),
    "noise": (instants("t", "45443.0000001", "45444.0000002", "45446.0000001"), {}, "serial"),
    "a stray mark": (instants("t", 1715230000000, -1, 1715230002000), {}, "--no-contact=-1"),
    "rounded times": (instants("t", "1.71523E+12", "1.71524E+12", "1.71526E+12"), {}, "has been rounded"),
    "one row backwards": (
        table(*(f"{k % 2 + 1} 3 {10 * k} {10 * k + (5 if k != 6 else -5)}" for k in range(1, 9))), {},
        "line 6, column 4: with '55', the contact ends before it starts",
    ),
    "joined lines": (table("1 2 10", "2 3 111 3 13", "1 2 14", "1 3 15"), {}, "two lines were joined"),
    "CST beside JST": (
        instants("t", "2024-03-10 01:00 CST", "2024-03-10 03:00 JST", "2024-03-10 05:00 JST"), {}, "China"
    ),
    "two ends for an edge": (OUTLIVING, {}, "--contact-rows=until=graph"),
}  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def read(text, **flags):
        gtopt.write(gtopt.Instance(SETS), tmp_path / "sets.json")
        if text is not None:
            (tmp_path / "contacts").write_text(text)
        return gtopt.read(tmp_path / "sets.json", contacts=tmp_path / "contacts", **flags).contacts

    return read


def contacts(listed):
    return gtopt.Instance(SETS, contacts=listed).contacts


@pytest.mark.parametrize("case", READ)
def test_a_file_gives_its_contacts(read, case):
    text, flags, listed = READ[case]
    assert read(text, **flags) == contacts(listed)


@pytest.mark.parametrize("case", REFUSED)
def test_a_weak_guess_is_refused(read, case):
    text, flags, reason = REFUSED[case]
    with pytest.raises(gtopt.InputError) as refusal:
        read(text, **flags)
    assert reason in str(refusal.value)


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [("PT1.5H", 5400), ("PT200M", 12_000), ("P1DT2S", 86_402), ("1,5 hrs", 5400), ("2 weeks", 1_209_600),
     ("1 day, 2:03:04", 93_784), ("0 days 00:05:00", 300), ("1h30min", 5400), ("250ms", 0.25)],
)  # fmt: skip
def test_a_duration_in_words_gives_its_seconds(cell, seconds):
    assert clock.in_words(cell) == seconds


@pytest.mark.parametrize("cell", ["P1M", "P1Y", "5", "1 h 30", "2 months", "1.2.3 s", "9" * 24 + " days"])
def test_a_duration_of_no_fixed_length_is_refused(cell):
    with pytest.raises(ValueError):
        clock.in_words(cell)


def test_a_number_with_an_exponent_is_the_same_node(tmp_path):
    (tmp_path / "edges").write_text(table("1 3e3", "2 3000", "1 2"))
    assert len(gtopt.generate("uniform", 5, 2, contacts=tmp_path / "edges").nodes) == 3


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def test_a_second_sheet_of_contacts_must_be_chosen(read, tmp_path):
    header = ["a", "b", "start", "end"]
    save_workbook(
        tmp_path / "contacts", May=[header, [1, 3, 0, 9]], June=[header, [1, 2, 0, 2], [2, 3, 3, 4]]
    )
    with pytest.raises(gtopt.InputError, match="--contact-sheet June"):
        read(None)
    assert read(None, contact_sheet="June") == contacts(TWO)


def test_a_workbook_may_have_times_of_over_a_day(read, tmp_path):
    rows = [[a, b, datetime.timedelta(hours=22 + k)] for a, b, k, _ in THREE]
    save_workbook(tmp_path / "contacts", Log=[["a", "b", "time"], *rows])
    assert read(None, slot="1h") == contacts(THREE)


def test_a_workbook_s_errors_and_escapes_are_not_labels(tmp_path):
    path = tmp_path / "held.xlsx"
    save_workbook(path, Held=[["node", "segment"], ["a", "x"], ["b", "x_x000D_"], ["b", "y"], ["a", "z"]])
    assert gtopt.read(path).segments == ("x", "y", "z")
    save_workbook(path, Held=[["node", "segment"], ["a", "x"], ["b", "#REF!"], ["b", "y"], ["a", "z"]])
    with pytest.raises(gtopt.InputError, match="#REF!"):
        gtopt.read(path)


@pytest.mark.parametrize("encoding", [None, "cp1250"])
def test_labels_match_between_files_in_one_code_page(tmp_path, encoding):
    names = ["Řehoř", "Šárka", "Žofie", "Čeněk"]
    held = table("node,segment", *(f"{name},{k}" for k, name in enumerate(names)))
    (tmp_path / "held.csv").write_bytes(held.encode("cp1250"))
    (tmp_path / "met.csv").write_bytes(table("source,target", "Řehoř,Čeněk").encode("cp1250"))
    found = gtopt.read(tmp_path / "held.csv", contacts=tmp_path / "met.csv", encoding=encoding)
    assert (len(found.nodes), len(found.contacts)) == (4, 1)
    assert encoding is None or list(found.nodes) == names


def test_decomposed_accents_match_in_every_source(tmp_path):
    decomposed = unicodedata.normalize("NFD", "Zoë")
    (tmp_path / "held.json").write_text(json.dumps({"nodes": {decomposed: ["x"], "Bo": ["y"]}}))
    (tmp_path / "met.csv").write_text(table("source,target", f"{decomposed},Bo"), encoding="utf-8")
    from_python = gtopt.Instance({decomposed: ["x"], "Bo": ["y"]}, contacts=[("Zoë", "Bo")])
    assert gtopt.read(tmp_path / "held.json", contacts=tmp_path / "met.csv") == from_python
    assert from_python.nodes == ("Zoë", "Bo")


@pytest.mark.parametrize("member", ["./h.csv", "licences_by_user.csv"])
def test_any_member_of_an_archive_may_be_the_data(tmp_path, member):
    with zipfile.ZipFile(tmp_path / "held.zip", "w") as archive:
        archive.writestr(member, table("node,segment", "a,x", "b,y"))
    assert gtopt.read(tmp_path / "held.zip").held == 2


def test_the_output_of_du_gives_sizes(tmp_path):
    gtopt.write(gtopt.Instance({"a": ["x.bin"], "b": ["y.bin"]}), tmp_path / "held.json")
    (tmp_path / "du.txt").write_text(table("4096\t./x.bin", "512\t./y.bin"))
    assert gtopt.solve(gtopt.read(tmp_path / "held.json", sizes=tmp_path / "du.txt")).objective == 2 * 4608


def test_a_stray_quote_swallows_no_rows(tmp_path):
    (tmp_path / "held.tsv").write_text(table("node\tsegment", 'a\t"x', "b\ty", "c\tz", 'c\tw"', "a\ty"))
    with pytest.raises(gtopt.InputError, match="quote"):
        gtopt.read(tmp_path / "held.tsv")


def test_the_read_as_line_gives_the_times_and_their_span(command, tmp_path):
    (tmp_path / "met.csv").write_text(
        instants("time", "13/05/2024 09:00", "14/05/2024 09:00", "17/05/2024 11:00")
    )
    _, _, err = command(
        "generate", "uniform", 5, 2, "--contacts", tmp_path / "met.csv", "-o", tmp_path / "a.json"
    )
    assert "from 2024-05-13 09:00:00 to 2024-05-17 11:00:00 (4 days 2 hours)" in err
    assert "--contact-columns 1,2,3:dmy" in err


@pytest.mark.parametrize(
    "text",
    [
        table("name,oak,ash", ",1,0", ",0,1", ",1,1"),
        table("id,shelf,oak,ash", "1,,1,0", "2,,0,1", "3,,1,1"),
        table("name,oak,ash,notes", "a,x,,", "b,,x,", "c,x,x,"),
    ],
)
def test_an_empty_column_of_labels_is_not_taken_for_a_segment(tmp_path, text):
    (tmp_path / "held.csv").write_text(text)
    with pytest.raises(gtopt.InputError, match=r"is empty(?s:.*)--ignore-columns(?s:.*)2 segments"):
        gtopt.read(tmp_path / "held.csv")
    assert len(gtopt.read(tmp_path / "held.csv", format="matrix").segments) == 3


def test_where_blanks_mean_absent_an_empty_column_is_a_segment(tmp_path):
    (tmp_path / "held.csv").write_text(table("name,oak,ash,elm", "a,x,,", "b,,x,", "c,x,x,"))
    assert gtopt.read(tmp_path / "held.csv").segments == ("oak", "ash", "elm")
