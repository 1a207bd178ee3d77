"""Sets as rows of 64-bit words, and the helpers that every kernel uses."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from math import log
from typing import Literal

import numpy as np

from gtopt.jit.language import Array, helper, lowest_bit, popcount, scramble

_GOLDEN = 0x9E3779B97F4A7C15 - 2**64  # the increment of SplitMix64, as a signed word
_DRAWS = 1 << 30  # equally likely values of a uniform draw from 0 to 1
_SHORT_ROW = 4  # words
_COUNTED_WORDS = 1 << 13  # unpacked at a time; they fit in the cache, and each count fits in 16 bits
_PACKED_WORDS = 1 << 16  # packed at a time, which limits the temporary memory
_LITTLE_ENDIAN: Iterator[Literal["little"]] = repeat("little")


def ints(*shape: int) -> Array:
    """Return an array of zeros with 64-bit integers."""
    return np.zeros(shape, np.int64)


def places(*shape: int) -> Array:
    """Return zeros with 32-bit integers, for node numbers and the like."""
    return np.zeros(shape, np.int32)


def new_flag() -> Array:
    """Return a lowered flag, which another thread can raise to stop a kernel."""
    return np.zeros(1, np.uint64)


def pack(masks: Sequence[int], width: int) -> Array:
    """Convert Python integers to rows of 64-bit words."""
    words = max(1, (width + 63) // 64)
    rows, stride = np.empty((len(masks), words), "<i8"), 1 + _PACKED_WORDS // words
    for start in range(0, len(masks), stride):
        joined = b"".join(map(int.to_bytes, masks[start : start + stride], repeat(8 * words), _LITTLE_ENDIAN))
        rows[start : start + stride] = np.frombuffer(joined, "<i8").reshape(-1, words)
    return rows


def to_bools(rows: Array, width: int) -> Array:
    """Unpack bit sets into a matrix of zeros and ones."""
    return np.unpackbits(rows.view(np.uint8), axis=1, count=width, bitorder="little")


def from_bools(cells: Array) -> Array:
    """Pack a matrix of zeros and ones into bit sets."""
    packed = np.zeros((len(cells), 8 * max(1, (cells.shape[1] + 63) // 64)), np.uint8)
    packed[:, : (cells.shape[1] + 7) // 8] = np.packbits(cells, axis=1, bitorder="little")
    return packed.view(np.int64)


def sizes_of(rows: Array) -> Array:
    """Return the number of members of each set."""
    return np.einsum("ij->i", np.bitwise_count(rows.view(np.uint64)), dtype=np.int64)  # as `sum`, but sooner


def combined(operation: np.ufunc, rows: Array) -> Array:
    """Combine all the rows into one. Numpy is slow to reduce short rows, so those go column by column."""
    if rows.shape[1] > _SHORT_ROW:
        return operation.reduce(rows)
    return np.array([operation.reduce(column) for column in rows.T])


def holders_of(rows: Array, width: int) -> Array:
    """Count the rows that have each bit."""
    stride = 1 + _COUNTED_WORDS // rows.shape[1]
    chunks = (to_bools(rows[start : start + stride], width) for start in range(0, len(rows), stride))
    return sum((chunk.sum(axis=0, dtype=np.uint16) for chunk in chunks), ints(width))


def planes_of(weights: Array, words: int) -> Array:
    """Return, for each binary digit, the set of the classes whose weight has that digit."""
    planes = ints(max(1, int(weights.max(initial=1)).bit_length()), words)
    packed = from_bools(weights >> np.arange(len(planes))[:, None] & 1)
    planes[:, : packed.shape[1]] = packed
    return planes


def worths_of(rows: Array, planes: Array) -> Array:
    """Return the total weight of each set."""
    return sum((sizes_of(rows & plane) << digit for digit, plane in enumerate(planes)), ints(len(rows)))


def by_size(rows: Array) -> Array:
    """Return the order that puts the smallest sets first."""
    sizes = sizes_of(rows)
    return np.argsort(sizes.astype(np.uint16) if rows.shape[1] < 1024 else sizes, kind="stable")


def random_state(*keys: int) -> Array:
    """Return the state of a kernel's random stream, from a seed and keys that identify its user."""
    state = 0
    for key in keys:
        state = (state * 0x2545F4914F6CDD1D + key + 1) % (2**61 - 1)
    return np.array([state], np.int64)


@helper
def mix(word: int) -> int:
    """Scramble a word into 63 bits."""
    return scramble(np.int64(word) + _GOLDEN)


@helper
def below(rng: Array, count: int) -> int:
    """Return a random number from 0 to count - 1, for a count under 2^31."""
    rng[0] += _GOLDEN
    return ((mix(rng[0]) >> 31) * count) >> 32


@helper
def worst_accepted(rng: Array, temperature: float) -> float:
    """Draw the lowest gain that annealing accepts for a change, by the Metropolis rule."""
    return temperature * log((1 + below(rng, _DRAWS)) / _DRAWS)


@helper
def shuffle(rng: Array, items: Array, count: int) -> None:
    """Shuffle the first `count` items in place."""
    for k in range(count - 1, 0, -1):
        other = below(rng, k + 1)
        items[k], items[other] = items[other], items[k]


@helper
def has(row: Array, bit: int) -> int:
    """Return 1 if the set has this member, and else 0."""
    return (row[bit >> 6] >> (bit & 63)) & 1


@helper
def flip(row: Array, bit: int) -> None:
    """Add a member to a set, or remove it if it is there."""
    row[bit >> 6] ^= np.int64(1) << (bit & 63)


@helper
def size(row: Array) -> int:
    """Return the number of members of a set."""
    total = 0
    for w in range(len(row)):
        total += popcount(row[w])
    return total


@helper
def only_in(a: Array, b: Array) -> int:
    """Count the members of `a` that are not in `b`."""
    total = 0
    for w in range(len(a)):
        total += popcount(a[w] & ~b[w])
    return total


@helper
def inside(a: Array, b: Array) -> bool:
    """Whether `a` is a subset of `b`."""
    for w in range(len(a)):
        if a[w] & ~b[w]:
            return False
    return True


@helper
def equal(a: Array, b: Array) -> bool:
    """Whether two sets are equal."""
    for w in range(len(a)):
        if a[w] != b[w]:
            return False
    return True


@helper
def linked(a: Array, b: Array) -> bool:
    """Whether each of two sets has a member that the other lacks."""
    gives = takes = 0
    for w in range(len(a)):
        gives |= a[w] & ~b[w]
        takes |= b[w] & ~a[w]
        if gives != 0 and takes != 0:
            return True
    return False


@helper
def may_exchange(a: Array, b: Array, mutual: bool) -> bool:
    """Whether two sets are linked, with the Give-and-Take criterion if `mutual` and else without it."""
    return linked(a, b) if mutual else not equal(a, b)


@helper
def clear(items: Array) -> None:
    """Set every item to 0."""
    for k in range(len(items)):
        items[k] = 0


@helper
def copy(target: Array, source: Array) -> None:
    """Copy one set into another."""
    for w in range(len(source)):
        target[w] = source[w]


@helper
def unite(target: Array, a: Array, b: Array) -> None:
    """Store the union of `a` and `b` in `target`."""
    for w in range(len(a)):
        target[w] = a[w] | b[w]


@helper
def exchange(a: Array, b: Array) -> None:
    """Replace both sets by their union."""
    for w in range(len(a)):
        a[w] = b[w] = a[w] | b[w]


@helper
def digest(row: Array) -> int:
    """Return a hash of a set."""
    hashed = 0
    for w in range(len(row)):
        hashed ^= mix(row[w] + 0x9E3779B97F4A7 * (w & 1023) + w)  # no word waits for the last
    return hashed


@helper
def weigh(row: Array, weights: Array) -> int:
    """Return the total weight of a set."""
    total = 0
    for w in range(len(row)):
        word = row[w]
        while word:
            bit = lowest_bit(word)
            word ^= 1 << bit
            total += weights[64 * w + bit]
    return total


@helper
def weigh_union(a: Array, b: Array, planes: Array) -> int:
    """Return the weight of a union. This is quicker than `weigh` if the weights have few digits."""
    total = 0
    for digit in range(len(planes)):
        for w in range(len(a)):
            total += popcount((a[w] | b[w]) & planes[digit, w]) << digit
    return total


@helper
def weigh_class(c: int, planes: Array) -> int:
    """Return the weight of one class."""
    total = 0
    for digit in range(len(planes)):
        total += has(planes[digit], c) << digit
    return total


@helper
def push(heap: Array, count: int, item: int, keys: Array) -> int:
    """Add an item to the binary heap heap[:count], lowest key first. Returns the new count."""
    at = count
    while at and keys[heap[(at - 1) >> 1]] > keys[item]:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = item
    return count + 1


@helper
def pop(heap: Array, count: int, keys: Array) -> int:
    """Take the first item from the heap, which is then one shorter."""
    first, item, at, child = heap[0], heap[count - 1], 0, 1
    while child < count - 1:
        if child + 2 < count and keys[heap[child + 1]] < keys[heap[child]]:
            child += 1
        if keys[heap[child]] >= keys[item]:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = item
    return first


@helper
def sort_by(items: Array, count: int, keys: Array) -> None:
    """Sort items[:count] by keys[item] and then by item, with Shell sort."""
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            item = items[k]
            at = k
            while at >= gap:
                other = items[at - gap]
                if keys[other] < keys[item] or (keys[other] == keys[item] and other < item):
                    break
                items[at] = other
                at -= gap
            items[at] = item
        gap //= 3
