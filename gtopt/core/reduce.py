"""Splits an instance into components, and merges segments into classes. docs/bounds.md has the proofs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate, count
from operator import and_, or_

import numpy as np

from gtopt.core.bits import Array, by_size, from_bools, ints, pack, to_bools
from gtopt.masks import positions_of

_CHUNK_CELLS = 1 << 22


@dataclass(frozen=True, eq=False)
class Component:
    """Nodes that can be solved alone. Its values leave out the segments that all of them hold."""

    nodes: Array
    """Each node's position in the instance."""
    kinds: Array
    """The distinct sets of classes, smallest first."""
    kind_of: Array
    weights: Array
    """How many segments each class stands for."""
    held: int

    @cached_property
    def sets(self) -> Array:
        return self.kinds[self.kind_of]

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.kind_of, minlength=len(self.kinds))

    @cached_property
    def ceiling(self) -> int:
        """The value if every node ended with everything."""
        return len(self.nodes) * int(self.weights.sum())

    @property
    def most_steps(self) -> int:
        """No schedule is longer: each exchange brings a node a new class and a new initial set."""
        return len(self.nodes) * min(len(self.kinds) - 1, len(self.weights) - 1) // 2


def _chain(masks: list[int]) -> Iterator[list[int]]:
    """Cut distinct sets, sorted by size, wherever all before lie inside all after."""
    shared_from = list(accumulate(reversed(masks), and_))[::-1]
    union = start = 0
    for end, mask in enumerate(masks, 1):
        union |= mask
        if end == len(masks) or not union & ~shared_from[end]:
            yield masks[start:end]
            start = end


def _classes(masks: list[int]) -> tuple[Array, Array]:
    """The sets as rows of classes, and the weights, without the segments that all or none hold."""
    varying = reduce(or_, masks) & ~reduce(and_, masks)
    skipped = (varying & -varying).bit_length() - 1
    width = varying.bit_length() - skipped
    rows = pack([(mask & varying) >> skipped for mask in masks], width)
    columns = np.array(positions_of(varying >> skipped))
    stride = max(64, _CHUNK_CELLS // width)
    chunks = [rows[start : start + stride] for start in range(0, len(rows), stride)]

    class_of = [0] * len(columns)
    for chunk in chunks:
        holders = np.ascontiguousarray(np.packbits(to_bools(chunk, width).T[columns], axis=1))
        seen: dict[tuple[int, bytes], int] = {}
        keys = zip(class_of, holders.view(f"V{holders.shape[1]}").ravel().tolist())
        class_of = [seen.setdefault(key, len(seen)) for key in keys]
        if len(seen) == len(columns):
            break
    weights = np.bincount(class_of)
    if len(weights) < width:
        member = ints(len(weights))
        member[class_of] = columns
        rows = np.concatenate([from_bools(to_bools(chunk, width)[:, member]) for chunk in chunks])
    return rows, weights.astype(np.int64)


def _inverse(order: Array, length: int) -> Array:
    places = ints(length)
    places[order] = np.arange(len(order))
    return places


def components(masks: Sequence[int]) -> list[Component]:
    """The components that have a link, smallest sets first."""
    # Python hashes an integer modulo 2^61 - 1, under which wide, sparse sets collide. Bytes do not.
    seen: dict[bytes, int] = {}
    keys = (mask.to_bytes((mask.bit_length() + 7) >> 3, "little") for mask in masks)
    twin = np.fromiter(map(seen.setdefault, keys, count()), np.int64, len(masks))
    firsts = np.fromiter(seen.values(), np.int64, len(seen))
    sizes = np.fromiter(map(int.bit_count, masks), np.int64, len(masks))
    del seen
    firsts = firsts[np.argsort(sizes[firsts], kind="stable")]
    distinct = [masks[node] for node in firsts.tolist()]
    kind_of = _inverse(firsts, len(masks))[twin]
    starts = np.concatenate([[0], np.cumsum(np.bincount(kind_of))]).tolist()
    by_kind = np.argsort(kind_of, kind="stable")

    found = []
    first = 0
    for group in _chain(distinct):
        if len(group) > 1:
            nodes = np.sort(by_kind[starts[first] : starts[first + len(group)]])
            kinds, weights = _classes(group)
            order = by_size(kinds)
            held = int(sizes[nodes].sum()) - len(nodes) * reduce(and_, group).bit_count()
            found.append(
                Component(
                    nodes, kinds[order], _inverse(order, len(order))[kind_of[nodes] - first], weights, held
                )
            )
        first += len(group)
    return found
