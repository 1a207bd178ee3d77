"""Turns a SAT solver's proof into the lemmas of a certificate: only those that are needed, with hints."""

from collections.abc import Generator, Sequence
from itertools import chain

import numpy as np

from gtopt.core.bits import places
from gtopt.core.task import OPERATION, SLICE, Slice
from gtopt.errors import BUG, SolverError
from gtopt.jit.language import Array
from gtopt.methods.cores.propagation import ALIVE, NEEDED, NONE, Clauses, Cursor, Trail, settle, trim
from gtopt.proof.checker import Formula

_DELETION = 2**31 - 1  # stands for the "d" of a line that deletes a clause
_LINES_AT_ONCE = 5000  # of a proof, that are read or written between turns
_NUMBER_SECONDS = 1e-7  # deterministic, to read or to write one


class TooManyHintsError(Exception):
    """The lemmas would take more memory than is allowed."""


class Log:
    """The clauses that a solver has added and deleted, in the DRUP format."""

    def __init__(self) -> None:
        self.literals: list[Array] = []
        """Those of the added clauses, in pieces."""
        self.lengths: list[Array] = []
        self._digests: list[Array] = []
        self._is_deletion: list[Array] = []

    def read(self, lines: Sequence[str]) -> int:
        """Take in some lines, and return how many numbers they have.

        Empty clauses are left out: Glucose logs one for each core, though it holds only under assumptions.
        """
        numbers = np.fromstring(" ".join(lines).replace("d", str(_DELETION)), np.int32, sep=" ")
        ends = np.flatnonzero(numbers == 0)
        starts = np.concatenate([[0], ends[:-1] + 1])
        is_deletion, is_literal = numbers[starts] == _DELETION, (numbers != 0) & (numbers != _DELETION)
        mixed = numbers.astype(np.int64) * is_literal * 0x2545F4914F6CDD1D
        is_kept = ends > starts
        self._digests.append(np.add.reduceat((mixed ^ mixed >> 29) * mixed, starts)[is_kept])
        self._is_deletion.append(is_deletion[is_kept])
        self.literals.append(numbers[is_literal & ~np.repeat(is_deletion, ends - starts + 1)])
        self.lengths.append((ends - starts)[is_kept & ~is_deletion])
        return len(numbers)

    def deletions(self) -> tuple[Array, Array]:
        """Return the added clauses that were deleted, the last first, and how many had been added by then.

        A deletion is matched with the line just before it among those with the same literals, if that is an
        addition. Any other deletion is ignored, which only keeps more clauses.
        """
        digests, is_deletion = np.concatenate(self._digests), np.concatenate(self._is_deletion)
        added, order = np.cumsum(~is_deletion), np.argsort(digests, kind="stable")
        earlier, later = order[:-1], order[1:]
        matches = (digests[earlier] == digests[later]) & ~is_deletion[earlier] & is_deletion[later]
        matches[1:] &= (digests[earlier[:-1]] != digests[later[1:]]) | is_deletion[earlier[:-1]]
        last_first = np.argsort(-later[matches])
        return added[earlier[matches]][last_first] - 1, added[later[matches]][last_first]


def _clauses_of(formula: Formula, log: Log) -> Clauses:
    given = len(formula.clauses)
    signed = np.concatenate([np.fromiter(chain.from_iterable(formula.clauses), np.int32), *log.literals])
    lengths = np.concatenate([[0], np.fromiter(map(len, formula.clauses), np.int64), *log.lengths])
    deleted, deleted_at = log.deletions()
    return Clauses(
        literals=2 * np.abs(signed) + (signed < 0),
        starts=np.cumsum(lengths),
        state=np.full(len(lengths) - 1, ALIVE, np.int32),
        deleted=given + deleted,
        deleted_at=given + deleted_at,
        first_watch=np.full(4 * (formula.variables + 1), NONE, np.int32),
        watches=places(8 * (len(lengths) - 1)),
    )


def _new_trail(variables: int) -> Trail:
    literals, *others = places(7, variables + 2)
    return Trail._make([literals, places(2 * variables + 2), *others, Cursor.new()])


def _as_text(numbers: Array) -> str:
    return " ".join(map(str, numbers.tolist()))


def _lines(clauses: Clauses, settled: Array, given: int, output: Array) -> Generator[Slice, None, list[str]]:
    """Format the output of `trim`, with the lemmas in order and numbered after the formula's clauses."""
    count, starts = len(clauses.state), np.flatnonzero(output < 0)
    derived, ends = -1 - output[starts], [*starts[1:].tolist(), len(output)]
    number = np.arange(count + len(settled), dtype=np.int32)
    number[derived[::-1]] = given + np.arange(len(derived))
    lines: list[str] = []
    for lemma, start, end in reversed(list(zip(derived.tolist(), starts.tolist(), ends))):
        if lemma < count:
            own = clauses.literals[clauses.starts[lemma] : clauses.starts[lemma + 1]]
        else:
            own = settled[lemma - count : lemma - count + 1]
        lines.append(
            f"{_as_text((own >> 1) * (1 - 2 * (own & 1)))}:{_as_text(number[output[end - 1 : start : -1]])}"
        )
        if len(lines) % _LINES_AT_ONCE == 0:
            yield Slice(_NUMBER_SECONDS * len(output) * _LINES_AT_ONCE / len(derived))
    return lines


def lemmas_for(
    formula: Formula, proof: list[str], goals: Sequence[int], most_hints: int, flag: Array
) -> Generator[Slice, None, list[str]]:
    """Return lemmas, with their hints, among which each of some literals is a unit clause.

    Args:
        formula: The clauses that the solver was given.
        proof: The lines that it logged. The list is emptied, to free their memory.
        goals: Literals that follow from the formula and the proof by unit propagation.
        most_hints: Beyond so many, `TooManyHintsError` is raised.
        flag: Once it is raised, the caller must not resume this generator.
    """
    log, given = Log(), len(formula.clauses)
    proof += [f"{literal} 0" for literal in goals]
    while proof:
        numbers = log.read(proof[:_LINES_AT_ONCE])
        del proof[:_LINES_AT_ONCE]
        yield Slice(_NUMBER_SECONDS * numbers)
    clauses, trail = _clauses_of(formula, log), _new_trail(formula.variables)
    del log
    cursor = trail.cursor
    settle(clauses, trail, flag)
    yield Slice(OPERATION * 20 * len(clauses.literals))

    settled = places(formula.variables + 1)
    settled[trail.literals[: cursor.assigned] >> 1] = trail.literals[: cursor.assigned]
    reasons = trail.reason[np.abs(goals)]
    is_derived = clauses.starts[reasons + 1] > clauses.starts[reasons] + 1
    trail.is_needed[np.abs(goals)[is_derived]] = 1
    clauses.state[reasons[~is_derived]] |= NEEDED
    room, pieces, hints = places(3 * formula.variables + 100), [], 0
    while (cursor.clause or cursor.assigned) and not cursor.failed:
        work = int(cursor.work)
        trim(clauses, trail, given, room, 5 * SLICE, flag)
        pieces.append(room[: cursor.written].copy())
        if (hints := hints + int(cursor.written)) > most_hints:
            raise TooManyHintsError
        yield Slice(OPERATION * (cursor.work - work))
    if cursor.failed:
        raise SolverError(f"the SAT solver's proof has a lemma that does not follow; {BUG}")
    return (yield from _lines(clauses, settled, given, np.concatenate(pieces)))
