"""Finds the sweeps of a benchmark: series of results that differ in one factor."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import isfinite
from statistics import fmean
from typing import Any, NamedTuple

from gtopt.bench.factors import DEADLINE, described, swept_name
from gtopt.bench.reporting.samples import Sample, is_proven
from gtopt.bench.rows import Ran, RunTable
from gtopt.scores import BEST, FLOODING, Delivery, Factors, Point, Sweep

MOST = 12
Cell = tuple[str, str]
"""A group and a method."""


class _Series(NamedTuple):
    title: str
    parameter: str
    lines: dict[str, dict[float, Cell]]
    slot_seconds: float | None
    levels: tuple[str, ...] = ()


def _number(text: str) -> float | None:
    """Read a factor's value as a number, or return None if it is something else."""
    try:
        value = float(text)
    except ValueError:
        return None
    if not isfinite(value):
        return None
    return int(value) if value.is_integer() else value


def _axes(factors: Factors) -> Iterator[tuple[str, float, Any]]:
    """Yield each numeric factor, its value, and what the other groups of a sweep over it must share."""
    if factors.deadline is not None:
        yield DEADLINE, factors.deadline, factors._replace(deadline=None)
    if (slot := _number(factors.slot)) is not None:
        rest = factors._replace(slot="", slot_seconds=None)
        yield "slot", slot, rest
        if factors.deadline is not None:  # the deadline may have been given as a time
            yield "slot", slot, (rest._replace(deadline=None), round(slot * factors.deadline, 6))
    for name, value in factors.parameters:
        yield (
            name,
            value,
            factors._replace(parameters=tuple(each for each in factors.parameters if each[0] != name)),
        )
    for name, text in factors.own:
        if (number := _number(text)) is not None:
            yield name, number, factors._replace(own=tuple(each for each in factors.own if each[0] != name))


def _over_groups(table: RunTable) -> Iterator[_Series]:
    series: dict[tuple[str, Any], dict[float, str]] = defaultdict(dict)
    for group, factors in table.factors.items():
        for parameter, value, shared in _axes(factors):
            series[parameter, shared][value] = group
    slots = {factors.slot for factors in table.factors.values() if factors.slot}
    for (parameter, _), groups in series.items():
        if len(groups) > 1:
            first = table.factors[groups[min(groups)]]
            lines = {
                method: {value: (groups[value], method) for value in sorted(groups)}
                for method in table.variants
            }
            title = described(first, parameter)
            if parameter != "slot" and first.slot and len(slots) > 1:
                title += f", slot {first.slot}"
            yield _Series(title, parameter, lines, None if parameter == "slot" else first.slot_seconds)


def _over_keywords(table: RunTable) -> Iterator[_Series]:
    lines: dict[str, dict[str, dict[float, str]]] = defaultdict(lambda: defaultdict(dict))
    for method, variant in table.variants.items():
        for keyword, text in variant.keywords:
            name = variant.method
            for other in (each for each in variant.keywords if each[0] != keyword):
                name = swept_name(name, *other)
            if (value := _number(text)) is not None:
                lines[keyword][name][value] = method
    for keyword, by_name in lines.items():
        values = {value for each in by_name.values() for value in each}
        levels = [
            method for method, variant in table.variants.items() if keyword not in dict(variant.keywords)
        ]
        by_name.update({method: dict.fromkeys(values, method) for method in levels})
        for group, factors in table.factors.items():
            cells = {
                name: {value: (group, each[value]) for value in sorted(each)}
                for name, each in by_name.items()
            }
            yield _Series(described(factors), keyword, cells, factors.slot_seconds, tuple(levels))


def _sweep(
    series: _Series,
    table: RunTable,
    finished: Mapping[Cell, Sequence[Ran]],
    delivery: Mapping[Cell, Delivery],
) -> Sweep:
    points: dict[str, list[Point]] = defaultdict(list)
    delivered: dict[str, dict[float, Delivery]] = defaultdict(dict)
    for name, cells in series.lines.items():
        for value, cell in cells.items():
            if runs := finished.get(cell):
                sample, proven = (
                    Sample(list(runs), table.known),
                    all(is_proven(run, table.known) for run in runs),
                )
                points[name].append(Point(value, fmean(sample.of(sample.short)), sample.student(), proven))
            for line, own in ((FLOODING, (cell[0], FLOODING)), (BEST, (cell[0], BEST)), (name, cell)):
                if own in delivery:
                    delivered[line][value] = delivery[own]
    return Sweep(
        series.title,
        series.parameter,
        dict(points),
        dict(delivered) or None,
        series.slot_seconds,
        series.lines,
        series.levels,
    )


def find(table: RunTable, delivery: Mapping[Cell, Delivery]) -> list[Sweep]:
    """Return the sweeps over the deadline, and then the longest of the others."""
    finished = defaultdict(list)
    for run in table.runs:
        finished[run.group, run.method].append(run)

    def length(series: _Series) -> int:
        return len(
            {value for cells in series.lines.values() for value, cell in cells.items() if cell in finished}
        )

    found = [series for series in (*_over_groups(table), *_over_keywords(table)) if length(series) > 1]
    found.sort(key=lambda series: (series.parameter != DEADLINE, -length(series)))
    return [_sweep(series, table, finished, delivery) for series in found[:MOST]]
