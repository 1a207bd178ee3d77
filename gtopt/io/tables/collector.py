"""Gathers the segments that `pairs` and `lists` name."""

from array import array
from collections.abc import Collection, Iterable, Sequence
from itertools import islice

from gtopt.errors import InputError, quoted
from gtopt.instance import Instance, Label
from gtopt.io.labels import unguarded
from gtopt.io.tables.table import Table
from gtopt.io.words import MISSING
from gtopt.limits import check_shape

_NOTHING = -1


def _near_twins(labels: Collection[Label]) -> list[str]:
    """A note on labels that differ only in case. They are kept apart, but one may be a slip."""
    seen: dict[str, Label] = {}
    for label in islice(labels, 10_000):
        twin = seen.setdefault(str(label).casefold(), label)
        if twin != label:
            return [f"{quoted(twin)} and {quoted(label)} are kept apart"]
    return []


class Collector(dict[str, int]):
    """From a cell to its segment's position, which is made when the cell is first seen."""

    def __init__(self, table: Table) -> None:
        super().__init__()
        self.rows, self.columns = array("i"), array("i")
        """The node and the segment of each holding, by position."""
        self._table = table
        self._segments: dict[str, int] = {}
        self._absent = {"", *(word.lower() for word in table.hints.absent)}
        self._present = {word.lower() for word in table.hints.present}

    def __missing__(self, cell: str) -> int:
        if cell.lower() in self._absent:
            position = _NOTHING
        elif cell in MISSING and cell.lower() not in self._present:
            line, cells = next((row for row in self._table.rows() if cell in row[1]), (1, [cell]))
            raise InputError(
                f"{self._table.place(line, cells.index(cell))}: {quoted(cell)} looks like a missing value; "
                f"give --absent={cell} to leave it out, or --present={cell} if it is a segment"
            )
        else:
            position = self._segments.setdefault(unguarded(cell), len(self._segments))
            if position % 1024 == 0:
                check_shape(self.rows[-1] if self.rows else 1, position)
        self[cell] = position
        return position

    def declare(self, cells: Iterable[str]) -> None:
        for cell in cells:
            self.__missing__(cell)

    def instance(self, nodes: Sequence[Label], kind: str, notes: list[str]) -> Instance:
        check_shape(len(nodes), len(self._segments))
        for labels in (nodes, self._segments):
            notes = notes + _near_twins(labels)
        from gtopt.interop import masks_of

        masks = masks_of(self.rows, self.columns, len(nodes), len(self._segments))
        return Instance._of(nodes, list(self._segments), masks, source="; ".join([kind, *notes]))
