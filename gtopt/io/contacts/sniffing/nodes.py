"""Finds the columns that name the nodes of a table of contacts."""

from collections.abc import Collection
from itertools import combinations, pairwise

from gtopt.base.headings import WEIGHT_HEADING
from gtopt.errors import InputError
from gtopt.io.contacts.sniffing.columns import Column, Columns
from gtopt.io.contacts.vocabulary import DURATION, END, NODE_HEADING, START, TIME, without_side
from gtopt.io.tables import numbers
from gtopt.io.tables.kinds import DECIMAL
from gtopt.io.tables.moments import is_date

_FEW_ROWS = 10
_CLEAR_LEAD = 0.15  # by which the best pair of columns must be ahead
_BACKWARDS_SHARE = 0.05  # of the rows, or one in a small table, may end before they start by mistake


def are_intervals(first: Column, second: Column) -> bool:
    """Whether two columns look like starts and ends.

    These overlap in range, as a weight and a time never do.
    """
    starts, ends = first.times, second.times
    if starts is None or ends is None or first.values == ["1"]:
        return False
    if (starts > ends).sum() > max(len(starts) > 4, _BACKWARDS_SHARE * len(starts)):
        return False
    return first.is_stamped == second.is_stamped and (starts.max() >= ends.min() or len(starts) < _FEW_ROWS)


def _is_fraction(cell: str) -> bool:
    return bool(DECIMAL.fullmatch(cell)) and numbers.as_whole(cell) is None


def _is_clock(column: Column) -> bool:
    """Whether a column holds times. One that is headed `t` may be the target of one headed `s`."""
    return column.mostly(is_date) or (len(column.heading) > 1 and bool(TIME.fullmatch(column.heading)))


def _are_two_sides(first: str, second: str) -> bool:
    """Whether two headings name the nodes at the two ends of a contact, as `Animal1ID` and `Animal2ID` do."""
    return (
        first != second
        and without_side(first) == without_side(second)
        and bool(NODE_HEADING.fullmatch(first))
    )


def _likeness(columns: Columns, a: int, b: int, known: Collection[str]) -> float:
    """Score two columns as the ends of contacts, which draw on one pool of names and differ in each row."""
    first, second = columns.all[a], columns.all[b]
    names, pool = (first.heading, second.heading), set(first.values).union(second.values)
    others = (TIME, START, END, DURATION, WEIGHT_HEADING)
    is_measure = (
        each.fullmatch(column.heading)
        for each in others
        for column in (first, second)
        if column.is_timelike or column.is_blank
    )
    if any(is_measure):
        return 0
    loops, matched = (second.coded_as(first) == first.codes).mean(), len(pool.intersection(known))
    measured = any(
        each.mostly(_is_fraction) or each.is_stamped or _is_clock(each) for each in (first, second)
    )
    if loops > 0.2 or (measured and not matched):
        return 0
    ours, theirs = ({numbers.as_whole(value) or value for value in each.values} for each in (first, second))
    shared = len(ours & theirs) / len(ours | theirs)
    constant = min(len(first.values), len(second.values)) == 1 < len(columns.lines)
    named = int(all(map(NODE_HEADING.fullmatch, names)) and all(names))
    if named and without_side(names[0]) == without_side(names[1]):
        named += 1  # the two sides of one thing, as in source_user and target_user
    own = min(len(set(each.values).intersection(known)) / len(each.values) for each in (first, second))
    return (0.1 + shared + own + named) * (1 - 4 * loops) / (1 + 3 * constant)


def node_columns(columns: Columns, known: Collection[str]) -> list[tuple[int, int]]:
    """Return the likeliest pair of columns, and any close rivals. Without headings they are neighbours."""
    filled = [k for k, column in enumerate(columns.all) if column.values != [""] and k not in columns.merged]
    pairs = list(pairwise(filled))
    if len(pairs) == 1 and not any(_is_clock(columns.all[k]) for k in filled):
        return pairs
    pairs += [(a, b) for a, b in zip(filled, filled[2:]) if columns.all[a].heading and columns.all[b].heading]
    pairs += [
        (a, b)
        for a, b in combinations(filled, 2)
        if (a, b) not in pairs and _are_two_sides(columns.all[a].heading, columns.all[b].heading)
    ]
    scores = {pair: _likeness(columns, *pair, known) for pair in pairs}
    for a, b in pairs:  # the rounds of `i j start end` may well be labels too
        if a > pairs[0][1] and scores[pairs[0]] and are_intervals(columns.all[a], columns.all[b]):
            scores[a, b] = 0
    best = max(scores.values(), default=0)
    if not best:
        raise InputError(
            f"{columns.place(0)}: no two columns name nodes that meet; give a pair on each row, or state the "
            "columns with --contact-columns"
        )
    return [pair for pair in pairs if scores[pair] and scores[pair] > best - _CLEAR_LEAD]
