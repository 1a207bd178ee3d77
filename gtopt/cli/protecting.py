"""Finds the files that a command's results must not replace: instances, and what a user's code reads."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from gtopt.base.output import is_stream
from gtopt.base.user_modules import is_users_file
from gtopt.errors import InputError
from gtopt.instance import Instance
from gtopt.io import source
from gtopt.io.files import parse
from gtopt.io.hints import Hints

# The beginnings of what `solve` and `plan` save: steps, the table by node, a result, a plan or a certificate.
_OWN_OUTPUT = re.compile(
    rb"\W*(?:step\W+(?:node_a|action)|node\W+start\W+end)\b"
    rb'|\{"version": \d+, (?:"instance": |"name": .*?"status": )'
)
_NODES_IN_JSON = re.compile(rb'"nodes"\s*:\s*[\[{]')
_listeners: list[set[str]] = []


def _holds_instance(path: str) -> bool:
    """Whether a file is an instance, even one that needs a flag or a correction before it can be read."""
    try:
        data = source.load(path)
    except InputError:
        return False
    if _OWN_OUTPUT.match(data[:10_000]):
        return False
    try:
        first = next(parse(data, path, Hints()), None)
    except InputError as error:
        first = error
    if isinstance(first, Instance):  # any one line of text would do as a node
        return len(first.nodes) > 1 or first.source.startswith("json")
    return bool(first and first.details) or bool(_NODES_IN_JSON.search(data) and b'"proof"' not in data)


def check_not_instance(path: str) -> None:
    """Refuse to save a result in place of an instance, as `-o *.json` would."""
    if os.path.isfile(path) and not is_stream(Path(path)) and _holds_instance(path):
        raise InputError(f"{path}: it holds an instance, which a result never replaces; choose another name")


def _note_opening(event: str, arguments: tuple[Any, ...]) -> None:
    if (
        event == "open"
        and _listeners
        and not isinstance(arguments[0], int)
        and not arguments[2] & os.O_WRONLY
    ):
        _listeners[-1].add(os.path.abspath(os.fsdecode(arguments[0])))


@cache
def _listen() -> None:
    sys.addaudithook(_note_opening)  # which cannot be removed, so it is added only once


@contextmanager
def noting_reads(files: set[str]) -> Iterator[None]:
    """Add to `files` each file that Python opens for reading in the block, and the user's modules."""
    _listen()
    _listeners.append(files)
    known = set(sys.modules)
    try:
        yield
    finally:
        _listeners.pop()
        modules = (sys.modules.get(name) for name in sys.modules.keys() - known)
        files.update(filter(is_users_file, (str(getattr(module, "__file__", None)) for module in modules)))
