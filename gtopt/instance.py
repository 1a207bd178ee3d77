"""Who holds what."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from math import isfinite
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

from gtopt.base import display
from gtopt.base.limits import check_room, check_shape
from gtopt.base.masks import Label, Parts, mask_of, plain, positions_of
from gtopt.data.sets import from_pairs, from_sets, to_record
from gtopt.errors import InputError, quoted, whole_number
from gtopt.rules import (
    GIVE_AND_TAKE,
    RULE_READERS,
    Contacts,
    Rules,
    TraceClock,
    among,
    checked,
    checked_unmatched,
    is_table_or_graph,
    joining,
    weigher,
)

if TYPE_CHECKING:
    import networkx as nx
    from numpy.typing import NDArray

Schedule = tuple[tuple[Label, Label], ...]
FactorValues = tuple[tuple[str, float | str], ...]


def checked_factors(factors: Any) -> FactorValues:
    """Return a user's factors in their stored form, or raise `InputError`."""
    if not isinstance(factors, Mapping | None):
        raise InputError(f'the factors are {quoted(factors)}; give a mapping such as {{"seeds": 4}}')
    found = []
    for name, given in (factors or {}).items():
        value = given.item() if getattr(given, "ndim", None) == 0 else given
        if not isinstance(name, str) or not name.isprintable() or not name or name != name.strip():
            raise InputError(f"a factor is named {quoted(name)}; give it a name in plain text")
        if (
            not isinstance(value, str | int | float)
            or value == ""
            or (type(value) is float and not isfinite(value))
        ):
            raise InputError(f"the factor {name} is {quoted(given)}; give a number or some text")
        found.append((name, value))
    return tuple(found)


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
    """Nodes, the segments that each starts with, and the rules. Immutable.

    Args:
        nodes: A mapping from label to segments, a list of sets (labelled from 0), or whatever `from_array`
            or `from_graph` takes. With `{}` and contacts, their nodes start with nothing, and the universe
            is by default what the sizes name.
        universe: A count n, meaning 1..n, or the segments' labels. By default it is the union.
        name: What results call it.
        best: The value of a known schedule. No solver reads it.
        bound: A known upper bound. No solver reads it.
        sizes: Each segment's size: a list in the universe's order, a mapping, a two-column frame or a file.
        rounds: The deadline: a number of rounds or, on a trace that has a clock, a time such as "30m".
        contacts: The only pairs that may exchange. A list has pairs, or pairs with a round or with a first
            and a last round. A file, a frame, a networkx graph and its `edges` are read as in `gtopt.read`.
        criterion: With "give-and-take", two nodes are linked if each holds a segment that the other lacks.
            With "none", they are linked whenever their sets differ.
        unmatched: Whether the nodes that only the contacts name join with empty sets ("keep") or are left
            out ("drop"). By default they join, but if the holdings also have nodes that the contacts never
            name, you must choose.
        factors: Your own names, each with a number or text, by which a benchmark groups and plots its
            instances. They change no result.
        **reading: How the contacts are read, such as `slot` and `window`, as in `gtopt.read`.

    Attributes:
        nodes: The nodes' labels.
        segments: The universe.

    Raises:
        InputError: If any of them cannot be used. It says which, and the fix.
    """

    nodes: tuple[Label, ...]
    segments: tuple[Label, ...]
    masks: tuple[int, ...]
    """One integer to a node, in which bit k is set when it holds `segments[k]`."""
    name: str
    best: int | None
    bound: int | None
    source: str = field(default="")
    """How its file was read, if it came from one."""
    _flags: str = field(default="")
    """The flags that repeat that reading."""
    _rules: Rules = Rules()  # noqa: RUF009 - it is immutable, and what older pickles get
    _clock: TraceClock | None = None
    _network: str = ""
    """The name of the file that the contacts came from, if there was one."""
    _factors: FactorValues = ()

    def __init__(
        self,
        nodes: Any,
        universe: int | Iterable[Label] | None = None,
        name: str = "",
        *,
        best: int | None = None,
        bound: int | None = None,
        sizes: Any = None,
        rounds: int | str | None = None,
        contacts: Any = None,
        criterion: str = GIVE_AND_TAKE,
        unmatched: str | None = None,
        factors: Mapping[str, float | str] | None = None,
        **reading: Any,
    ) -> None:
        is_graph = hasattr(nodes, "adj") and hasattr(nodes, "is_directed")
        if is_graph or getattr(nodes, "ndim", None) == 2:
            if universe is not None:
                raise InputError("an array or a graph has its own universe; label it in Instance.from_array")
            made = Instance.from_graph(nodes) if is_graph else Instance.from_array(nodes)
            parts = Parts(made.nodes, made.segments, made.masks)
        else:
            parts = from_sets(nodes, universe)
        rules = {"sizes": sizes, "rounds": rounds, "contacts": contacts, "criterion": criterion}
        rules |= {"unmatched": unmatched, **reading}
        is_cold_start = contacts is not None and not len(parts.nodes)
        ruled = RULE_READERS[0](parts, rules) if is_cold_start else Instance._of(*parts)._stated(**rules)
        ruled = ruled._noted(name=name, factors=checked_factors(factors), best=best, bound=bound)
        self.__dict__.update(vars(ruled))

    def _stated(self, **given: Any) -> Instance:
        """Return the instance with some rules in place of its own, reading any file, frame or time."""
        is_plain = given.keys() <= {*Rules._fields, "unmatched"} and not is_table_or_graph(
            given.get("contacts")
        )
        texts = (given.get(name) for name in ("sizes", "rounds", "contacts"))
        if is_plain and not any(isinstance(each, str | os.PathLike) for each in texts):
            return self._ruled(**given)
        return RULE_READERS[0](self, given)

    def replace(self, **changes: Any) -> Instance:
        """Return a copy with some of the arguments of `Instance` changed.

        What is not named is kept, including the trace's clock, and None removes a rule. With `nodes`, the
        universe is kept, and the nodes that only the contacts name are empty. The recorded `best` and `bound`
        are dropped if the problem changes.

        Args:
            **changes: Any keywords of `Instance`.

        Returns:
            The new instance.

        Raises:
            InputError: As `Instance` does.
        """
        recorded = {name: changes.pop(name) for name in ("best", "bound") if name in changes}
        notes: dict[str, Any] = {
            "name": changes.pop("name", self.name),
            "source": self.source,
            "flags": self._flags,
        }
        notes["factors"] = checked_factors(changes.pop("factors")) if "factors" in changes else self._factors
        holdings = self
        if changes.keys() & {"nodes", "universe"}:
            given = changes.pop("nodes", self.sets)
            is_table = hasattr(given, "adj") or getattr(given, "ndim", None) == 2
            holdings = Instance(
                Instance(given).sets if is_table else given, changes.pop("universe", self.segments)
            )
        kept: dict[str, Any] = {"rounds": self.rounds, "criterion": self.criterion}
        if self.sizes is not None:
            kept["sizes"] = dict(zip(self.segments, self.sizes))
        if self.contacts is not None and "contacts" not in changes:
            kept["contacts"] = _for_nodes(self.contacts, holdings.nodes, changes.pop("unmatched", None))
        base = Instance._of(holdings.nodes, holdings.segments, holdings.masks, **notes)
        base = base._joined(kept.get("contacts"))._ruled(
            **{k: v for k, v in kept.items() if k not in changes}
        )
        if "contacts" in kept:
            base = base._noted(clock=self._clock, network=self._network, flags=self._flags)
        changed = base._stated(**changes)
        if changed == self:
            return changed._noted(**{"best": self.best, "bound": self.bound, "flags": self._flags} | recorded)
        return changed._noted(source="", **recorded)

    @property
    def factors(self) -> dict[str, float | str]:
        """Your own factors, by name."""
        return dict(self._factors)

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
        flags: str = "",
        rules: Rules = _rules,
        clock: TraceClock | None = None,
        network: str = "",
        factors: FactorValues = (),
    ) -> None:
        if not len(nodes):
            raise InputError("there are no nodes; give at least one")
        check_shape(len(nodes), len(segments))
        check_room(sum(len(labels) for labels in (nodes, segments) if isinstance(labels, range)))
        self.__dict__.update(
            nodes=tuple(nodes),
            segments=tuple(segments),
            masks=tuple(masks),
            name=str(name),
            best=None if best is None else whole_number(best, "best"),
            bound=None if bound is None else whole_number(bound, "bound"),
            source=source,
            _flags=flags,
            _rules=rules,
            _clock=clock,
            _network=network,
            _factors=factors,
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
        more = {
            "rules": self._rules,
            "clock": self._clock,
            "network": self._network,
            "factors": self._factors,
        }
        return Instance._of(self.nodes, self.segments, self.masks, **(notes | more | changes))

    def _joined(self, contacts: Contacts | None) -> Instance:
        """Return the instance with an empty node for each further one that some contacts have."""
        if contacts is None or len(contacts.nodes) == len(self.nodes):
            return self
        masks = (*self.masks, *[0] * (len(contacts.nodes) - len(self.nodes)))
        notes: dict[str, Any] = {"name": self.name, "source": self.source, "flags": self._flags}
        joined = Instance._of(contacts.nodes, self.segments, masks, **notes, factors=self._factors)
        return joined._ruled(self.sizes, self.rounds, criterion=self.criterion)

    def _ruled(
        self,
        sizes: Any = None,
        rounds: Any = None,
        contacts: Any = None,
        criterion: Any = None,
        unmatched: str | None = None,
    ) -> Instance:
        """The same with these rules in place of its own. Recorded values do not survive a change."""
        new = checked(self.nodes, self.segments, sizes, rounds, contacts, criterion, unmatched)
        rules = self._rules._replace(**{name: getattr(new, name) for name in new.names})
        if criterion is not None:
            rules = rules._replace(criterion=new.criterion)
        forgotten: dict[str, Any] = {} if rules == self._rules else {"best": None, "bound": None}
        if rules.contacts != self.contacts:
            forgotten |= {"clock": None, "network": ""}
        return self._joined(new.contacts)._noted(rules=rules, flags=self._flags, **forgotten)

    def _record(self, **recorded: int | None) -> dict[str, Any]:
        """Return the instance in the native format."""
        record = to_record(Parts(self.nodes, self.segments, self.masks), self.name, **recorded)
        record["version"] = self._version
        if self.sizes is not None:
            record["sizes"] = list(self.sizes)
        if self.rounds is not None:
            record["rounds"] = self.rounds
        if self.contacts is not None:
            record["contacts"] = self.contacts.rows(list(map(plain, self.nodes)))
        if self._rules.criterion is not None:
            record["criterion"] = self.criterion
        return record

    @property
    def _version(self) -> int:
        """The lowest format version that has the instance's rules. An older gtopt refuses it."""
        if self._rules.criterion is not None:
            return 3
        return 2 if self._rules.names else 1

    @property
    def sizes(self) -> tuple[int, ...] | None:
        """The size of each of `segments`. None if all count as 1."""
        return self._rules.sizes

    @property
    def rounds(self) -> int | None:
        """The deadline."""
        return self._rules.rounds

    @property
    def contacts(self) -> Contacts | None:
        """The only pairs that may exchange. None if all may."""
        return self._rules.contacts

    @property
    def criterion(self) -> str:
        """What links two nodes: "give-and-take", or "none" if any two different sets are linked."""
        return self._rules.criterion or GIVE_AND_TAKE

    @property
    def _weights(self) -> Sequence[int]:
        """Each segment's size, which is 1 where there are no sizes."""
        return self.sizes or [1] * len(self.segments)

    @property
    def _total_size(self) -> int:
        return len(self.segments) if self.sizes is None else sum(self.sizes)

    def _worth(self, masks: Iterable[int]) -> int:
        """The objective of these sets."""
        if self.sizes is None:
            return sum(map(int.bit_count, masks))
        weigh = weigher(self.sizes)
        return sum(count * weigh(mask) for mask, count in Counter(masks).items())

    @classmethod
    def from_array(
        cls, array: Any, nodes: Iterable[Label] | None = None, segments: Iterable[Label] | None = None
    ) -> Instance:
        """From a numpy array, a scipy sparse matrix or a pandas frame: rows are nodes, positive is held.

        Args:
            array: The table.
            nodes: A label for each row; by default a frame's own, or else their numbers.
            segments: The same for the columns.

        Returns:
            The instance.

        Raises:
            InputError: If it is no table of numbers, or the labels do not fit it.
        """
        from gtopt.data import arrays

        return Instance._of(*arrays.from_array(array, nodes, segments))

    @classmethod
    def from_graph(cls, graph: nx.Graph, nodes: Iterable[Label] | None = None) -> Instance:
        """From a bipartite graph. The nodes are those given, or else the vertices with `bipartite=0`.

        Args:
            graph: A networkx graph, with an edge wherever a node holds a segment.
            nodes: The vertices that are nodes.

        Returns:
            The instance.

        Raises:
            InputError: If the two sides cannot be told apart, or an edge lies within one.
        """
        from gtopt.data import arrays

        return Instance._of(*arrays.from_graph(graph, nodes), name=graph.name)

    @classmethod
    def from_pairs(
        cls, pairs: Any, columns: Sequence[Label] | None = None, universe: int | Iterable[Label] | None = None
    ) -> Instance:
        """From (node, segment) pairs or a long frame. A third item is a weight, of which 0 is absent.

        Args:
            pairs: The pairs or the frame. A missing segment only names its node.
            columns: A frame's node, segment and any weight. By default they are the first two, and the first
                other one that is headed like a weight.
            universe: A count n for 1..n, or the labels; by default all that are named.

        Returns:
            The instance.

        Raises:
            InputError: If a pair is not one, or a column is not there.
        """
        return Instance._of(*from_pairs(pairs, columns, universe))

    def to_array(self) -> NDArray[Any]:
        """A Boolean array with rows in the order of `nodes` and columns in the order of `segments`."""
        from gtopt.data import arrays

        return arrays.to_array(self.masks, len(self.segments))

    def to_frame(self) -> Any:
        """`to_array` as a pandas frame, with the labels."""
        return display.frame(self.to_array(), self.segments, self.nodes)

    def to_graph(self) -> nx.Graph:
        """The bipartite graph of nodes (`bipartite=0`) and segments (`bipartite=1`)."""
        from gtopt.data import arrays

        return arrays.to_graph(Parts(self.nodes, self.segments, self.masks), self.name)

    def link_graph(self) -> nx.Graph:
        """The graph on the nodes with an edge wherever two are linked now, and have a contact in time."""
        from gtopt.data import arrays

        pairs = None
        if self.contacts is not None:
            pairs = [(i, j) for i, j, _, _ in self.contacts.until(self.rounds)]
        return arrays.link_graph(
            Parts(self.nodes, self.segments, self.masks), self.name, pairs, self._rules.linked
        )

    def transpose(self) -> Instance:
        """The instance with nodes and segments changing places. Recorded values do not carry over.

        Raises:
            InputError: If it has sizes or contacts.
        """
        if self.sizes is not None or self.contacts is not None:
            raise InputError("an instance with sizes or contacts cannot be transposed; give them afterwards")
        holders: list[list[int]] = [[] for _ in self.segments]
        for node, mask in enumerate(self.masks):
            for position in positions_of(mask):
                holders[position].append(node)
        return Instance._of(
            self.segments,
            self.nodes,
            map(mask_of, holders),
            name=self.name,
            rules=self._rules,
            factors=self._factors,
        )

    @property
    def sets(self) -> Mapping[Label, frozenset[Label]]:
        """What each node starts with."""
        return Holdings(self, self.masks)

    @cached_property
    def held(self) -> int:
        """The objective before any exchange."""
        return self._worth(self.masks)

    @cached_property
    def _fingerprint(self) -> str:
        """What ties a saved bound to this instance, beside the digest of its rules.

        The order of the nodes counts only under contacts, whose digest goes by position.
        """
        return self._fingerprint_by(str)

    def _fingerprint_by(self, spell: Callable[[Label], str]) -> str:
        from gtopt.data.fingerprint import fingerprint

        masks: Sequence[int] = self.masks
        if self.contacts is None:
            spelled = list(map(spell, self.nodes))
            masks = [masks[k] for k in sorted(range(len(masks)), key=spelled.__getitem__)]
        return fingerprint(masks, self._weights)

    def _has_fingerprint(self, saved: object) -> bool:
        """Whether a saved file is for this instance. An older one may have sorted decomposed accents."""
        return saved == self._fingerprint or saved == self._fingerprint_by(
            lambda node: normalize("NFD", str(node))
        )

    def _identity(self) -> dict[str, str]:
        """The keys by which a saved result or plan names its instance."""
        if not self._rules.names:
            return {"fingerprint": self._fingerprint}
        return {"fingerprint": self._fingerprint, "rules": self._rules.digest()}

    @cached_property
    def _index(self) -> dict[Label, int]:
        return {label: position for position, label in enumerate(self.nodes)}

    def __eq__(self, other: object) -> bool:
        """Equal when the same nodes, in order, hold the same of one universe, under the same rules."""
        if not isinstance(other, Instance):
            return NotImplemented
        if self.nodes != other.nodes or self._rules._replace(sizes=None) != other._rules._replace(sizes=None):
            return False
        if self.segments == other.segments:
            return (self.masks, self.sizes) == (other.masks, other.sizes)
        own, theirs = (dict(zip_longest(each.segments, each.sizes or ())) for each in (self, other))
        return own == theirs and self.sets == other.sets

    def __hash__(self) -> int:
        return hash((self.nodes, self.held))

    def __repr__(self) -> str:
        name = f"{self.name!r}, " if self.name else ""
        counts = f"{len(self.nodes)} nodes, {len(self.segments)} segments, {self.held} held"
        return f"Instance({name}{', '.join([counts, *self._rules.facts()])})"

    def _repr_html_(self) -> str:
        rows: list[Sequence[object]] = [
            (
                node,
                mask.bit_count(),
                display.few(map(self.segments.__getitem__, positions_of(mask)), mask.bit_count()),
            )
            for node, mask in zip(self.nodes[: display.SHOWN], self.masks)
        ]
        if len(self.nodes) > len(rows):
            rows.append((f"{len(self.nodes) - len(rows):,} more", "", ""))
        sizes = f"{len(self.nodes):,} nodes, {len(self.segments):,} segments, {self.held:,} held"
        table = display.html_table(("node", "holds", "segments"), rows)
        return display.card("; ".join([f"{self.name or 'Instance'}: {sizes}", *self._rules.facts()]), table)


def _for_nodes(contacts: Contacts, nodes: tuple[Label, ...], unmatched: str | None) -> Contacts:
    """Return the same contacts for other holdings, which the nodes that only the contacts name may join."""
    import numpy as np

    if nodes == contacts.nodes:
        return contacts
    ends = contacts.ends()
    present = [contacts.nodes[k] for k in np.unique(ends).tolist()]
    joined = joining(nodes, contacts.nodes, present, checked_unmatched(unmatched))
    spans = (contacts.firsts, contacts.lasts) if contacts.timed else None
    return among((*nodes, *joined), contacts.nodes, ends, spans)


def check_instance(instance: Any) -> None:
    """Refuse an argument that is not an instance."""
    if not isinstance(instance, Instance):
        raise InputError(f"the instance is {quoted(instance)}; build one with gtopt.Instance or gtopt.read")
