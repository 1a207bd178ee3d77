"""`lists`: one node to a row, listing its segments, perhaps as `label: a b c`."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from gtopt.errors import InputError, quoted
from gtopt.instance import Instance, Label, positions_of
from gtopt.io.labels import as_cells, unguarded
from gtopt.io.tables.collector import Collector
from gtopt.io.tables.table import SAMPLE, Row, Table, lines_of, split
from gtopt.io.words import LABEL_HEADING

_LABELLED = re.compile(r'\s*(?:"((?:[^"]|"")*)"|([^:,;\t"]+?))\s*:(.*)')
_UNIVERSE = "# segments:"


def _lines(table: Table) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in enumerate(lines_of(table.text), 1) if line.strip(" \t,;"))


def is_labelled(table: Table) -> bool:
    """Whether the lines read `label: a b c`, and are not the rows of a table with colons in its labels."""
    lines = [line for _, line in islice(_lines(table), SAMPLE)]
    found = [match for match in map(_LABELLED.fullmatch, lines) if match]
    if not found or len(found) < 0.6 * len(lines) or table.hints.label_columns is not None:
        return False
    if (
        table.delimiter != " "
        and table.width > 1
        and all(len(cells) == table.width for _, cells in table.sample)
    ):
        rest = [cell for _, cells in table.sample[1:] for cell in cells[1:]]
        if len(found) < len(lines) or any(cell and table.marks[cell] == 0 for cell in rest):
            return False
    spaced = 2 * sum(not match[3] or match[3][0].isspace() for match in found) > len(found)
    return spaced or len({match[1] or match[2] for match in found}) == len(found) > 1


def is_header(cells: list[str]) -> bool:
    """Item1, Item2, ... or the like."""
    names = [cell for cell in cells if cell]
    names = names[1:] if names and LABEL_HEADING.fullmatch(names[0]) else names
    pattern = re.compile(
        r"(?:item|segment|product|col|column|v|x|var)?[ _.(-]*(\d+)\)?|items?|segments?", re.I
    )
    return bool(names) and all(pattern.fullmatch(name) and not name.isdecimal() for name in names)


def _labelled_rows(table: Table) -> Iterator[Row]:
    rests = [m[3] for _, line in islice(_lines(table), SAMPLE) if (m := _LABELLED.fullmatch(line))]
    bare = [re.sub(r'"[^"]*"', "", rest).strip(" \t,;") for rest in rests]
    delimiter = table.hints.delimiter or next((d for d in ";,\t" if any(d in rest for rest in bare)), " ")
    started = False
    for number, line in _lines(table):
        match = _LABELLED.fullmatch(line)
        if match is None and not started and table.hints.skip is None and ":" not in line:
            continue  # a title
        if match is None or match[3].count('"') % 2:
            raise InputError(
                f"line {number}: {quoted(line)} is not `label: a b c`; correct it, or give --skip"
            )
        started = True
        label = match[2] if match[1] is None else match[1].replace('""', '"')
        items = next(split([match[3]], delimiter), (0, []))[1]
        yield (
            number,
            [label, *(item.rstrip(",;") if delimiter == " " and '"' not in line else item for item in items)],
        )


def _leading_rows(table: Table) -> int:
    """How many rows at the top are a title or a header."""
    if table.hints.header is not None or len(table.sample) < 2:
        return int(bool(table.hints.header))
    (line, top), rest = table.sample[0], table.sample[1:]
    others = {cell for _, cells in rest for cell in cells if cell}
    if not others.isdisjoint(top):
        return 0
    numbered = all(cell.isdecimal() for cell in others) and not any(cell.isdecimal() for cell in top[:1])
    apart = rest[0][0] > line + 1 and line + 1 not in table.comments and rest[-1][0] - rest[0][0] < len(rest)
    title = (
        apart and len(rest) > 2 and (table.delimiter == " " or not any(top[1:])) and table.hints.skip is None
    )
    return int(is_header(top) or numbered or title)


def _label_columns(table: Table, skipped: int) -> int:
    if table.hints.label_columns is not None:
        return table.hints.label_columns
    rows = [cells for _, cells in table.sample[skipped:]]
    firsts = [cells[0] for cells in rows]
    items = Counter(cell for cells in rows for cell in cells[1:] if cell)
    if len(set(firsts)) < len(firsts) or not all(firsts) or not items:
        return 0
    if skipped and LABEL_HEADING.fullmatch(table.sample[0][1][0]):
        return 1
    if not items.keys().isdisjoint(firsts) or len(rows) < 3 or max(items.values()) < 2:
        return 0
    raise InputError(
        f"{table.place(table.sample[skipped][0], 0)}: the first cells occur nowhere else, so they may be "
        "labels or segments; give --label-columns 1 or --label-columns 0"
    )


def parse(table: Table) -> Instance:
    labelled = is_labelled(table)
    skipped = 0 if labelled else _leading_rows(table)
    columns = 1 if labelled else _label_columns(table, skipped)
    collector = Collector(table)
    for comment in table.comments.values():
        if comment.startswith(_UNIVERSE) and labelled and not comment.count('"') % 2:
            for _, cells in split([comment.removeprefix(_UNIVERSE)], " "):
                collector.declare(cells)

    lines: dict[Label, int] = {}
    for line, cells in islice(_labelled_rows(table) if labelled else table.rows(), skipped, None):
        label = unguarded(" ".join(cells[:columns])) if columns else len(lines) + 1
        if lines.setdefault(label, line) != line:
            raise InputError(
                f"{table.place(line)}: node {quoted(label)} is also on {table.place(lines[label])}; "
                "give each node one row and its own label"
            )
        collector.columns.extend(map(collector.__getitem__, cells[columns:]))
        collector.rows.extend([len(lines) - 1] * len(cells[columns:]))
    notes = ["labels from the start of each row" if columns else "rows numbered from 1"]
    notes += ["the first row is a title or a header (--no-header)"] * skipped
    return collector.instance(list(lines), f"lists{'' if labelled else f' ({table.how})'}", notes)


def render(instance: Instance) -> str:
    segments = as_cells(instance.segments, "segment")
    lines = [" ".join([_UNIVERSE, *segments])]
    for node, mask in zip(as_cells(instance.nodes, "node"), instance.masks):
        lines.append(" ".join([f"{node}:", *(segments[k] for k in positions_of(mask))]))
    return "\n".join(lines) + "\n"
