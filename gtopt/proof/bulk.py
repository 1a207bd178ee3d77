"""The verifier's replay for long schedules, many steps at a time. It too shares no code with any solver."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from gtopt.instance import Instance
from gtopt.verifier import Replay

FEWEST_STEPS = 20_000  # with fewer, the plain replay is as quick
_WINDOW = 16_384  # steps; their nodes' sets then fit in the processor's cache
_LEAST_YIELD = 40  # with fewer than one in this many steps free to run, a plain loop is quicker
_LITTLE_ENDIAN: Iterator[Literal["little"]] = repeat("little")


def _rows(instance: Instance) -> NDArray[np.uint64]:
    size = 8 * (len(instance.segments) // 64 + 1)
    rows = np.empty((len(instance.masks), size // 8), "<u8")
    for start in range(0, len(rows), _WINDOW):
        masks = instance.masks[start : start + _WINDOW]
        joined = b"".join(map(int.to_bytes, masks, repeat(size), _LITTLE_ENDIAN))
        rows[start : start + _WINDOW] = np.frombuffer(joined, "<u8").reshape(-1, size // 8)
    return rows


def _masks(rows: NDArray[np.uint64]) -> NDArray[Any]:
    return np.fromiter((int.from_bytes(row.tobytes(), "little") for row in rows), object, len(rows))


def _any(words: NDArray[Any]) -> Any:
    """For each row, whether a bit is set. Numpy is slow to reduce short rows."""
    if words.shape[1] > 16:
        return words.any(axis=1)
    found = words[:, 0].copy()
    for column in words.T[1:]:
        found |= column
    return found != 0


def _run(
    rows: NDArray[np.uint64], steps: NDArray[Any], last: NDArray[np.int32], waits: list[int] | None = None
) -> bool:
    """Steps that come first for both their nodes touch no node twice, so they can run at once.

    `last` gets the round of each node's latest exchange. Any rows beyond those of the nodes stand for
    downloads, which give without having to gain. `waits` gets the rounds that each batch of deliveries
    waited.
    """
    whole = rows.view(f"V{8 * rows.shape[1]}").ravel()
    first = np.zeros(len(rows), np.int32)
    waiting, taken, looked_at = steps[:0], 0, 0
    while len(waiting) or taken < len(steps):
        more = steps[taken : taken + _WINDOW - len(waiting)]
        waiting, taken = np.concatenate([waiting, more]), taken + len(more)
        looked_at += len(waiting)
        if looked_at > _LEAST_YIELD * taken:
            return False
        ends = waiting.ravel()
        places = np.arange(len(ends), dtype=np.int32)
        first[ends] = len(ends)
        np.minimum.at(first, ends, places)
        is_first = first[ends] == places
        free = is_first[::2] & is_first[1::2]
        i, j = waiting.compress(free, axis=0).T
        a, b = (whole.take(side).view("<u8").reshape(-1, rows.shape[1]) for side in (i, j))
        union = a | b
        if not len(union) or not (_any(union ^ a) & (_any(union ^ b) | (j >= len(last)))).all():
            return False
        whole[i] = whole[j] = union.view(whole.dtype).ravel()
        if waits is not None:
            before = np.maximum(last.take(i), last.take(j))
            last[i] = last[j] = before + 1
            waits.append(int(np.einsum("ij,i->", np.bitwise_count(a ^ b), before, dtype=np.int64)))
        waiting = waiting.compress(~free, axis=0)
    return True


def replay(instance: Instance, steps: NDArray[Any]) -> Replay | None:
    """Replay a schedule given as pairs of positions. None leaves it to `verify`, which says why."""
    if instance._rules.names or not len(steps) or steps.min() < 0 or steps.max() >= len(instance.nodes):
        return None
    rows, last = _rows(instance), np.zeros(len(instance.nodes), np.int32)
    waits: list[int] = []
    if not _run(rows, steps, last, waits):
        return None
    # The final sets are a chain just when those of one size are equal, and each is a subset of the next.
    sizes = np.einsum("ij->i", np.bitwise_count(rows), dtype=np.int64)
    distinct = np.flatnonzero(np.bincount(sizes))
    ranks = np.searchsorted(distinct, sizes)
    examples = np.zeros(len(distinct), np.int64)
    examples[ranks] = np.arange(len(rows))
    chain = rows[examples]
    is_maximal = not (chain[:-1] & ~chain[1:]).any() and all(
        (rows[start : start + _WINDOW] == chain.take(ranks[start : start + _WINDOW], axis=0)).all()
        for start in range(0, len(rows), _WINDOW)
    )
    masks = _masks(chain)[ranks] if is_maximal else _masks(rows)
    return Replay(int(sizes.sum()), is_maximal, instance, tuple(masks.tolist()), int(last.max()), sum(waits))


def is_complete_plan(instance: Instance, steps: NDArray[Any]) -> bool:
    """Whether the steps are a legal plan that completes every node. False leaves it to `verify_plan`.

    A step is two positions of nodes, or a node and -1 - segment for a download.
    """
    nodes, segments = len(instance.nodes), len(instance.segments)
    downloads = np.flatnonzero(steps[:, 1] < 0)
    if instance._rules.names or not len(steps) or len(downloads) > nodes:
        return False
    if steps[:, 0].min() < 0 or steps.min() < -segments or steps.max() >= nodes:
        return False
    rows, fetched = _rows(instance), -1 - steps[downloads, 1]
    sources = np.zeros((len(downloads), rows.shape[1]), rows.dtype)
    sources[np.arange(len(downloads)), fetched // 64] = np.uint64(1) << (fetched % 64).astype(np.uint64)
    rows, steps = np.concatenate([rows, sources]), steps.copy()
    steps[downloads, 1] = nodes + np.arange(len(downloads))
    if not _run(rows, steps, np.zeros(nodes, np.int32)):
        return False
    return int(np.bitwise_count(rows[:nodes]).sum()) == nodes * segments
