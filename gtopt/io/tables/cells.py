"""Headers and missing values, as the readers of holdings, contacts and sizes all know them."""

import re
from collections.abc import Callable, Sequence

from gtopt.base.headings import MISSING

_NOTHING = MISSING | {"", "-", "None", "NaT"}
_INFINITY = re.compile(r"\+?(?:inf|infinity|∞)", re.I)


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or has a mark such as NA that stands for no value."""
    return cell in _NOTHING


def is_infinite(cell: str) -> bool:
    """Whether a cell says Inf, in any of its usual spellings."""
    return bool(_INFINITY.fullmatch(cell))


def is_heading(
    cell: str, below: Sequence[str], is_value: Callable[[str], object], share: float = 0.9
) -> bool:
    """Whether a cell heads its column: it is no value, and at least this share of the cells below it are."""
    return bool(cell and not is_value(cell) and below) and sum(
        map(bool, map(is_value, below))
    ) >= share * len(below)
