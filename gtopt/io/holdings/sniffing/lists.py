"""Finds how a table of lists is written: typed, in one cell, or with a cell for each segment."""

import re
from collections import Counter
from itertools import islice, pairwise, takewhile

from gtopt.base.headings import LABEL_HEADING, LIST_HEADING, PAIR_HEADING
from gtopt.errors import InputError, quoted
from gtopt.io.hints import AmbiguityError, either
from gtopt.io.holdings import lists
from gtopt.io.holdings.layout import Layout
from gtopt.io.tables import sets
from gtopt.io.tables.kinds import (
    ADDRESS,
    RANGE,
    free_words,
    is_numeric,
    is_pandas_header,
    is_whole,
    most,
    repeats,
)
from gtopt.io.tables.table import SAMPLE, Table

_ITEM_HEADING = re.compile(
    r"(?:item|segment|product|col|column|v|x|var)?[ _.(-]*\d+\)?|items?|segments?", re.I
)


def is_typed(table: Table) -> bool:
    """Whether the lines read `label: a b c` or `{a, b}`, and are not rows with colons in their labels."""
    if table.hints.label_columns is not None or table.hints.columns is not None or table.delimiter == "::":
        return False
    lines = [line for _, line in islice(lists.numbered_lines(table), SAMPLE)]
    if lines and sum(map(sets.is_bare_set, lines)) >= 0.6 * len(lines):
        return True
    found = list(filter(None, map(sets.labelled, lines)))
    alone = sum(not rest.strip() for _, rest in found)
    if not found or (len(found) < 0.6 * len(lines) and not len(found) == alone > 1):
        return False
    if table.delimiter != " " and all(len(cells) == table.width > 1 for _, cells in table.sample):
        rest = [cell for _, cells in table.sample[1:] for cell in cells[1:]]
        marked = any(cell and table.marks[cell] == 0 for cell in rest)
        numbered = all(re.fullmatch(r"[\d\s,;]*", rest) for _, rest in found) and not any(
            repeats(sets.items(rest, " ")) for _, rest in found
        )
        if len(found) < len(lines) or (marked and not numbered and not sets.is_bracketed(found[0][1])):
            return False
    spaced = 2 * sum(rest[:1] in ("", " ", "\t") or sets.is_bracketed(rest) for _, rest in found) > len(found)
    return spaced or len(dict(found)) == len(found) > 1


def _is_title(line: str) -> bool:
    return not (
        sets.is_bare_set(line) or sets.labelled(line) or re.search(r"[:{\[]|^[\w.-]+(?:[ ,]+\d+)+\s*$", line)
    )


def _typed(table: Table) -> Layout:
    skip, universe = table.hints.skip, set(lists.declared(table))
    if skip is None and not universe:
        titles = takewhile(lambda numbered: _is_title(numbered[1]), lists.numbered_lines(table))
        skip = max((number for number, _ in titles), default=None)
    texts = [text for _, _, text in islice(lists.typed_texts(table, skip), SAMPLE)]
    found = " " if lists.has_literal_brackets(texts, universe) else sets.find_delimiter(texts)
    return Layout("lists", table.hints.delimiter or found, skip)


def _is_list_column(name: str, cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if filled and all(map(sets.is_bracketed, filled)):
        return True
    delimiter = sets.find_delimiter(filled)
    rows = [sets.items(cell, delimiter) for cell in set(filled)]
    if delimiter == " " or max(map(len, rows), default=0) < 2:
        ranged = LIST_HEADING.fullmatch(name) and most(RANGE.fullmatch, filled)
        plural = LIST_HEADING.fullmatch(name) and len(set(map(len, rows))) > 1
        return free_words(rows) or bool(ranged or plural)
    return free_words(rows) or bool(LIST_HEADING.fullmatch(name))


def _only_list_column(columns: list[list[str]]) -> int | None:
    """Return the column whose cells are lists, if there is exactly one."""
    listed = [k for k in range(1, len(columns)) if _is_list_column(columns[k][0], columns[k][1:])]
    if not listed and len(columns) == 2 and _is_list_column("", columns[1]):
        return 1
    return listed[0] if len(listed) == 1 else None


def _naming_column(columns: list[list[str]]) -> int | None:
    """Return the first column that could name the nodes, and prefer one that has a heading."""
    naming = [k for k, column in enumerate(columns) if all(column[1:]) and not repeats(column[1:])]
    naming = [k for k in naming if not any(re.fullmatch(r"\d+( \d+)+", cell) for cell in columns[k])]
    return next((k for k in naming if columns[k][0]), naming[0] if naming else None)


def list_columns(table: Table) -> tuple[int, int] | None:
    """The column that names the nodes and the one column whose cells are lists, if the table has them."""
    if table.hints.columns is not None:
        label, members, *_ = table.find_columns(table.hints.columns, "--columns")
        return label, members
    rows = [cells for _, cells in table.sample[table.titles :]]
    width = max(map(len, rows))
    if table.hints.label_columns is not None or not 2 <= width <= 12 or len(rows) < 2:
        return None
    if sum(len(cells) < width for cells in rows) > (width == 2) * len(rows) // 3:
        return None
    columns = [[cells[k] if k < len(cells) else "" for cells in rows] for k in range(width)]
    if sum(all(map(table.marks.is_binary, column[1:])) and any(column[1:]) for column in columns) > 1:
        return None
    if width == 2 and columns[0][0] == "node" and {"0", "1"}.issuperset(columns[1][1:]):
        return None  # a matrix of one segment, as gtopt writes it
    if width == 2 and any(len(cells) < 2 for cells in rows) and all(map(is_numeric, columns[0])):
        return None
    if (listed := _only_list_column(columns)) is None:
        return None
    naming = _naming_column(columns[:listed])
    return None if naming is None else (naming, listed)


def _in_one_cell(table: Table, label: int, members: int) -> Layout:
    (line, top), *_ = rows = table.sample[table.titles :]
    name, *texts = ("".join(cells[members : members + 1]) for _, cells in rows)
    delimiter = table.hints.list_delimiter or sets.find_delimiter([name, *texts])
    headed = table.names_columns or table.hints.header
    if headed is None:
        words, own = (
            {word for text in texts for word in sets.items(text, delimiter)},
            sets.items(name, delimiter),
        )
        headed = bool(own) and words.isdisjoint(own) and not sets.is_bracketed(name)
        headed = headed and (bool(LIST_HEADING.fullmatch(name)) or not any(map(is_numeric, own)))
        corner = "".join(top[label : label + 1])
        plain = LIST_HEADING.fullmatch(name) or PAIR_HEADING.fullmatch(corner) or not corner
        if headed and not plain and not most(is_numeric, words):
            raise AmbiguityError(
                f"{table.place(line)}: this row may be a header or a node", *either("header")
            )
    skip = table.skipped(table.titles)
    return Layout("lists", skip=skip, header=headed, columns=(label, members), list_delimiter=delimiter)


def is_header(cells: list[str]) -> bool:
    """Item1, Item2, ... or the like."""
    names = [cell for cell in cells if cell]
    names = names[1:] if names and LABEL_HEADING.fullmatch(names[0]) else names
    return bool(names) and all(_ITEM_HEADING.fullmatch(name) and not name.isdecimal() for name in names)


def _has_title(table: Table) -> bool:
    """Whether a blank line sets the first row apart, and nothing in it occurs again."""
    (line, top), *rest = table.sample
    if table.hints.skip is not None or table.hints.header is not None or len(rest) < 3:
        return False
    apart = rest[0][0] > line + 1 and line + 1 not in table.comments and rest[-1][0] - rest[0][0] < len(rest)
    return apart and {cell for _, cells in rest for cell in cells if cell}.isdisjoint(top)


def _has_heading(table: Table) -> bool:
    """Whether the first row is a header, or words over numbers."""
    if table.hints.header is not None or len(table.sample) < 2:
        return bool(table.hints.header)
    (line, top), rest = table.sample[0], table.sample[1:]
    others = {cell for _, cells in rest for cell in cells if cell}
    indexed = not top[0]
    if is_pandas_header(top[indexed:]) and len(top) >= max(len(cells) for _, cells in rest):
        if most(table.marks.is_text, [cell for _, cells in rest for cell in cells[indexed:] if cell]):
            return True
        if any(len(cells) == len(top) and not cells[-1] for _, cells in rest):  # pandas pads its rows
            raise AmbiguityError(
                f"{table.place(line)}: these numbers may be a header or a node", *either("header")
            )
    numbered = all(map(is_whole, others)) and not is_numeric(top[0]) and not top[0].startswith("-")
    named = PAIR_HEADING.fullmatch(top[0]) and len(top) == 2 and LIST_HEADING.fullmatch(top[1])
    return others.isdisjoint(top) and (is_header(top) or numbered or bool(named))


def _label_columns(table: Table, rows: list[tuple[int, list[str]]], heading: str | None) -> int:
    if table.hints.label_columns is not None:
        if table.hints.label_columns < 0:
            raise InputError("only a matrix can have its labels at the right; correct --label-columns")
        return table.hints.label_columns
    firsts = [cells[0] if cells else "" for _, cells in rows]
    members = Counter(cell for _, cells in rows for cell in cells[1:] if cell)
    if repeats(firsts) or not all(firsts) or not members:
        return 0
    if heading is not None and (LABEL_HEADING.fullmatch(heading) or PAIR_HEADING.fullmatch(heading)):
        return int(not _ITEM_HEADING.fullmatch(heading))
    apart = members.keys().isdisjoint(firsts)
    if apart and all(map(is_numeric, members)) and not any(map(is_numeric, firsts)):
        return 1
    if apart and all(map(ADDRESS.fullmatch, firsts)) and not any(map(ADDRESS.fullmatch, members)):
        return 1
    counted = len(rows) > 3 and any(firsts == [str(k + start) for k in range(len(rows))] for start in (0, 1))
    unsorted = counted and any(
        cells[1:] and is_whole(cells[1]) and int(cells[1]) <= int(cells[0]) for _, cells in rows
    )
    if not unsorted and (not apart or len(rows) < 3 or max(members.values()) < 2):
        return 0
    problem = f"the first cells {'count up' if unsorted else 'occur nowhere else'}, so they may be labels"
    raise AmbiguityError(f"{table.place(rows[0][0], 0)}: {problem}", *either("label_columns", 1, 0))


def _in_cells(table: Table) -> Layout:
    may_be_loose = table.hints.delimiter is None and table.delimiter in ",;\t" and '"' not in table.text
    is_loose = table.text and may_be_loose and sets.are_loose([cells for _, cells in table.sample])
    table = lists.in_cells(table, " " if is_loose else None)
    skip = table.skipped(1) if _has_title(table) else table.hints.skip
    table = table.below(skip)
    headed = _has_heading(table)
    ignored = tuple(table.find_columns(table.hints.ignore_columns, "--ignore-columns"))
    rows = list(lists.without(ignored, table.sample[headed:]))
    count = _label_columns(table, rows, table.sample[0][1][0] if headed else None)
    return Layout("lists", table.delimiter or None, skip, headed, count, ignore_columns=ignored)


def _has_ranges(table: Table, layout: Layout) -> bool | None:
    """Whether `1-5` is five segments, or None if nothing is spelled like that."""
    if table.text and not any(mark in table.text for mark in ("-", "–", "..")):
        return table.hints.ranges
    entries, universe = list(lists.entries_of(table, layout)), set(lists.declared(table))
    words = {word: entry.line for entry in reversed(entries) for word in entry.members if word}
    spans = {word: (int(match[1]), int(match[2])) for word in words if (match := RANGE.fullmatch(word))}
    if table.hints.ranges is not None or not spans:
        return table.hints.ranges
    if universe.issuperset(spans) or not all(map(is_numeric, words)) or any(a > b for a, b in spans.values()):
        return False
    ordered = sorted(spans.values())
    if len(spans) < len(words) or any(a[1] > b[0] for a, b in pairwise(ordered)):
        return True
    word = min(spans, key=words.__getitem__)
    raise AmbiguityError(
        f"{table.place(words[word])}: {quoted(word)} may be a range or one segment", *either("ranges")
    )


def layout_of(table: Table) -> Layout:
    """Propose the layout of a table of lists."""
    table.check_rows()
    if is_typed(table):
        layout = _typed(table)
    else:
        layout = _in_one_cell(table, *columns) if (columns := list_columns(table)) else _in_cells(table)
    return layout._replace(ranges=_has_ranges(table, layout))
