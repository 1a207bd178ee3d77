"""How a text is written: its comments and its delimiter, before any layout is chosen."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import islice

from gtopt.base.masks import tidy
from gtopt.errors import quoted
from gtopt.io.hints import AmbiguityError, Hints, either
from gtopt.io.tables import sets
from gtopt.io.tables.kinds import repeats
from gtopt.io.tables.marks import Marks
from gtopt.io.tables.table import SAMPLE, Table, lines_of, split_text

_MOST_COMMENTS = 100_000
_QUOTED_CELL = r'(?<![^\n,;\t|])"[^"]*(?:""[^"]*)*"(?![^\n,;\t|])'
# A quoted cell is matched too, so that none of its lines is taken for a comment.
_COMMENT = re.compile(rf'(^ *(?:#(?!N/A)|%|//|"# ).*$)|{_QUOTED_CELL}', re.M)
# A remark after the data, outside quotes. One that runs into further cells is part of a label.
_REMARK = re.compile(
    r'((?:[^"\n]|"[^"\n]*")*?\S)(?:[ \t]++(?:#|//) ++|(?<=[\d}\]]) ++#)[^\W\d]'
    r"(?!.*(?:[,;|]\S|\t|[,;]$)).*"
)
_MARKED = re.compile(r"[ \t](?:#|//)")
_EDGE = re.compile(r"""^ *([^\s,;]+)[ ,;\t]([^\s,;]+)[ ,;\t](\{(?:['"][^'"\n]*['"]: .*)?\}) *$""", re.M)
_WEIGHT = re.compile(r"""['"]weight['"]: (?:np\.\w+\()?([^,})]*)""")
_QUOTED = re.compile(r'"[^"]*"')
_NOT_DECIMAL = re.compile(r"(?<!\d),|,(?!\d)|,\d+,")


def _spaces_fit_better(body: list[str], best: str) -> bool:
    """Whether spaces hold the table together, with decimal commas or a few tabs among them."""
    marks = Marks(Hints())

    def marked(delimiter: str | None) -> int:
        cells = (cell.strip() for line in body[-50:] for cell in line.split(delimiter))
        return sum(bool(cell) and not marks.is_text(cell) for cell in cells)

    lower = body[len(body) // 2 :][-50:]
    decimal = best == "," and not any(_NOT_DECIMAL.search(line) for line in lower)
    mixed = best == "\t" and len({line.count(best) for line in lower}) > 1
    aligned = len({len(line.split()) for line in lower}) == 1
    return (decimal or mixed) and aligned and marked(None) > marked(best)


def find_delimiter(lines: list[str]) -> str:
    """Return a delimiter that most lines have and that splits them evenly, or a space if that fits better."""
    bare = [line.strip(" ") for line in _QUOTED.sub("q", "\n".join(lines)).split("\n")]
    body = bare[len(bare) > 1 :]
    colons = {line.count("::") for line in body}
    if len(colons) == 1 and (min(colons) > 1 or (min(colons) and not re.search(r"[\s,;]", "".join(body)))):
        return "::"
    # A tab at either end of a line may be only a stray one.
    counts = {d: sum(d in (line.strip() if d == "\t" else line) for line in body) for d in "\t;,|"}
    if not any(counts.values()):
        if " " not in "".join(body) or "\t" in bare[0].strip():
            counts["\t"] = sum("\t" in line for line in body)
    common = [d for d in counts if counts[d] >= 0.6 * max(counts.values())]
    cutting = [d for d in common if d != "," or _NOT_DECIMAL.search("\n".join(bare))]
    even = (d for part in (bare, body) for d in cutting if len({line.count(d) for line in part}) == 1)
    best = next(even, common[0])
    if not counts[best]:
        in_first = [d for d in counts if d in bare[0].strip()]
        return in_first[0] if in_first and not any(" " in line for line in body) else " "
    return " " if _spaces_fit_better(body, best) else best


def _take_comments(text: str, hints: Hints) -> tuple[str, dict[int, str]]:
    """The text with its comment lines emptied, and those lines by number."""
    comments: dict[int, str] = {}
    if hints.comments is False or not ("#" in text or "%" in text or "//" in text):
        return text, comments
    line, counted = 1, 0
    for match in islice((each for each in _COMMENT.finditer(text) if each[1]), _MOST_COMMENTS):
        line += text.count("\n", counted, match.start())
        counted = match.start()
        comments[line] = match[0]
    return _COMMENT.sub(lambda match: "" if match[1] else match[0], text), comments


def _take_remarks(table: Table) -> Table:
    """In a cell, words after ` # ` are text, unless what stands before them is a mark or a cell elsewhere."""
    lines = table.text.split("\n")
    found = {k: match[1] for k, line in enumerate(lines) if (match := _REMARK.fullmatch(line))}
    is_typed = all(sets.labelled(data) or sets.is_bare_set(data) for data in found.values())
    if table.delimiter != " " and not is_typed and table.hints.comments is None:
        cells = Counter(cell for _, row in table.rows() for cell in row)
        stems = {k: data.rpartition(table.delimiter)[2].strip(' "') for k, data in found.items()}
        known = [stem in cells or not table.marks.is_text(stem) for stem in stems.values()]
        if not any(known):
            return table
        labels = [stem for stem in stems.values() if table.marks.is_text(stem)]
        if repeats(labels):
            problem = f"line {min(found) + 1}: the words after # may be a remark, or part of the cell"
            raise AmbiguityError(problem, *either("comments", False, True))
    text = "\n".join(found.get(k, line) for k, line in enumerate(lines))
    rows = partial(split_text, text, table.delimiter)
    return replace(table, rows=rows, text=text, remarks=[k + 1 for k in found])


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
                problem = f"line {line}: {quoted(text)} may be a comment or a row"
                raise AmbiguityError(problem, *either("comments"))


def parse(text: str, hints: Hints) -> Table:
    """Find a text's delimiter and comments, and return it as a table."""
    text = _without_margins(tidy(text), hints)
    delimiter = hints.delimiter
    if declared := re.match(r'"?sep=([^"\n])"?.?\n', text, re.I):
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    text, comments = _take_comments(text, hints)
    head = list(islice(filter(str.strip, lines_of(text)), SAMPLE))
    edge_list = bool(head) and all(map(_EDGE.fullmatch, head)) and not re.search(r"[:=] \{\}", head[0])
    if edge_list:
        text, delimiter = _EDGE.sub(_weighed, text), " "
    has_remarks = hints.comments is not False and ("#" in text or "//" in text) and _MARKED.search(text)
    data = [match[1] if (match := _REMARK.fullmatch(line)) else line for line in head if has_remarks]
    chosen = delimiter or (find_delimiter(data or head) if head else " ")
    table = Table(lambda: split_text(text, chosen), hints, comments, text or "\n", chosen, edge_list)
    if hints.comments is None:
        _check_comments(table)
    return _take_remarks(table) if has_remarks else table
