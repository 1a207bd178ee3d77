"""A commonest-first pass, which can be rewound. docs/searches.md has the idea.

The classes are ranked from common to rare. A set's *top* is its rarest class, and its *holes* are the
commoner ones that it lacks. At each level, the sets whose top is that class are lifted by sets with holes.
Nodes are only counted: every set that occurs has a number, and a move names three of them.

Where classes are many, the initial sets can stand in for them: a set then "holds" each of its subsets.
"""

from math import exp, log
from typing import Annotated, NamedTuple

from gtopt.core.bits import below, digest, equal, flip, has, inside, only_in, size, unite, weigh
from gtopt.jit.language import Array, Flag, Ints, Record, Rows, helper, raised
from gtopt.methods.plain.commonest_first.settings import Settings

NOBODY = -1  # in place of a set or a player
_BATCH = 4  # a move takes a sixteenth of the smaller group, so its number grows with log m
_NEVER = 1e30  # a score that is worse than any other
_LAST_RESORT = 1e15  # the score of a taker that would complete
_VAST = 1 << 36  # more capacity than any cut can use
_LONGEST_WAIT = 4  # levels; a second hole that lies further ahead counts as this far


class Facts(Record):
    """What the sweeps need to know about one set."""

    nodes: int
    top: int
    first_hole: int
    classes: int
    digest: int


class Move(Record):
    """A number of equal exchanges between the holders of two sets."""

    giver: int
    taker: int
    """With NOBODY, the giver's nodes are left behind."""
    union: int
    times: int


class Player(Record):
    """A set in play, and its scores. Low is good."""

    number: int
    takes_one: float
    """As a taker that gains one class."""
    takes_more: float
    turn: float
    """As the next giver."""


class Cut(Record):
    """The classes up to one level."""

    inside: int
    """How many nodes are subsets of it."""
    room: int
    """How many of them the others can lift."""
    price: float
    """What it costs to lose capacity there."""


class Stand(Record):
    """How far a climb has come."""

    sets: int
    moves: int
    lost: int
    """By the nodes that were left behind."""


class Counters(Record):
    """The counters of a climb."""

    players: int
    work: int
    total_weight: int


class Bias(Record):
    """What the search adds at one level."""

    on_price: float
    on_takers: float
    """On the scores of the sets whose top it is."""


Moves = Annotated[Array, Move, 1]
Stands = Annotated[Array, Stand, 1]
Biases = Annotated[Array, Bias, 1]


class Underneath(NamedTuple):
    """The true classes, where distinct sets stand in for them. Otherwise it has no sets."""

    sets: Rows
    """By the same numbers as the climb's rows."""
    weights: Ints
    distinct: Rows
    """For each level, the distinct set that it stands for,"""
    telltales: Ints
    """and a rare class of that."""


class Climb(NamedTuple):
    rows: Rows
    """The initial sets, in the order of their first holes, and then the unions that were made."""
    facts: Annotated[Array, Facts, 1]
    weights: Ints
    admitted: Ints
    """For each level, how many initial sets can have a link by then."""
    moves: Moves
    players: Annotated[Array, Player, 1]
    cuts: Annotated[Array, Cut, 1]
    now: Stand
    counters: Counters
    underneath: Underneath
    rng: Ints
    flag: Flag


@helper
def describe(row: Array, classes: int, facts: Facts) -> None:
    """Fill in the facts of a new set, which no node holds yet."""
    top, hole = classes - 1, 0
    while not has(row, top):
        top = top - 1 if row[top >> 6] else (top | 63) - 64
    while hole <= top and has(row, hole):
        hole += 64 if row[hole >> 6] == -1 else 1
    facts.nodes, facts.top, facts.first_hole = 0, top, hole
    facts.classes, facts.digest = size(row), digest(row)


@helper
def make_union(climb: Climb, new: int, a: int, b: int) -> None:
    """Together, two sets may cover a distinct set that neither does."""
    row, underneath = climb.rows[new], climb.underneath
    unite(row, climb.rows[a], climb.rows[b])
    if len(underneath.sets):
        held = underneath.sets[new]
        unite(held, underneath.sets[a], underneath.sets[b])
        for level in range(len(underneath.distinct)):
            if has(held, underneath.telltales[level]) > has(row, level):
                if inside(underneath.distinct[level], held):
                    flip(row, level)
        climb.counters.work += len(underneath.distinct)


@helper
def _worth(climb: Climb, number: int) -> int:
    if len(climb.underneath.sets):
        return weigh(climb.underneath.sets[number], climb.underneath.weights)
    return weigh(climb.rows[number], climb.weights)


@helper
def _least_loss(climb: Climb) -> int:
    """What is lost already, and what the doubling bound adds. It brings the cuts up to date."""
    cuts, work = climb.cuts, 0
    for c in range(len(cuts)):
        cuts[c].inside = cuts[c].room = 0
    for number in range(climb.now.sets):
        facts = climb.facts[number]
        if facts.nodes:
            capacity = facts.nodes
            for c in range(facts.first_hole, facts.top):
                if capacity < _VAST and not has(climb.rows[number], c):
                    cuts[c].room += capacity
                    capacity *= 2
            cuts[facts.top].room -= capacity - facts.nodes
            cuts[facts.top].inside += facts.nodes
            work += 2 * (facts.top + 2 - facts.first_hole)
    loss, stuck = climb.now.lost, 0
    for c in range(1, len(cuts)):
        stuck = max(stuck, cuts[c - 1].inside - cuts[c - 1].room)
        loss += stuck * climb.weights[c]
        cuts[c].inside += cuts[c - 1].inside
        cuts[c].room += cuts[c - 1].room
    climb.counters.work += work + climb.now.sets + 4 * len(cuts)
    return loss


@helper
def shift_nodes(facts: Array, move: Move, times: int) -> None:
    """Make a move so many times. A negative number takes it back."""
    facts[move.giver].nodes -= times
    if move.taker != NOBODY:
        facts[move.taker].nodes -= times
        facts[move.union].nodes += 2 * times


@helper
def _score(climb: Climb, player: Player, level: int, settings: Settings, biases: Array) -> None:
    """A set has capacity at stake if its next two holes, filled together, would cost it at dear cuts."""
    row, facts = climb.rows[player.number], climb.facts[player.number]
    capacity, stake, wait = 1.0, exp(settings.log_floor), facts.top - level
    lack, decay = 0.0, exp(-exp(settings.log_decay))
    for c in range(facts.first_hole, facts.top):
        lack *= decay
        if not has(row, c):
            lack += 1
            capacity = min(2 * capacity, 1e12)
            if capacity == 4:
                wait = c - level
        if capacity > 2 and c >= level:
            stake += capacity * climb.cuts[c].price
    stake, crowd = log(stake), log(facts.nodes)
    score = settings.rise * (facts.top - level) + settings.growth * (facts.classes - level)
    score += 4 * biases[facts.top].on_takers
    score += settings.crowd * crowd + exp(settings.log_noise) * below(climb.rng, 1024) / 1024
    player.takes_one = score - settings.urgency * stake + settings.wait * min(max(wait, 0), _LONGEST_WAIT)
    player.takes_more = score + settings.waste * (stake - settings.log_floor)
    player.turn = -lack - 0.1 * settings.queue * crowd if facts.top <= level else _NEVER
    climb.counters.work += 60 + 2 * (facts.top - facts.first_hole)


@helper
def _next_giver(players: Array, count: int) -> int:
    best, least = NOBODY, _NEVER
    for at in range(count):
        if players[at].turn < least:
            best, least = at, players[at].turn
    return best


@helper
def _taker(climb: Climb, giver: int, thrift: float) -> int:
    """The place of the best player for the set `giver` to give to. Completing two is a last resort."""
    best, least = NOBODY, _NEVER
    for at in range(climb.counters.players):
        player = climb.players[at]
        if player.takes_one < least or player.takes_more + thrift < least:
            facts = climb.facts[player.number]
            gives = only_in(climb.rows[giver], climb.rows[player.number])
            if gives and facts.classes + gives > climb.facts[giver].classes:
                score = player.takes_one if gives == 1 else player.takes_more + thrift * (gives - 1)
                if facts.classes + gives == len(climb.weights):
                    score = _LAST_RESORT - facts.nodes
                if score < least:
                    best, least = at, score
    return best


@helper
def _bring_in(players: Array, counters: Counters, number: int) -> None:
    players[counters.players].number = number
    counters.players += 1


@helper
def _place_of_union(climb: Climb, a: int, b: int) -> int:
    """The player that holds the union of two sets, which is brought in if there is none."""
    new, rows = climb.now.sets, climb.rows
    make_union(climb, new, a, b)
    key = digest(rows[new])
    for at in range(climb.counters.players):
        number = climb.players[at].number
        if climb.facts[number].digest == key and equal(rows[number], rows[new]):
            return at
    describe(rows[new], len(climb.weights), climb.facts[new])
    _bring_in(climb.players, climb.counters, new)
    climb.now.sets += 1
    return climb.counters.players - 1


@helper
def _clear_level(climb: Climb, level: int, settings: Settings, biases: Array) -> bool:
    """Lift or leave behind every set with this top. False if the moves run out, or the flag is raised."""
    players, facts, now, counters = climb.players, climb.facts, climb.now, climb.counters
    thrift = exp(settings.log_thrift)
    while now.moves < len(climb.moves) and not raised(climb.flag):
        giver = _next_giver(players, counters.players)
        if giver == NOBODY:
            return True
        move, union = climb.moves[now.moves], NOBODY
        move.giver, move.taker = players[giver].number, NOBODY
        move.times = facts[move.giver].nodes
        taker = _taker(climb, move.giver, thrift)
        if taker == NOBODY:
            now.lost += move.times * (counters.total_weight - _worth(climb, move.giver))
        else:
            move.taker = players[taker].number
            union = _place_of_union(climb, move.giver, move.taker)
            move.union = players[union].number
            move.times = max(1, min(move.times, facts[move.taker].nodes) >> _BATCH)
        shift_nodes(facts, move, move.times)
        now.moves += 1
        counters.work += 3 * counters.players + 40
        for at in (union, max(giver, taker), min(giver, taker)):
            if at != NOBODY and facts[players[at].number].nodes:
                _score(climb, players[at], level, settings, biases)
            elif at != NOBODY:
                counters.players -= 1
                players[at] = players[counters.players]
    return False


@helper
def _set_prices(climb: Climb, start: int, settings: Settings, biases: Array) -> None:
    """A cut is dear where the nodes inside are nearly as many as can be lifted."""
    _least_loss(climb)
    for c in range(start, len(climb.cuts)):
        cut = climb.cuts[c]
        tightness = min(log((cut.inside + 1) / (cut.room + 1)), 0.0)
        cut.price = exp(abs(settings.pressure) * tightness + biases[c].on_price)
    climb.counters.work += 20 * (len(climb.cuts) - start)


@helper
def _has_givers(climb: Climb, level: int) -> bool:
    for at in range(climb.counters.players):
        if climb.facts[climb.players[at].number].top == level:
            return True
    return False


@helper
def ascend(climb: Climb, start: int, stop: int, settings: Settings, biases: Array, stands: Array) -> int:
    """Clear the levels from `start` up to `stop`, and note in `stands` how far it has come after each.

    Returns the least that will be lost from there, or -1 if it could not finish.
    """
    counters, admitted, distinct = climb.counters, climb.admitted[start], climb.admitted[-1]
    _set_prices(climb, start, settings, biases)
    counters.players = 0
    for number in range(climb.now.sets):
        if climb.facts[number].nodes and not admitted <= number < distinct:
            _bring_in(climb.players, counters, number)
    for level in range(start, stop):
        for number in range(admitted, climb.admitted[level]):
            _bring_in(climb.players, counters, number)
        admitted = climb.admitted[level]
        if _has_givers(climb, level):
            for at in range(counters.players):
                _score(climb, climb.players[at], level, settings, biases)
            if not _clear_level(climb, level, settings, biases):
                return -1
        stands[level + 1] = climb.now
    return _least_loss(climb)
