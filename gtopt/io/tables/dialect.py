"""How a text is written: its comments and its delimiter, before any layout is chosen."""

import re
from itertools import islice

from gtopt.errors import quoted
from gtopt.io.hints import Hints
from gtopt.io.labels import tidy
from gtopt.io.tables.marks import Marks
from gtopt.io.tables.reading import Doubt
from gtopt.io.tables.table import SAMPLE, Table, lines_of, split_text

_MOST_COMMENTS = 100_000
_COMMENT = re.compile(r'^ *(?:#(?!N/A)|%|//|"# ).*$', re.M)
# A remark after the data, outside quotes. One that runs into further cells is part of a label.
_REMARK = re.compile(
    r'^((?:[^"\n]|"[^"\n]*")*?\S)(?:[ \t]++(?:#|//) ++|(?<=[\d}\]]) ++#)[^\W\d]'
    r"(?!.*(?:[,;|]\S|\t|[,;]$)).*$",
    re.M,
)
_EDGE = re.compile(r"""^ *([^\s,;]+)[ ,;\t]([^\s,;]+)[ ,;\t](\{(?:['"][^'"\n]*['"]: .*)?\}) *$""", re.M)
_WEIGHT = re.compile(r"""['"]weight['"]: (?:np\.\w+\()?([^,})]*)""")
_QUOTED = re.compile(r'"[^"]*"')
_NOT_DECIMAL = re.compile(r"(?<!\d),|,(?!\d)|,\d+,")


def find_delimiter(lines: list[str]) -> str:
    """The delimiter that most lines have, unless only spaces cut them into marks."""
    bare = [_QUOTED.sub("q", line).strip(" ") for line in lines]
    body = bare[len(bare) > 1 :]
    colons = {line.count("::") for line in body}
    if len(colons) == 1 and (min(colons) > 1 or (min(colons) and not re.search(r"[\s,;]", "".join(body)))):
        return "::"
    # A tab at either end of a line may be only a stray one.
    counts = {d: sum(d in (line.strip() if d == "\t" else line) for line in body) for d in "\t;,|"}
    if not any(counts.values()):
        counts["\t"] = sum("\t" in line for line in body) * (
            " " not in "".join(body) or "\t" in bare[0].strip()
        )
    best = next(d for d in counts if counts[d] >= 0.6 * max(counts.values()))
    marks = Marks(Hints())

    def marked(delimiter: str | None) -> int:
        cells = (cell.strip() for line in body[-50:] for cell in line.split(delimiter))
        return sum(bool(cell) and not marks.is_text(cell) for cell in cells)

    if not counts[best]:
        in_first = [d for d in counts if d in bare[0].strip()]
        return in_first[0] if in_first and not any(" " in line for line in body) else " "
    # Cells of a comma-separated table may hold semicolons, which then vary from line to line.
    commas, others = ({line.count(d) for line in bare} for d in (",", best))
    if len(commas) == 1 < len(others) and 0 not in commas and _NOT_DECIMAL.search("\n".join(bare)):
        return ","
    # Spaces may hold the table together, with decimal commas or a few tabs among them.
    lower = body[len(body) // 2 :][-50:]
    decimal = best == "," and not any(_NOT_DECIMAL.search(line) for line in lower)
    mixed = best == "\t" and len({line.count(best) for line in lower}) > 1
    even = len({len(line.split()) for line in lower}) == 1
    return " " if (decimal or mixed) and even and marked(None) > marked(best) else best


def _take_comments(text: str, hints: Hints) -> tuple[str, dict[int, str]]:
    """The text with its comment lines emptied, and those lines by number."""
    comments: dict[int, str] = {}
    if hints.comments is False or not ("#" in text or "%" in text or "//" in text):
        return text, comments
    line, counted = 1, 0
    for match in islice(_COMMENT.finditer(text), _MOST_COMMENTS):
        line += text.count("\n", counted, match.start())
        counted = match.start()
        comments[line] = match[0]
    text = _COMMENT.sub("", text)
    return _REMARK.sub(r"\1", text) if re.search(r"[ \t](?:#|//)", text) else text, comments


def _without_margins(text: str, hints: Hints) -> str:
    """The text less the lines to skip. Those above are emptied, so that lines keep their numbers."""
    if hints.skip_last:
        parts = text.rstrip().rsplit("\n", min(hints.skip_last, len(text)))
        text = parts[0] if len(parts) > hints.skip_last else ""
    if hints.skip:
        parts = text.split("\n", min(hints.skip, len(text)))
        text = "\n" * (len(parts) - 1) + (parts[-1] if len(parts) > hints.skip else "")
    return text


def _weighed(edge: re.Match[str]) -> str:
    weight = _WEIGHT.search(edge[3])
    return f"{edge[1]} {edge[2]} {weight[1].replace(' ', '') if weight else 1}"


def _check_comments(table: Table) -> None:
    """A line such as `#12,0,1` is as likely a row whose label starts with #."""
    for line, text in table.comments.items():
        if re.match(r" *[#%]\w", text) and not text.count('"') % 2:
            cells = next(split_text(text, table.delimiter))[1]
            marked = len(cells) > 2 and all(map(table.marks.is_binary, cells[1:]))
            inner = line > table.sample[0][0] and table.delimiter != " " and any(cells[1:])
            if len(cells) == table.width and ((marked and any(cells[1:])) or inner):
                raise Doubt(
                    f"line {line}: {quoted(text)} may be a comment or a row; "
                    "give --comments or --no-comments",
                    {"comments": True},
                    {"comments": False},
                )


def parse(text: str, hints: Hints) -> Table:
    text = _without_margins(tidy(text), hints)
    delimiter = hints.delimiter
    if declared := re.match(r'"?sep=([^"\n])"?.?\n', text, re.I):
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    text, comments = _take_comments(text, hints)
    head = list(islice(filter(str.strip, lines_of(text)), SAMPLE))
    edge_list = bool(head) and all(map(_EDGE.fullmatch, head)) and not re.search(r"[:=] \{\}", head[0])
    if edge_list:
        text, delimiter = _EDGE.sub(_weighed, text), " "
    chosen = delimiter or (find_delimiter(head) if head else " ")
    table = Table(lambda: split_text(text, chosen), hints, comments, text or "\n", chosen, edge_list)
    if hints.comments is None:
        _check_comments(table)
    return table
