"""Text as rows of cells: comments, delimiters and quotes, before any layout is chosen."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice, repeat

from gtopt.errors import InputError, quoted
from gtopt.io.hints import DELIMITERS, Hints
from gtopt.io.labels import tidy
from gtopt.io.tables.marks import Marks

Row = tuple[int, list[str]]
"""A line number, and its cells without surrounding spaces."""

SAMPLE = 1000
MOST_TITLES = 12
_COMMENT = re.compile(r'^ *(?:#(?!N/A)|%|//|"# ).*$', re.M)
_QUOTED = re.compile(r'"[^"]*"')
_NOT_DECIMAL = re.compile(r"(?<!\d),|,(?!\d)|,\d+,")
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

    @cached_property
    def titles(self) -> int:
        """How many rows at the top are titles, if the rest is a matrix or pairs."""
        count = 0
        while (
            self.hints.skip is None
            and count < min(MOST_TITLES, len(self.sample) - 2)
            and self._is_title(count)
        ):
            count += 1
        return count

    def _is_title(self, k: int) -> bool:
        (line, cells), below = self.sample[k], self.sample[k + 1 :]
        filled, following = [cell for cell in cells if cell], below[0][1]
        if not self.marks.is_text(filled[0]) or any(filled[0] in row for _, row in below[1:]):
            return False
        if self.delimiter == " ":
            wordy = 2 * sum(map(self.marks.is_text, filled)) > len(filled)
            misfit = len(cells) not in (self.width, self.width - 1) or below[0][0] > line + 1
            numbered = self._is_header(following) and len(following) > 3 and not self._is_header(below[1][1])
            return wordy and self.width > 1 and (misfit or (numbered and not filled[-1].isalpha()))
        if len(filled) > 1:
            return False
        # Where blanks mean absent, a lone label is a node that holds nothing, unless a header follows.
        blanks = any("" in row[1:] for _, row in below[1:-1])
        return len(cells) < self.width or not blanks or self._is_header(following) or not any(following[1:])

    def _is_header(self, cells: list[str]) -> bool:
        names = trimmed(cells)[1:]
        return len(set(names)) == len(names) > 1 and not any(self.marks[name] == 0 for name in names[1:])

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


def _split_text(text: str, delimiter: str) -> Iterator[Row]:
    """`split`, faster on text that has no quotes and nothing to strip."""
    if (
        delimiter == " "
        or not text.isascii()
        or any(c in text for c in '" \t\v\f\x1c\x1d\x1e\x1f' if c != delimiter)
    ):
        return split(lines_of(text), delimiter)
    rows = enumerate(map(str.split, lines_of(text), repeat(delimiter)), 1)
    return (row for row in rows if any(row[1]))


def find_delimiter(lines: list[str]) -> str:
    """The delimiter that most lines have, unless only spaces cut them into marks."""
    bare = [_QUOTED.sub("q", line).strip(" ") for line in lines]
    body = bare[len(bare) > 1 :]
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
    if len(commas) == 1 < len(others) and 0 not in commas and _NOT_DECIMAL.search("\n".join(body)):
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
    text = tidy(text)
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
        lambda: _split_text(text, chosen), hints, f"{name}-separated", comments, text or "\n", chosen
    )
    if hints.comments is None:
        _check_comments(table)
    return table
