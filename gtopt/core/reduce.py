"""Splits an instance into components, and merges segments into classes. docs/bounds.md has the proofs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from gtopt.base.masks import mask_of
from gtopt.core.bits import (
    by_size,
    combined,
    digest,
    equal,
    from_bools,
    holders_of,
    ints,
    pack,
    places,
    planes_of,
    sizes_of,
    to_bools,
    worths_of,
)
from gtopt.core.timing import Timing, contacts_of, timing_of
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Places, Rows
from gtopt.rules import Rules

_CHUNK_CELLS = 1 << 22  # unpacked at a time, which limits the temporary memory


@dataclass(frozen=True, eq=False)
class Component:
    """Nodes that can be solved alone. Its values leave out the segments that all of them hold."""

    nodes: Array
    """Each node's position in the instance."""
    distinct: Array
    """The distinct sets of classes, smallest first."""
    distinct_of: Array
    weights: Array
    """The total size of the segments that each class stands for."""
    held: int
    segments: Array
    """The positions in the instance of the segments that some nodes hold and some lack."""
    class_of: Array
    """The class of each of those."""
    timing: Timing
    untimed_rules: tuple[str, ...] = ()
    """The names of the instance's rules that `timing` does not stand for."""
    downloads: bool = False
    """Whether a node may also fetch a class at the price of its weight, which is taken off the value."""

    @property
    def rules(self) -> tuple[str, ...]:
        """The names of the rules that an engine must support to work on it."""
        return (*self.untimed_rules, *self.timing.rules)

    @property
    def timed(self) -> bool:
        """Whether its schedules differ from the paper's, by a deadline, by contacts or by the criterion."""
        return bool(self.timing.rules)

    @cached_property
    def planes(self) -> Array:
        """The weights, as `planes_of` gives them."""
        return planes_of(self.weights, self.distinct.shape[1])

    @cached_property
    def sets(self) -> Array:
        """The initial set of each node."""
        return self.distinct.take(self.distinct_of, axis=0)

    @cached_property
    def counts(self) -> Array:
        """The number of nodes that hold each distinct set."""
        return np.bincount(self.distinct_of, minlength=len(self.distinct))

    @cached_property
    def ceiling(self) -> int:
        """The value if every node ended with everything."""
        return len(self.nodes) * int(self.weights.sum())

    @property
    def most_steps(self) -> int:
        """An upper bound on the number of steps.

        Each node that gains gets a new class and a new initial set.
        """
        if self.downloads:
            return len(self.nodes) * len(self.weights)
        if not self.timing.mutual:
            return len(self.nodes) * min(len(self.distinct) - 1, len(self.weights))
        return len(self.nodes) * min(len(self.distinct) - 1, len(self.weights) - 1) // 2

    @property
    def horizon(self) -> int:
        """A length that the chains of exchanges in some optimal schedule do not exceed.

        With the criterion, each exchange of a chain has a larger union, which holds more initial sets.
        """
        if not self.timing.mutual:
            nodes = len(self.nodes)
            return self.timing.rounds_to_share if self.timing.steady else nodes * (nodes - 1)
        by_size = len(self.weights) - int(sizes_of(self.distinct[:1])[0])
        return by_size if self.downloads else min(len(self.distinct) - 1, by_size)

    def under(self, timing: Timing) -> "Component":
        """Return the component under another timing, without a deadline that no schedule can reach."""
        if timing.anyone and timing.mutual and timing.deadline >= self.horizon:
            timing = timing_of(len(self.nodes))
        return replace(self, timing=timing)

    def until(self, deadline: int) -> "Component":
        """Return the same component with this deadline."""
        return self.under(self.timing.until(deadline))

    def untimed(self) -> "Component":
        """The same, as if anyone could meet at any time."""
        return self.under(timing_of(len(self.nodes)))

    def segments_in(self, row: Array) -> int:
        """A set of classes, as a mask of the instance's segments."""
        held = to_bools(np.ascontiguousarray(row).reshape(1, -1), len(self.weights))[0]
        return mask_of(self.segments[held[self.class_of] > 0].tolist())


@kernel
def _first_twins(rows: Rows, slots: Places, twin: Places) -> None:
    """For each row, the first that equals it."""
    for k in range(len(rows)):
        slot = digest(rows[k]) & (len(slots) - 1)
        while slots[slot] >= 0 and not equal(rows[slots[slot]], rows[k]):
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] < 0:
            slots[slot] = k
        twin[k] = slots[slot]


def _inverse(order: Array, length: int) -> Array:
    inverse = places(length)
    inverse[order] = np.arange(len(order))
    return inverse


def _distinct_sets(masks: Sequence[int], width: int) -> tuple[Array, Array]:
    """The distinct sets, smallest first, and the one that each node holds."""
    rows = pack(masks, width)
    twin = np.empty(len(rows), np.int32)
    _first_twins(rows, np.full(2 << len(rows).bit_length(), -1, np.int32), twin)
    order = by_size(rows)
    firsts = order[twin[order] == order]
    return rows.take(firsts, axis=0), _inverse(firsts, len(rows))[twin]


def _cuts(distinct: Array) -> list[int]:
    """The places in the sorted sets where all before are subsets of all after, and both ends."""
    crossed = np.zeros(len(distinct) - 1, bool)
    stride = max(1, _CHUNK_CELLS // 64 // len(distinct))
    for start in range(0, distinct.shape[1], stride):
        words = np.ascontiguousarray(distinct[:, start : start + stride].T)
        union = np.bitwise_or.accumulate(words, axis=1)
        shared = np.bitwise_and.accumulate(words[:, ::-1], axis=1)[:, ::-1]
        crossed |= (union[:, :-1] & ~shared[:, 1:]).any(axis=0)
        if crossed.all():
            break
    return [0, *(np.flatnonzero(~crossed) + 1).tolist(), len(distinct)]


def _classes(distinct: Array) -> tuple[Array, Array, Array]:
    """The sets as rows of classes; the segments that some hold and some lack; and the class of each."""
    varying = combined(np.bitwise_or, distinct) & ~combined(np.bitwise_and, distinct)
    first, last = np.flatnonzero(varying)[[0, -1]]
    distinct, width = np.ascontiguousarray(distinct[:, first : last + 1]), 64 * (last + 1 - first)
    columns = np.flatnonzero(to_bools(varying[None, first : last + 1], width))
    stride = max(64, _CHUNK_CELLS // width)
    chunks = [distinct[start : start + stride] for start in range(0, len(distinct), stride)]

    class_of = [0] * len(columns)
    for chunk in chunks:
        holders = np.ascontiguousarray(np.packbits(to_bools(chunk, width).T[columns], axis=1))
        seen: dict[tuple[int, bytes], int] = {}
        keys = zip(class_of, holders.view(f"V{holders.shape[1]}").ravel().tolist())
        class_of = [seen.setdefault(key, len(seen)) for key in keys]
        if len(seen) == len(columns):
            break
    if len(seen) <= columns[-1]:
        member = ints(len(seen))
        member[class_of] = columns
        distinct = np.concatenate([from_bools(to_bools(chunk, width)[:, member]) for chunk in chunks])
    elif (distinct[0] & ~varying[first : last + 1]).any():
        distinct = distinct & varying[first : last + 1]
    return distinct, columns + 64 * first, np.array(class_of)


def _component(nodes: Array, sets: Array, distinct_of: Array) -> Component:
    common = int(sizes_of(combined(np.bitwise_and, sets)[None])[0])
    held = int(sizes_of(sets)[distinct_of].sum()) - len(nodes) * common
    distinct, segments, class_of = _classes(sets)
    weights = np.bincount(class_of).astype(np.int64)
    if len(weights) < len(segments):  # merging can change the order of size
        order = by_size(distinct)
        distinct, distinct_of = distinct[order], _inverse(order, len(order))[distinct_of]
    return Component(nodes, distinct, distinct_of, weights, held, segments, class_of, timing_of(len(nodes)))


def _sized(part: Component, sizes: Array) -> Component:
    weights = ints(len(part.weights))
    np.add.at(weights, part.class_of, sizes[part.segments])
    return replace(part, weights=weights, held=int(holders_of(part.sets, len(weights)) @ weights))


def _timed(parts: list[Component], rules: Rules, nodes: int) -> list[Component]:
    """Give each component the deadline, the criterion, and the contacts within it."""
    deadline, contacts, mutual = rules.rounds, contacts_of(rules), rules.criterion is None
    if contacts is None:
        return [part.under(timing_of(len(part.nodes), deadline, None, mutual)) for part in parts]
    owner, place = np.full(nodes, -1), ints(nodes)
    for k, part in enumerate(parts):
        owner[part.nodes], place[part.nodes] = k, np.arange(len(part.nodes))
    owners = np.where(owner[contacts[0]] == owner[contacts[1]], owner[contacts[0]], -1)
    contacts[:2] = place[contacts[:2]]
    order = np.argsort(owners, kind="stable")
    own = np.split(contacts[:, order], np.searchsorted(owners[order], np.arange(len(parts))), axis=1)[1:]
    return [part.under(timing_of(len(part.nodes), deadline, each, mutual)) for part, each in zip(parts, own)]


def _untimed_rules(rules: Rules) -> tuple[str, ...]:
    return tuple(name for name in rules.names if name not in ("rounds", "contacts", "criterion"))


def components(masks: Sequence[int], rules: Rules = Rules()) -> list[Component]:  # noqa: B008 - immutable
    """Return the components that have a link, smallest sets first.

    Without the criterion any two different sets are linked, so all the nodes form one component.
    """
    parts = _plain_components(masks, split=rules.criterion is None)
    if not rules.names:
        return parts
    if rules.sizes is not None:
        sizes = np.array(rules.sizes, np.int64)
        parts = [_sized(part, sizes) for part in parts]
    parts = [replace(part, untimed_rules=_untimed_rules(rules)) for part in parts]
    return _timed(parts, rules, len(masks))


def plan_component(masks: Sequence[int], segments: int, rules: Rules) -> Component | None:
    """Return the component of a plan, or None if every node is complete.

    With the criterion, complete nodes take no part. A download can split a class, so each segment is its own.
    """
    full = (1 << segments) - 1
    nodes = np.array([node for node, mask in enumerate(masks) if mask != full], np.int32)
    if not len(nodes):
        return None
    if rules.criterion is not None:
        nodes = np.arange(len(masks), dtype=np.int32)
    distinct, distinct_of = _distinct_sets([masks[node] for node in nodes.tolist()], segments)
    weights = np.array(rules.sizes or np.ones(segments), np.int64)
    held = int(worths_of(distinct, planes_of(weights, distinct.shape[1]))[distinct_of].sum())
    each = np.arange(segments)
    part = Component(
        nodes,
        distinct,
        distinct_of,
        weights,
        held,
        each,
        each,
        timing_of(len(nodes)),
        _untimed_rules(rules),
        True,
    )
    return _timed([part], rules, len(masks))[0]


def _plain_components(masks: Sequence[int], split: bool) -> list[Component]:
    distinct, distinct_of = _distinct_sets(masks, max(masks).bit_length())
    cuts = _cuts(distinct) if split else [0, len(distinct)]
    part_of = np.repeat(np.arange(len(cuts) - 1), np.diff(cuts))[distinct_of]
    members = np.argsort(part_of, kind="stable").astype(np.int32)
    starts = [0, *np.cumsum(np.bincount(part_of)).tolist()]
    return [
        _component(nodes := members[starts[k] : starts[k + 1]], distinct[low:high], distinct_of[nodes] - low)
        for k, (low, high) in enumerate(pairwise(cuts))
        if high - low > 1
    ]
