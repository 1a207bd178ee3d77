"""`pairs`: one node and one segment to a row, perhaps with a weight."""

import re
from collections import Counter
from itertools import islice

from gtopt.errors import InputError, quoted
from gtopt.instance import Instance, positions_of
from gtopt.io.labels import as_cells, unguarded
from gtopt.io.tables.collector import Collector
from gtopt.io.tables.marks import nonsense
from gtopt.io.tables.table import Row, Table, trimmed
from gtopt.io.words import NODE_HEADING, PAIR_HEADING, SEGMENT_HEADING, TOTAL, WEIGHT_HEADING


def _shape(cell: str) -> str:
    """Whether a cell has letters, digits and capitals: labels of one column tend to agree in that."""
    letters, digits = bool(re.search(r"[^\W\d]", cell)), bool(re.search(r"\d", cell))
    return f"{letters}{digits}{cell.isupper()}"


def has_row_numbers(table: Table) -> bool:
    """Whether the rows are pairs behind the unnamed index that R and pandas write."""
    top, *body = (cells for _, cells in table.sample[table.titles :])
    top = ["", *top] if len(top) == table.width - 1 else top
    if top[0] or len(top) not in (3, 4) or len(body) < 2 or any(len(row) != len(top) for row in body):
        return False
    numbered = any([row[0] for row in body] == [str(k + start) for k in range(len(body))] for start in (0, 1))
    words = all(table.marks.is_text(cell) for row in body for cell in row[1:3])
    return numbered and (
        words or all(SEGMENT_HEADING.fullmatch(n) or NODE_HEADING.fullmatch(n) for n in top[1:3])
    )


def _has_header(table: Table, rows: list[Row], columns: list[int]) -> bool:
    if table.hints.header is not None or len(rows) < 2:
        return bool(table.hints.header)
    is_text = table.marks.is_text
    top, *body = ([cells[k] for k in columns if k < len(cells)] for _, cells in rows)
    body = [row for row in body if len(row) > 1]
    if len(top) < 2 or not body:
        return False
    if len(top) > 2 and is_text(top[2]) and not any(is_text(row[2]) for row in body if row[2:]):
        return bool(WEIGHT_HEADING.fullmatch(top[2])) or top[0] not in {row[0] for row in body}
    if top[:2] == ["node", "segment"]:
        return True
    counts = [Counter(row[k] for row in body) for k in range(2)]
    if top[0] in counts[0] or top[1] in counts[1]:
        return False
    if any(len(cell) > 1 and PAIR_HEADING.fullmatch(cell) for cell in top[:2]):
        return True
    if any(_shape(top[k]) not in set(map(_shape, counts[k])) for k in range(2)) and len(body) > 2:
        return all(map(is_text, top[:2]))
    # The first row stands out only if the others are rarely made of two labels that occur once.
    lone = sum(counts[0][row[0]] == counts[1][row[1]] == 1 for row in body)
    if 20 * lone >= len(body) or len(body) < 8 or any(re.search(r"\d", cell) for cell in top[:2]):
        return False
    if any(top[0] in cells or top[1] in cells for _, cells in islice(table.rows(), len(table.sample), None)):
        return False
    raise InputError(
        f"{table.place(rows[0][0])}: {quoted(top[0])} and {quoted(top[1])} occur nowhere else, "
        "so they may be a header or a pair; give --header or --no-header"
    )


def _weight_column(table: Table, header: list[str], body: list[Row], third: int) -> int | None:
    if table.hints.weights is not None:
        return third if table.hints.weights else None
    named = [k for k, name in enumerate(header) if k >= third and WEIGHT_HEADING.fullmatch(name)]
    if named:
        return named[0]
    cells = [row[third] for _, row in body if any(row[third : third + 1])]
    return third if 2 * sum(not table.marks.is_text(cell) for cell in cells) > len(cells) else None


def _columns(table: Table, rows: list[Row]) -> tuple[bool, int, int, int | None]:
    """Whether there is a header, and the columns of the node, the segment and the weight."""
    if table.hints.columns is not None:
        first, second, *weight = chosen = [number - 1 for number in table.hints.columns]
        return _has_header(table, rows, chosen), first, second, weight[0] if weight else None
    indexed = table.hints.label_columns is None and has_row_numbers(table)
    first = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in rows)
    first += table.hints.label_columns or indexed
    headed = (indexed and table.hints.header is None) or _has_header(
        table, rows, [first, first + 1, first + 2]
    )
    header = [""] * indexed * (table.width - len(rows[0][1])) + rows[0][1] if headed else []
    second, found = first + 1, _weight_column(table, header, rows[headed:], first + 2)
    if header[first + 2 :] and WEIGHT_HEADING.fullmatch(header[first]) and found is None:
        first, second, found = first + 1, first + 2, None if table.hints.weights is False else first
    if (
        header[second:]
        and SEGMENT_HEADING.fullmatch(header[first])
        and NODE_HEADING.fullmatch(header[second])
    ):
        first, second = second, first
    return headed, first, second, found


def parse(table: Table) -> Instance:
    titles = table.titles
    rows = table.sample[titles:]
    headed, first, second, weight = _columns(table, rows)
    width = max(
        first + 1, second + 1, (weight or 0) + 1, *(len(trimmed(cells)) for _, cells in rows[: headed + 1])
    )
    notes = [f"nodes from column {first + 1} and segments from column {second + 1}"]
    notes += [f"a header on {table.place(rows[0][0])}" if headed else "no header"]
    notes += [f"weights from column {weight + 1}"] if weight is not None else []
    notes += [f"{titles} title row(s) skipped (--skip)"] if titles else []

    collector, marks = Collector(table), table.marks
    add_row, add_column = collector.rows.append, collector.columns.append
    nodes: dict[str, int] = {}
    pairs = 0
    for line, cells in islice(table.rows(), titles + headed, None):
        if len(cells) != width and (len(cells) <= max(first, second) or any(cells[width:])):
            raise InputError(
                f"{table.place(line)}: there are {len(trimmed(cells))} cells where {width} are expected; "
                "correct the row, or give --format lists"
            )
        row = nodes.get(cells[first])
        if row is None:
            summed = cells[second] in ("", str(pairs)) and table.hints.totals is not False
            if summed and TOTAL.fullmatch(cells[first]):
                notes.append(f"dropped the totals on {table.place(line)} (--no-totals)")
                continue
            if not cells[first]:
                raise InputError(f"{table.place(line, first)}: the node is missing; name it on every row")
            row = nodes[cells[first]] = len(nodes)
        segment = collector[cells[second]]
        pairs += 1
        if weight is not None and segment >= 0:
            cell = cells[weight] if weight < len(cells) else ""
            value = marks[cell]
            if not cell:
                raise InputError(
                    f"{table.place(line, weight)}: the weight is missing; add it, or give --no-weights"
                )
            if value is None or value < 0:
                raise nonsense(table.place(line, weight), cell, ", or --no-weights")
            if not value:
                continue
        add_row(row)
        add_column(segment)

    labels = list(map(unguarded, nodes))
    if len(set(labels)) < len(labels):
        labels = list(nodes)
    return collector.instance(labels, f"pairs ({table.how})", notes)


def render(instance: Instance, delimiter: str) -> str:
    """A weight of 0 names a node that holds nothing, or a segment that nobody holds."""
    nodes, segments = as_cells(instance.nodes, "node"), as_cells(instance.segments, "segment")
    unheld = (1 << len(segments)) - 1
    for mask in instance.masks:
        unheld &= ~mask
    rows = [("node", "segment", "held")]
    for node, mask in zip(nodes, instance.masks):
        rows += [(node, segments[k], "1") for k in positions_of(mask)] or [(node, segments[0], "0")]
    rows += [(nodes[0], segments[k], "0") for k in positions_of(unheld)]
    width = 3 if unheld or not all(instance.masks) else 2
    return "".join(delimiter.join(row[:width]) + "\n" for row in rows)
