"""Who holds what."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gtopt.errors import InputError, quoted, whole_number
from gtopt.limits import check_shape

if TYPE_CHECKING:
    import networkx as nx
    from numpy.typing import NDArray

Label = Hashable
Schedule = tuple[tuple[Label, Label], ...]


def mask_of(positions: Sequence[int]) -> int:
    """The integer with these bits set."""
    if len(positions) < 64:
        mask = 0
        for position in positions:
            mask |= 1 << position
        return mask
    # Shifting into a long integer again and again would be quadratic.
    packed = bytearray(max(positions) // 8 + 1)
    for position in positions:
        packed[position >> 3] |= 1 << (position & 7)
    return int.from_bytes(packed, "little")


def positions_of(mask: int) -> list[int]:
    """The set bits of `mask`, in rising order."""
    digits = bin(mask)[:1:-1]
    positions = []
    position = digits.find("1")
    while position >= 0:
        positions.append(position)
        position = digits.find("1", position + 1)
    return positions


def index_of(labels: Iterable[Label], what: str) -> dict[Label, int]:
    """Each label's position. A label may occur only once."""
    index: dict[Label, int] = {}
    for position, label in enumerate(labels):
        try:
            first = index.setdefault(label, position)
        except TypeError:
            raise InputError(f"{what} {quoted(label)} cannot be a label; use text or a number") from None
        if first != position:
            raise InputError(f"{what} {quoted(label)} occurs twice; give each {what} its own label")
    return index


class Holdings(Mapping[Label, frozenset[Label]]):
    """A read-only mapping from node to set of segments, which builds each set when it is asked for."""

    def __init__(self, instance: Instance, masks: Sequence[int]) -> None:
        self._instance = instance
        self._masks = masks

    def __getitem__(self, node: Label) -> frozenset[Label]:
        segments = self._instance.segments
        return frozenset(segments[k] for k in positions_of(self._masks[self._instance._index[node]]))

    def __iter__(self) -> Iterator[Label]:
        return iter(self._instance.nodes)

    def __len__(self) -> int:
        return len(self._masks)

    def __repr__(self) -> str:
        shown = ", ".join(f"{node!r}: {quoted(set(self[node]))}" for node in self._instance.nodes[:8])
        return "{" + shown + (", ...}" if len(self) > 8 else "}")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Instance:
    """Nodes and the segments that each starts with. Immutable.

    `nodes` is a mapping from label to segments, or a list of sets (labelled from 0), or whatever
    `from_array` or `from_graph` takes. `universe` is a count n, meaning 1..n, or the segment labels;
    without it, it is the union. `best` and `bound` record known values, which no solver reads.
    """

    nodes: tuple[Label, ...]
    segments: tuple[Label, ...]
    masks: tuple[int, ...]
    """One integer to a node: bit k is set when it holds `segments[k]`."""
    name: str
    best: int | None
    bound: int | None
    source: str = field(default="")
    """How its file was read, if it came from one."""

    def __init__(
        self,
        nodes: Any,
        universe: int | Iterable[Label] | None = None,
        name: str = "",
        *,
        best: int | None = None,
        bound: int | None = None,
    ) -> None:
        is_graph = hasattr(nodes, "adj") and hasattr(nodes, "is_directed")
        parts: tuple[Sequence[Label], Sequence[Label], Sequence[int]]
        if is_graph or getattr(nodes, "ndim", None) == 2:
            if universe is not None:
                raise InputError("an array or a graph has its own universe; label it in Instance.from_array")
            made = Instance.from_graph(nodes) if is_graph else Instance.from_array(nodes)
            parts = made.nodes, made.segments, made.masks
        else:
            parts = _encode(nodes, universe)
        self._fill(*parts, name=name, best=best, bound=bound)

    def _fill(
        self,
        nodes: Sequence[Label],
        segments: Sequence[Label],
        masks: Iterable[int],
        *,
        name: str = "",
        best: int | None = None,
        bound: int | None = None,
        source: str = "",
    ) -> None:
        if not len(nodes):
            raise InputError("there are no nodes; give at least one")
        check_shape(len(nodes), len(segments))
        self.__dict__.update(
            nodes=tuple(nodes),
            segments=tuple(segments),
            masks=tuple(masks),
            name=str(name),
            best=None if best is None else whole_number(best, "best"),
            bound=None if bound is None else whole_number(bound, "bound"),
            source=source,
        )

    @classmethod
    def _of(
        cls, nodes: Sequence[Label], segments: Sequence[Label], masks: Iterable[int], **notes: Any
    ) -> Instance:
        """Build from labels that are known to be distinct."""
        instance = cls.__new__(cls)
        instance._fill(nodes, segments, masks, **notes)
        return instance

    def _noted(self, **changes: Any) -> Instance:
        """The same holdings under another name, source or recorded values."""
        notes = {"name": self.name, "best": self.best, "bound": self.bound, "source": self.source}
        return Instance._of(self.nodes, self.segments, self.masks, **(notes | changes))

    @classmethod
    def from_array(
        cls, array: Any, nodes: Iterable[Label] | None = None, segments: Iterable[Label] | None = None
    ) -> Instance:
        """From a numpy array, a scipy sparse matrix or a pandas frame: rows are nodes, positive is held."""
        from gtopt import interop

        return interop.from_array(array, nodes, segments)

    @classmethod
    def from_graph(cls, graph: nx.Graph, nodes: Iterable[Label] | None = None) -> Instance:
        """From a bipartite graph. The nodes are those given, or else the vertices with `bipartite=0`."""
        from gtopt import interop

        return interop.from_graph(graph, nodes)

    def to_array(self) -> NDArray[Any]:
        """A Boolean array with rows in the order of `nodes` and columns in the order of `segments`."""
        from gtopt import interop

        return interop.to_array(self.masks, len(self.segments))

    def to_graph(self) -> nx.Graph:
        """The bipartite graph of nodes (`bipartite=0`) and segments (`bipartite=1`)."""
        from gtopt import interop

        return interop.to_graph(self)

    def link_graph(self) -> nx.Graph:
        """The graph on the nodes with an edge wherever two may exchange now."""
        from gtopt import interop

        return interop.link_graph(self)

    def transpose(self) -> Instance:
        """The instance with nodes and segments changing places. Recorded values do not carry over."""
        holders: list[list[int]] = [[] for _ in self.segments]
        for node, mask in enumerate(self.masks):
            for position in positions_of(mask):
                holders[position].append(node)
        return Instance._of(self.segments, self.nodes, map(mask_of, holders), name=self.name)

    @property
    def sets(self) -> Mapping[Label, frozenset[Label]]:
        """What each node starts with."""
        return Holdings(self, self.masks)

    @cached_property
    def held(self) -> int:
        """The objective before any exchange."""
        return sum(map(int.bit_count, self.masks))

    @cached_property
    def _index(self) -> dict[Label, int]:
        return {label: position for position, label in enumerate(self.nodes)}

    def __eq__(self, other: object) -> bool:
        """Equal when the same nodes, in order, hold the same segments of the same universe."""
        if not isinstance(other, Instance):
            return NotImplemented
        if self.nodes != other.nodes:
            return False
        if self.segments == other.segments:
            return self.masks == other.masks
        return set(self.segments) == set(other.segments) and self.sets == other.sets

    def __hash__(self) -> int:
        return hash((self.nodes, self.held))

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        return f"Instance({name}{len(self.nodes)} nodes, {len(self.segments)} segments, {self.held} held)"


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _in_order(labels: set[Any]) -> list[Label]:
    try:
        return sorted(labels)
    except TypeError:
        return sorted(labels, key=lambda label: (type(label).__name__, str(label)))


def _encode(nodes: Any, universe: Any) -> tuple[Sequence[Label], Sequence[Label], Sequence[int]]:
    if isinstance(nodes, Mapping) or hasattr(nodes, "items"):
        labelled = list(nodes.items())
        index_of((label for label, _ in labelled), "node")
    elif _is_collection(nodes):
        labelled = list(enumerate(nodes))
    else:
        raise InputError(f"the nodes are {quoted(nodes)}; give a list of sets, or a mapping of them")

    rows = []
    union: set[Label] = set()
    for label, held in labelled:
        if not isinstance(held, list | set | frozenset | tuple):
            if not _is_collection(held):
                raise InputError(f"node {quoted(label)} holds {quoted(held)}; give a list of segments")
            held = held.tolist() if hasattr(held, "tolist") else list(held)
        try:
            union.update(held)
        except TypeError:
            raise InputError(f"node {quoted(label)} has a nested list; give a flat list") from None
        rows.append(held)

    segments: Sequence[Label]
    if universe is None:
        segments = _in_order(union)
    elif _is_collection(universe):
        segments = _in_order(set(universe)) if isinstance(universe, set | frozenset) else list(universe)
    else:
        count = whole_number(universe, "the universe")
        check_shape(len(rows), count)
        segments = range(1, count + 1)
    check_shape(len(rows), len(segments))

    index = index_of(segments, "segment")
    masks = []
    for (label, _), held in zip(labelled, rows):
        try:
            masks.append(mask_of([index[segment] for segment in held]))
        except KeyError as missing:
            span = f" 1..{len(segments)}" if isinstance(segments, range) else ""
            raise InputError(
                f"node {quoted(label)} holds segment {quoted(missing.args[0])}, which is outside the "
                f"universe{span}; correct it, or add it to the universe"
            ) from None
    return [label for label, _ in labelled], segments, masks
