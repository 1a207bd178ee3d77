"""The candidate exchanges of the model, by round."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from weakref import WeakKeyDictionary

from gtopt.core.reduce import Component
from gtopt.core.timing import Timing
from gtopt.rules import FOREVER

Pair = tuple[int, int]
Candidates = dict[int, list[Pair]]
"""The candidate exchanges, the lower node first, by round, the earliest first."""


def all_candidates(timing: Timing, last_round: int, most: int) -> Candidates | None:
    """List every pair in every round of its contacts, or return None beyond `most` candidates."""
    last_round = min(last_round, timing.deadline)
    if timing.anyone:
        if last_round * timing.nodes * (timing.nodes - 1) > 2 * most:
            return None
        return {number + 1: list(combinations(range(timing.nodes), 2)) for number in range(last_round)}
    contacts = timing.contacts.T.tolist()
    if sum(max(0, min(last, last_round) - first + 1) for _, _, first, last in contacts) > most:
        return None
    candidates: Candidates = defaultdict(list)
    for low, high, first, last in contacts:
        for number in range(first, min(last, last_round) + 1):
            candidates[number].append((low, high))
    return dict(sorted(candidates.items()))


class _OpenContacts:
    """The graph of the contacts that are open, as the rounds go by."""

    def __init__(self) -> None:
        self._last: dict[int, dict[int, int]] = defaultdict(dict)
        self.looked_at = 0

    def add(self, a: int, b: int, last: int) -> None:
        self._last[a][b] = self._last[b][a] = last

    def neighbours(self, node: int, now: int) -> Iterable[int]:
        self.looked_at += len(self._last[node])
        self._last[node] = {other: last for other, last in self._last[node].items() if last >= now}
        return self._last[node]

    def cluster(self, node: int, now: int) -> set[int]:
        found, waiting = {node}, [node]
        while waiting:
            new = [other for other in self.neighbours(waiting.pop(), now) if other not in found]
            found.update(new)
            waiting += new
        return found


def _longest_chain(nodes: int, downloads: bool, mutual: bool) -> int:
    """Bound the length of a chain of exchanges among so many nodes. docs/cpsat.md has the argument."""
    if not mutual:
        return nodes * (nodes - 1)
    return FOREVER if downloads else nodes - 1


def earliest_candidates(timing: Timing, horizon: int, downloads: bool, most: int) -> Candidates | None:
    """The candidates of every schedule whose exchanges run as early as they can. None past `most` candidates.

    Such an exchange falls as its contact opens, or just after one of its nodes met a third. So it ends a
    chain in successive rounds, which began when a contact last opened in its cluster. No chain is longer than
    `horizon`, nor than the size of the cluster allows.
    """
    if timing.anyone:
        return all_candidates(timing, horizon, most)
    if len(timing.lows) > most:
        return None
    waiting = timing.contacts[:, timing.by_time[::-1]].T.tolist()
    graph, candidates, now = _OpenContacts(), Candidates(), 0
    chain_ends: dict[int, int] = {}
    partners: dict[int, set[int]] = {}
    """Those that each node had as candidates in the last round."""
    left = most
    while waiting or partners:
        now = now + 1 if partners else waiting[-1][2]
        pairs, clustered = set[Pair](), set[int]()
        while waiting and waiting[-1][2] == now:
            a, b, _, last = waiting.pop()
            graph.add(a, b, last)
            pairs.add((a, b))
        for a, _ in pairs:
            if a not in clustered:
                cluster = graph.cluster(a, now)
                clustered |= cluster
                longest = min(horizon, _longest_chain(len(cluster), downloads, timing.mutual))
                chain_ends.update(dict.fromkeys(cluster, now + longest - 1))
        for node, met in partners.items():
            if now <= chain_ends[node]:
                pairs.update((min(node, b), max(node, b)) for b in graph.neighbours(node, now) if met != {b})
        partners = defaultdict(set)
        for a, b in pairs:
            partners[a].add(b)
            partners[b].add(a)
        if pairs:
            candidates[now] = sorted(pairs)
        left -= len(pairs)
        if left < 0 or graph.looked_at > 20 * most:
            return None
    return without_repeats(candidates) if timing.mutual else candidates


def without_repeats(candidates: Candidates) -> Candidates:
    """Drop each candidate whose nodes have had no other candidate since the pair's previous one."""
    kept = Candidates()
    latest: dict[int, list[Pair]] = {}  # for each node, its candidates in the last round that had any
    for number, pairs in candidates.items():
        own = [pair for pair in pairs if not latest.get(pair[0]) == latest.get(pair[1]) == [pair]]
        latest.update({node: [] for pair in own for node in pair})
        for pair in own:
            for node in pair:
                latest[node].append(pair)
        if own:
            kept[number] = own
    return kept


_LISTED: WeakKeyDictionary[Component, tuple[int, Candidates | None]] = WeakKeyDictionary()


def candidates_of(component: Component, most: int) -> Candidates | None:
    """Return the candidates of a component, or None if there are too many. Its engines share one list."""
    tried, candidates = _LISTED.get(component, (-1, None))
    if candidates is None and most > tried:
        candidates = earliest_candidates(component.timing, component.horizon, component.downloads, most)
        _LISTED[component] = most, candidates
    return candidates
