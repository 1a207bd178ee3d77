"""The parameters of commonest-first, and how it scores sets. `benchmarks/tune.py` tunes the scores."""

from typing import NamedTuple


class Parameters(NamedTuple):
    """The parameters of the search.

    Attributes:
        patience: The tries without gain at one level, in the first sweep. Each later sweep adds as many. With
            more, a bottleneck is solved more surely, and fewer rankings are tried.
        most_patience: The limit of that growth.
        most_stretch: The largest factor by which the rule for restarts multiplies the patience.
        reaches: How many levels a try may go back. Each sweep draws one. Further was slower on every family.
        stale_sweeps: The sweeps without gain that end a series. With more, a good ranking is refined longer.
        hasty_cells: With more distinct sets times levels, the first sweep makes no second tries.
        moves_per_node: The moves that a sweep has room for. More take more memory.
        same_ranking: The probability that a sweep keeps the ranking of the best in its series. Otherwise the
            classes that this left missing go last.
        same_settings: The probability that it keeps the settings of that sweep.
        guided: The probability that a series starts with the classes last that some nodes must miss.
        guided_by_schedule: The part of that in which the best schedule names them, and not the bound.
        change_odds: A try changes one setting in so many. With more, tries are more alike.
        pull: The share of the way by which a changed setting returns to its usual value.
        most_biases: A try changes up to so many biases of single levels.
        bias_kept: The share of such a bias that is kept. If it is larger, biases build up over the tries.
        bias_stride: The size of the random step that is added to it.
    """

    patience: int = 8
    most_patience: int = 80
    most_stretch: int = 16
    reaches: tuple[int, ...] = (6, 12, 12, 24)
    stale_sweeps: int = 3
    hasty_cells: int = 2_000_000
    moves_per_node: int = 64
    same_ranking: float = 0.5
    same_settings: float = 0.6
    guided: float = 0.8
    guided_by_schedule: float = 0.3
    change_odds: int = 4
    pull: float = 0.15
    most_biases: int = 4
    bias_kept: float = 0.7
    bias_stride: float = 3.0


PARAMETERS = Parameters()


class Settings(NamedTuple):
    """A taker's score is low if it is a good one. Those named `log` are logarithms."""

    log_thrift: float
    """The price of each hole beyond the first that one exchange fills."""
    log_noise: float
    """The range of a random term."""
    log_decay: float
    """How much less an earlier hole counts than a later one, in the order of the givers."""
    rise: float
    """The price of each level by which the taker's top lies ahead."""
    growth: float
    """The price of each class that the taker holds."""
    urgency: float
    """The reward for filling one hole of a taker that has dear capacity at stake."""
    waste: float
    """The price of filling several holes of such a taker."""
    crowd: float
    """The price of the logarithm of the taker's number of nodes."""
    wait: float
    """The price of each level until the taker's second hole."""
    queue: float
    """How much sooner a crowded set gives."""
    pressure: float
    """How steeply a cut's price rises as it gets tight."""
    log_floor: float
    """The stake of a taker that has no capacity to lose."""


FOR_STREAMS = Settings(
    log_thrift=1.5, log_noise=3.0, log_decay=-3.0, rise=-4.5, growth=3.5, urgency=11.0,
    waste=2.0, crowd=-1.5, wait=3.0, queue=1.5, pressure=1.5, log_floor=-3.0,
)  # fmt: skip
FOR_STEEP_DATA = Settings(
    log_thrift=-0.5, log_noise=5.0, log_decay=-4.5, rise=6.0, growth=2.3, urgency=11.0,
    waste=-1.5, crowd=5.0, wait=-3.0, queue=-2.0, pressure=3.0, log_floor=-2.5,
)  # fmt: skip
STYLES = (FOR_STREAMS, FOR_STEEP_DATA)
STRIDES = Settings(
    log_thrift=1.0, log_noise=1.0, log_decay=1.0, rise=3.0, growth=3.0, urgency=3.0,
    waste=3.0, crowd=3.0, wait=3.0, queue=2.0, pressure=1.0, log_floor=1.0,
)  # fmt: skip
"""The size of one change in each setting, during a sweep."""
