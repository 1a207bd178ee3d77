"""The statistics of a benchmark folder."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from math import sqrt
from pathlib import Path
from statistics import fmean, stdev

from gtopt import theory
from gtopt.bench.folder import RESULTS, read_manifest, read_rows
from gtopt.errors import InputError, located
from gtopt.io.source import PathLike
from gtopt.scores import Interval, Record, Score, Summary

_Z = 1.959963984540054


def mean_interval(values: Sequence[float]) -> Interval | None:
    """Student's 95% interval for the mean."""
    if len(values) < 2:
        return None
    from scipy.special import stdtrit

    half = float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / sqrt(len(values))
    return fmean(values) - half, fmean(values) + half


def wilson_interval(share: float, count: int) -> Interval:
    """Wilson's 95% interval for a share."""
    middle = share + _Z**2 / (2 * count)
    half = _Z * sqrt(share * (1 - share) / count + _Z**2 / (4 * count**2))
    return max(0.0, (middle - half) / (1 + _Z**2 / count)), min(1.0, (middle + half) / (1 + _Z**2 / count))


def _coverage(group: str) -> float | None:
    if shape := re.fullmatch(r"uniform-(\d{1,9})x(\d{1,9})x(\d{1,9})", group):
        with suppress(InputError):
            return theory.coverage_probability(*map(int, shape.groups()))
    return None


def _measured(score: Score, records: list[Record], known: dict[tuple[str, str], tuple[int, int]]) -> Score:
    """Seeds on one instance are not independent, so instances are the samples wherever there are several."""
    by_instance = defaultdict(list)
    for record in records:
        by_instance[record.instance].append(record)
    units: Iterable[list[Record]] = by_instance.values() if len(by_instance) > 1 else [[r] for r in records]

    def samples(measure: Callable[[Record], float]) -> list[float]:
        return [fmean(map(measure, unit)) for unit in units]

    def shortfall(side: int) -> float:
        return fmean(
            samples(lambda r: 1 - r.objective / known[r.instance][side] if known[r.instance][side] else 0)
        )

    objectives = samples(lambda r: r.objective)
    success = fmean(samples(lambda r: r.objective == known[r.instance][0]))
    return score._replace(
        best=fmean(samples(lambda r: known[r.instance][0])),
        mean=fmean(objectives),
        mean_interval=mean_interval(objectives),
        success=success if score.proven else None,
        success_interval=wilson_interval(success, len(objectives)) if score.proven else None,
        shortfall=(shortfall(0), shortfall(1)),
        seconds=fmean(samples(lambda r: r.seconds)),
    )


def summarise(folder: PathLike) -> Summary:
    """An instance is proven when the best objective of any run on it meets the lowest bound of any."""
    manifest = read_manifest(folder)
    runs: list[tuple[tuple[str, str], str, str, Record | None]] = []
    failures, claims = [], {}
    known: dict[tuple[str, str], tuple[int, int]] = {}
    with located(str(Path(folder, RESULTS))):
        for line, row in read_rows(folder):
            key, record = (row["instance"], row["content"]), None
            try:
                values = (
                    [(int(row["reference_best"]), int(row["reference_bound"]))]
                    if row["reference_best"]
                    else []
                )
                if row["status"] == "failed":
                    failures.append((row["instance"], row["method"], row["seed"], row["reason"]))
                else:
                    values.append((int(row["objective"]), int(row["bound"])))
                    seconds, cut = float(row["seconds"].replace(",", ".")), row["cut_short"].lower() == "true"
                    record = Record(key, row["group"], row["method"], *values[-1], seconds, cut)
                if row["recorded_best"] or row["recorded_bound"]:
                    claims[key] = [
                        int(row[k]) if row[k] else None for k in ("recorded_best", "recorded_bound")
                    ]
            except ValueError:
                raise InputError(
                    f"line {line}: a number is damaged; run the same `gtopt bench` to mend it"
                ) from None
            if values:
                values += [known[key]] if key in known else []
                known[key] = max(best for best, _ in values), min(bound for _, bound in values)
                if known[key][0] > known[key][1]:
                    raise InputError(
                        f"line {line}: an objective is above a bound; run the same `gtopt bench` again"
                    )
            if row["method"]:
                runs.append((key, row["group"], row["method"], record))

    cells = defaultdict(list)
    for key, group, method, record in runs:
        cells[group, key in known and known[key][0] == known[key][1], method].append((key, record))
    coverage = {group: _coverage(group) for group in {group for group, _, _ in cells}}
    scores = []
    for (group, proven, method), members in cells.items():
        given = [record for _, record in members if record is not None]
        whole = [record for record in given if not record.cut_short]
        counts = (
            len({key for key, _ in members}),
            len(members),
            len(members) - len(given),
            len(given) - len(whole),
        )
        score = Score(group, method, proven, *counts, coverage[group])
        scores.append(_measured(score, whole, known) if whole else score)
    recorded = [(key[0], best, bound, *known[key]) for key, (best, bound) in claims.items() if key in known]
    return Summary(
        manifest, scores, [record for *_, record in runs if record is not None], failures, recorded
    )
