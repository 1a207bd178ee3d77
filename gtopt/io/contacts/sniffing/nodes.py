"""Finds the columns that name the nodes of a table of contacts, and the label that each cell stands for."""

import re
from collections import defaultdict
from collections.abc import Collection
from itertools import combinations, pairwise

from gtopt.base.headings import WEIGHT_HEADING
from gtopt.errors import InputError
from gtopt.io.labels import unguarded
from gtopt.io.contacts.sniffing.columns import Column, Columns
from gtopt.io.contacts.vocabulary import DURATION, END, NODE_HEADING, START, TIME, without_side
from gtopt.io.tables import numbers
from gtopt.io.tables.cells import is_missing
from gtopt.io.tables.kinds import DECIMAL
from gtopt.io.tables.moments import is_date

_FEW_ROWS = 10
_CLEAR_LEAD = 0.15  # by which the best pair of columns must be ahead
_MOST_SENTINELS = 3  # distinct negative numbers among nodes that are otherwise numbered from 0


def are_intervals(first: Column, second: Column) -> bool:
    """Whether two columns look like starts and ends.

    These overlap in range, as a weight and a time never do.
    """
    starts, ends = first.times, second.times
    if starts is None or ends is None or (starts > ends).any() or first.values == ["1"]:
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
