"""The parameters of the annealer."""

from typing import NamedTuple

from gtopt.passes.plain.descent import UNIT

ODDS = 16
"""The odds of the moves are out of this."""
Temperatures = tuple[float, float]
"""The first and the last of a cooling, in the weight of a class. A higher start forgets more."""


class Parameters(NamedTuple):
    """The parameters of the annealer. Efforts are in operations.

    Attributes:
        coolings: The temperatures that successive coolings take in turn.
        coolings_of_meshes: The same for meshes, where one exchange moves many classes.
        coolings_of_plans: The same for plans.
        long_cooling: The temperatures of a long cooling on a trace.
        first_effort: For each exchange, in the first cooling. Each later one has twice as much. If it is
            larger, the first improvement comes later, and is greater.
        most_effort: The limit of that growth.
        least_stages: The temperatures in a cooling. With more, each slice is shorter.
        contact_effort: For each contact, in a long cooling. A trace with few exchanges among many contacts
            needs that much.
        nearly_closed: With a gap below so many classes for each node, there is no long cooling, since short
            ones close it sooner.
        short_share: The share of the time limit for short coolings before each long one.
        long_share: The share of the time limit for a long cooling on one thread, where no clock is used.
        drops: The odds that a move drops a meeting. If they are larger, the timetable is sparser.
        moves: The odds that it moves one. The remaining moves add one.
        downloads: The odds that a move in a plan changes a download instead.
        unlinked: The odds that a meeting is added although its nodes are not linked. Such a meeting may
            become useful after a later move, but each slows the search.
        nearby: A meeting moves by up to 2 to this power contacts. If it is larger, fewer moves are accepted.
        thrifts: The prices of each class that a partner gains, from which each greedy pass on a graph draws.
            Negative ones favour large gains.
        far_behind: A node is far behind if its loss exceeds the median by this share of its reach.
        waits: In the next pass such a node waits until the others hold a share of all classes in this range.
        patience: The greedy passes without gain that come before each cooling, at least.
    """

    coolings: tuple[Temperatures, ...] = (
        (3, 0.3), (0.4, 0.1), (5, 0.5), (1.5, 0.2), (2.5, 0.5), (30, 0.3), (1, 0.3),
    )  # fmt: skip
    coolings_of_meshes: tuple[Temperatures, ...] = ((8, 1), (4, 0.5), (12, 1.5), (2, 0.3))
    coolings_of_plans: tuple[Temperatures, ...] = ((1, 0.15), (0.6, 0.2), (0.3, 0.1), (0.45, 0.18), (2, 0.2))
    long_cooling: Temperatures = (3, 0.4)
    first_effort: int = 20_000
    most_effort: int = 800_000
    least_stages: int = 8
    contact_effort: int = 1_500_000
    nearly_closed: float = 0.1
    short_share: float = 0.04
    long_share: float = 0.25
    drops: int = 2
    moves: int = 7
    downloads: int = 6
    unlinked: int = 7
    nearby: int = 6
    thrifts: tuple[int, ...] = (-UNIT, -UNIT, -UNIT, -UNIT // 2, 0, UNIT, 4 * UNIT)
    far_behind: float = 0.15
    waits: tuple[float, float] = (0.5, 0.95)
    patience: int = 6


PARAMETERS = Parameters()
