"""Files that are recognisably something else. Each is refused by name, with a way to convert it."""

import re
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from gtopt.errors import InputError

_HEAD = 20_000
_COMMENTS = r"\A(?:[ \t]*(?:(?:[#%]|//).*)?\n|[ \t]*/\*[^\0]*?\*/)*+[ \t]*"


class Kind(NamedTuple):
    """A kind of file, the pattern that it is known by, and what to do about it."""

    name: str
    sign: str
    advice: str


def _through_networkx(reader: str) -> str:
    return f"load it with networkx.{reader}, and pass the graph and its nodes to gtopt.Instance.from_graph"


KINDS = (
    Kind("a Pajek network", _COMMENTS + r"\*(?:vertices|network)\s", _through_networkx("read_pajek")),
    Kind(
        "an ARFF file",
        _COMMENTS + r"@relation\s",
        "load it with scipy.io.arff.loadarff, and save its columns as a CSV table of 0 and 1",
    ),
    Kind(
        "a GML graph",
        _COMMENTS + r"(?:(?:creator|version) .*\n\s*)*graph\s*\[",
        _through_networkx("read_gml"),
    ),
    Kind("a GraphML graph", r"\A\s*<[^\0]{0,2000}?graphml", _through_networkx("read_graphml")),
    Kind(
        "a DOT graph",
        _COMMENTS + r"(?:strict )?(?:di)?graph\b[^\n:,]*\s*\{",
        _through_networkx("nx_pydot.read_dot"),
    ),
    Kind(
        "an HTML page",
        r"\A\s*(?:<[?!][^>]*>\s*)*<(?:!doctype html|html|head|body|table|meta|div|h1|title)\b",
        "if a download gave it, fetch the raw file; if it shows a table, save that as CSV (pandas.read_html)",
    ),
    Kind("an XML file", r"\A\s*<(?:\?xml|\w+[^<>\n]*>\s*<)", "save its table as CSV (pandas.read_xml)"),
    Kind(
        "a YAML file",
        _COMMENTS + r"---[ \t]*\n(?=\S[^\n]*:)|^[^\s#][^\n]*:[ \t]*\n[ \t]*- \S",
        "load it with yaml.safe_load, and save the mapping from label to list with json.dump",
    ),
    Kind(
        "a DIMACS or PACE file, with a `p` line",
        r"\A(?:[ \t]*(?:c(?: .*)?)?\n)*(?-i:p [a-z]+) \d+ \d+",
        "remove the `c` and `p` lines, and any letter or closing 0 that is not a segment",
    ),
    Kind(
        "a UCINET DL file",
        r"\A\s*dl[\s,]+(?:n[rcm]?[\s,]*[=\d]|format\b)",
        "export the matrix from UCINET as CSV",
    ),
    Kind("a GDF graph", _COMMENTS + r"(?:node|edge)def ?>", "export its edges from Gephi as a CSV table"),
    Kind(
        "a SoNIA file",
        _COMMENTS
        + r"(?:nodeid|alphaid)\t[^\0]*^(?:fromid|toid)\t|"
        + _COMMENTS
        + r"nodeid\t.*\b(?:nodesize|nodeshape|colorname)\b",
        "save its table of arcs as CSV",
    ),
    Kind("a NEXUS file", r"\A\s*#nexus\b", "save the lines of its matrix alone, as a label and a bit string"),
    Kind(
        "a MARK file of encounter histories",
        r"\A(?:\s*/\*[^\0]*?\*/)*\s*[01]{3,}(?:[ \t]+-?[\d.]+)+[ \t]*;[ \t]*$",
        "keep the histories alone, each on as many lines as its counts say",
    ),
    Kind("a Git LFS pointer", r"\Aversion https://git-lfs", "run `git lfs pull` to get the data"),
    Kind("a Markdown page", r"^```", "save the table or the lists that it shows in a file of their own"),
    Kind(
        "a program",
        r"\A#!/|^(?:from [\w.]+ import [\w(*]|def \w+\(|#include\s*[<\"]|library\(\w+\))",
        "name the file that holds the data",
    ),
)
_OR_LIBRARY = Kind(
    "an OR-Library set-cover file",
    "",
    "drop the sizes, the costs and the count before each list, and write each list on one line",
)


def _is_or_library(text: str) -> bool:
    """Two sizes; then all the costs and a counted list for each row, or a cost and such a list by column."""
    if not re.match(r"\s*\d+ +\d+ *\n[\d\s]*\Z", text) or re.search(r"\d{10}", text) or len(text) > 1 << 26:
        return False
    rows, columns = map(int, text.split(maxsplit=2)[:2])
    if min(rows, columns) < 2 or rows + 2 * columns > len(text):
        return False
    words = text.split()
    starts = set(accumulate(len(line.split()) for line in text.split("\n")))
    for start, lists, cost, most in ((2 + columns, rows, 0, columns), (2, columns, 1, rows)):
        at = start
        while (
            lists and at in starts and at + cost < len(words) and 0 < (count := int(words[at + cost])) <= most
        ):
            at, lists = at + cost + count + 1, lists - 1
            if any(not 0 < int(word) <= most for word in words[at - count : at]):
                break
        else:
            # A file of plain pairs can fit by chance, but has two numbers on every line.
            if not lists and at == len(words) != 2 * len(text.strip().splitlines()):
                return True
    return False


def recognised(text: str, kinds: Iterable[Kind]) -> tuple[Kind | None, int]:
    """Return the first of these kinds that the text is, and the line that shows it."""
    head = text[:_HEAD]
    signs = ((kind, re.search(kind.sign, head, re.I | re.M)) for kind in kinds)
    return next(((kind, head.count("\n", 0, sign.end() - 1) + 1) for kind, sign in signs if sign), (None, 1))


def refuse(text: str) -> None:
    """Raise if the text is of a known kind that is not read."""
    kind, line = recognised(text, KINDS)
    kind = kind or (_OR_LIBRARY if _is_or_library(text) else None)
    if kind:
        raise InputError(f"line {line}: this is {kind.name}, which gtopt does not read; {kind.advice}")
