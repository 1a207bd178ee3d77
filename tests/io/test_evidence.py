"""A reading needs evidence: what is read with no flag, what is refused, and whether the advice is right."""

import io
import json
import os
import re
import shlex
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

import gtopt
from gtopt.io.files import parse, render
from gtopt.io.hints import Hints
from tests.io import dresses
from tests.io.test_reading import SAME, UNLABELLED, workbook
from tests.support import ROOT, run

SETS = [{"1", "2", "3"}, {"2", "4"}, {"1", "4", "5"}]
LISTS = "1 2 3\n2 4\n1 4 5\n"
TYPED = "ann: 1 2 3\nbo: 2 4\ncy: 1 4 5\n"
PAIRS = [(node, s) for node, held in zip(("ann", "bo", "cy"), SETS) for s in sorted(held)]


def pairs(form, header=""):
    return header + "".join(form.format(*pair, k=k, odd=k % 2) + "\n" for k, pair in enumerate(PAIRS))


def sets_of(instance):
    return [set(map(str, held)) for held in instance.sets.values()]


READ = {
    "bits": "peer,bitfield\nann,11100\nbo,01010\ncy,10011\n",
    "bits after a colon": "ann: 11100\nbo: 01010\ncy: 10011\n",
    "braces": "ann: {1,2,3}\nbo: {2,4}\ncy: {1,4,5}\n",
    "equations": "A = {1, 2, 3}\nB = {2, 4}\nC={1, 4, 5}\n",
    "bare brackets": "[1, 2, 3]\n[2, 4]\n[1, 4, 5]\n",
    "bare sets of text": '{"1", "2", "3"}\n{"2", "4"}\n{"1", "4", "5"}\n',
    "ranges": "ann: 1-3\nbo: 2, 4\ncy: 1, 4..5\n",
    "commas and spaces": "ann: 1 2 3\nbo: 2, 4\ncy: 1, 4 5\n",
    "unlabelled commas and spaces": "1 2 3\n2, 4\n1, 4 5\n",
    "remarks": TYPED.replace("3\n", "3  # joined in May, left in June\n"),
    "remarks on pairs": pairs("{},{}", "node,segment\n").replace("ann,2", "ann,2 # new"),
    "addresses": "10.0.0.1:6881: 1 2 3\n10.0.0.2:6881: 2 4\n[::1]:6881: 1 4 5\n",
    "addresses without a colon": "10.0.0.1:6881 1 2 3\n10.0.0.2:6881 2 4\n10.0.0.3:6881 1 4 5\n",
    "lists under their labels": TYPED.replace(": ", ":\n"),
    "a label and a list": "ann 1,2,3\nbo 2,4\ncy 1,4,5\n",
    "pandas lists": ",who,has\n0,ann,\"['1', '2', '3']\"\n1,bo,\"['2', '4']\"\n2,cy,\"['1', '4', '5']\"\n",
    "numpy lists": "who,has\nann,[1 2 3]\nbo,[2 4]\ncy,[1 4 5]\n",
    "bars in a cell": 'id,title,genres\n1,"Up, Again",1|2|3\n2,Down,2|4\n3,Out,1|4|5\n',
    "commas in a cell": "ann\t1,2,3\nbo\t2,4\ncy\t1,4,5\n",
    "ratings": pairs("{}\t{}\t4\t88125094{k}"),
    "double colons": pairs("{}::{}::4::9{k}"),
    "flags on pairs": pairs("{},{},{odd},{k}", "owner_id,badge_id,is_new,slot\n"),
    "ids further right": pairs("{odd},{},{}", "is_new,ownerID,badgeID\n"),
    "fenced": f"```text\n{TYPED}```\n",
    "positions": pairs("{},{},{k}", "user_id,item_id,position\n"),
    "networkx": pairs("{} {} {{'weight': 2, 'kind': 'a b'}}"),
    "json object": '{"ann": [1, 2, 3], "bo": [2, 4], "cy": [1, 4, 5]}',
    "json records": json.dumps([{"age": 9, "who": k, "has": sorted(s)} for k, s in enumerate(SETS)]),
    "json lines of records": "\n".join(json.dumps({"who": k, "has": sorted(s)}) for k, s in enumerate(SETS)),
    "a line of sizes": pairs("{}\t{}", "3 5 8\n"),
    "two lines of sizes": pairs("{},{},7", "3\n8\n"),
    "half stars": "".join(f"{ord(a[0])} {s} {1 + k % 3 / 2:g}\n" for k, (a, s) in enumerate(PAIRS)),
    "a title with a comma": pairs("{},{}", "Holdings, second draft\n\n"),
    "bars between cells with commas": pairs("{}|{}|seen, twice", "host|package|note\n"),
    "a line break in a cell": pairs("{},{},", "user,item,note\n").replace("1,", '1,"a,\n# b"', 1),
    "notes under blank headings": pairs("{},{},2,,", "park,species,count,,\n").replace(
        ",,\nbo", ",,ask\nbo", 1
    ),
    "json with one list each": json.dumps({f"n{k}": {"os": 1, "has": sorted(s)} for k, s in enumerate(SETS)}),
    "a context named by a number": "B\n2024\n3\n5\n\na\nb\nc\n1\n2\n3\n4\n5\nXXX..\n.X.X.\nX..XX\n",
}


@pytest.mark.parametrize("name", READ)
def test_what_people_have_is_read_with_no_flag(read, name):
    assert sets_of(read(READ[name], "data.txt")) == SETS


DOUBTED = {
    "sizes": "5 3\n" + LISTS,
    "end mark": LISTS + "EOF\n",
    "end mark under labels": TYPED + "END\n",
    "settings": "NAME: club\nNODES: 3\n" + TYPED,
    "counted": "3 1 2 3\n2 2 4\n3 1 4 5\n",
    "terminated": LISTS.replace("\n", " 0\n"),
    "descriptions": "a\thttp://x/a\t1\t2\t3\nb\thttp://x/b\t2\t4\nc\thttp://x/c\t1\t4\t5\n",
    "measurement": "name,1,2,3,4,5,mass\nann,1,1,1,0,0,4.1\nbo,0,1,0,1,0,3\ncy,1,0,0,1,1,7\n",
    "zero that is no absence": pairs("{},{},{odd}", "user,item,liked\n"),
    "row ids": pairs("{k}1,{},{}", "id,user,item\n"),
    "sizes that fit nothing": pairs("{},{},7", "40\n8\n"),
    "labels that repeat": "party,t1,t2,t3,t4,t5\nred,y,y,y,n,?\nred,n,y,n,y,n\nblue,y,n,n,y,y\n",
    "a long table": pairs("s{odd},{},t{},1{k},9", "survey,site,species,seen,sampled\n"),
    "hex": "peer,bitfield\nann,e0\nbo,50\ncy,98\n",
    "base64": "ann,4A==\nbo,UA==\ncy,mA==\n",
}


@pytest.mark.parametrize("name", DOUBTED)
def test_the_first_advice_of_a_refusal_gives_the_right_instance(command, name):
    Path("data.txt").write_text(DOUBTED[name])
    refused = command("solve", "data.txt")
    assert (refused.status, refused.out) == (2, "")
    flags, preview = re.search(r"^  (--format .*)\n(.*)", refused.err, re.M).groups()
    assert "3 nodes" in preview
    assert command("convert", "data.txt", "out.json", *shlex.split(flags)).status == 0
    assert [{each.lstrip("t") for each in held} for held in sets_of(gtopt.read("out.json"))] == SETS


NO_INSTANCES = [
    ('*Vertices 3 1\n1 "a"\n', "line 1: '.Vertices 3 1' belongs to a format"),
    ("% note\n@RELATION r\n@attribute a {t}\n", "line 2: '@RELATION r'"),
    ("graph [\n node [ id 1 ]\n]\n", "line 1: 'graph "),
    ("ann:\n  - oak\nbo:\n  - oak\n", "line 2: '  - oak'"),
    ("2 3\n1 1 1\n2\n1 2\n2\n2 3\n", "line 1"),
    ("c note\np hs 5 3\n" + LISTS, "line 2: 'p hs 5 3'"),
    ("<!DOCTYPE html>\n<title>404</title>\n", "DOCTYPE.*fetch the raw file"),
    ("404: Not Found", "two nodes"),
    ("x = a + b\ny = a * b\n", "punctuation"),
    (
        "Read the notes.\nRead the table in the file too.\n",
        "no layout clearly fits the rows; correct the file$",
    ),
    ("host: example\nport: secure\n", "two nodes"),
    ("ann,10:01:02\nann,10:02:07\nbo,11:00:00\nbo,11:00:09\n", "a time"),
    ("ann,110010\nbo,11001\ncy,100101\ndi,11001\n", "leading zeros"),
    ("a x {}\nx b {}\nb y {}\n", "both sides"),
    ("user,item\n1.23457E+17,a\n1.23457E+17,b\n5,a\n", "rounded"),
    ("ann: 1-2 3-4\nbo: 3-4 5-6\n", "(?s)--ranges.*--no-ranges"),
    ('{"user": [1, 1, 2], "item": [5, 6, 5]}', "columns of a table"),
    ('[{"user": 1, "item": 5}]', "one list"),
    ("%%MatrixMarket matrix array integer symmetric\n2 2\n1\n0\n", "3 entries, and 2"),
    ("%%MatrixMarket matrix array real skew-symmetric\n1 1\n1\n1\n", "0 entries, and 2"),
]


@pytest.mark.parametrize(("text", "message"), NO_INSTANCES)
def test_what_is_no_instance_is_refused_for_its_reason(read, text, message):
    with pytest.raises(gtopt.InputError, match=message):
        read(text, "data.txt")


def test_a_stated_format_wins_and_columns_have_names(read):
    assert read("host: example\nport: secure\n", format="lists").held == 2
    assert sets_of(read(DOUBTED["row ids"], columns="user,item")) == SETS
    assert sets_of(read(DOUBTED["measurement"], ignore_columns=["MASS"])) == SETS
    assert sets_of(read(DOUBTED["descriptions"], "sets.gmt")) == SETS
    with pytest.raises(gtopt.InputError, match=r"no column 'usr'.*'user'"):
        read(DOUBTED["row ids"], columns="usr,item")
    with pytest.raises(gtopt.TooLargeError):
        read("ann: 1-99999999999, 5\nbo: 2\n")


def test_the_flags_that_info_shows_repeat_the_reading(command):
    texts = [*READ.values(), *SAME.values(), *(each[0] for each in UNLABELLED.values())]
    for text in texts + [
        made.data for made in map(dresses.sample, range(60)) if not dresses.is_also_pairs(made)
    ]:
        Path("data").write_bytes(text if isinstance(text, bytes) else text.encode())
        instance = gtopt.read("data")
        assert command("convert", "data", "out.json", *shlex.split(instance._flags)).status == 0
        assert render([instance], "a.json", None) == Path("out.json").read_text(), text
    Path("data").write_text(READ["braces"])
    assert re.search(r"--format lists.*\n.*ann: \{1, 2, 3\}; bo: \{2, 4\}", command("info", "data").out)


@pytest.mark.parametrize("format", ["matrix", "pairs", "lists"])
@pytest.mark.parametrize(
    "labels", [["1-5", "3-9", "7"], ["{a}", "{b", "c}"], ["0101", "1100", "0011"], ["the", "of", "EOF"]]
)
def test_own_files_keep_labels_that_look_like_syntax(read, format, labels):
    for sets in ([labels[:1], labels[1:2], labels[2:]], [labels[:2], labels[1:], labels]):
        instance = gtopt.Instance(dict(zip(labels, map(set, sets))), labels)
        assert read(render([instance], "data", format), "data") == instance


def test_generated_files_are_read_rightly_or_seldom_refused():
    refused = 0
    for made in map(dresses.sample, range(500)):
        try:
            (instance,) = parse(made.data, "data", Hints())
        except gtopt.InputError:
            refused += 1
        else:
            assert dresses.is_right(instance, made) or dresses.is_also_pairs(made), made.data
    assert refused <= 5


def test_the_repositorys_own_code_and_docs_are_no_instances():
    for path in dresses.non_instances():
        with pytest.raises(gtopt.InputError):
            gtopt.read(path)


def test_mutated_files_give_a_result_or_our_own_error():
    others = [text.encode() for text in (*READ.values(), *DOUBTED.values())]
    read = [dresses.is_read(dresses.mutated(seed, others), Hints()) for seed in range(800)]
    assert 80 < sum(read) < 720


def test_workbooks_with_array_formulas_placeholders_and_merged_marks(read):
    def written(value):
        with xlsxwriter.Workbook(saved := io.BytesIO()) as book:
            sheet = book.add_worksheet()
            for row, (node, segment) in enumerate([("node", "segment"), *PAIRS]):
                sheet.write(row, 0, node)
                sheet.write_array_formula(row, 1, row, 1, "{=C1}", None, segment if value else 0)
        return saved.getvalue()

    assert sets_of(read(written(True))) == SETS
    with pytest.raises(gtopt.InputError, match=r"row 1, column 2: .* no saved value"):
        read(written(False))
    book = openpyxl.Workbook()
    for row in (
        ["node", *"12345"],
        ["ann", "x"],
        ["bo", None, "x", None, "x"],
        ["cy", "x", None, None, "x", "x"],
    ):
        book.active.append(row)
    book.active.merge_cells("B2:D2")
    book.save(saved := io.BytesIO())
    assert sets_of(read(saved.getvalue())) == SETS


def test_matrix_market_as_fortran_and_scipy_write_it(read):
    for field, value in (("real", "1.0D+00"), ("unsigned-integer", "18446744073709551615")):
        assert read(f"%%MatrixMarket matrix coordinate {field} general\n2 2 1\n1 2 {value}\n").masks == (2, 0)


def test_labels_past_the_precision_of_floats_stay_apart(read):
    big = 2**53
    assert read(f'{{"nodes": [[{big}.0], [{big + 1}.0]]}}').segments == (big, big + 1)
    assert read(f"id,a,b\n{big},1,0\n{big + 1},0,1\n").nodes == (str(big), str(big + 1))


def test_too_many_lines_are_refused_before_they_are_parsed(read, monkeypatch):
    for module in (gtopt.base.limits, gtopt.io.tables.table, gtopt.io.holdings.pairs):
        monkeypatch.setattr(module, "MAX_NODES", 5000)
    monkeypatch.setattr(gtopt.io.holdings.pairs, "Collector", None)
    monkeypatch.setattr(gtopt.io.holdings.lists, "Collector", None)
    for text in (LISTS * 1667, "".join(f"u{k},t{k % 3}\n" for k in range(5001))):
        with pytest.raises(gtopt.TooLargeError):
            read(text)


def test_a_steps_table_with_a_very_long_cell_reads_back(command):
    gtopt.write(gtopt.Instance({"a": range(30_000), "b": [-1]}), "wide.json")
    command("solve", "wide.json", "--output", "steps.csv")
    assert Path("steps.csv").stat().st_size > 131_072
    assert "objective  60002" in command("verify", "wide.json", "steps.csv").out


def test_a_pipe_gets_utf8_under_any_console_encoding():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    ran = run(
        "convert", "-", "-", "--to", "lists", input="Zoë: 1 2\n日本: 2 3\n", env=environment, encoding="utf-8"
    )
    assert ran.stdout.endswith("Zoë: 1 2\n日本: 2 3\n")


def test_four_baskets_of_three_are_not_taken_for_weighted_pairs(tmp_path):
    (tmp_path / "data").write_text("103, 109, 112\n112, 109, 106\n112, 106, 100\n112, 103, 106")
    assert [len(held) for held in gtopt.read(tmp_path / "data").sets.values()] == [3] * 4


@pytest.mark.parametrize("node", [":", "2"])
def test_a_written_matrix_of_one_segment_is_no_column_of_lists(tmp_path, node):
    instance = gtopt.Instance({node: []}, ["1;1"])
    gtopt.write(instance, tmp_path / "data.csv")
    assert gtopt.read(tmp_path / "data.csv") == instance


@pytest.mark.parametrize("last", ["", "\nu1,i999\n", "Total,30000\n"])
def test_long_plain_pairs_are_read_in_blocks_as_they_are_by_rows(tmp_path, last):
    pairs = [(f"u{k % 7001}", f"i{k % 13}") for k in range(30_000)]
    (tmp_path / "data.csv").write_text("user,item\n" + "".join(f"{a},{b}\n" for a, b in pairs) + last)
    expected = gtopt.Instance.from_pairs(pairs + [("u1", "i999")] * ("u1" in last))
    assert gtopt.read(tmp_path / "data.csv") == expected


def test_a_hash_in_a_cell_is_text_unless_the_rest_is_a_cell_elsewhere(read):
    text = "user,item\nann,Issue # one\nann,Lot 7 #red\nbo,Issue # two\nbo,Lot 7 #red\n"
    assert read(text).segments == ("Issue # one", "Lot 7 #red", "Issue # two")
    assert "the remark on line 3" in read(READ["remarks on pairs"]).source
    with pytest.raises(gtopt.InputError, match=r"(?s)--no-comments.*--comments"):
        read(text + "cy,Issue\n")


def test_quoted_members_may_hold_anything(read):
    instance = read("e_(0,0):['r(3,1)','s, t']\ne_(0,1):['s, t']\n")
    assert dict(instance.sets) == {"e_(0,0)": {"r(3,1)", "s, t"}, "e_(0,1)": {"s, t"}}


@pytest.mark.parametrize("index", ["", "{},"])
def test_the_header_that_pandas_numbers_is_no_basket(read, index):
    rows = ["0,1,2", "milk,tea,", "tea,jam,milk", "jam,bun,"]
    text = "".join(index.format(k - 1 if k else "") + row + "\n" for k, row in enumerate(rows))
    assert sets_of(read(text)) == [{"milk", "tea"}, {"tea", "jam", "milk"}, {"jam", "bun"}]


@pytest.mark.parametrize(
    ("name", "left_out"),
    [
        ("ratings", "left out column 4"),
        ("two lines of sizes", "left out lines 1-2"),
        ("a title with a comma", "left out line 1"),
        ("bars in a cell", "left out column 2"),
        ("flags on pairs", "left out columns 3-4"),
        ("json records", "ignored the keys 'age'"),
    ],
)
def test_nothing_is_dropped_unnamed(read, name, left_out):
    assert read(READ[name]).source.endswith(left_out)


def test_a_file_of_many_instances_says_how_many(command):
    assert "read as 60 instances" in command("convert", ROOT / "instances/suites/tiny.jsonl", "-").err


def rewritten(data, change):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(saved := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return saved.getvalue()


def test_a_strict_workbook_and_one_whose_only_formula_is_zero(read):
    usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    strict = rewritten(SAME["xlsx"], lambda part: re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", part))
    assert read(strict) == read(SAME["clean"])
    formula = workbook(("Trees", SAME["clean"].replace("Bo,0", "Bo,=1-1")))
    saved = rewritten(formula, lambda part: re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", part))
    calculated = rewritten(saved, lambda part: part.replace(b'fullCalcOnLoad="1"', b""))
    assert read(calculated) == read(SAME["clean"])


def test_long_matrix_market_comments_are_wrapped(read):
    instance = gtopt.Instance({f"node {k} of many": [f"a  b{k % 7}"] for k in range(500)})
    text = render([instance], "a.mtx", None)
    assert max(map(len, text.splitlines())) < 1024
    assert read(text) == instance
