"""What a layout makes of a table."""

from collections.abc import Sequence
from typing import NamedTuple

from gtopt.instance import Instance
from gtopt.io.hints import Flags
from gtopt.io.holdings.layout import Layout

FEWEST_MARK_COLUMNS = 4
"""With fewer, rows that no one column names are more likely those of a long table."""


class Column(NamedTuple):
    """A column of a matrix, with the shares of its cells that are absent, that are 1 and that are empty."""

    number: int
    name: str
    absent: float
    ones: float
    blank: float

    @property
    def binary(self) -> bool:
        return self.absent + self.ones > 1 - 1e-9


class Reading(NamedTuple):
    """An instance as it was read from a table, with the choices that were made."""

    instance: Instance
    layout: Layout
    first_line: int
    """Where the data starts."""
    typed: bool = False
    """Whether the file's own syntax shows which words are labels and which are segments."""
    columns: Sequence[Column] = ()
    unused: Sequence[int] = ()
    """The columns that were left out, from 0."""
    joined: bool = False
    """Whether it took several columns to tell the rows apart."""
    sheet: str | None = None

    @property
    def flags(self) -> Flags:
        """The flags that repeat this reading."""
        return self.layout.flags() | {"sheet": self.sheet}
