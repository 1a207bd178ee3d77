"""How much of a protocol's regret is proven within a time limit, on windows of public traces."""

import sys
import time
from collections.abc import Iterator

import drawn
from common import reference, suite, table, warm_up
from protocols import largest_gain

import gtopt

LIMIT = 5


def rows() -> Iterator[list[str]]:
    found, seconds = [], []
    for instance in suite("windows") if reference("windows.jsonl") else drawn.windows():
        result, start = gtopt.solve(instance, largest_gain), time.perf_counter()
        found.append(losses := gtopt.regret(result, LIMIT, threads=2))
        seconds.append(time.perf_counter() - start)
        print(
            instance.name,
            result.objective,
            losses.best,
            losses.bound,
            f"{seconds[-1]:.2f} s",
            file=sys.stderr,
        )
        assert losses.best <= (instance.bound or losses.best) and losses.bound >= (instance.best or 0)
    every = [loss for losses in found for loss in losses]
    yield [
        f"{sum(losses.proven for losses in found)} of {len(found)}",
        f"{sum(loss.proven for loss in every)} of {len(every)}",
        f"{max(seconds):.2f} s",
    ]


if __name__ == "__main__":
    warm_up("auto", "cpsat", "flow")
    table("Regret", ["all is proven", "proven losses", "slowest"], rows())
