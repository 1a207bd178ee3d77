"""Protocols: heuristics that decide round by round, and cannot see the future."""

import ctypes
import functools
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, islice
from types import MappingProxyType
from typing import Any

from gtopt.base.masks import Label
from gtopt.errors import InputError, ScheduleError, out_of_memory, quoted
from gtopt.instance import Instance
from gtopt.rules import FOREVER
from gtopt.verifier import Playback

Pair = tuple[int, int]
_GRACE = 1.0  # seconds past the time limit, after which a protocol is taken to hang
_MOST_REPEATS = 10  # of each link in one answer, so that an endless answer ends


@dataclass(frozen=True)
class View:
    """What a protocol may know in one round.

    Attributes:
        round: This round, counted from 1.
        rounds: The deadline, or None.
        links: The pairs of nodes that are in contact now and have a link.
        sets: What each node holds now. Read-only.
        sizes: The size of each segment, which is 1 where the instance has no sizes. Read-only.
    """

    round: int
    rounds: int | None
    links: tuple[tuple[Label, Label], ...]
    sets: Mapping[Label, frozenset[Label]]
    sizes: Mapping[Label, int]


class _Run:
    """One run of a protocol. Its time goes with the rounds that offer a link, not with the clock."""

    def __init__(self, protocol: "Protocol", instance: Instance, rng: Any) -> None:
        self.protocol, self.instance, self.rng = protocol, instance, rng
        self.playback = Playback(instance)
        self.now = 1
        self.steps: list[tuple[Label, Label, int]] = []
        self.sets = dict(instance.sets)
        self.sizes = MappingProxyType(dict(zip(instance.segments, instance._weights)))

    def _error(self, problem: str) -> ScheduleError:
        return ScheduleError(f"protocol {self.protocol.__name__}, round {self.now:,}: {problem}")

    def _answer(self, links: tuple[tuple[Label, Label], ...]) -> list[Any]:
        view = View(self.now, self.instance.rounds, links, MappingProxyType(self.sets), self.sizes)
        try:
            answer = self.protocol.function(view, self.rng)
            if isinstance(answer, Iterable):
                return list(islice(answer, _MOST_REPEATS * len(links)))
        except (Exception, SystemExit) as error:
            if out_of_memory(error):
                raise
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{frame.filename}, line {frame.lineno}"
            raise self._error(f"it raised {type(error).__name__} at {place}: {error}; correct it") from error
        if answer is not None:
            raise self._error(f"it returned {quoted(answer)}; return a list of pairs from view.links")
        return []

    def _take_round(self, links: list[Pair]) -> bool:
        """Ask the protocol, and take each of its pairs whose nodes are free. Returns whether it took any."""
        nodes, before = self.instance.nodes, len(self.steps)
        offered = {(nodes[i], nodes[j]): (i, j) for i, j in links}
        for pair in self._answer(tuple(offered)):
            try:
                a, b = [] if isinstance(pair, str) else pair
                i, j = offered.get((a, b)) or offered[b, a][::-1]
            except (KeyError, TypeError, ValueError):
                raise self._error(
                    f"{quoted(pair)} is not on offer; return only pairs from view.links"
                ) from None
            if max(self.playback.last[i], self.playback.last[j]) < self.now:
                self.playback.exchange(i, j, [self.now])
                self.steps.append((nodes[i], nodes[j], self.now))
                self.sets[a] = self.sets[b] = self.sets[a] | self.sets[b]
        return len(self.steps) > before

    def _contacts(self) -> Iterator[tuple[int, int, int, int]]:
        instance = self.instance
        if instance.contacts is not None:
            return instance.contacts.until(instance.rounds)
        return ((i, j, 1, instance.rounds or FOREVER) for i, j in combinations(range(len(instance.nodes)), 2))

    def play(self) -> list[tuple[Label, Label, int]]:
        held = self.playback.held
        waiting = sorted(self._contacts(), key=lambda contact: contact[2])[::-1]
        endless = any(last == FOREVER for *_, last in waiting)
        open_until: dict[Pair, int] = {}
        while True:
            while waiting and waiting[-1][2] <= self.now:
                i, j, _, last = waiting.pop()
                open_until[i, j] = last
            open_until = {pair: last for pair, last in open_until.items() if last >= self.now}
            links = sorted((i, j) for i, j in open_until if held[i] != held[i] | held[j] != held[j])
            if links:
                if not self._take_round(links) and endless:
                    return self.steps
                self.now += 1
            elif waiting:
                self.now = waiting[-1][2]
            else:
                return self.steps


class Protocol:
    """What `protocol` makes of a function. It is called as any heuristic is, and gives steps with rounds."""

    __name__: str

    def __init__(self, function: Callable[[View, Any], Iterable[Any] | None]) -> None:
        named = getattr(function, "func", function)  # a partial has its function's name
        functools.update_wrapper(self, named, updated=())
        self.__name__ = getattr(named, "__name__", type(named).__name__)
        self.function = function

    def given(self, **parameters: Any) -> "Protocol":
        """The same with values for some of its function's own parameters."""
        return Protocol(functools.partial(self.function, **parameters))

    def __call__(self, instance: Instance, rng: Any) -> list[tuple[Label, Label, int]]:
        return _Run(self, instance, rng).play()

    def within(self, seconds: float, instance: Instance, rng: Any) -> list[tuple[Label, Label, int]]:
        """The same, on a thread of its own, so that a protocol that hangs can be left behind."""
        run = _Run(self, instance, rng)
        failures: list[BaseException] = []

        def work() -> None:
            try:
                run.play()
            except BaseException as failure:
                failures.append(failure)

        thread = threading.Thread(target=work, name="gtopt-protocol", daemon=True)
        thread.start()
        try:
            thread.join(min(seconds + _GRACE, threading.TIMEOUT_MAX))
            if thread.is_alive():
                raise run._error(
                    f"it had not finished at the time limit of {seconds:g} s; "
                    "look for an endless loop, or raise the limit"
                )
        finally:
            if thread.is_alive() and thread.ident is not None:
                # Python has no other way to end a loop in another thread, which would slow all that follows.
                interrupt = ctypes.py_object(KeyboardInterrupt)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), interrupt)
        if failures:
            raise failures[0]
        return run.steps


def protocol(function: Callable[..., Iterable[Any] | None]) -> Protocol:
    """Make a function into a protocol, which goes wherever a heuristic goes. Use it as a decorator.

    The function is called as `function(view, rng)` in each round that has a link on offer. Its exchanges keep
    their rounds, and its schedule is scored as it stands.

    Args:
        function: From a `View` and a numpy generator to pairs from `view.links`, best first. Each is taken
            if both of its nodes are still free. It may return none.

    Returns:
        A method for `solve` and `bench.run`. A run raises `ScheduleError`, which names the round, if the
        function raises, passes the time limit or returns a pair that is not on offer.

    Raises:
        InputError: If it is not given a function.
    """
    if not callable(function):
        raise InputError(f"the protocol is {quoted(function)}; give a function that takes (view, rng)")
    return function if isinstance(function, Protocol) else Protocol(function)
