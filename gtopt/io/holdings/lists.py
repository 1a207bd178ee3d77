"""`lists`: a node to a row, with its segments typed after a label, spread over cells, or held in one cell."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from gtopt.base.headings import LABEL_HEADING, LIST_HEADING, PAIR_HEADING
from gtopt.base.masks import Label, positions_of
from gtopt.errors import InputError, quoted
from gtopt.instance import Instance
from gtopt.io.hints import AmbiguityError, Flags, either
from gtopt.io.holdings.collector import Collector
from gtopt.io.holdings.reading import Reading
from gtopt.io.labels import as_cells, unguarded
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
from gtopt.io.tables.table import SAMPLE, Table, lines_of

_UNIVERSE = "# segments:"
_ITEM_HEADING = re.compile(
    r"(?:item|segment|product|col|column|v|x|var)?[ _.(-]*\d+\)?|items?|segments?", re.I
)


class Entry(NamedTuple):
    """One line of a file of lists: a node and its segments."""

    line: int
    label: str | None
    members: list[str]


def _lines(table: Table) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in enumerate(lines_of(table.text), 1) if line.strip(" \t,;"))


def declared(table: Table) -> list[str]:
    """The universe that a comment declares."""
    texts = (comment for comment in table.comments.values() if comment.startswith(_UNIVERSE))
    return [cell for text in texts for cell in sets.items(text.removeprefix(_UNIVERSE), " ", False)]


def is_typed(table: Table) -> bool:
    """Whether the lines read `label: a b c` or `{a, b}`, and are not rows with colons in their labels."""
    if table.hints.label_columns is not None or table.hints.columns is not None or table.delimiter == "::":
        return False
    lines = [line for _, line in islice(_lines(table), SAMPLE)]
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


def _typed_texts(table: Table) -> Iterator[tuple[int, str | None, str]]:
    """Each set's line, label and text. Under a label that stands alone, the next lines are its set."""
    waiting: tuple[int, str, list[str]] | None = None
    started = False
    for number, line in _lines(table):
        bare = sets.is_bare_set(line)
        found = None if bare else sets.labelled(line)
        if waiting and found is None:
            waiting[2].append(line)
            continue
        if waiting:
            yield waiting[0], waiting[1], _joined(waiting[2])
            waiting = None
        if found and not found[1].strip():
            waiting = number, found[0], []
        elif found and not found[1].count('"') % 2:
            yield number, *found
        elif bare:
            yield number, None, line
        elif started or table.hints.skip is not None or re.search(r"[:{\[]|^[\w.-]+(?:[ ,]+\d+)+\s*$", line):
            answers = table.skipping(number)
            if not started:
                answers.append({"skip": number})
            raise AmbiguityError(f"line {number}: {quoted(line)} is not `label: a b c`; correct it", *answers)
        else:
            continue  # a title
        started = True
    if waiting:
        yield waiting[0], waiting[1], _joined(waiting[2])


def _joined(lines: list[str]) -> str:
    return (", " if any("," in line for line in lines) else " ").join(line.strip(" \t,") for line in lines)


def _typed(table: Table, universe: set[str]) -> tuple[Iterator[Entry], Flags]:
    texts = [text for _, _, text in islice(_typed_texts(table), SAMPLE)]
    # Where the declared universe accounts for every word, a brace is part of a label.
    literal = bool(universe) and all(universe.issuperset(sets.items(text, " ", False)) for text in texts)
    delimiter = table.hints.delimiter or (" " if literal else sets.find_delimiter(texts))
    entries = (
        Entry(line, label, sets.items(text, delimiter, not literal))
        for line, label, text in _typed_texts(table)
    )
    return entries, {"delimiter": delimiter}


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


def _in_one_cell(table: Table, label: int, members: int) -> tuple[Iterator[Entry], Flags]:
    def cell(cells: list[str], k: int) -> str:
        return cells[k] if k < len(cells) else ""

    (line, top), *body = table.sample[table.titles :]
    texts = [cell(cells, members) for _, cells in body]
    delimiter = table.hints.list_delimiter or sets.find_delimiter([cell(top, members), *texts])
    headed = table.names_columns or table.hints.header
    if headed is None:
        name, words = cell(top, members), {word for text in texts for word in sets.items(text, delimiter)}
        own = sets.items(name, delimiter)
        headed = bool(own) and words.isdisjoint(own) and not sets.is_bracketed(name)
        headed = headed and (bool(LIST_HEADING.fullmatch(name)) or not any(map(is_numeric, own)))
        plain = LIST_HEADING.fullmatch(name) or PAIR_HEADING.fullmatch(cell(top, label)) or not top[label]
        if headed and not plain and not most(is_numeric, words):
            raise AmbiguityError(
                f"{table.place(line)}: this row may be a header or a node", *either("header")
            )
    entries = (
        Entry(line, cell(cells, label), sets.items(cell(cells, members), delimiter))
        for line, cells in islice(table.rows(), table.titles + headed, None)
    )
    flags = {"skip": table.skipped(table.titles), "header": headed, "columns": [label + 1, members + 1]}
    return entries, table.dialect | flags | {"list_delimiter": delimiter}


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


def _in_cells(table: Table) -> tuple[Iterator[Entry], Flags]:
    if table.text and table.hints.delimiter is None and table.delimiter in ",;\t" and '"' not in table.text:
        if sets.are_loose([cells for _, cells in table.sample]):
            table = table.split_on(" ")
    if table.delimiter == " " and re.search("[,;]", table.text):
        table = table.with_rows(lambda: ((n, sets.items(line, " ", False)) for n, line in _lines(table)))
    titled, rows = _has_title(table), table.rows
    skip = table.skipped(1) if titled else table.hints.skip
    table = table.with_rows(lambda: islice(rows(), 1, None)) if titled else table
    headed = _has_heading(table)
    ignored = set(table.find_columns(table.hints.ignore_columns, "--ignore-columns"))

    def kept(rows: Iterable[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
        for line, cells in islice(rows, headed, None):
            yield line, [cell for k, cell in enumerate(cells) if k not in ignored] if ignored else cells

    count = _label_columns(table, list(kept(table.sample)), table.sample[0][1][0] if headed else None)
    entries = (
        Entry(line, " ".join(cells[:count]) if count else None, cells[count:])
        for line, cells in kept(table.rows())
    )
    return entries, table.dialect | {"skip": skip, "header": headed, "label_columns": count}


def _has_ranges(table: Table, entries: list[Entry], universe: set[str]) -> bool | None:
    """Whether `1-5` is five segments, or None if nothing is spelled like that."""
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


def parse(table: Table) -> Reading:
    """Read a table that lists the segments of each node."""
    table.check_rows()
    typed = is_typed(table)
    columns = None if typed else list_columns(table)
    universe = declared(table) if typed else []
    if typed:
        stream, flags = _typed(table, set(universe))
    else:
        stream, flags = _in_one_cell(table, *columns) if columns else _in_cells(table)
    entries = list(stream)
    if not entries:
        raise InputError(f"{table.place(table.sample[0][0])}: there is a header and no rows; add them")
    ranges = _has_ranges(table, entries, set(universe))

    collector = Collector(table)
    collector.declare(universe)
    lines: dict[Label, int] = {}
    for line, text, members in entries:
        label = len(lines) + 1 if text is None else unguarded(text)
        if lines.setdefault(label, line) != line:
            raise InputError(
                f"{table.place(line)}: node {quoted(label)} is also on {table.place(lines[label])}; "
                "give each node one row and its own label"
            )
        collector.add(len(lines) - 1, members, bool(ranges))
    notes = ["rows numbered from 1" if entries[0].label is None else "labels from the start of each row"]
    if columns:
        notes = [f"nodes from column {columns[0] + 1} and lists from column {columns[1] + 1}"]
    if flags.get("header"):
        notes.append("the first row is a title or a header (--no-header)")
    if ranges:
        notes.append("ranges are spelled out (--no-ranges)")
    how = table.how if columns or not table.text else table.named(flags["delimiter"])
    instance = collector.instance(list(lines), "lists" if typed else f"lists ({how})", notes)
    unused = (
        table.beside(columns)
        if columns
        else table.find_columns(table.hints.ignore_columns, "--ignore-columns")
    )
    return Reading(instance, flags | {"ranges": ranges}, entries[0].line, typed or bool(columns), (), unused)


def render(instance: Instance) -> str:
    """Format an instance with a list of segments for each node."""
    segments = as_cells(instance.segments, "segment")
    lines = [" ".join([_UNIVERSE, *segments])]
    for node, mask in zip(as_cells(instance.nodes, "node"), instance.masks):
        lines.append(" ".join([f"{node}:", *(segments[k] for k in positions_of(mask))]))
    return "\n".join(lines) + "\n"
