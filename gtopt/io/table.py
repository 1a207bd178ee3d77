"""Text as rows of cells: comments, delimiters and quotes, before any layout is chosen."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

from gtopt.errors import InputError, quoted
from gtopt.io.hints import DELIMITERS, Hints
from gtopt.io.marks import Marks

Row = tuple[int, list[str]]
"""A line number, and its cells without surrounding spaces."""

SAMPLE = 1000
_COMMENT = re.compile(r'^ *(?:#(?!N/A)|%|//|"# ).*$', re.M)
_QUOTED = re.compile(r'"[^"]*"')
_END = "\x01"


@dataclass
class Table:
    rows: Callable[[], Iterator[Row]]
    """Every row that is not empty. Large files are parsed as they are walked."""
    hints: Hints
    how: str
    comments: dict[int, str] = field(default_factory=dict)
    text: str = ""
    delimiter: str = ""

    def __post_init__(self) -> None:
        self.sample = list(islice(self.rows(), SAMPLE))
        if not self.sample:
            raise InputError("there is no data, only comments or empty rows; check --skip and --no-comments")
        self.marks = Marks(self.hints, (cell for _, cells in self.sample[:100] for cell in cells))
        self.width = usual_width(self.sample)

    def place(self, line: int, column: int | None = None) -> str:
        row = f"{'line' if self.text else 'row'} {line}"
        return row if column is None else f"{row}, column {column + 1}"

    def commented_header(self) -> Row | None:
        """The cells of a comment that stands right above the first row."""
        line = self.sample[0][0] - 1
        text = self.comments.get(line, "").strip(" ").lstrip("#%/").lstrip(" ")
        if not text or text.count('"') % 2:
            return None
        return next(((line, cells) for _, cells in split([text], self.delimiter)), None)


def usual_width(rows: list[Row]) -> int:
    """The commonest length. In a tie the later rows win, as titles and headers come first."""
    return Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def lines_of(text: str) -> Iterator[str]:
    """The lines, without a copy of the whole text."""

    def blocks() -> Iterator[list[str]]:
        start = 0
        while (end := text.find("\n", start + (1 << 16))) >= 0:
            yield text[start:end].split("\n")
            start = end + 1
        yield text[start:].split("\n")

    return chain.from_iterable(blocks())


def split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    # The closing line shows whether a quote was left open.
    reader = csv.reader(
        chain((line + "\n" for line in lines), [_END]), delimiter=delimiter, skipinitialspace=True
    )
    strip, line = str.strip, 0
    try:
        for cells in reader:
            start, line = line + 1, reader.line_num
            if line > start and any("\n" in cell and (_END in cell or delimiter in cell) for cell in cells):
                raise InputError(f"line {start}: a quote is opened and not closed; close it, or remove it")
            cells = list(map(strip, cells))
            if any(cells) and cells[0] != _END:
                yield start, cells
    except csv.Error:
        raise InputError(
            f"line {line + 1}: a cell runs on too long; close its quote, or give --delimiter"
        ) from None


def find_delimiter(lines: list[str]) -> str:
    """The delimiter that most lines have, unless only spaces cut them into marks."""
    bare = [_QUOTED.sub("q", line).strip(" ") for line in lines]
    body = bare[len(bare) > 1 :]
    # A tab at either end of a line may be only a stray one.
    counts = {d: sum(d in (line.strip() if d == "\t" else line) for line in body) for d in "\t;,|"}
    if not any(counts.values()):
        counts["\t"] = sum("\t" in line for line in body) * ("\t" in bare[0].strip())
    best = next(d for d in counts if counts[d] >= 0.6 * max(counts.values()))
    marks = Marks(Hints())

    def marked(delimiter: str | None) -> int:
        cells = (cell.strip() for line in body[-50:] for cell in line.split(delimiter))
        return sum(bool(cell) and not marks.is_text(cell) for cell in cells)

    if not counts[best]:
        in_first = [d for d in counts if d in bare[0].strip()]
        return in_first[0] if in_first and not any(" " in line for line in body) else " "
    if best in ",\t" and marked(None) > 1.5 * marked(best) + len(body[-50:]) / 2:
        uneven = len({line.count(best) for line in body[-50:]}) > 1
        if len({len(line.split()) for line in body[-50:]}) == 1 and (
            uneven or " ".join(body).count(" 0") > 0
        ):
            return " "
    return best


def _take_comments(text: str, hints: Hints) -> tuple[str, dict[int, str]]:
    """The text with its comment lines emptied, and those lines by number."""
    comments: dict[int, str] = {}
    if hints.comments is False or not ("#" in text or "%" in text or "//" in text):
        return text, comments
    line, counted = 1, 0
    for match in _COMMENT.finditer(text):
        line += text.count("\n", counted, match.start())
        counted = match.start()
        comments[line] = match[0]
    return _COMMENT.sub("", text), comments


def _check_comments(table: Table) -> None:
    """A line such as `#12,0,1` is as likely a row whose label starts with #."""
    for line, text in table.comments.items():
        if re.match(r" *[#%]\w", text) and not text.count('"') % 2:
            cells = next(split([text], table.delimiter))[1]
            marked = len(cells) > 2 and all(map(table.marks.is_binary, cells[1:]))
            inner = line > table.sample[0][0] and table.delimiter != " " and any(cells[1:])
            if len(cells) == table.width and ((marked and any(cells[1:])) or inner):
                raise InputError(
                    f"line {line}: {quoted(text)} may be a comment or a row; give --comments or --no-comments"
                )


def parse(text: str, hints: Hints) -> Table:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
    if hints.skip:
        parts = text.split("\n", min(hints.skip, len(text)))
        text = "\n" * (len(parts) - 1) + (parts[-1] if len(parts) > hints.skip else "")
    delimiter = hints.delimiter
    if declared := re.match(r'"?sep=([^"\n])"?.?\n', text, re.I):
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    text, comments = _take_comments(text, hints)
    head = list(islice(filter(str.strip, lines_of(text)), SAMPLE))
    if delimiter is None:
        delimiter = find_delimiter(head) if head else " "
    name = next((name for name, d in DELIMITERS.items() if d == delimiter), repr(delimiter))
    chosen = delimiter
    table = Table(
        lambda: split(lines_of(text), chosen), hints, f"{name}-separated", comments, text or "\n", chosen
    )
    if hints.comments is None:
        _check_comments(table)
    return table
