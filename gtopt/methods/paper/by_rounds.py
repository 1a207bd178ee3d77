"""The heuristics under rules. Each round ranks the links on offer, and takes them in that order.

docs/rules.md says how each heuristic ranks them. `selfish` is always played so.
"""

from typing import NamedTuple

import numpy as np

from gtopt.core.bits import (
    below,
    equal,
    holders_of,
    ints,
    may_exchange,
    pop,
    push,
    shuffle,
    unite,
    weigh_union,
)
from gtopt.core.timing import NEVER, next_round, open_contacts, other_end
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Ints, Rows, helper, lowest_bit, raised
from gtopt.passes.timed.play import Play, make

RANDOMIZED, GREEDY_LINKS, POLYGON, GREEDY_INCREMENTAL, RAREST_FIRST, SELFISH = range(6)
LINK_BYTES = 40  # for each link that is ranked in a round
_WORST = 1 << 62  # a rank that is behind any other


class _Table(NamedTuple):
    listed: Ints
    """The contacts that are open."""
    ends: Rows
    """The two nodes of each link on offer."""
    ranks: Ints
    """Low goes first."""
    order: Ints
    ring: Ints
    """Each node's seat, for Polygon."""
    holders: Ints
    everything: Ints
    union: Ints


@helper
def _links_of(play: Play, node: int, row: Array, now: int) -> int:
    """How many of the node's contacts that have not closed would be links if it held this set."""
    timing, total = play.timing, 0
    if timing.anyone:
        for other in range(timing.nodes):
            total += may_exchange(row, play.sets[other], timing.mutual)
        return total
    for at in range(timing.starts[node], timing.starts[node + 1]):
        if timing.lasts[timing.near[at]] >= now:
            total += may_exchange(row, play.sets[other_end(timing, timing.near[at], node)], timing.mutual)
    return total


@helper
def _rarity(table: _Table, a: Array, b: Array) -> int:
    """Completing comes last; then the rarest segment that moves decides, and how many are as rare."""
    least, count = 1 << 30, 0
    for w in range(len(a)):
        word = a[w] ^ b[w]
        while word:
            bit = lowest_bit(word)
            word ^= 1 << bit
            if table.holders[64 * w + bit] < least:
                least, count = table.holders[64 * w + bit], 0
            count += table.holders[64 * w + bit] == least
    return (least << 30) - count + (_WORST >> 1 if equal(table.union, table.everything) else 0)


@helper
def _rank(play: Play, table: _Table, policy: int, a: int, b: int, now: int) -> int:
    first, second = play.sets[a], play.sets[b]
    unite(table.union, first, second)
    if policy == SELFISH:
        return -weigh_union(first, second, play.planes)
    if policy == GREEDY_INCREMENTAL:
        own = weigh_union(first, first, play.planes) + weigh_union(second, second, play.planes)
        return own - 2 * weigh_union(first, second, play.planes)
    if policy == RAREST_FIRST:
        return _rarity(table, first, second)
    if policy == POLYGON:
        seats = len(table.ring)
        ahead = (table.ring[b] - table.ring[a]) % seats
        leader = a if 2 * ahead <= seats else b
        return 2 * min(ahead, seats - ahead) + (table.ring[leader] + now) % 2
    lost = 0
    if policy == GREEDY_LINKS:
        for side in range(2):
            node = b if side else a
            lost += _links_of(play, node, play.sets[node], now) - _links_of(play, node, table.union, now)
    return lost


@helper
def _count_holders(holders: Array, row: Array, other: Array) -> None:
    """One more holder for all that `row` has and `other` lacks."""
    for w in range(len(row)):
        word = row[w] & ~other[w]
        while word:
            bit = lowest_bit(word)
            word ^= 1 << bit
            holders[64 * w + bit] += 1


@helper
def _rank_links(play: Play, table: _Table, policy: int, count: int, now: int) -> int:
    """Fill the table with the links among the open contacts, in random order. Returns how many."""
    timing, links, a, b = play.timing, 0, 0, 0
    for k in range(len(table.ends) if timing.anyone else count):
        if timing.anyone:
            a, b = (a + 1, b) if a + 1 < b else (0, b + 1)
        else:
            a, b = timing.lows[table.listed[k]], timing.highs[table.listed[k]]
        if raised(play.flag):
            return 0
        if may_exchange(play.sets[a], play.sets[b], timing.mutual):
            at = below(play.rng, links + 1)
            table.ends[links, 0], table.ends[links, 1] = table.ends[at, 0], table.ends[at, 1]
            table.ranks[links], table.order[links] = table.ranks[at], links
            table.ends[at, 0], table.ends[at, 1] = a, b
            table.ranks[at] = _rank(play, table, policy, a, b, now)
            links += 1
    return links


@kernel
def _rounds(play: Play, table: _Table, policy: int) -> None:
    now, count, taken = 1, 0, 0
    shuffle(play.rng, table.ring, len(table.ring))
    while now != NEVER and not raised(play.flag):
        count, taken = open_contacts(play.timing, now, table.listed, count, taken)
        links, before = _rank_links(play, table, policy, count, now), play.count.steps
        for k in range(links):
            push(table.order, k, k, table.ranks)
        while links and not raised(play.flag):
            link = pop(table.order, links, table.ranks)
            links -= 1
            a, b = table.ends[link, 0], table.ends[link, 1]
            if max(play.last[a], play.last[b]) < now:
                if policy == RAREST_FIRST:
                    _count_holders(table.holders, play.sets[a], play.sets[b])
                    _count_holders(table.holders, play.sets[b], play.sets[a])
                make(play, a, b)
        now = next_round(play.timing, now, play.count.steps > before, taken)


def play_out(play: Play, policy: int) -> None:
    """Apply a heuristic round by round, under a deadline or contacts."""
    timing, words = play.timing, play.sets.shape[1]
    most = timing.nodes * (timing.nodes - 1) // 2 if timing.anyone else len(timing.lows)
    table = _Table(
        listed=ints(len(timing.lows)),
        ends=ints(most, 2),
        ranks=ints(most),
        order=ints(most),
        ring=np.arange(timing.nodes),
        holders=holders_of(play.sets, 64 * words),
        everything=np.bitwise_or.reduce(play.sets),
        union=ints(words),
    )
    _rounds(play, table, policy)
