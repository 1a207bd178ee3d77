"""Tells a contact trace from a table of holdings, which it can look very like."""

from gtopt.io.tables.kinds import is_stamp, is_whole, most
from gtopt.io.tables.table import Table

_FEWEST_ROWS, _MOST_COLUMNS = 20, 8


def _are_two_ends(first: list[str], second: list[str]) -> bool:
    """Whether two columns draw on one pool of labels, never agree in a row, and have pairs that recur."""
    pools, pairs = (set(first), set(second)), set(map(frozenset, zip(first, second)))
    shared = len(pools[0] & pools[1])
    is_one_pool = shared > 2 and 3 * shared > min(map(len, pools))
    return is_one_pool and all(len(pair) == 2 for pair in pairs) and len(pairs) < 0.8 * len(first)


def _is_clock(column: list[str], labels: set[str]) -> bool:
    """Whether a column has dates, or numbers that never fall and are not the nodes' labels."""
    if most(is_stamp, column):
        return True
    if not all(is_whole(cell) and len(cell) < 20 for cell in column):
        return False
    times, distinct = list(map(int, column)), set(column)
    return times == sorted(times) and len(distinct) > 2 and 2 * len(distinct & labels) < len(distinct)


def looks_like_trace(table: Table) -> bool:
    """Whether the rows have a time, and two neighbouring columns of nodes that meet again and again."""
    rows = [cells for _, cells in table.sample[table.titles + 1 :]]
    if len(rows) < _FEWEST_ROWS or not 3 <= table.width <= _MOST_COLUMNS:
        return False
    columns = list(map(list, zip(*rows)))
    return any(
        _is_clock(column, {*columns[k], *columns[k + 1]})
        for k in range(len(columns) - 1)
        if _are_two_ends(columns[k], columns[k + 1])
        for column in columns[:k] + columns[k + 2 :]
    )
