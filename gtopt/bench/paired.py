"""Each method against a baseline, instance by instance."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from statistics import fmean

from gtopt.bench.statistics import LEVEL, holm, mean_interval, signed_rank_test
from gtopt.errors import InputError, quoted
from gtopt.scores import Paired, Record

Key = tuple[str, str]
Ran = tuple[Key, str, str, Record | None]
"""A run's instance, group and method, and its record unless it failed."""
POOLED = "(lone instances)"
UNDECIDED = "cannot tell them apart"


def _verdict(p_value: float, lean: float, mean: float | None) -> str:
    if p_value >= LEVEL or mean is None:
        return UNDECIDED
    if lean * mean <= 0:
        return "usually better, but not on average" if lean > 0 else "usually worse, but not on average"
    return "better" if lean > 0 else "worse"


def compare(runs: Sequence[Ran], best: Mapping[Key, int], baseline: str) -> list[Paired]:
    """Seeds are averaged within an instance. Three or more groups of one instance are also pooled."""
    methods = list(dict.fromkeys(method for _, _, method, _ in runs))
    if baseline not in methods:
        raise InputError(
            f"the baseline {quoted(baseline)} was not run here; choose from {', '.join(map(quoted, methods))}"
        )
    groups: dict[str, dict[Key, None]] = defaultdict(dict)
    objectives = defaultdict(list)
    for key, group, method, record in runs:
        groups[group][key] = None
        if record is not None and not record.cut_short:
            objectives[key, method].append(record.objective)
    if len(lone := {key: None for keys in groups.values() if len(keys) == 1 for key in keys}) > 2:
        groups[POOLED] = lone
    means = {run: Fraction(sum(values), len(values)) for run, values in objectives.items()}

    rows, leans = [], []
    for group, keys in groups.items():
        for method in (each for each in methods if each != baseline):
            both = [key for key in keys if (key, method) in means and (key, baseline) in means]
            gains = [float((means[key, method] - means[key, baseline]) / max(1, best[key])) for key in both]
            p_value, lean = signed_rank_test(gains)
            wins, ties, losses = sum(g > 0 for g in gains), gains.count(0), sum(g < 0 for g in gains)
            mean, (low, high) = fmean(gains) if gains else None, mean_interval(gains) or (None, None)
            counts = wins, ties, losses, len(keys) - len(both)
            rows.append(Paired(group, method, baseline, *counts, mean, low, high, p_value, p_value, ""))
            leans.append(lean)
    # One instance can show nothing, so it is no comparison to correct for.
    tested = [k for k, row in enumerate(rows) if row.wins + row.ties + row.losses > 1]
    for k, corrected in zip(tested, holm([rows[k].p_value for k in tested])):
        rows[k] = rows[k]._replace(p_value=corrected)
    return [
        row._replace(verdict=_verdict(row.p_value, lean, row.mean_difference))
        for row, lean in zip(rows, leans)
    ]
