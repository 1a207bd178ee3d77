"""Reads the rows of results.csv as runs, and works out what they show about each instance."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gtopt.base.output import PathLike
from gtopt.bench import old_folders
from gtopt.bench.factors import draw_of, without_nodes
from gtopt.bench.folder import RESULTS, read_outcomes, read_rows
from gtopt.errors import InputError, located
from gtopt.scores import Factors, Record, Variant

Key = tuple[str, str]
"""An instance's name and content."""
Namesakes = defaultdict[tuple[str, str, str], dict[str, int]]
"""By group, window and name, a number for each content."""


class Ran(NamedTuple):
    """One row of results.csv. What an older folder does not record is None or empty."""

    instance: Key
    group: str
    method: str
    seed: str
    key: str
    record: Record | None
    """None if the run failed."""
    objective: int
    """What the run scores. A failed one scores what was held at the start."""
    seconds: float | None
    held: int
    whole: int | None
    """The objective when every node is complete."""
    rounds: int | None
    exchanges: int | None
    left_links: bool
    delay: float | None
    optimum_delay: float | None
    optimum_key: str
    pair_key: str
    """The same for two instances that differ only in the criterion."""
    draw: tuple[str, int]
    """The same for instances that come from one seed or one file, under different swept values."""
    flooding: int | None
    flooding_delay: float | None


class Known(NamedTuple):
    """The highest objective and the lowest bound of any run on an instance."""

    best: int
    bound: int


class RunTable(NamedTuple):
    """The contents of results.csv."""

    runs: list[Ran]
    known: dict[Key, Known]
    failures: list[tuple[str, str, str, str]]
    claims: dict[Key, tuple[int | None, int | None]]
    """The best and the bound that an instance's file records."""
    factors: dict[str, Factors]
    """By group."""
    variants: dict[str, Variant]
    """By the name of the method."""
    left_out: list[Ran]
    """The runs on instances that not every method has had its turn on. They are not among `runs`."""


def _whole(cell: str) -> int | None:
    return int(cell) if cell else None


def _real(cell: str) -> float | None:
    """Read a number that a spreadsheet may have saved with a decimal comma."""
    return float(cell.replace(",", ".")) if cell else None


def _parameters(row: Mapping[str, str], manifest: Mapping[str, Any], kind: str) -> list[tuple[str, str]]:
    """List the parameters of one kind that a row has values for."""
    listed = manifest.get("columns")
    columns = listed.get(kind, {}) if isinstance(listed, dict) else {}
    return [(name, row[column]) for name, column in columns.items() if row.get(column)]


def _factors(row: Mapping[str, str], manifest: Mapping[str, Any]) -> Factors:
    if not row["criterion"]:
        return old_folders.factors_of(row)
    factors = Factors(
        family=row["family"],
        parameters=tuple((name, int(value)) for name, value in _parameters(row, manifest, "family")),
        trace=row["trace"],
        window=row["window"],
        slot=row["slot"],
        slot_seconds=_real(row["slot_seconds"]),
        deadline=_whole(row["deadline"]),
        criterion=row["criterion"],
        period=row["period"],
        own=tuple(sorted(_parameters(row, manifest, "factor"))),
    )
    return without_nodes(factors) if factors.period else factors


def _draw(row: Mapping[str, str], namesakes: Namesakes) -> tuple[str, int]:
    """Name a row's draw. Files that have the same name and the same factors are told apart by their order."""
    name, is_generated = draw_of(row["instance"], _whole(row["deadline"]))
    seen = namesakes[row["group"], row["window"], name]
    return name, 0 if is_generated else seen.setdefault(row["content"], len(seen))


def _variant(row: Mapping[str, str], manifest: Mapping[str, Any]) -> Variant:
    if not row["base_method"]:
        return old_folders.variant_of(row["method"])
    return Variant(row["base_method"], tuple(_parameters(row, manifest, "keyword")))


def _take(row: Mapping[str, str], manifest: Mapping[str, Any], table: RunTable, namesakes: Namesakes) -> None:
    key, record = (row["instance"], row["content"]), None
    group, method, seconds, held = (
        row["group"],
        row["method"],
        _real(row["seconds"]),
        _whole(row["held"]) or 0,
    )
    values = [table.known[key]] if key in table.known else []
    if row["reference_best"]:
        values.append(Known(int(row["reference_best"]), int(row["reference_bound"])))
    if row["status"] == "failed":
        table.failures.append((row["instance"], method, row["seed"], row["reason"]))
    else:
        values.append(Known(int(row["objective"]), int(row["bound"])))
        record = Record(key, group, method, *values[-1], seconds or 0, row["cut_short"].lower() == "true")
    if row["recorded_best"] or row["recorded_bound"]:
        table.claims[key] = _whole(row["recorded_best"]), _whole(row["recorded_bound"])
    if values:
        table.known[key] = Known(max(each.best for each in values), min(each.bound for each in values))
    if not method:  # the row of a file that could not be read
        return
    if group not in table.factors:
        table.factors[group] = _factors(row, manifest)
    elif row["period"] and row["window"] != table.factors[group].window:
        table.factors[group] = table.factors[group]._replace(window=row["period"])
    if method not in table.variants:
        table.variants[method] = _variant(row, manifest)
    if record is not None and record.cut_short and not row["run_seed"]:
        record = None  # gtopt finished such a schedule before runs had seeds of their own, so it is no score
    table.runs.append(
        Ran(
            instance=key,
            group=group,
            method=method,
            seed=row["seed"],
            key=row["key"],
            record=record,
            objective=held if record is None else record.objective,
            seconds=seconds,
            held=held,
            whole=_whole(row["whole"]),
            rounds=_whole(row["rounds"]),
            exchanges=_whole(row["exchanges"]),
            left_links=row["stopped"] == "not-maximal",
            delay=None if record is None else _real(row["mean_delay"]),
            optimum_delay=_real(row["reference_mean_delay"]),
            optimum_key=row["optimum_key"],
            pair_key=row["pair_key"],
            draw=_draw(row, namesakes),
            flooding=_whole(row["flooding"]),
            flooding_delay=_real(row["flooding_mean_delay"]),
        )
    )


def _on_equal_terms(table: RunTable, waiting: set[Key]) -> RunTable:
    """Leave out, for all methods, each instance that is `waiting` or lacks a run that another one has."""
    turns, made = {(run.method, run.seed) for run in table.runs}, defaultdict(set)
    for run in table.runs:
        made[run.group, run.instance].add((run.method, run.seed))
    kept: list[Ran] = []
    for run in table.runs:
        is_complete = len(made[run.group, run.instance]) == len(turns) and run.instance in table.known
        (kept if is_complete and run.instance not in waiting else table.left_out).append(run)
    return table._replace(runs=kept)


def read_table(folder: PathLike, manifest: Mapping[str, Any]) -> RunTable:
    """Read a folder's results.csv. The manifest says which columns are parameters."""
    table, namesakes = RunTable([], {}, [], {}, {}, {}, []), Namesakes(dict)
    waiting: set[Key] = set()  # for a run that failed through no fault of its method
    unexplained: dict[
        str, Key
    ] = {}  # the failures in an older table, which does not say whose fault they are
    with located(str(Path(folder, RESULTS))):
        for line, row in read_rows(folder):
            try:
                _take(row, manifest, table, namesakes)
            except ValueError:
                raise InputError(
                    f"line {line}: a number is damaged; run the same `gtopt bench` to write it again"
                ) from None
            known = table.known.get(key := (row["instance"], row["content"]))
            if (row["run_seed"] and not row["objective"]) or (
                row["optimum_key"] and not row["reference_best"]
            ):
                waiting.add(key)
            elif row["method"] and not row["objective"]:
                unexplained[row["key"]] = key
            if known and known.best > known.bound:
                raise InputError(
                    f"line {line}: an objective is above a bound; run the same `gtopt bench` again"
                )
    outcomes = read_outcomes(folder, unexplained)
    waiting.update(unexplained[key] for key, outcome in outcomes.items() if not outcome.get("final", True))
    return _on_equal_terms(table, waiting)
