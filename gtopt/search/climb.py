"""A commonest-first pass, which can be rewound. docs/search.md has the idea.

The classes are ranked from common to rare. A set's *top* is its rarest class, and its *holes* are the
commoner ones that it lacks. At each level, the sets whose top is that class are lifted by sets with holes.
Nodes are only counted: every set that occurs has a number, and a move names three of them.
"""

from math import exp, log
from typing import NamedTuple

from gtopt.core.bits import Array, below, copy, digest, equal, has, only_in, raised, size, unite, weigh
from gtopt.core.jit import helper

COUNT, TOP, HOLE, SIZE, DIGEST = range(5)  # the rows of `facts`; HOLE is the first class that a set lacks
SETS, MOVES, LOST, ACTIVE, WORK, WHOLE = range(6)  # `marks`; the first three are also kept for each level
GIVER, TAKER, UNION, TIMES = range(4)  # a move; with no taker, the giver's nodes are left behind
THRIFT, NOISE, DECAY, RISE, GROWTH, URGENCY, WASTE, CROWD, WAIT, QUEUE, PRESSURE, FLOOR = range(12)
"""The settings. The first three and the last are logarithms. Each class also has two *biases*:
one on the price of its cut, and one on the score of the sets whose top it is."""
_ONE, _MANY, _TURN = range(3)  # the rows of `scores`: for taking one class, for taking more, and to give
_BATCH = 4  # a move takes a sixteenth of the smaller group, so its number grows with log m
_NEVER = 1e30


class Climb(NamedTuple):
    rows: Array
    """The initial sets, in the order of their first holes, and then the unions that were made."""
    facts: Array
    weights: Array
    admitted: Array
    """For each level, how many initial sets can have a link by then."""
    moves: Array
    active: Array
    """The sets in play. `scores` has a column for each."""
    scores: Array
    prices: Array
    """What it costs to lose capacity at the cut after each class."""
    cuts: Array
    marks: Array
    rng: Array
    flag: Array


@helper
def describe(climb: Climb, s: int) -> None:
    row, facts = climb.rows[s], climb.facts
    facts[SIZE, s], facts[DIGEST, s] = size(row), digest(row)
    top, hole = len(climb.weights) - 1, 0
    while not has(row, top):
        top = top - 1 if row[top >> 6] else (top | 63) - 64
    while hole <= top and has(row, hole):
        hole += 64 if row[hole >> 6] == -1 else 1
    facts[TOP, s], facts[HOLE, s] = top, hole


@helper
def _least_loss(climb: Climb) -> int:
    """What is lost already, and what the doubling bound adds at the cut after each class.

    It leaves in `cuts` how many nodes lie inside each cut, and how many of them the others can lift.
    """
    facts, inside, room = climb.facts, climb.cuts[0], climb.cuts[1]
    for c in range(len(inside)):
        inside[c] = room[c] = 0
    for s in range(climb.marks[SETS]):
        count, top = facts[COUNT, s], facts[TOP, s]
        if count:
            capacity = count
            for c in range(facts[HOLE, s], top):
                if capacity < 1 << 36 and not has(climb.rows[s], c):
                    room[c] += capacity
                    capacity *= 2
            room[top] -= capacity - count
            inside[top] += count
            climb.marks[WORK] += 2 * (top + 2 - facts[HOLE, s])
    loss, stuck = climb.marks[LOST], 0
    for c in range(1, len(inside)):
        stuck = max(stuck, inside[c - 1] - room[c - 1])
        loss += stuck * climb.weights[c]
        inside[c] += inside[c - 1]
        room[c] += room[c - 1]
    climb.marks[WORK] += climb.marks[SETS] + 4 * len(inside)
    return loss


@helper
def count_moves(climb: Climb, start: int, stop: int, sign: int) -> None:
    """Make the moves, or with a sign of -1 take them back."""
    count = climb.facts[COUNT]
    for k in range(start, stop):
        move = climb.moves[k]
        count[move[GIVER]] -= sign * move[TIMES]
        if move[TAKER] >= 0:
            count[move[TAKER]] -= sign * move[TIMES]
            count[move[UNION]] += 2 * sign * move[TIMES]


@helper
def _score(climb: Climb, at: int, level: int, settings: Array, biases: Array) -> None:
    """Low is good. A set is urgent if its next two holes, filled together, would cost dear capacity."""
    s, facts = climb.active[at], climb.facts
    row, top = climb.rows[s], facts[TOP, s]
    capacity, stake, wait, lack, decay = (
        1.0,
        exp(settings[FLOOR]),
        top - level,
        0.0,
        exp(-exp(settings[DECAY])),
    )
    for c in range(facts[HOLE, s], top):
        lack *= decay
        if not has(row, c):
            lack += 1
            capacity = min(2 * capacity, 1e12)
            if capacity == 4:
                wait = c - level
        if capacity > 2 and c >= level:
            stake += capacity * climb.prices[c]
    stake, crowd = log(stake), log(facts[COUNT, s])
    score = settings[RISE] * (top - level) + settings[GROWTH] * (facts[SIZE, s] - level)
    score += 4 * biases[len(climb.weights) + top]
    score += settings[CROWD] * crowd + exp(settings[NOISE]) * below(climb.rng, 1024) / 1024
    climb.scores[_ONE, at] = score - settings[URGENCY] * stake + settings[WAIT] * min(max(wait, 0), 4)
    climb.scores[_MANY, at] = score + settings[WASTE] * (stake - settings[FLOOR])
    climb.scores[_TURN, at] = -lack - 0.1 * settings[QUEUE] * crowd if top <= level else _NEVER
    climb.marks[WORK] += 60 + 2 * (top - facts[HOLE, s])


@helper
def _taker(climb: Climb, giver: int, thrift: float) -> int:
    """The place of the best set for `giver` to give to, or -1. Completing two nodes is a last resort."""
    scores, row = climb.scores, climb.rows[giver]
    best, least = -1, _NEVER
    for at in range(climb.marks[ACTIVE]):
        if scores[_ONE, at] < least or scores[_MANY, at] + thrift < least:
            s = climb.active[at]
            gives = only_in(row, climb.rows[s])
            if gives and climb.facts[SIZE, s] + gives > climb.facts[SIZE, giver]:
                score = scores[_ONE, at] if gives == 1 else scores[_MANY, at] + thrift * (gives - 1)
                if climb.facts[SIZE, s] + gives == len(climb.weights):
                    score = 1e15 - climb.facts[COUNT, s]
                if score < least:
                    best, least = at, score
    return best


@helper
def _place_of_union(climb: Climb, a: int, b: int) -> int:
    new, facts, marks = climb.marks[SETS], climb.facts, climb.marks
    unite(climb.rows[new], climb.rows[a], climb.rows[b])
    key = digest(climb.rows[new])
    for at in range(marks[ACTIVE]):
        if facts[DIGEST, climb.active[at]] == key and equal(climb.rows[climb.active[at]], climb.rows[new]):
            return at
    describe(climb, new)
    facts[COUNT, new], climb.active[marks[ACTIVE]] = 0, new
    marks[SETS] += 1
    marks[ACTIVE] += 1
    return marks[ACTIVE] - 1


@helper
def _clear_level(climb: Climb, level: int, settings: Array, biases: Array) -> bool:
    """Lift or leave behind every set with this top. False if the moves run out, or the flag is raised."""
    active, scores, marks, count = climb.active, climb.scores, climb.marks, climb.facts[COUNT]
    thrift = exp(settings[THRIFT])
    while marks[MOVES] < len(climb.moves) and not raised(climb.flag):
        own, least = -1, _NEVER
        for at in range(marks[ACTIVE]):
            if scores[_TURN, at] < least:
                own, least = at, scores[_TURN, at]
        if own < 0:
            return True
        other, move, union = _taker(climb, active[own], thrift), climb.moves[marks[MOVES]], -1
        move[GIVER], move[TAKER], move[TIMES] = active[own], -1, count[active[own]]
        if other < 0:
            marks[LOST] += move[TIMES] * (climb.marks[WHOLE] - weigh(climb.rows[active[own]], climb.weights))
        else:
            union = _place_of_union(climb, active[own], active[other])
            move[TAKER], move[UNION] = active[other], active[union]
            move[TIMES] = max(1, min(move[TIMES], count[active[other]]) >> _BATCH)
        count_moves(climb, marks[MOVES], marks[MOVES] + 1, 1)
        marks[MOVES] += 1
        marks[WORK] += 3 * marks[ACTIVE] + 40
        for at in (union, max(own, other), min(own, other)):
            if at < 0:
                continue
            if count[active[at]]:
                _score(climb, at, level, settings, biases)
            else:
                marks[ACTIVE] -= 1
                active[at] = active[marks[ACTIVE]]
                for which in range(3):
                    scores[which, at] = scores[which, marks[ACTIVE]]
    return False


@helper
def _set_prices(climb: Climb, start: int, settings: Array, biases: Array) -> None:
    """A cut is dear where the nodes inside are nearly as many as can be lifted."""
    _least_loss(climb)
    for c in range(start, len(climb.prices)):
        tightness = min(log((climb.cuts[0, c] + 1) / (climb.cuts[1, c] + 1)), 0.0)
        climb.prices[c] = exp(abs(settings[PRESSURE]) * tightness + biases[c])
    climb.marks[WORK] += 20 * (len(climb.prices) - start)


@helper
def ascend(climb: Climb, start: int, stop: int, settings: Array, biases: Array, levels: Array) -> int:
    """Clear the levels from `start` up to `stop`, and note in `levels` how the marks stand after each.

    Returns the least that will be lost from there, or -1 if it could not finish.
    """
    marks, facts, kinds = climb.marks, climb.facts, climb.admitted[-1]
    for s in range(kinds if facts[SIZE, 0] == 0 else 0):
        describe(climb, s)
    _set_prices(climb, start, settings, biases)
    marks[ACTIVE], admitted = 0, climb.admitted[start]
    for s in range(marks[SETS]):
        if facts[COUNT, s] and not admitted <= s < kinds:
            climb.active[marks[ACTIVE]] = s
            marks[ACTIVE] += 1
    for level in range(start, stop):
        for s in range(admitted, climb.admitted[level]):
            climb.active[marks[ACTIVE]] = s
            marks[ACTIVE] += 1
        admitted, due = climb.admitted[level], False
        for at in range(marks[ACTIVE]):
            due = due or facts[TOP, climb.active[at]] == level
        for at in range(marks[ACTIVE] if due else 0):
            _score(climb, at, level, settings, biases)
        if due and not _clear_level(climb, level, settings, biases):
            return -1
        copy(levels[level + 1], marks[: LOST + 1])
    return _least_loss(climb)
