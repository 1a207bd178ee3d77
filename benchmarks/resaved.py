"""Real files, saved again as people save them, read by each release and by this code.

Give folders that have an expected.tsv, with the columns file, nodes, segments and held.
"""

import csv
import gzip
import io
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from common import print_table
from release import RELEASE, call, released_python

import gtopt

Counts = list[int]
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}
_OWN_SYNTAX = (".json", ".mtx", ".cxt", ".net", ".arff", ".hgr", ".inp", ".lists", ".gmt")


def _written(rows: list[list[str]], separator: str, quoting: int = csv.QUOTE_MINIMAL) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n", quoting=quoting).writerows(rows)
    return text.getvalue()


def _as_table(text: str, counts: Counts) -> Iterator[tuple[str, str]]:
    """The changes that only make sense for rows of cells."""
    last = text.rstrip().rpartition("\n")[2]
    separator = next((each for each in "\t;|," if each in last), " ")
    comments = "".join(re.findall(r"(?m)^[#%].*\n", text))
    lines = io.StringIO(re.sub(r"(?m)^[#%].*\n| +$", "", text))
    rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    for name, other in _SEPARATORS.items():
        yield name, comments + _written(rows, other)
    yield "quoted", comments + _written(rows, ",", csv.QUOTE_ALL)
    yield "title", "Survey data, second draft\n\n" + text
    yield "sizes", " ".join(map(str, counts)) + "\n" + text
    yield "two sizes", f"{counts[0]}{separator}{counts[1]}\n" + text
    if len({len(row) for row in rows}) == 1 and all(all(row) for row in rows[1:]) and len(rows) != counts[0]:
        notes = ["note", *(("checked", "to do", "")[k % 3] for k in range(1, len(rows)))]
        yield "notes", _written([[*row, note] for row, note in zip(rows, notes)], ",")
        floats = [[*row[:2], *(cell + ".0" * cell.isdecimal() for cell in row[2:])] for row in rows]
        yield "floats", _written(floats, ",")
        commas = [[*row[:2], *(re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", c) for c in row[2:])] for row in floats]
        yield "decimal commas", _written(commas, ";")


def variations(path: Path, counts: Counts) -> Iterator[tuple[str, bytes]]:
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    yield "as it is", data
    if path.suffix == ".xlsx":
        return
    text = re.sub("\r\n?", "\n", data.decode("utf-8-sig", "replace"))
    for encoding in ("utf-8-sig", "utf-16"):
        yield encoding, text.encode(encoding)
    for name, end in (("crlf", "\r\n"), ("cr", "\r")):
        yield name, text.replace("\n", end).encode()
    is_mixed = re.search(r"\w #|\w \w+, \w", text) and len(text) < 200  # cells would be another instance
    is_typed = re.search(r"[:={]", text.rstrip().rpartition("\n")[2])
    if path.suffix not in _OWN_SYNTAX and not is_typed and not is_mixed:
        yield from ((name, changed.encode()) for name, changed in _as_table(text, counts))


def save_all(folders: list[str], target: Path) -> dict[str, Counts]:
    """The right counts of each file that is made."""
    expected = {}
    for folder in map(Path, folders):
        for row in csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"):
            if row.get("transposed") == "yes" or row.get("verdict") == "refuse":
                continue
            counts, path = [int(row[key]) for key in ("nodes", "segments", "held")], folder / row["file"]
            for name, data in variations(path, counts):
                saved = target / f"{folder.name} {name} {path.name.removesuffix('.gz')}"
                saved.write_bytes(data)
                expected[str(saved)] = counts
    return expected


def counts_in(folder: str) -> dict[str, Counts | None]:
    found: dict[str, Counts | None] = {}
    for path in Path(folder).iterdir():
        try:
            instance = gtopt.read(path)
            found[str(path)] = [len(instance.nodes), len(instance.segments), instance.held]
        except gtopt.InputError:
            found[str(path)] = None
    return found


def verdicts(found: dict[str, Counts | None], expected: dict[str, Counts]) -> dict[str, str]:
    return {
        path: "refused" if counts is None else "right" if counts == expected[path] else "misread"
        for path, counts in found.items()
    }


if __name__ == "__main__":
    pythons = {RELEASE: released_python(RELEASE), "now": sys.executable}
    with tempfile.TemporaryDirectory() as scratch:
        right = save_all(sys.argv[1:], Path(scratch))
        judged = {name: verdicts(call(each, counts_in, scratch), right) for name, each in pythons.items()}
    kinds = ["right", "refused", "misread"]
    rows = ([name, *map(Counter(each.values()).__getitem__, kinds)] for name, each in judged.items())
    print_table(f"{len(right):,} files", ["reader", *kinds], rows)
    for file, verdict in judged["now"].items():
        lost = verdict != "right" and judged[RELEASE][file] == "right"
        if lost or verdict == "misread":
            print(Path(file).name, {name: each[file] for name, each in judged.items()})
