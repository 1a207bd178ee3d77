"""The statistics of a benchmark folder."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from statistics import fmean
from typing import Any

from gtopt import theory
from gtopt.base import display
from gtopt.base.output import PathLike
from gtopt.bench import growth, markup, old_keys, paired, sweeps, tables
from gtopt.bench.folder import read_manifest
from gtopt.bench.rows import Key, Known, Ran, RunTable, read_table
from gtopt.bench.statistics import mean_interval, shortfall_interval, wilson_interval
from gtopt.errors import InputError, located, quoted
from gtopt.scores import Cost, Findings, Interval, Point, Score, Spread, Sweep, Worst


class Summary(Findings):
    """What a benchmark found.

    Attributes:
        scores: A `Score` for each group and method.
        paired: With a baseline, a row for each group and other method.
    """

    def to_frame(self, table: str = "scores") -> Any:
        """A pandas frame of the "scores" or of the "paired" comparisons, as their CSV files have them."""
        if table not in ("scores", "paired"):
            raise InputError(f'there is no table {quoted(table)}; choose "scores" or "paired"')
        header, rows = tables.data(self, table)
        return display.frame(rows, header)

    def __repr__(self) -> str:
        return f"Summary({len(self.scores)} scores, {len(self.records)} runs, {len(self.failures)} failures)"

    def _repr_html_(self) -> str:
        return display.card(tables.headline(self), *map(markup.to_html, tables.tables(self)))


def _coverage(group: str) -> float | None:
    if shape := re.fullmatch(r"uniform-(\d{1,9})x(\d{1,9})x(\d{1,9})", group):
        with suppress(InputError):
            return theory.coverage_probability(*map(int, shape.groups()))
    return None


class _Sample:
    """Finished runs. Seeds on one instance are not independent, so the units are instances, if several."""

    def __init__(self, runs: list[Ran], known: Mapping[Key, Known]) -> None:
        self.runs, self.known = runs, known
        self.by_instance: dict[Key, list[Ran]] = defaultdict(list)
        for run in runs:
            self.by_instance[run.instance].append(run)
        self.units = list(self.by_instance.values()) if len(self.by_instance) > 1 else [[run] for run in runs]

    def of(self, measure: Callable[[Ran], float]) -> list[float]:
        return [fmean(map(measure, unit)) for unit in self.units]

    def short(self, run: Ran) -> float:
        return _below(run.own or 0, self.known[run.instance].best)

    def interval(self) -> Interval | None:
        """No schedule loses what is held at the start."""
        worst = max(_below(run.held, self.known[run.instance].best) for run in self.runs)
        return shortfall_interval(self.of(self.short), worst)

    def spread(self) -> Spread:
        worst = max(self.runs, key=self.short)
        name, content = worst.instance
        shortfalls = [fmean(map(self.short, unit)) for unit in self.by_instance.values()]
        return Spread(
            shortfalls, self.interval(), Worst(self.short(worst), name, worst.seed, content, worst.key)
        )

    def cost(self) -> Cost:
        left_links = sum(run.left_links for run in self.runs)
        if any(run.rounds is None for run in self.runs):
            return Cost(left_links=left_links)
        rounds, exchanges = self.of(lambda run: run.rounds or 0), self.of(lambda run: run.exchanges or 0)
        return Cost(fmean(rounds), fmean(exchanges), left_links)

    def measured(self, score: Score) -> Score:
        known = self.known
        objectives = self.of(lambda run: run.own or 0)
        success = fmean(self.of(lambda run: run.own == known[run.instance].best))
        from_bound = self.of(lambda run: _below(run.own or 0, known[run.instance].bound))
        return score._replace(
            best=fmean(self.of(lambda run: known[run.instance].best)),
            mean=fmean(objectives),
            mean_interval=mean_interval(objectives),
            success=success if score.proven else None,
            success_interval=wilson_interval(success, len(objectives)) if score.proven else None,
            shortfall=(fmean(self.of(self.short)), fmean(from_bound)),
            seconds=fmean(self.of(lambda run: run.record.seconds if run.record else 0)),
        )


def _below(value: int, best: int) -> float:
    return 1 - value / best if best else 0


def _is_proven(run: Ran, table: RunTable) -> bool:
    return run.instance in table.known and table.known[run.instance].best == table.known[run.instance].bound


def _sweeps(table: RunTable) -> list[Sweep]:
    finished: dict[str, dict[str, list[Ran]]] = defaultdict(lambda: defaultdict(list))
    for run in table.runs:
        if run.own is not None:
            finished[run.group][run.method].append(run)

    def point(value: float, runs: list[Ran]) -> Point:
        sample, proven = _Sample(runs, table.known), all(_is_proven(run, table) for run in runs)
        return Point(value, fmean(sample.of(sample.short)), sample.interval(), proven)

    found = []
    for title, parameter, groups in sweeps.series(finished):
        points = defaultdict(list)
        for value, group in groups.items():
            for method, runs in finished[group].items():
                points[method].append(point(value, runs))
        found.append(Sweep(title, parameter, dict(points)))
    for group, methods in finished.items():
        by_parameter: dict[str, dict[str, list[Point]]] = defaultdict(lambda: defaultdict(list))
        for method, runs in methods.items():
            if swept := sweeps.swept_value(method):
                name, parameter, value = swept
                by_parameter[parameter][name].append(point(value, runs))
        for parameter, varied in by_parameter.items():
            if max(map(len, varied.values())) > 1:
                found.append(Sweep(group, parameter, {name: sorted(each) for name, each in varied.items()}))
    return found[: sweeps.MOST]


def summarise(folder: PathLike, *, baseline: str | None = None) -> Summary:
    """Work out a benchmark's statistics, and write nothing.

    An instance is proven when the best objective of any run on it meets the lowest bound of any.

    Args:
        folder: What `run` made.
        baseline: A method to compare every other with, in pairs.

    Returns:
        The scores, and any paired comparisons.

    Raises:
        InputError: If the folder is no benchmark's or is damaged, or the baseline was not run there.
    """
    manifest, table = read_manifest(folder), read_table(folder)
    cells = defaultdict(list)
    for run in table.runs:
        cells[run.group, run.method, _is_proven(run, table)].append(run)
    coverage = {group: _coverage(group) for group in {group for group, _, _ in cells}}
    scores, spreads, costs = [], {}, {}
    for cell, runs in cells.items():
        failed, whole = sum(run.record is None for run in runs), [run for run in runs if run.own is not None]
        instances, cut_short = len({run.instance for run in runs}), len(runs) - failed - len(whole)
        score = Score(*cell, instances, len(runs), failed, cut_short, coverage[cell[0]])
        if whole:
            sample = _Sample(whole, table.known)
            score, spreads[cell], costs[cell] = sample.measured(score), sample.spread(), sample.cost()
        scores.append(score)
    known = table.known
    recorded = [(key[0], *claimed, *known[key]) for key, claimed in table.claims.items() if key in known]
    records = [run.record for run in table.runs if run.record is not None]
    with located(os.fspath(folder)):
        pairs = [] if baseline is None else paired.compare(table.runs, known, baseline)
    warnings = old_keys.warnings_for(manifest, ((run.method, run.key) for run in table.runs))
    for warning in warnings:
        logging.getLogger("gtopt").warning(display.printable(warning))
    return Summary(
        warnings=warnings,
        manifest=manifest,
        scores=scores,
        records=records,
        failures=table.failures,
        recorded=recorded,
        spreads=spreads,
        paired=pairs,
        folder=os.fspath(folder),
        costs=costs,
        sweeps=_sweeps(table),
        growth=growth.of_groups(folder, table.runs),
        traces=list(dict.fromkeys((run.group, run.trace) for run in table.runs if run.trace)),
    )
