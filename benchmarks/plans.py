"""`plan` on two threads. A downloads.tsv among the suites gives the reference plans to compare with."""

import csv
import sys

from common import reference, suite, table, warm_up

import gtopt

LIMITS = {"tiny": 60, "paper": 1, "structured": 3, "frontier": 2, "islands": 0.5}


def measured(
    name: str, instances: list[gtopt.Instance], limit: float, known: dict[str, dict[str, str]]
) -> list[object]:
    plans = [gtopt.plan(instance, limit, threads=2) for instance in instances]
    rows = [known[instance.name] for instance in instances if instance.name in known]
    for plan, row in zip(plans, rows):
        if plan.bound > int(row["best"]) or plan.downloads < int(row["bound"]):
            sys.exit(f"{plan} contradicts the reference {row}")
    return [
        name,
        f"{limit:g} s",
        f"{sum(not plan.gap for plan in plans)} of {len(plans)}",
        f"{sum(plan.downloads for plan in plans):,}",
        f"{sum(plan.bound for plan in plans):,}",
        f"{sum(int(row['best']) for row in rows):,}" if rows else "",
        f"{max(plan.seconds for plan in plans):.2f} s",
    ]


if __name__ == "__main__":
    path = reference("downloads.tsv")
    lines = path.read_text().splitlines() if path else []
    known = {row["name"]: row for row in csv.DictReader(lines, delimiter="\t")}
    cases = [(f"`{name}`", found, limit) for name, limit in LIMITS.items() if (found := suite(name))]
    cases += [(f"uniform ({m},100,5)", [gtopt.generate("uniform", m, 100, 5)], 5) for m in (100_000, 100_001)]
    warm_up("auto")
    gtopt.plan(gtopt.generate("stream", 60, 40, 4), 0.5)
    header = ["instances", "limit", "proven", "downloads", "lower bound", "reference plans", "slowest"]
    table("Plans", header, (measured(*case, known) for case in cases))
