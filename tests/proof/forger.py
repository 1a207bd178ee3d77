"""Tries to make the checker derive a false bound, by inventing proofs and altering them step by step."""

import copy
import re
from functools import reduce
from itertools import chain, combinations
from operator import and_

from gtopt.methods.engines import PLANS
from gtopt.proof import checker
from tests.proof.corpus import derived


def _subsets(mask):
    return [each for each in range(mask + 1) if each | mask == mask]


def _tree(random, states, sets, top, rounds, depth=0):
    if depth < 2 and random.random() < 0.45:
        on = [f"{each:x}" for each in random.sample(sets, random.randint(0 if rounds else 1, 2))]
        branch = {"on": on, "at": random.randrange(2), "round": random.randint(1, rounds) if rounds else 0}
        sides = (_tree(random, states, sets, top, rounds, depth + 1) for _ in range(2))
        return [branch, *chain(*sides)]
    return [{"scale": 2, "prices": [2 * top] * states, "tolls": [0] * depth}]


def _matchings(classes, worths, nodes, deadline):
    prices = [[[2 * worth for worth in worths] for _ in range(nodes)] for _ in range(deadline)]
    tolls = [[sum(worths)] * nodes for _ in range(deadline)]
    return {"scale": 2, "classes": [f"{each:x}" for each in classes], "prices": prices, "tolls": tolls}


def _deadline(instance, nodes):
    if instance.contacts is None:
        return instance.rounds or 1
    among = [last for i, j, _, last in instance.contacts.until(instance.rounds) if {i, j} <= set(nodes)]
    return min(max(among, default=1), 5)


def _schedule_entry(random, instance, part, rule):
    """A loose but well-formed entry for one component."""
    common = reduce(and_, part)
    nodes = [node for node, mask in enumerate(instance.masks) if mask in part]
    kinds, deadline = [mask ^ common for mask in part], _deadline(instance, nodes)
    union = checker.union_of(kinds)
    sets, top = _subsets(union), instance._worth([union])
    entry = {"cuts": []}
    if rule in ("cuts", "narrow_cuts"):
        entry[rule] = [f"{random.choice(sets):x}" for _ in range(3)]
    elif rule == "barrier":
        entry |= {"barrier": random.sample(nodes, random.randrange(2)), "timeless": random.randrange(2)}
    elif rule == "flow":
        exact = [mask for mask in kinds if random.random() < 0.8]
        wild = {
            checker.union_of(each for each in exact if each | mask == mask)
            for mask in kinds
            if mask not in exact
        }
        rounds, unions = random.choice((0, deadline)), [*kinds, *(a | b for a, b in combinations(kinds, 2))]
        entry["cuts"] = [f"{random.choice(sets):x}"]
        entry["flow"] = {
            "counted": f"{random.choice(sets) * random.randrange(2):x}",
            "exact": [f"{mask:x}" for mask in exact],
            "rounds": rounds,
            "tree": _tree(random, len(exact) + len(wild), unions, top, rounds),
        }
    elif rule == "potential":
        timed = random.randrange(2)
        layer = [
            [[f"{a:x}", top] for a in sets if a | (instance.masks[node] ^ common) == a] for node in nodes
        ]
        entry[rule] = {
            "scale": 1,
            "timed": timed,
            "prices": [copy.deepcopy(layer) for _ in range(deadline**timed)],
        }
    elif rule == "matchings":
        holders = {}
        for bit in (1 << k for k in range(union.bit_length()) if union >> k & 1):
            key = tuple(bool(mask & bit) for mask in kinds)
            holders[key] = holders.get(key, 0) | bit
        classes = list(holders.values())
        entry[rule] = _matchings(classes, [instance._worth([each]) for each in classes], len(nodes), deadline)
    return entry


def _plan_entry(random, instance, rule):
    segments, full = len(instance.segments), (1 << len(instance.segments)) - 1
    nodes = [node for node, mask in enumerate(instance.masks) if mask != full or instance.criterion == "none"]
    if rule == "family":
        kinds = sorted({instance.masks[node] for node in nodes})
        return {rule: [f"{mask:x}" for mask in random.sample(kinds, random.randint(1, len(kinds)))]}
    if rule == "schedules":
        return {rule: invented(random, instance, "cuts" if instance.criterion != "none" else "potential")}
    if rule == "cover":
        return {rule: {"scale": 2, "weights": [[] for _ in range(segments)]}}
    classes = [1 << k for k in range(segments)]
    return {rule: _matchings(classes, instance._weights, len(nodes), _deadline(instance, nodes))}


def invented(random, instance, rule, problem=None):
    """A well-formed proof that uses one proof rule."""
    if problem == PLANS:
        is_complete = instance.held == len(instance.nodes) * instance._total_size
        return [] if is_complete else [_plan_entry(random, instance, rule)]
    kinds = dict.fromkeys(instance.masks, 1)
    parts = [kinds] if instance.criterion == "none" else checker.split(kinds)
    return [_schedule_entry(random, instance, list(part), rule) for part in parts if len(part) > 1]


def _places(value):
    """Every (container, key) within a proof."""
    for key, each in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(each, dict | list):
            yield from _places(each)


def _altered(random, value):
    if isinstance(value, int):
        return random.choice([value - 1, value - 1, value - 2, value + 1, value // 2, value * 7 // 8, 0])
    if isinstance(value, str) and (" " in value or ":" in value):  # a counter or a lemma
        parts = re.split("([ :])", value)
        at = 2 * random.randrange(len(parts) // 2 + 1)
        number = int(parts[at] or 0)
        parts[at] = random.choice(["", str(-number), str(number + 1), str(number - 1), str(2 * number)])
        return "".join(parts)
    if isinstance(value, str):
        return f"{int(value, 16) ^ 1 << random.randrange(6):x}"
    if isinstance(value, list) and all(isinstance(each, list) for each in value) and random.random() < 0.7:
        return [*copy.deepcopy(value), [random.randrange(4), random.randint(1, 2)]]
    if isinstance(value, list) and value:
        gone = random.randrange(len(value))
        return copy.deepcopy(value[:gone] + value[gone + 1 :])
    return value


def strongest(random, instance, proof, problem, changes):
    """Alter a proof at random, keeping each change that the checker accepts. Return its strongest bound."""
    sign, proof = (1 if problem == PLANS else -1), copy.deepcopy(proof)
    best, places = derived(instance, proof, problem), list(_places(proof))
    for _ in range(changes if places else 0):
        container, key = random.choice(places)
        old = container[key]
        container[key] = _altered(random, old)
        bound = derived(instance, proof, problem)
        if bound is None or (best is not None and sign * bound < sign * best):
            container[key] = old
            continue
        best = bound
        if isinstance(old, list):
            places = list(_places(proof))
    return best, proof
