"""Sets as rows of 64-bit words, and the few primitives that every kernel uses.

Words are int64 throughout, because Numba turns a mix of int64 and uint64 into floats.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from gtopt.core.jit import helper

Array = NDArray[Any]


def ints(*shape: int) -> Array:
    return np.zeros(shape, np.int64)


def pack(masks: Sequence[int], width: int) -> Array:
    """Python integers as rows of words."""
    size = 8 * max(1, (width + 63) // 64)
    joined = bytearray().join([mask.to_bytes(size, "little") for mask in masks])
    return np.frombuffer(joined, "<i8").reshape(len(masks), size // 8)


def to_bools(rows: Array, width: int) -> Array:
    return np.unpackbits(rows.view(np.uint8), axis=1, count=width, bitorder="little")


def from_bools(cells: Array) -> Array:
    packed = np.zeros((len(cells), 8 * max(1, (cells.shape[1] + 63) // 64)), np.uint8)
    packed[:, : (cells.shape[1] + 7) // 8] = np.packbits(cells, axis=1, bitorder="little")
    return packed.view(np.int64)


def by_size(rows: Array) -> Array:
    """The order that puts the smallest sets first."""
    return np.argsort(np.bitwise_count(rows.view(np.uint64)).sum(axis=1), kind="stable")


def random_state(*keys: int) -> Array:
    """The state of a kernel's random stream, from a seed and whatever tells its users apart."""
    state = 0
    for key in keys:
        state = (state * 0x2545F4914F6CDD1D + key + 1) % (2**61 - 1)
    return np.array([state], np.int64)


if TYPE_CHECKING:

    def popcount(word: int) -> int: ...
    def lowest_bit(word: int) -> int: ...
    def raised(flag: Array) -> bool: ...

else:

    @intrinsic
    def popcount(context, word):
        return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(args[0])

    @intrinsic
    def lowest_bit(context, word):
        def emit(context, builder, signature, args):
            return builder.cttz(args[0], context.get_constant(types.boolean, False))

        return types.int64(types.int64), emit

    @intrinsic
    def raised(context, flag):
        """Whether another thread has set flag[0]. The load is atomic, so it stays inside its loop."""

        def emit(context, builder, signature, args):
            array = context.make_array(signature.args[0])(context, builder, args[0])
            value = builder.load_atomic(array.data, "monotonic", 8)
            return builder.icmp_signed("!=", value, value.type(0))

        return types.boolean(flag), emit


@helper
def mix(word: int) -> int:
    """Scramble a word into 63 bits (the SplitMix64 finaliser)."""
    z: Any = np.uint64(word) + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    hashed: Any = np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))
    return hashed


@helper
def below(rng: Array, count: int) -> int:
    """A random number from 0 to count - 1, for a count under 2^31."""
    rng[0] = np.int64(np.uint64(rng[0]) + np.uint64(0x9E3779B97F4A7C15))
    return ((mix(rng[0]) >> 31) * count) >> 32


@helper
def shuffle(rng: Array, items: Array, count: int) -> None:
    for k in range(count - 1, 0, -1):
        other = below(rng, k + 1)
        items[k], items[other] = items[other], items[k]


@helper
def has(row: Array, bit: int) -> int:
    return (row[bit >> 6] >> (bit & 63)) & 1


@helper
def size(row: Array) -> int:
    total = 0
    for w in range(len(row)):
        total += popcount(row[w])
    return total


@helper
def only_in(a: Array, b: Array) -> int:
    """How many members of a are not in b."""
    total = 0
    for w in range(len(a)):
        total += popcount(a[w] & ~b[w])
    return total


@helper
def inside(a: Array, b: Array) -> bool:
    for w in range(len(a)):
        if a[w] & ~b[w]:
            return False
    return True


@helper
def equal(a: Array, b: Array) -> bool:
    for w in range(len(a)):
        if a[w] != b[w]:
            return False
    return True


@helper
def linked(a: Array, b: Array) -> bool:
    gives = takes = 0
    for w in range(len(a)):
        gives |= a[w] & ~b[w]
        takes |= b[w] & ~a[w]
        if gives != 0 and takes != 0:
            return True
    return False


@helper
def fill(items: Array, value: int) -> None:
    for k in range(len(items)):
        items[k] = value


@helper
def copy(target: Array, source: Array) -> None:
    for w in range(len(source)):
        target[w] = source[w]


@helper
def unite(target: Array, a: Array, b: Array) -> None:
    for w in range(len(a)):
        target[w] = a[w] | b[w]


@helper
def exchange(a: Array, b: Array) -> None:
    for w in range(len(a)):
        a[w] = b[w] = a[w] | b[w]


@helper
def digest(row: Array) -> int:
    hashed = 0
    for w in range(len(row)):
        hashed = mix(hashed ^ row[w])
    return hashed


@helper
def weigh(row: Array, weights: Array) -> int:
    total = 0
    for w in range(len(row)):
        word = row[w]
        while word:
            bit = lowest_bit(word)
            word ^= 1 << bit
            total += weights[64 * w + bit]
    return total


@helper
def sort_by(items: Array, count: int, keys: Array) -> None:
    """Shell sort of items[:count] by keys[item], then by item."""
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
