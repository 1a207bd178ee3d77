"""Checks certificates for Give-and-Take exchange:  python3 -I -S check.py FILE...

Two nodes may exchange when each has a segment that the other lacks, and both then hold the union. A
certificate claims that its schedule leaves `objective` segments held, summed over the nodes, and that no
schedule leaves more than `bound`. Nothing in it is trusted. Sets are integers, with a bit to a segment.

An instance may give its segments `sizes`, allow only some `rounds`, and name the only `contacts`.
The last two only forbid schedules, so a bound that ignores them holds too.
Every exchange gains, so only schedules that leave no exchange possible need bounding.
"""

import gzip
import heapq
import json
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import accumulate, combinations, product
from operator import and_, or_
from typing import Any

MOST_SEGMENTS, MOST_CELLS = 10**7, 10**10  # a cell is one node and one segment
MOST_WORK = 3 * 10**9  # operations on sets of up to 1,000 segments: some minutes
TOO_MUCH = "checking it would pass the limit on work"
Kinds = dict[int, int]  # how many nodes start with each set
Cuts = list[tuple[int, int]]  # pairs (k, T): at least k nodes end inside T
Worth = Callable[[int], int]  # the total size of a set
Sets = dict[Any, int]  # what each node holds
Contacts = list[tuple[int, int, Any, Any]]  # the first and the last round, and the two nodes
FOREVER = 1 << 64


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


class Instance:
    """Bit k of a set is the universe's segment k, from 0."""

    def __init__(self, given: Any, version: int) -> None:
        rules = "sizes rounds contacts" * (version > 1)
        record(given, "the instance", "universe nodes", f"version name labels {rules}")
        require(whole(given.get("version", version), "a version") == version, "the two versions differ")
        require(type(given.get("name", "")) is str, "the name is not text")
        universe, rows, names = given["universe"], given["nodes"], given.get("labels")
        if type(rows) is dict and names is None:
            names, rows = list(rows), list(rows.values())
        m = len(listed(rows, "nodes"))
        n = len(universe) if type(universe) is list else whole(universe, "the universe")
        require(m and n <= MOST_SEGMENTS and m * n <= MOST_CELLS, "the instance is empty or past the limit")
        place = numbered(universe if type(universe) is list else list(range(1, n + 1)), "the universe")
        names = list(range(1, m + 1)) if names is None else listed(names, "labels", m)
        self.held: Sets = {}
        self.spend = Meter(n).spend
        for name, row in zip(numbered(names, "the nodes"), rows):
            require(place.keys() >= set(labels(row, "a node")), "a node holds a segment outside the universe")
            self.spend(len(row))
            self.held[name] = sum(1 << place[segment] for segment in set(row))
        self.worth = weigher(listed(given["sizes"], "sizes", n)) if "sizes" in given else int.bit_count
        self.deadline = whole(given.get("rounds", FOREVER), "rounds", 1)
        self.anyone = "contacts" not in given
        self.contacts = list(map(self.contact, listed(given.get("contacts", []), "contacts")))

    def contact(self, given: Any) -> tuple[int, int, Any, Any]:
        a, b = labels(listed(listed(given, "a contact")[:2], "a contact", 2), "a contact")
        rounds = [whole(each, "a round", 1) for each in given[2:]] or [1, FOREVER]
        require(self.held.keys() >= {a, b} and len(rounds) < 3, "a contact is not two nodes and its rounds")
        return rounds[0], min(rounds[-1], self.deadline), a, b

    def replay(self, schedule: Any) -> int:
        """Each exchange takes the first round, after its nodes' previous ones, in which they can meet."""
        held, busy, spans = dict(self.held), Counter[Any](), defaultdict(list)
        for first, last, a, b in self.contacts:
            spans[frozenset((a, b))].append((first, last))
        for number, step in enumerate(listed(schedule, "the schedule"), 1):
            a, b = labels(listed(step, "a step", 2), "a step")
            require(a in held and b in held, f"step {number} names an unknown node")
            union, free = held[a] | held[b], max(busy[a], busy[b]) + 1
            require(held[a] != union != held[b], f"in step {number}, one node has nothing to give")
            offered = [(1, self.deadline)] if self.anyone else spans[frozenset((a, b))]
            rounds = [max(first, free) for first, last in offered if max(first, free) <= last]
            require(rounds, f"in step {number}, the nodes cannot meet in time")
            self.spend(len(offered))
            held[a] = held[b] = union
            busy[a] = busy[b] = min(rounds)
        return sum(map(self.worth, held.values()))


def weigher(sizes: list[Any]) -> Worth:
    """Each binary digit of the sizes has the set of the segments whose size has it."""
    digits = max([0, *(whole(size, "a size", 1) for size in sizes)]).bit_length()
    planes = [int("".join(str(size >> k & 1) for size in reversed(sizes)), 2) for k in range(digits)]
    return lambda a: sum((a & plane).bit_count() << k for k, plane in enumerate(planes))


def components(kinds: Kinds) -> Iterator[Kinds]:
    """Sort by size, and cut where all before lie inside all after. So will their unions: no link crosses."""
    order = sorted(kinds, key=lambda a: (a.bit_count(), a))
    shared_from = list(accumulate(reversed(order), and_))[::-1]
    start = 0
    for end, union in enumerate(accumulate(order, or_), 1):
        if end == len(order) or not union & ~shared_from[end]:
            yield {a: kinds[a] for a in order[start:end]}
            start = end


class Component:
    """Nodes that have links, without the segments that all of them hold."""

    def __init__(self, kinds: Kinds, instance: Instance) -> None:
        self.spend, self.worth, self.deadline = instance.spend, instance.worth, instance.deadline
        self.kinds, self.m, self.union = kinds, sum(kinds.values()), reduce(or_, kinds)
        # A class is the segments with the same holders. They travel together for ever.
        self.classes = [self.union]
        for a in reversed(kinds):  # the largest part them soonest
            if len(self.classes) < self.union.bit_count():
                self.spend(len(self.classes))
                self.classes = [part for c in self.classes for part in (c & a, c & ~a) if part]
        self.one_of_each = sum(c & -c for c in self.classes)

    def stuck(self, cut: int, narrow: bool) -> int:
        """Doubling. A node outside the cut that lacks k classes of it has the capacity 2^k. If it lifts a
        node out, it gains a class, so the two have at most its capacity. No other exchange raises one.
        So the nodes outside, each of capacity 1 or more, never outnumber the capacity at the start.
        In a narrow cut, k is the node's height: the most times that it can gain from the sets inside."""
        inside, room = [a for a in self.kinds if not a & ~cut], 0
        self.spend(len(self.kinds) * (1 + narrow * len(inside)))
        for a in (a for a in self.kinds if a & ~cut):
            k, reached = 0 if narrow else (cut & self.one_of_each & ~a).bit_count(), {a}
            while narrow and (reached := {b | c for b in reached for c in inside if b | c != b}):
                self.spend(len(reached) * len(inside))
                k += 1
            room += self.kinds[a] << k
        return max(0, self.m - room)

    def most(self, cuts: Cuts, segments: int) -> int:
        """Each segment is missed by as many nodes as are stuck in any one cut that lacks it."""
        total = self.m * self.worth(segments)
        for stuck, cut in sorted(cuts, reverse=True):
            total -= stuck * self.worth(segments & ~cut)
            segments &= cut
        return total

    def counting(self, cuts: Cuts) -> int:
        """Parity. No node starts complete, and they complete in pairs: an odd rest means one more is not.
        The final sets are a chain, so all the incomplete lie inside the largest of them. That lacks some
        class, and so lies inside the union of the sets that lack it."""
        short = max([0] + [stuck for stuck, cut in cuts if self.union & ~cut])
        if (self.m - short) % 2 == 0:
            return self.most(cuts, self.union)
        self.spend(len(self.classes) * (len(self.kinds) + len(cuts)))
        without = (reduce(or_, [a for a in self.kinds if not a & c]) for c in self.classes)
        return max(self.most([*cuts, (short + 1, cut)], self.union) for cut in without)

    def spreading(self, cuts: Cuts, reach: Kinds) -> int:
        """A class's holders at most double in a round, and are among those that it can reach."""
        self.spend(len(self.classes) * (len(self.kinds) + len(cuts) + len(reach)))
        total = 0
        for c in self.classes:
            holders, reached = (sum(n for a, n in each.items() if a & c) for each in (self.kinds, reach))
            missed = max([0] + [stuck for stuck, cut in cuts if not cut & c])
            doubled = holders << min(self.deadline, self.m.bit_length())
            total += self.worth(c) * min(doubled, reached, self.m - missed)
        return total

    def flow(self, rule: Any, cuts: Cuts) -> int:
        """The `counted` segments are bounded by the cuts, and the others by a potential in each branch.

        A node that starts with no `exact` set is wild: it has one more bit, is valued as complete, and is
        remembered by the exact sets inside it. Follow any schedule, skipping exchanges of two wild nodes.
        What is remembered stays inside what is held, so every other exchange is legal here too."""
        record(rule, "a flow rule", "counted tree", "exact rounds")
        rounds = whole(rule.get("rounds", 0), "a flow's rounds")
        require(rounds in (0, self.deadline), "a flow is not about the instance's deadline")
        counted, wild = bits(rule["counted"]) & self.union, 1 << self.union.bit_length()
        exact = set(map(bits, listed(rule["exact"], "exact")) if "exact" in rule else self.kinds)
        self.spend(len(exact) * len(self.kinds.keys() - exact))
        states: Kinds = Counter()
        for a, count in self.kinds.items():
            states[a if a in exact else reduce(or_, [e for e in exact if not e & ~a], wild)] += count

        # In preorder. A branch counts the exchanges that make one union, or those of one pair of sets,
        # or all those of a round. They number at most `at`, or else at least `at` + 1.
        waiting: list[list[tuple[tuple[int, ...], int, int]]] = [[]]
        most = 0
        for entry in listed(rule["tree"], "the tree"):
            require(waiting, "the tree has an entry too many")
            path = waiting.pop()
            self.spend(100 * len(path))
            if type(entry) is dict and "on" in entry:
                at = whole(record(entry, "a branch", "on at", "round")["at"], "a branch's count")
                on = tuple(sorted(map(bits, listed(entry["on"], "a branch's sets"))))
                require(0 < len(on) < 3 or (rounds and not on), "a branch is on neither one set nor two")
                on = (whole(entry.get("round", 0), "a branch's round"), *on)
                waiting += [[*path, (on, -1, at + 1)], [*path, (on, 1, at)]]
            else:
                most = max(most, self.leaf(entry, path, states, self.union & ~counted, wild, rounds))
        require(not waiting, "the tree leaves a case out")
        return most + self.most(cuts, counted)

    def leaf(self, entry: Any, path: list[Any], states: Kinds, valued: int, wild: int, rounds: int) -> int:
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

        def lower(prices: Kinds, number: int, a: int, b: int) -> None:
            toll = sum(tolls.get((number, *on), 0) for on in ((a | b,), (a, b), ())) if path else 0
            cost = (price[a] + price[b] + toll) // 2
            if cost < prices.setdefault(a | b, cost):
                prices[a | b] = cost

        # Under a deadline each round has its own prices. A node that waits keeps its price.
        for number in range(1, rounds + 1):
            self.spend(100 + 5 * len(price) ** 2)
            later = dict(price)
            for a, b in combinations(sorted(price), 2):
                if a | b != b:
                    lower(later, number, a, b)
            price = later
        # Otherwise: a union is a larger number than its parts, so a set's price is final when it is reached.
        queue, reached = sorted(price), list[int]()
        while queue:
            b = heapq.heappop(queue)
            worth = self.worth(valued if b & wild else valued & b)
            require(price[b] >= scale * worth, "a set is priced below its worth")
            linked = [a for a in reached if a | b != b]
            self.spend(len(reached) + 10 * len(linked), 0 if rounds else len(price) ** 2 // 2)
            for a in linked:
                if a | b not in price:
                    heapq.heappush(queue, a | b)
                lower(price, 0, a, b)
            reached += [b] * (not rounds)
        return total // scale


class Network:
    """The nodes of a component, with their contacts."""

    def __init__(self, component: Component, start: Sets, contacts: Contacts) -> None:
        self.start, self.contacts, self.spend, self.worth = start, contacts, component.spend, component.worth
        self.lightest = min(map(self.worth, component.classes))
        # Flooding: all passes over each contact, one hop to a round, unless one side has nothing to give.
        self.reach = reach = dict(start)
        waiting, current, now, grew = sorted(contacts, key=lambda each: -each[0]), Contacts(), 0, False
        while waiting or grew:
            now, new = now + 1 if grew else waiting[-1][0], []
            while waiting and waiting[-1][0] <= now:
                new.append(waiting.pop())
            current += new
            if grew:
                new = current = [each for each in current if each[1] >= now]
            self.spend(10 * len(new))
            met = [(a, b) for _, _, a, b in new if reach[a] & ~start[b] and reach[b] & ~start[a]]
            gains = [(x, reach[y]) for a, b in met for x, y in ((a, b), (b, a)) if reach[y] & ~reach[x]]
            for node, gain in gains:
                reach[node] |= gain
            grew = bool(gains)

    def matching(self, barrier: list[Any]) -> int:
        """A node that gets all that can reach it does so beside a partner, who then holds the same. If no
        more can reach the partner, both are done. So in a group that is connected without the barrier, has
        no better partner and is odd, one node falls short or uses up a node of the barrier."""
        reach, near, short = self.reach, defaultdict[Any, list[Any]](list), 0
        for _, _, a, b in self.contacts:
            near[a] += [b] * (not reach[a] & ~reach[b] and reach[b] != self.start[b])
            near[b] += [a] * (not reach[b] & ~reach[a] and reach[a] != self.start[a])
        left = {node for node in reach if reach[node] != self.start[node]}.difference(barrier)
        while left:
            group = [left.pop()]
            for node in group:
                found = {other for other in near[node] if other in left and reach[other] == reach[node]}
                group += found
                left -= found
            short += len(group) % 2 and all(reach[b] == reach[a] for a in group for b in near[a])
        return sum(map(self.worth, reach.values())) - self.lightest * max(0, short - len(barrier))

    def potential(self, rule: Any) -> int:
        """Price what each node may hold, so that nothing raises the total, and no price is below its worth.
        The prices are for all time, or else for the start of each round up to the last with a contact."""
        scale = whole(record(rule, "a potential", "scale timed prices")["scale"], "a scale", 1)
        given = (listed(each, "prices", len(self.start)) for each in listed(rule["prices"], "prices"))
        layers = [dict(zip(self.start, map(priced, each))) for each in given]
        timed = whole(rule["timed"], "timed")
        rounds = max([1] + [last for _, last, _, _ in self.contacts if timed])
        require(len(layers) == rounds, "the prices are not for each round")

        def after(number: int, node: Any, a: int) -> int:
            if timed and number == rounds:
                return scale * self.worth(a)
            require(a in layers[number * bool(timed)][node], "a set that a node can hold has no price")
            return layers[number * bool(timed)][node][a]

        for number, layer in enumerate(layers, 1):
            held = ((v, a, price) for v in layer for a, price in layer[v].items())
            rises = any(price < max(after(number, v, a), scale * self.worth(a)) for v, a, price in held)
            for u, v in {each[2:] for each in self.contacts if each[0] <= number <= each[1] or not timed}:
                self.spend(10 * len(layer[u]) * len(layer[v]))
                for (a, p), (b, q) in product(layer[u].items(), layer[v].items()):
                    rises |= a != a | b != b and p + q < after(number, u, a | b) + after(number, v, a | b)
            require(not rises, "a node's prices let the total rise")
        require(all(a in layers[0][v] for v, a in self.start.items()), "a node's first set has no price")
        return sum(layers[0][node][a] for node, a in self.start.items()) // scale


def priced(given: Any) -> Kinds:
    pairs = (listed(each, "a price", 2) for each in listed(given, "prices"))
    return {bits(a): whole(price, "a price") for a, price in pairs}


def proven_bound(instance: Instance, proof: Any) -> int:
    """The proof has an entry for each component with two or more distinct sets, smallest sets first."""
    parts, total = list(components(Counter(instance.held.values()))), 0
    entries = iter(listed(proof, "the proof", sum(len(part) > 1 for part in parts)))
    for part in parts:
        common = reduce(and_, part)
        total += instance.worth(common) * sum(part.values())
        if len(part) == 1:
            continue
        optional = "narrow_cuts flow" + " barrier potential" * (not instance.anyone)
        entry = record(next(entries), "a component's proof", "cuts", optional)
        component = Component({a ^ common: count for a, count in part.items()}, instance)
        usual, narrow = (map(bits, listed(entry.get(key, []), "the cuts")) for key in ("cuts", "narrow_cuts"))
        cuts = [(component.stuck(cut, False), cut) for cut in usual]
        cuts += [(component.stuck(cut, True), cut) for cut in narrow]
        bounds = [component.counting(cuts)]
        bounds += [component.flow(entry["flow"], cuts)] if "flow" in entry else []
        if not instance.anyone:
            instance.spend(len(instance.held) + len(instance.contacts))
            start = {node: a ^ common for node, a in instance.held.items() if a in part}
            inside = [c for c in instance.contacts if c[0] <= c[1] and c[2] in start and c[3] in start]
            network = Network(component, start, inside)
            bounds.append(component.spreading(cuts, Counter(network.reach.values())))
            bounds.append(network.matching(labels(entry.get("barrier", []), "a barrier")))
            bounds += [network.potential(entry["potential"])] if "potential" in entry else []
        elif instance.deadline < FOREVER:
            bounds.append(component.spreading(cuts, {component.union: component.m}))
        total += min(bounds)
    return total


def check(certificate: Any) -> tuple[str, int, int]:
    version = certificate.get("version", 1) if type(certificate) is dict else 1
    require(whole(version, "the version") in (1, 2), "the format version is not 1 or 2; use a newer checker")
    record(certificate, "the certificate", "version instance schedule objective bound proof")
    instance = Instance(certificate["instance"], version)
    objective, bound = whole(certificate["objective"], "the objective"), whole(certificate["bound"], "bound")
    reached = instance.replay(certificate["schedule"])
    require(reached == objective, f"the schedule reaches {reached}, which is not the objective")
    proven = proven_bound(instance, certificate["proof"])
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
