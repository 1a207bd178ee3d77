"""Finds a row of totals. A column of them is a row of the transpose."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gtopt.base.headings import SUMMARY, TOTAL
from gtopt.io.hints import AmbiguityError, either


def _adds_up(row: NDArray[Any], others: NDArray[Any], lenient: bool) -> bool:
    """Whether the row holds the sums of the others, or their counts. The corner may hold anything."""
    for expected in (np.nansum(others, axis=0), (others > 0).sum(axis=0)):
        agrees = np.isclose(row, expected, rtol=1e-3 if lenient else 1e-9) | (lenient & np.isnan(row))
        if agrees[: -1 if len(row) > 2 else None].all():
            return True
    return False


def is_totals(values: NDArray[Any], at: int, label: str | None, setting: bool | None, place: str) -> bool:
    """Whether row `at`, the first or the last, sums the others. NaN stands for a cell of text."""
    if setting is False or len(values) < 2:
        return False
    row, others = values[at], np.delete(values, at, axis=0)
    named = label is not None and bool(TOTAL.fullmatch(label) or SUMMARY.fullmatch(label))
    marks_only = bool(np.isin(row, (0, 1)).all())
    if named and TOTAL.fullmatch(label or "") and (setting or _adds_up(row, others, True)):
        return True
    if _adds_up(row, others, False) and not marks_only:
        # Without a name, only a sum that could hardly come about by chance counts.
        convincing = len(others) > 2 and ((others > 0).sum(axis=0) > 1).sum() > 1
        if named or label == "" or setting or (convincing and (row > np.nanmax(others, axis=0)).sum() > 1):
            return True
    if named and not marks_only:
        if setting:
            return True
        raise AmbiguityError(
            f"{place}: {label!r} looks like totals, but is not the sum of the rest", *either("totals")
        )
    return False
