"""Contacts as graphs are published, and as Python holds them. Each becomes a table with a row to an edge."""

import io
import re
import shlex
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from gtopt.errors import InputError, quoted
from gtopt.io.rules import numbers
from gtopt.io.rules.roles import names_time
from gtopt.io.tables.table import Table

Edge = tuple[Any, Any, Mapping[str, Any]]


class Graph(NamedTuple):
    format: str
    nodes: list[Any]
    edges: list[Edge]
    names: Mapping[Any, Any] = {}
    """Another label for each node, where the file gives both an id and a name."""

    def labelled(self, known: Collection[str]) -> "Graph":
        """By name, if each node has its own and the instance does not know more of them by id."""
        names = [str(self.names.get(node, "")) for node in self.nodes]
        by_name, by_id = (len(set(known).intersection(each)) for each in (names, map(str, self.nodes)))
        if "" in names or len(set(names)) < len(names) or by_id > by_name:
            return self
        name = dict(zip(self.nodes, names))
        return Graph(
            self.format, names, [(name.get(a, a), name.get(b, b), more) for a, b, more in self.edges]
        )

    def rows(self) -> tuple[list[str], list[list[str]], list[str]]:
        """The header, the rows, and the attributes that are left out.

        With no time among them, only a weight can change a contact.
        """
        edges = [each for edge in self.edges for each in _spells(edge)]
        keys = list(dict.fromkeys(str(key) for _, _, more in edges for key in more))
        used = keys if any(map(names_time, keys)) else [key for key in keys if key.lower() == "weight"]
        rows = [[str(a), str(b), *(cell_of(more.get(key)) for key in used)] for a, b, more in edges]
        return ["source", "target", *used], rows, [key for key in keys if key not in used]


def cell_of(value: Any) -> str:
    return "" if value is None or str(value) in ("nan", "NaT", "<NA>") else str(value)


def _spells(edge: Edge) -> Iterator[Edge]:
    """An edge with a list of times, or of intervals, is an edge for each."""
    a, b, more = edge
    for key, value in more.items():
        if isinstance(value, list | tuple | set) and (key in ("spells", "intervals") or names_time(str(key))):
            rest = {other: each for other, each in more.items() if other not in (key, "start", "end")}
            for each in value:
                is_interval = isinstance(each, list | tuple) and len(each) == 2
                yield a, b, rest | ({"start": each[0], "end": each[1]} if is_interval else {"time": each})
            return
    yield edge


def from_networkx(graph: Any, format: str = "networkx") -> Graph:
    names = {node: more.get("label", more.get("name", "")) for node, more in graph.nodes(data=True)}
    return Graph(format, list(graph), list(graph.edges(data=True)), names)


def from_json(record: dict[str, Any], links: list[Any]) -> Graph:
    """Node-link data. Where the nodes have no ids, the links give their places."""
    vertices = [each for each in record.get("nodes") or [] if isinstance(each, dict)]
    nodes = [each.get("id", each.get("name", k)) for k, each in enumerate(vertices)]
    by_place = not any("id" in each for each in vertices)
    edges: list[Edge] = []
    for number, link in enumerate(links, 1):
        more = dict(link) if isinstance(link, dict) else {}
        ends = [more.pop("source", more.pop("from", None)), more.pop("target", more.pop("to", None))]
        if not {int, str}.issuperset(map(type, ends)):
            raise InputError(f"link {number} is {quoted(link)}; give it a source and a target")
        a, b = (nodes[end] if by_place and end in range(len(nodes)) else end for end in ends)
        edges.append((a, b, more))
    return Graph("json", [node for node in nodes if type(node) in (int, str)], edges)


def _by_networkx(format: str, text: str) -> Graph:
    import networkx as nx

    if format != "GML" and re.search("<!ENTITY", text, re.I):
        raise InputError("the XML defines entities, which gtopt never expands; remove its DOCTYPE")
    xml = io.BytesIO(re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.S).encode())
    try:
        if format == "GML":
            # It takes only ASCII, and a repeated edge only if the graph says that it has some.
            text = re.sub(
                r"\bgraph\s*\[", "graph [ multigraph 1 ", re.sub(r"\bmultigraph\s+\d", "", text), count=1
            )
            graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
        else:
            graph = nx.read_gexf(xml) if format == "GEXF" else nx.read_graphml(xml)
    except MemoryError:
        raise
    except Exception as error:  # networkx raises whatever its parsers do
        raise InputError(f"this is not sound {format} ({error}); save it again, or as an edge list") from None
    if format == "GEXF" and re.search(r"<(?:edge|spell)\b[^>]*\btimestamps?=", text):
        raise InputError("this GEXF has timestamps, which networkx drops; export its edges as a table")
    return from_networkx(graph, format)


def _numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    return ((number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip())


def _weighed(words: list[str]) -> dict[str, str]:
    return {"weight": words[0]} if words and numbers.is_number(words[0]) else {}


def _pajek(text: str) -> Graph:
    """networkx stops at the first section of edges, and takes no lists."""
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
                names = _counted_nodes(number, rest)
        elif section == "*vertices":
            names[first] = rest[0] if rest else ""
        elif section in ("*edges", "*arcs") and rest:
            edges.append((first, rest[0], _weighed(rest[1:])))
        elif section in ("*edgeslist", "*arcslist"):
            edges += [(first, other, {}) for other in rest]
        elif section == "*matrix":
            row += 1
            edges += [(str(row), str(k), {"weight": cell}) for k, cell in enumerate([first, *rest], 1)]
        else:
            raise InputError(f"line {number}: {quoted(line)} is not an edge; correct it, or remove it")
    return Graph("Pajek", list(names), edges, names)


def _counted_nodes(line: int, counts: list[str]) -> dict[str, str]:
    if len(counts) != 1:
        raise InputError(
            f"line {line}: this graph has two kinds of node; give contacts among nodes of one kind"
        )
    if not counts[0].isdecimal() or len(counts[0]) > 7:
        raise InputError(
            f"line {line}: {quoted(counts[0])} is no number of nodes that can be read; correct it"
        )
    return dict.fromkeys(map(str, range(1, int(counts[0]) + 1)), "")


def _dimacs(text: str) -> Graph:
    nodes, edges = list[str](), list[Edge]()
    for number, line in _numbered_lines(text):
        kind, *words = line.split()
        if kind == "p":
            nodes = list(_counted_nodes(number, words[1:2]))
        elif kind in ("e", "a") and len(words) > 1:
            edges.append((words[0], words[1], {}))
        elif kind[0] not in "cn":
            raise InputError(f"line {number}: {quoted(line)} is not an edge; write it as `e 1 2`")
    return Graph("DIMACS", nodes, edges)


def published(text: str) -> Graph | None:
    """The graph, if the text is in a format that says what it is."""
    head = text[:100_000]
    if re.match(r"\s*<", head) and (root := re.search(r"<(graphml|gexf)\b", head)):
        return _by_networkx("GEXF" if root[1] == "gexf" else "GraphML", text)
    if re.search(r"^\s*graph\s*\[", head, re.M):
        return _by_networkx("GML", text)
    if re.search(r"^\s*\*vertices\s+\d", head, re.M | re.I):
        return _pajek(text)
    if re.match(r"\s*(?:c.*\n\s*)*+p\s+[a-z]+\s+\d+\s+\d+", head):
        return _dimacs(text)
    return None


def _is_entry(cell: str) -> bool:
    return cell.lower() in ("", "-", "x", "true", "false", "na") or numbers.is_number(cell)


def _matrix(rows: list[list[str]]) -> Graph | None:
    """Square, with the same labels on both sides; or unlabelled, symmetric, and nothing on its diagonal."""
    top, body = rows[0], rows[1:]
    nodes = [row[0] for row in body]
    if len(body) > 1 and len(top) - len(body) in (0, 1) and sorted(top[-len(body) :]) == sorted(set(nodes)):
        others, cells = top[-len(body) :], [row[1:] for row in body]
    elif (
        len(top) == len(body) > 2
        and all(len(row) == len(top) for row in body)
        and not all(map(_is_entry, top))
    ):
        nodes, others, cells = top, top, body
    elif len(rows) > 2 and all(
        len(row) == len(rows) and row[k] in ("0", "0.0") for k, row in enumerate(rows)
    ):
        nodes = others = [str(k + 1) for k in range(len(rows))]
        cells = rows
    else:
        return None
    if not all(_is_entry(cell) and len(row) <= len(others) for row in cells for cell in row):
        return None
    is_unlabelled = cells is rows or cells is body
    if is_unlabelled and len(nodes) < 7 and [list(each) for each in zip(*cells)] != cells:
        return None
    edges: list[Edge] = [
        (node, other, _weighed([cell]))
        for node, row in zip(nodes, cells)
        for other, cell in zip(others, row)
        if cell.lower() not in ("", "-", "0", "false", "na")
    ]
    return Graph("an adjacency matrix", nodes, edges)


def _lists(rows: list[list[str]]) -> Graph | None:
    """Each row is a node and its neighbours. They end in a colon, differ in length, or name each other."""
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
    """The graph, if the table has a row to a node."""
    firsts = [cells[0] for _, cells in table.sample]
    has_repeats = len(set(firsts)) < len(firsts)
    is_even = all(len(cells) == table.width for _, cells in table.sample)
    if table.edge_list or (len(firsts) < table.row_count and is_even and table.width < 64):
        return None
    rows = [cells for _, cells in table.rows()] if not has_repeats or table.width >= len(firsts) - 1 else []
    return (_matrix(rows) or _lists(rows)) if rows else None


def frame_rows(frame: Any) -> tuple[list[str], Iterable[list[str]]]:
    """A frame's header and rows. An index that has a name, or holds times, is a column too."""
    if any(frame.index.names) or frame.index.dtype.kind == "M":
        frame = frame.rename_axis([name or "time" for name in frame.index.names]).reset_index()
    header = [name if isinstance(name, str) else "" for name in frame.columns]
    columns = []
    for k in range(len(header)):
        column = frame.iloc[:, k]
        if column.dtype.kind == "m":
            column, header[k] = column.dt.total_seconds(), f"{header[k]} (s)"
        columns.append(list(map(cell_of, column.tolist())))
    return header, map(list, zip(*columns))
