"""`plan` on two threads: the suites, streams, and plans under rules."""

import gzip
import json
import sys
from collections.abc import Iterator
from itertools import chain
from statistics import fmean, geometric_mean

import drawn
from common import (
    fresh,
    instances_of,
    measured,
    peak_mb,
    public_trace,
    reference,
    table,
    timed,
    warm_up,
)

import gtopt

LIMITS = {"tiny": 60, "paper": 1, "structured": 1, "frontier": 2, "tails": 3}
TINY = 60  # the cases at the start of `offload`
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


def under_rules(label: str, instances: list[gtopt.Instance], references: list[dict[str, int]]) -> list[str]:
    plans = []
    for instance in instances:
        plans.append(plan := gtopt.plan(instance, 10, threads=2, certify=True))
        print(instance.name, plan.cost, plan.bound, f"{plan.seconds:.1f} s", file=sys.stderr)
    for plan, known in zip(plans, references):
        assert plan.cost >= known["bound"] and plan.bound <= known["best"], plan.instance.name
    proven = [plan for plan in plans if plan.cost == plan.bound]
    return [
        label,
        f"{len(proven)} of {len(plans)}",
        str(sum(gtopt.check(plan.certificate).bound == plan.bound for plan in proven)),
        f"{fmean(1 - plan.bound / plan.cost if plan.cost else 0 for plan in plans):.1%}",
        str(sum(plan.cost > known["best"] for plan, known in zip(plans, references))) if references else "",
    ]


def offload() -> Iterator[list[str]]:
    warm_up("auto")
    path = reference("offload.jsonl")
    if path is None:
        yield under_rules("`offload`", list(drawn.offload()), [])
        return
    instances = gtopt.read_all(path)
    references = [json.loads(line)["plan"] for line in gzip.decompress(path.read_bytes()).splitlines()]
    yield under_rules("`offload`, tiny", instances[:TINY], references[:TINY])
    yield under_rules("`offload`, the rest", instances[TINY:], references[TINY:])


def whole_trace() -> list[str]:
    """Plan for the whole trace of a hospital ward."""
    instance = drawn.on_trace(public_trace("hospital"))
    plan = gtopt.plan(instance, 10, threads=2)
    return [str(plan.cost), str(plan.bound), f"{plan.seconds:.1f} s", f"{peak_mb():.0f} MB"]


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
    header = ["instances", "proven", "certified", "bound below the cost", "dearer than `best`"]
    table("Under rules, 10 s", header, offload())
    header = ["cost", "bound", "time", "peak memory"]
    table("A whole trace with 50 segments, 10 s", header, map(fresh, [whole_trace]))
