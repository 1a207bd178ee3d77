"""Reads the text formats that say what they are, and refuses those that gtopt does not read."""

import ast
import re
import shlex
from collections.abc import Iterator
from itertools import islice

from gtopt.errors import InputError, quoted
from gtopt.io import foreign
from gtopt.io.contacts.graphs import gexf, xml_graphs
from gtopt.io.contacts.graphs.graph import Edge, Graph, from_networkx, weighed
from gtopt.io.tables.table import Table, lines_of

EXPORT_ADVICE = "export its edges as a CSV table with the columns source and target, and any start and end"
_MOST_ISOLATED = 100_000  # nodes that a file may declare, and a hundred more for each line
_NODE = r"\([^()]*\)|[^\s,;]+"
_EDGE_WITH_DATA = re.compile(rf" *({_NODE})[ ,;\t]({_NODE})[ ,;\t](\{{(?:['\"].*)?\}}) *")
_WEIGHT_ALONE = re.compile(r" *[^\s(]+[ ,;\t]\S+[ ,;\t]\{(?:['\"]weight['\"]: [^,{}]*)?\} *")


def _numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    return ((number, line.strip()) for number, line in enumerate(lines_of(text), 1) if line.strip())


def _data_lines(text: str) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in _numbered_lines(text) if not line.startswith("#"))


def is_matrix_market(table: Table) -> bool:
    """Whether the table starts with the banner of a Matrix Market file."""
    return table.comments.get(1, "").lower().startswith("%%matrixmarket")


def _gml(text: str) -> Graph:
    import networkx as nx

    # networkx takes only ASCII, and a repeated edge only if the graph says that it has some.
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", re.sub(r"\bmultigraph\s+\d", "", text), count=1)
    # It also reads an exponent only after a decimal point.
    text = re.sub(r'"[^"]*"|(?<![\w.])(\d+)(?=[eE][-+]?\d+\b)', lambda m: m[0] + ".0" * bool(m[1]), text)
    with xml_graphs.parsing("GML"):
        graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
    return from_networkx(graph, "GML")


def _pajek(text: str) -> Graph:
    """Read a Pajek network. networkx would stop at its first section of edges, and takes no lists."""
    names: dict[str, str] = {}
    edges, section, row = list[Edge](), "", 0
    for number, line in _numbered_lines(text):
        if line.startswith("%"):
            continue
        if re.search(r"\[[-\d,* ]+\]\s*$", line):
            raise InputError(f"line {number}: Pajek's times are not read; export the edges as a table")
        try:
            first, *rest = shlex.split(line) if '"' in line else line.split()
        except ValueError:
            raise InputError(f"line {number}: a quote is opened and not closed; close it") from None
        if first.startswith("*"):
            section, row = first.lower(), 0
            if section == "*vertices":
                names = _counted_nodes(number, rest, text)
        elif section == "*vertices":
            names[first] = rest[0] if rest else ""
        elif section in ("*edges", "*arcs") and rest:
            edges.append((first, rest[0], weighed(rest[1:])))
        elif section in ("*edgeslist", "*arcslist"):
            edges += [(first, other, {}) for other in rest]
        elif section == "*matrix":
            row += 1
            edges += [(str(row), str(k), {"weight": cell}) for k, cell in enumerate([first, *rest], 1)]
        else:
            raise InputError(f"line {number}: {quoted(line)} is not an edge; correct it, or remove it")
    return Graph("Pajek", list(names), edges, names)


def _counted_nodes(line: int, counts: list[str], text: str) -> dict[str, str]:
    """Return the nodes that a line declares, numbered from 1 and with no names yet."""
    if len(counts) != 1:
        raise InputError(
            f"line {line}: this graph has two kinds of node; give contacts among nodes of one kind"
        )
    if not counts[0].isdecimal() or len(counts[0]) > 7:
        raise InputError(
            f"line {line}: {quoted(counts[0])} is not a number of nodes that can be read; correct it"
        )
    if int(counts[0]) > _MOST_ISOLATED + 100 * text.count("\n"):
        raise InputError(
            f"line {line}: it declares {int(counts[0]):,} nodes, far more than its lines can name; correct "
            "the number, or fetch the whole file"
        )
    return dict.fromkeys(map(str, range(1, int(counts[0]) + 1)), "")


def _dimacs(text: str) -> Graph:
    nodes, edges, declared = list[str](), list[Edge](), (0, 0)
    for number, line in _numbered_lines(text):
        kind, *words = line.split()
        if kind == "p" and len(words) > 2 and words[2].isdecimal():
            nodes, declared = list(_counted_nodes(number, words[1:2], text)), (number, int(words[2][:30]))
        elif kind in ("e", "a") and len(words) > 1:
            edges.append((words[0], words[1], {}))
        elif kind[0] not in "cn":
            raise InputError(f"line {number}: {quoted(line)} is not an edge; write it as `e 1 2`")
    if 2 * len(edges) != declared[1]:  # some files count each edge once from each of its ends
        check_count(*declared, len(edges))
    return Graph("DIMACS", nodes, edges)


def check_count(line: int, declared: int, found: int) -> None:
    """Refuse a file that has fewer entries than its header declares, as it may have been cut short."""
    if found < declared:
        raise InputError(
            f"line {line}: it declares {declared:,} entries, and only {found:,} follow; fetch the whole "
            "file, or correct the number"
        )


def _edge_list_with_data(text: str) -> Graph | None:
    """Read what networkx's `write_edgelist` writes.

    The table reader is quicker where there are only weights.
    """
    if "{" not in text[:10_000] or not all(
        _EDGE_WITH_DATA.fullmatch(line) for _, line in islice(_data_lines(text), 50)
    ):
        return None
    if all(_WEIGHT_ALONE.fullmatch(line) for _, line in _data_lines(text)):
        return None
    edges: list[Edge] = []
    for number, line in _data_lines(text):
        parts = _EDGE_WITH_DATA.fullmatch(line)
        try:
            data = re.sub(r"\b(?:np\.\w+|Timestamp|Timedelta)\(([^()]*)\)", r"\1", parts[3]) if parts else ""
            more = ast.literal_eval(re.sub(r"(?<=: )(nan|inf)\b", r"'\1'", data))
        except (ValueError, TypeError, SyntaxError, RecursionError):
            more = None
        if parts is None or not isinstance(more, dict):
            raise InputError(f"line {number}: {quoted(line)} is not an edge with plain data; {EXPORT_ADVICE}")
        edges.append((parts[1], parts[2], more))
    return Graph("a networkx edge list", [], edges)


def _is_multiline_adjacency(text: str) -> bool:
    """Whether each node's line gives its degree, and is followed by a line for each of so many neighbours."""
    left = neighbours = 0
    for _, line in islice(_data_lines(text), 2000):
        if left and re.fullmatch(r"[^\s,;]+(?:[ ,;\t]\{.*\})?", line):
            left, neighbours = left - 1, neighbours + 1
        elif not left and (head := re.fullmatch(r"[^\s,;]+[ ,;\t](\d{1,9})", line)):
            left = int(head[1])
        else:
            return False
    return neighbours > 0


def published(text: str) -> Graph | None:
    """Return the graph if the text is in a format that says what it is, and None if it may be a table."""
    head = text[:100_000]
    if head.lstrip().startswith("<") and (root := re.search(r"<(graphml|gexf)\b", head)):
        return gexf.read(text) if root[1] == "gexf" else xml_graphs.read_graphml(text)
    if re.search(r"^[ \t]*graph\s*\[", head, re.M) and not re.match(
        r"\s*(?:strict )?(?:di)?graph\b[^\n\[]*\{", head
    ):
        return _gml(text)
    if re.search(r"^[ \t]*\*vertices\s+\d", head, re.M | re.I):
        return _pajek(text)
    if re.match(r"\s*+(?:c.*\n\s*+)*+p\s+[a-z]+\s+\d+\s+\d+", head):
        return _dimacs(text)
    foreign.refuse(text)
    if _is_multiline_adjacency(text):
        raise InputError(
            "line 1: this is a multi-line adjacency list, which gtopt does not read; load it with "
            "networkx.read_multiline_adjlist, and save an edge list with networkx.write_edgelist"
        )
    return _edge_list_with_data(text)
