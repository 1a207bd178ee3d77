"""Solves and plans every suite on two threads, and says what is proven, certified and left open.

The suites are those in instances/suites and in drawn.py. A file of the same name in the folder that is given
as --suites replaces one, and `islands` and `tails` are used only if that folder has them.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import drawn
from common import measured, reference, table, wanted, warm_up

import gtopt

LIMIT = 10


class Suite(NamedTuple):
    """Some instances, and what is asked of them.

    Attributes:
        source: The name of their file, or of their function in drawn.py.
        plans: Whether plans are sought, and not schedules.
        fewest: Whether the fewest rounds are sought. The value and the bound are then in rounds.
        certify: Whether certificates are wanted.
        limit: The seconds for each instance, if fewer are given than usual.
    """

    source: str
    plans: bool = False
    fewest: bool = False
    certify: bool = False
    limit: float = LIMIT


SUITES = {
    **{name: Suite(name, certify=True, limit=2) for name in ("small", "paper", "structured", "frontier")},
    **{name: Suite(name, limit=2) for name in ("islands", "tails")},
    **{name: Suite(name) for name in ("hard", "sized", "deadline", "contacts", "windows", "days")},
    **{name: Suite(name) for name in ("meshes", "large", "gossip")},
    "broadcast": Suite("broadcast", fewest=True),
    "certified": Suite("certified", certify=True),
    "plans: tiny": Suite("tiny", plans=True, limit=1),
    "plans: small": Suite("small", plans=True, limit=1),
    "plans: structured": Suite("structured", plans=True, certify=True, limit=1),
    "plans: streams": Suite("streams", plans=True, limit=3),
    "plans: rules": Suite("plans_under_rules", plans=True, limit=3),
    "plans: loose": Suite("loose", plans=True, limit=2),
    "plans: offload": Suite("offload", plans=True, certify=True),
}


class Outcome(NamedTuple):
    """What one run reached."""

    value: int
    bound: int
    is_certified: bool
    seconds: float

    @property
    def gap(self) -> float:
        """The distance between the value and the bound, as a share of the larger."""
        return abs(self.bound - self.value) / max(1, self.value, self.bound)


def instances_of(suite: Suite) -> list[gtopt.Instance]:
    if path := reference(f"{suite.source}.jsonl"):
        return gtopt.read_all(path)
    return list(getattr(drawn, suite.source, list)())


def outcome_of(instance: gtopt.Instance, suite: Suite, limit: float, threads: int, seed: int = 0) -> Outcome:
    """Make one run, and stop the script if it contradicts the recorded values."""
    limit = min(limit, suite.limit)
    if suite.plans:
        found = gtopt.plan(instance, limit, seed, threads, certify=suite.certify)
        value, bound = found.cost, found.bound
    else:
        found = gtopt.solve(
            instance, "auto", limit, seed, threads, certify=suite.certify, fewest_rounds=suite.fewest
        )
        assert found.bound >= (instance.best or 0) and found.objective <= (instance.bound or found.objective)
        value, bound = (found.rounds, found.rounds_bound) if suite.fewest else (found.objective, found.bound)
    is_certified = suite.certify and value == bound == gtopt.check(found.certificate).bound
    return Outcome(value, bound, is_certified, found.seconds)


def load_everything() -> None:
    """Load the kernels and the libraries, so that no run pays for that."""
    warm_up("auto", "cpsat", "flow", "dp")
    gtopt.plan(drawn.ruled("uniform-12x20x5", "", contacts=drawn.meetings(12, 150)), 0.5, threads=1)
    gtopt.solve(next(drawn.contacts()), time_limit=0.5, threads=1)


def cells(name: str, path: str) -> list[str]:
    """Run the instances in a file, and return the cells of their suite's row."""
    load_everything()
    suite, found = SUITES[name], []
    for instance in gtopt.read_all(path):
        found.append(outcome := outcome_of(instance, suite, LIMIT, threads=2))
        if outcome.gap or outcome.seconds > 1:
            print(name, instance.name, *outcome, file=sys.stderr)
    times = [each.seconds for each in found]
    return [
        f"{suite.limit:g} s",
        f"{sum(not each.gap for each in found)} of {len(found)}",
        str(sum(each.is_certified for each in found)) if suite.certify else "",
        f"{fmean(each.gap for each in found):.2%}",
        f"{median(times):.3f} s",
        f"{max(times):.2f} s",
    ]


def rows(name: str) -> Iterator[list[str]]:
    """Yield the row of a suite, and with --release that of the release."""
    if instances := instances_of(SUITES[name]):
        with tempfile.TemporaryDirectory() as folder:
            gtopt.write(instances, path := Path(folder, "cases.jsonl"))
            yield from measured(f"`{name.removeprefix('plans: ')}`", cells, name, str(path))


if __name__ == "__main__":
    header = ["suite", "limit", "proven", "certified", "mean gap", "median time", "slowest"]
    for title, plans in (("Schedules", False), ("Plans", True)):
        names = [name for name, suite in SUITES.items() if suite.plans == plans and wanted(name, "suite")]
        table(title, header, (row for name in names for row in rows(name)))
