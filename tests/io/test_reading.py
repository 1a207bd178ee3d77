"""One small table, saved in every ordinary way, must always give the same instance."""

import gzip
import io
import zipfile

import openpyxl
import pytest

import gtopt

HELD = {"Ann": {"oak", "elm"}, "Bo": {"ash", "elm"}, "Cy": {"oak", "yew"}, "Zoë": {"ash"}}
SIZES = [2, 2, 2, 1]
CLEAN = "name,oak,ash,elm,yew\nAnn,1,0,1,0\nBo,0,1,1,0\nCy,1,0,0,1\nZoë,0,1,0,0\n"
HEADER, *ROWS = CLEAN.splitlines()
BARE = [row.partition(",")[2] for row in ROWS]
PAIRS = "Ann,oak\nAnn,elm\nBo,ash\nBo,elm\nCy,oak\nCy,yew\nZoë,ash\n"


def lines(*parts):
    return "\n".join(parts) + "\n"


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets:
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ë", "e\u0308"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace("1", "0,5").replace(";0;", ";0,0;"),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace("0", "0,0").replace("1", "2,5"),
    "quotes": lines(*('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines())),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "  \n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "left margin": lines(*("," + line for line in CLEAN.splitlines())),
    "crosses": CLEAN.replace("0", "").replace("1", "X"),
    "dots": CLEAN.replace("0", ".").replace("1", "x"),
    "booleans": CLEAN.replace("0", "FALSE").replace("1", "True"),
    "yes and no": CLEAN.replace("0", "no").replace("1", "YES"),
    "y and n": CLEAN.replace("0", "N").replace("1", "Y"),
    "counts": CLEAN.replace("1", "17"),
    "empty rows": "\n" + CLEAN.replace("\nBo", "\n\n,,,,\nBo") + "\n \n",
    "comments": '# a survey, "rough\n' + CLEAN.replace("\nBo", "\n# checked, twice\nBo"),
    "header in a comment": "#" + CLEAN,
    "title": "Trees of the park\n" + CLEAN,
    "padded titles": "Trees of the park,,,,\nYear,2020,,,\n,,,,\n" + CLEAN,
    "title over spaces": "The trees of the park in 2020\n" + CLEAN.replace(",", " "),
    "empty corner": CLEAN.replace("name", ""),
    "short header": CLEAN.replace("name,", ""),
    "r table": CLEAN.replace("name,", "").replace(",", " "),
    "two label columns": lines("kind," + HEADER, *("member," + row for row in ROWS)),
    "notes at the right": lines(HEADER + ",notes", *(row + ",seen twice" for row in ROWS)),
    "notes with semicolons": lines(HEADER + ",notes", *(row + ",seen; heard" for row in ROWS)),
    "totals row": CLEAN + "Total,2,2,2,1\n",
    "unnamed totals row": CLEAN + ",2,2,2,1\n",
    "totals column": lines(HEADER + ",SUM", *(f"{row},{size}" for row, size in zip(ROWS, SIZES))),
    "both totals": lines(HEADER + ",Total", *(f"{r},{s}" for r, s in zip(ROWS, SIZES)), "Total,2,2,2,1,7"),
    "xlsx": workbook(("Trees", "A title\n" + CLEAN), ("Notes", "seen,2020")),
    "xlsx with formulas": workbook(
        ("Trees", CLEAN + "Total,=SUM(B2:B5),=SUM(C2:C5),=SUM(D2:D5),=SUM(E2:E5)")
    ),
    "pairs": PAIRS,
    "pairs with a header": "Source,Target\n" + PAIRS,
    "pairs the other way": lines("segment,node", *(",".join(p.split(",")[::-1]) for p in PAIRS.split())),
    "pairs with weights": "who,what,weight\n" + PAIRS.replace("\n", ",2\n") + "Ann,yew,0\n",
    "pairs with a title": "Who owns which tree\nuser item\n" + PAIRS.replace(",", " "),
    "pairs with row numbers": lines(",from,to", *(f"{k},{pair}" for k, pair in enumerate(PAIRS.split()))),
    "pairs with more columns": "userId,movieId,rating,timestamp\n" + PAIRS.replace("\n", ",3.5,964982703\n"),
    "pairs in xlsx": workbook(("Edges", "node,segment\n" + PAIRS)),
    "labelled lists": "Ann: oak elm\nBo: ash elm\nCy: oak yew\nZoë: ash\n",
    "labelled lists with commas": "Ann: oak, elm\nBo: ash, elm\nCy: oak, yew\nZoë: ash\n",
    "json keys in capitals": '{"NODES": {"Ann": ["oak", "elm"], "Bo": ["ash", "elm"], "Cy": ["oak", "yew"], '
    '"Zoë": ["ash"]}}',
    "cxt": "B\n\n4\n4\n\nAnn\nBo\nCy\nZoë\noak\nash\nelm\nyew\nX.x.\n.XX.\nX..X\n.X..\n",
}


@pytest.mark.parametrize("name", SAME)
def test_an_ordinary_difference_changes_nothing(read, name):
    assert read(SAME[name], "DATA.CSV") == gtopt.Instance(HELD)


UNLABELLED = {
    "no header": (lines(*ROWS), "Ann", 1),
    "no labels": (lines("oak,ash,elm,yew", *BARE), 1, "oak"),
    "neither": (lines(*BARE), 1, 1),
    "a header of numbers": (lines("name,1,2,3,4", *ROWS), "Ann", "1"),
    "a header of years alone": (lines("2001,2002,2005,2009", *BARE), 1, "2001"),
    "numbers as labels": (lines("plot,a,b,c,d", *(f"{k + 7},{row}" for k, row in enumerate(BARE))), "7", "a"),
    "numbers on both sides": (lines(",0,1,2,3", *(f"{k},{row}" for k, row in enumerate(BARE))), "0", "0"),
    "unbroken bits": (lines(*BARE).replace(",", ""), 1, 1),
    "baskets": ("oak,elm\nash,elm\noak,yew\nash\n", 1, "oak"),
    "padded baskets": ("Item1,Item2,Item3\noak,elm,\nash,elm,\noak,yew,\nash,,\n", 1, "oak"),
    "fimi": ("1 3 \n2 3 \n1 4 \n2 \n", 1, "1"),
    "json": ('{"nodes": [[1, 3], [2, 3], [1, 4], [2]]}', 1, 1),
    "mtx": (
        "%%MatrixMarket MATRIX coordinate real general\n% note\n4 4 8\n"
        "1 1 1\n1 3 .5\n2 2 1e+0\n2 3 1\n3 1 1\n3 4 1\n4 2 1\n4 4 0",
        1,
        1,
    ),
}


@pytest.mark.parametrize("name", UNLABELLED)
def test_what_has_no_label_is_numbered_from_one(read, name):
    text, node, segment = UNLABELLED[name]
    instance = read(text)
    assert [len(held) for held in instance.sets.values()] == SIZES
    assert (len(instance.segments), instance.nodes[0], instance.segments[0]) == (4, node, segment)


@pytest.mark.parametrize("weight", ["", ",1"])
def test_long_numeric_pairs_sorted_by_segment(read, weight):
    instance = read(lines(*(f"{node},{segment}{weight}" for segment in (1, 2, 3) for node in range(1, 1500))))
    assert (len(instance.nodes), len(instance.segments), instance.held) == (1499, 3, 3 * 1499)


def test_one_line_says_how_the_file_was_read(read):
    assert read(SAME["totals row"], transpose=True).source == (
        "matrix (comma-separated): 4 nodes, 4 segments; row labels from column 1; column labels from line 1; "
        "dropped the totals at line 6 (--no-totals); then transposed"
    )


DOUBTS = [
    (CLEAN.replace("Bo,0,1", "Bo,0,NA"), "line 3, column 3: 'NA'", "--absent=NA", {"absent": "na"}, 6),
    (CLEAN.replace("Bo,0,1", "Bo,l,1"), "line 3, column 2: 'l'", "--present=l", {"present": ["l"]}, 8),
    (CLEAN.replace("Bo,0,1", "Bo,0,-1"), "line 3, column 3: '-1'", "--present=-1", {"present": "-1"}, 7),
    (lines("1,O,1,0", *BARE[1:]), "line 1, column 2: 'O'", "--absent=O", {"absent": "O"}, 7),
    (CLEAN + "Total,2,2,9,9\n", "line 6: 'Total'", "--totals", {"totals": True}, 7),
    (CLEAN + "Total,2,2,9,9\n", "line 6", "--no-totals", {"totals": False}, 11),
    (CLEAN.replace("Bo", "#2"), "line 3", "--no-comments", {"comments": False}, 7),
    (CLEAN.replace("Bo", "#2"), "line 3", "--comments", {"comments": True}, 5),
    ("2,5,9,11\n0,3,0,1\n4,0,0,2\n0,0,7,1\n", "line 1", "--header", {"header": True}, 6),
    ("507,3,0,1\n912,0,2,2\n333,4,4,0\n", "line 1, column 1", "--label-columns 1", {"label_columns": 1}, 6),
    ("1 2\n2 3\n3 1\n", "line 1", "--format lists", {"format": "lists"}, 6),
    ("1 2\n2 3\n3 1\n", "line 1", "--format pairs", {"format": "pairs"}, 3),
    (PAIRS.replace(",", ",June,"), "line 1", "--columns 1,3", {"columns": "1,3"}, 7),
    ("ann,a,b,c\nbo,b\ncy,a,c\n", "line 1", "--label-columns 1", {"label_columns": 1}, 6),
    (PAIRS + "Bo,NA\n", "line 8, column 2: 'NA'", "--absent=NA", {"absent": "NA"}, 7),
    (PAIRS.replace("\n", ",1\n") + "Bo,oak,\n", "line 8, column 3", "--columns 1,2", {"weights": False}, 8),
    (workbook(("Cover", "Notes,none"), ("Trees", CLEAN)), "sheet", "--sheet Trees", {"sheet": "trees"}, 7),
]


@pytest.mark.parametrize(("data", "place", "flag", "options", "held"), DOUBTS)
def test_a_doubt_names_the_place_and_offers_the_flag_that_settles_it(read, data, place, flag, options, held):
    with pytest.raises(gtopt.InputError, match=f"data.csv, {place}") as caught:
        read(data)
    assert any(f" {flag} " in f"{offer} " for offer in caught.value.details[::2])
    assert read(data, **options).held == held


def test_the_other_guesses_have_flags_too(read):
    assert read("junk,1,0,1,0\n" + CLEAN.replace(",", "!"), skip=1, delimiter="!") == gtopt.Instance(HELD)
    assert "Жук" in read(CLEAN.replace("Zoë", "Жук").encode("cp1251"), encoding="cp1251").nodes


BAD_FILES = [
    ("", "a.csv", "empty"),
    (HEADER, "a.csv", "only one row"),
    ("node,segment\n", "a.csv", "only one row"),
    (CLEAN.replace("Bo", '"Bo').replace("Cy", '"Cy'), "a.csv", "line 3: a quote is opened"),
    (CLEAN.replace("Bo", "Ann"), "a.csv", "line 3: node 'Ann' is also at line 2"),
    (CLEAN.replace("Bo,0,1,1,0", "Bo,0,1"), "a.csv", "line 3, column 4: the row has 3 cells"),
    (CLEAN.replace("Bo", '"Bo'), "a.csv", "line 3: a quote is opened"),
    ("a: 1 2\na: 3\n", "a.txt", "line 2: node 'a' is also on line 1"),
    ('{"nodes": [[1],\n [2}', "a.json", "line 2, column 4: the JSON is broken"),
    ('{"nodes": {"a": [1], "a": [2]}}', "a.json", "'a' occurs twice"),
    ('{"universe": 2, "nodes": [[1], [3]]}', "a.json", "node 2 holds segment 3, which is outside"),
    ('{"nodes": [[true]]}', "a.json", "node 1 has True"),
    ("[[1, 0, 1], [0, 1, 1]]", "a.json", "rows of 0 and 1"),
    ('{"version": 9, "nodes": [[1]]}', "a.json", "upgrade gtopt"),
    ('{"nodes": [[1]]}\n{"nodes": [[2]]}\n', "a.jsonl", "use gtopt.read_all"),
    ('{"nodes": [[1]]}\n{"nodes": 2}\n', "a.jsonl", 'line 2: "nodes"'),
    ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n3 1\n", "a.mtx", "line 3"),
    ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 0,5\n", "a.mtx", "line 3"),
    ("B\n\n1\n2\n\na\nb\nc\nX?\n", "a.cxt", "line 9, column 2"),
    (gzip.compress(CLEAN.encode())[:-9], "a.csv.gz", "damaged"),
    (workbook(("Trees", CLEAN))[:900], "a.xlsx", "damaged"),
]


@pytest.mark.parametrize(("data", "name", "message"), BAD_FILES)
def test_a_bad_file_is_refused_by_name_and_place(read, data, name, message):
    with pytest.raises(gtopt.InputError, match=f"{name}.*{message}"):
        read(data, name)


@pytest.mark.parametrize(
    "text",
    [
        '{"universe": 1000000000000, "nodes": [[1]]}',
        '{"nodes": ' + "[" * 100_000,
        '{"nodes": [[1]], "notes": ' + "[" * 40 + "]" * 40 + "}",
        "%%MatrixMarket matrix coordinate pattern general\n9000000 9000000 1\n1 1\n",
        "B\n\n99999999999\n5\n\n",
    ],
    ids=["universe", "nesting", "nested notes", "mtx", "cxt"],
)
def test_an_absurd_size_is_refused(read, text):
    with pytest.raises(gtopt.TooLargeError):
        read(text)


def test_the_size_limit_counts_unpacked_bytes(read, monkeypatch):
    monkeypatch.setattr(gtopt.base.limits, "MAX_BYTES", 50_000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", "0" * 60_000)
    for data in (b"0," * 30_000, gzip.compress(b"0," * 30_000), packed.getvalue()):
        with pytest.raises(gtopt.TooLargeError):
            read(data)
