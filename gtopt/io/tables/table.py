"""Rows of cells, from a text or from a sheet."""

import csv
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, combinations, compress, islice, repeat, tee

from gtopt.base.display import few
from gtopt.base.limits import MAX_NODES, check_shape
from gtopt.errors import InputError, quoted
from gtopt.io.hints import DELIMITERS, Flags, Hints
from gtopt.io.tables.kinds import is_measure, is_pandas_header, is_whole, most, repeats
from gtopt.io.tables.marks import Marks

Row = tuple[int, list[str]]
"""A line number, and its cells without surrounding spaces."""

SAMPLE = 1000
MOST_TITLES = 12
_MOST_SIZES = 3  # nodes, segments and holdings
_MOST_KEYS = 12  # columns that are looked at for a node and a segment
_END = "\x01"
_BLANK = re.compile(r"\n[ \t,;]*(?=\n)")


@dataclass
class Table:
    """The rows of a text or of a sheet, split into cells."""

    rows: Callable[[], Iterator[Row]]
    """Every row that is not empty. Large files are parsed as they are walked."""
    hints: Hints
    comments: dict[int, str] = field(default_factory=dict)
    text: str = ""
    delimiter: str = ""
    edge_list: bool = False
    """Whether the text was a networkx edge list, whose dictionaries have been cut down to weights."""
    sheet: str = ""
    sheets: int = 0
    remarks: Sequence[int] = ()
    """The lines that had a comment after their data."""

    def __post_init__(self) -> None:
        self.sample = list(islice(self.rows(), SAMPLE))
        if not self.sample:
            raise InputError("there is no data, only comments or empty rows; give at least one node")
        self.marks = Marks(self.hints, (cell for _, cells in self.sample[:100] for cell in cells))
        self.width = usual_width(self.sample)

    @staticmethod
    def named(delimiter: str) -> str:
        """Return the name of a delimiter."""
        return (
            next((name for name, d in DELIMITERS.items() if d == delimiter), repr(delimiter)) + "-separated"
        )

    @property
    def how(self) -> str:
        """How the table was split, for the "read as" line."""
        if self.text:
            return "a networkx edge list" if self.edge_list else self.named(self.delimiter)
        return f"sheet {self.sheet!r}" + (f" of {self.sheets}, see --sheet" if self.sheets > 1 else "")

    @property
    def dialect(self) -> Flags:
        """The flags that split the table in this way."""
        return {"delimiter": self.delimiter} if self.text else {"sheet": self.sheet}

    def with_rows(self, rows: Callable[[], Iterator[Row]]) -> "Table":
        """Return the same table with other rows."""
        return replace(self, rows=rows)

    def below(self, skip: int | None) -> "Table":
        """Return the table without the rows on its first lines."""
        above, rows = sum(line <= (skip or 0) for line, _ in self.sample), self.rows
        return self.with_rows(lambda: islice(rows(), above, None)) if above else self

    def stored(self) -> "Table":
        """Return the table with its rows in memory, for a format in which each row is a node."""
        self.check_rows()
        rows = list(self.rows())
        return self.with_rows(lambda: iter(rows))

    def split_on(self, delimiter: str) -> "Table":
        """Return the same text, split at another delimiter."""
        return replace(self, rows=lambda: split_text(self.text, delimiter), delimiter=delimiter)

    @cached_property
    def head(self) -> list[str]:
        """The first lines of the text that are not blank."""
        return list(islice(filter(str.strip, lines_of(self.text)), SAMPLE))

    @cached_property
    def row_count(self) -> int:
        """The number of rows, which is estimated for a large text."""
        if len(self.sample) < SAMPLE or not self.text:
            return sum(1 for _ in self.rows())
        text = self.text.rstrip("\n")
        blank = sum(len(_BLANK.findall(f"\n{block}\n")) for block in blocks_of(text))
        return text.count("\n") + 1 - blank

    @cached_property
    def last_row(self) -> Row:
        """The last row that is not empty."""
        if len(self.sample) < SAMPLE or not self.text:
            return deque(self.rows(), 1)[0]
        before, _, line = self.text.rstrip(" \t\n" + self.delimiter).rpartition("\n")
        return before.count("\n") + 2, _split_long(line, self.delimiter)

    def column_blocks(self, line: int, width: int) -> Iterator[list[list[str]] | None]:
        """The columns from a line on, a block at a time, which is far quicker than rows.

        None stands for a block that is not plain text with `width` cells on every line.
        """
        mark = self.delimiter
        if mark == " " or not _is_plain(self.text, mark):
            yield None
            return
        for block in blocks_of(self.text.split("\n", line - 1)[-1].rstrip("\n")):
            cells, ends = block.replace("\n", f"{mark}\n{mark}").split(mark), block.count("\n")
            even = len(cells) == width + (width + 1) * ends and cells[width :: width + 1].count("\n") == ends
            yield [cells[k :: width + 1] for k in range(width)] if even else None

    def check_rows(self) -> None:
        """Where each row is a node, refuse too many before any is parsed."""
        if len(self.text) > 2 * MAX_NODES and self.text.count("\n") >= MAX_NODES:
            top = self.sample[self.titles][1]
            headed = self.marks.is_text(top[-1]) and not self.marks.is_text(self.sample[-1][1][-1])
            check_shape(self.row_count - self.titles - headed, 0)

    @cached_property
    def size_lines(self) -> tuple[int, set[int]]:
        """The last line, and the numbers, of any first rows of a few numbers that are unlike the rest."""
        rows = self.sample[self.titles :]
        body = [cells for _, cells in rows[_MOST_SIZES - 1 :] or rows[1:]]
        even = sum(len(cells) == self.width for cells in body) >= 0.9 * len(body)
        last, sizes = 0, set[int]()
        if self.hints.skip is not None:
            return last, sizes
        for line, cells in rows[:-1][:_MOST_SIZES]:
            words = re.split(r"[\s,;]+", " ".join(cells).strip())
            if len(words) > _MOST_SIZES or not all(map(is_whole, words)) or is_pandas_header(words):
                break
            over_words = any(most(self.marks.is_text, [row[k] for row in body if row[k:]]) for k in (0, 1))
            if not over_words and not (even and len(trimmed(cells)) != self.width):
                break
            last, sizes = line, sizes.union(map(int, words))
        return last, sizes

    def long_readings(self) -> list[Flags]:
        """Pairs of columns that name recurring things, those that tell most rows apart first.

        The next column of numbers with a 0 in it may say which pairs are absent.
        """
        rows = [cells for _, cells in self.sample[self.titles + 1 :]]
        columns = [[cell for cell in column if cell] for column in zip(*(row[:_MOST_KEYS] for row in rows))]
        full = [k for k, column in enumerate(columns) if len(column) == len(rows) and not is_measure(column)]
        numeric = [k for k in full if not most(self.marks.is_text, columns[k])]
        naming = [k for k in full if repeats(columns[k]) and not all(map(self.marks.is_binary, columns[k]))]
        naming = [k for k in naming if k not in numeric] if len(set(naming) - set(numeric)) > 1 else naming
        apart = {(a, b): len(set(zip(columns[a], columns[b]))) for a, b in combinations(naming, 2)}
        crossed = [pair for pair in apart if apart[pair] > max(len(set(columns[k])) for k in pair)]
        found: list[Flags] = []
        for a, b in sorted(crossed, key=apart.__getitem__, reverse=True)[:3]:
            weights = [k for k in numeric if k > b and 0 in map(self.marks.__getitem__, columns[k])]
            found += [{"format": "pairs", "columns": [a + 1, b + 1, k + 1]} for k in weights[:1]]
            found += [{"format": "pairs", "columns": [a + 1, b + 1]}]
        return found

    def beside(self, used: Iterable[int]) -> list[int]:
        """The other columns that hold anything."""
        return sorted(
            {k for _, cells in self.sample for k, cell in enumerate(cells) if cell}.difference(used)
        )

    def skipping(self, line: int) -> list[Flags]:
        """The answer that leaves out a line, if it is the last."""
        return [{"skip_last": 1}] if line == self.last_row[0] else []

    def skipped(self, rows: int) -> int:
        """The value of --skip that leaves out the first rows."""
        return self.sample[rows][0] - 1 if rows else self.hints.skip or 0

    @property
    def names_columns(self) -> bool | None:
        """True if columns were given by name, which takes a header."""
        return any(isinstance(column, str) for column in self.hints.columns or ()) or None

    def find_columns(
        self, columns: Sequence[int | str], flag: str, header: list[str] | None = None
    ) -> list[int]:
        """The positions of columns that are given by number, or by their names in the header."""
        found = []
        for column in columns:
            # A number is a position, unless the table is not that wide and has it as a heading.
            if isinstance(column, int) and column <= max(len(cells) for _, cells in self.sample):
                found.append(column - 1)
                continue
            rows = (
                [cells for _, cells in self.sample[self.titles :][:MOST_TITLES]]
                if header is None
                else [header]
            )
            for spell in (str, str.casefold):
                names = next((row for row in rows if spell(str(column)) in map(spell, row)), None)
                if names is not None:
                    found.append(list(map(spell, names)).index(spell(str(column))))
                    break
            else:
                known = few(map(quoted, rows[0]), len(rows[0]))
                raise InputError(
                    f"{self.place(self.sample[self.titles][0])}: there is no column {quoted(column)}; "
                    f"give {flag} numbers from 1{f', or names among {known}' if known else ''}"
                )
        return found

    def place(self, line: int, column: int | None = None) -> str:
        """Describe where a row or a cell is in the file."""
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
        if all(word.isdecimal() for word in filled[0].split()):
            return False
        if self.delimiter == " ":
            wordy = 2 * sum(map(self.marks.is_text, filled)) > len(filled)
            misfit = len(cells) not in (self.width, self.width - 1) or below[0][0] > line + 1
            numbered = self._is_header(following) and len(following) > 3 and not self._is_header(below[1][1])
            return wordy and self.width > 1 and (misfit or (numbered and not filled[-1].isalpha()))
        if len(filled) > 1:  # a comma before a space belongs to a sentence, if the rows have none
            spaced = [", " in text for text in self.head[k : k + 2]]
            return spaced == [True, False] and below[0][0] > line + 1 and line + 1 not in self.comments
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
        if not text or not self.text or text.count('"') % 2:
            return None
        return next(((line, cells) for _, cells in split_text(text, self.delimiter)), None)


def usual_width(rows: list[Row]) -> int:
    """The commonest length. In a tie the later rows win, as titles and headers come first."""
    return Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]


def trimmed(cells: list[str]) -> list[str]:
    """Return a row without the empty cells at its end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def blocks_of(text: str) -> Iterator[str]:
    """Runs of whole lines."""
    start = 0
    while (end := text.find("\n", start + (1 << 16))) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def lines_of(text: str) -> Iterator[str]:
    """The lines, without a copy of the whole text."""
    return chain.from_iterable(block.split("\n") for block in blocks_of(text))


def _split_long(line: str, delimiter: str) -> list[str]:
    """One line's cells, of any length. The `csv` module's limit is global, and so not ours to raise."""
    stop = re.escape(delimiter[0])
    cells = re.findall(rf'(?:^|{re.escape(delimiter)}) *(?:"([^"]*(?:""[^"]*)*)"|([^{stop}]*))', line)
    return [(in_quotes.replace('""', '"') or plain).strip() for in_quotes, plain in cells]


def _has_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a quoted cell runs through whole rows of this width, or from one row into the next."""
    first, *others = (len(line.split(None if delimiter == " " else delimiter)) for line in cell.split("\n"))
    return (
        width > 1
        and bool(others)
        and all(count == width for count in others[:-1])
        and first + others[-1] == width + 1
    )


def split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Split lines into cells."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    limit, long, last = csv.field_size_limit(), [], ""

    def fed() -> Iterator[str]:
        nonlocal last
        for last in lines:
            if len(last) >= limit:
                long.append(_split_long(last, delimiter))
            yield last + "\n" if len(last) < limit else "\n"
        yield (last := _END)  # which shows whether a quote was left open

    reader = csv.reader(fed(), delimiter=delimiter, skipinitialspace=True)
    strip, line, closed = str.strip, 0, re.compile(rf'" *(?:{re.escape(delimiter)}|$)')
    with suppress(csv.Error):
        for cells in reader:
            start, line = line + 1, reader.line_num
            # A cell may have several lines. If they look like rows, its quotes are strays in two of them.
            if line > start and (
                not closed.search(last) or any(_has_rows(cell, delimiter, len(cells)) for cell in cells)
            ):
                line = start - 1
                break
            cells = long.pop() if long else list(map(strip, cells))
            if any(cells) and cells[0] != _END:
                yield start, cells
        else:
            return
    raise InputError(f"line {line + 1}: a quote is opened and not closed; close it, or remove it")


def _is_plain(text: str, delimiter: str) -> bool:
    parting = " \t" if delimiter == " " else delimiter
    special = (c in text for c in '" \t\v\f\x1c\x1d\x1e\x1f' if c not in parting)
    return len(delimiter) == 1 and text.isascii() and not any(special)


def split_text(text: str, delimiter: str) -> Iterator[Row]:
    """`split`, faster on text that has no quotes and nothing to strip."""
    if delimiter == "::":
        rows = enumerate(([cell.strip() for cell in line.split("::")] for line in lines_of(text)), 1)
        return (row for row in rows if any(row[1]))
    if not _is_plain(text, delimiter):
        return split(lines_of(text), delimiter)
    lines, again = tee(lines_of(text))
    separator = None if delimiter == " " else delimiter
    rows = enumerate(map(str.split, lines, repeat(separator)), 1)
    return compress(rows, map(str.strip, again, repeat(separator)))  # without the blank ones
