"""The rules that argue for a layout. Each looks at the table alone, and none depends on another.

A layout is as strong as its strongest rule. With no rule for it, it is never chosen.
"""

import re
from collections import Counter
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from gtopt.base.headings import (
    BITS_HEADING,
    MISSING,
    PAIR_HEADING,
    SEGMENT_HEADING,
    WEIGHT_HEADING,
)
from gtopt.io.holdings.lists import declared
from gtopt.io.holdings.sniffing import bitfields, lists, pairs
from gtopt.io.holdings.sniffing.shape import Shape
from gtopt.io.tables.kinds import is_stamp, is_whole, most, rises


class Strength(IntEnum):
    """How strongly a piece of evidence points to a layout."""

    SHAPE = 1
    CELLS = 2
    HEADINGS = 3
    SYNTAX = 4
    PACKED = 5
    SIGNATURE = 6


class Rule(NamedTuple):
    """A piece of evidence for a layout."""

    layout: str
    strength: Strength
    holds: Callable[[Shape], object]
    """Its name is the rule's name, and its docstring the reason."""


RULES: list[Rule] = []
Test = Callable[[Shape], object]


def _rule(layout: str, strength: Strength) -> Callable[[Test], Test]:
    def register(test: Test) -> Test:
        RULES.append(Rule(layout, strength, test))
        return test

    return register


@_rule("lists", Strength.SIGNATURE)
def declared_universe(s: Shape) -> object:
    """A `# segments:` comment comes before labelled lists, as gtopt writes them."""
    return declared(s.table) and lists.is_typed(s.table)


@_rule("pairs", Strength.SIGNATURE)
def known_writer(s: Shape) -> object:
    """The header is gtopt's `node,segment`, or each line ends in a dictionary, as networkx writes edges."""
    return s.rows[0] in (["node", "segment"], ["node", "segment", "held"]) or s.table.edge_list


@_rule("bits", Strength.PACKED)
def bit_strings(s: Shape) -> object:
    """Each node has one string of 0 and 1, all of one length, that cannot be taken for a number."""
    top, strings = bitfields.strings(s.table)
    if not strings or declared(s.table) or len(set(strings)) == 1 < len(s.top) - 1:
        return False
    plain = len(strings[0]) > 4 or any(string[0] != "1" for string in [*strings, top] if string[:1] in "01.")
    return (
        plain or BITS_HEADING.search(top) or not strings[0].isdecimal() or s.width == 1 < len(strings[0]) - 1
    )


@_rule("lists", Strength.SYNTAX)
def written_sets(s: Shape) -> object:
    """Each row has one set: `label: a b`, `label = {a, b}`, `[a, b]`, or a list in one cell."""
    return lists.is_typed(s.table) or (s.table.delimiter != " " and lists.list_columns(s.table))


@_rule("pairs", Strength.HEADINGS)
def pair_headings(s: Shape) -> object:
    """Two headings name kinds of things, such as `user,item`, and the other columns describe the pair."""
    names = s.top[1:] if len(s.top) == 3 and WEIGHT_HEADING.fullmatch(s.top[0]) else s.top
    if len(names) < 2 or not all(map(PAIR_HEADING.fullmatch, names[:2])) or not s.even:
        return False
    if names is not s.top or (s.width == 2 == len(names) and SEGMENT_HEADING.fullmatch(names[1])):
        return True
    if s.all_marks or len(s.top) < max(map(len, s.body)):
        return False
    if SEGMENT_HEADING.fullmatch(names[1]) or (len(names) > 2 and WEIGHT_HEADING.fullmatch(names[2])):
        return s.keyed or len(s.marked) < 3
    return len(s.marked) < 2 and (s.width == 2 or s.first_repeats or s.texts[2])


@_rule("pairs", Strength.HEADINGS)
def exported_keys(s: Shape) -> object:
    """Two columns are headed like `user_id`, or stand behind the row numbers that R and pandas write."""
    return (s.even and len(s.marked) < 4 and pairs.id_columns(s.top, s.body)) or pairs.has_row_numbers(
        s.table
    )


@_rule("matrix", Strength.CELLS)
def only_marks(s: Shape) -> object:
    """Beside the labels, every cell says held or not held."""
    if s.all_marks:
        return not s.two_segments
    marks = s.table.marks
    return len(s.data) > 1 and all(marks.is_binary(cell) for row in s.values for cell in row)


@_rule("pairs", Strength.CELLS)
def time_stamps(s: Shape) -> object:
    """Two columns of labels come with a column of dates or times, or `::` stands between the cells."""
    timed = any(most(is_stamp, column) for column in s.columns[2:])
    return s.even and (
        s.table.delimiter == "::" or (timed and len(s.marked) < 3 and s.keyed and not s.all_marks)
    )


@_rule("pairs", Strength.CELLS)
def weighted_pairs(s: Shape) -> object:
    """Two columns of labels are followed by one of numbers, and no pair occurs twice."""
    if not s.even or s.width != 3 or s.texts[2] or s.all_marks or not s.pairs_filled:
        return False
    if s.texts[1]:
        return s.first_repeats or not s.headed
    first, second, third = s.columns
    if not (s.first_repeats and s.keyed and all(map(is_whole, second))):
        return False
    if s.texts[0]:
        return True
    binary = len(third) > 8 and all(map(s.table.marks.is_binary, third))
    named = "0" not in first + second or binary or s.grouped
    return all(map(is_whole, first)) and named and not s.interchangeable


@_rule("pairs", Strength.SHAPE)
def two_columns(s: Shape) -> object:
    """Every row has two cells, and the columns do not draw on the same words as baskets of two would."""
    if not s.even or s.width != 2 or len(s.top) != 2 or not s.pairs_filled or s.all_marks != s.two_segments:
        return False
    if any(len(row) > 2 and s.table.marks.is_text(row[2]) for row in s.body):
        return False
    firsts = [s.top[0], *s.columns[0]]
    both = set(s.columns[1]).intersection(firsts)
    echoing = len(s.body) < 30 and 4 * len({tuple(row) for row in [s.top, *s.body]}) <= 3 * len(firsts)
    mixed = 3 * sum(map(s.table.marks.is_text, both)) >= len(set(firsts))
    ordered = len(both) > 2 and len(s.body) > 12 and all(map(rises, [s.top, *s.usual]))
    return s.table.commented_header() or not ((both and not s.first_repeats) or echoing or mixed or ordered)


@_rule("matrix", Strength.SHAPE)
def absences(s: Shape) -> object:
    """Columns of numbers have zeros or blanks among them, as counts do and lists do not."""
    if not s.data or (s.width == 2 and s.even and not s.gaps) or (s.itemsets and s.data[0] == 0 and s.rising):
        return False
    if not s.even:
        return (s.absences and not s.itemsets) or (not s.itemsets and (s.gaps or s.headed))
    return s.absences or s.gaps


@_rule("lists", Strength.SHAPE)
def ragged_rows(s: Shape) -> object:
    """The rows differ in length, have no gaps, and seldom name a thing twice."""
    lengths = Counter(map(len, s.body))
    ragged = not s.even or (len(s.top) < s.width and (len(s.top) == 1 or not s.headed) and s.width > 1)
    ragged = ragged or (len(s.top) > max(map(len, s.body)) and not s.headed)
    odd_one = s.width > 3 and len(lengths) > 1
    return (
        (ragged or (odd_one and not s.absences)) and not s.all_marks and s.may_be_sets and not s.gapped_marks
    )


@_rule("lists", Strength.SHAPE)
def even_sets(s: Shape) -> object:
    """The rows are of one length, but rise, or share their words across the columns."""
    if not s.even or not s.may_be_sets or s.all_marks or s.gaps or s.width == 2:
        return False
    if s.width == 1:
        return not re.fullmatch(r"[01]+", "".join(s.columns[0])) and set(s.columns[0]) - MISSING
    if lists.is_header(s.top):
        return True
    if s.width == 3 and all(map(rises, s.usual)) and s.first_repeats and s.keyed:
        return len(set(s.columns[2])) > 1 and not set(s.columns[1]).isdisjoint(s.columns[0] + s.columns[2])
    return s.interchangeable and not (s.headed and s.data)
