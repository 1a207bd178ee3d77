"""What a layout makes of a table, and how it says that it is not sure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from gtopt.errors import InputError
from gtopt.instance import Instance

Flags = dict[str, Any]
"""Reading options by their names in `Hints`."""


class Column(NamedTuple):
    """A column of a matrix, with the shares of its cells that are absent and that are 1."""

    number: int
    name: str
    absent: float
    ones: float

    @property
    def binary(self) -> bool:
        return self.absent + self.ones > 1 - 1e-9


class Reading(NamedTuple):
    instance: Instance
    flags: Flags
    """Every choice that was made, so that stating them repeats the reading."""
    first_line: int
    """Where the data starts."""
    typed: bool = False
    """Whether the file's own syntax shows which words are labels and which are segments."""
    columns: Sequence[Column] = ()


class Doubt(InputError):
    """Something that a reading leaves unexplained. Each answer is a set of flags that would explain it."""

    def __init__(self, message: str, *answers: Flags) -> None:
        super().__init__(message)
        self.answers = answers
