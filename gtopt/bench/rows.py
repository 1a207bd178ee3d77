"""The rows of results.csv as runs, and what they show of each instance."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from gtopt.base.output import PathLike
from gtopt.bench.folder import RESULTS, read_rows
from gtopt.errors import InputError, located
from gtopt.scores import Record

Key = tuple[str, str]
"""An instance's name and content."""


class Ran(NamedTuple):
    instance: Key
    group: str
    method: str
    seed: str
    key: str
    record: Record | None
    """None if it failed."""
    held: int
    rounds: int | None
    exchanges: int | None
    left_links: bool
    optimum_key: str = ""
    trace: str = ""
    """Its file, window and slot, in words."""

    @property
    def own(self) -> int | None:
        """The objective that the method itself reached, if it did."""
        return None if self.record is None or self.record.cut_short else self.record.objective


class Known(NamedTuple):
    best: int
    bound: int


class RunTable(NamedTuple):
    runs: list[Ran]
    known: dict[Key, Known]
    failures: list[tuple[str, str, str, str]]
    claims: dict[Key, tuple[int | None, int | None]]
    """The best and the bound that an instance's file records."""


def _take(row: Mapping[str, str], table: RunTable) -> None:
    def number(column: str) -> int | None:
        return int(row[column]) if row[column] else None

    key, record = (row["instance"], row["content"]), None
    values = [table.known[key]] if key in table.known else []
    if row["reference_best"]:
        values.append(Known(int(row["reference_best"]), int(row["reference_bound"])))
    if row["status"] == "failed":
        table.failures.append((row["instance"], row["method"], row["seed"], row["reason"]))
    else:
        values.append(Known(int(row["objective"]), int(row["bound"])))
        seconds, cut = float(row["seconds"].replace(",", ".")), row["cut_short"].lower() == "true"
        record = Record(key, row["group"], row["method"], *values[-1], seconds, cut)
    if row["recorded_best"] or row["recorded_bound"]:
        table.claims[key] = number("recorded_best"), number("recorded_bound")
    if values:
        table.known[key] = Known(max(each.best for each in values), min(each.bound for each in values))
    if row["method"]:
        names = key, row["group"], row["method"], row["seed"], row["key"]
        cost = number("rounds"), number("exchanges"), row["stopped"] == "not-maximal"
        trace = ", ".join(
            filter(None, [row["trace"], row["window"], row["slot"] and f"a slot of {row['slot']}"])
        )
        table.runs.append(Ran(*names, record, number("held") or 0, *cost, row["optimum_key"], trace))


def read_table(folder: PathLike) -> RunTable:
    table = RunTable([], {}, [], {})
    with located(str(Path(folder, RESULTS))):
        for line, row in read_rows(folder):
            try:
                _take(row, table)
            except ValueError:
                raise InputError(
                    f"line {line}: a number is damaged; run the same `gtopt bench` to mend it"
                ) from None
            known = table.known.get((row["instance"], row["content"]))
            if known and known.best > known.bound:
                raise InputError(
                    f"line {line}: an objective is above a bound; run the same `gtopt bench` again"
                )
    return table
