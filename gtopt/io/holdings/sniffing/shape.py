"""The facts about a table that the evidence draws on. Most come from its first thousand rows."""

from collections import Counter
from functools import cached_property
from itertools import chain, groupby, islice
from statistics import fmean

from gtopt.base.headings import LABEL_HEADING, MISSING, PAIR_HEADING
from gtopt.io.tables.kinds import DECIMAL, is_numeric, is_whole, most, repeats, rises
from gtopt.io.tables.table import MOST_TITLES, Table, trimmed

_MOST_WALKED = 300_000  # rows; a sorted file may show its nature only past the sample


class Shape:
    """`top` is the first row under any titles, and `body` the rest. `usual` rows have the commonest width."""

    def __init__(self, table: Table) -> None:
        self.table = table
        ignored = set(table.find_columns(table.hints.ignore_columns, "--ignore-columns"))
        margin = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in table.sample)
        self._left_out = ignored.union(range(margin))
        self.rows = [self._cells(cells) or [""] for _, cells in table.sample]
        start = self._start(Counter(map(len, reversed(self.rows))).most_common(1)[0][0])
        self.top, self.body = self.rows[start], self.rows[start + 1 :] or self.rows[start:]
        self.width = Counter(map(len, reversed(self.rows[start:]))).most_common(1)[0][0]
        self.usual = [row for row in self.body if len(row) == self.width]
        self.columns = [list(column) for column in zip(*self.usual)] or [[] for _ in range(self.width)]
        self.texts = [most(table.marks.is_text, column) for column in self.columns] + [False] * 2

    def _cells(self, cells: list[str]) -> list[str]:
        return trimmed(
            [c for k, c in enumerate(cells) if k not in self._left_out] if self._left_out else cells
        )

    def _start(self, width: int) -> int:
        """Whatever comes before the last row of words is no evidence, when marks follow it."""
        rows, start, is_text = self.rows, self.table.titles, self.table.marks.is_text
        named = len(rows[start]) > 1 and all(map(PAIR_HEADING.fullmatch, rows[start][:2]))
        if not named and not is_text(rows[-1][-1]) and not is_text(rows[len(rows) // 2][-1]):
            for k in range(start + 1, min(len(rows) - 2, MOST_TITLES)):
                if len(rows[k]) >= max(width - 1, 2) and all(map(is_text, filter(None, rows[k]))):
                    return k if all(len(row) <= len(rows[k]) for row in rows[start:k]) else start
        return start

    def _later(self) -> "islice[tuple[int, list[str]]]":
        return islice(self.table.rows(), len(self.table.sample), _MOST_WALKED)

    @cached_property
    def headed(self) -> bool:
        """Whether the first row has words over numbers, or headings that name kinds of things."""
        is_text = self.table.marks.is_text
        over_numbers = any(
            is_text(name) and not text for name, text in zip(self.top, self.texts[: self.width])
        )
        return over_numbers or all(map(PAIR_HEADING.fullmatch, self.top[:2]))

    @cached_property
    def even(self) -> bool:
        """Whether the rows make a table. One odd row among what are plainly pairs is a slip to report."""
        if len(self.usual) >= 0.9 * len(self.body):
            return True
        if self.width == 1 or not self.usual:
            return False
        first, second = self.columns[:2]
        sides = repeats(first) and set(first).isdisjoint(second)
        noted = len(self.top) > 2 and all(map(PAIR_HEADING.fullmatch, self.top[:2]))
        if noted and all(2 <= len(row) <= len(self.top) for row in self.body):
            return repeats([row[0] for row in self.body]) and len(self.marked) < 3
        return sides and self.width <= 3 and len(self.usual) == len(self.body) - 1 > 3

    @cached_property
    def pairs_filled(self) -> bool:
        return all(row[0] and row[1] for row in self.usual) and len(self.top) <= max(map(len, self.body))

    @cached_property
    def first_repeats(self) -> bool:
        seen: set[str] = set()
        firsts = (row[0] for row in [self.top][self.headed :] + self.body)
        for cell in chain(firsts, ("".join(self._cells(cells)[:1]) for _, cells in self._later())):
            if cell in seen:
                return True
            seen.add(cell)
        return False

    @cached_property
    def keyed(self) -> bool:
        """Whether the first two cells tell the rows apart, but for a few."""
        return len({tuple(row[:2]) for row in self.body}) >= 0.9 * len(self.body)

    @cached_property
    def grouped(self) -> bool:
        """Whether equal first cells stand together, over more rows than chance would manage."""
        runs = [first for first, _ in groupby(self.columns[0])]
        return not repeats(runs) and len(self.usual) - len(runs) > 1 and len(runs) > 2

    @cached_property
    def all_marks(self) -> bool:
        """Whether all beyond the first column is 0 or 1."""
        marks = self.table.marks
        rest = {cell for row in self.body for cell in row[1:]} - MISSING
        later_rows = self._later() if self.width <= 3 else ()
        later = (cell for _, row in later_rows for cell in self._cells(row)[1:])
        return bool(rest) and all(
            map(marks.is_binary, chain(rest, (c for c in later if not marks.is_text(c))))
        )

    @cached_property
    def two_segments(self) -> bool:
        """Whether two columns are pairs whose segments happen to be called 0 and 1."""
        firsts = [row[0] for row in self.body]
        named = repeats(firsts) and not all(map(self.table.marks.is_binary, firsts))
        return (
            self.all_marks
            and max(map(len, self.rows)) == 2
            and named
            and not LABEL_HEADING.fullmatch(self.top[0])
        )

    @cached_property
    def data(self) -> list[int]:
        """The columns that hold mostly numbers or marks."""
        cells = [(k, c) for row in self.body for k, c in enumerate(row) if c and c not in MISSING]
        filled = Counter(k for k, _ in cells)
        marked = Counter(k for k, cell in cells if not self.table.marks.is_text(cell))
        if 4 * marked.total() < len(cells) and not self.gaps and len(self.usual) < 0.9 * len(self.body):
            return []  # a few numbers among ragged words
        return [k for k in sorted(filled) if 2 * marked[k] > filled[k]]

    @cached_property
    def values(self) -> list[list[str]]:
        """The cells of each row that are in the data columns."""
        return [[row[k] for k in self.data if k < len(row)] for row in self.body]

    @cached_property
    def marked(self) -> list[int]:
        """The columns past the second that have both present and absent marks."""
        marks = self.table.marks
        absent = {k for row in self.body for k in self.data if k >= len(row) or marks[row[k]] == 0}
        return sorted(absent - {0, 1})

    @cached_property
    def absences(self) -> bool:
        """Whether any data cell means that a segment is absent."""
        return any(self.table.marks[cell] == 0 for row in self.values for cell in row)

    @cached_property
    def gaps(self) -> bool:
        """Whether any row has an empty cell after its first."""
        return any("" in row[1:] for row in self.body)

    @cached_property
    def gapped_marks(self) -> bool:
        return self.gaps and bool(self.data) and not self.itemsets

    @cached_property
    def itemsets(self) -> bool:
        """Whether the numbers in a row are whole and all differ."""
        fits = sum(all(map(is_numeric, row)) and not repeats(row) for row in self.values)
        return fits >= 0.9 * len(self.body)

    @cached_property
    def distinct(self) -> bool:
        """Whether the rows are sets: they seldom have a cell twice, unless as a label."""
        rows = [[cell for cell in row[self.numbered :] if cell] for row in self.body]
        return sum(map(repeats, rows)) <= (0.1 if self.data else 0.5) * len(rows)

    @cached_property
    def may_be_sets(self) -> bool:
        """Whether the rows are sets, and no column is plainly something else: a key, a number, a note."""
        rows = self.body[2:]  # past any further lines of sizes
        if not self.distinct or sum(len(row) >= min(self.width, 2) for row in rows) < max(5, len(rows)):
            return self.distinct
        places = [[row[k] for row in rows if row[k:] and row[k]] for k in range(1, self.width + 2)]
        shares = [fmean(map(self.table.marks.is_text, cells)) for cells in places if len(cells) > 3]
        if shares and min(shares) == 0 and max(shares) == 1:
            return False
        firsts, others = [row[0] for row in rows], {cell for row in rows for cell in row[1:]}
        is_key = repeats(firsts) and len(set(firsts) & others) <= len(set(firsts)) // 10
        is_table = self.width > 1 and sum(len(row) == self.width for row in rows) >= 0.9 * len(rows)
        measured = [any(map(DECIMAL.fullmatch, column)) for column in self.columns]
        is_sorted = all(map(rises, rows)) or (self.width > 3 and all(row == sorted(row) for row in rows))
        return not (is_table and ((is_key and not is_sorted) or any(measured) != all(measured)))

    @cached_property
    def numbered(self) -> bool:
        firsts = [row[0] for row in self.body]
        return len(firsts) > 2 and rises(firsts) and int(firsts[-1]) - int(firsts[0]) < len(firsts)

    @cached_property
    def rising(self) -> bool:
        """Whether the values of every row are increasing whole numbers."""
        return all(map(rises, self.values))

    @cached_property
    def interchangeable(self) -> bool:
        """Whether the columns are only places in a list: each row is a set, and words move between them."""
        if not self.may_be_sets or self.width < 3 or not self.usual:
            return False
        start = int(not self.first_repeats and set(self.columns[0]).isdisjoint(chain(*self.columns[1:])))
        if not self.headed and all(rises(row[self.texts[0] :]) for row in [self.top, *self.usual]):
            return not self.texts[0] or (start == 1 and self.width > 3) or self.wanders(start)
        return self.wanders(start)

    def wanders(self, start: int) -> bool:
        """Whether every column from `start` on shares a good part of its cells with the others."""
        columns = [set(column) for column in self.columns[start:]]
        for column, cell in zip(columns, [] if self.headed else self.top[start:]):
            column.add(cell)
        count = Counter(chain(*columns))
        shares = [sum(count[cell] > 1 for cell in column) / len(column) for column in columns]
        if all(map(is_whole, count)):
            sizes = list(map(len, columns))
            return min(shares) >= 0.3 and (2 * min(sizes) >= max(sizes) or self.width > 3)
        return sum(share > 0 for share in shares) >= len(shares) / 2
