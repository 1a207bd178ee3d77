import re
import sys
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import typer

from gtopt.cli.reading import Seed, reads_instances
from gtopt.cli.terminal import complain, notice
from gtopt.errors import InputError, quoted
from gtopt.families import FAMILIES
from gtopt.io.hints import Hints
from gtopt.io.rules.stated import StatedRules
from gtopt.methods.table import PAPER_METHODS

_MOST_VALUES = 1000
DEADLINE, SLOT = "rounds", "slot"


class Varied(NamedTuple):
    parameter: str
    values: list[Any]


def _values(word: str) -> Sequence[Any]:
    """A range, a number, or else a word such as 5m."""
    if span := re.fullmatch(r"(\d{1,15})(?:\.\.(\d{1,15}))?", word):
        return range(int(span[1]), int(span[2] or span[1]) + 1)
    return [float(word)] if re.fullmatch(r"-?\d*\.?\d+(?:e-?\d\d?)?", word) else [word]


def _sweep(text: str) -> Varied:
    parts = re.fullmatch(r"\s*([A-Za-z_]\w*)\s*[= ]\s*(\S.*)", text)
    spans = [_values(word) for word in re.findall(r"[^, ]+", parts[2])] if parts else []
    if parts is None or not spans or not all(spans):
        raise InputError(
            f"--sweep is {quoted(text)}; give a parameter and its values, as m=10,20,40 or rounds=1..6"
        )
    if (count := sum(map(len, spans))) > _MOST_VALUES:
        raise InputError(f"--sweep has {count:,} values, past the limit of {_MOST_VALUES:,}; give fewer")
    values = list(dict.fromkeys(value for span in spans for value in span))
    if not any(isinstance(value, str) for value in values):
        values.sort()
    return Varied(DEADLINE if parts[1].lower() in (DEADLINE, "deadline", "r") else parts[1], values)


def _shape(text: str) -> tuple[str, list[int]]:
    parts = re.fullmatch(r"\s*([a-z]+)((?:[ ,:x-]+[0-9]{1,18})+)\s*", text)
    if parts is None:
        raise InputError(
            f"--family is {quoted(text)}; give a name and its parameters, such as uniform-15x20x5"
        )
    return parts[1], [int(number) for number in re.findall("[0-9]+", parts[2])]


def _parameters_of(family: str) -> list[str]:
    return FAMILIES[family].parameters.split() if family in FAMILIES else []


def _swept_shapes(family: str, values: list[int], varied: Varied) -> list[tuple[str, list[int]]]:
    names, parameter = _parameters_of(family), varied.parameter.lower()
    if parameter not in names:
        raise InputError(f"{family} has no parameter {parameter}; sweep {', '.join(names)} or {DEADLINE}")
    at = names.index(parameter) - (len(names) - len(values))
    if at < 0:
        raise InputError(
            f"--family {family} leaves out {parameter}; give all of {', '.join(names)} to sweep it"
        )
    return [(family, [*values[:at], value, *values[at + 1 :]]) for value in varied.values]


@reads_instances
def command(
    hints: Hints,
    output: Annotated[str, typer.Option("--output", "-o", help="The folder. Running again resumes.")],
    files: Annotated[list[str] | None, typer.Argument(metavar="FILE", help="Files or folders.")] = None,
    family: Annotated[
        list[str] | None, typer.Option(help="Generate instances, such as uniform-15x20x5.")
    ] = None,
    count: Annotated[int, typer.Option(min=1, help="How many of each family.")] = 100,
    sweep: Annotated[
        str | None,
        typer.Option(
            metavar="NAME=VALUES", help="Vary m=10,20,40, rounds=1..6, slot=20,1m or a method's own keyword."
        ),
    ] = None,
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
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from gtopt import bench
    from gtopt.bench.folder import read_manifest

    shapes, swept, readings = list(map(_shape, family or [])), dict[str, Any](), [hints]
    if sweep is not None:
        varied = _sweep(sweep)
        if varied.parameter == DEADLINE:
            swept["deadlines"] = varied.values
        elif varied.parameter.lower() == SLOT:
            swept["slots"] = varied.values
            readings = [Hints.checked(**vars(hints) | {SLOT: value}) for value in varied.values]
        elif any(varied.parameter.lower() in _parameters_of(name) for name, _ in shapes):
            if files:
                raise InputError(f"only a --family has the parameter {varied.parameter}; leave the files out")
            shapes = [each for shape in shapes for each in _swept_shapes(*shape, varied)]
        else:
            swept["parameters"] = {varied.parameter: varied.values}
    generated = [
        rules.generated(*shape, seed + k)
        for rules in map(StatedRules, readings)
        for shape in shapes
        for k in range(count)
    ]
    for how in dict.fromkeys(filter(None, (instance.source for instance in generated))):
        notice(how)
    generated = [instance._noted(source="") for instance in generated]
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
                reading=vars(hints),
                schedules=schedules,
                certificates=certificates,
                progress=lambda done, total: bar.update(task, completed=done, total=total),
                **swept,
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
