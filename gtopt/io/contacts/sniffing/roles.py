"""Infers the role of every column of a table of contacts, or refuses.

- The two nodes are neighbouring or headed columns that draw on one pool of names, and differ in a row.
- A time has a heading such as `time`, or holds dates, or is a number before the nodes, or one after them if
  pairs recur. A time of day, AM or PM, or a zone beside a date is a part of it.
- A start and an end have such headings, or overlap, with the first hardly ever later.
- A state holds words such as `up` and `down`, or 1 and 0 in turn under a heading such as `state`. An
  interface may follow it.
- A duration or a weight has such a heading. The third column of an edge list is a weight too.
- A column has no role if it is constant, a category, a row number, signed, a property of one node or a copy
  of the clock, or if it is headed like `rssi` or `room`.

A column is left out only on evidence that it describes a contact and does not change it.
"""

import re
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gtopt.base.headings import ID_HEADING, WEIGHT_HEADING
from gtopt.errors import InputError, quoted
from gtopt.io.contacts.sniffing import forms, guards
from gtopt.io.contacts.sniffing.columns import Column, Columns, Roles
from gtopt.io.contacts.sniffing.nodes import are_intervals, node_columns
from gtopt.io.contacts.vocabulary import (
    DESCRIBING,
    DOWN_WORDS,
    DURATION,
    END,
    PERIOD,
    START,
    STATE,
    TIME,
    UP_WORDS,
    VAGUE_STATES,
    names_time,
)
from gtopt.io.hints import AmbiguityError, Flags
from gtopt.io.tables.kinds import DECIMAL
from gtopt.io.tables.moments import is_time_of_day

_KONECT = re.compile(r"% *(a?sym|bip)\b\s*(\w*)")


def _in_order(column: Column) -> bool:
    return column.times is not None and len(column.values) > 1 and bool((np.diff(column.times) >= 0).all())


def _numbers_the_rows(column: Column) -> bool:
    return column.times is not None and len(column.codes) > 2 and bool((np.diff(column.times) == 1).all())


class _Sorter:
    """What the other columns are, given those of the nodes."""

    def __init__(self, columns: Columns, nodes: tuple[int, int]) -> None:
        self.columns, self.all, self.nodes = columns, columns.all, nodes
        taken = {*nodes, *columns.merged}
        self.others = [k for k, column in enumerate(self.all) if k not in taken and column.values != [""]]
        self.is_headed = any(columns.header)

    @cached_property
    def pairs(self) -> NDArray[Any]:
        """A number for each row's pair, whichever way round."""
        first, second = (self.all[k] for k in self.nodes)
        ends = np.sort([first.codes, second.coded_as(first)], axis=0)
        return np.unique(ends[0] << 32 | ends[1], return_inverse=True)[1]

    def headed(self, pattern: re.Pattern[str], among: Sequence[int]) -> list[int]:
        return [k for k in among if pattern.fullmatch(self.all[k].heading)]

    def is_of_a_node(self, k: int) -> bool:
        """A class or an age is the same wherever its node appears."""
        return any(self.all[k].follows_from(self.all[end].codes) for end in self.nodes)

    def clocks(self) -> list[Roles]:
        """Several answers mean that it is not clear."""
        timelike = [k for k in self.others if self.all[k].is_timelike]
        timelike = [k for k in timelike if k not in self.headed(DURATION, timelike)]
        found = self._by_heading(timelike) if self.is_headed else self._by_place(timelike)
        return [Roles(self.nodes, times) for times in found]

    def _by_heading(self, timelike: list[int]) -> list[tuple[int, ...]]:
        starts = self.headed(START, timelike)
        ends = [k for k in self.headed(END, timelike) if k not in starts]
        if starts and ends:
            return [(starts[0], ends[0])]
        # A clock that cannot be read is an error, and must not make a graph of a trace.
        instants = [k for k in self.headed(TIME, timelike) if k not in ends] or starts
        if instants and ends and are_intervals(self.all[instants[0]], self.all[ends[0]]):
            return [(instants[0], ends[0])]
        unreadable = [
            k for k in self.headed(TIME, self.others) if k not in self.headed(DURATION, self.others)
        ]
        instants = instants or ends or unreadable
        if instants:
            return [(max(instants, key=lambda k: len(self.all[k].values)),)]
        plain = [k for k in timelike if self.all[k].heading and not self._describes(k)]
        plain = [k for k in plain if not WEIGHT_HEADING.fullmatch(self.all[k].heading)]
        plain.sort(key=lambda k: (not self.all[k].is_stamped, not PERIOD.fullmatch(self.all[k].heading)))
        if (
            len(plain) > 1
            and self.all[plain[1]].is_stamped
            and are_intervals(*(self.all[k] for k in plain[:2]))
        ):
            return [tuple(plain[:2])]
        return self._time_or_none(plain[0]) if plain else [()]

    def _by_place(self, timelike: list[int]) -> list[tuple[int, ...]]:
        """As SocioPatterns has `t i j`, KONECT `i j weight t`, and others `i j start end`."""
        before, after = (
            [k for k in timelike if k < min(self.nodes)],
            [k for k in timelike if k > min(self.nodes)],
        )
        for first, second in _twos(before, after):
            if are_intervals(self.all[first], self.all[second]):
                return [(first, second)]
        stamped = [k for k in timelike if self.all[k].is_stamped]
        if stamped:
            return [(max(stamped, key=lambda k: len(self.all[k].values)),)]
        if before:
            return [(before[-1],)]
        if len(after) < 2:
            return self._time_or_none(after[0]) if after else [()]
        first, second = after[:2]
        if _in_order(self.all[first]) and not _in_order(self.all[second]):
            return [(first,)]
        if _in_order(self.all[second]) or len(self.all[first].values) == 1:
            return [(second,)]
        return [(second,), (first,), ()]

    def _time_or_none(self, k: int) -> list[tuple[int, ...]]:
        """A pair has one weight, but may meet at many times, which tend to come in order."""
        column, (first, second) = self.all[k], (self.all[end] for end in self.nodes)
        if self.columns.table.edge_list or len(column.values) == 1:
            return [()]
        recurs = len(np.unique(self.pairs << 32 | column.codes)) > self.pairs.max() + 1
        directed = len(np.unique(first.codes.astype(np.int64) << 32 | second.codes)) == len(self.pairs)
        if column.is_stamped or (recurs and not directed):
            return [(k,)]
        is_unclear = PERIOD.fullmatch(column.heading) or (
            _in_order(column) and not column.mostly(DECIMAL.fullmatch)
        )
        return [(), (k,)] if is_unclear else [()]

    def _describes(self, k: int) -> bool:
        heading = self.all[k].heading
        return not names_time(heading) and bool(
            DESCRIBING.fullmatch(heading) or ID_HEADING.fullmatch(heading)
        )

    def _alternates(self, k: int, time: int) -> bool:
        """Whether each pair has the column's two cells in turn, as it has up and down."""
        times = self.all[time].times
        order = np.lexsort((np.arange(len(self.pairs)) if times is None else times, self.pairs))
        same_pair = np.diff(self.pairs[order]) == 0
        return bool(same_pair.any()) and (np.diff(self.all[k].codes[order]) != 0)[same_pair].mean() > 0.9

    def _as_state(self, k: int, roles: Roles) -> list[Roles] | None:
        """Return the readings of a column of few words, if it may say whether the pair is in contact."""
        column, filled = self.all[k], [value for value in self.all[k].values if value]
        if len(filled) > 6 or WEIGHT_HEADING.fullmatch(column.heading):
            return None
        has_instants = len(roles.times) == 1
        may_be_state = has_instants and len(filled) > 1 and not self.is_of_a_node(k)
        in_turn = may_be_state and self._alternates(k, roles.times[0])
        if not all(UP_WORDS.fullmatch(value) or DOWN_WORDS.fullmatch(value) for value in filled):
            closes = any(DOWN_WORDS.fullmatch(each) and not VAGUE_STATES.fullmatch(each) for each in filled)
            is_suspect = closes or (len(filled) == 2 and in_turn)
            return [roles._replace(state=k), roles] if is_suspect and has_instants else None
        if not all(map(VAGUE_STATES.fullmatch, filled)):
            return [roles._replace(state=k) if has_instants else roles._replace(weight=k)]
        return self._as_yes_or_no(k, roles, in_turn) if len(filled) > 1 else None

    def _as_yes_or_no(self, k: int, roles: Roles, in_turn: bool) -> list[Roles] | None:
        """Return the readings of a column of words such as 1 and 0, which may be a state or a weight."""
        state, weight = roles._replace(state=k), roles._replace(weight=k)
        has_instants, is_headed = len(roles.times) == 1, STATE.fullmatch(self.all[k].heading)
        if self._describes(k) or self.is_of_a_node(k) or not (roles.times or self.is_headed):
            return None
        if is_headed and (in_turn or not has_instants):
            return [state if in_turn else weight]
        return [state, weight, roles] if has_instants else [weight, roles]

    def _repeats_clock(self, k: int, time: int) -> bool:
        """A coarser clock, such as the day, never goes back as the chosen one goes on."""
        column, times = self.all[k], self.all[time].times
        if times is None or not (column.is_stamped or names_time(column.heading)):
            return False
        if column.follows_from(self.all[time].codes):
            return True
        # A later time in the same writing may be an end. In another, it is the same time in another zone.
        is_alike = self.all[time].writing == column.writing
        if column.times is None or (is_alike and (column.times > times).any()):
            return False
        return bool((np.diff(column.times[np.lexsort((column.times, times))]) >= 0).all())

    def _readings(self, k: int, roles: Roles) -> list[Roles]:
        """Return the roles with a role for one more column, or unchanged.

        Several mean that it is unclear.
        """
        column = self.all[k]
        if DURATION.fullmatch(column.heading) and (column.is_timelike or column.mostly(forms.is_in_words)):
            return [roles._replace(duration=k)] if roles.has_instants else [roles]
        if (readings := self._as_state(k, roles)) is not None:
            return readings
        if WEIGHT_HEADING.fullmatch(column.heading) and column.is_timelike and roles.weight is None:
            return [roles._replace(weight=k)]
        if len(column.values) == 1 or self._describes(k):
            return [roles]
        if not column.is_timelike:
            return [] if self._names_a_third(k) else [roles]
        if (plain := self._as_plain_number(k, roles)) is not None:
            return [plain]
        readings = [roles]
        if roles.has_instants:
            readings += [roles._replace(duration=k), roles._replace(times=(*roles.times, k))]
        if "0" in column.values:
            readings.append(roles._replace(weight=k))
        if column.is_stamped or names_time(column.heading):
            readings.append(roles._replace(times=(k,)))
        return readings

    def _as_plain_number(self, k: int, roles: Roles) -> Roles | None:
        """Return the roles if a column of numbers is a weight by its place, or cannot change a contact."""
        column, after_nodes = self.all[k], max(self.nodes) + 1
        if any(self._repeats_clock(k, time) for time in roles.times):
            return roles
        if not roles.times:
            if not self.is_headed and roles.weight is None and k == after_nodes:
                return roles._replace(weight=k)
            return None if "0" in column.values else roles
        negative = [cell for cell in column.values if cell.startswith("-")]
        # Among ends or durations, a lone -1 marks a contact that is still open, or a call that was missed.
        is_signed = bool(negative) and (negative != ["-1"] or len(column.values) <= 3)
        if _numbers_the_rows(column) or self.is_of_a_node(k) or is_signed:
            return roles
        if not self.is_headed and k == after_nodes and roles.times == (k + 1,):
            return roles._replace(weight=k)
        return None

    def _names_a_third(self, k: int) -> bool:
        pool = {value for end in self.nodes for value in self.all[end].values}
        return self.all[k].mostly(pool.__contains__) and not self.is_of_a_node(k)

    def time_in_parts(self, roles: Roles) -> list[Flags]:
        """Suggest adding up columns such as a day of the study and an hour, if the table has those."""
        units = [
            k
            for k in self.others
            if PERIOD.fullmatch(self.all[k].heading) and forms.unit_in(self.all[k].heading)
        ]
        parts = [k for k in self.others if k in units or self.all[k].mostly(is_time_of_day)]
        parts = [k for k in parts if self.all[k].is_timelike and not DURATION.fullmatch(self.all[k].heading)]
        if len(parts) < 2 or not units:
            return []
        summed = roles._replace(times=(parts[0],))
        return [summed.flags({parts[0]: "+".join(str(k + 1) for k in parts)})]

    def completed(self, roles: Roles) -> Roles:
        """Give the other columns their roles, and check that those left out cannot change the contacts."""
        for k in (k for k in self.others if k not in roles.times):
            readings = self._readings(k, roles)
            if len(readings) != 1:
                guards.check_two_part_ids(
                    self.columns, roles, [c for c in self.others if c not in roles.times]
                )
                what = quoted(self.all[k].heading or self.all[k].values[0])
                raise AmbiguityError(
                    f"{self.columns.place(0, k)}: it is not clear what the column with {what} means; "
                    "head it as duration, end, state or weight, or remove it",
                    *self.time_in_parts(roles),
                    *(each.flags() for each in readings or [roles]),
                )
            roles = readings[0]
        guards.check_ignored(self.columns, roles)
        return roles


def _twos(before: list[int], after: list[int]) -> list[list[int]]:
    """The two columns just before the nodes, and the two just after, where there are two."""
    return [two for two in (before[-2:], after[:2]) if len(two) == 2]


def konect_kinds(comments: Collection[str]) -> tuple[str, str] | None:
    """What a header such as `% sym positive` says of the graph, and of its weights."""
    return next(((found[1], found[2]) for text in comments if (found := _KONECT.match(text))), None)


def _konect_roles(columns: Columns, weights: str) -> Roles:
    """A rating of 0 is an edge like any other."""
    width = sum(column.values != [""] for column in columns.all)
    roles = Roles((0, 1), (3,) if width > 3 else ())
    if weights == "dynamic":
        if not roles.times:
            raise InputError("line 1: the header says dynamic, and the rows have no time; write i j +1 time")
        return roles._replace(state=2)
    is_rating = weights in ("weighted", "multiweighted", "signed", "multisigned")
    return roles._replace(weight=2) if width > 2 and not is_rating else roles


def inferred_roles(columns: Columns, known: Collection[str], nodes: tuple[int, int] | None = None) -> Roles:
    """Choose the role of each column, or refuse with the choices.

    `known` are the instance's labels, if there are any yet. `nodes` are their columns, if those are known.
    """
    if konect := konect_kinds(columns.table.comments.values()):
        return _konect_roles(columns, konect[1])
    sorters = [_Sorter(columns, pair) for pair in ([nodes] if nodes else node_columns(columns, known))]
    candidates = [roles for sorter in sorters for roles in sorter.clocks()]
    if len(candidates) == 1:
        return sorters[0].completed(candidates[0])
    offers = sorters[0].time_in_parts(candidates[0])
    for roles in candidates:
        try:
            offers.append(_Sorter(columns, roles.nodes).completed(roles).flags())
        except AmbiguityError as ambiguity:
            offers += ambiguity.answers
    problem = "it is not clear which columns are the nodes and the time; add a header such as time,i,j"
    raise AmbiguityError(f"{columns.place(0)}: {problem}", *offers)
