"""The layout of a table of holdings: plain data that leaves nothing to guess, and that flags can state."""

from typing import NamedTuple

from gtopt.io.hints import Flags


class Layout(NamedTuple):
    """All that a parser needs to know about a table. Columns count from 0.

    Attributes:
        format: `matrix`, `pairs`, `lists`, or the name of a packed format.
        delimiter: What separates the cells of a text.
        skip: How many lines come before the table.
        header: Whether the first row is a header. For a matrix, None means that the comment above it is.
        label_columns: How many columns at the left name the rows, or at the right if it is negative.
        columns: The column of the nodes, that of their segments, and any of weights.
        ignore_columns: The columns to leave out.
        totals: Whether rows and columns that sum the others are left out.
        list_delimiter: What separates the segments within one cell.
        ranges: Whether `1-5` is five segments.

    Lists with neither `label_columns` nor `columns` are typed, as in `ann: oak ash`.
    """

    format: str
    delimiter: str | None = None
    skip: int | None = None
    header: bool | None = None
    label_columns: int | None = None
    columns: tuple[int, ...] = ()
    ignore_columns: tuple[int, ...] = ()
    totals: bool | None = None
    list_delimiter: str | None = None
    ranges: bool | None = None

    def flags(self) -> Flags:
        """Return the flags that state this layout."""
        numbered = {
            name: [k + 1 for k in getattr(self, name)] or None for name in ("columns", "ignore_columns")
        }
        return {name: value for name, value in (self._asdict() | numbered).items() if value is not None}
