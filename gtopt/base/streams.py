"""Standard output and error for a command whose work must not end because its printing has."""

import io
import sys
from typing import Any, TextIO


class _Descriptor(io.FileIO):
    """An open descriptor that can discard what it fails to write."""

    is_optional = False
    failure: OSError | None = None

    def write(self, data: Any) -> int:
        """Write the data, or else note the failure if the stream is optional."""
        try:
            return super().write(data) if self.failure is None else len(data)
        except OSError as error:
            if not self.is_optional:
                raise
            self.failure = error
            return len(data)


def _descriptor_of(stream: Any) -> _Descriptor | None:
    raw = getattr(getattr(stream, "buffer", None), "raw", None)
    return raw if isinstance(raw, _Descriptor) else None


def reopened(stream: Any) -> TextIO:
    """Return a standard stream as a command uses it.

    A terminal keeps its own encoding. What goes to a pipe or a file is data, and is always UTF-8.
    """
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    if stream.isatty() or stream not in (sys.__stdout__, sys.__stderr__):
        stream.reconfigure(errors="backslashreplace")
        return stream
    buffer = io.BufferedWriter(_Descriptor(stream.fileno(), "w", closefd=False))
    by_line = stream.line_buffering or stream.write_through
    return io.TextIOWrapper(buffer, "utf-8", "backslashreplace", line_buffering=by_line)


def make_optional(stream: TextIO) -> None:
    """Let a stream from `reopened` fall silent when it cannot be written, instead of raising an error."""
    if descriptor := _descriptor_of(stream):
        descriptor.is_optional = True


def failure_of(stream: TextIO) -> OSError | None:
    """Return the error that silenced an optional stream, if there was one."""
    descriptor = _descriptor_of(stream)
    return descriptor.failure if descriptor else None
