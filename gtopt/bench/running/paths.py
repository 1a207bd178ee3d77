"""Keeps the user's folders out of what a benchmark saves, since a home folder names its owner."""

import os
import re
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import PurePath

from gtopt.base.output import PathLike
from gtopt.base.user_modules import PREFIX

_LETTER = r"[^/\\\s'\"]"
_FOLDER = rf"{_LETTER}+[/\\]+"
_BEFORE_PATH = r"(?<![^\s'\"(\[=,])"


def endings(paths: Iterable[PathLike]) -> dict[str, str]:
    """Return the shortest ending of each path that tells it from the others, by the path as it was given."""
    parts = {os.fspath(path): PurePath(os.path.abspath(path)).parts[1:] for path in paths}
    uses = Counter(each[start:] for each in set(parts.values()) for start in range(len(each)))

    def shortest(own: tuple[str, ...]) -> tuple[str, ...]:
        return next((own[-size:] for size in range(1, len(own)) if uses[own[-size:]] == 1), own)

    return {path: "/".join(shortest(own)) for path, own in parts.items()}


def _any_of(texts: Iterable[str]) -> str:
    """Return a pattern that matches the longest of some texts."""
    return "|".join(map(re.escape, sorted(texts, key=len, reverse=True))) or "(?!)"


class ShortPaths:
    """Shortens the absolute paths in a text.

    A path that is known gets the shortest ending that tells it from the other known ones. Any other path
    keeps only its last name.
    """

    def __init__(self, paths: Iterable[PathLike] = ()) -> None:
        self._short = {
            path: ending
            for path, ending in endings(filter(None, paths)).items()
            if ending and (os.path.isabs(path) or path.startswith(".."))
        }
        homes = [os.path.expanduser("~"), os.getcwd(), *sys.path, *map(os.path.dirname, self._short)]
        folders = {
            os.path.join(folder, "") for folder in homes if os.path.basename(folder) and os.path.isabs(folder)
        }
        # The folders that are known may have spaces in their names, which end any other path.
        in_any_folder = rf"(?:{_any_of(folders)}|(?:[A-Za-z]:)?[/\\]+{_FOLDER})(?:{_FOLDER})*(?={_LETTER})"
        self._pattern = re.compile(
            rf"{_BEFORE_PATH}(?:{_any_of(self._short)}|{in_any_folder})|{re.escape(PREFIX)}\w+\."
        )

    def __call__(self, text: str) -> str:
        """Return the text without the folders."""
        return self._pattern.sub(lambda match: self._short.get(match[0], ""), text)
