"""Greedy passes under a deadline or contacts. A raised flag only narrows their choice."""

from gtopt.core.bits import below, may_exchange, only_in, pop, push, shuffle, size, sort_by, weigh_union
from gtopt.core.timing import Timing, other_end
from gtopt.jit.kernels import kernel
from gtopt.jit.language import Array, Ints, helper, raised
from gtopt.passes.plain.descent import LAST_RESORT, UNIT, Style
from gtopt.passes.timed.play import Play, make

_SHORT = 20_000  # steps, which are replayed in no time


@helper
def _pair_by_gain(play: Play, free: Array, count: int, width: int, worth: Array) -> int:
    """Each node takes the most gainful of a few others. Returns how many are left, at the front of `free`."""
    sets, left = play.sets, 0
    shuffle(play.rng, free, count)
    while count > left:
        count -= 1
        node, best, most = free[count], -1, 0
        tries = min(1 if raised(play.flag) else width, count - left)
        for k in range(tries):
            at = left + (k if tries == count - left else below(play.rng, count - left))
            if may_exchange(sets[node], sets[free[at]], play.timing.mutual):
                gain = (
                    2 * weigh_union(sets[node], sets[free[at]], play.planes) - worth[node] - worth[free[at]]
                )
                if gain > most:
                    best, most = at, gain
        play.count.work += tries * (4 + play.planes.size)
        if best >= 0 and make(play, node, free[best]):
            count -= 1
            free[best] = free[count]
        else:
            free[count], free[left] = free[left], node
            left += 1
            count += 1
    return left


@kernel
def pair_anyone(play: Play, width: int, free: Ints, keys: Ints) -> None:
    """Round by round. The nodes left over are sorted by size, and pair off until the rest form a chain."""
    sets, now = play.sets, 1
    while play.count.steps < len(play.steps):
        count, before = 0, play.count.steps
        for node in range(len(sets)):
            if play.last[node] < now:
                free[count], keys[node] = node, weigh_union(sets[node], sets[node], play.planes)
                count += 1
        left, chain = _pair_by_gain(play, free, count, width, keys), 0
        sort_by(free, left, keys)
        for k in range(left):
            if chain and make(play, free[chain - 1], free[k]):
                chain -= 1
            else:
                free[chain] = free[k]
                chain += 1
        if play.count.steps == before and (count == len(sets) or now == play.timing.deadline):
            return
        now = min(now + 1, play.timing.deadline)


@kernel
def take_as_they_come(play: Play, most: int) -> bool:
    """Make every legal exchange, taking the contacts in the order of time.

    It gives up between two passes over the contacts if it has made `most` steps, and then returns False.
    """
    timing, before = play.timing, -1
    while before < play.count.steps:
        if before >= 0 and play.count.steps >= most:
            return False
        before = play.count.steps
        for contact in timing.by_time:
            a, b = timing.lows[contact], timing.highs[contact]
            if max(play.last[a], play.last[b]) < timing.lasts[contact]:
                make(play, a, b)
    return True


@helper
def _thriftiest(play: Play, node: int, style: Style, sizes: Array, waits: Array, classes: int) -> int:
    """The linked neighbour with which the node makes the smallest union, or -1."""
    timing, sets = play.timing, play.sets
    best, least = -1, 2 * LAST_RESORT
    for at in range(timing.starts[node], timing.starts[node + 1]):
        other = other_end(timing, timing.near[at], node)
        if waits[other] or UNIT * sizes[other] >= least:
            continue
        if max(play.last[node], play.last[other]) >= timing.deadline:
            continue
        gives = only_in(sets[node], sets[other])
        union = sizes[other] + gives
        play.count.work += 4 + sets.shape[1]
        if gives and union > sizes[node]:
            score = UNIT * union + style.thrift * gives + below(play.rng, style.noise + 1)
            score += style.crowd * (timing.starts[other + 1] - timing.starts[other])
            score += LAST_RESORT if union == classes else 0
            if score < least:
                best, least = other, score
            if raised(play.flag):
                break
    return best


@kernel
def smallest_first(
    play: Play, style: Style, classes: int, most: int, waits: Ints, heap: Ints, sizes: Ints, keys: Ints
) -> bool:
    """On a steady graph. A node with no link sleeps until a neighbour exchanges; its key is then negative.

    A node takes no part until the smallest sets with a link have grown to the size that it `waits` for.
    Its schedules can be very long, so it gives up after `most` steps or when hurried, and returns False.
    """
    timing, count = play.timing, 0
    for node in range(len(sizes)):
        sizes[node] = size(play.sets[node])
        keys[node] = UNIT * max(sizes[node], waits[node]) + below(play.rng, style.noise + 1)
        count = push(heap, count, node, keys)
    while count:
        if play.count.steps >= most or (play.count.steps >= _SHORT and raised(play.flag)):
            return False
        node = pop(heap, count, keys)
        count -= 1
        waits[node] = 0
        if keys[node] >= UNIT * sizes[node]:
            other = _thriftiest(play, node, style, sizes, waits, classes)
            if other < 0 or not make(play, node, other):
                keys[node] = -1
                continue
            sizes[node] = sizes[other] = size(play.sets[node])
            for changed in (node, other):
                for at in range(timing.starts[changed], timing.starts[changed + 1]):
                    near = other_end(timing, timing.near[at], changed)
                    if keys[near] < 0:
                        keys[near] = UNIT * sizes[near]
                        count = push(heap, count, near, keys)
        keys[node] = UNIT * sizes[node] + below(play.rng, style.noise + 1)
        count = push(heap, count, node, keys)
    return True


@helper
def _next_partner(play: Play, node: int, turns: Array) -> int:
    """Exchange with the next neighbour that can, going round from the last. Returns it, or -1."""
    timing = play.timing
    degree = timing.starts[node + 1] - timing.starts[node]
    for _ in range(degree):
        turns[node] = (turns[node] + 1) % degree
        other = other_end(timing, timing.near[timing.starts[node] + turns[node]], node)
        if make(play, node, other):
            return other
    return -1


@kernel
def depth_first(play: Play, most: int, path: Ints, on_path: Ints, turns: Ints) -> bool:
    """Take a short way to the end: each union is carried on at once, and swallows the next.

    It gives up when the schedule has `most` steps, and then returns False.
    """
    for first in range(len(path)):
        path[0], on_path[first], length = first, True, 1
        while length:
            if play.count.steps >= most:
                return False
            other = _next_partner(play, path[length - 1], turns)
            if other < 0:
                length -= 1
                on_path[path[length]] = False
            elif not on_path[other]:
                path[length], on_path[other] = other, True
                length += 1
    return True


@helper
def _binomial_tree(order: Array, parent: Array) -> None:
    """Join all the nodes in a tree that takes the fewest rounds to gather along, and list parents first."""
    highest = 1
    for node in range(len(order)):
        if 2 * highest <= node:
            highest *= 2
        order[node], parent[node] = node, node - highest if node else 0


@helper
def _spanning_forest(timing: Timing, order: Array, parent: Array) -> None:
    """Find a tree for each connected group, breadth first, and list parents first."""
    listed = done = 0
    for root in range(len(order)):
        if parent[root] < 0:
            order[listed], parent[root] = root, root
            listed += 1
        while done < listed:
            node = order[done]
            done += 1
            for at in range(timing.starts[node], timing.starts[node + 1]):
                other = other_end(timing, timing.near[at], node)
                if parent[other] < 0:
                    order[listed], parent[other] = other, node
                    listed += 1


@kernel
def gather_and_spread(play: Play, order: Ints, parent: Ints) -> None:
    """Without the criterion, bring each node all that its connected group holds.

    `parent` starts as all -1.
    """
    if play.timing.anyone:
        _binomial_tree(order, parent)
    else:
        _spanning_forest(play.timing, order, parent)
    count = len(order)
    for k in range(2 * count):
        node = order[count - 1 - k] if k < count else order[k - count]
        make(play, node, parent[node])
