"""What kernels are written in: the types of their arguments, records, helpers and a few primitives.

A kernel's annotations are its one signature, so it can be compiled before it is ever called. Words are
int64 throughout, because Numba turns a mix of int64 and uint64 into floats.
"""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from gtopt.jit.allowance import poll

F = TypeVar("F", bound=Callable[..., Any])

Array = NDArray[Any]
# Each is contiguous, with this type of item and this many dimensions.
Ints = Annotated[Array, np.int64, 1]
Rows = Annotated[Array, np.int64, 2]
Places = Annotated[Array, np.int32, 1]
Steps = Annotated[Array, np.int32, 2]
Grid = Steps
Floats = Annotated[Array, np.float64, 1]
Singles = Annotated[Array, np.float32, 1]
Tables = Annotated[Array, np.float32, 2]
Vectors = Tables
"""Rows of `LANES` numbers, which `load` and `store` move as a whole."""
Flag = Annotated[Array, np.uint64, 1]
"""Only stop flags have this type, so that undoing a call leaves them alone."""

HELPERS: list[Callable[..., Any]] = []
"""Those that Numba has not been told of yet."""
SCRAMBLE = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))  # the SplitMix64 finaliser
LANES = 32
"""The numbers in a vector. Vectors support +, - and *, and compiled code keeps them in SIMD registers."""
_WORD = 2**64 - 1


_Scalar: Any = np.void  # which numpy lets be subclassed, though its stubs do not


class Record(_Scalar):
    """Named numbers that a kernel changes in place. A subclass annotates its fields as int or float."""

    layout: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        fields = list(cls.__annotations__.items())
        cls.layout = np.dtype((cls, [(name, np.int64 if kind is int else kind) for name, kind in fields]))
        for name, _ in fields:
            read, write = (lambda it, key=name: it[key]), (lambda it, new, key=name: it.__setitem__(key, new))
            setattr(cls, name, property(read, write))

    @classmethod
    def zeros(cls, count: int) -> Array:
        """Return an array of records whose fields are all 0."""
        return np.zeros(count, cls.layout)

    @classmethod
    def new(cls, **values: float) -> Self:
        """Return one record with these fields, and the others 0."""
        record = cls.zeros(1)[0]
        for name, value in values.items():
            record[name] = value
        return record


def helper(function: F) -> F:
    """A function that only kernels call, and that is compiled into them."""
    HELPERS.append(function)
    return function


# The plain forms of what the compiler turns into machine instructions.


def popcount(word: int) -> Any:
    """Return the number of bits that are set in a word."""
    poll()
    return np.int64((int(word) & _WORD).bit_count())


def lowest_bit(word: int) -> Any:
    """Return the position of the lowest bit that is set in a word."""
    return np.int64((int(word) & -int(word)).bit_length() - 1)


def scramble(word: Any) -> Any:
    """Return a non-negative hash of a word."""
    poll()
    word = int(word) & _WORD
    for shift, factor in SCRAMBLE:
        word = (word ^ word >> shift) * factor & _WORD
    return np.int64(word >> 1)


def raised(flag: Array) -> bool:
    """Whether another thread has set flag[0]."""
    poll()
    return bool(flag[0])


def load(rows: Array, row: int) -> Array:
    """Return a row as a vector."""
    poll()
    return rows[row].copy()


def store(rows: Array, row: int, vector: Array) -> None:
    """Write a vector to a row."""
    rows[row] = vector


def filled(value: float) -> Array:
    """Return a vector that has this number in every lane."""
    return np.full(LANES, value, np.float32)


def total(vector: Array) -> float:
    """Return the sum of a vector's lanes."""
    return vector.sum()
