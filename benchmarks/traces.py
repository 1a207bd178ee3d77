"""Plans on windows of public traces, and the price of the criterion there.

With --release, the last release solves the same instances in the same run.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import drawn
from common import arguments, measured, reference, suite, table, timed, warm_up

import gtopt

LIMIT = 10


def instances(name: str) -> list[gtopt.Instance]:
    """Return the traces of a suite: that of drawn.py, unless the folder given as --suites has one."""
    found = suite(name) if reference(f"{name}.jsonl") else getattr(drawn, name)()
    return [each for each in found if each.contacts is not None and each.contacts.timed]


def planned(path: str) -> list[str]:
    """Plan each instance of a file, and return a row of the table."""
    warm_up("auto")
    cases = gtopt.read_all(path)
    gtopt.plan(cases[1], time_limit=1, threads=2)
    gaps = []

    def once(instance: gtopt.Instance) -> None:
        found = gtopt.plan(instance, time_limit=LIMIT, threads=2)
        gaps.append(found.gap / max(1, found.cost))

    seconds = [timed(once, instance) for instance in cases]
    proofs = " ".join("-" if gap else f"{each:.2f}" for gap, each in zip(gaps, seconds))
    return [f"{gaps.count(0)} of {len(gaps)}", f"{fmean(gaps):.2%}", f"{max(seconds):.2f} s", proofs]


def speed(name: str) -> Iterator[list[str]]:
    """Yield the row of a suite, and with --release that of the release."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cases.jsonl")
        gtopt.write(instances(name), path)
        yield from measured(f"`{name}`", planned, str(path))


def prices() -> Iterator[list[str]]:
    """Yield the share of the optimum that the criterion costs, on one window of each trace."""
    for trace in drawn.TRACES:
        cells = [trace]
        for rows, shape in (drawn.WINDOWS[1], drawn.WINDOWS[-1]):
            instance = drawn.window(trace, rows, shape)
            free = gtopt.Instance(
                instance.sets, instance.segments, contacts=instance.contacts, criterion="none"
            )
            within, without = (gtopt.solve(each, time_limit=LIMIT, threads=2) for each in (instance, free))
            shares = max(0, 1 - within.bound / without.objective), 1 - within.objective / without.bound
            cells.append(" to ".join(dict.fromkeys(f"{share:.1%}" for share in shares)))
        yield cells


if __name__ == "__main__":
    arguments()
    header = ["suite", "proven", "mean gap", "slowest", "seconds for each proof"]
    table(f"Plans, {LIMIT} s", header, speed("offload"))
    table("The price of the criterion", ["trace", "uniform holdings", "a stream"], prices())
