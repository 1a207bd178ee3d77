"""Labels and masks from and to numpy, scipy, pandas and networkx."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gtopt.base.headings import ID_HEADING, LABEL_HEADING, NODE_HEADING, PAIR_HEADING
from gtopt.base.limits import check_shape
from gtopt.base.masks import Label, Parts, index_of, mask_of, positions_of, to_masks
from gtopt.errors import InputError, quoted

if TYPE_CHECKING:
    import networkx as nx

_AS_IT_IS = "or give `table > 0` if every column is a segment"
_LARGE_COUNT = 100  # a column with no smaller number does not count copies


def _labels(given: Any, count: int, what: str) -> list[Label]:
    if given is None:
        return list(range(count))
    labels = list(index_of(given.tolist() if hasattr(given, "tolist") else given, what))
    if len(labels) != count:
        raise InputError(f"there are {len(labels)} {what} labels for {count} {what}s; give one for each")
    return labels


def _numbers(array: Any) -> NDArray[Any]:
    try:
        values = np.ma.filled(array.astype(float), np.nan) if np.ma.isMA(array) else np.asarray(array)
        if values.dtype.kind == "O":
            values = values.astype(float)
    except (TypeError, ValueError):
        values = None
    if values is None or values.dtype.kind not in "biuf":
        raise InputError(
            "the array has text, missing values or rows of unequal length; give numbers or Booleans, "
            "with a frame's labels in its index, or use Instance.from_pairs for a long frame"
        )
    return values


def _indexed(frame: Any) -> Any:
    """The frame, with a numeric column such as `id` as its index. A long frame is refused."""
    names = [str(name) for name in frame.columns]
    numbered = frame.index.name is None and frame.index.dtype.kind == "i"
    for k, name in enumerate(names):
        column = frame.iloc[:, k]
        first = k == 0 and name and (LABEL_HEADING.fullmatch(name) or PAIR_HEADING.fullmatch(name))
        certain = (
            name.lower() in ("id", "unnamed: 0") or ID_HEADING.fullmatch(name) or NODE_HEADING.fullmatch(name)
        )
        if column.dtype.kind not in "iuf" or not (first or certain):
            continue
        if column.isin((0, 1)).all() and not (certain and column.is_unique and len(column) > 1):
            continue
        paired = (
            k == 0
            and names[1:]
            and PAIR_HEADING.fullmatch(names[1])
            and not frame.iloc[:, 1].isin((0, 1)).all()
        )
        if (certain and (paired or not column.is_unique)) or (paired and not column.is_unique):
            raise InputError(
                f"column {quoted(name)} holds labels, as in a long frame; use Instance.from_pairs, "
                f"{_AS_IT_IS}"
            )
        if certain and numbered:
            return frame.set_index(frame.columns[k])
        raise InputError(f"column {quoted(name)} may hold labels; make it the index or drop it, {_AS_IT_IS}")
    return frame


def _check_numbers(values: NDArray[Any], segments: list[Label]) -> None:
    """Refuse a dense array whose numbers are unlikely to be marks or counts."""
    if values.dtype.kind == "b" or not values.size:
        return
    binary = ((values == 0) | (values == 1)).all(axis=0)
    most_zeros = max(1, len(values) // 4) if values.shape[1] <= 3 else 0
    full = (values == 0).sum(axis=0) <= most_zeros
    has_rows = len(values) >= 3
    if has_rows and not binary[:2].any() and full[:2].all() and (values.shape[1] <= 3 or full.all()):
        raise InputError(
            f"nearly every cell is positive, so the rows may be pairs; use Instance.from_pairs, {_AS_IT_IS}"
        )
    # Among columns of marks, one that has a number in every row is probably an id, a year or a score.
    is_among_marks = has_rows and 2 * binary.sum() > len(binary) and (full | binary).all()
    odd = ~binary if is_among_marks else values.min(axis=0) >= _LARGE_COUNT
    if odd.any() and binary.any() and (odd | binary).all():
        raise InputError(
            f"column {quoted(segments[int(odd.argmax())])} may not be a segment; drop it, {_AS_IT_IS}"
        )


def from_array(array: Any, nodes: Iterable[Label] | None, segments: Iterable[Label] | None) -> Parts:
    """Read holdings from an array or a frame that has a row for each node."""
    if hasattr(array, "columns") and hasattr(array, "index"):
        array = _indexed(array) if nodes is None and segments is None else array
        nodes = array.index if nodes is None else nodes
        segments = array.columns if segments is None else segments
    sparse = hasattr(array, "tocoo")
    if not sparse:
        array = _numbers(array)
    if array.ndim != 2:
        raise InputError(f"the array has {array.ndim} dimensions; give one row to a node")
    m, n = array.shape
    check_shape(m, n)
    node_labels, segment_labels = _labels(nodes, m, "node"), _labels(segments, n, "segment")

    if sparse:
        array = array.tocsr(copy=True)
        array.sum_duplicates()
    values = _numbers(array.data) if sparse else array
    bad = np.argwhere(~(np.isfinite(values) & (values >= 0)))
    if len(bad):
        at = bad[0]
        row, column = (
            (np.searchsorted(array.indptr, at[0], "right") - 1, array.indices[at[0]]) if sparse else at
        )
        raise InputError(
            f"row {quoted(node_labels[row])}, column {quoted(segment_labels[column])} is "
            f"{values[tuple(at)]}; use a positive number for held and 0 for not held"
        )

    if sparse:
        rows, columns = array.nonzero()
        masks = masks_of(rows, columns, m, n)
    else:
        _check_numbers(values, segment_labels)
        masks = to_masks(np.packbits(values > 0, axis=1, bitorder="little"))
    return Parts(node_labels, segment_labels, masks)


def masks_of(rows: Any, columns: Any, m: int, n: int) -> list[int]:
    """The masks with these cells set. A negative column stands for no cell."""
    rows, columns = np.asarray(rows), np.asarray(columns)
    rows, columns = rows[columns >= 0], columns[columns >= 0]
    packed = np.zeros((m, (n + 7) // 8), np.uint8)
    np.bitwise_or.at(packed, (rows, columns >> 3), (1 << (columns & 7)).astype(np.uint8))
    return to_masks(packed)


def to_array(masks: Sequence[int], width: int) -> NDArray[np.bool_]:
    """Convert masks to a matrix with a row for each node."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join([mask.to_bytes(size, "little") for mask in masks]), np.uint8)
    return np.unpackbits(packed.reshape(len(masks), size), axis=1, count=width, bitorder="little").view(bool)


def from_graph(graph: nx.Graph, nodes: Iterable[Label] | None) -> Parts:
    """Read holdings from a bipartite graph of nodes and segments."""
    if nodes is None:
        sides = dict(graph.nodes(data="bipartite"))
        for vertex, side in sides.items():
            if side not in (0, 1):
                raise InputError(
                    f"vertex {quoted(vertex)} has no side; set bipartite=0 on nodes and 1 on segments, "
                    "or name the nodes in Instance.from_graph(graph, nodes)"
                )
        nodes = [vertex for vertex, side in sides.items() if side == 0]
    elif isinstance(nodes, set | frozenset):
        nodes = [vertex for vertex in graph if vertex in nodes] + [v for v in nodes if v not in graph]
    index_of(nodes := list(nodes), "node")
    rows = {vertex: k for k, vertex in enumerate(nodes)}
    for vertex in rows:
        if vertex not in graph:
            raise InputError(f"node {quoted(vertex)} is not in the graph; add it, or leave it out")
    columns = {vertex: k for k, vertex in enumerate(vertex for vertex in graph if vertex not in rows)}
    check_shape(len(rows), len(columns))

    held: list[list[int]] = [[] for _ in rows]
    for a, b, weight in graph.edges(data="weight", default=1):
        if (a in rows) == (b in rows):
            raise InputError(f"edge {quoted((a, b))} stays on one side; join each node to segments only")
        if not (hasattr(weight, "__float__") and float(weight) >= 0):
            raise InputError(f"edge {quoted((a, b))} has weight {quoted(weight)}; use 0 or more")
        if weight:
            node, segment = (a, b) if a in rows else (b, a)
            held[rows[node]].append(columns[segment])

    def labels(vertices: Iterable[Label], what: str) -> list[Label]:
        if graph.graph.get("tagged"):
            return list(index_of((graph.nodes[v].get("label", v) for v in vertices), what))
        return list(index_of(vertices, what))

    return Parts(labels(rows, "node"), labels(columns, "segment"), list(map(mask_of, held)))


def to_graph(instance: Parts, name: str) -> nx.Graph:
    """Return the bipartite graph of nodes and segments.

    Where a node and a segment share a label, vertices are ("node", label) and ("segment", label).
    """
    import networkx as nx

    tagged = not set(instance.nodes).isdisjoint(instance.segments)
    graph = nx.Graph(name=name, tagged=tagged)
    sides = []
    for side, (tag, labels) in enumerate((("node", instance.nodes), ("segment", instance.segments))):
        sides.append([(tag, label) if tagged else label for label in labels])
        for vertex, label in zip(sides[-1], labels):
            graph.add_node(vertex, bipartite=side, label=label)
    for vertex, mask in zip(sides[0], instance.masks):
        graph.add_edges_from((vertex, sides[1][k]) for k in positions_of(mask))
    return graph


def link_graph(
    instance: Parts, name: str, pairs: Iterable[tuple[int, int]] | None, linked: Callable[[int, int], bool]
) -> nx.Graph:
    """Build the graph of the links among these pairs of positions, or among all nodes."""
    import networkx as nx

    graph = nx.Graph(name=name)
    graph.add_nodes_from(instance.nodes)
    if pairs is not None:
        nodes, masks = instance.nodes, instance.masks
        graph.add_edges_from((nodes[i], nodes[j]) for i, j in pairs if linked(masks[i], masks[j]))
        return graph
    holders = defaultdict(list)
    for node, mask in zip(instance.nodes, instance.masks):
        holders[mask].append(node)
    for a, b in combinations(holders, 2):
        if linked(a, b):
            graph.add_edges_from(product(holders[a], holders[b]))
    return graph
