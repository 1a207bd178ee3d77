"""`pairs`: one node and one segment to a row, perhaps with a weight."""

import re
from collections import defaultdict
from itertools import count, islice

from gtopt.base.headings import (
    TOTAL,
)
from gtopt.base.limits import MAX_NODES, check_shape
from gtopt.base.masks import positions_of
from gtopt.errors import InputError
from gtopt.instance import Instance
from gtopt.io.hints import AmbiguityError
from gtopt.io.holdings.collector import Collector
from gtopt.io.holdings.layout import Layout
from gtopt.io.holdings.reading import Reading
from gtopt.io.labels import as_cells, unguarded
from gtopt.io.tables.marks import nonsense
from gtopt.io.tables.table import Table, blocks_of, trimmed


def _check_nodes(table: Table, column: int, margin: int) -> None:
    """Count the nodes of a very long file by their hashes, so that too many are refused at once."""
    if table.row_count > MAX_NODES and '"' not in table.text:
        import numpy as np

        stop = re.escape(" \t" if table.delimiter == " " else table.delimiter[:1])
        cell = re.compile(r"\n *+" + rf"[^{stop}\n]*+[{stop}]++" * column + rf"([^{stop}\n]++)")
        blocks = (np.fromiter(map(hash, cell.findall("\n" + b)), np.int64) for b in blocks_of(table.text))
        hashes = np.sort(np.concatenate(list(blocks)))
        check_shape(int((hashes[1:] != hashes[:-1]).sum()) + 1 - margin, 0)


def _at_once(
    table: Table, line: int, width: int, first: int, second: int
) -> tuple[Collector, dict[str, int]] | None:
    """Read a plain file with even rows in bulk. Return None if any row needs more care."""
    collector, nodes = Collector(table), defaultdict[str, int](count().__next__)
    for columns in table.column_blocks(line, width):
        if columns is None:
            return None
        collector.rows.fromlist(list(map(nodes.__getitem__, columns[first])))
        collector.columns.fromlist(list(map(collector.__getitem__, columns[second])))
    return (collector, nodes) if all(nodes) and not any(map(TOTAL.fullmatch, nodes)) else None


def parse(whole: Table, layout: Layout) -> Reading:
    """Read a table that has a row for each pair of a node and a segment."""
    table, headed, used = whole.below(layout.skip), bool(layout.header), layout.columns
    rows, (first, second), weight = table.sample, used[:2], used[2] if used[2:] else None
    _check_nodes(table, first, headed + sum(line < rows[0][0] for line, _ in whole.sample))
    width = max(max(used) + 1, *(len(trimmed(cells)) for _, cells in rows[: headed + 1]))
    width = max(width, len(rows[0][1])) if headed else width  # notes may stand under blank headings
    notes = [f"nodes from column {first + 1} and segments from column {second + 1}"]
    notes += [f"a header on {table.place(rows[0][0])}" if headed else "no header"]
    notes += [f"weights from column {weight + 1}"] if weight is not None else []

    body = islice(table.rows(), headed, None)
    collector, nodes, marks = Collector(table), dict[str, int](), table.marks
    if (
        weight is None
        and len(rows) > headed
        and (plain := _at_once(table, rows[headed][0], width, first, second))
    ):
        (collector, nodes), body = plain, islice((), 0)
    add_row, add_column = collector.rows.append, collector.columns.append
    pairs = len(collector.rows)
    unweighted = {"format": "pairs", "columns": [first + 1, second + 1]}
    for line, cells in body:
        if len(cells) != width and (len(cells) <= max(first, second) or any(cells[width:])):
            problem = f"{table.place(line)}: there are {len(trimmed(cells))} cells where {width} are expected"
            raise AmbiguityError(problem, *table.skipping(line))
        row = nodes.get(cells[first])
        if row is None:
            summed = cells[second] in ("", str(pairs)) and layout.totals is not False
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
                raise AmbiguityError(
                    f"{table.place(line, weight)}: the weight is missing; add it", unweighted
                )
            if value is None or value < 0:
                raise nonsense(table.place(line, weight), cell, unweighted, *table.hints.either_way(cell))
            if not value:
                continue
        add_row(row)
        add_column(segment)

    labels = list(map(unguarded, nodes))
    if len(set(labels)) < len(labels):
        labels = list(nodes)
    instance = collector.instance(labels, f"pairs ({table.how})", notes)
    return Reading(instance, layout, rows[min(headed, len(rows) - 1)][0], unused=table.beside(used))


def render(instance: Instance, delimiter: str) -> str:
    """Format an instance as pairs of a node and a segment.

    A weight of 0 names a node that holds nothing, or a segment that nobody holds.
    """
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
