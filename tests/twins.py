"""Plain transcriptions of the rules, on Python sets, that the fast code is held to."""

from collections import Counter
from functools import cache, partial
from heapq import heappop, heappush
from itertools import combinations, count


def linked(a, b):
    return bool(a - b) and bool(b - a)


def may_exchange(instance, a, b):
    return a != b if instance.criterion == "none" else linked(a, b)


def links(sets):
    return [(i, j) for i, j in combinations(range(len(sets)), 2) if linked(sets[i], sets[j])]


def after(sets, i, j):
    changed = list(sets)
    changed[i] = changed[j] = sets[i] | sets[j]
    return tuple(changed)


def total(sets):
    return sum(map(len, sets))


def sets_of(instance):
    return tuple(instance.sets.values())


def exhaustive(sets, key=lambda state: tuple(sorted(state))):
    """The optimum by memoised search. With `key=tuple` the states keep their node labels."""
    bit = {segment: 1 << k for k, segment in enumerate(set().union(*sets))}

    @cache
    def best(state):
        value = sum(mask.bit_count() for mask in state)
        for i, j in combinations(range(len(state)), 2):
            union = state[i] | state[j]
            if state[i] != union != state[j]:
                value = max(value, best(key(union if k in (i, j) else mask for k, mask in enumerate(state))))
        return value

    return best(key(sum(bit[segment] for segment in held) for held in sets))


def links_score(sets):
    return lambda i, j: len(links(after(sets, i, j)))


def incremental_score(sets):
    return lambda i, j: 2 * len(sets[i] | sets[j]) - len(sets[i]) - len(sets[j])


def rarest_score(sets):
    holders = Counter(segment for held in sets for segment in held)

    def row(i, j):
        spread = [0] * len(sets)
        for segment in sets[i] ^ sets[j]:
            spread[holders[segment] - 1] += 1
        return [len(sets[i] | sets[j]) < len(holders), *spread]

    return row


SCORES = {"greedy-links": links_score, "greedy-incremental": incremental_score, "rarest-first": rarest_score}


def best_links(method, sets):
    score = SCORES[method](sets)
    scores = {link: score(*link) for link in links(sets)}
    top = max(scores.values(), default=None)
    return [link for link, value in scores.items() if value == top]


def greedy(method, sets, rng):
    while choices := best_links(method, sets):
        sets = after(sets, *rng.choice(choices))
    return total(sets)


def randomized(sets, rng):
    while links(sets):
        order = rng.sample(range(len(sets)), len(sets))
        for i, j in zip(order[::2], order[1::2]):
            if linked(sets[i], sets[j]):
                sets = after(sets, i, j)
    return total(sets)


def polygon(sets, rng):
    while pairs := links(sets):
        ring = []
        for i in sorted({node for pair in pairs for node in pair}):
            if sets[i].difference(*(sets[j] for j in ring)) and all(sets[j] - sets[i] for j in ring):
                ring.append(i)
        rng.shuffle(ring)
        unique = {i: len(sets[i].difference(*(sets[j] for j in ring if j != i))) for i in ring}
        last = rng.choice([i for i in ring if unique[i] == min(unique.values())])
        ring = [i for i in ring if i != last] + [last]
        for _ in range((len(ring) - 1) // 2 + 1):
            for i, j in zip(ring[::2], ring[1::2]):
                if linked(sets[i], sets[j]):
                    sets = after(sets, i, j)
            ring = ring[1:] + ring[:1]
    return total(sets)


def partner_score(own, other, thrift, classes):
    return len(own | other) == classes, len(own | other) + thrift * len(own - other)


def smallest_first(sets, thrift):
    """One pass that compares all partners, with the kernel's grouping of equal sets and its early exit."""
    classes = len(set().union(*sets))
    groups, value = Counter(sets), 0
    while groups:
        own, *others = sorted(groups, key=len)
        best, best_score = None, (True, float("inf"))
        for other in others:
            if (False, len(other) + 1 + thrift) >= best_score:
                break
            if not own <= other and (score := partner_score(own, other, thrift, classes)) < best_score:
                best, best_score = other, score
        if best is None:
            value += len(own) * groups.pop(own)
            continue
        for held in (own, best):
            groups[held] -= 1
            if not groups[held]:
                del groups[held]
        groups[own | best] += 2
    return value


def counting_loss(sets, weights):
    """The doubling loss and what parity adds, for one component given as sets of classes."""
    classes = set().union(*sets)
    without = {c: set().union(*(held for held in sets if c not in held)) for c in classes}
    cuts = [*without.values(), *sets, *(set().union(*sets[:k]) for k in range(1, len(sets)))]
    missed = dict.fromkeys(classes, 0)
    for cut in cuts:
        stuck = len(sets) - sum(2 ** len(cut - held) for held in sets if not held <= cut)
        for c in classes - cut:
            missed[c] = max(missed[c], stuck)
    most = max(missed.values())
    extra = min(sum(weights[e] * (most + 1 - missed[e]) for e in classes - without[c]) for c in classes)
    return sum(weights[c] * missed[c] for c in classes), extra if (len(sets) - most) % 2 else 0


def closure(sets):
    found = set(sets)
    while new := {a | b for a in found for b in found} - found:
        found |= new
    return found


def fewest_downloads(sets, universe):
    """Breadth first over every download and exchange, where exchanges are free."""
    everything = frozenset(universe)

    def state(each):
        return frozenset(Counter(each).items())

    level, seen = [list(map(frozenset, sets))], set()
    for downloads in count():
        later = []
        while level:
            held = level.pop()
            if state(held) in seen:
                continue
            seen.add(state(held))
            if all(each == everything for each in held):
                return downloads
            for i, j in combinations(range(len(held)), 2):
                if held[i] - held[j] and held[j] - held[i]:
                    level.append([held[i] | held[j] if k in (i, j) else each for k, each in enumerate(held)])
            later += [
                [*held[:i], own | {s}, *held[i + 1 :]] for i, own in enumerate(held) for s in everything - own
            ]
        level = later


def first_round(instance, i, j, earliest):
    """The first round from `earliest` on in which the nodes at two positions may meet, or None."""
    pair, deadline = {instance.nodes[i], instance.nodes[j]}, instance.rounds or 10**18
    spans = [(1, deadline)]
    if instance.contacts is not None:
        spans = [contact[2:] or (1, deadline) for contact in instance.contacts if set(contact[:2]) == pair]
    rounds = [max(first, earliest) for first, last in spans if max(first, earliest) <= min(last, deadline)]
    return min(rounds, default=None)


def exhaustive_with_rules(instance):
    """The optimum and the fewest rounds for it, by trying every order of exchanges."""
    size = dict(zip(instance.segments, instance.sizes or [1] * len(instance.segments)))
    pairs = list(combinations(range(len(instance.nodes)), 2))
    when = cache(partial(first_round, instance))

    @cache
    def best(state):
        found = sum(size[segment] for held, _ in state for segment in held), -max(last for _, last in state)
        for i, j in pairs:
            (a, last_a), (b, last_b) = state[i], state[j]
            if may_exchange(instance, a, b) and (now := when(i, j, max(last_a, last_b) + 1)):
                found = max(
                    found, best(tuple((a | b, now) if k in (i, j) else x for k, x in enumerate(state)))
                )
        return found

    objective, rounds = best(tuple((frozenset(held), 0) for held in instance.sets.values()))
    return objective, -rounds


def least_cost(instance):
    """The cheapest plan under the instance's rules, by Dijkstra over every download and exchange."""
    size = dict(zip(instance.segments, instance.sizes or [1] * len(instance.segments)))
    pairs = list(combinations(range(len(instance.nodes)), 2))
    when = cache(partial(first_round, instance))
    timed = instance.rounds is not None or instance.contacts is not None
    everything, order, seen = frozenset(size), count(), set()
    waiting = [(0, 0, tuple((frozenset(held), 0) for held in instance.sets.values()))]
    while True:
        cost, _, state = heappop(waiting)
        if all(held == everything for held, _ in state):
            return cost
        if state in seen:
            continue
        seen.add(state)
        for i, j in pairs:
            (a, last_a), (b, last_b) = state[i], state[j]
            if may_exchange(instance, a, b) and (now := when(i, j, max(last_a, last_b) + 1)):
                both = (a | b, now if timed else 0)
                later = tuple(both if k in (i, j) else x for k, x in enumerate(state))
                heappush(waiting, (cost, next(order), later))
        for i, (held, last) in enumerate(state):
            for segment in everything - held:
                later = (*state[:i], (held | {segment}, last), *state[i + 1 :])
                heappush(waiting, (cost + size[segment], next(order), later))
