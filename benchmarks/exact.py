"""The reach of the exact methods, and dp against plain search."""

from typing import Any

from common import from_tests, solve_checked, suite, table, timed, warm_up

import gtopt
from gtopt.methods.table import PAPER_METHODS

SHAPES = [
    ("uniform", 7, 8, 3),
    ("uniform", 7, 10, 4),
    ("cohort", 7, 8, 5),
    ("stream", 7, 8, 6),
    ("zipf", 7, 9, 3),
]
SEVEN = [gtopt.generate(*shape, seed=seed) for shape in SHAPES for seed in range(2)]


def against_plain() -> tuple[str, ...]:
    fast = sum(timed(gtopt.solve, instance, "dp", warm_start="none", bounds=False) for instance in SEVEN)
    plain = sum(
        timed(from_tests("twins").exhaustive, from_tests("twins").sets_of(instance), tuple)
        for instance in SEVEN
    )
    return f"{fast:.3f} s", f"{plain:.1f} s", f"{plain / fast:,.0f}×"


def reach(method: str, name: str, nodes: int, limit: float, settings: str) -> tuple[Any, ...]:
    options: dict[str, Any] = {"bounds": "bounds" not in settings}
    options["warm_start"] = "none" if "warm" in settings else None
    chosen = [instance for instance in suite(name) if len(instance.nodes) <= nodes]
    results = [solve_checked(instance, method, time_limit=limit, **options) for instance in chosen]
    proven = f"{sum(not result.gap for result in results)} of {len(results)}"
    within = f", up to {nodes} nodes" if len(chosen) < len(suite(name)) else ""
    return (
        method,
        f"`{name}`{within}",
        settings,
        f"{limit:g} s",
        proven,
        f"{max(r.seconds for r in results):.2f} s",
    )


if __name__ == "__main__":
    suite("tiny")
    warm_up("dp", "cpsat", "flow", *PAPER_METHODS)
    bare, cold = "no warm start or bounds", "no warm start"
    runs = [
        ("dp", "tiny", 7, 10, bare),
        ("dp", "small", 12, 1, cold),
        ("dp", "paper", 16, 1, cold),
        ("dp", "structured", 1000, 1, "defaults"),
        ("cpsat", "tiny", 6, 60, bare),
        ("cpsat", "small", 12, 10, "defaults"),
        ("cpsat", "structured", 1000, 1, "defaults"),
        ("flow", "tiny", 7, 10, bare),
        ("flow", "small", 12, 10, bare),
        ("flow", "structured", 1000, 1, "defaults"),
    ]
    table(
        "Reach", ["method", "suite", "settings", "limit", "proven", "slowest"], (reach(*run) for run in runs)
    )
    table(
        "Ten instances of 7 nodes",
        ["dp", "plain memoised search, labelled states", "ratio"],
        (against_plain() for _ in range(1)),
    )
