"""`pairs`: one node and one segment to a row, perhaps with a weight."""

import re
from collections import Counter
from itertools import islice

from gtopt.errors import InputError, quoted
from gtopt.instance import Instance, positions_of
from gtopt.io.collector import Collector
from gtopt.io.labels import as_cells, unguarded
from gtopt.io.marks import nonsense
from gtopt.io.table import Row, Table, trimmed
from gtopt.io.words import NODE_HEADING, PAIR_HEADING, SEGMENT_HEADING, TOTAL, WEIGHT_HEADING


def _shape(cell: str) -> str:
    """Whether a cell has letters, digits and capitals: labels of one column tend to agree in that."""
    letters, digits = bool(re.search(r"[^\W\d]", cell)), bool(re.search(r"\d", cell))
    return f"{letters}{digits}{cell.isupper()}"


def _has_header(table: Table, rows: list[Row], margin: int) -> bool:
    if table.hints.header is not None or len(rows) < 2:
        return bool(table.hints.header)
    line, top, body = rows[0][0], rows[0][1][margin:], [cells[margin:] for _, cells in rows[1:]]
    body = [row for row in body if len(row) > 1]
    if len(top) < 2 or not body:
        return False
    if (
        len(top) > 2
        and table.marks.is_text(top[2])
        and all(not table.marks.is_text(r[2]) for r in body if r[2:])
    ):
        return bool(WEIGHT_HEADING.fullmatch(top[2])) or top[0] not in {row[0] for row in body}
    if top[:2] == ["node", "segment"]:
        return True
    counts = [Counter(row[k] for row in body) for k in range(2)]
    if top[0] in counts[0] or top[1] in counts[1]:
        return False
    if any(len(cell) > 1 and PAIR_HEADING.fullmatch(cell) for cell in top[:2]):
        return True
    if any(_shape(top[k]) not in set(map(_shape, counts[k])) for k in range(2)) and len(body) > 2:
        return all(map(table.marks.is_text, top[:2]))
    # The first row stands out only if the others are rarely made of two labels that occur once.
    lone = sum(counts[0][row[0]] == counts[1][row[1]] == 1 for row in body)
    if 20 * lone >= len(body) or len(body) < 8 or any(re.search(r"\d", cell) for cell in top[:2]):
        return False
    if len(table.sample) > len(body) + 8 or any(
        cells[margin : margin + 1] == top[:1] or cells[margin + 1 : margin + 2] == top[1:2]
        for _, cells in islice(table.rows(), len(table.sample), None)
    ):
        return False
    raise InputError(
        f"{table.place(line)}: {quoted(top[0])} and {quoted(top[1])} occur nowhere else, so they may be "
        "a header or a pair; give --header or --no-header"
    )


def _weight_column(table: Table, header: list[str], body: list[Row], third: int) -> int | None:
    if table.hints.weights is not None:
        return third if table.hints.weights else None
    named = [k for k, name in enumerate(header) if k >= third and WEIGHT_HEADING.fullmatch(name)]
    if named:
        return named[0]
    cells = [row[third] for _, row in body if any(row[third : third + 1])]
    return third if 2 * sum(not table.marks.is_text(cell) for cell in cells) > len(cells) else None


def parse(table: Table) -> Instance:
    titles = table.titles
    rows = table.sample[titles:]
    margin = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in rows)
    margin += table.hints.label_columns or 0
    headed = _has_header(table, rows, margin)
    header, body = rows[0][1] if headed else [], rows[headed:]
    weight = _weight_column(table, header, body, margin + 2)
    width = max(
        len(trimmed(header)), margin + 2, *(len(trimmed(cells)) for _, cells in body[:1]), (weight or 0) + 1
    )
    first, second = margin, margin + 1
    if len(header) > margin + 2 and WEIGHT_HEADING.fullmatch(header[margin]) and weight is None:
        first, second, weight = margin + 1, margin + 2, None if table.hints.weights is False else margin
    if (
        header[second:]
        and SEGMENT_HEADING.fullmatch(header[first])
        and NODE_HEADING.fullmatch(header[second])
    ):
        first, second = second, first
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
