"""The kernels that trim a proof: unit propagation, backwards through the lemmas.

A lemma is checked only if a later one has used it. Its check supposes that it is false, propagates to a
conflict, and notes the clauses that took part as its hints. Clauses that are known to be needed are tried
first, so that few new ones become needed. This is the method of DRAT-trim (Wetzler, Heule and Hunt, 2014).

Literal 2v is variable v, and 2v + 1 its negation. What holds without any supposition is *settled*. A settled
variable v that a longer clause forced acts as a unit clause, whose number is v plus that of all clauses.
"""

from typing import NamedTuple

import numpy as np

from gtopt.jit.kernels import kernel
from gtopt.jit.language import Flag, Ints, Places, Record, helper, raised

ALIVE, NEEDED = 1, 2
"""The bits of a clause's state."""
NONE = -1
_UNASSIGNED = 1 << 30  # a place beyond any trail


class Cursor(Record):
    """How far the trimming has come."""

    clause: int
    """The next one to add on the way forwards, and the last one that was removed on the way back."""
    revived: int
    assigned: int
    needed_done: int
    others_done: int
    """How much of the trail has been propagated through the needed clauses, and through the others."""
    written: int
    work: int
    failed: int


class Clauses(NamedTuple):
    """The clauses of the formula, followed by the lemmas.

    Attributes:
        literals: Those of clause c are from starts[c] up to starts[c + 1]. The first two are watched.
        starts: See `literals`.
        state: The bits `ALIVE` and `NEEDED`.
        deleted: The lemmas that the solver deleted, the last first.
        deleted_at: For each of those, how many clauses there were by then.
        first_watch: At 2 * literal, the first watch of a needed clause, and after it that of any other.
        watches: At 2 * watch, the next watch in its list, and after it a literal that may satisfy the clause.
            Clause c has the watches 4c and 4c + 1 once it is needed, and 4c + 2 and 4c + 3 until then.
    """

    literals: Places
    starts: Ints
    state: Places
    deleted: Ints
    deleted_at: Ints
    first_watch: Places
    watches: Places


class Trail(NamedTuple):
    """The literals that are true, in the order in which they were assigned.

    Attributes:
        literals: The trail itself.
        is_true: For each literal, 1 or 0.
        reason: For each variable, the clause that forced it, or `NONE` if it was supposed.
        place: For each variable, where it is on the trail.
        settled_by: For each settled variable, the clause on whose addition it was settled.
        is_needed: For each settled variable, whether a hint names its unit clause.
        seen: For each variable, whether the current conflict depends on it.
        units: Room for the settled variables that one conflict depends on.
        cursor: The counters.
    """

    literals: Places
    is_true: Places
    reason: Places
    place: Places
    settled_by: Places
    is_needed: Places
    seen: Places
    units: Places
    cursor: Cursor


@helper
def _assign(trail: Trail, literal: int, reason: int) -> None:
    trail.literals[trail.cursor.assigned], trail.is_true[literal] = literal, 1
    trail.reason[literal >> 1], trail.place[literal >> 1] = reason, trail.cursor.assigned
    trail.cursor.assigned += 1


@helper
def _take_back(trail: Trail, length: int) -> None:
    for k in range(length, trail.cursor.assigned):
        trail.is_true[trail.literals[k]] = 0
    trail.cursor.assigned = trail.cursor.needed_done = trail.cursor.others_done = length


@helper
def _attach(clauses: Clauses, trail: Trail, clause: int) -> None:
    """Watch the two literals of a clause that are not false, or else those that became false last."""
    literals, start, stop = clauses.literals, clauses.starts[clause], clauses.starts[clause + 1]
    if stop - start < 2:
        return
    for first in range(start, start + 2):
        best, latest = first, NONE
        for at in range(first, stop):
            place = trail.place[literals[at] >> 1] if trail.is_true[literals[at] ^ 1] else _UNASSIGNED
            if place > latest:
                best, latest = at, place
        literals[first], literals[best] = literals[best], literals[first]
    tier = 0 if clauses.state[clause] & NEEDED else 1
    for side in range(2):
        watch, head = 4 * clause + 2 * tier + side, 2 * literals[start + side] + tier
        clauses.watches[2 * watch] = clauses.first_watch[head]
        clauses.watches[2 * watch + 1], clauses.first_watch[head] = literals[start + 1 - side], watch


@helper
def _visit(clauses: Clauses, trail: Trail, false: int, tier: int) -> int:
    """Go through one list of a literal that has become false. Return a clause that is false, or `NONE`."""
    literals, watches, is_true, u = clauses.literals, clauses.watches, trail.is_true, np.uint32
    wanted_state = ALIVE if tier else ALIVE | NEEDED
    before, watch = NONE, int(clauses.first_watch[2 * false + tier])
    while watch != NONE:
        following, clause, stays = int(watches[u(2 * watch)]), watch >> 2, True
        trail.cursor.work += 4
        if not is_true[u(watches[u(2 * watch + 1)])]:
            start, stop = clauses.starts[u(clause)], clauses.starts[u(clause + 1)]
            other = literals[u(start)] ^ literals[u(start + 1)] ^ false
            stays, watches[u(2 * watch + 1)] = clauses.state[u(clause)] == wanted_state, other
            if stays and not is_true[u(other)]:
                at = start + 2
                while at < stop and is_true[u(literals[u(at)] ^ 1)]:
                    at += 1
                trail.cursor.work += 12 + at - start
                if at < stop:
                    new, stays = literals[u(at)], False
                    literals[u(start)], literals[u(start + 1)], literals[u(at)] = other, new, false
                    watches[u(2 * watch)] = clauses.first_watch[u(2 * new + tier)]
                    clauses.first_watch[u(2 * new + tier)] = watch
                elif is_true[u(other ^ 1)]:
                    return clause
                else:
                    _assign(trail, other, clause)
        if stays:
            before = watch
        elif before == NONE:
            clauses.first_watch[u(2 * false + tier)] = following
        else:
            watches[u(2 * before)] = following
        watch = following
    return NONE


@helper
def _propagate(clauses: Clauses, trail: Trail) -> int:
    """Assign all that the clauses force. Return a clause that is false, or `NONE`."""
    cursor, conflict = trail.cursor, NONE
    while conflict == NONE and cursor.others_done < cursor.assigned:
        tier = int(cursor.needed_done == cursor.assigned)
        literal = trail.literals[cursor.others_done if tier else cursor.needed_done]
        cursor.others_done += tier
        cursor.needed_done += 1 - tier
        conflict = _visit(clauses, trail, literal ^ 1, tier)
    return conflict


@kernel
def settle(clauses: Clauses, trail: Trail, flag: Flag) -> None:
    """Add all clauses in order, and settle what they force. Then watch those that were never deleted."""
    cursor = trail.cursor
    for clause in range(len(clauses.state)):
        if raised(flag):
            return
        start, before = clauses.starts[clause], cursor.assigned
        _attach(clauses, trail, clause)
        first, is_unit = clauses.literals[start], clauses.starts[clause + 1] == start + 1
        if not trail.is_true[first] and (is_unit or trail.is_true[clauses.literals[start + 1] ^ 1]):
            if trail.is_true[first ^ 1]:
                cursor.failed = 1
                return
            _assign(trail, first, clause)
            cursor.failed |= _propagate(clauses, trail) != NONE
        for k in range(before, cursor.assigned):
            trail.settled_by[trail.literals[k] >> 1] = clause
    for k in range(len(clauses.first_watch)):
        clauses.first_watch[k] = NONE
    for clause in clauses.deleted:
        clauses.state[clause] = 0
    for clause in range(len(clauses.state)):
        if clauses.state[clause]:
            _attach(clauses, trail, clause)
    cursor.clause = len(clauses.state)


@helper
def _write(output: Places, cursor: Cursor, number: int) -> None:
    output[cursor.written] = number
    cursor.written += 1


@helper
def _explain(clauses: Clauses, trail: Trail, conflict: int, settled: int, output: Places) -> None:
    """Write the clauses that a conflict depends on, the last first.

    The first `settled` literals of the trail are named by their unit clauses.
    """
    cursor, clause, at, units = trail.cursor, conflict, trail.cursor.assigned, 0
    while clause != NONE:
        _write(output, cursor, clause)
        for k in range(clauses.starts[clause], clauses.starts[clause + 1]):
            variable = clauses.literals[k] >> 1
            if not trail.seen[variable] and trail.place[variable] < at:
                trail.seen[variable] = 1
                trail.units[units] = variable
                units += trail.place[variable] < settled
        cursor.work += 3 * (clauses.starts[clause + 1] - clauses.starts[clause])
        clause = NONE
        while clause == NONE and at > settled:
            at -= 1
            variable = trail.literals[at] >> 1
            if trail.seen[variable]:
                clause, trail.seen[variable] = trail.reason[variable], 0
    for k in range(units):
        variable, reason = trail.units[k], trail.reason[trail.units[k]]
        is_derived = clauses.starts[reason + 1] > clauses.starts[reason] + 1
        trail.seen[variable], trail.is_needed[variable] = 0, is_derived
        _write(output, cursor, len(clauses.state) + variable if is_derived else reason)


@helper
def _mark_needed(clauses: Clauses, trail: Trail, hints: Places) -> None:
    for clause in hints:
        if clause < len(clauses.state) and not clauses.state[clause] & NEEDED:
            clauses.state[clause] |= NEEDED
            if clauses.state[clause] & ALIVE:
                _attach(clauses, trail, clause)


@helper
def _conflict_without(clauses: Clauses, trail: Trail, lemma: int) -> int:
    """Suppose that a lemma is false, and return a clause that then is, or `NONE`."""
    for k in range(clauses.starts[lemma], clauses.starts[lemma + 1]):
        literal = clauses.literals[k]
        if not trail.is_true[literal ^ 1]:
            if trail.is_true[literal]:
                return NONE
            _assign(trail, literal ^ 1, NONE)
    return _propagate(clauses, trail)


@kernel
def trim(clauses: Clauses, trail: Trail, first_lemma: int, output: Places, work: int, flag: Flag) -> None:
    """Go back through the clauses, for some operations or until `output` may have no room for a lemma.

    For each lemma and settled variable that is needed, it writes -1 less its number, and then its hints, the
    last first.
    """
    cursor, until = trail.cursor, trail.cursor.work + work
    cursor.written = 0
    while cursor.work < until and cursor.written + len(trail.seen) + 2 < len(output) and not raised(flag):
        settled, first_hint = cursor.assigned, cursor.written + 1
        variable = trail.literals[settled - 1] >> 1 if settled else 0
        cursor.work += 10
        if settled and trail.settled_by[variable] >= cursor.clause - 1:
            settled -= 1
            _take_back(trail, settled)
            if not trail.is_needed[variable]:
                continue
            derived, conflict = len(clauses.state) + variable, int(trail.reason[variable])
        elif cursor.clause == 0:
            return
        else:
            derived = cursor.clause = cursor.clause - 1
            while cursor.revived < len(clauses.deleted) and clauses.deleted_at[cursor.revived] > derived:
                clauses.state[clauses.deleted[cursor.revived]] |= ALIVE
                _attach(clauses, trail, clauses.deleted[cursor.revived])
                cursor.revived += 1
            clauses.state[derived] &= NEEDED
            if derived < first_lemma or not clauses.state[derived]:
                continue
            conflict = _conflict_without(clauses, trail, derived)
            if conflict == NONE:
                cursor.failed = 1
                return
        _write(output, cursor, -1 - derived)
        _explain(clauses, trail, conflict, settled, output)
        _take_back(trail, settled)
        _mark_needed(clauses, trail, output[first_hint : cursor.written])
