"""Each method against a baseline, instance by instance."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import count, product
from statistics import fmean
from typing import Any

from gtopt.bench.factors import swept_name
from gtopt.bench.reporting.statistics import LEVEL, holm, mean_interval, signed_rank_test
from gtopt.bench.rows import Key, Known, Ran, RunTable
from gtopt.errors import InputError, quoted
from gtopt.rules import NO_CRITERION
from gtopt.scores import ALL_GROUPS, Paired

POOLED = "(lone instances)"
UNDECIDED = "cannot tell them apart"
Place = tuple[str, Key]
"""A group and an instance."""


def _verdict(row: Paired, lean: float) -> str:
    """The test is of the ranks. A plain `better` or `worse` also needs the mean's interval to agree."""
    if row.p_value >= LEVEL or row.mean_difference is None:
        return UNDECIDED
    word, ends = "better" if lean > 0 else "worse", (row.difference_low, row.difference_high)
    if lean * row.mean_difference <= 0:
        return f"usually {word}, but not on average"
    if any(end is None or lean * end <= 0 for end in ends):
        return f"usually {word}, by the ranks; the means may be equal"
    return word


def _failures(pairs: Sequence[tuple[Ran, Ran]]) -> str:
    failed = (sum(pair[side].record is None for pair in pairs) for side in range(2))
    counts = [f"{who} failed {runs:,}" for who, runs in zip(("it", "the baseline"), failed) if runs]
    return f" ({' and '.join(counts)} of {len(pairs):,} runs)" if counts else ""


def _gain(pairs: Sequence[tuple[Ran, Ran]], known: Known | None) -> Fraction:
    """Return the mean difference in the objective, as a share of the best known one."""
    total = sum(own.objective - theirs.objective for own, theirs in pairs)
    return Fraction(total, len(pairs) * max(1, known.best if known else 1))


def _named(baseline: str, methods: Sequence[str]) -> str:
    """Find a method by its name, or by the whole path that it was given with."""
    path, is_path = baseline.replace(os.sep, "/"), os.path.isabs(baseline) or baseline.startswith("..")
    endings = [name for name in methods if baseline == name or (is_path and path.endswith(f"/{name}"))]
    if not endings:
        raise InputError(
            f"the baseline {quoted(baseline)} was not run here; choose from {', '.join(map(quoted, methods))}"
        )
    return max(endings, key=len)


def _tested(
    names: tuple[str, str, str], gains: list[float], left_out: int, failures: str
) -> tuple[Paired, float]:
    """Return a row that is not yet corrected or judged, and the sum of its signed ranks."""
    p_value, lean = signed_rank_test(gains)
    wins, ties, losses = sum(gain > 0 for gain in gains), gains.count(0), sum(gain < 0 for gain in gains)
    mean, (low, high) = fmean(gains) if gains else None, mean_interval(gains) or (None, None)
    return Paired(*names, wins, ties, losses, left_out, mean, low, high, p_value, p_value, failures), lean


def _judged(tested: Sequence[tuple[Paired, float]]) -> list[Paired]:
    """Correct some comparisons for their number, and give each its verdict."""
    rows = [row for row, _ in tested]
    sizes = [row.wins + row.ties + row.losses for row in rows]
    # One instance can show nothing, so it is no comparison to correct for.
    counted = [k for k, size in enumerate(sizes) if size > 1]
    for k, corrected in zip(counted, holm([rows[k].p_value for k in counted])):
        rows[k] = rows[k]._replace(p_value=corrected)
    # If one method wins on all of n instances, p is 2 / 2^n.
    needed = next(n for n in count(1) if 2 * max(1, len(counted) or len(rows)) < LEVEL * 2**n)
    return [
        row._replace(
            verdict=_verdict(row, lean) + row.verdict,
            instances_needed=needed if size < needed and row.p_value >= LEVEL else None,
        )
        for row, size, (_, lean) in zip(rows, sizes, tested)
    ]


def compare(table: RunTable, baseline: str) -> list[Paired]:
    """Compare each method with the baseline in each group.

    Runs are paired by instance and seed, and then averaged within an instance. Three or more groups of one
    instance are also pooled, if they have the same deadline and criterion. Several groups are pooled by
    independent draw, since the groups of a sweep share their holdings.
    """
    runs, known, factors = table.runs, table.known, table.factors
    methods = list(table.variants)
    baseline = _named(baseline, methods)
    groups: dict[str, dict[tuple[str, Key], None]] = defaultdict(dict)
    theirs = {(run.group, run.instance, run.seed): run for run in runs if run.method == baseline}
    pairs = defaultdict(list)
    for run in (*runs, *table.left_out):
        groups[run.group][run.group, run.instance] = None
    for run in runs:
        if partner := theirs.get((run.group, run.instance, run.seed)):
            pairs[(run.group, run.instance), run.method].append((run, partner))
    lone: dict[tuple[Any, ...], dict[tuple[str, Key], None]] = defaultdict(dict)
    for group, keys in groups.items():
        if len(keys) == 1:
            lone[factors[group].deadline, factors[group].criterion] |= keys
    for (deadline, criterion), keys in lone.items():
        if len(keys) > 2:
            name = POOLED if len(lone) == 1 or deadline is None else swept_name(POOLED, "deadline", deadline)
            groups[swept_name(name, "criterion", criterion) if criterion == NO_CRITERION else name] = keys

    def compared(units: Mapping[str, Mapping[Any, Sequence[Place]]]) -> list[Paired]:
        """Compare the methods in some groups, each of which has units of one or more instances."""
        tested = []
        for (group, own), method in product(units.items(), (each for each in methods if each != baseline)):
            made = [
                both for unit in own.values() if (both := [key for key in unit if (key, method) in pairs])
            ]
            gains = [
                float(sum(_gain(pairs[key, method], known.get(key[1])) for key in unit) / len(unit))
                for unit in made
            ]
            failures = _failures([pair for unit in made for key in unit for pair in pairs[key, method]])
            tested.append(_tested((group, method, baseline), gains, len(own) - len(made), failures))
        return _judged(tested)

    rows = compared({group: {key: [key] for key in keys} for group, keys in groups.items()})
    draws: dict[Any, dict[Place, None]] = defaultdict(dict)
    for run in (*runs, *table.left_out):
        draws[run.draw][run.group, run.instance] = None
    if len(factors) > 1:
        rows += compared({ALL_GROUPS: {draw: list(keys) for draw, keys in draws.items()}})
    return rows
