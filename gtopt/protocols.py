"""Protocols: policies that decide round by round, and cannot see the future."""

import ctypes
import functools
import threading
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice, product
from types import MappingProxyType
from typing import Any, NamedTuple

from gtopt.base import clock
from gtopt.base.display import counted
from gtopt.base.masks import Label
from gtopt.errors import InputError, ScheduleError, TooLargeError, out_of_memory, quoted
from gtopt.instance import Instance
from gtopt.rules import FOREVER
from gtopt.verifier import Playback

Pair = tuple[int, int]
TimedStep = tuple[Label, Label, int]
GRACE = 1.0
"""The seconds past the time limit after which a run is given up."""
_MOST_REPEATS = 10  # of each link in one answer, so that an endless answer ends
_LINK_BYTES = 250  # for one link in a view, and in the tables that check the answer


@dataclass(frozen=True)
class View:
    """What a protocol may know in one round.

    Attributes:
        round: This round, counted from 1.
        rounds: The deadline, or None.
        links: The pairs of nodes that are in contact now and have a link.
        sets: What each node holds now. Read-only.
        sizes: The size of each segment, which is 1 where the instance has no sizes. Read-only.
        memory: A dict for the protocol's own state. It is empty at the start of each run, and is kept from
            call to call.
        encounters: `(a, b, round)` for each contact that has opened since the previous call, up to and
            including this round, earliest first. It includes pairs that had no link.
    """

    round: int
    rounds: int | None
    links: tuple[tuple[Label, Label], ...]
    sets: Mapping[Label, frozenset[Label]]
    sizes: Mapping[Label, int]
    memory: dict[Any, Any] = field(default_factory=dict)
    encounters: list[TimedStep] = field(default_factory=list)


class Played(NamedTuple):
    """The exchanges that a protocol made, and whether Ctrl-C ended its run early."""

    steps: list[TimedStep]
    interrupted: bool


class _Run:
    """One run of a protocol. Rounds in which there is no link are skipped."""

    def __init__(
        self, protocol: "Protocol", instance: Instance, rng: Any, memory_limit: int = FOREVER
    ) -> None:
        self.protocol, self.instance, self.rng = protocol, instance, rng
        self.memory_limit = memory_limit
        self.playback = Playback(instance)
        self.now = 1
        self.steps: list[TimedStep] = []
        self.sets = dict(instance.sets)
        self.sizes = MappingProxyType(dict(zip(instance.segments, instance._weights)))
        self.memory: dict[Any, Any] = {}
        self.encounters: list[TimedStep] = []
        self.calls = 0
        self.own_seconds = 0.0
        """The time taken by the calls of the protocol's function that have returned."""
        self.called_at: float | None = None
        """When the call in progress began."""

    def _error(self, problem: str) -> ScheduleError:
        return ScheduleError(f"protocol {self.protocol.__name__}, round {self.now:,}: {problem}")

    def timeout_error(self, limit: float) -> ScheduleError:
        """Return the error for a run that exceeded its time limit, which says where the time went."""
        called_at, half = self.called_at, (limit + GRACE) / 2
        current = 0 if called_at is None else clock.now() - called_at
        calls = f"{counted(self.calls, 'call')} of it took {self.own_seconds + current:.2f} s"
        if current > half:
            cause = (
                f"this one call has taken {current:.1f} s, so look for an endless loop, or raise the limit"
            )
        elif self.own_seconds + current > half:
            cause = f"{calls}, so make it faster, or raise the limit"
        else:
            cause = (
                f"{calls}, and the rest went to gtopt's listing of the links in each round, so raise "
                "the limit, or use a deadline, a longer slot or fewer nodes"
            )
        return self._error(f"the run had not finished at the time limit of {limit:g} s; {cause}")

    def _answer(self, links: tuple[tuple[Label, Label], ...]) -> list[Any]:
        """Call the protocol's function, and return the pairs that it chose."""
        sets, encounters, self.encounters = MappingProxyType(self.sets), self.encounters, []
        view = View(self.now, self.instance.rounds, links, sets, self.sizes, self.memory, encounters)
        self.calls += 1
        self.called_at = start = clock.now()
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
        finally:
            self.called_at = None
            self.own_seconds += clock.now() - start
        if answer is not None:
            raise self._error(f"it returned {quoted(answer)}; return a list of pairs from view.links")
        return []

    def _take_round(self, links: list[Pair]) -> bool:
        """Ask the protocol, and take each of its pairs whose nodes are free. Return whether it took any."""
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

    def _all_links(self) -> list[Pair]:
        """List the links where anyone may meet. Nodes with equal sets are compared only once."""
        holders = defaultdict(list)
        for node, mask in enumerate(self.playback.held):
            holders[mask].append(node)
        linked: list[tuple[Sequence[int], Sequence[int]]] = []
        count, are_linked = 0, self.instance._rules.linked
        for (a, first), (b, second) in combinations(holders.items(), 2):
            if are_linked(a, b):
                linked.append((first, second))
                count += len(first) * len(second)
                if count * _LINK_BYTES > self.memory_limit:
                    raise TooLargeError(
                        f"protocol {self.protocol.__name__}, round {self.now:,}: without contacts, the "
                        f"{len(self.sets):,} nodes have over {count - 1:,} links, which gtopt cannot list "
                        f"within {self.memory_limit >> 20:,} MB; give contacts, or raise --memory-mb"
                    )
        return sorted((i, j) if i < j else (j, i) for sides in linked for i, j in product(*sides))

    def _play_without_contacts(self) -> None:
        deadline = self.instance.rounds
        while self.now <= (deadline or FOREVER) and (links := self._all_links()):
            if not self._take_round(links) and deadline is None:
                return
            self.now += 1

    def _play_on_contacts(self, contacts: Iterable[tuple[int, int, int, int]]) -> None:
        held, linked, nodes = self.playback.held, self.instance._rules.linked, self.instance.nodes
        waiting = sorted(contacts, key=lambda contact: contact[2])[::-1]
        endless = any(last == FOREVER for *_, last in waiting)
        open_until: dict[Pair, int] = {}
        while True:
            while waiting and waiting[-1][2] <= self.now:
                i, j, first, last = waiting.pop()
                open_until[i, j] = last
                self.encounters.append((nodes[i], nodes[j], first))
            open_until = {pair: last for pair, last in open_until.items() if last >= self.now}
            links = sorted((i, j) for i, j in open_until if linked(held[i], held[j]))
            if links:
                if not self._take_round(links) and endless:
                    return
                self.now += 1
            elif waiting:
                self.now = waiting[-1][2]
            else:
                return

    def play(self) -> list[TimedStep]:
        """Run the protocol to the end, and return its exchanges."""
        if self.instance.contacts is None:
            self._play_without_contacts()
        else:
            self._play_on_contacts(self.instance.contacts.until(self.instance.rounds))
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
        """Return the same protocol with values for some of its function's own parameters."""
        return Protocol(functools.partial(self.function, **parameters))

    def __call__(self, instance: Instance, rng: Any) -> list[TimedStep]:
        return _Run(self, instance, rng).play()

    def within(self, seconds: float, instance: Instance, rng: Any, memory_limit: int = FOREVER) -> Played:
        """Run the protocol under a time limit, on a thread that can be left behind if the protocol hangs."""
        run = _Run(self, instance, rng, memory_limit)
        failures: list[BaseException] = []
        finished = threading.Event()

        def work() -> None:
            try:
                run.play()
            except BaseException as failure:
                failures.append(failure)
            finished.set()

        thread = threading.Thread(target=work, name="gtopt-protocol", daemon=True)
        try:
            thread.start()
            if not clock.wait(finished, seconds + GRACE):
                raise run.timeout_error(seconds)
            if failures:
                raise failures[0]
        except KeyboardInterrupt:
            return Played(run.steps[:], interrupted=True)
        finally:
            if not finished.is_set() and thread.ident is not None:
                # Python has no other way to end a loop in another thread, which would slow all that follows.
                interrupt = ctypes.py_object(KeyboardInterrupt)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), interrupt)
        return Played(run.steps, interrupted=False)


def protocol(function: Callable[..., Iterable[Any] | None]) -> Protocol:
    """Make a function into a protocol, which goes wherever a heuristic goes. Use it as a decorator.

    The function is called as `function(view, rng)` in each round that has a link on offer. Its exchanges keep
    their rounds, and its schedule is scored as it stands.

    Args:
        function: From a `View` and a numpy generator to pairs from `view.links`, best first. Each is taken
            if both of its nodes are still free. It may return none.

    Returns:
        A method for `solve` and `bench.run`. A run raises `ScheduleError`, which names the round, if the
        function raises, exceeds the time limit or returns a pair that is not on offer.

    Raises:
        InputError: If it is not given a function.
    """
    if not callable(function):
        raise InputError(f"the protocol is {quoted(function)}; give a function that takes (view, rng)")
    return function if isinstance(function, Protocol) else Protocol(function)
