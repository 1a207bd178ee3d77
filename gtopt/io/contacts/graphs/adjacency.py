"""Recognises a table that has a row for each node: an adjacency matrix, or adjacency lists."""

import re

from gtopt.io.contacts.graphs.graph import Edge, Graph, weighed
from gtopt.io.contacts.graphs.graph_files import is_matrix_market
from gtopt.io.tables import numbers
from gtopt.io.tables.table import Table


def _is_entry(cell: str) -> bool:
    return cell.lower() in ("", "-", "x", "true", "false", "na") or numbers.is_number(cell)


def _margins(rows: list[list[str]]) -> tuple[list[str], list[str], list[list[str]]] | None:
    """Split a square table into the labels of its rows, those of its columns, and its cells."""
    top, body = rows[0], rows[1:]
    nodes = [row[0] for row in body]
    if len(body) > 1 and len(top) - len(body) in (0, 1) and sorted(top[-len(body) :]) == sorted(set(nodes)):
        return nodes, top[-len(body) :], [row[1:] for row in body]
    is_even = all(len(row) == len(top) for row in body)
    if is_even and len(top) == len(body) > 2 and not all(map(_is_entry, top)):
        return top, top, body
    if is_even and len(top) == len(rows) > 2 and all(row[k] in ("0", "0.0") for k, row in enumerate(rows)):
        numbered = [str(k + 1) for k in range(len(rows))]
        return numbered, numbered, rows
    return None


def _matrix(rows: list[list[str]]) -> Graph | None:
    """Read a square table with the same labels on both sides, or one without labels that is symmetric."""
    if (margins := _margins(rows)) is None:
        return None
    nodes, others, cells = margins
    if not all(_is_entry(cell) and len(row) <= len(others) for row in cells for cell in row):
        return None
    if nodes is others and len(nodes) < 7 and [list(each) for each in zip(*cells)] != cells:
        return None
    edges: list[Edge] = [
        (node, other, weighed([cell]))
        for node, row in zip(nodes, cells)
        for other, cell in zip(others, row)
        if cell.lower() not in ("", "-", "0", "false", "na")
    ]
    return Graph("an adjacency matrix", nodes, edges)


def _lists(rows: list[list[str]]) -> Graph | None:
    """Read rows of a node and its neighbours, known by a colon, their lengths, or their symmetry."""
    lines = [" ".join(row).strip() for row in rows]
    has_colons = all(re.match(r"[^\s:]+ ?(?::(?: |$)|->)", line) for line in lines)
    if has_colons:
        lists = [re.findall(r"[^\s,;]+", re.sub(":|->", " ", line, count=1)) for line in lines]
    else:
        lists = [[cell for cell in row if cell] for row in rows]
    nodes, lengths = [row[0] for row in lists], {len(row) for row in lists}
    arcs = {(row[0], other) for row in lists for other in row[1:]}
    if not has_colons:
        if len(set(nodes)) < len(nodes) or lengths in ({1}, {2}):
            return None
        is_closed = {other for _, other in arcs} <= set(nodes)
        is_symmetric = all((b, a) in arcs for a, b in arcs)
        if not is_symmetric and len(lengths) < (2 if is_closed else 3):
            return None
    return Graph("adjacency lists", nodes, [(row[0], other, {}) for row in lists for other in row[1:]])


def adjacency(table: Table) -> Graph | None:
    """Return the graph if the table has a row for each node, and else None."""
    if is_matrix_market(table):
        return None
    firsts = [cells[0] for _, cells in table.sample]
    has_repeats = len(set(firsts)) < len(firsts)
    is_even = all(len(cells) == table.width for _, cells in table.sample)
    if table.edge_list or (len(firsts) < table.row_count and is_even and table.width < 64):
        return None
    rows = [cells for _, cells in table.rows()] if not has_repeats or table.width >= len(firsts) - 1 else []
    return (_matrix(rows) or _lists(rows)) if rows else None
