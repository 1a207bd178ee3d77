"""`gtopt bench`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated

import typer

from gtopt.cli.reading import Seed, reads_instances
from gtopt.cli.sweeps import Grid, grid_of
from gtopt.cli.terminal import complain, notice
from gtopt.instance import Instance
from gtopt.io.hints import Hints
from gtopt.io.rules.stated import StatedRules, absent_nodes_notice
from gtopt.methods.table import PAPER_METHODS


def _generated(grid: Grid, hints: Hints, seeds: range) -> list[Instance]:
    """Generate the families with each trace and slot, and say once how each trace was read."""
    from gtopt.bench.runner import readings_of

    readings = readings_of(vars(hints), grid.rules.get("traces"), grid.rules.get("slots"))
    found = [
        rules.generated(*shape, seed)
        for rules in map(StatedRules, readings)
        for shape in grid.shapes
        for seed in seeds
    ]
    for instance in {instance.source: instance for instance in found}.values():
        for text in filter(None, [instance.source, absent_nodes_notice(instance)]):
            notice(text)
    return [instance._noted(source="") for instance in found]


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    """Show the runs done on a terminal, with the time so far, as one optimum can take a minute."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn

    columns = (
        SpinnerColumn(),
        *Progress.get_default_columns()[:3],
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    with Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task("optima and runs", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _show_price(folder: str) -> None:
    from gtopt import bench
    from gtopt.bench import delivery_tables, markup

    markup.show(delivery_tables.prices(bench.summarise(folder)))


@partial(reads_instances, many_traces=True)
def command(
    hints: Hints,
    traces: list[str],
    output: Annotated[
        str,
        typer.Option(
            "--output", "-o", help="The folder for the results. Running again resumes the benchmark."
        ),
    ],
    files: Annotated[list[str] | None, typer.Argument(metavar="FILE", help="Files or folders.")] = None,
    family: Annotated[
        list[str] | None, typer.Option(help="Generate instances, such as uniform-15x20x5.")
    ] = None,
    count: Annotated[int, typer.Option(min=1, help="How many instances of each family.")] = 100,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help="Vary m=10,20,40, rounds=30m,1h, slot=20,1m, criterion=give-and-take,none or a method's own "
            "keyword. Repeat it for a grid.",
        ),
    ] = None,
    methods: Annotated[
        str, typer.Option(help="Methods by name or as module:function, separated by commas.")
    ] = ",".join(PAPER_METHODS),
    time_limit: Annotated[float, typer.Option(min=0, help="The time limit for each run.")] = 60,
    optimum_limit: Annotated[
        float | None, typer.Option(min=0, help="The time limit for each optimum, if it differs.")
    ] = None,
    seed: Seed = 0,
    seeds: Annotated[int, typer.Option(min=1, help="How many seeds to run, counting up from --seed.")] = 1,
    threads: Annotated[int, typer.Option(min=1, help="Threads for each run.")] = 1,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Local processes; by default, as many as fit.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    schedules: Annotated[bool, typer.Option("--schedules", help="Keep each run's schedule.")] = False,
    certificates: Annotated[
        bool, typer.Option("--certificates", help="Keep a certificate for each instance.")
    ] = False,
) -> None:
    """Compare methods against proven optima."""
    from gtopt import bench
    from gtopt.bench.folder import read_manifest

    grid = grid_of(family or [], sweep or [], has_files=bool(files))
    if len(traces) > 1:
        grid.rules["traces"] = [*traces, *grid.rules.get("traces", ())]
    generated = _generated(grid, hints, range(seed, seed + count))
    with _progress_bar() as progress:
        try:
            outcome = bench.run(
                [*(files or []), *generated],
                output,
                [name.strip() for name in methods.split(",") if name.strip()],
                time_limit=time_limit,
                optimum_limit=optimum_limit,
                seeds=range(seed, seed + seeds),
                threads=threads,
                workers=workers,
                scheduler=scheduler,
                reading=vars(hints),
                schedules=schedules,
                certificates=certificates,
                progress=progress,
                parameters=grid.keywords,
                **grid.rules,
            )
        except KeyboardInterrupt:
            notice(f"Stopped. The finished runs are in {output}, and the same command resumes.")
            raise typer.Exit(130) from None
    if "criteria" in grid.rules:
        _show_price(output)
    for problem in outcome.bad_inputs:
        complain(problem)
    print(
        f"{outcome.rows:,} rows in {outcome.path} ({outcome.reused:,} from before, {outcome.failed:,} failed)"
    )
    notice(f"`gtopt report {output}` makes the tables and figures.")
    if outcome.bad_inputs:
        raise typer.Exit(2)
    if read_manifest(output)["to_repeat"]:
        raise typer.Exit(3)
