"""Checks certificates for Give-and-Take exchange:  python3 -I -S check.py FILE...

Two nodes may exchange when each has a segment that the other lacks, and both then hold the union. A
certificate claims that its schedule leaves `objective` segments held, summed over the nodes, and that no
schedule leaves more than `bound`. Nothing in it is trusted. Sets are integers, with a bit to a segment.

Every exchange gains, so only schedules that leave no exchange possible need bounding.
"""

import gzip
import heapq
import json
import re
import sys
from collections import Counter
from collections.abc import Iterator
from functools import reduce
from itertools import accumulate
from operator import and_, or_
from typing import Any

MOST_SEGMENTS, MOST_CELLS = 10**7, 10**10  # a cell is one node and one segment
MOST_WORK = 3 * 10**9  # operations on sets of up to 1,000 segments: some minutes
TOO_MUCH = "checking it would pass the limit on work"
Kinds = dict[int, int]  # how many nodes start with each set
Cuts = list[tuple[int, int]]  # pairs (k, T): at least k nodes end inside T


class Rejected(Exception):
    """The certificate does not prove its claim."""


def require(holds: object, reason: str) -> None:
    if not holds:
        raise Rejected(reason)


class Meter:
    def __init__(self, segments: int) -> None:
        self.left = MOST_WORK // (1 + segments // 1000)

    def spend(self, operations: int, foreseen: int = 0) -> None:
        self.left -= operations
        require(self.left >= 0 and foreseen <= MOST_WORK, TOO_MUCH)


def whole(value: Any, what: str, least: int = 0) -> int:
    require(type(value) is int, f"{what} is not a whole number")
    require(value >= least, f"{what} is below {least}")
    return value


def listed(value: Any, what: str, length: int | None = None) -> list[Any]:
    require(type(value) is list, f"{what} is not a list")
    require(length in (None, len(value)), f"{what} should have {length} entries")
    return value


def record(value: Any, what: str, keys: str, optional: str = "") -> dict[str, Any]:
    require(type(value) is dict, f"{what} is not an object")
    require(set(keys.split()) <= set(value), f"{what} lacks one of: {keys}")
    require(set(value) <= set(f"{keys} {optional}".split()), f"{what} has an unknown key")
    return value


def bits(value: Any) -> int:
    require(type(value) is str and re.fullmatch("[0-9a-f]+", value), "a set is not hexadecimal text")
    return int(value, 16)


def labels(values: Any, what: str) -> list[Any]:
    require({int, str} >= set(map(type, listed(values, what))), f"{what} has a label of the wrong type")
    return values


def numbered(values: Any, what: str) -> dict[Any, int]:
    places = {label: place for place, label in enumerate(labels(values, what))}
    require(len(places) == len(values), f"{what} has a label twice")
    return places


def read_instance(instance: Any) -> tuple[dict[Any, int], Meter]:
    """What each node holds. Bit k is the universe's segment k, from 0."""
    record(instance, "the instance", "universe nodes", "version name labels")
    require(whole(instance.get("version", 1), "a version") == 1, "the instance's version is not 1")
    require(type(instance.get("name", "")) is str, "the name is not text")
    universe, rows, names = instance["universe"], instance["nodes"], instance.get("labels")
    if type(rows) is dict and names is None:
        names, rows = list(rows), list(rows.values())
    m = len(listed(rows, "nodes"))
    n = len(universe) if type(universe) is list else whole(universe, "the universe")
    require(m > 0 and n <= MOST_SEGMENTS and m * n <= MOST_CELLS, "the instance is empty or past the limit")
    place = numbered(universe if type(universe) is list else list(range(1, n + 1)), "the universe")
    names = list(range(1, m + 1)) if names is None else listed(names, "labels", m)
    held, meter = {}, Meter(n)
    for name, row in zip(numbered(names, "the nodes"), rows):
        require(place.keys() >= set(labels(row, "a node")), "a node holds a segment outside the universe")
        meter.spend(len(row))
        held[name] = sum(1 << place[segment] for segment in set(row))
    return held, meter


def replay(start: dict[Any, int], schedule: Any) -> int:
    held = dict(start)
    for number, step in enumerate(listed(schedule, "the schedule"), 1):
        a, b = labels(listed(step, "a step", 2), "a step")
        require(a in held and b in held, f"step {number} names an unknown node")
        union = held[a] | held[b]
        require(held[a] != union != held[b], f"in step {number}, one node has nothing to give")
        held[a] = held[b] = union
    return sum(map(int.bit_count, held.values()))


def components(kinds: Kinds) -> Iterator[Kinds]:
    """Sort by size, and cut where all before lie inside all after. So will their unions: no link crosses."""
    order = sorted(kinds, key=lambda a: (a.bit_count(), a))
    shared_from = list(accumulate(reversed(order), and_))[::-1]
    start = 0
    for end, union in enumerate(accumulate(order, or_), 1):
        if end == len(order) or not union & ~shared_from[end]:
            yield {a: kinds[a] for a in order[start:end]}
            start = end


def loss(cuts: Cuts, segments: int) -> int:
    """Each segment is missed by as many nodes as are stuck in any one cut that lacks it."""
    total = 0
    for stuck, cut in sorted(cuts, reverse=True):
        total += stuck * (segments & ~cut).bit_count()
        segments &= cut
    return total


class Component:
    """Nodes that have links, without the segments that all of them hold."""

    def __init__(self, kinds: Kinds, meter: Meter) -> None:
        self.kinds, self.spend = kinds, meter.spend
        self.m, self.union = sum(kinds.values()), reduce(or_, kinds)
        # A class is the segments with the same holders. They travel together for ever.
        self.classes = [self.union]
        for a in reversed(kinds):  # the largest part them soonest
            if len(self.classes) < self.union.bit_count():
                self.spend(len(self.classes))
                self.classes = [part for c in self.classes for part in (c & a, c & ~a) if part]
        self.one_of_each = sum(c & -c for c in self.classes)

    def stuck(self, cut: int) -> int:
        """Doubling. A node outside the cut that lacks k classes of it has the capacity 2^k. If it lifts a
        node out, it gains a class, so the two have at most its capacity. No other exchange raises one.
        So the nodes outside, each of capacity 1 or more, never outnumber the capacity at the start."""
        self.spend(len(self.kinds))
        classes, outside = cut & self.one_of_each, (a for a in self.kinds if a & ~cut)
        return max(0, self.m - sum(self.kinds[a] << (classes & ~a).bit_count() for a in outside))

    def counting(self, cuts: Cuts) -> int:
        """Parity. No node starts complete, and they complete in pairs: an odd rest means one more is not.
        The final sets are a chain, so all the incomplete lie inside the largest of them. That lacks some
        class, and so lies inside the union of the sets that lack it."""
        short = max([0] + [stuck for stuck, cut in cuts if self.union & ~cut])
        if (self.m - short) % 2 == 0:
            return self.m * self.union.bit_count() - loss(cuts, self.union)
        self.spend(len(self.classes) * (len(self.kinds) + len(cuts)))
        without = (reduce(or_, [a for a in self.kinds if not a & c]) for c in self.classes)
        least = min(loss([*cuts, (short + 1, cut)], self.union) for cut in without)
        return self.m * self.union.bit_count() - least

    def flow(self, rule: Any, cuts: Cuts) -> int:
        """The `counted` segments are bounded by the cuts, and the others by a potential in each branch.

        A node that starts with no `exact` set is wild: it has one more bit, is valued as complete, and is
        remembered by the exact sets inside it. Follow any schedule, skipping exchanges of two wild nodes.
        What is remembered stays inside what is held, so every other exchange is legal here too."""
        record(rule, "a flow rule", "counted tree", "exact")
        counted, wild = bits(rule["counted"]) & self.union, 1 << self.union.bit_length()
        exact = set(map(bits, listed(rule["exact"], "exact")) if "exact" in rule else self.kinds)
        self.spend(len(exact) * len(self.kinds.keys() - exact))
        states: Kinds = Counter()
        for a, count in self.kinds.items():
            states[a if a in exact else reduce(or_, [e for e in exact if not e & ~a], wild)] += count

        # In preorder. A branch counts the exchanges that make one union, or those of one pair of sets.
        # They number at most `at`, or else at least `at` + 1.
        waiting: list[list[tuple[tuple[int, ...], int, int]]] = [[]]
        most = 0
        for entry in listed(rule["tree"], "the tree"):
            require(waiting, "the tree has an entry too many")
            path = waiting.pop()
            self.spend(100 * len(path))
            if type(entry) is dict and "on" in entry:
                at = whole(record(entry, "a branch", "on at")["at"], "a branch's count")
                on = tuple(sorted(map(bits, listed(entry["on"], "a branch's sets"))))
                require(len(on) in (1, 2), "a branch is on neither one set nor two")
                waiting += [[*path, (on, -1, at + 1)], [*path, (on, 1, at)]]
            else:
                most = max(most, self.leaf(entry, path, states, self.union & ~counted, wild))
        require(not waiting, "the tree leaves a case out")
        return most + self.m * counted.bit_count() - loss(cuts, counted)

    def leaf(self, entry: Any, path: list[Any], states: Kinds, valued: int, wild: int) -> int:
        """Price each set so that price(A) + price(B) + toll >= 2 price(A | B) for every exchange. The
        nodes' total price then rises by no more than the tolls, and the branches limit how often each is
        paid. If no set is priced below its worth, that total bounds the objective."""
        scale = whole(record(entry, "a leaf", "scale prices tolls")["scale"], "a scale", 1)
        given = listed(entry["prices"], "the prices", len(states))
        price = {a: whole(value, "a price") for a, value in zip(sorted(states), given)}
        total = sum(states[a] * price[a] for a in states)
        tolls: dict[tuple[int, ...], int] = Counter()
        for (on, sign, count), toll in zip(path, listed(entry["tolls"], "the tolls", len(path))):
            tolls[on] += sign * whole(toll, "a toll")
            total += sign * toll * count

        # A union is a larger number than its parts, so a set's price is final when it is reached.
        queue, reached = sorted(states), list[int]()
        while queue:
            b = heapq.heappop(queue)
            worth = (valued if b & wild else valued & b).bit_count()
            require(price[b] >= scale * worth, "a set is priced below its worth")
            linked = [a for a in reached if a | b != b]
            self.spend(len(reached) + 10 * len(linked), len(price) ** 2 // 2)
            for a in linked:
                union = a | b
                toll = tolls.get((union,), 0) + tolls.get((a, b), 0) if path else 0
                cost = (price[a] + price[b] + toll) // 2
                if union not in price:
                    heapq.heappush(queue, union)
                if cost < price.setdefault(union, cost):
                    price[union] = cost
            reached.append(b)
        return total // scale


def proven_bound(kinds: Kinds, proof: Any, meter: Meter) -> int:
    """The proof has an entry for each component with two or more distinct sets, smallest sets first."""
    parts, total = list(components(kinds)), 0
    entries = iter(listed(proof, "the proof", sum(len(part) > 1 for part in parts)))
    for part in parts:
        common = reduce(and_, part)
        total += common.bit_count() * sum(part.values())
        if len(part) > 1:
            entry = record(next(entries), "a component's proof", "cuts", "flow")
            component = Component({a ^ common: count for a, count in part.items()}, meter)
            cuts = [(component.stuck(cut), cut) for cut in map(bits, listed(entry["cuts"], "the cuts"))]
            bound = component.counting(cuts)
            total += min(bound, component.flow(entry["flow"], cuts)) if "flow" in entry else bound
    return total


def check(certificate: Any) -> tuple[str, int, int]:
    version = certificate.get("version", 1) if type(certificate) is dict else 1
    require(whole(version, "the version") == 1, "the format version is not 1; use a newer checker")
    record(certificate, "the certificate", "version instance schedule objective bound proof")
    held, meter = read_instance(certificate["instance"])
    objective, bound = whole(certificate["objective"], "the objective"), whole(certificate["bound"], "bound")
    reached = replay(held, certificate["schedule"])
    require(reached == objective, f"the schedule reaches {reached}, which is not the objective")
    proven = proven_bound(Counter(held.values()), certificate["proof"], meter)
    require(proven <= bound, "the proof does not reach the bound")
    return certificate["instance"].get("name", ""), objective, bound


def unique_keys(items: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(items)) == len(items), "an object has a key twice")
    return dict(items)


def documents(text: str) -> Iterator[Any]:
    """The JSON values in a text, one after another."""
    decoder = json.JSONDecoder(object_pairs_hook=unique_keys)
    require(text.strip(), "there is no certificate")
    at = 0
    while found := re.compile(r"\S").search(text, at):
        try:
            value, at = decoder.raw_decode(text, found.start())
        except (ValueError, RecursionError) as error:
            raise Rejected(f"the JSON is broken ({error})") from None
        yield value


def main(paths: list[str]) -> int:
    failed = False
    for path in paths:
        number = 1
        try:
            with (gzip.open if path.endswith(".gz") else open)(path, "rb") as stream:
                data = stream.read()
            for certificate in documents(data.decode(json.detect_encoding(data))):
                name, objective, bound = check(certificate)
                claim = f"is {bound}" if objective == bound else f"lies from {objective} to {bound}"
                print(f"certificate {number}, {name!a}: the optimum {claim}")
                number += 1
        except Exception as error:  # whatever goes wrong, nothing is accepted
            print(f"{path!a}, certificate {number}: REJECTED: {str(error) or type(error)}", file=sys.stderr)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else "usage: python3 -I -S check.py FILE...")
