"""Which columns of a table of contacts name the two nodes, and which give the time."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import count, islice, pairwise, zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtopt.base.headings import PAIR_HEADING, WEIGHT_HEADING
from gtopt.errors import InputError
from gtopt.io.hints import AmbiguityError, Flags
from gtopt.io.rules import clock
from gtopt.io.tables.kinds import DECIMAL, TIME, most
from gtopt.io.tables.table import Row, Table

_NODE_HEADING = re.compile(
    rf"(?i:[ijuv]|(?:id|node|user|person|ego|n|p)[ _.]?[12ab]?)|{PAIR_HEADING.pattern}"
)
_TIME_HEADING = re.compile(
    r"t|ts|(?:.*[ _.-])?(?:time|timestamp|datetime|date|when|round|step|slot|tick)s?", re.I
)
_START_HEADING = re.compile(r"(?:.*[ _.-]|t)?(?:start|begin|onset|first|up)(?:[ _.-]?time|[ _.-].*)?", re.I)
_END_HEADING = re.compile(
    r"(?:.*[ _.-]|t)?(?:end|stop|terminus|offset|last|down)(?:[ _.-]?time|[ _.-].*)?", re.I
)
_MOST_COLUMNS = 16
_FEW_ROWS = 10
_CLEAR_LEAD = 0.15  # by which the best pair of columns must be ahead


class Column:
    """Each distinct cell is kept once, so a million rows take little room."""

    def __init__(self, values: list[str], codes: NDArray[np.int32]) -> None:
        self.values, self.codes = values, codes

    @cached_property
    def times(self) -> NDArray[Any] | None:
        """Each row's, near enough to compare; or None if the cells are not all times."""
        with suppress(ValueError):
            return np.array(clock.times_of(self.values), float)[self.codes]
        return None

    @property
    def is_timelike(self) -> bool:
        return most(clock.is_time, self.values[:200])

    @property
    def is_stamped(self) -> bool:
        """Whether it has dates, or seconds since 1970."""
        return most(TIME.fullmatch, self.values[:200])

    def coded_as(self, other: "Column") -> NDArray[Any]:
        """The rows in the other column's codes, and in further ones for the cells that it lacks."""
        code = defaultdict(count(len(other.values)).__next__, zip(other.values, count()))
        return np.array(list(map(code.__getitem__, self.values)), np.int64)[self.codes]


class Layout(NamedTuple):
    nodes: tuple[int, int]
    times: tuple[int, ...] = ()
    """None for a graph, one for instants, two for intervals."""
    weight: int | None = None

    def flags(self) -> Flags:
        return {"contact_columns": [k + 1 for k in (*self.nodes, *self.times)]}


class Columns:
    """A table's cells by column, under its header if it has one."""

    def __init__(self, table: Table, rows: Iterator[Row], header: list[str]) -> None:
        self.table, self.header = table, header + [""] * _MOST_COLUMNS
        width = min(_MOST_COLUMNS, max(len(cells) for _, cells in table.sample))
        known = [defaultdict[str, int](count().__next__) for _ in range(width)]
        parts: list[list[NDArray[np.int32]]] = [[] for _ in range(width)]
        lines = []
        while block := list(islice(rows, 1 << 12)):
            lines.append(np.array([line for line, _ in block], np.int32))
            cells = list(zip_longest(*(cells for _, cells in block), fillvalue=""))
            for k in range(width):
                column = cells[k] if k < len(cells) else [""] * len(block)
                parts[k].append(np.fromiter(map(known[k].__getitem__, column), np.int32, len(block)))
        if not lines:
            raise InputError(f"{table.place(table.sample[0][0])}: there is a header and no rows; add them")
        self.lines = np.concatenate(lines)
        self.all = [Column(list(values), np.concatenate(codes)) for values, codes in zip(known, parts)]

    def place(self, column: int, cell: str) -> str:
        found = self.all[column]
        return self.table.place(int(self.lines[(found.codes == found.values.index(cell)).argmax()]), column)

    def _likeness(self, a: int, b: int, known: Collection[str]) -> float:
        """How much two columns look like the ends of contacts. They draw on one pool, and differ in a row."""
        first, second = self.all[a], self.all[b]
        names, pool = (self.header[a], self.header[b]), set(first.values).union(second.values)
        others = (_TIME_HEADING, _START_HEADING, _END_HEADING, WEIGHT_HEADING)
        if any(each.fullmatch(name) for each in others for name in names):
            return 0
        loops, matched = (second.coded_as(first) == first.codes).mean(), len(pool.intersection(known))
        measured = any(
            most(DECIMAL.fullmatch, each.values[:200]) or each.is_stamped for each in (first, second)
        )
        if loops > 0.2 or (measured and not matched) or first.values == [""] or second.values == [""]:
            return 0
        shared = (len(first.values) + len(second.values)) / len(pool) - 1
        constant = min(len(first.values), len(second.values)) == 1 < len(self.lines)
        named = all(map(_NODE_HEADING.fullmatch, names)) and all(names)
        own = min(len(set(each.values).intersection(known)) / len(each.values) for each in (first, second))
        return (0.1 + shared + own + named) * (1 - 4 * loops) / (1 + 3 * constant)

    def _beside(self, a: int, b: int) -> list[Layout]:
        """What the other columns are, given the nodes. Two answers mean that it is not clear."""
        others = [k for k, column in enumerate(self.all) if k not in (a, b) and column.is_timelike]
        rest = [k for k in range(len(self.all)) if k not in (a, b)]

        def headed(pattern: re.Pattern[str], among: list[int] = others) -> tuple[int, ...]:
            return tuple(k for k in among if pattern.fullmatch(self.header[k]))[:1]

        weight = next(iter(headed(WEIGHT_HEADING)), None)
        if len(span := headed(_START_HEADING) + headed(_END_HEADING)) == 2:
            return [Layout((a, b), span)]
        # A clock that cannot be read is an error, and must not make a graph of a trace.
        if instant := headed(_TIME_HEADING) or span or headed(_TIME_HEADING, rest):
            return [Layout((a, b), instant)]
        # A column that only numbers the rows has no heading where the others have one.
        others = [k for k in others if k != weight and (self.header[k] or not any(self.header))]
        before, after = [k for k in others if k < a], [k for k in others if k > b]
        if len(before) > 1 and self._are_intervals(*before[-2:]):
            return [Layout((a, b), tuple(before[-2:]))]
        if len(after) > 1 and not any(self.header):
            return [Layout((a, b), tuple(after[:2]) if self._are_intervals(*after[:2]) else (after[1],))]
        if before and not any(self.header):
            return [Layout((a, b), (before[-1],))]
        return (
            self._time_or_weight(Layout((a, b), (), weight), others[0])
            if others
            else [Layout((a, b), (), weight)]
        )

    def _are_intervals(self, start: int, end: int) -> bool:
        """KONECT's weight and time never overlap in range, as starts and ends do."""
        starts, ends = self.all[start].times, self.all[end].times
        if starts is None or ends is None or (starts > ends).any() or self.all[start].values == ["1"]:
            return False
        is_konect = any(re.match(r"% *(?:a?sym|bip)\b", text) for text in self.table.comments.values())
        alike = self.all[start].is_stamped == self.all[end].is_stamped
        return not is_konect and alike and (starts.max() >= ends.min() or len(starts) < _FEW_ROWS)

    def _time_or_weight(self, graph: Layout, k: int) -> list[Layout]:
        """A pair has one weight, but may meet at many times, which tend to come in order."""
        column, (first, second) = self.all[k], (self.all[end] for end in graph.nodes)
        ends = np.sort([first.codes, second.coded_as(first)], axis=0)
        pairs = np.unique(ends[0] << 32 | ends[1], return_inverse=True)[1]
        recurs = len(np.unique(pairs << 32 | column.codes)) > pairs.max() + 1
        directed = len(np.unique(first.codes.astype(np.int64) << 32 | second.codes)) == len(pairs)
        in_order = column.times is not None and len(column.values) > 1 and (np.diff(column.times) >= 0).all()
        trace = Layout(graph.nodes, (k,))
        if column.is_stamped or (recurs and not directed and not self.table.edge_list):
            return [trace]
        graph = graph if any(self.header) else graph._replace(weight=k)
        is_unclear = in_order and not self.table.edge_list and not most(DECIMAL.fullmatch, column.values)
        return [graph, trace] if is_unclear else [graph]

    def layout(self, known: Collection[str]) -> Layout:
        filled = [k for k, column in enumerate(self.all) if column.values != [""]]
        pairs = list(pairwise(filled))
        scores = {pair: 1.0 if len(pairs) == 1 else self._likeness(*pair, known) for pair in pairs}
        for a, b in pairs[2:]:  # the rounds of `i j start end` may well be labels too
            if scores[pairs[0]] and self._are_intervals(a, b):
                scores[a, b] = 0
        place, best = self.table.place(int(self.lines[0])), max(scores.values(), default=0)
        if not best:
            raise InputError(
                f"{place}: no two columns name nodes that meet; give a pair of nodes on each row"
            )
        likely = [pair for pair in pairs if scores[pair] and scores[pair] > best - _CLEAR_LEAD]
        layouts = [layout for pair in likely for layout in self._beside(*pair)]
        if len(layouts) > 1:
            problem = (
                "it is not clear which columns are the nodes and the time; add a header such as time,i,j"
            )
            raise AmbiguityError(f"{place}: {problem}", *(layout.flags() for layout in layouts))
        return layouts[0]


def is_header(table: Table, rows: list[Row]) -> bool:
    """Words over numbers, or headings that name nodes and occur nowhere else."""
    (_, top), body = rows[0], [cells for _, cells in rows[1:]]
    is_text = table.marks.is_text
    for k, cell in enumerate(top):
        below = [row[k] for row in body[:200] if row[k:]]
        if cell and is_text(cell) and not clock.is_time(cell) and below and all(map(clock.is_time, below)):
            return True
    words = set(filter(None, top))
    is_named = sum(bool(_NODE_HEADING.fullmatch(word)) for word in words) > 1
    return is_named and all(map(is_text, words)) and not any(words.intersection(row) for row in body)
