import re
import sys
from typing import Annotated

import typer

from gtopt.cli.reading import Seed, reads_instances
from gtopt.cli.terminal import complain, notice
from gtopt.errors import InputError, quoted
from gtopt.families import generate
from gtopt.instance import Instance
from gtopt.io.hints import Hints
from gtopt.methods.table import PAPER_METHODS


def _family(text: str, count: int, seed: int) -> list[Instance]:
    parts = re.fullmatch(r"\s*([a-z]+)((?:[ ,:x-]+[0-9]{1,18})+)\s*", text)
    if parts is None:
        raise InputError(
            f"--family is {quoted(text)}; give a name and its parameters, such as uniform-15x20x5"
        )
    parameters = [int(number) for number in re.findall("[0-9]+", parts[2])]
    return [generate(parts[1], *parameters, seed=seed + k) for k in range(count)]


@reads_instances
def command(
    hints: Hints,
    output: Annotated[str, typer.Option("--output", "-o", help="The folder. Running again resumes.")],
    files: Annotated[list[str] | None, typer.Argument(metavar="FILE", help="Files or folders.")] = None,
    family: Annotated[
        list[str] | None, typer.Option(help="Generate instances, such as uniform-15x20x5.")
    ] = None,
    count: Annotated[int, typer.Option(min=1, help="How many of each family.")] = 100,
    methods: Annotated[str, typer.Option(help="Names or module:function, with commas.")] = ",".join(
        PAPER_METHODS
    ),
    time_limit: Annotated[float, typer.Option(min=0, help="Seconds for each run.")] = 60,
    optimum_limit: Annotated[
        float | None, typer.Option(min=0, help="Seconds for each optimum, if not the same.")
    ] = None,
    seed: Seed = 0,
    seeds: Annotated[int, typer.Option(min=1, help="How many seeds, rising from --seed.")] = 1,
    threads: Annotated[int, typer.Option(min=1, help="Threads for each run.")] = 1,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Local processes; by default, as many as fit.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    schedules: Annotated[bool, typer.Option("--schedules", help="Keep each run's schedule.")] = False,
    certificates: Annotated[
        bool, typer.Option("--certificates", help="Keep a proof of each optimum.")
    ] = False,
) -> None:
    """Compare methods against proven optima."""
    from dataclasses import asdict

    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from gtopt import bench
    from gtopt.bench.folder import read_manifest

    generated = [instance for text in family or [] for instance in _family(text, count, seed)]
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task("runs", total=None)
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
                reading=asdict(hints),
                schedules=schedules,
                certificates=certificates,
                progress=lambda done, total: bar.update(task, completed=done, total=total),
            )
        except KeyboardInterrupt:
            notice(f"Stopped. The finished runs are in {output}, and the same command resumes.")
            raise typer.Exit(130) from None
    for problem in outcome.bad_inputs:
        complain(problem)
    print(
        f"{outcome.rows:,} rows in {outcome.path} ({outcome.reused:,} from before, {outcome.failed:,} failed)"
    )
    notice(f"`gtopt report {output}` makes the tables and pictures.")
    if outcome.bad_inputs:
        raise typer.Exit(2)
    if read_manifest(output)["to_repeat"]:
        raise typer.Exit(3)
