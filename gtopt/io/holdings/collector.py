"""Gathers the segments that `pairs` and `lists` name."""

from array import array
from collections.abc import Iterable, Sequence

from gtopt.base.headings import MISSING
from gtopt.base.limits import check_bytes, check_shape
from gtopt.base.masks import Label
from gtopt.errors import quoted
from gtopt.instance import Instance
from gtopt.io.hints import AmbiguityError
from gtopt.io.labels import near_twins, unguarded
from gtopt.io.tables.kinds import RANGE
from gtopt.io.tables.table import Table

_NOTHING = -1
_MEMBER_BYTES = 16  # what a member of a range counts towards the size of the file


class Collector(dict[str, int]):
    """From a cell to its segment's position, which is made when the cell is first seen."""

    def __init__(self, table: Table) -> None:
        super().__init__()
        self.rows, self.columns = array("i"), array("i")
        """The node and the segment of each holding, by position."""
        self._table = table
        self._spelled = 0
        self._segments: dict[str, int] = {}
        self._absent = {"", *(word.lower() for word in table.hints.absent)}
        self._present = {word.lower() for word in table.hints.present}

    def __missing__(self, cell: str) -> int:
        if cell.lower() in self._absent:
            position = _NOTHING
        elif cell in MISSING and cell.lower() not in self._present:
            line, cells = next((row for row in self._table.rows() if cell in row[1]), (1, [cell]))
            problem = (
                f"{self._table.place(line, cells.index(cell))}: {quoted(cell)} looks like a missing value"
            )
            raise AmbiguityError(problem, *self._table.hints.either_way(cell))
        else:
            position = self._segments.setdefault(unguarded(cell), len(self._segments))
            if position % 1024 == 0:
                check_shape(self.rows[-1] if self.rows else 1, position)
        self[cell] = position
        return position

    def declare(self, cells: Iterable[str]) -> None:
        """Register segments that no node may hold."""
        for cell in cells:
            self.__missing__(cell)

    def add(self, node: int, cells: list[str], ranges: bool) -> None:
        if ranges:
            cells = [member for cell in cells for member in self._spelled_out(cell, node)]
        self.columns.extend(map(self.__getitem__, cells))
        self.rows.extend([node] * len(cells))

    def _spelled_out(self, cell: str, node: int) -> Iterable[str]:
        span = RANGE.fullmatch(cell)
        if span is None or int(span[1]) > int(span[2]):
            return [cell]
        members = range(int(span[1]), int(span[2]) + 1)
        check_shape(node, len(members))
        self._spelled += len(members)
        check_bytes(_MEMBER_BYTES * self._spelled)
        return map(str, members)

    def instance(self, nodes: Sequence[Label], kind: str, notes: list[str]) -> Instance:
        """Build the instance from what has been collected."""
        check_shape(len(nodes), len(self._segments))
        for labels in (nodes, self._segments):
            notes = notes + near_twins(labels)
        from gtopt.data.arrays import masks_of

        masks = masks_of(self.rows, self.columns, len(nodes), len(self._segments))
        return Instance._of(nodes, list(self._segments), masks, source="; ".join([kind, *notes]))
