"""How commonest-first scores sets. `benchmarks/tune.py` tunes these."""

from typing import NamedTuple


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
