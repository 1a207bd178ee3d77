"""The statistics of a benchmark folder."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import Any

from gtopt import theory
from gtopt.base import display
from gtopt.base.output import PathLike
from gtopt.bench import markup, paired, tables
from gtopt.bench.folder import RESULTS, read_manifest, read_rows
from gtopt.bench.statistics import mean_interval, shortfall_interval, wilson_interval
from gtopt.errors import InputError, located, quoted
from gtopt.scores import Findings, Record, Score, Spread, Worst


class Summary(Findings):
    """The scores of a folder and, with a baseline, the `paired` comparisons."""

    def to_frame(self, table: str = "scores") -> Any:
        """A pandas frame of the "scores" or of the "paired" comparisons, as their CSV files have them."""
        if table not in ("scores", "paired"):
            raise InputError(f'there is no table {quoted(table)}; choose "scores" or "paired"')
        header, rows = tables.data(self, table)
        return display.frame(rows, header)

    def __repr__(self) -> str:
        return f"Summary({len(self.scores)} scores, {len(self.records)} runs, {len(self.failures)} failures)"

    def _repr_html_(self) -> str:
        return display.card("gtopt benchmark", *map(markup.to_html, tables.tables(self)))


def _coverage(group: str) -> float | None:
    if shape := re.fullmatch(r"uniform-(\d{1,9})x(\d{1,9})x(\d{1,9})", group):
        with suppress(InputError):
            return theory.coverage_probability(*map(int, shape.groups()))
    return None


def _measured(
    score: Score,
    records: list[Record],
    known: dict[tuple[str, str], tuple[int, int]],
    names: dict[int, tuple[str, str]],
) -> tuple[Score, Spread]:
    """Seeds on one instance are not independent, so instances are the samples wherever there are several."""
    by_instance = defaultdict(list)
    for record in records:
        by_instance[record.instance].append(record)
    units: Iterable[list[Record]] = by_instance.values() if len(by_instance) > 1 else [[r] for r in records]

    def samples(measure: Callable[[Record], float]) -> list[float]:
        return [fmean(map(measure, unit)) for unit in units]

    def short(record: Record, side: int = 0) -> float:
        return 1 - record.objective / known[record.instance][side] if known[record.instance][side] else 0

    worst = max(records, key=short)
    seed, key = names[id(worst)]
    spread = Spread(
        [fmean(map(short, unit)) for unit in by_instance.values()],
        shortfall_interval(samples(short)),
        Worst(short(worst), worst.instance[0], seed, worst.instance[1], key),
    )
    objectives = samples(lambda r: r.objective)
    success = fmean(samples(lambda r: r.objective == known[r.instance][0]))
    measured = score._replace(
        best=fmean(samples(lambda r: known[r.instance][0])),
        mean=fmean(objectives),
        mean_interval=mean_interval(objectives),
        success=success if score.proven else None,
        success_interval=wilson_interval(success, len(objectives)) if score.proven else None,
        shortfall=(fmean(samples(short)), fmean(samples(lambda r: short(r, 1)))),
        seconds=fmean(samples(lambda r: r.seconds)),
    )
    return measured, spread


def summarise(folder: PathLike, *, baseline: str | None = None) -> Summary:
    """An instance is proven when the best objective of any run on it meets the lowest bound of any."""
    manifest = read_manifest(folder)
    runs: list[paired.Ran] = []
    names: dict[int, tuple[str, str]] = {}  # the seed and the key of each record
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
                    names[id(record)] = row["seed"], row["key"]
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
    scores, spreads = [], {}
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
        if whole:
            score, spreads[group, method, proven] = _measured(score, whole, known, names)
        scores.append(score)
    recorded = [(key[0], best, bound, *known[key]) for key, (best, bound) in claims.items() if key in known]
    records = [record for *_, record in runs if record is not None]
    with located(os.fspath(folder)):
        best = {key: values[0] for key, values in known.items()}
        pairs = [] if baseline is None else paired.compare(runs, best, baseline)
    return Summary(manifest, scores, records, failures, recorded, spreads, pairs, os.fspath(folder))
