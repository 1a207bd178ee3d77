"""Runs a user's heuristic or protocol under the watchdog."""

import functools
from math import inf
from typing import Any

from gtopt.base.display import printable
from gtopt.cli.watchdog import Watchdog
from gtopt.instance import Instance
from gtopt.methods.table import name_of
from gtopt.protocols import GRACE, Played, Protocol


class _GuardedProtocol(Protocol):
    def __init__(self, protocol: Protocol, watchdog: Watchdog) -> None:
        super().__init__(protocol.function)
        self._watchdog = watchdog

    def within(self, seconds: float, *arguments: Any, **keywords: Any) -> Played:
        with self._watchdog.guarding(f"protocol {printable(self.__name__)}", seconds + GRACE):
            return super().within(seconds, *arguments, **keywords)


def guarded(method: Any, watchdog: Watchdog) -> Any:
    """Wrap a user's function so that the watchdog is on while it runs. Anything else is returned as it is."""
    if isinstance(method, Protocol):
        return _GuardedProtocol(method, watchdog)
    if not callable(method):
        return method

    @functools.wraps(method, updated=())
    def heuristic(instance: Instance, rng: Any) -> Any:
        with watchdog.guarding(f"heuristic {printable(name_of(method))}", inf):
            return method(instance, rng)

    heuristic.__name__ = name_of(method)
    return heuristic
