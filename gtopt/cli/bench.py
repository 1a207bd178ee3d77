"""`gtopt bench`."""

import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import typer

from gtopt.base import streams
from gtopt.cli.reading import Seed, reads_instances
from gtopt.cli.sweeps import grid_of
from gtopt.cli.terminal import complain, notice
from gtopt.errors import InputError
from gtopt.io.hints import Hints
from gtopt.methods.table import PAPER_METHODS

_USUAL_COUNT = 100


def _show_how_to_resume(problem: str) -> None:
    arguments = sys.argv[1:]
    if "--resume" not in arguments:
        arguments.insert(arguments.index("--") if "--" in arguments else len(arguments), "--resume")
    notice(f"{problem} This command resumes the benchmark:")
    notice(f"  gtopt {shlex.join(arguments)}")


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
    from gtopt.bench import markup
    from gtopt.bench.reporting import delivery_tables

    markup.show(delivery_tables.prices(bench.summarise(folder)))


@partial(reads_instances, many_traces=True)
def command(
    hints: Hints,
    traces: list[str],
    windows: list[Any],
    output: Annotated[
        str,
        typer.Option("--output", "-o", help="The folder for the results."),
    ],
    files: Annotated[list[str] | None, typer.Argument(metavar="FILE", help="Files or folders.")] = None,
    family: Annotated[
        list[str] | None, typer.Option(help="Generate instances, such as uniform-15x20x5.")
    ] = None,
    count: Annotated[
        int | None, typer.Option(min=1, help=f"How many instances of each family. Default: {_USUAL_COUNT}.")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help="Vary m=10,20,40, rounds=30m,1h, slot=20,1m, criterion=give-and-take,none or a method's own "
            "keyword. Write method.k, family.k or rule.rounds if a name has two meanings. "
            "Repeat it for a grid.",
        ),
    ] = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            help="Methods by name, as module:function or as path.py:function, separated by commas. "
            "Name=method sets a name. By default, the paper's five."
        ),
    ] = None,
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
    schedules: Annotated[
        bool, typer.Option("--schedules", help="Keep each run's schedule, and the best one.")
    ] = False,
    certificates: Annotated[
        bool, typer.Option("--certificates", help="Keep a certificate for each instance.")
    ] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep the runs that your own methods have already made.")
    ] = False,
) -> None:
    """Compare methods against proven optima."""
    from gtopt import bench
    from gtopt.bench.folder import read_manifest
    from gtopt.bench.running.contenders import entrants, split_name
    from gtopt.bench.running.sources import Family, NamedTrace

    if count is not None and not family:
        raise InputError("--count is the number of instances of a --family; give one, or use --seeds")
    names = [name.strip() for each in methods or PAPER_METHODS for name in each.split(",")]
    chosen = entrants(filter(None, names))
    keywords = {name for entrant in chosen for name in entrant.parameters}
    grid = grid_of(family or [], sweep or [], keywords, has_files=bool(files))
    if traces:
        files_of_contacts = [
            NamedTrace(name, path) if name else path for name, path in map(split_name, traces)
        ]
        grid.rules["traces"] = [*files_of_contacts, *grid.rules.get("traces", ())]
        hints = replace(hints, contacts=files_of_contacts[0])
    families = [Family(*shape, range(seed, seed + (count or _USUAL_COUNT))) for shape in grid.shapes]
    streams.make_optional(sys.stdout)
    has_started = False
    with _progress_bar() as show:

        def progress(done: int, total: int) -> None:
            nonlocal has_started
            has_started = True
            show(done, total)

        try:
            outcome = bench.run(
                [*(files or []), *families],
                output,
                chosen,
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
                windows=windows or None,
                resume=resume,
                **grid.rules,
            )
        except KeyboardInterrupt:
            # Before the start is recorded, --resume would take up the runs of an earlier command.
            if has_started:
                _show_how_to_resume(f"Stopped. The finished runs are in {output}.")
            raise typer.Exit(130) from None
    if "criteria" in grid.rules:
        _show_price(output)
    for problem in outcome.bad_inputs:
        complain(problem)
    print(
        f"{outcome.rows:,} rows in {outcome.path} ({outcome.reused:,} from before, {outcome.failed:,} failed)"
    )
    notice(f"`gtopt report {output}` makes the tables and figures.")
    if to_repeat := read_manifest(output)["to_repeat"]:
        _show_how_to_resume("Some runs could not be made, so reports leave their instances out.")
    if outcome.bad_inputs or to_repeat:
        raise typer.Exit(2 if outcome.bad_inputs else 3)
