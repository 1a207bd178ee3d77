"""Contacts as graphs are published, and as Python holds them. Each becomes a table with a row to an edge."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from gtopt.base.masks import tidy
from gtopt.errors import InputError, quoted
from gtopt.io.contacts import vocabulary
from gtopt.io.contacts.vocabulary import names_time
from gtopt.io.hints import AmbiguityError, Flags
from gtopt.io.tables import numbers
from gtopt.io.tables.kinds import is_stamp

Edge = tuple[Any, Any, Mapping[str, Any]]
_LOOKED_AT = 50  # edges, to tell what an attribute holds


class Graph(NamedTuple):
    """Nodes, and edges with their attributes."""

    format: str
    nodes: list[Any]
    edges: list[Edge]
    names: Mapping[Any, Any] = {}
    """Another label for each node, where the file gives both an id and a name."""
    flags: Flags = {}  # noqa: RUF012 - it is never changed
    """How its table is read, where the format leaves nothing to infer."""
    doubt: AmbiguityError | None = None
    """The refusal to give, if the edges are those of several readings and no row filter chooses one."""

    def labelled(self, known: Collection[str]) -> "Graph":
        """Return the graph by its nodes' names, if each has its own and the instance does not prefer ids."""
        names = [tidy(str(self.names.get(node, ""))) for node in self.nodes]
        by_name, by_id = (len(set(known).intersection(each)) for each in (names, map(str, self.nodes)))
        if "" in names or len(set(names)) < len(names) or by_id > by_name:
            return self
        name = dict(zip(self.nodes, names))
        edges = [(name.get(a, a), name.get(b, b), more) for a, b, more in self.edges]
        return self._replace(nodes=names, edges=edges, names={})

    def rows(self, every_key: bool) -> tuple[list[str], list[list[str]], list[str]]:
        """Return the header, the rows, and the attributes that are left out as unable to change a contact."""
        edges = [each for a, b, more in self.edges for each in _spells(a, b, flattened(more))]
        keys = list(dict.fromkeys(key for _, _, more in edges for key in more))
        used = [key for key in keys if _may_matter(key, [more.get(key) for *_, more in edges[:_LOOKED_AT]])]
        if every_key or any(map(names_time, keys)):
            used = keys
        rows = [
            [tidy(str(a)), tidy(str(b)), *(cell_of(more.get(key)) for key in used)] for a, b, more in edges
        ]
        return ["source", "target", *used], rows, [key for key in keys if key not in used]


def _may_matter(key: str, values: list[Any]) -> bool:
    """Whether an attribute of a graph that names no time is a weight, a state, or a time after all."""
    cells = [cell_of(value) for value in values if value is not None]
    is_state = vocabulary.STATE.fullmatch(key) or vocabulary.TIME_SET.fullmatch(key)
    return bool(key.lower() == "weight" or is_state or (cells and all(map(is_stamp, cells))))


def cell_of(value: Any) -> str:
    """Write a value as a cell, which is empty for a missing one."""
    return "" if value is None or str(value) in ("nan", "NaT", "<NA>") else tidy(str(value))


def flattened(record: Mapping[Any, Any], depth: int = 3) -> dict[str, Any]:
    """Return a record in which the keys of nested records are written as `outer.inner`."""
    found: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, Mapping) and depth and key != "graphics":
            found |= {f"{key}.{inner}": each for inner, each in flattened(value, depth - 1).items()}
        else:
            found[str(key)] = value
    return found


def _spells(a: Any, b: Any, more: dict[str, Any]) -> Iterator[Edge]:
    """Yield an edge for each item of an edge's list of times or of intervals, or else the edge itself."""
    lists = {
        key: value
        for key, value in more.items()
        if isinstance(value, list | tuple | set) and (vocabulary.TIME_SET.fullmatch(key) or names_time(key))
    }
    if len(lists) > 1:  # as in GML, where each repeated key becomes a list
        if len(set(map(len, lists.values()))) > 1:
            raise InputError(
                f"the edge from {quoted(a)} to {quoted(b)} has lists of {' and '.join(map(quoted, lists))} "
                "that differ in length; give it an edge for each contact"
            )
        yield from ((a, b, more | dict(zip(lists, values))) for values in zip(*lists.values()))
        return
    if not lists:
        yield a, b, more
    for key, values in lists.items():
        rest = {other: each for other, each in more.items() if other not in (key, "start", "end")}
        for each in values:
            if isinstance(each, Mapping):
                yield a, b, rest | flattened(each)
            elif isinstance(each, list | tuple) and len(each) == 2:
                yield a, b, rest | {"start": each[0], "end": each[1]}
            else:
                yield a, b, rest | {"time": each}


def weighed(words: list[str]) -> dict[str, str]:
    """Return the attributes of an edge whose line has these words after its nodes."""
    return {"weight": words[0]} if words and numbers.is_number(words[0]) else {}


def _refuse_lifetimes(nodes: Iterable[tuple[Any, Mapping[Any, Any]]], edges: list[Edge]) -> None:
    """Refuse a graph whose only times are those of its nodes, as its edges would be taken for always open."""
    for node, more in nodes:
        if "spells" in more or more.keys() >= {"start", "end"}:
            if not any(names_time(str(key)) or key == "spells" for *_, own in edges for key in own):
                raise InputError(
                    f"node {quoted(node)} has a start and an end, and the edges have no times; give each "
                    "edge its own start and end"
                )
            return


def from_networkx(graph: Any, format: str = "networkx") -> Graph:
    """Take the nodes, their names and the edges of a networkx graph."""
    names = {node: more.get("label", more.get("name", "")) for node, more in graph.nodes(data=True)}
    edges = list(graph.edges(data=True))
    _refuse_lifetimes(graph.nodes(data=True), edges)
    return Graph(format, list(graph), edges, names)


def from_json(record: dict[str, Any], links: list[Any]) -> Graph:
    """Read node-link data. Where the nodes have no ids, the links give their places."""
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
    _refuse_lifetimes(zip(nodes, vertices), edges)
    return Graph("json", [node for node in nodes if type(node) in (int, str)], edges)


def frame_rows(frame: Any) -> tuple[list[str], Iterable[list[str]]]:
    """Return a frame's header and rows. An index that has a name, or holds times, is a column too."""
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
