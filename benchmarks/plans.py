"""`plan` on two threads: the suites, and streams."""

from itertools import chain
from statistics import geometric_mean

from common import instances_of, measured, reference, table, timed, warm_up

import gtopt

LIMITS = {"tiny": 60, "paper": 1, "structured": 1, "frontier": 2, "tails": 3}
STREAMS = ("stream-2000x100x10", "stream-200x1000x40", "stream-10000x100x10", "stream-100000x100x10")


def planned(source: str | list[str], limit: float) -> list[tuple[int, int, float]]:
    """The downloads, the bound and the seconds of each."""
    warm_up("auto", "flow", "dp")
    gtopt.plan(gtopt.generate("stream", 60, 40, 4), 0.5)
    found = []
    for instance in instances_of(source):
        plans: list[gtopt.Plan] = []
        seconds = timed(lambda each=instance, plans=plans: plans.append(gtopt.plan(each, limit, threads=2)))
        found.append((plans[0].downloads, plans[0].bound, seconds))
    return found


def on_suite(source: str | list[str], limit: float) -> list[str]:
    downloads, bounds, times = zip(*planned(source, limit))
    proven = f"{sum(a == b for a, b in zip(downloads, bounds))} of {len(times)}"
    return [f"{limit:g} s", proven, f"{sum(downloads):,}", f"{sum(bounds):,}", f"{max(times):.2f} s"]


def on_streams() -> list[str]:
    above = [a - b for a, b, _ in planned([f"{shape}-{seed}" for shape in STREAMS for seed in (1, 2)], 3)]
    cells = [f"{first:,} and {second:,}" for first, second in zip(above[::2], above[1::2])]
    return [*cells, f"{geometric_mean(max(1, each) for each in above):.1f}"]


if __name__ == "__main__":
    cases = [
        (f"`{name}`", str(path), limit)
        for name, limit in LIMITS.items()
        if (path := reference(f"{name}.jsonl"))
    ]
    cases.append(("stream (100000,100,10)", [f"{STREAMS[-1]}-{seed}" for seed in (1, 2)], 2))
    header = ["instances", "limit", "proven", "downloads", "lower bound", "slowest"]
    rows = (measured(label, on_suite, source, limit) for label, source, limit in cases)
    table("Plans", header, chain.from_iterable(rows))
    header = ["", *STREAMS, "geometric mean"]
    table("Streams: two of each, 3 s", header, measured("downloads above the bound", on_streams))
