"""How far any run goes past its limits: large instances under every combination of rules and methods.

Each run has a process of its own. Its memory is the peak during the call, less what the process held with
the instance built and the kernels loaded. The script fails if a run exceeds an allowance.
"""

import gc
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import numpy as np
from common import arguments, fresh, peak_mb, print_table, wanted

import gtopt
from gtopt.methods.engines import ENGINES

TIME_LIMIT, MEMORY_MB = 1, 256
ALLOWED_SECONDS, ALLOWED_MB = 2, 200
CONTACTS = ("anyone", "path", "cycle", "grid", "hubs", "trace")
FAMILIES = (
    ("uniform", 3000, 3000, 1),
    ("uniform", 4400, 16, 4),
    ("uniform", 30_000, 3000, 1),
    ("stream", 10_000, 200, 10),
    ("zipf", 50_000, 100, 5),
)
METHODS = (*gtopt.METHODS, "protocol", "plan", "plan after", "fewest rounds", "certificate")


class Case(NamedTuple):
    """One run."""

    family: tuple[Any, ...]
    contacts: str
    rounds: int | None
    has_sizes: bool
    criterion: str
    method: str

    def __str__(self) -> str:
        rules = [self.contacts, self.rounds and f"{self.rounds:,} rounds", self.has_sizes and "sizes"]
        rules.append(self.criterion == "none" and "no criterion")
        return f"{self.method}: {self.family[0]} {self.family[1:]}, {', '.join(filter(None, rules))}"


def contacts_among(kind: str, count: int) -> Any:
    random, nodes = np.random.default_rng(0), np.arange(1, count + 1)
    if kind in ("path", "cycle"):
        return np.column_stack([nodes, np.roll(nodes, -1)])[: count - (kind == "path")]
    if kind == "grid":
        side = int(count**0.5)
        return [(a, a + step) for a in nodes.tolist() for step in (1, side) if a + step <= count]
    if kind == "hubs":
        return [(a, 1 + int((a - 1) * random.random() ** 3)) for a in nodes[1:].tolist() for _ in range(3)]
    first, starts = random.integers(count, size=200_000), random.integers(1, 5000, 200_000)
    second = (first + random.integers(1, count, len(first))) % count
    return np.column_stack([first + 1, second + 1, starts, starts + random.integers(50, size=len(first))])


def instance_of(case: Case) -> gtopt.Instance:
    plain = gtopt.generate(*case.family, seed=1)
    contacts = None if case.contacts == "anyone" else contacts_among(case.contacts, len(plain.nodes))
    sizes = (
        np.random.default_rng(1).integers(1, 10**6, len(plain.segments)).tolist() if case.has_sizes else None
    )
    rules = {"sizes": sizes, "rounds": case.rounds, "contacts": contacts, "criterion": case.criterion}
    return gtopt.Instance(plain.sets, plain.segments, **rules)


def call(case: Case, instance: gtopt.Instance) -> None:
    limits: dict[str, Any] = {"time_limit": TIME_LIMIT, "memory_mb": MEMORY_MB, "threads": 2}
    if case.method == "plan":
        gtopt.plan(instance, **limits)
    elif case.method == "plan after":
        pairs = instance.contacts or [(1, other) for other in instance.nodes[1:]]
        sets, last = instance.sets, instance.rounds or sys.maxsize
        in_time = (each[:2] for each in pairs if len(each) == 2 or each[2] <= last)
        first = next((a, b) for a, b in in_time if sets[a] - sets[b] and sets[b] - sets[a])
        gtopt.plan(instance, after=[first], **limits)
    elif case.method == "protocol":
        gtopt.solve(instance, gtopt.protocol(lambda view, rng: view.links), **limits)
    elif case.method in gtopt.METHODS:
        gtopt.solve(instance, case.method, **limits)
    else:
        gtopt.solve(
            instance,
            fewest_rounds=case.method == "fewest rounds",
            certify=case.method == "certificate",
            **limits,
        )


def excess(case: Case) -> tuple[float, float]:
    """The seconds and the megabytes beyond the limits. A refusal must keep them too."""
    from gtopt.jit import kernels

    kernels.compile_all(notice=False)
    for engine in ENGINES:
        engine.load()
    instance = instance_of(case)
    gc.collect()
    Path("/proc/self/clear_refs").write_text("5")  # which resets the peak
    before, start = peak_mb(), time.perf_counter()
    with suppress(gtopt.InputError):
        call(case, instance)
    return time.perf_counter() - start - TIME_LIMIT, peak_mb() - before - MEMORY_MB


def cases(seed: int) -> Iterator[Case]:
    """Yield each combination of rules with each method that supports it, on holdings and a graph by lot."""
    random = Random(seed)
    for has_deadline, kind, has_sizes, criterion, method in product(
        (False, True), ("anyone", "graph", "trace"), (False, True), ("give-and-take", "none"), METHODS
    ):
        contacts = random.choice(CONTACTS[1:-1]) if kind == "graph" else kind
        rounds = random.choice([8, 40, 3700]) if has_deadline else None
        case = Case(random.choice(FAMILIES), contacts, rounds, has_sizes, criterion, method)
        rules = {
            "rounds": rounds,
            "contacts": kind != "anyone",
            "sizes": has_sizes,
            "criterion": criterion == "none",
        }
        supported = gtopt.METHODS[method].rules if method in gtopt.METHODS else rules
        if all(name in supported for name, given in rules.items() if given) and wanted(str(case)):
            yield case


if __name__ == "__main__":
    found = {}
    for case in cases(arguments().seed):
        found[case] = seconds, mb = fresh(excess, case)
        if seconds > ALLOWED_SECONDS or mb > ALLOWED_MB:
            print(f"{seconds:+.1f} s, {mb:+.0f} MB: {case}", file=sys.stderr, flush=True)
    rows = []
    for method in dict.fromkeys(case.method for case in found):
        own = [values for case, values in found.items() if case.method == method]
        seconds, mb = (max(0, *column) for column in zip(*own))
        rows.append([method, len(own), f"{seconds:.1f} s", f"{mb:.0f} MB"])
    title = f"The most by which any run exceeds limits of {TIME_LIMIT} s and {MEMORY_MB} MB"
    print_table(title, ["method", "runs", "time", "memory"], rows)
    sys.exit(any(seconds > ALLOWED_SECONDS or mb > ALLOWED_MB for seconds, mb in found.values()))
