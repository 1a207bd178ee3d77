"""The one family of exceptions that gtopt raises."""

import re
import reprlib
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Self

BUG = "this is a bug in gtopt, so please report it with the instance"
_NO_ROOM = "failed to map segment|annot allocate memory|bad_alloc|can't start new thread"


class GtoptError(Exception):
    """The base of every error. The message names the place and the fix."""


class InputError(GtoptError, ValueError):
    """A file, an instance or an argument cannot be used as it is."""

    def __init__(self, *message: object, details: Sequence[str] = ()) -> None:
        super().__init__(*message)
        self.details = tuple(details)
        """Lines to show under the message."""

    def __str__(self) -> str:
        return "\n".join([super().__str__(), *self.details])

    def at(self, place: str) -> Self:
        """Put `place`, if there is one, in front of the message."""
        if place:
            message = super().__str__()
            joint = ", " if message.startswith(("line ", "row ", "sheet ", "step ")) else ": "
            self.args = (f"{place}{joint}{message}",)
        return self


class TooLargeError(InputError):
    """The input is past a stated limit."""


class ScheduleError(InputError):
    """A schedule breaks the rules. `step` counts from 1."""

    def __init__(self, message: str, step: int | None = None) -> None:
        super().__init__(message)
        self.step = step


class CertificateError(InputError):
    """A certificate does not prove what it claims."""


class SolverError(GtoptError, RuntimeError):
    """A solver contradicted a check. This is a bug, and no result is given."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        error.at(place)
        raise


_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 60


def quoted(value: object) -> str:
    """A value as a message shows it: short, and with control characters spelled out."""
    return _SHORT.repr(value)


def whole_number(value: object, what: str, least: int = 0) -> int:
    """`value` as an int, or an error that says what it should be."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{what} is {quoted(value)}; give a whole number of at least {least}")
    return value.__index__()


def warn(message: str) -> None:
    """Warn at the first line outside gtopt."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("gtopt."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def out_of_memory(error: BaseException | None) -> bool:
    """A library that finds no room to load says so only in words."""
    while error is not None:
        if isinstance(error, MemoryError) or re.search(_NO_ROOM, str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False
