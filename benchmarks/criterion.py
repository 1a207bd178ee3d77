"""The share of the optimum that the criterion costs, on one window of each public trace."""

from collections.abc import Iterator

import drawn
from common import table

import gtopt

LIMIT = 10


def prices() -> Iterator[list[str]]:
    for trace in drawn.TRACES:
        cells = [trace]
        for rows, shape in (drawn.WINDOWS[1], drawn.WINDOWS[-1]):
            instance = drawn.window(trace, rows, shape)
            both = instance, instance.replace(criterion="none")
            within, without = (gtopt.solve(each, time_limit=LIMIT, threads=2) for each in both)
            shares = max(0, 1 - within.bound / without.objective), 1 - within.objective / without.bound
            cells.append(" to ".join(dict.fromkeys(f"{share:.1%}" for share in shares)))
        yield cells


if __name__ == "__main__":
    table("The price of the criterion", ["trace", "uniform holdings", "a stream"], prices())
