"""The rules of an instance: what a set is worth, who may exchange, and when. docs/rules.md has them."""

import re
from array import array
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from hashlib import blake2b
from numbers import Real
from typing import Any, NamedTuple

from gtopt.base.display import counted
from gtopt.base.limits import MAX_ROUND, MAX_TOTAL
from gtopt.base.masks import Label, folded, mask_of, tidy
from gtopt.errors import InputError, TooLargeError, quoted

FOREVER = 1 << 60
"""The last round of a contact that is always open."""
GIVE_AND_TAKE, NO_CRITERION = CRITERIA = ("give-and-take", "none")
KEEP, DROP = "keep", "drop"
_SHOWN_LABELS = 4
_NO_LABELS = (bool, list, dict, set, type(None))
_FORMS = "[a, b] throughout, or [a, b, round] and [a, b, first, last]"


class Contacts(Sequence[tuple[Any, ...]]):
    """The pairs that may exchange: `(a, b)` if all are always open, and else `(a, b, first, last)`.

    They are in the order of the nodes, and those of one pair that touch are merged.
    """

    def __init__(self, nodes: Sequence[Label], ends: Any, spans: Any | None) -> None:
        """`ends` has two rows of positions, and `spans` the first and the last rounds."""
        import numpy as np

        self.nodes, self.timed = nodes, spans is not None
        low, high = np.sort(np.asarray(ends, np.int64).reshape(2, -1), axis=0)
        first, last = np.broadcast_arrays(*((1, FOREVER) if spans is None else spans), low)[:2]
        keys = low * len(nodes) + high
        # Walking through the openings and the closings of each pair, a merged contact ends where they tally.
        first, last, keys = first[np.lexsort((first, keys))], last[np.lexsort((last, keys))], np.sort(keys)
        opens = np.ones(len(keys), bool)
        opens[1:] = (keys[1:] != keys[:-1]) | (first[1:] > last[:-1] + 1)
        merged = keys[opens], first[opens], last[np.roll(opens, -1)]
        self.keys, self.firsts, self.lasts = (array("q", each.astype(np.int64).tobytes()) for each in merged)

    def ends(self) -> Any:
        """Return an array of two rows, with the positions of each contact's nodes."""
        import numpy as np

        return np.array(np.divmod(np.array(self.keys, np.int64), len(self.nodes)))

    def by_position(self) -> Iterator[tuple[int, int, int, int]]:
        """Yield each contact with node positions in place of labels."""
        for key, first, last in zip(self.keys, self.firsts, self.lasts):
            yield key // len(self.nodes), key % len(self.nodes), first, last

    def rows(self, names: Sequence[Label]) -> list[list[Any]]:
        """Return the contacts as the native format has them, with these names for the nodes."""
        if not self.timed:
            return [[names[i], names[j]] for i, j, _, _ in self.by_position()]
        return [
            [names[i], names[j], first] if first == last else [names[i], names[j], first, last]
            for i, j, first, last in self.by_position()
        ]

    def until(self, deadline: int | None) -> Iterator[tuple[int, int, int, int]]:
        """Yield the contacts by position, cut off at the deadline."""
        end = deadline or FOREVER
        return ((i, j, first, min(last, end)) for i, j, first, last in self.by_position() if first <= end)

    def first_round(self, i: int, j: int, earliest: int) -> int | None:
        """The first round from `earliest` on in which the nodes at these positions are in contact."""
        key = min(i, j) * len(self.nodes) + max(i, j)
        at = bisect_left(self.keys, key)
        if at == len(self.keys) or self.keys[at] != key:
            return None
        if self.lasts[at] < earliest:  # most pairs have only one contact
            end = bisect_left(self.keys, key + 1, at)
            if (at := bisect_left(self.lasts, earliest, at, end)) == end:
                return None
        return max(earliest, self.firsts[at])

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return tuple(map(self.__getitem__, range(len(self))[at]))
        i, j = divmod(self.keys[at], len(self.nodes))
        if not self.timed:
            return self.nodes[i], self.nodes[j]
        return self.nodes[i], self.nodes[j], self.firsts[at], self.lasts[at]

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Contacts):
            return vars(self) == vars(other)
        return isinstance(other, list | tuple) and list(self) == list(map(tuple, other))

    def __hash__(self) -> int:
        return len(self)

    def __str__(self) -> str:
        pairs = f"{len(set(self.keys)):,} pairs"
        return (
            f"{pairs} over {max(self.lasts, default=0):,} rounds" if self.timed else f"{pairs}, always open"
        )

    def __repr__(self) -> str:
        return f"Contacts({self})"


class TraceClock(NamedTuple):
    """Where an instance's rounds lie in the trace that they came from. It changes no optimum."""

    slot: str
    start: str
    """The length of a round and the start of the first, as exact decimals: seconds, unless it is a count."""
    kind: str
    """`date` for seconds since 1970, `time of day`, `number` for other seconds, or `count`."""
    window: str = ""
    file: str = ""
    length: str = ""
    """That of the window, written as the slot is."""
    unit: str = ""
    """If the trace writes its times as plain numbers, the seconds in one unit of them."""
    offset: str = ""
    """If its times state an offset from UTC, the first of those in seconds."""

    def _start_of(self, number: int) -> Decimal:
        return Decimal(self.start) + (number - 1) * Decimal(self.slot)

    def _is_on_calendar(self, seconds: Decimal) -> bool:
        return self.kind in ("date", "time of day") and -(10**10) < seconds < 10**11

    def time_of(self, number: int) -> str:
        """When a round begins, as a person reads it."""
        seconds = self._start_of(number)
        if not self._is_on_calendar(seconds):
            return f"{seconds.normalize():f}"
        moment = datetime(1970, 1, 1) + timedelta(seconds=int(seconds))
        return str(moment) if self.kind == "date" else str(moment.time())

    def own_time(self, number: int) -> str | float:
        """When a round begins, in the trace's own terms: a number in its unit, or a time in its zone."""
        seconds = self._start_of(number)
        if self.unit or not self._is_on_calendar(seconds):
            time = seconds / Decimal(self.unit or 1)
            return int(time) if time == int(time) else float(time)
        offset = timedelta(seconds=float(self.offset or 0))
        zone = timezone(offset) if self.offset else None
        moment = datetime(1970, 1, 1, tzinfo=zone) + offset + timedelta(microseconds=int(seconds * 10**6))
        return str(moment if self.kind == "date" else moment.timetz())

    @property
    def slot_seconds(self) -> float | None:
        """The length of a round in seconds, or None if the trace's times only count."""
        return None if self.kind == "count" else float(self.slot)

    @property
    def slot_in_words(self) -> str:
        """The length of a round, for the "read as" line."""
        return f"a slot of {self.slot}" if self.kind == "count" else f"a slot of {self.slot} s"

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.file, self.window, self.slot_in_words]))


class Rules(NamedTuple):
    """The rules of an instance.

    None stands for the paper's model: segments of size 1, no deadline, anyone may meet anyone, and an
    exchange needs the Give-and-Take criterion.
    """

    sizes: tuple[int, ...] | None = None
    rounds: int | None = None
    contacts: Contacts | None = None
    criterion: str | None = None
    """It is "none" if nodes are linked whenever their sets differ."""

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the rules that are in force."""
        return tuple(name for name, rule in zip(self._fields, self) if rule is not None)

    @property
    def limit_time(self) -> bool:
        """Whether there is a deadline or there are contacts."""
        return self.rounds is not None or self.contacts is not None

    def linked(self, a: int, b: int) -> bool:
        """Whether nodes that hold these two sets may exchange."""
        return a != b if self.criterion else a != a | b != b

    def require(self, supported: Collection[str], who: str, advice: str) -> None:
        """Refuse any rule in force that is not among those named as supported."""
        if ignored := [name for name in self.names if name not in supported]:
            named = ('the criterion "none"' if name == "criterion" else name for name in ignored)
            raise InputError(f"{who} does not support {' or '.join(named)}; {advice}")

    def digest(self) -> str:
        """What tells these rules from any others. It is empty if there are none."""
        if not self.names:
            return ""
        hashed = blake2b(repr((self.sizes, self.rounds, self.contacts is None)).encode(), digest_size=12)
        if (contacts := self.contacts) is not None:
            hashed.update(
                repr([each.tolist() for each in (contacts.keys, contacts.firsts, contacts.lasts)]).encode()
            )
        if self.criterion is not None:
            hashed.update(self.criterion.encode())
        return hashed.hexdigest()

    def facts(self) -> list[str]:
        """The rules in force, in words."""
        found = []
        if self.sizes is not None:
            found.append(f"sizes of {sum(self.sizes):,} in all")
        if self.rounds is not None:
            found.append(f"a deadline of {counted(self.rounds, 'round')}")
        if self.contacts is not None:
            found.append(f"contacts of {self.contacts}")
        if self.criterion is not None:
            found.append("no criterion")
        return found


def weigher(sizes: Sequence[int] | None) -> Callable[[int], int]:
    """What a mask is worth. Each binary digit of the sizes has a mask of the segments that have it."""
    if sizes is None:
        return int.bit_count
    digits = range(max(sizes, default=0).bit_length())
    planes = [mask_of([k for k, size in enumerate(sizes) if size >> digit & 1]) for digit in digits]
    return lambda mask: sum((mask & plane).bit_count() << digit for digit, plane in enumerate(planes))


def _whole(value: Any, what: str, most: int) -> int:
    is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool)
    if is_number and value > most:
        raise TooLargeError(
            f"{what} is {quoted(value)}, which exceeds the limit of {most:,}; use a larger unit"
        )
    if not is_number or not value >= 1 or value != int(value):
        raise InputError(f"{what} is {quoted(value)}; give a whole number of 1 or more")
    return int(value)


def finder(labels: Iterable[Label]) -> Callable[[Any], int | None]:
    """A label's position. A file may spell the label 7 as "7", or the other way round."""
    exact = {label: position for position, label in enumerate(labels)}
    spelled = {tidy(str(label)): position for label, position in exact.items()}

    def position_of(name: Any) -> int | None:
        if isinstance(name, bool | list | dict | set):
            return None
        return exact[name] if name in exact else spelled.get(tidy(str(name)))

    return position_of


def checked_sizes(sizes: Any, segments: Sequence[Label], nodes: int) -> tuple[int, ...]:
    """Return the size of each segment, or raise `InputError`."""
    if hasattr(sizes, "columns"):
        sizes = SIZE_READERS[0](sizes, segments)
    if hasattr(sizes, "items"):
        given: dict[Label, Any] = {}
        for label, size in sizes.items():  # a Series may repeat a label
            if label in given and given[label] != size:
                raise InputError(
                    f"segment {quoted(label)} has the sizes {quoted(given[label])} and {quoted(size)}; "
                    "give it one"
                )
            given[label] = size
        values, find = list(given.values()), finder(given)
        places = list(map(find, segments))
        if None in places:
            raise InputError(f"segment {quoted(segments[places.index(None)])} has no size; give it one")
        sizes = [values[place or 0] for place in places]
    if not isinstance(sizes, Iterable) or isinstance(sizes, str | bytes | set | frozenset):
        raise InputError(f"the sizes are {quoted(sizes)}; give a list in the universe's order, or a mapping")
    if len(sizes := list(sizes)) != len(segments):
        first = f", so segment {quoted(segments[len(sizes)])} has none" if len(sizes) < len(segments) else ""
        raise InputError(
            f"there are {len(sizes)} sizes for {len(segments)} segments{first}; give one for each"
        )
    whole = tuple(
        size
        if type(size) is int and size > 0
        else _whole(size, f"the size of segment {quoted(label)}", MAX_TOTAL)
        for label, size in zip(segments, sizes)
    )
    if nodes * sum(whole) > MAX_TOTAL:
        raise TooLargeError(
            f"the nodes times the total size exceed the limit of {MAX_TOTAL:,}; use a larger unit"
        )
    return whole


def checked_unmatched(choice: Any) -> str | None:
    """Return "keep", "drop" or None, or raise an error that lists them."""
    if choice is not None and (not isinstance(choice, str) or choice.lower() not in (KEEP, DROP)):
        raise InputError(f'unmatched is {quoted(choice)}; give "{KEEP}" or "{DROP}"')
    return choice and choice.lower()


def _some(labels: Sequence[Label]) -> str:
    shown = ", ".join(map(quoted, labels[:_SHOWN_LABELS]))
    return shown + (f" and {len(labels) - _SHOWN_LABELS:,} more" if labels[_SHOWN_LABELS:] else "")


def joining(
    nodes: Sequence[Label], named: Sequence[Label], present: Iterable[Label], unmatched: str | None
) -> tuple[Label, ...]:
    """Return the nodes that only the contacts name, and that join an instance with empty sets.

    Args:
        nodes: The nodes of the holdings.
        named: Every label in the file of contacts.
        present: Those of them that are in the part of the file that is used.
        unmatched: "keep", "drop", or None to keep them if that is safe.

    Raises:
        InputError: If there is no choice, and a label may be a misspelling of a node of the holdings.
    """
    find = finder(nodes)
    places = list(map(find, named))
    strangers = [label for label, place in zip(named, places) if place is None]
    if unmatched == DROP or not strangers:
        return ()
    if unmatched is None:
        met, spellings = set(places), set(map(folded, strangers))
        suspects = [node for k, node in enumerate(nodes) if k not in met or folded(node) in spellings]
        if suspects:
            raise InputError(
                f"the labels may be mismatched: the contacts name {_some(strangers)}, and the holdings name "
                f"{_some(suspects)} instead; give both the same labels, or say whether the nodes that only "
                "the contacts name join with empty sets or are left out (in Python, with unmatched=):",
                details=[f"  --unmatched {KEEP}", f"  --unmatched {DROP}"],
            )
    are_numbers = all(type(node) is int for node in nodes)
    new = (tidy(label) for label in present if find(label) is None)
    return tuple({str(label): _as_number(label) if are_numbers else label for label in new}.values())


def _as_number(label: Label) -> Label:
    return int(label) if isinstance(label, str) and re.fullmatch(r"0|-?[1-9]\d{0,17}", label, re.A) else label


OBJECT_READERS: list[Callable[[Any, Sequence[Label], str | None], Contacts]] = []
"""What reads a frame or a graph. That goes by the rules of files, so `gtopt.io` puts it here."""
SIZE_READERS: list[Callable[[Any, Sequence[Label]], Mapping[str, int]]] = []
"""The same for a frame of sizes."""


RULE_READERS: list[Callable[[Any, dict[str, Any]], Any]] = []
"""The same for all the keywords of `gtopt.read` that give an instance its rules."""


def is_table_or_graph(contacts: Any) -> bool:
    """A frame, a networkx graph, or a view of its edges that has their attributes."""
    is_view = "Edge" in type(contacts).__name__ and getattr(contacts, "_data", True) is True
    return hasattr(contacts, "adj") or hasattr(contacts, "columns") or is_view


def checked_contacts(contacts: Any, nodes: Sequence[Label], unmatched: str | None = None) -> Contacts:
    """Build the contacts from what a user has given, or raise `InputError`.

    Their `nodes` are those that were given, followed by any that join because only the contacts name them.
    """
    if isinstance(contacts, Contacts) and contacts.nodes == nodes:
        return contacts
    if is_table_or_graph(contacts):
        return OBJECT_READERS[0](contacts, nodes, unmatched)
    if not isinstance(contacts, Iterable) or isinstance(contacts, str | bytes | Mapping):
        raise InputError(f"the contacts are {quoted(contacts)}; give a networkx graph, a frame, or {_FORMS}")
    named, ends, spans = _listed_contacts(contacts.tolist() if hasattr(contacts, "tolist") else contacts)
    nodes = (*nodes, *joining(nodes, named, named, unmatched))
    return among(nodes, named, ends, spans if spans[0] else None)


def _listed_contacts(contacts: Iterable[Any]) -> tuple[list[Label], Any, Any]:
    """Return the labels in a list of contacts, two rows of places among those, and two rows of rounds."""
    places: dict[Label, int] = {}
    ends, spans = (array("q"), array("q")), (array("q"), array("q"))
    for number, contact in enumerate(contacts, 1):
        size = len(contact) if isinstance(contact, list | tuple) else 0
        if not 2 <= size <= 4 or len(spans[0]) != (number - 1 if size > 2 else 0):
            raise InputError(f"contact {number} is {quoted(contact)}; give {_FORMS}")
        a, b = contact[0], contact[1]
        if isinstance(a, _NO_LABELS) or isinstance(b, _NO_LABELS) or a == b:
            raise InputError(f"contact {number} is {quoted(contact)}; name two different nodes")
        ends[0].append(places.setdefault(a, len(places)))
        ends[1].append(places.setdefault(b, len(places)))
        if size == 2:
            continue
        for rounds, value in zip(spans, (contact[2], contact[-1])):
            is_plain = type(value) is int and 0 < value <= MAX_ROUND
            rounds.append(value if is_plain else _whole(value, f"a round of contact {number}", MAX_ROUND))
        if spans[0][-1] > spans[1][-1]:
            raise InputError(f"contact {number} is {quoted(contact)}; give its first round before its last")
    return list(places), ends, spans


def among(nodes: Sequence[Label], labels: Sequence[Label], ends: Any, spans: Any | None) -> Contacts:
    """Return those contacts that are between two of the nodes.

    Args:
        nodes: The nodes of an instance.
        labels: The labels that the contacts use.
        ends: Two rows of places in `labels`.
        spans: Two rows with the first and the last rounds, or None for a graph.
    """
    import numpy as np

    places = np.array([-1 if place is None else place for place in map(finder(nodes), labels)], np.int64)
    ends = places[np.asarray(ends, np.int64)]
    kept = (ends >= 0).all(axis=0) & (ends[0] != ends[1])
    if len(kept) and not kept.any():
        raise InputError("no contact is between two of the instance's nodes; name both ends as it does")
    return Contacts(nodes, ends[:, kept], None if spans is None else np.asarray(spans, np.int64)[:, kept])


def checked_criterion(criterion: Any) -> str:
    """Return one of `CRITERIA`, or raise an error that lists them."""
    if not isinstance(criterion, str) or criterion.lower() not in CRITERIA:
        raise InputError(f'the criterion is {quoted(criterion)}; give "{GIVE_AND_TAKE}" or "{NO_CRITERION}"')
    return criterion.lower()


def checked(
    nodes: Sequence[Label],
    segments: Sequence[Label],
    sizes: Any,
    rounds: Any,
    contacts: Any,
    criterion: Any,
    unmatched: Any = None,
) -> Rules:
    """Check the rules as a user gives them, and return them in their stored form."""
    unmatched = checked_unmatched(unmatched)
    if unmatched and contacts is None:
        raise InputError("unmatched is about the nodes of the contacts; give contacts, or leave it out")
    if contacts is not None:
        contacts = checked_contacts(contacts, nodes, unmatched)
    return Rules(
        None
        if sizes is None
        else checked_sizes(sizes, segments, len(nodes if contacts is None else contacts.nodes)),
        None if rounds is None else _whole(rounds, "the number of rounds", MAX_ROUND),
        contacts,
        None if criterion is None or checked_criterion(criterion) == GIVE_AND_TAKE else NO_CRITERION,
    )
