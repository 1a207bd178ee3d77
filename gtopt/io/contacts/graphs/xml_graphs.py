"""What the XML formats share, and GraphML. networkx drops what it does not know, so that is refused first."""

import io
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from gtopt.errors import GtoptError, InputError, quoted
from gtopt.io.contacts.graphs.graph import Graph, from_networkx

_LONGEST_REASON = 200  # characters; a parser may quote a whole line
_GRAPHML_CHILDREN = {
    "graphml": ("key", "graph", "data", "desc"),
    "graph": ("node", "edge", "data", "desc"),
    "node": ("data", "desc", "port"),
    "edge": ("data", "desc"),
}
_EDGE_ATTRIBUTES = ("id", "source", "target", "directed", "sourceport", "targetport", "label")


@contextmanager
def parsing(format: str) -> Iterator[None]:
    """Turn whatever a library's parser raises into a short error of ours."""
    try:
        yield
    except (MemoryError, GtoptError):
        raise
    except Exception as error:
        reason = str(error)[:_LONGEST_REASON]
        raise InputError(
            f"this is not valid {format} ({reason}); save it again, or as an edge list"
        ) from None


def as_bytes(text: str) -> bytes:
    """Return XML for a parser, without its declaration, whose encoding no longer applies."""
    if re.search("<!ENTITY", text, re.I):
        raise InputError("the XML defines entities, which gtopt never expands; remove its DOCTYPE")
    return re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.S).encode()


def name_of(element: Element) -> str:
    """Return an element's name without its namespace."""
    return element.tag.rpartition("}")[2]


def unread(format: str, what: str, parent: Element) -> InputError:
    """Return the error for a part of a file that gtopt does not read."""
    place = f"<{name_of(parent)}>" + (f" with the id {quoted(parent.get('id'))}" if parent.get("id") else "")
    return InputError(
        f"this {format} has {what} in {place}, which gtopt does not read and which could change the "
        "contacts; remove it, or export the edges as a CSV table"
    )


def check(
    format: str, element: Element, children: Collection[str], attributes: Collection[str] | None = None
) -> None:
    """Refuse an element that has any other child, or any other attribute outside a namespace of its own."""
    for child in element:
        if name_of(child) not in children:
            raise unread(format, f"the element <{name_of(child)[:60]}>", element)
    for name in element.attrib if attributes is not None else ():
        if name not in (attributes or ()) and not name.startswith("{"):
            raise unread(format, f"the attribute {quoted(name)}", element)


def only_graph(format: str, root: Element) -> Element:
    """Return the one graph of a file."""
    graphs = [child for child in root if name_of(child) == "graph"]
    if len(graphs) != 1:
        raise InputError(f"this {format} has {len(graphs)} graphs; save one, with any times on its edges")
    return graphs[0]


def _check_graphml(element: Element) -> None:
    name, children = name_of(element), _GRAPHML_CHILDREN
    is_group = element.get("yfiles.foldertype") == "group"  # networkx reads the graph within one of yEd's
    check(
        "GraphML",
        element,
        children[name] + ("graph",) * is_group,
        _EDGE_ATTRIBUTES if name == "edge" else None,
    )
    for child in element:
        if name_of(child) in children:
            _check_graphml(child)


def read_graphml(text: str) -> Graph:
    """Read GraphML. An edge without a value for a key gets that key's default."""
    import networkx as nx

    data = as_bytes(text)
    with parsing("GraphML"):
        root = ElementTree.fromstring(data)
        only_graph("GraphML", root)
        _check_graphml(root)
        # networkx merges parallel edges that have the same id, or the same value of a key named "key".
        for number, edge in enumerate(each for each in root.iter() if name_of(each) == "edge"):
            edge.set("id", f"e{number}")
        graph = nx.read_graphml(io.BytesIO(ElementTree.tostring(root)), force_multigraph=True)
    found = from_networkx(graph, "GraphML")
    defaults = {}
    for key in (
        child for child in root if name_of(child) == "key" and child.get("for", "all") in ("edge", "all")
    ):
        for default in (child for child in key if name_of(child) == "default" and key.get("attr.name")):
            defaults[key.get("attr.name", "")] = (default.text or "").strip()
    return found._replace(edges=[(a, b, {**defaults, **more}) for a, b, more in found.edges])
