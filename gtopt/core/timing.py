"""When the nodes of a component may exchange, as arrays that kernels can read."""

from typing import NamedTuple

import numpy as np

from gtopt.core.bits import ints
from gtopt.jit.language import Array, Ints, Places, helper
from gtopt.rules import FOREVER, Rules

NEVER = 0
"""The round of an exchange that has none."""


class Timing(NamedTuple):
    """The deadline, the contacts and the criterion of a component."""

    nodes: int
    deadline: int
    """The last round in which anyone can meet, or FOREVER."""
    anyone: bool
    """Whether all pairs are in contact all the time. No contact is listed then."""
    steady: bool
    """Whether every contact is open all the time."""
    lows: Ints
    """The contacts, in the order of their two nodes and then of their rounds."""
    highs: Ints
    firsts: Ints
    lasts: Ints
    by_time: Ints
    starts: Ints
    near: Ints
    """The contacts of node v are near[starts[v]:starts[v + 1]], earliest first."""
    mutual: bool
    """Whether the Give-and-Take criterion holds, so that both nodes of an exchange must gain."""

    @property
    def rules(self) -> tuple[str, ...]:
        """The names of the rules that it stands for. With none, it allows just the paper's schedules."""
        in_force = {
            "rounds": self.deadline < FOREVER,
            "contacts": not self.anyone,
            "criterion": not self.mutual,
        }
        return tuple(name for name, applies in in_force.items() if applies)

    @property
    def is_mesh(self) -> bool:
        """Whether it is a graph with a deadline."""
        return self.steady and not self.anyone and self.deadline < FOREVER

    @property
    def rounds_to_share(self) -> int:
        """Without the criterion, the rounds in which steady contacts can bring each node all that it can get.

        That is enough to gather everything in one node along a tree, and to pass it back.
        """
        return 2 * ((self.nodes - 1).bit_length() if self.anyone else self.nodes - 1)

    @property
    def contacts(self) -> Array:
        """The contacts as four rows: the two nodes, the first round and the last."""
        return np.array([self.lows, self.highs, self.firsts, self.lasts])

    def until(self, deadline: int) -> "Timing":
        """Return the same timing with this deadline, unless its own is earlier."""
        return timing_of(
            self.nodes, min(deadline, self.deadline), None if self.anyone else self.contacts, self.mutual
        )


class Arcs(NamedTuple):
    """A graph in which each edge is two arcs, one into each of its nodes.

    Attributes:
        starts: The arcs into node v are those from starts[v] up to starts[v + 1].
        giver: The node that each arc comes from.
        twin: The other arc of the same edge.
    """

    starts: Ints
    giver: Places
    twin: Places


def arcs_of(timing: Timing) -> Arcs:
    """Return the arcs of a timing's contacts."""
    taker = np.repeat(np.arange(timing.nodes), np.diff(timing.starts))
    giver = timing.lows[timing.near] + timing.highs[timing.near] - taker
    by_contact = np.argsort(timing.near, kind="stable").reshape(-1, 2)
    twin = np.empty(len(giver), np.int32)
    twin[by_contact] = by_contact[:, ::-1]
    return Arcs(timing.starts, giver.astype(np.int32), twin)


def contacts_of(rules: Rules) -> Array | None:
    """The four rows of `Timing.contacts`, by position in the instance."""
    if (given := rules.contacts) is None:
        return None
    firsts, lasts = (np.array(each, np.int64) for each in (given.firsts, given.lasts))
    return np.array([*given.ends(), firsts, lasts])


def timing_of(
    nodes: int, deadline: int | None = None, contacts: Array | None = None, mutual: bool = True
) -> Timing:
    """`contacts` has the four rows of `Timing.contacts`. The last of them to close sets a deadline too."""
    deadline = FOREVER if deadline is None else deadline
    if contacts is None:
        return Timing._make([nodes, deadline, True, True, *ints(7, 0), mutual])
    lows, highs, firsts, lasts = contacts[:, contacts[2] <= deadline]
    lows, highs, firsts, lasts = lows.copy(), highs.copy(), firsts.copy(), np.minimum(lasts, deadline)
    deadline = int(lasts.max(initial=1))
    steady = bool((firsts == 1).all() and (lasts == deadline).all())
    if steady and 2 * len(lows) == nodes * (nodes - 1):
        return timing_of(nodes, deadline, None, mutual)
    by_time = np.argsort(firsts, kind="stable")
    ends = np.array([lows[by_time], highs[by_time]]).T.ravel()
    near = by_time[np.argsort(ends, kind="stable") // 2]
    starts = np.concatenate([ints(1), np.cumsum(np.bincount(ends, minlength=nodes))])
    return Timing(nodes, deadline, False, steady, lows, highs, firsts, lasts, by_time, starts, near, mutual)


def whole_timing(rules: Rules, nodes: int) -> Timing:
    """The timing of all the nodes of an instance."""
    return timing_of(nodes, rules.rounds, contacts_of(rules), rules.criterion is None)


@helper
def first_round(timing: Timing, a: int, b: int, earliest: int) -> int:
    """The first round from `earliest` on in which two nodes are in contact, or NEVER."""
    if timing.anyone:
        return earliest if earliest <= timing.deadline else NEVER
    low, high = min(a, b), max(a, b)
    start, end = 0, len(timing.lows)
    while start < end:
        at = (start + end) >> 1
        order = (timing.lows[at] - low) * timing.nodes + timing.highs[at] - high
        if order < 0 or (order == 0 and timing.lasts[at] < earliest):
            start = at + 1
        else:
            end = at
    if start < len(timing.lows) and timing.lows[start] == low and timing.highs[start] == high:
        return max(earliest, timing.firsts[start])
    return NEVER


@helper
def other_end(timing: Timing, contact: int, node: int) -> int:
    """Return the other node of a contact."""
    return timing.lows[contact] + timing.highs[contact] - node


@helper
def open_contacts(timing: Timing, now: int, listed: Array, count: int, taken: int) -> tuple[int, int]:
    """Bring listed[:count] up to the round `now`. `taken` counts the contacts that have opened so far."""
    while taken < len(timing.by_time) and timing.firsts[timing.by_time[taken]] <= now:
        listed[count] = timing.by_time[taken]
        count += 1
        taken += 1
    kept = 0
    for k in range(count):
        if timing.lasts[listed[k]] >= now:
            listed[kept] = listed[k]
            kept += 1
    return kept, taken


@helper
def next_round(timing: Timing, now: int, changed: bool, taken: int) -> int:
    """After a round in which nothing changed, nothing will until another contact opens."""
    if changed:
        return now + 1 if now < timing.deadline else NEVER
    return timing.firsts[timing.by_time[taken]] if taken < len(timing.by_time) else NEVER
