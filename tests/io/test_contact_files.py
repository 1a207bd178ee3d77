"""Small files of contacts, each with the contacts that it means or the reason why it is refused."""

import gzip
import json
import zipfile

import networkx as nx
import openpyxl
import pytest

import gtopt

SETS = {1: ["a"], 2: ["b"], 3: ["c"]}
TWO = [(1, 2, 1, 3), (2, 3, 4, 5)]
PATH = [(1, 2), (2, 3)]


def gexf(edges, nodes='<node id="1"/><node id="2"/><node id="3"/>', graph='mode="dynamic"'):
    return (
        f'<?xml version="1.0"?><gexf xmlns="http://gexf.net/1.3" version="1.3"><graph {graph}>'
        f"<nodes>{nodes}</nodes><edges>{edges}</edges></graph></gexf>"
    )


def two_edges(first, second='start="3" end="4"', inside=""):
    return f'<edge source="1" target="2" {first}>{inside}</edge><edge source="2" target="3" {second}/>'


def weight(value, times=""):
    return f'<attvalues><attvalue for="w" value="{value}" {times}/></attvalues>'


def graphml(body, keys=""):
    return (
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}<graph edgedefault="undirected">'
        f'<node id="1"/><node id="2"/><node id="3"/>{body}</graph></graphml>'
    )


def gml(edges):
    return f"graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] {edges} ]"


def table(header, *rows):
    return "\n".join([header, *rows]) + "\n"


def lasting(heading, first, second):
    return table(f"a,b,start,{heading}", f"1,2,2024-05-31 09:00,{first}", f"2,3,2024-05-31 09:03,{second}")


def instants(heading, *times, separator=","):
    rows = [separator.join([*pair, str(time)]) for pair, time in zip(["12", "23", "13"], times)]
    return table(separator.join(["a", "b", heading]), *rows)


WEIGHTS = (
    '<attributes class="edge"><attribute id="w" title="Weight"><default>1</default></attribute></attributes>'
)
MINUTE, ONE = {"slot": "1m"}, {"slot": 1}
THREE = [(1, 2, 1, 1), (2, 3, 2, 2), (1, 3, 4, 4)]
INTERVALS = table("a,b,start,end", "1,2,0,2", "2,3,3,4")
SERIAL = table("a,b,date,duration", "1,2,45443.25,12", "2,3,45444,6")
NESTED = table("t,a,b,state", "0,1,2,up", "1,1,2,up", "2,1,2,down", "4,1,2,down", "4,2,3,up", "4,2,3,down")
ION = table(
    "# plan", "a contact +0 +3 1 2 1000", "a range +0 +9 1 3 1", "a contact +3 +5 2 3 1000", "l contact"
)
HDTN = [  # a rate of 0 is unlimited, and the end is excluded
    {"contact": 0, "source": 1, "dest": 2, "startTime": 0, "endTime": 3, "rateBitsPerSec": 9, "owlt": 1},
    {"contact": 1, "source": 2, "dest": 3, "startTime": 3, "endTime": 5, "rateBitsPerSec": 0, "owlt": 1},
]
RECORDS = [{"who": 1, "whom": 2, "span": {"x": 0, "y": 2}}, {"who": 2, "whom": 3, "span": {"x": 3, "y": 4}}]
TIME_KEYS = "".join(
    f'<key id="{name}" for="edge" attr.name="{name}" attr.type="int"><default>0</default></key>'
    for name in ("start", "end")
)
TIMED_EDGES = (
    '<edge source="1" target="2"><data key="end">2</data></edge>'
    '<edge source="2" target="3"><data key="start">3</data><data key="end">4</data></edge>'
)

READ = {
    "pandas durations": (lasting("duration", "0 days 00:02:00", "0 days 00:01:00"), MINUTE, TWO),
    "ISO durations": (lasting("duration", "PT2M", "PT60S"), MINUTE, TWO),
    "durations in words": (lasting("duration", "2 min", "1 minute"), MINUTE, TWO),
    "minutes and seconds": (lasting("duration (mm:ss)", "02:00", "01:00"), MINUTE, TWO),
    "an end on the day of its start": (lasting("end", "09:02", "09:04"), MINUTE, TWO),
    "zone names": (
        table("a,b,time,zone", "1,2,2024-03-31 01:59,CET", "2,3,2024-03-31 03:00,CEST"), MINUTE, THREE[:2]
    ),
    "offsets in a column": (
        table("a,b,time,rssi,utc_offset", "1,2,2024-03-31 01:59,-70,1", "2,3,2024-03-31 03:00,-60,2"),
        MINUTE, THREE[:2],
    ),
    "a window in the file's zone": (
        instants("time", *(f"2024-05-31T09:0{k}+02:00" for k in (0, 1, 3))),
        MINUTE | {"window": ["2024-05-31 09:00", "2024-05-31 09:02"]}, THREE[:2],
    ),
    "a calendar in columns": (
        table("a,b,year,month,day,hour", "1,2,2024,5,31,23", "2,3,2024,6,1,0", "1,3,2024,6,1,2"),
        {"slot": "1h"}, THREE,
    ),
    "compact dates": (instants("date", "20240531", "20240601", "20240603"), {"slot": "1d"}, THREE),
    "serial dates": (instants("date", "45443.25", "45443.5", "45444"),
        {"slot": "6h", "time_format": "serial"}, THREE),
    "thousands": (
        instants("time", "900", "1.000", "1.200", separator=";"), {"slot": 100}, THREE
    ),
    "a stated decimal comma": (
        instants("time", "1,000", "1,500", "2,500", separator=";"), {"time_format": "decimal"}, THREE
    ),
    "a stated order of dates": (
        instants("date", "01/02/2024", "02/02/2024", "04/02/2024"), {"time_format": "dmy"}, THREE
    ),
    "midnight": (instants("time", "23:59", "00:00", "00:02"), MINUTE, THREE),
    "stated days": (instants("time", "20:00", "08:00", "07:59"), {"time_format": "days", "slot": "12h"},
                    [*THREE[:2], (1, 3, 3, 3)]),
    "a time in parts": (
        table("a,b,d,h", "1,2,1,23", "2,3,2,0", "1,3,2,2"),
        {"contact_columns": "a,b,d:d+h:h", "slot": "1h"}, THREE,
    ),
    "a date and an hour": (
        table("a,b,on,hour", "1,2,2024-05-31,23", "2,3,2024-06-01,0", "1,3,2024-06-01,2"),
        {"contact_columns": "a,b,on+hour", "slot": "1h"}, THREE,
    ),
    "exclusive ends": (INTERVALS, ONE | {"exclusive_ends": True}, [(1, 2, 1, 2), (2, 3, 4, 4)]),
    "a mark for no contact": (INTERVALS + "1,3,1,-1\n", ONE | {"no_contact": [-1]}, TWO),
    "a mark for still open": (INTERVALS + "1,3,1,-1\n", ONE | {"still_open": [-1]}, [*TWO, (1, 3, 2, 5)]),
    "a row that runs backwards": (INTERVALS + "1,3,3,1\n", ONE | {"no_contact": ["backwards"]}, TWO),
    "titles and a delimiter": (
        "made in May\n" + INTERVALS.replace(",", "~"),
        ONE | {"contact_skip": 1, "contact_delimiter": "~"}, TWO
    ),
    "nested events": (NESTED, ONE | {"contact_columns": "a,b,t,state=state:nested"},
                      [(1, 2, 1, 5), (2, 3, 5, 5)]),
    "the latest event": (NESTED, ONE | {"contact_columns": "a,b,t,state=state:latest"},
                         [(1, 2, 1, 3), (2, 3, 5, 5)]),
    "ids as integers": ("001 2\n002 3\n", {"contact_columns": "1:int,2:int"}, PATH),
    "ION": (ION, ONE, TWO),
    "HDTN": (json.dumps({"contacts": HDTN}), ONE, TWO),
    "records with any keys": (json.dumps({"log": RECORDS}), ONE | {"contact_columns": "1,2,3,4"}, TWO),
    "JSON lists": (json.dumps([[0, 2, 1, 2], [3, 4, 2, 3]]), ONE | {"contact_columns": "3,4,1,2"}, TWO),
    "native contacts": (json.dumps({"contacts": TWO}), {}, TWO),
    "attribute dictionaries": ("1 2 {'start': 0, 'end': 2}\n2 3 {'start': 3, 'end': 4}\n", ONE, TWO),
    "the ONE": (table("0 CONN 1 2 up", "1 C M1 1 3", "2 CONN 1 2 down", "3 CONN 2 3 up", "4 C M2 1 3"),
        ONE, TWO),
    "KONECT": (table("% sym unweighted", "1 2 1 10", "2 3 1 11", "1 3 1 13"), ONE, THREE),
    "GEXF with ends": (gexf(two_edges('start="0" end="2"')), ONE, TWO),
    "GEXF with an open end": (gexf(two_edges('start="0" endopen="3"', 'start="3" endopen="5"')), ONE, TWO),
    "GEXF without an end": (gexf(two_edges('start="0"')), ONE, [(1, 2, 1, 5), TWO[1]]),
    "GEXF spells": (
        gexf(two_edges("", inside='<spells><spell start="0" end="0"/><spell start="2" end="2"/></spells>')),
        ONE, [(1, 2, 1, 1), (1, 2, 3, 3), TWO[1]],
    ),
    "GEXF intervals": (gexf(two_edges('intervals="&lt;[0, 2]&gt;"')), ONE, TWO),
    "GEXF timestamps": (
        gexf(two_edges('timestamps="&lt;[0, 2]&gt;"', 'timestamp="3"')),
        ONE, [(1, 2, 1, 1), (1, 2, 3, 3), (2, 3, 4, 4)],
    ),
    "GEXF lifetimes of nodes": (
        gexf(two_edges(""), '<node id="1" start="0" end="2"/><node id="2"/><node id="3"/>'),
        ONE, TWO,
    ),
    "GraphML defaults": (graphml(TIMED_EDGES, TIME_KEYS), ONE, TWO),
    "GML times": (gml("edge [ source 1 target 2 start 0 end 2 ] edge [ source 2 target 3 start 3 end 4 ]"),
                  ONE, TWO),
    "GML with a repeated edge": (
        gml("edge [ source 1 target 2 time 0 ] edge [ source 1 target 2 time 2 ]"),
        ONE, [(1, 2, 1, 1), (1, 2, 3, 3)],
    ),
    "Pajek": (table("*Vertices 3", '1 "1"', '2 "2"', '3 "3"', "*Edges", "1 2", "2 3"), {}, PATH),
    "Pajek lists": (table("*Vertices 3", "*Edgeslist", "2 1 3"), {}, PATH),
    "Pajek matrix": (table("*Vertices 3", "*Matrix", "0 1 0", "1 0 1", "0 1 0"), {}, PATH),
    "DIMACS counted twice": (table("p edge 3 4", "e 1 2", "e 2 3"), {}, PATH),
    "Matrix Market": (table("%%MatrixMarket matrix coordinate pattern symmetric", "3 3 2", "2 1", "3 2"),
        {}, PATH),
    "a labelled matrix": (table(",1,2,3", "1,0,1,0", "2,1,0,1", "3,0,1,0"), {}, PATH),
    "an adjacency list": (table("1: 2", "2: 1 3", "3: 2"), {}, PATH),
    "GEXF with a default weight": (
        gexf(two_edges("", "", weight("0"))).replace("<nodes>", WEIGHTS + "<nodes>"),
        {}, [(2, 3)],
    ),
    "node-link JSON by position": (
        json.dumps({"nodes": [{"name": k} for k in "123"],
                    "links": [{"source": k, "target": k + 1} for k in (0, 1)]}),
        {}, PATH,
    ),
    "node-link JSON by id": (
        json.dumps({"nodes": [{"id": k} for k in SETS],
                    "links": [{"source": a, "target": b} for a, b in PATH]}),
        {}, PATH,
    ),
    "a matrix without labels": (
        table("0 1 0 0 0", "1 0 1 0 0", "0 1 0 0 0", "0 0 0 0 1", "0 0 0 1 0"), {},
        [*PATH, (4, 5)],
    ),
    "counts above an edge list": (table("3 2", "1 2", "2 3"), {"contact_skip": 1}, PATH),
    "an end as a time of day": (
        table("a,b,start,end", "1,2,2024-05-31T09:00,09:02", "2,3,2024-05-31T09:03,09:04"), MINUTE, TWO
    ),
    "serial dates with a stated unit": (SERIAL,
        {"contact_columns": "1,2,3:serial,duration=4:h", "slot": "6h"}, TWO),
    "one zone name": (
        table("a,b,time,where", "1,2,2024-03-31 01:59,Europe/Rome", "2,3,2024-03-31 03:00,Europe/Rome"),
        MINUTE, THREE[:2],
    ),
    "times before the nodes": (table("0 2 1 2", "3 4 2 3"), ONE | {"contact_columns": "3,4,1,2"}, TWO),
    "tabs and spaces": ("1 2\t1 1262454010\n2 3\t1 1262454011\n1 3\t1 1262454013\n", ONE, THREE),
    "a coarser copy of the clock": (
        table("a,b,time,day", "1,2,1262454010,1", "2,3,1262454011,1", "1,3,1262454013,2"), ONE, THREE
    ),
    "GML with repeated times": (
        gml("edge [ source 1 target 2 start 0 end 0 start 2 end 2 ]"), ONE, [(1, 2, 1, 1), (1, 2, 3, 3)]
    ),
    "a list of times": ("1 2 {'times': [0, 2]}\n", ONE, [(1, 2, 1, 1), (1, 2, 3, 3)]),
    "lists of spells": (
        "1 2 {'spells': [(0, 2)]}\n2 3 {'spells': [{'start': 3, 'end': 4}]}\n", ONE, TWO
    ),
    "many blank lines": ("\n" * 30_000 + "1 2\n2 3\n", {}, PATH),
}  # fmt: skip

REFUSED = {
    "an end that is all NA": (table("a,b,start,end", "1,2,0,NA", "2,3,3,NA"), {}, "--still-open"),
    "a mark among the ends": (INTERVALS + "1,3,1,-1\n", {}, "--no-contact"),
    "a row that runs backwards": (INTERVALS + "1,3,3,1\n", {}, "ends before it starts"),
    "a huge end": (INTERVALS + "1,3,1,1e19\n", {}, "--still-open"),
    "nested events": (NESTED, {}, "state=4:nested"),
    "two spellings of an id": ("001 2\n2 1\n1 3\n", {}, "1:int"),
    "lists of times": (table("Source,Target,timeset", '1,2,"<[1, 2]>"', '2,3,"<[3, 4]>"'),
        {}, "lists of times"),
    "unknown zones": (
        table("a,b,time,tz", "1,2,2024-03-31 01:59,home", "2,3,2024-03-31 03:00,away"), {}, "home"
    ),
    "times in words": (instants("when", "day 1 noon", "day 2 noon", "day 4 dusk"), {}, "day 1 noon"),
    "a negative duration": (lasting("duration", "5", "-5"), {"contact_columns": "1,2,3,duration=4"}, "-5"),
    "mixed durations": (lasting("duration", "5 min", "long"), {}, "column 4"),
    "bad minutes and seconds": (lasting("duration (mm:ss)", "02:00", "01:75"),
        {"contact_columns": "1,2,3,duration=4"}, "01:75"),
    "dates in either order": (instants("date", "01/02/2024", "02/02/2024", "04/02/2024"), {}, "dmy"),
    "thousands or a decimal": (instants("time", "1,000", "1,500", "2,500", separator=";"), {}, "thousands"),
    "perhaps serial dates": (instants("t", "45443.2511", "45443.5022", "45444.1033"), {}, "serial"),
    "unclear days": (instants("time", "20:00", "08:00", "09:00"), {}, "one-day"),
    "a window among several offsets": (
        instants("time", "2024-03-31T01:59+01:00", "2024-03-31T03:00+02:00"),
        {"window": ["2024-03-31 01:00", "2024-03-31 04:00"]}, "has no offset",
    ),
    "an empty window": (INTERVALS, {"window": [50, 60]}, "no contact lies"),
    "a slot of nothing": (INTERVALS, {"slot": 0}, "above 0"),
    "a slot for a graph": ("1 2\n2 3\n", ONE, "--slot"),
    "a header with headings to spare": (
        table("a,b,time,kind,start,end", "1,2,0", "2,3,1", "1,2,3"), {}, "one heading"
    ),
    "too few stated columns": (INTERVALS, {"contact_columns": "1"}, "two nodes"),
    "a duration in parts": (INTERVALS, {"contact_columns": "1,2,3,duration=3+4"}, "one column"),
    "a part without a unit": (INTERVALS, {"contact_columns": "1,2,3+4"}, "unit of column"),
    "no row of a kind": (INTERVALS, {"contact_rows": ["a=9"]}, "9"),
    "records with lists": (json.dumps([{"a": 1, "b": 2, "at": [1, 2]}]), {}, "list under"),
    "records among other things": (json.dumps([{"a": 1, "b": 2}, 7]), {}, "record like the others"),
    "JSON without contacts": (json.dumps({"title": "x"}), {}, "there are no"),
    "a link with one end": (json.dumps({"links": [[1]]}), {}, "source and a target"),
    "tacoma": (json.dumps({"t": [0], "tmax": 1, "edges": [[[0, 1]]]}), {}, "tacoma"),
    "GDF": (table("nodedef>name VARCHAR", "1", "edgedef>node1 VARCHAR,node2 VARCHAR", "1,2"), {},
        "does not read here"),
    "DOT": ("graph G {\n 1 -- 2;\n}\n", {},
        "does not read here"),
    "UCINET": (table("dl n=3 format=edgelist1", "data:", "1 2"), {},
        "does not read here"),
    "SoNIA": (table("NodeId\tLabel", "1\tx", "FromId\tToId\tStartTime\tEndTime", "1\t2\t0\t1"), {},
        "does not read here"),
    "a short DIMACS file": (table("p edge 3 5", "e 1 2"), {}, "declares 5"),
    "a DIMACS file of millions": (table("p edge 9999999 1", "e 1 2"), {}, "9,999,999 nodes"),
    "a short Matrix Market file": (
        table("%%MatrixMarket matrix coordinate pattern symmetric", "3 3 3", "2 1"), {}, "declares 3"
    ),
    "broken GML": (gml("$" * 200_000), {}, "not valid GML"),
    "a GraphML hyperedge": (graphml('<hyperedge><endpoint node="1"/></hyperedge>'), {}, "hyperedge"),
    "an unknown GEXF attribute": (gexf(two_edges('until="3"')), {}, "until"),
    "GEXF with both kinds of end": (gexf(two_edges('start="0" endopen="3"')), {}, "endopen"),
    "a GEXF weight that changes": (
        gexf(two_edges("", "", weight("1", 'start="0" end="1"'))).replace("<nodes>", WEIGHTS + "<nodes>"),
        {}, "changing value"
    ),
    "a GEXF spell that runs backwards": (gexf(two_edges('start="5" end="1"')), {}, "before it starts"),
    "a GEXF time that is none": (gexf(two_edges('start="0" end="soon"')), {}, "soon"),
    "a GEXF interval with an open start": (gexf(two_edges('intervals="(0, 2]"')), {}, "interval"),
    "an ION plan that is changed later": (ION + "d contact +0 1 2\n", {}, "changes this contact plan"),
    "a dense Matrix Market file": (
        table("%%MatrixMarket matrix array real general", "2 2", "0", "1", "1", "0"), {}, "dense"
    ),
    "a stated column that is missing": (INTERVALS, {"contact_columns": "1,2,9"}, "9"),
    "a part that is no time": (lasting("hour", "x", "y"), {"contact_columns": "1,2,3+4:h"}, "column 4: 'x'"),
    "serial dates with whole durations": (SERIAL, {}, "duration=4:min"),
    "lists that differ in length": ("1 2 {'start': [0, 2], 'end': [1]}\n", {}, "differ in length"),
    "an edge with code": ("1 2 {'time': 1}\n2 3 {'time': now()}\n", {}, "plain data"),
    "lifetimes of nodes alone": (
        "graph [ node [ id 1 start 0 end 2 ] node [ id 2 ] edge [ source 1 target 2 ] ]", {}, "no times"
    ),
    "Pajek with times": (table("*Vertices 3", "% made in May", "*Edges", "1 2 1 [1-5]"), {}, "Pajek's times"),
    "Pajek with an open quote": (table("*Vertices 3", '1 "a', "*Edges", "1 2"), {}, "not closed"),
    "Pajek with two modes": (table("*Vertices 3 1", "*Edges", "1 2"), {}, "two kinds"),
    "Pajek with too many nodes": (table("*Vertices 123456789", "*Edges", "1 2"), {}, "number of nodes"),
    "DIMACS with a strange line": (table("p edge 3 1", "e 1 2", "x 2 3"), {}, "not an edge"),
    "a multi-line adjacency list": (table("1 2", "2 {}", "3 {}", "2 1", "3 {}"), {}, "adjacency"),
    "broken JSON": ('[{"a": 1, "b": 2},', {}, "JSON"),
    "a number after the time": (
        table("a,b,time,q", "1,2,1262454010,0", "2,3,1262454011,7", "1,2,1262454013,4", "2,3,1262454019,2"),
        {}, "duration=4",
    ),
    "ones and zeros after the time": (
        table("a,b,time,ok", "1,2,1262454010,1", "2,3,1262454011,0", "1,2,1262454013,0", "2,3,1262454019,1"),
        {}, "weight=4",
    ),
    "broken XML": ("<gexf><graph>", {}, "not valid GEXF"),
    "a bipartite KONECT file": (table("% bip unweighted", "1 1", "2 1"), {}, "bip"),
}  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def read(text, path="contacts.txt", **flags):
        gtopt.write(gtopt.Instance(SETS), tmp_path / "sets.json")
        if text is not None:
            (tmp_path / path).write_text(text)
        return gtopt.read(tmp_path / "sets.json", contacts=tmp_path / path, **flags).contacts

    return read


@pytest.mark.parametrize("case", READ)
def test_a_file_gives_its_contacts(read, case):
    text, flags, contacts = READ[case]
    assert read(text, **flags) == gtopt.Instance(SETS, contacts=contacts).contacts


@pytest.mark.parametrize("case", REFUSED)
def test_a_file_is_refused_with_its_reason(read, case):
    text, flags, reason = REFUSED[case]
    with pytest.raises(gtopt.InputError) as refusal:
        read(text, **flags)
    message = str(refusal.value)
    assert "contacts.txt" in message or "--slot" in message
    assert reason in message
    assert len(message) < 2000


def test_compressed_files_are_read_like_plain_ones(read, tmp_path):
    (tmp_path / "c.gz").write_bytes(gzip.compress(INTERVALS.encode()))
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.writestr("data/contacts.csv", INTERVALS)
        archive.writestr("README", "A trace.")
    assert read(None, "c.gz") == read(None, "c.zip") == read(INTERVALS)


def test_a_workbook_is_read_like_a_table(read, tmp_path):
    book = openpyxl.Workbook()
    for line in INTERVALS.splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "contacts.xlsx")
    assert read(None, "contacts.xlsx") == read(INTERVALS)


def test_a_first_row_that_may_be_headings_is_refused(tmp_path):
    (tmp_path / "edges").write_text(table("wer wen", "x y", "y z", "x z", "z w", "w x", "w y"))
    with pytest.raises(gtopt.InputError, match="may be headings or nodes"):
        gtopt.generate("uniform", 5, 2, contacts=tmp_path / "edges")


def test_holdings_are_generated_for_the_nodes_of_a_graph_or_of_a_list():
    for contacts in (nx.path_graph([1, 2, 3]), PATH):
        assert gtopt.generate("uniform", 5, 2, contacts=contacts).nodes == (1, 2, 3)
    with pytest.raises(gtopt.InputError, match="3 nodes, not 4"):
        gtopt.generate("uniform", 4, 5, 2, contacts=nx.path_graph([1, 2, 3]))
