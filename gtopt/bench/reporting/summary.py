"""The statistics of a benchmark folder."""

import logging
import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from statistics import fmean
from typing import Any

from gtopt import theory
from gtopt.base import display
from gtopt.base.output import PathLike
from gtopt.bench import growth, markup, old_folders
from gtopt.bench.folder import read_manifest
from gtopt.bench.reporting import csv_tables, paired, price, sweeps, tables
from gtopt.bench.reporting.headline import headline
from gtopt.bench.reporting.samples import (
    Sample,
    best_delivery_of,
    delivery_of,
    flooding_delivery_of,
    is_proven,
)
from gtopt.bench.rows import Ran, RunTable, read_table
from gtopt.errors import InputError, located, quoted
from gtopt.scores import BEST, FLOODING, Delivery, Factors, Findings, Score


class Summary(Findings):
    """What a benchmark found.

    Attributes:
        scores: A `Score` for each group and method.
        paired: With a baseline, a row for each group and other method, and then those of `(all groups)`.
        ranking: The methods over all groups, the best first.
        prices: The price of the criterion, for each group that was run with it and without it.
    """

    def to_frame(self, table: str = "scores") -> Any:
        """Return the "scores", the "paired" comparisons or the "prices" as a pandas frame."""
        if table not in csv_tables.TABLES:
            raise InputError(f'there is no table {quoted(table)}; choose "scores", "paired" or "prices"')
        header, rows = csv_tables.TABLES[table](self)
        return display.frame(rows, header)

    def __repr__(self) -> str:
        return f"Summary({len(self.scores)} scores, {len(self.records)} runs, {len(self.failures)} failures)"

    def _repr_html_(self) -> str:
        return display.card(self.headline or "Benchmark", *map(markup.to_html, tables.tables(self)))


def _coverage(factors: Factors) -> float | None:
    """Return Lemma 2's probability for a uniform group."""
    if factors.family == "uniform" and len(factors.parameters) == 3:
        with suppress(InputError):
            return theory.coverage_probability(*(dict(factors.parameters)[name] for name in "mnk"))
    return None


def _scored(table: RunTable) -> dict[str, Any]:
    """Score each method on the proven and on the open instances of each group.

    Returns fields of a summary.
    """
    samples: dict[tuple[str, str, bool], Sample] = _samples(
        table, lambda run: (run.group, run.method, is_proven(run, table.known))
    )
    coverage = {group: _coverage(factors) for group, factors in table.factors.items()}
    scores, spreads, costs, delivery, flooding = [], {}, {}, {}, {}
    for cell, sample in samples.items():
        runs = sample.runs
        failed = sum(run.record is None for run in runs)
        cut_short = sum(run.record is not None and run.record.cut_short for run in runs)
        score = sample.measured(
            Score(*cell, len(sample.by_instance), len(runs), failed, cut_short, coverage[cell[0]])
        )
        spreads[cell], costs[cell] = sample.spread(), sample.cost()
        if own := delivery_of(runs, table.known):
            delivery[cell] = own, best_delivery_of(runs, table.known)
        if flood := flooding_delivery_of(runs, table.known):
            flooding[cell] = fmean(sample.of(lambda run: run.flooding or 0)), flood.ratio, flood.delay
        scores.append(score)
    return {
        "scores": scores,
        "spreads": spreads,
        "costs": costs,
        "delivery_by_score": delivery,
        "flooding_by_score": flooding,
    }


def _samples(table: RunTable, key: Callable[[Ran], Any]) -> dict[Any, Sample]:
    cells = defaultdict(list)
    for run in table.runs:
        cells[key(run)].append(run)
    return {cell: Sample(runs, table.known) for cell, runs in cells.items()}


def _delivery(table: RunTable) -> dict[tuple[str, str], Delivery]:
    """Return the delivery of each method, the best schedules and flooding, where time matters."""
    cells: dict[tuple[str, str], list[Ran]] = defaultdict(list)
    for run in table.runs:
        if table.factors[run.group].trace or table.factors[run.group].deadline:
            cells[run.group, FLOODING].append(run)
            cells[run.group, BEST].append(run)
            cells[run.group, run.method].append(run)
    measures = {BEST: best_delivery_of, FLOODING: flooding_delivery_of}
    found = {cell: measures.get(cell[1], delivery_of)(runs, table.known) for cell, runs in cells.items()}
    return {cell: delivery for cell, delivery in found.items() if delivery is not None}


def _warnings(manifest: Mapping[str, Any], table: RunTable) -> list[str]:
    runs = [*table.runs, *table.left_out]
    warnings = old_folders.warnings_for(manifest, ((run.method, run.key) for run in runs))
    found, planned = (
        len(runs) + sum(not method for _, method, _, _ in table.failures),
        manifest["settings"].get("rows"),
    )
    if isinstance(planned, int) and found < planned:
        warnings.append(
            f"Only {found:,} of {planned:,} runs have finished; `gtopt bench` with --resume makes the rest."
        )
    for warning in warnings:
        logging.getLogger("gtopt").warning(display.printable(warning))
    return warnings


def _trace_in_words(factors: Factors) -> str:
    return ", ".join(
        filter(None, [factors.trace, factors.window, factors.slot and f"a slot of {factors.slot}"])
    )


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
    manifest = read_manifest(folder)
    table = read_table(folder, manifest)
    known, delivery, prices = table.known, _delivery(table), price.find(table)
    with located(os.fspath(folder)):
        pairs = [] if baseline is None else paired.compare(table, baseline)
    ranks = (sample.rank() for sample in _samples(table, lambda run: run.method).values())
    ranking = sorted(ranks, key=lambda rank: (rank.shortfall, rank.method))
    by_group = _samples(table, lambda run: (run.group, run.method))
    return Summary(
        **_scored(table),
        manifest=manifest,
        folder=os.fspath(folder),
        warnings=_warnings(manifest, table),
        headline=headline(table, ranking, prices),
        ranking=ranking,
        overall={cell: sample.overall() for cell, sample in by_group.items()},
        records=[run.record for run in table.runs if run.record is not None],
        failures=table.failures,
        recorded=[(key[0], *claimed, *known[key]) for key, claimed in table.claims.items() if key in known],
        paired=pairs,
        factors=table.factors,
        variants=table.variants,
        delivery=delivery,
        prices=prices,
        sweeps=sweeps.find(table, delivery),
        growth=growth.of_groups(folder, table),
        traces=[(group, _trace_in_words(each)) for group, each in table.factors.items() if each.trace],
    )
