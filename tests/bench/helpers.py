"""Small instances and methods with known scores, and a reader for a benchmark's table."""

import csv
from pathlib import Path

FOUR = '{"nodes": [[1], [2], [3], [4]]}'
GOOD, POOR = [(1, 2), (3, 4), (1, 3), (2, 4)], [(1, 2), (2, 3), (3, 4)]
"""Schedules for `FOUR`, which score 16 and 13."""


def rows(folder, name="results.csv"):
    with open(Path(folder, name), encoding="utf-8") as table:
        return list(csv.DictReader(table))


def objectives(folder):
    return [int(row["objective"]) for row in rows(folder)]


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def method(answer, before="", name="go"):
    """Return the source of a module with a heuristic, in which `GOOD` and `POOR` are defined."""
    return f"GOOD, POOR = {GOOD}, {POOR}\n{before}\ndef {name}(instance, rng):\n    return {answer}\n"
