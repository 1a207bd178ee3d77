"""The label that each cell in a column of nodes stands for."""

import re
from collections import defaultdict
from collections.abc import Collection

from gtopt.io.labels import unguarded
from gtopt.io.tables import numbers
from gtopt.io.tables.cells import is_missing

_MOST_SENTINELS = 3  # distinct negative numbers among nodes that are otherwise numbered from 0


def labels_of(cells: list[str], known: Collection[str], as_numbers: bool) -> list[str | None]:
    """Return the label that each cell stands for, or None for nobody.

    7.0 is 7 where both are written, as a spreadsheet or pandas does to a column with a gap. With
    `as_numbers`, 007 is 7 too.
    """
    negative = {cell for cell in cells if re.fullmatch(r"-\d+(?:\.0)?", cell)}
    sentinels = negative if len(negative) <= min(_MOST_SENTINELS, len(cells) - 2 * len(negative)) else set()
    has_whole = any(re.fullmatch(r"\d+|[\d.]+[eE]\+\d+", cell) for cell in (*cells, *known))
    spelled = {_unpadded(label): label for label in known if label.isdecimal()} if as_numbers else {}

    def label_of(cell: str) -> str | None:
        if cell in known:
            return cell
        if is_missing(cell) or cell in sentinels:
            return None
        label = (has_whole and numbers.as_whole(cell)) or cell
        return spelled.get(_unpadded(label), _unpadded(label)) if as_numbers else label

    return [label and unguarded(label) for label in map(label_of, cells)]


def _unpadded(label: str) -> str:
    return (label.lstrip("0") or "0") if label.isdecimal() else label


def padded_twins(labels: Collection[str], known: Collection[str]) -> list[str]:
    """Return two labels such as 007 and 7 that may be one node, unless the instance has both."""
    spellings = defaultdict(list)
    if any(label.startswith("0") for label in labels):
        for label in labels:
            spellings[_unpadded(label)].append(label)
    twins = (
        each for each in spellings.values() if len(each) > 1 and not all(label in known for label in each)
    )
    return next(twins, [])[:2]
