"""Protocols on public traces.

It also draws the README's figure.
"""

import tempfile
from collections.abc import Iterator
from statistics import median
from typing import Any

import drawn
from common import ROOT, public_trace, table, timed

import gtopt
from gtopt.plot.style import new_figure, save

MORNING = ("--window", str(8 * 3600), str(12 * 3600))
DRAWS = 10


@gtopt.protocol
def largest_gain(view: Any, rng: Any) -> list[Any]:
    return sorted(view.links, key=lambda link: -len(view.sets[link[0]] ^ view.sets[link[1]]))


def morning() -> Iterator[list[str]]:
    trace = public_trace("workplace")
    instances = [drawn.on_trace(trace, *MORNING, seed=seed) for seed in range(DRAWS)]
    with tempfile.TemporaryDirectory() as folder:
        gtopt.bench.run(instances, folder, {"largest gain": largest_gain}, optimum_limit=60)
        summary = gtopt.bench.summarise(folder)
        figure = new_figure(8, 3.6)
        gtopt.plot.growth(summary, figure.add_subplot())
    save(figure, ROOT / "docs" / "morning.png")
    for score in summary.scores:
        kind = "proven" if score.proven else "open"
        shortfall = " to ".join(dict.fromkeys(f"{each:.1%}" for each in score.shortfall))
        yield [score.group, f"{score.instances} {kind}", f"{score.best:.1f}", f"{score.mean:.1f}", shortfall]


def speed() -> Iterator[list[str]]:
    whole = drawn.on_trace(public_trace("hospital"))
    contacts = [(a, b, 10**6 * first, 10**6 * first + last - first) for a, b, first, last in whole.contacts]
    stretched = gtopt.Instance(whole.sets, whole.segments, contacts=contacts)
    for label, instance in (("as it is", whole), ("on a clock a million times as long", stretched)):
        times = [timed(gtopt.solve, instance, largest_gain) for _ in range(5)]
        yield [label, f"{median(times):.2f} s"]


if __name__ == "__main__":
    table("A morning at a workplace", ["instances", "optima", "best", "largest gain", "shortfall"], morning())
    table("The whole hospital trace; median of 5", ["trace", "a whole solve"], speed())
