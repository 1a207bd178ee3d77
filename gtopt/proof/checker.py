"""Checks certificates for Give-and-Take exchange:  python3 -I -S check.py FILE...

Two nodes may exchange when each has a segment that the other lacks, and both then hold the union.

The certificate of a schedule claims that it leaves `objective` held, summed over the nodes, and that no
schedule leaves more than `bound`. The certificate of a plan claims that its exchanges and downloads give
every node everything at some `cost`, and that no plan costs less than `bound`. Nothing in either is trusted.

An instance may give its segments `sizes`, allow only some `rounds`, and name the only `contacts`. The last
two only forbid steps, so a bound that ignores them holds too. With the `criterion` "none", two nodes may
exchange whenever their sets differ. That allows more steps, so only the proof rules that say so hold then.

Sets are integers, with a bit to a segment, and all arithmetic is exact. The file has seven parts: reading,
replaying, bounds where anyone may meet, bounds from time and contacts, bounds from a formula, bounds for
plans, and the verdict. Each argument is one function, under the name that docs/certificates.md gives it.
"""

import gzip
import heapq
import json
import re
import sys
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import accumulate, combinations, product
from math import inf
from operator import and_, or_
from typing import Any, NamedTuple

MOST_SEGMENTS = 10**7
MOST_CELLS = 10**10  # a cell is one node and one segment
MOST_WORK = 3 * 10**9  # operations on sets of up to 1,000 segments: some minutes
MOST_CLAUSES = 5 * 10**6  # in a formula, which then takes about a gigabyte
NEEDS_CRITERION = "the proof needs the Give-and-Take criterion, which the instance does not have"
TOO_MUCH = "checking it would exceed the limit on work"

KEYS_BY_VERSION = ("version name labels", "sizes rounds contacts", "criterion")  # optional, in an instance

Node = Any  # a label
Sets = dict[Node, int]  # what each node holds
Multiset = dict[int, int]  # how many nodes start with each set
Prices = dict[int, int]  # of each set


# Reading


class Rejected(Exception):
    """The certificate does not prove its claim."""


def require(holds: object, reason: str) -> None:
    """Reject the certificate for this reason unless the condition holds."""
    if not holds:
        raise Rejected(reason)


def whole(value: Any, what: str, least: int = 0) -> int:
    """Return a value that must be a whole number."""
    require(type(value) is int, f"{what} is not a whole number")
    require(value >= least, f"{what} is below {least}")
    return value


def listed(value: Any, what: str, length: int | None = None) -> list[Any]:
    """Return a value that must be a list, perhaps of a given length."""
    require(type(value) is list, f"{what} is not a list")
    require(length in (None, len(value)), f"{what} should have {length} entries")
    return value


def wholes(values: Any, what: str, length: int) -> list[int]:
    """Return a value that must be a list of whole numbers, none below 0."""
    require(set(map(type, listed(values, what, length))) <= {int}, f"{what} are not whole numbers")
    require(min(values, default=0) >= 0, f"{what} go below 0")
    return values


def record(value: Any, what: str, keys: str, optional: str = "") -> dict[str, Any]:
    """An object with all of the keys, and no others but the optional ones."""
    require(type(value) is dict, f"{what} is not an object")
    require(set(keys.split()) <= set(value), f"{what} lacks one of: {keys}")
    require(set(value) <= set(f"{keys} {optional}".split()), f"{what} has an unknown key")
    return value


def bits(value: Any) -> int:
    """Read a set that is written in hexadecimal."""
    require(type(value) is str and re.fullmatch("[0-9a-f]+", value), "a set is not hexadecimal text")
    return int(value, 16)


def sets_in(values: Any, what: str) -> list[int]:
    """Read a list of sets."""
    return [bits(value) for value in listed(values, what)]


def labels(values: Any, what: str) -> list[Any]:
    """Return a value that must be a list of labels."""
    require(set(map(type, listed(values, what))) <= {int, str}, f"{what} has a label of the wrong type")
    return values


def numbered(values: Any, what: str) -> dict[Any, int]:
    """Return the position of each label, and reject repeated labels."""
    places = {label: place for place, label in enumerate(labels(values, what))}
    require(len(places) == len(values), f"{what} has a label twice")
    return places


def inside(a: int, b: int) -> bool:
    """Whether `a` is a subset of `b`."""
    return a | b == b


def union_of(sets: Iterable[int]) -> int:
    """Return the union of some sets."""
    return reduce(or_, sets, 0)


def rounded_up(numerator: int, denominator: int) -> int:
    """Divide, and round up."""
    return -(-numerator // denominator)


class Contact(NamedTuple):
    """Two nodes, and the first and last rounds in which they may exchange."""

    first: int
    last: Any  # a whole number, or inf
    a: Node
    b: Node


class Instance:
    """Bit k of a set is the universe's segment k, from 0. With no deadline, it is inf."""

    def __init__(self, given: Any, version: int) -> None:
        record(given, "the instance", "universe nodes", " ".join(KEYS_BY_VERSION[:version]))
        own = whole(given.get("version", version), "a version")
        self.allows_cores = version == 4
        """Version 4 only adds the proof rule `cores`, so its instance has any earlier version."""
        require(own == version or (self.allows_cores and 1 <= own < 4), "the two versions differ")
        require(type(given.get("name", "")) is str, "the name is not text")
        self.read_holdings(given["universe"], given["nodes"], given.get("labels"))
        self.planes = [self.everything]
        """For each binary digit of the sizes, the set of the segments whose size has it."""
        if "sizes" in given:
            self.read_sizes(given["sizes"])
        self.deadline: Any = whole(given["rounds"], "rounds", 1) if "rounds" in given else inf
        require(given.get("criterion", "none") == "none", "the criterion is not known")
        self.mutual = "criterion" not in given
        """Whether the Give-and-Take criterion holds."""
        self.anyone = "contacts" not in given
        contacts = [self.read_contact(each) for each in listed(given.get("contacts", []), "contacts")]
        self.contacts = [contact for contact in contacts if contact.first <= contact.last]

    def read_holdings(self, universe: Any, rows: Any, names: Any) -> None:
        """Read the initial set of each node."""
        if type(rows) is dict and names is None:
            names, rows = list(rows), list(rows.values())
        nodes = len(listed(rows, "nodes"))
        segments = len(universe) if type(universe) is list else whole(universe, "the universe")
        fits = segments <= MOST_SEGMENTS and nodes * segments <= MOST_CELLS
        require(nodes and fits, "the instance is empty or too large")
        if type(universe) is not list:
            universe = list(range(1, segments + 1))
        if names is None:
            names = list(range(1, nodes + 1))
        self.place = numbered(universe, "the universe")
        self.everything = (1 << segments) - 1
        self.work_left = MOST_WORK // (1 + segments // 1000)
        self.held: Sets = {}
        for name, row in zip(numbered(listed(names, "labels", nodes), "the nodes"), rows):
            members = set(labels(row, "a node"))
            require(self.place.keys() >= members, "a node holds a segment outside the universe")
            self.spend(len(row))
            self.held[name] = sum(1 << self.place[segment] for segment in members)

    def read_sizes(self, given: Any) -> None:
        """Read the size of each segment."""
        sizes = [whole(size, "a size", 1) for size in listed(given, "sizes", len(self.place))]
        self.planes = []
        for digit in range(max(sizes, default=0).bit_length()):
            self.planes.append(int("".join(str(size >> digit & 1) for size in reversed(sizes)), 2))

    def read_contact(self, given: Any) -> Contact:
        """Read one contact."""
        a, b = labels(listed(listed(given, "a contact")[:2], "a contact", 2), "a contact")
        rounds = [whole(each, "a round", 1) for each in given[2:]]
        require(self.held.keys() >= {a, b} and len(rounds) < 3, "a contact is not two nodes and its rounds")
        if not rounds:
            return Contact(1, self.deadline, a, b)
        return Contact(rounds[0], min(rounds[-1], self.deadline), a, b)

    def linked(self, a: int, b: int) -> bool:
        """Whether nodes that hold these two sets may exchange."""
        return a != a | b != b if self.mutual else a != b

    def takes_part(self, a: int) -> bool:
        """Whether a node with this set matters to a plan. With the criterion, a complete node cannot give."""
        return a != self.everything or not self.mutual

    def worth(self, segments: int) -> int:
        """The total size of a set."""
        return sum((segments & plane).bit_count() << digit for digit, plane in enumerate(self.planes))

    def spend(self, operations: int, ahead: int = 0) -> None:
        """Count work, so that no certificate can keep the checker busy for ever. `ahead` is sure to come."""
        self.work_left -= operations
        require(self.work_left >= ahead, TOO_MUCH)


# Replaying


class Replay:
    """Replays the steps of a schedule or a plan.

    Each exchange takes the first round, after its nodes' previous ones, in which they can meet.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.held = dict(instance.held)
        self.last_round = Counter[Node]()
        self.cost = 0
        spans = defaultdict(list)
        for contact in instance.contacts:
            spans[frozenset((contact.a, contact.b))].append((contact.last, contact.first))
        self.closings, self.openings = {}, {}
        """For each pair, its contacts' last rounds in order, and the earliest opening from each on."""
        for pair, each in spans.items():
            each.sort()
            self.closings[pair] = [last for last, _ in each]
            self.openings[pair] = list(accumulate((first for _, first in reversed(each)), min))[::-1]

    def first_round(self, a: Node, b: Node, earliest: int) -> int | None:
        """Return the first round, from `earliest` on, in which the two nodes are free and in contact."""
        free = max(self.last_round[a] + 1, self.last_round[b] + 1, earliest)
        if self.instance.anyone:
            return free if free <= self.instance.deadline else None
        pair = frozenset((a, b))
        closings = self.closings.get(pair, [])
        still_open = bisect_left(closings, free)
        if still_open == len(closings):
            return None
        return max(free, self.openings[pair][still_open])

    def exchange(self, number: int, a: Node, b: Node, stated: int | None = None) -> None:
        """Replay an exchange, in the stated round if there is one."""
        require(a in self.held and b in self.held, f"step {number} names an unknown node")
        require(
            self.instance.linked(self.held[a], self.held[b]),
            f"in step {number}, one node has nothing to give",
        )
        when = self.first_round(a, b, stated or 1)
        if when is None or stated not in (None, when):
            raise Rejected(f"in step {number}, the nodes cannot meet in time")
        self.held[a] = self.held[b] = self.held[a] | self.held[b]
        self.last_round[a] = self.last_round[b] = when

    def download(self, number: int, node: Node, segment: Any) -> None:
        """Replay a download."""
        known = node in self.held and segment in self.instance.place
        require(known, f"step {number} names an unknown node or segment")
        bit = 1 << self.instance.place[segment]
        require(not self.held[node] & bit, f"in step {number}, the node holds the segment already")
        self.held[node] |= bit
        self.cost += self.instance.worth(bit)

    def plan_step(self, number: int, step: Any, stated: int | None) -> None:
        """Replay one step of a plan."""
        action, node, other = labels(listed(step, "a step", 3), "a step")
        if action == "download":
            self.download(number, node, other)
        else:
            require(action == "exchange", f"step {number} is neither a download nor an exchange")
            self.exchange(number, node, other, stated)

    def total(self) -> int:
        """Return the total size that the nodes hold."""
        return sum(count * self.instance.worth(a) for a, count in Counter(self.held.values()).items())


# Bounds where anyone may meet. Every exchange gains, so only schedules that leave no link need bounding.


def split(distinct: Multiset) -> Iterator[Multiset]:
    """Sort by size, and cut where all before are subsets of all after.

    So will their unions: no link crosses.
    """
    order = sorted(distinct, key=lambda a: (a.bit_count(), a))
    shared_from = list(accumulate(reversed(order), and_))[::-1]
    start = 0
    for end, union in enumerate(accumulate(order, or_), 1):
        if end == len(order) or inside(union, shared_from[end]):
            yield {a: distinct[a] for a in order[start:end]}
            start = end


def classes_of(instance: Instance, sets: list[int]) -> list[int]:
    """A class is the segments with the same holders. Exchanges never part them."""
    union = union_of(sets)
    classes = [union] if union else []
    for a in reversed(sets):  # the largest part them soonest
        if len(classes) < union.bit_count():
            instance.spend(len(classes))
            classes = [part for each in classes for part in (each & a, each & ~a) if part]
    return classes


class Component:
    """Nodes that have links, without the segments that all of them hold."""

    def __init__(self, instance: Instance, distinct: Multiset) -> None:
        self.instance, self.distinct = instance, distinct
        self.nodes = sum(distinct.values())
        self.union = union_of(distinct)
        self.classes = classes_of(instance, list(distinct))
        self.one_of_each_class = sum(each & -each for each in self.classes)


class Cut(NamedTuple):
    """The fact that at least `stuck` nodes end with nothing outside `segments`."""

    stuck: int
    segments: int


def doubling(component: Component, cut: int) -> Cut:
    """A node outside the cut that lacks k classes of it has the capacity 2^k.

    If it lifts a node out of the cut, it gains a class, so the two have at most its capacity. No other
    exchange raises one. So the nodes outside, each of capacity 1 or more, never outnumber the first capacity.
    """
    component.instance.spend(len(component.distinct))
    capacity = 0
    for a, count in component.distinct.items():
        if not inside(a, cut):
            capacity += count << (cut & component.one_of_each_class & ~a).bit_count()
    return Cut(max(0, component.nodes - capacity), cut)


def heights(component: Component, cut: int) -> Cut:
    """Doubling, where k is the node's height: how often it can gain from the sets inside the cut."""
    within = [a for a in component.distinct if inside(a, cut)]
    component.instance.spend(len(component.distinct) * (1 + len(within)))
    capacity = 0
    for a, count in component.distinct.items():
        if not inside(a, cut):
            height, reached = 0, {a}
            while reached := {b | c for b in reached for c in within if b | c != b}:
                component.instance.spend(len(reached) * len(within))
                height += 1
            capacity += count << height
    return Cut(max(0, component.nodes - capacity), cut)


def counting(component: Component, cuts: list[Cut], segments: int) -> int:
    """The most that can be held of some segments. Each is missed by all who are stuck without it."""
    worth = component.instance.worth
    total = component.nodes * worth(segments)
    for cut in sorted(cuts, reverse=True):
        total -= cut.stuck * worth(segments & ~cut.segments)
        segments &= cut.segments
    return total


def parity(component: Component, cuts: list[Cut]) -> int:
    """No node starts complete, and they complete in pairs. So if an odd number might, one more does not.

    The final sets are a chain, so all the incomplete are subsets of the largest of them. That lacks some
    class, and so is a subset of the union of the sets that lack it.
    """
    incomplete = max((cut.stuck for cut in cuts if not inside(component.union, cut.segments)), default=0)
    if (component.nodes - incomplete) % 2 == 0:
        return counting(component, cuts, component.union)
    component.instance.spend(len(component.classes) * (len(component.distinct) + len(cuts)))
    most = 0
    for each in component.classes:
        without = union_of(a for a in component.distinct if not a & each)
        most = max(most, counting(component, [*cuts, Cut(incomplete + 1, without)], component.union))
    return most


class Side(NamedTuple):
    """One side of a branch: the exchanges that it counts number at most `limit` (+1) or at least (-1)."""

    counted: tuple[int, ...]  # a round or 0, and then no set, the union, or the two sets
    sign: int
    limit: int


class Lattice(NamedTuple):
    """The states that nodes start in, and what a state is worth."""

    instance: Instance
    states: Multiset
    valued: int  # the segments that count
    wild: int  # a bit above them all
    rounds: int  # 0 if they are not counted

    def worth(self, state: int) -> int:
        """Return the value of a state."""
        return self.instance.worth(self.valued if state & self.wild else self.valued & state)


def flow(component: Component, rule: Any, cuts: list[Cut], deadline: Any) -> int:
    """The `counted` segments are bounded by the cuts, and the others by a potential in each case of a tree.

    A node that starts with no `exact` set is wild: it has one more bit, is valued as complete, and is
    remembered by the exact sets inside it. Follow any schedule, skipping exchanges of two wild nodes. What is
    remembered stays inside what is held, so every other exchange is legal here too.
    """
    record(rule, "a flow rule", "counted tree", "exact rounds")
    rounds = whole(rule.get("rounds", 0), "a flow's rounds")
    require(rounds == 0 or rounds >= deadline, "a flow is not about the instance's deadline")
    counted = bits(rule["counted"]) & component.union
    wild = 1 << component.union.bit_length()
    exact = set(sets_in(rule["exact"], "exact") if "exact" in rule else component.distinct)
    component.instance.spend(len(exact) * len(component.distinct.keys() - exact))
    states: Multiset = Counter()
    for a, count in component.distinct.items():
        state = a if a in exact else wild | union_of(each for each in exact if inside(each, a))
        states[state] += count
    lattice = Lattice(component.instance, states, component.union & ~counted, wild, rounds)
    most = max(potential(lattice, leaf, path) for leaf, path in cases(lattice, rule["tree"]))
    return most + counting(component, cuts, counted)


def cases(lattice: Lattice, tree: Any) -> Iterator[tuple[Any, list[Side]]]:
    """The leaves of a tree in preorder, each with the sides above it. Together they cover every schedule."""
    waiting: list[list[Side]] = [[]]
    for entry in listed(tree, "the tree"):
        require(waiting, "the tree has an entry too many")
        path = waiting.pop()
        lattice.instance.spend(100 * len(path))
        if type(entry) is not dict or "on" not in entry:
            yield entry, path
            continue
        at = whole(record(entry, "a branch", "on at", "round")["at"], "a branch's count")
        sets = sorted(sets_in(entry["on"], "a branch's sets"))
        require(
            len(sets) in (1, 2) or (lattice.rounds and not sets), "a branch is on neither one set nor two"
        )
        counted = (whole(entry.get("round", 0), "a branch's round"), *sets)
        waiting.append([*path, Side(counted, -1, at + 1)])
        waiting.append([*path, Side(counted, +1, at)])
    require(not waiting, "the tree leaves a case out")


def potential(lattice: Lattice, leaf: Any, path: list[Side]) -> int:
    """Price each set so that price(A) + price(B) + toll >= 2 price(A | B) for every exchange.

    The nodes' total price then rises by no more than the tolls, and the branches limit how often each is
    paid. If no set is priced below its worth, that total bounds the objective.
    """
    scale = whole(record(leaf, "a leaf", "scale prices tolls")["scale"], "a scale", 1)
    given = listed(leaf["prices"], "the prices", len(lattice.states))
    price = {a: whole(value, "a price") for a, value in zip(sorted(lattice.states), given)}
    total = sum(count * price[a] for a, count in lattice.states.items())
    tolls: dict[tuple[int, ...], int] = {}
    for side, toll in zip(path, listed(leaf["tolls"], "the tolls", len(path))):
        tolls[side.counted] = tolls.get(side.counted, 0) + side.sign * whole(toll, "a toll")
        total += side.sign * toll * side.limit
    if lattice.rounds:
        final = prices_by_rounds(lattice, price, tolls)
    else:
        final = prices_for_all_time(lattice, price, tolls)
    for state, value in final:
        require(value >= scale * lattice.worth(state), "a set is priced below its worth")
    return total // scale


def price_of_union(price: Prices, tolls: dict[tuple[int, ...], int], number: int, a: int, b: int) -> int:
    """The most that the exchange of a < b in this round allows."""
    toll = 0
    if tolls:
        toll = tolls.get((number, a | b), 0) + tolls.get((number, a, b), 0) + tolls.get((number,), 0)
    return (price[a] + price[b] + toll) // 2


def prices_for_all_time(
    lattice: Lattice, price: Prices, tolls: dict[tuple[int, ...], int]
) -> Iterator[tuple[int, int]]:
    """A union is a larger number than its parts, so in rising order a price is final when it is reached."""
    queue, reached = sorted(price), list[int]()
    while queue:
        b = heapq.heappop(queue)
        yield b, price[b]
        partners = [a for a in reached if a | b != b]
        lattice.instance.spend(len(reached) + 10 * len(partners), ahead=len(queue) ** 2 // 2)
        for a in partners:
            allowed = price_of_union(price, tolls, 0, a, b)
            if a | b not in price:
                heapq.heappush(queue, a | b)
                price[a | b] = allowed
            elif allowed < price[a | b]:
                price[a | b] = allowed
        reached.append(b)


def prices_by_rounds(
    lattice: Lattice, price: Prices, tolls: dict[tuple[int, ...], int]
) -> Iterator[tuple[int, int]]:
    """Compute the prices after each round up to the deadline. A node that waits keeps its price."""
    for number in range(1, lattice.rounds + 1):
        lattice.instance.spend(100 + 5 * len(price) ** 2)
        later = dict(price)
        for a, b in combinations(sorted(price), 2):
            if a | b != b:
                allowed = price_of_union(price, tolls, number, a, b)
                later[a | b] = min(allowed, later.get(a | b, allowed))
        price = later
    return iter(price.items())


# Bounds from time and contacts


class Network:
    """Some nodes, with their first sets and the contacts among them. Time ends as the last contact closes."""

    def __init__(self, instance: Instance, start: Sets) -> None:
        instance.spend(len(instance.contacts))
        self.instance, self.start = instance, start
        self.contacts = [each for each in instance.contacts if each.a in start and each.b in start]
        self.deadline = instance.deadline
        if not instance.anyone:
            self.deadline = max((each.last for each in self.contacts), default=1)

    def pairs_in(self, number: int) -> Iterable[tuple[Node, Node]]:
        """Return the pairs that are in contact in a round."""
        if self.instance.anyone:
            return combinations(self.start, 2)
        self.instance.spend(len(self.contacts))
        return {(each.a, each.b) for each in self.contacts if each.first <= number <= each.last}


def may_link(start: Sets, reach: Sets, a: Node, b: Node) -> bool:
    """Whether two nodes can have a link: the reach of neither is a subset of the other's first set."""
    return not inside(reach[a], start[b]) and not inside(reach[b], start[a])


def flooding(network: Network, start: Sets, mutual: bool) -> Sets:
    """Each node's reach: pass everything over every contact, one hop to a round. No schedule brings it more.

    With `mutual`, a contact is left out while its nodes cannot have a link. A contact can bring something new
    only as it opens, or just after one of its nodes has gained.
    """
    if all(each.first == 1 and each.last == inf for each in network.contacts):
        return timeless_flooding(network, start, mutual)
    reach, waiting = dict(start), sorted(network.contacts, key=lambda each: each.first, reverse=True)
    near: dict[Node, list[Contact]] = defaultdict(list)
    gained: Sets = {}
    now = 0
    while waiting or gained:
        now = now + 1 if gained else waiting[-1].first
        due = []
        for node in gained:
            near[node] = [each for each in near[node] if each.last >= now]
            due += near[node]
        while waiting and waiting[-1].first == now:
            opened = waiting.pop()
            near[opened.a].append(opened)
            near[opened.b].append(opened)
            due.append(opened)
        network.instance.spend(10 * len(due))
        gained = {}
        for _, _, a, b in due:
            union = reach[a] | reach[b]
            if reach[a] != reach[b] and (not mutual or may_link(start, reach, a, b)):
                for node in (a, b):
                    if union != reach[node]:
                        gained[node] = gained.get(node, 0) | union
        reach.update(gained)
    return reach


def timeless_flooding(network: Network, start: Sets, mutual: bool) -> Sets:
    """The same if every contact were open for ever. The two ends of one that is used end with the same."""
    if network.instance.anyone:
        return dict.fromkeys(start, union_of(start.values()))
    leader, reach = {node: node for node in start}, dict(start)

    def leader_of(node: Node) -> Node:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    unused, before = [(each.a, each.b) for each in network.contacts], -1
    while len(unused) != before:
        network.instance.spend(10 * len(unused))
        before, pairs, unused = len(unused), unused, []
        for a, b in pairs:
            first, second = leader_of(a), leader_of(b)
            if mutual and (inside(reach[first], start[b]) or inside(reach[second], start[a])):
                unused.append((a, b))
            else:
                leader[second] = first
                reach[first] |= reach[second]
    return {node: reach[leader_of(node)] for node in start}


def doublings_of(instance: Instance, rounds: int, lacking: int) -> int:
    """Return how often a holder can pass something on. With the criterion, it must gain each time."""
    return min(rounds, lacking) if instance.mutual else rounds


def spreading(component: Component, cuts: list[Cut], reach: Multiset, deadline: Any) -> int:
    """A class ends with no more nodes than its holders can serve, than it can reach, or than are not stuck.

    A holder that passes it on uses a round and gains a class. With k of either left, it serves 2^k nodes.
    """
    component.instance.spend(len(component.classes) * (len(component.distinct) + len(cuts) + len(reach)))
    doublings = min(deadline, component.nodes.bit_length())
    serves = {}
    for a, count in component.distinct.items():
        lacking = (component.one_of_each_class & ~a).bit_count()
        serves[a] = count << doublings_of(component.instance, doublings, lacking)
    total = 0
    for each in component.classes:
        served = sum(count for a, count in serves.items() if a & each)
        reached = sum(count for a, count in reach.items() if a & each)
        stuck = max((cut.stuck for cut in cuts if not cut.segments & each), default=0)
        total += component.instance.worth(each) * min(served, reached, component.nodes - stuck)
    return total


def matching(component: Component, network: Network, reach: Sets, barrier: list[Node]) -> int:
    """A node that gains all that can reach it does so beside a partner, who then holds the same.

    If no more can reach the partner, both are done. So in a group that is connected without the barrier, has
    no better partner and is odd, one node falls short by a class, or uses up a node of the barrier.
    """
    growing = {node for node in reach if reach[node] != network.start[node]}
    partners: dict[Node, list[Node]] = defaultdict(list)
    for contact in network.contacts:
        for node, other in ((contact.a, contact.b), (contact.b, contact.a)):
            if other in growing and inside(reach[node], reach[other]):
                partners[node].append(other)
    left, odd_groups = growing.difference(barrier), 0
    while left:
        group = [left.pop()]
        for node in group:
            found = {other for other in partners[node] if other in left and reach[other] == reach[node]}
            group += found
            left -= found
        has_better = any(reach[other] != reach[node] for node in group for other in partners[node])
        if len(group) % 2 == 1 and not has_better:
            odd_groups += 1
    worth = component.instance.worth
    lightest = min(map(worth, component.classes))
    return sum(map(worth, reach.values())) - lightest * max(0, odd_groups - len(barrier))


def node_states(network: Network, rule: Any) -> int:
    """Price each set that each node may hold, so that nothing raises the total and none is below its worth.

    The prices are for all time, or else for the start of each round.
    """
    instance = network.instance
    scale = whole(record(rule, "a potential", "scale timed prices")["scale"], "a scale", 1)
    timed = whole(rule["timed"], "timed")
    layers = []
    for given in listed(rule["prices"], "prices"):
        layers.append(dict(zip(network.start, map(priced, listed(given, "prices", len(network.start))))))
    require(len(layers) == (network.deadline if timed else 1), "the prices are not for each round")

    def price_after(number: int, node: Node, a: int) -> int:
        if timed and number == len(layers):
            return scale * instance.worth(a)
        prices = layers[number if timed else 0][node]
        require(a in prices, "a set that a node can hold has no price")
        return prices[a]

    rises = "a node's prices let the total rise"
    for number, layer in enumerate(layers, 1):
        for node, prices in layer.items():
            for a, price in prices.items():
                require(price >= max(price_after(number, node, a), scale * instance.worth(a)), rises)
        pairs = network.pairs_in(number) if timed else {(each.a, each.b) for each in network.contacts}
        for u, v in pairs:
            instance.spend(10 * len(layer[u]) * len(layer[v]))
            for (a, first), (b, second) in product(layer[u].items(), layer[v].items()):
                if instance.linked(a, b):
                    require(
                        first + second >= price_after(number, u, a | b) + price_after(number, v, a | b), rises
                    )
    require(all(a in layers[0][node] for node, a in network.start.items()), "a node's first set has no price")
    return sum(layers[0][node][a] for node, a in network.start.items()) // scale


def priced(given: Any) -> Prices:
    """Read a list of sets with their prices."""
    pairs = (listed(each, "a price", 2) for each in listed(given, "prices"))
    return {bits(a): whole(price, "a price") for a, price in pairs}


def shared_matchings(network: Network, rule: Any, classes: list[int], downloads: bool) -> int:
    """Before each round, each node has a price for holding each class. After the last, that is its worth.

    A node has one partner in a round, and pays one toll. If the tolls cover the most by which waiting, or any
    exchange, can raise the total price, then the first total and all the tolls bound the last total. With
    `downloads`, no price is above what the download costs, so the bound is on the total less the cost.
    """
    instance, start = network.instance, network.start
    scale = whole(record(rule, "a rule of matchings", "scale classes prices tolls")["scale"], "a scale", 1)
    ordered = sets_in(rule["classes"], "the classes")
    require(sorted(ordered) == sorted(classes), "the prices are not for the classes")
    require(len(listed(rule["prices"], "prices")) == network.deadline, "the prices are not for each round")
    worths = [scale * instance.worth(each) for each in ordered]
    layers = []
    for given in rule["prices"]:
        rows = [wholes(row, "the prices", len(ordered)) for row in listed(given, "prices", len(start))]
        layers.append(dict(zip(start, rows)))
    layers.append(dict.fromkeys(start, worths))

    holds = {node: {c for c, each in enumerate(ordered) if a & each} for node, a in start.items()}
    may_hold = {node: set(range(len(ordered))) if downloads else holds[node] for node in start}
    total = sum(layers[0][node][c] for node in start for c in holds[node])
    for number, given in enumerate(listed(rule["tolls"], "the tolls", len(layers) - 1), 1):
        toll = dict(zip(start, wholes(given, "the tolls", len(start))))
        before, after = layers[number - 1], layers[number]
        total += sum(toll.values())
        for node in start:
            rise = sum(after[node][c] - before[node][c] for c in holds[node])
            for c in may_hold[node] - holds[node]:
                rise += max(0, after[node][c] - before[node][c])
                require(not downloads or before[node][c] <= worths[c], "a price is above its download")
            require(rise <= toll[node], "waiting raises the prices by more than the toll")
        later = dict(may_hold)
        for u, v in network.pairs_in(number):
            if may_hold[u] <= holds[v] or may_hold[v] <= holds[u]:
                continue
            rise, either = 0, may_hold[u] | may_hold[v]
            instance.spend(5 * len(either))
            for c in either:
                # The total rises most where the fewest, and then the cheapest, held the class before.
                surely = [before[node][c] for node in (u, v) if c in holds[node]]
                if surely:
                    rise += after[u][c] + after[v][c] - sum(surely)
                else:
                    cheapest = min(before[node][c] for node in (u, v) if c in may_hold[node])
                    rise += max(0, after[u][c] + after[v][c] - cheapest)
            require(rise <= toll[u] + toll[v], "an exchange raises the prices by more than the tolls")
            later[u], later[v] = later[u] | either, later[v] | either
        may_hold = later
    return total // scale


# Bounds from a formula. Some optimal schedule satisfies it, so what it must cost is lost by every schedule.

TRUE, FALSE = 1, -1  # a literal is the number of a variable, or its negative
Clause = tuple[int, ...]
Pair = tuple[int, int]


class Problem(NamedTuple):
    """What a formula is built from. Nodes and classes are numbered from 0, and sets are of classes.

    Without `contacts`, all pairs are in contact up to the deadline.
    """

    start: list[int]
    weights: list[int]
    contacts: list[Contact] | None
    deadline: Any
    mutual: bool
    downloads: bool

    def longest_chain(self) -> int:
        """Bound the number of exchanges in a series in which each shares a node with the one before.

        Some node gains a class in each. With the criterion each has a larger union than the last, which
        without downloads also contains one more of the initial sets.
        """
        if not self.mutual:
            return len(self.start) * len(self.weights)
        by_size = len(self.weights) - min(a.bit_count() for a in self.start)
        return by_size if self.downloads else min(by_size, len(set(self.start)) - 1)


def check_size(clauses: int, most: int) -> None:
    """Refuse a formula that would have too many clauses."""
    require(clauses <= most, TOO_MUCH)


def candidates(problem: Problem, most: int) -> list[tuple[int, list[Pair]]]:
    """List, by round, the exchanges that the earliest optimal schedule can make, for up to `most` clauses.

    Each falls as its contact opens, or just after one of its nodes has met a third. So it ends a chain in
    successive rounds. A pair needs a link, and does not meet again until one of the two has met a third.
    """
    start, contacts, longest = problem.start, problem.contacts, problem.longest_chain()
    size = len(start) * len(problem.weights)
    if contacts is None:
        check_size(size + len(start) ** 2, most)
        contacts = [Contact(1, problem.deadline, a, b) for a, b in combinations(range(len(start)), 2)]
    waiting = sorted(contacts, key=lambda each: each.first, reverse=True)
    reach = [(1 << len(problem.weights)) - 1] * len(start) if problem.downloads else list(start)
    closes: list[dict[int, Any]] = [{} for _ in start]  # for each node, the last round of each open contact
    latest: list[list[int]] = [[] for _ in start]  # the partners in each node's last round with a candidate
    chain: dict[int, int] = {}  # for each node of the last round, the shortest chain that it can have ended
    found, now = [], 0
    while waiting or chain:
        now = now + 1 if chain else waiting[-1].first
        due: dict[Pair, int] = {}
        for a, length in sorted(chain.items(), key=lambda item: -item[1]):
            closes[a] = {b: last for b, last in closes[a].items() if last >= now}
            due.update({(min(a, b), max(a, b)): length + 1 for b in closes[a] if length < longest})
            size += len(closes[a]) // 4
        while waiting and waiting[-1].first == now:
            _, last, a, b = waiting.pop()
            closes[a][b] = closes[b][a] = max(last, closes[a].get(b, 0))
            due[min(a, b), max(a, b)] = 1
        pairs, chain, partners = [], {}, defaultdict(list)
        for a, b in sorted(due):
            gifts = reach[a] & ~start[b], reach[b] & ~start[a]
            if a != b and (all if problem.mutual else any)(gifts) and (latest[a], latest[b]) != ([b], [a]):
                pairs.append((a, b))
                for node, other, gift in ((a, b, gifts[1]), (b, a, gifts[0])):
                    partners[node].append(other)
                    chain[node] = min(due[a, b], chain.get(node, longest))
                    size += 4 + len(partners[node]) + (6 if problem.downloads else 4) * gift.bit_count()
            check_size(size, most)
        offered = {node: union_of(reach[other] for other in own) for node, own in partners.items()}
        for node, own in partners.items():
            reach[node], latest[node] = reach[node] | offered[node], own
        found += [(now, pairs)] if pairs else []
    return found


class Formula:
    """Clauses whose solutions are schedules or plans, and the cost of each literal that is true in one.

    Call `add_round` with the candidates of each round in turn, and then `add_costs`. A solution then costs
    the total size that is missing at the end, or for a plan the total size that is downloaded.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.variables = problem, TRUE
        self.clauses: list[Clause] = [(TRUE,)]
        self.costs = Counter[int]()
        classes = range(len(problem.weights))
        self.holds = [[TRUE if a >> c & 1 else FALSE for c in classes] for a in problem.start]
        """For each node and class, whether it is held after the rounds that have been added."""
        self.paid = [
            [self.new() if problem.downloads and held == FALSE else FALSE for held in row]
            for row in self.holds
        ]
        """For each node and class, whether it is downloaded at any time."""
        self.busy: list[list[int]] = [[] for _ in problem.start]
        """For each node and each round in which it has a candidate, whether it exchanges."""
        self.previous: dict[Pair, tuple[int, int, int]] = {}
        """For each pair, the variable of its last candidate, and that round's place in each `busy`."""

    def new(self) -> int:
        """Return a new variable."""
        self.variables += 1
        return self.variables

    def add(self, *literals: int) -> None:
        """Require one of some literals to be true."""
        if TRUE not in literals:
            self.clauses.append(tuple(filter(FALSE.__ne__, literals)) if FALSE in literals else literals)

    def add_round(self, pairs: list[Pair]) -> list[int]:
        """Add the clauses of one round, and return the variable of each pair's exchange."""
        exchanges = [self.new() for _ in pairs]
        partners: dict[int, dict[int, int]] = defaultdict(dict)
        for (a, b), exchange in zip(pairs, exchanges):
            partners[a][b] = partners[b][a] = exchange
            self.forbid_delay(a, b, exchange)
        for node, own in partners.items():
            self.busy[node].append(self.at_most_one(list(own.values())))
        if self.problem.downloads:
            self.download(partners)
        after = {node: self.receive(node, own) for node, own in partners.items()}
        for node, row in after.items():
            self.holds[node] = row
        return exchanges

    def forbid_delay(self, a: int, b: int, exchange: int) -> None:
        """Let a pair exchange only if one of its nodes has been busy since the pair's last candidate.

        If they exchanged then, the criterion requires each to have gained since, unless it can download.
        """
        if (a, b) in self.previous:
            last, first_a, first_b = self.previous[a, b]
            self.add(-exchange, *dict.fromkeys(self.busy[a][first_a:] + self.busy[b][first_b:]))
            if self.problem.mutual and not self.problem.downloads:
                self.add(-exchange, -last, *self.busy[a][first_a + 1 :])
                self.add(-exchange, -last, *self.busy[b][first_b + 1 :])
        self.previous[a, b] = exchange, len(self.busy[a]), len(self.busy[b])

    def at_most_one(self, exchanges: list[int]) -> int:
        """Allow at most one of some exchanges, and return a literal that says that one is made."""
        if len(exchanges) == 1:
            return exchanges[0]
        busy = self.new()
        self.add(-busy, *exchanges)
        for k, exchange in enumerate(exchanges):
            self.add(-exchange, busy)
            for other in exchanges[:k]:
                self.add(-exchange, -other)
        return busy

    def download(self, partners: dict[int, dict[int, int]]) -> None:
        """Let each node download classes, but only just before an exchange with a partner that lacks them."""
        earlier = {node: self.holds[node] for node in partners}
        for node in partners:
            self.holds[node] = [TRUE if held == TRUE else self.new() for held in earlier[node]]
        for node, own in partners.items():
            for c, (old, now) in enumerate(zip(earlier[node], self.holds[node])):
                self.add(-old, now)
                self.add(old, -now, self.paid[node][c])
                self.add(old, -now, self.busy[node][-1])
                for other, exchange in own.items():
                    self.add(old, -now, -exchange, -self.holds[other][c])

    def receive(self, node: int, partners: dict[int, int]) -> list[int]:
        """Give a node all that its partner holds and nothing else. Return what it then holds."""
        row, busy, gained = list(self.holds[node]), self.busy[node][-1], []
        offers = zip(*(self.holds[other] for other in partners))
        for c, (before, offered) in enumerate(zip(self.holds[node], offers)):
            if before == TRUE or offered.count(FALSE) == len(offered):
                continue
            gains = after = self.new()
            if before != FALSE:
                after = self.new()
                self.clauses += (-before, after), (-gains, after), (-before, -gains), (before, gains, -after)
            self.add(-gains, busy)
            for exchange, theirs in zip(partners.values(), offered):
                self.add(-exchange, -theirs, after)
                self.add(-exchange, theirs, -gains)
            row[c] = after
            gained.append(gains)
        if self.problem.mutual:  # the Give-and-Take criterion: each node of an exchange gains
            self.add(-busy, *gained)
        return row

    def add_costs(self) -> None:
        """Charge for each class that a node lacks at the end. In a plan it must have been downloaded."""
        for holds, paid in zip(self.holds, self.paid):
            for held, bought, weight in zip(holds, paid, self.problem.weights):
                if held != TRUE and self.problem.downloads:
                    self.add(held, bought)
                    self.costs[bought] += weight
                elif held != TRUE:
                    self.costs[-held] += weight

    def count(self, a: int, b: int, weight: int) -> Pair:
        """Move some weight from two literals to two new ones, "a or b" and "a and b". No total changes."""
        require(a != b and weight <= min(self.costs[a], self.costs[b]), "a counter takes weight that is gone")
        either, both = self.new(), self.new()
        self.clauses += (-a, either), (-b, either), (-a, -b, both)
        self.costs.update({a: -weight, b: -weight, either: weight, both: weight})
        return either, both


def numbers_in(text: Any, what: str) -> list[int]:
    """Read whole numbers, which may be negative, from a text that has spaces between them."""
    require(type(text) is str and not re.search("[^-0-9 ]", text), f"{what} is not a text of numbers")
    try:
        return list(map(int, text.split()))
    except ValueError:
        raise Rejected(f"{what} has a broken number") from None


def follow_hints(instance: Instance, clauses: list[Clause], lemma: list[int], hints: list[int]) -> None:
    """Suppose that a lemma is false. Each hinted clause must then force a literal, and the last be false."""
    require(hints and 0 <= min(hints) <= max(hints) < len(clauses), "a hint names no earlier clause")
    hinted = [clauses[hint] for hint in hints]
    instance.spend(sum(map(len, hinted)))
    false = set(lemma)
    for clause in hinted[:-1]:
        left = [literal for literal in clause if literal not in false]
        require(len(left) == 1, "a hint forces no literal")
        false.add(-left[0])
    require(false.issuperset(hinted[-1]), "a lemma does not follow from its hints")


def problem_of(network: Network, classes: list[int], downloads: bool) -> Problem:
    """Number the nodes in the instance's order, and the classes in the order of their first segments."""
    instance, place = network.instance, {node: k for k, node in enumerate(network.start)}
    classes = sorted(classes, key=lambda each: each & -each)
    check_size(len(place) * len(classes), MOST_CLAUSES)
    start = [sum(1 << c for c, each in enumerate(classes) if a & each) for a in network.start.values()]
    contacts = [each._replace(a=place[each.a], b=place[each.b]) for each in network.contacts]
    weights = list(map(instance.worth, classes))
    return Problem(
        start, weights, None if instance.anyone else contacts, network.deadline, instance.mutual, downloads
    )


def cores(network: Network, rule: Any, classes: list[int], downloads: bool) -> int:
    """Return a cost that every solution of the formula has: that of the literals that are shown to be true.

    The counters keep each solution's cost, and leave no weight below 0. The lemmas keep every solution.
    """
    require(network.instance.allows_cores, "the proof rule `cores` needs version 4")
    record(rule, "a rule of cores", "counters lemmas")
    problem = problem_of(network, classes, downloads)
    formula = Formula(problem)
    for _, pairs in candidates(problem, MOST_CLAUSES):
        network.instance.spend(
            len(pairs) * (100 * len(classes) + max(map(len, formula.busy))) + len(formula.busy)
        )
        formula.add_round(pairs)
    formula.add_costs()
    for counter in listed(rule["counters"], "the counters"):
        a, b, weight = listed(numbers_in(counter, "a counter"), "a counter", 3)
        formula.count(a, b, whole(weight, "a counter's weight", 1))
    for line in listed(rule["lemmas"], "the lemmas"):
        require(
            type(line) is str and line.count(":") == 1, "a lemma is not its literals, a colon and its hints"
        )
        lemma, hints = (numbers_in(part, "a lemma") for part in line.split(":"))
        follow_hints(network.instance, formula.clauses, lemma, hints)
        formula.clauses.append(tuple(lemma))
    return sum(formula.costs[literal] for literal in {each[0] for each in formula.clauses if len(each) == 1})


def bound_by_cores(component: Component, network: Network, rule: Any) -> int:
    """Bound a component by all that its nodes could hold, less what the formula shows them to lack."""
    everything = component.nodes * component.instance.worth(component.union)
    return everything - cores(network, rule, component.classes, False)


def component_bound(instance: Instance, distinct: Multiset, common: int, entry: Any) -> int:
    """The lowest of the bounds that apply, on the segments that are not common to the whole component."""
    optional = "narrow_cuts flow matchings cores"
    if not instance.anyone:
        optional += " barrier potential timeless"
    record(entry, "a component's proof", "cuts", optional)
    component = Component(instance, {a ^ common: count for a, count in distinct.items()})
    cuts = [doubling(component, cut) for cut in sets_in(entry["cuts"], "the cuts")]
    cuts += [heights(component, cut) for cut in sets_in(entry.get("narrow_cuts", []), "the cuts")]
    bounds, deadline = [parity(component, cuts)], inf

    if instance.deadline < inf or not instance.anyone or "cores" in entry:
        instance.spend(len(instance.held))
        network = Network(instance, {node: a ^ common for node, a in instance.held.items() if a in distinct})
        deadline = network.deadline
        flood = timeless_flooding if whole(entry.get("timeless", 0), "timeless") else flooding
        reach = flood(network, network.start, True)
        bounds.append(spreading(component, cuts, Counter(reach.values()), deadline))
        if not instance.anyone:
            bounds.append(matching(component, network, reach, labels(entry.get("barrier", []), "a barrier")))
        if "potential" in entry:
            bounds.append(node_states(network, entry["potential"]))
        if "matchings" in entry:
            bounds.append(shared_matchings(network, entry["matchings"], component.classes, False))
        if "cores" in entry:
            bounds.append(bound_by_cores(component, network, entry["cores"]))
    else:
        require("matchings" not in entry, "the prices are not for each round")
    if "flow" in entry:
        bounds.append(flow(component, entry["flow"], cuts, deadline))
    return min(bounds)


def bound_without_criterion(instance: Instance, proof: Any) -> int:
    """Bound an instance without the criterion, by the only rules that hold then.

    All nodes are one component.
    """
    distinct = Counter(instance.held.values())
    common = reduce(and_, distinct)
    total = instance.worth(common) * len(instance.held)
    for entry in listed(proof, "the proof", min(1, len(distinct) - 1)):
        require_only(entry, "cuts potential cores")
        record(entry, "a component's proof", "cuts", "cores" if instance.anyone else "cores potential")
        require(entry["cuts"] == [], NEEDS_CRITERION)
        component = Component(instance, {a ^ common: count for a, count in distinct.items()})
        network = Network(instance, {node: a ^ common for node, a in instance.held.items()})
        flood = timeless_flooding if instance.anyone else flooding
        reach = Counter(flood(network, network.start, False).values())
        bounds = [spreading(component, [], reach, network.deadline)]
        if "potential" in entry:
            bounds.append(node_states(network, entry["potential"]))
        if "cores" in entry:
            bounds.append(bound_by_cores(component, network, entry["cores"]))
        total += min(bounds)
    return total


def require_only(entry: Any, allowed: str) -> None:
    """Reject an entry of a proof that has any proof rule but those that hold without the criterion."""
    require(type(entry) is not dict or set(entry) <= set(allowed.split()), NEEDS_CRITERION)


def schedule_bound(instance: Instance, proof: Any) -> int:
    """The proof has an entry for each component with two or more distinct sets, smallest sets first."""
    if not instance.mutual:
        return bound_without_criterion(instance, proof)
    parts, total = list(split(Counter(instance.held.values()))), 0
    entries = iter(listed(proof, "the proof", sum(len(part) > 1 for part in parts)))
    for part in parts:
        common = reduce(and_, part)
        total += instance.worth(common) * sum(part.values())
        if len(part) > 1:
            total += component_bound(instance, part, common, next(entries))
    return total


# Bounds for plans. With the criterion, complete nodes never exchange, so they are left out.


def odd_node(network: Network) -> int:
    """Exchanges complete nodes in pairs. So of an odd number, one completes by a download that it keeps."""
    return len(network.start) % 2 if len(network.start) > 1 and network.instance.mutual else 0


def cost_of_downloads(network: Network, count: int) -> int:
    """The least that so many downloads cost, beside the odd node's. Each unheld segment is among them."""
    instance = network.instance
    unheld = instance.everything & ~union_of(network.start.values())
    lightest = instance.everything
    for plane in reversed(instance.planes):
        if lightest & ~plane:
            lightest &= ~plane
    others = max(0, count - unheld.bit_count()) + odd_node(network)
    return instance.worth(unheld) + others * instance.worth(lightest & -lightest)


def families(network: Network, family: list[int]) -> int:
    """How many nodes of a family of first sets must download, beside the odd node.

    A node is pure while it has neither downloaded nor met a node that is not. It then is a subset of the
    family's union, so none is pure at the end. Any other node that lacks part of k of the family's classes
    has the capacity 2^k. It gains a class from a pure node, so the two then have at most its capacity. A
    download by a pure node brings in that node's capacity. Every node ends with a capacity of 1.
    """
    instance, distinct = network.instance, Counter(network.start.values())
    require(family and len(set(family)) == len(family), "a family is empty, or has a set twice")
    require(distinct.keys() >= set(family), "a family has a set that no node starts with")
    beyond = instance.everything ^ union_of(family)
    require(beyond, "a family holds everything")
    classes = classes_of(instance, family)
    instance.spend(len(distinct) * len(classes))
    capacity = {a: 1 << sum(not inside(each, a) for each in classes) for a in distinct}

    needed = len(network.start)
    if needed % 2 == 1 and beyond.bit_count() == 1:
        needed -= 1  # the odd node's last download may be a pure node's
    needed -= sum(distinct[a] * capacity[a] for a in distinct.keys() - set(family))
    downloads = 0
    for a in sorted(family, key=capacity.__getitem__, reverse=True):
        taken = max(0, min(distinct[a], rounded_up(needed, capacity[a])))
        downloads += taken
        needed -= taken * capacity[a]
    return downloads


def schedules(network: Network, proof: Any) -> int:
    """1 if every schedule leaves more missing than the odd node's download could bring, and else 0."""
    instance = network.instance
    missing = len(instance.held) * instance.worth(instance.everything) - schedule_bound(instance, proof)
    heaviest = instance.everything
    for plane in reversed(instance.planes):
        if heaviest & plane:
            heaviest &= plane
    return int(missing > odd_node(network) * instance.worth(heaviest & -heaviest))


def cover(network: Network, rule: Any) -> int:
    """For each segment, the seeds that download it and its first holders must reach every node.

    A holder that passes it on uses a round and gains a segment, so with k of either left it serves at most
    2^k nodes. And if the nodes that no first holder reaches have weights, of which no seed reaches more than
    `scale`, then their total over `scale` is a number of seeds that is needed.
    """
    instance, nodes = network.instance, list(network.start)
    scale = whole(record(rule, "a cover", "scale weights")["scale"], "a scale", 1)
    given = listed(rule["weights"], "the weights", len(instance.place))
    sources: Sets = {}
    """For each node, the set of the nodes that can reach it."""
    if any(given):
        instance.spend(len(nodes) ** 2 // 4)
        sources = flooding(network, {node: 1 << place for place, node in enumerate(nodes)}, False)
    doublings = min(network.deadline, len(nodes).bit_length())
    lacking = [(instance.everything ^ a).bit_count() for a in network.start.values()]
    served_by_seed = 1 << doublings_of(instance, doublings, max(lacking) - 1)

    total = 0
    for segment, weighted in enumerate(given):
        instance.spend(len(nodes) * (1 + len(listed(weighted, "the weights"))))
        holders = {place for place, node in enumerate(nodes) if network.start[node] >> segment & 1}
        weights, reached_by = 0, Counter[int]()
        for pair in weighted:
            place, weight = wholes(pair, "a node and its weight", 2)
            require(place < len(nodes), "a weight is on an unknown node")
            weights += weight
            for seed in range(len(nodes)):
                if sources[nodes[place]] >> seed & 1:
                    require(seed not in holders, "a weight is on a node that a first holder reaches")
                    reached_by[seed] += weight
        require(max(reached_by.values(), default=0) <= scale, "a seed reaches too much weight")
        unserved = len(nodes) - sum(
            1 << doublings_of(instance, doublings, lacking[place]) for place in holders
        )
        seeds = max(rounded_up(weights, scale), rounded_up(unserved, served_by_seed))
        total += seeds * instance.worth(1 << segment)
    return total


def plan_bound(instance: Instance, proof: Any) -> int:
    """The proof has one entry, or none if every node is complete."""
    network = Network(instance, {node: a for node, a in instance.held.items() if instance.takes_part(a)})
    if not listed(proof, "the proof", int(any(a != instance.everything for a in instance.held.values()))):
        return 0
    if not instance.mutual:
        require_only(proof[0], "schedules cover cores")
    entry = record(proof[0], "a plan's proof", "", "family schedules cover matchings cores")
    bounds = [cost_of_downloads(network, 0)]
    if "family" in entry:
        bounds.append(cost_of_downloads(network, families(network, sets_in(entry["family"], "the family"))))
    if "schedules" in entry:
        bounds.append(cost_of_downloads(network, schedules(network, entry["schedules"])))
    if "cover" in entry:
        bounds.append(cover(network, entry["cover"]))
    if "cores" in entry or "matchings" in entry:
        instance.spend(len(instance.place) * 100)
        segments = [1 << place for place in range(len(instance.place))]
    if "cores" in entry:
        bounds.append(cores(network, entry["cores"], segments, True))
    if "matchings" in entry:
        everything = len(network.start) * instance.worth(instance.everything)
        bounds.append(everything - shared_matchings(network, entry["matchings"], segments, True))
    return max(bounds)


def start_after(instance: Instance, replay: Replay) -> None:
    """Make the instance what is left after some exchanges: their sets, and the rounds still free."""
    instance.held, last = dict(replay.held), replay.last_round
    if instance.deadline == inf and all(each.last == inf for each in instance.contacts):
        return
    if instance.anyone:
        free = [v for v, a in instance.held.items() if last[v] < instance.deadline and instance.takes_part(a)]
        instance.spend(10 * len(free) ** 2)
        instance.anyone = False
        instance.contacts = [Contact(1, instance.deadline, a, b) for a, b in combinations(free, 2)]
    later = [
        each._replace(first=max(each.first, last[each.a] + 1, last[each.b] + 1)) for each in instance.contacts
    ]
    instance.contacts = [each for each in later if each.first <= each.last]


# The verdict


def check_schedule(certificate: Any, version: int) -> tuple[int, int]:
    """Check the certificate of a schedule, and return its objective and its bound."""
    record(certificate, "the certificate", "version instance schedule objective bound proof")
    instance = Instance(certificate["instance"], version)
    objective, bound = whole(certificate["objective"], "the objective"), whole(certificate["bound"], "bound")
    replay = Replay(instance)
    for number, step in enumerate(listed(certificate["schedule"], "the schedule"), 1):
        replay.exchange(number, *labels(listed(step, "a step", 2), "a step"))
    reached = replay.total()
    require(reached == objective, f"the schedule reaches {reached}, which is not the objective")
    require(schedule_bound(instance, certificate["proof"]) <= bound, "the proof does not reach the bound")
    return objective, bound


def check_plan(certificate: Any, version: int) -> tuple[int, int]:
    """Check the certificate of a plan, and return its cost and its bound.

    The bound is for plans that start with the first `after` steps. These are exchanges, and they take the
    rounds in `after_rounds` if that is given.
    """
    record(certificate, "the certificate", "version instance steps after cost bound proof", "after_rounds")
    instance = Instance(certificate["instance"], version)
    cost, bound = whole(certificate["cost"], "the cost"), whole(certificate["bound"], "bound")
    steps, after = listed(certificate["steps"], "the steps"), whole(certificate["after"], "after")
    stated: dict[int, int] = {}
    if "after_rounds" in certificate:
        for number, when in enumerate(listed(certificate["after_rounds"], "after_rounds", after), 1):
            stated[number] = whole(when, "a round", 1)
    replay = Replay(instance)
    for number, step in enumerate(steps, 1):
        replay.plan_step(number, step, stated.get(number))
    require(set(replay.held.values()) == {instance.everything}, "the plan leaves a node incomplete")
    require(replay.cost == cost, f"the plan costs {replay.cost}, which is not its cost")
    if after:
        given = Replay(instance)
        for number, step in enumerate(steps[:after], 1):
            given.plan_step(number, step, stated.get(number))
        require(after <= len(steps) and given.cost == 0, "the given steps are not all exchanges")
        start_after(instance, given)
    require(plan_bound(instance, certificate["proof"]) >= bound, "the proof does not reach the bound")
    return cost, bound


def check(certificate: Any) -> tuple[str, int, int]:
    """The instance's name, the objective or the cost, and the bound. Raises `Rejected` unless they hold."""
    require(type(certificate) is dict, "the certificate is not an object")
    version = whole(certificate.get("version", 1), "the version")
    require(version in (1, 2, 3, 4), "the format version is not 1, 2, 3 or 4; use a newer checker")
    if "steps" in certificate:
        value, bound = check_plan(certificate, version)
    else:
        value, bound = check_schedule(certificate, version)
    return certificate["instance"].get("name", ""), value, bound


def claim_of(certificate: Any) -> str:
    """Check a certificate, and describe what it proves."""
    name, value, bound = check(certificate)
    what = "the least cost" if "steps" in certificate else "the optimum"
    if certificate.get("after"):
        what += f" after its first {certificate['after']} exchanges"
    if value == bound:
        return f"{name!a}: {what} is {bound}"
    return f"{name!a}: {what} lies from {min(value, bound)} to {max(value, bound)}"


def unique_keys(items: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a JSON object, and reject one that repeats a key."""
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


def text_of(path: str) -> str:
    """Read a file, which may be gzipped."""
    with gzip.open(path) if path.endswith(".gz") else open(path, "rb") as stream:
        data = stream.read()
    return data.decode(json.detect_encoding(data))


def main(paths: list[str]) -> int:
    """Check the certificates in these files, print the verdicts, and return the exit status."""
    failed = False
    for path in paths:
        number = 1
        try:
            for certificate in documents(text_of(path)):
                print(f"certificate {number}, {claim_of(certificate)}")
                number += 1
        except Exception as error:  # whatever goes wrong, nothing is accepted
            print(f"{path!a}, certificate {number}: REJECTED: {str(error) or type(error)}", file=sys.stderr)
            failed = True
    return int(failed)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit("usage: python3 -I -S check.py FILE...")
    sys.exit(main(sys.argv[1:]))
