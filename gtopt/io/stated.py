"""Gives an instance the rules that the flags state."""

import os
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gtopt.base.display import counted
from gtopt.base.masks import Label, Parts
from gtopt.errors import InputError, located, quoted
from gtopt.families import FAMILIES
from gtopt.families import generate as draw_instance
from gtopt.instance import Instance
from gtopt.io import offers, source
from gtopt.io.hints import CONTACT_OPTIONS, RULE_OPTIONS, AmbiguityError, Hints, is_path
from gtopt.io.sizes.reading import SizeFile, segments_of
from gtopt.rules import Rules, TraceClock, is_table_or_graph

if TYPE_CHECKING:
    from gtopt.io.contacts.files import ContactFile
    from gtopt.io.contacts.trace import Trace


class StatedRules:
    """The rules that a user has given. Each file is read once, however many instances there are."""

    def __init__(self, hints: Hints) -> None:
        self._hints = hints
        self._traces: dict[tuple[Label, ...], Trace] = {}

    @cached_property
    def _size_file(self) -> SizeFile:
        return SizeFile(source.load(self._hints.sizes), self._hints.encoding)

    @cached_property
    def _contact_file(self) -> "ContactFile":
        from gtopt.io.contacts.files import ContactFile  # which brings numpy with it

        return ContactFile(source.load(self._hints.contacts))

    def trace(self, nodes: tuple[Label, ...] = ()) -> "Trace":
        """An instance's labels, if there are any yet, help to tell which columns name the nodes."""
        if nodes not in self._traces:
            self._traces = {(): self._traces[()]} if () in self._traces else {}
            self._traces[nodes] = self._read(set(map(str, nodes)))
        return self._traces[nodes]

    def _read(self, known: set[str]) -> "Trace":
        if not is_path(self._hints.contacts):
            from gtopt.io.contacts.files import trace_of

            return trace_of(self._hints.contacts, self._hints, known)

        def attempt(stated: Hints, wary: bool) -> offers.Offer:
            found = self._contact_file.trace(stated, known)
            # A flag that is already stated stays as it is, so that the line can be added to the command.
            further = {name: value for name, value in found.flags.items() if not stated.stated([name])}
            return offers.Offer(replace(stated, **further).as_flags(), found.preview())

        with located(source.shown(self._hints.contacts)):
            try:
                return self._contact_file.trace(self._hints, known)
            except AmbiguityError as ambiguity:
                raise offers.refusal(ambiguity, self._hints, attempt, 0) from None

    def _named_nodes(self) -> list[Label] | None:
        """Return the nodes that the contacts name, or None if there are no contacts."""
        contacts = self._hints.contacts
        if is_path(contacts):
            labels: list[Label] = list(dict.fromkeys(map(str, self.trace().labels)))
            self._traces[tuple(labels)] = self.trace()
            return labels
        if is_table_or_graph(contacts):
            return self.trace().labels
        if isinstance(contacts, Sequence):
            rows = (row for row in contacts if isinstance(row, list | tuple))
            return list(dict.fromkeys(node for row in rows for node in row[:2]))
        return None

    @cached_property
    def _named_segments(self) -> Sequence[Label]:
        """The segments that the sizes name, or their numbers if the sizes are a plain list."""
        given = self._hints.sizes
        if is_path(given):
            with located(source.shown(given)):
                return self._size_file.segments()
        return segments_of(given)

    def _sizes_fit(self, count: int) -> bool:
        """Whether the sizes have one for each of the segments that are numbered from 1 to `count`."""
        numbered, given = Instance._of([0], range(1, count + 1), [0]), self._hints.sizes
        try:
            self._size_file.sizes(numbered) if is_path(given) else numbered._ruled(sizes=given)
        except InputError:
            return False
        return True

    def _segments_for(self, count: int) -> Sequence[Label]:
        """Return the labels of so many random segments: their numbers, or else the names in the sizes."""
        if self._hints.sizes is None or self._sizes_fit(count):
            return range(1, count + 1)
        if len(named := self._named_segments) != count:
            place = source.shown(self._hints.sizes) if is_path(self._hints.sizes) else "the sizes"
            raise InputError(
                f"{place}: it has the sizes of {counted(len(named), 'segment')}, and n is {count:,}; "
                f"make n {len(named):,}, or give one size for each segment"
            )
        return named

    def generated(self, family: str, parameters: Sequence[int], seed: int) -> Instance:
        """Return a random instance. m may be left out if there are contacts, and n if there are sizes."""
        contacts = self._hints.contacts
        left_out = len(FAMILIES[family].parameters.split()) - len(parameters) if family in FAMILIES else 0
        is_listed = isinstance(contacts, Sequence) and not is_path(contacts)
        nodes = None if is_listed and left_out <= 0 else self._named_nodes()
        if nodes is not None and left_out > 0:
            parameters, left_out = [len(nodes), *parameters], left_out - 1
        elif nodes is not None and parameters and parameters[0] != len(nodes) and family in FAMILIES:
            place = source.shown(contacts) if is_path(contacts) else "the contacts"
            raise InputError(f"{place}: it has {len(nodes):,} nodes, not {parameters[0]:,}; leave m out")
        if left_out == 1 and self._hints.sizes is not None and parameters:
            parameters = [parameters[0], len(self._named_segments), *parameters[1:]]
        drawn = draw_instance(family, *parameters, seed=seed)
        segments = self._segments_for(len(drawn.segments))
        return self.applied(Instance._of(nodes or drawn.nodes, segments, drawn.masks, name=drawn.name))

    def cold_start(self, segments: Sequence[Label] = ()) -> Instance:
        """Return the instance in which the nodes of the contacts hold nothing.

        Without `segments`, the universe is what the sizes name.
        """
        contacts = self._hints.contacts
        if not segments and self._hints.sizes is None:
            raise InputError("there are no holdings and no segments; give sizes or a universe")
        nodes = self._named_nodes() or []
        name = os.path.basename(source.shown(contacts)).partition(".")[0] if is_path(contacts) else ""
        return self.applied(
            Instance._of(nodes, segments or self._named_segments, [0] * len(nodes), name=name)
        )

    def applied(self, instance: Instance) -> Instance:
        """Return the instance with the rules that the user has given."""
        hints, notes = self._hints, []
        given = {name: getattr(hints, name) for name in Rules._fields}
        if all(value is None for value in given.values()):
            return instance
        if is_path(hints.sizes):
            with located(source.shown(hints.sizes)):
                given["sizes"], how = self._size_file.sizes(instance)
            notes.append(f"sizes from {source.shown(hints.sizes)} ({how})")
        flags = instance._flags
        clock, network = (instance._clock, instance._network) if hints.contacts is None else (None, "")
        if is_path(hints.contacts) or is_table_or_graph(hints.contacts):
            place = source.shown(hints.contacts) if is_path(hints.contacts) else type(hints.contacts).__name__
            trace = self.trace(instance.nodes)
            with located(place):
                given["contacts"] = contacts = trace.match(instance.nodes, hints.unmatched)
            how, instance = trace.described(instance.nodes, contacts), instance._joined(contacts)
            own = {
                name: getattr(hints, name) for name in CONTACT_OPTIONS if name != "time_format"
            } | trace.flags
            notes.append(
                f"contacts from {place}: {how}"
                + (f"; as flags: {Hints(**own).as_flags()}" if trace.flags else "")
            )
            if inferred := {name: value for name, value in trace.flags.items() if not hints.stated([name])}:
                flags = f"{flags} {Hints(**inferred).as_flags()}".strip()
            network = os.path.basename(place)
            clock = trace.clock and trace.clock._replace(file=network)
        if isinstance(hints.rounds, str):
            given["rounds"] = rounds_in(hints.rounds, clock)
        ruled = instance._ruled(**given, unmatched=hints.unmatched)
        from_files = {name for name in ("sizes", "contacts") if is_path(getattr(hints, name))}
        direct = [name for name in given if given[name] is not None and name not in from_files]
        notes += Rules(**{name: getattr(ruled._rules, name) for name in direct}).facts()
        described = "; ".join(filter(None, [instance.source, *notes]))
        return ruled._noted(source=described, flags=flags, clock=clock, network=network)


def with_rules(instance: Instance | Parts, given: dict[str, Any]) -> Instance:
    """Return an instance with the rules that were given to `Instance` or to `replace`.

    In place of the instance, a cold start has `Parts` without nodes.
    """
    for name in given.keys() - set(RULE_OPTIONS):
        raise TypeError(f"an instance has no keyword {quoted(name)}")
    rules = StatedRules(hints := Hints.checked(**given))
    ruled = rules.cold_start(instance.segments) if isinstance(instance, Parts) else rules.applied(instance)
    if not hints.files:
        ruled = ruled._noted(source=getattr(instance, "source", ""))
    if is_table_or_graph(hints.contacts) and not hints.window:  # a benchmark tells such contacts by content
        ruled = ruled._noted(network="", clock=ruled._clock and ruled._clock._replace(file=""))
    return ruled


def absent_nodes_notice(instance: Instance) -> str:
    """Say how many nodes of a trace have no contact before the deadline, or return "" if there are none."""
    if instance.contacts is None or instance.rounds is None:
        return ""
    present = {node for contact in instance.contacts.until(instance.rounds) for node in contact[:2]}
    if not (absent := len(instance.nodes) - len(present)):
        return ""
    effect = "are dealt segments all the same, which lowers the delivery ratio"
    return (
        f"{absent:,} of the {len(instance.nodes):,} nodes have no contact before the deadline. They "
        f"{effect if instance.held else 'must download everything'}. To leave them out, choose the part "
        "of the trace with --window START END."
    )


def rounds_in(length: str, clock: TraceClock | None) -> int:
    """The whole rounds in a length of time such as 2h."""
    from gtopt.io.contacts.clock import length_of, unknown_unit

    if clock is None or not length.strip()[-1:].isalpha():
        raise InputError(
            f"--rounds is {quoted(length)}; give a whole number, or for a trace a time such as 2h"
        )
    if clock.slot_seconds is None:
        raise unknown_unit(f"--rounds {length}")
    rounds = int(length_of(length, 1, "--rounds") / Fraction(clock.slot))
    if not rounds:
        raise InputError(f"--rounds {length} is less than one round of {clock.slot} s; give a longer time")
    return rounds
