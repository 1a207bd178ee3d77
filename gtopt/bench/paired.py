"""Each method against a baseline, instance by instance."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from statistics import fmean

from gtopt.bench.rows import Key, Known, Ran
from gtopt.bench.statistics import LEVEL, holm, mean_interval, signed_rank_test
from gtopt.errors import InputError, quoted
from gtopt.scores import Paired

POOLED = "(lone instances)"
UNDECIDED = "cannot tell them apart"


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
    failed = (sum(pair[side].own is None for pair in pairs) for side in range(2))
    counts = [f"{who} failed {count:,}" for who, count in zip(("it", "the baseline"), failed) if count]
    return f" ({' and '.join(counts)} of {len(pairs):,} runs)" if counts else ""


def _gain(pairs: Sequence[tuple[Ran, Ran]], known: Known | None) -> float:
    """A run that failed, or did not end in time, scores 0."""
    total = sum((own.own or 0) - (theirs.own or 0) for own, theirs in pairs)
    return float(Fraction(total, len(pairs) * max(1, known.best if known else 1)))


def compare(runs: Sequence[Ran], known: Mapping[Key, Known], baseline: str) -> list[Paired]:
    """Runs are paired by instance and seed, and then averaged within an instance.

    Three or more groups of one instance are also pooled.
    """
    methods = list(dict.fromkeys(run.method for run in runs))
    if baseline not in methods:
        raise InputError(
            f"the baseline {quoted(baseline)} was not run here; choose from {', '.join(map(quoted, methods))}"
        )
    groups: dict[str, dict[Key, None]] = defaultdict(dict)
    theirs = {(run.instance, run.seed): run for run in runs if run.method == baseline}
    pairs = defaultdict(list)
    for run in runs:
        groups[run.group][run.instance] = None
        if (run.instance, run.seed) in theirs:
            pairs[run.instance, run.method].append((run, theirs[run.instance, run.seed]))
    if len(lone := {key: None for keys in groups.values() if len(keys) == 1 for key in keys}) > 2:
        groups[POOLED] = lone

    rows, leans = [], []
    for group, keys in groups.items():
        for method in (each for each in methods if each != baseline):
            both = [key for key in keys if (key, method) in pairs]
            gains = [_gain(pairs[key, method], known.get(key)) for key in both]
            failures = _failures([pair for key in both for pair in pairs[key, method]])
            p_value, lean = signed_rank_test(gains)
            wins, ties, losses = sum(g > 0 for g in gains), gains.count(0), sum(g < 0 for g in gains)
            mean, (low, high) = fmean(gains) if gains else None, mean_interval(gains) or (None, None)
            counts = wins, ties, losses, len(keys) - len(both)
            rows.append(Paired(group, method, baseline, *counts, mean, low, high, p_value, p_value, failures))
            leans.append(lean)
    # One instance can show nothing, so it is no comparison to correct for.
    tested = [k for k, row in enumerate(rows) if row.wins + row.ties + row.losses > 1]
    for k, corrected in zip(tested, holm([rows[k].p_value for k in tested])):
        rows[k] = rows[k]._replace(p_value=corrected)
    return [row._replace(verdict=_verdict(row, lean) + row.verdict) for row, lean in zip(rows, leans)]
