import sys
import time
import traceback
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from gtopt.api import solve
from gtopt.cli.reading import Files, Inputs, Json, Seed, reads_instances
from gtopt.cli.summary import summarise
from gtopt.cli.terminal import live_progress, notice
from gtopt.errors import GtoptError, InputError
from gtopt.io.hints import Hints
from gtopt.io.output import check_writable, extension, write_text
from gtopt.io.schedules import render_json, render_table
from gtopt.result import Result
from gtopt.solver.methods import METHODS, resolve

_PICTURES = (".png", ".pdf", ".svg")


class _Saver:
    """Rewrites the output whole, about once a second and at the end."""

    def __init__(self, path: str | None) -> None:
        self._path = path
        self._results: list[Result] = []
        self._saved = 0
        self._due = 0.0

    def add(self, result: Result) -> None:
        if self._path is not None:
            self._results.append(result)
            if time.monotonic() >= self._due:
                self.flush()

    def flush(self) -> None:
        if self._path is None or self._saved == len(self._results):
            return
        start = time.monotonic()
        delimiter = {".csv": ",", ".tsv": "\t"}.get(extension(self._path))
        text = (
            render_table(self._results, delimiter) if delimiter else "".join(map(render_json, self._results))
        )
        write_text(self._path, text)
        self._saved = len(self._results)
        self._due = time.monotonic() + 1 + 10 * (time.monotonic() - start)


def _check_outputs(output: str | None, plot: str | None, inputs: list[str]) -> None:
    for path in filter(None, (output, plot)):
        check_writable(path, inputs)
    if output and extension(output) in (".xlsx", ".xls", *_PICTURES):
        raise InputError(f"{output}: a result is saved as JSON or as a table; end the name in .json or .csv")
    if plot and Path(plot).suffix.lower() not in _PICTURES:
        raise InputError(f"{plot}: the kind of picture is not known; end the name in {', '.join(_PICTURES)}")


def _draw(result: Result, plot: str, number: int, inputs: list[str]) -> None:
    from gtopt.plot import overview
    from gtopt.plot.style import save

    path = Path(plot) if number == 1 else Path(plot).with_stem(f"{Path(plot).stem}-{number}")
    check_writable(path, inputs)
    save(overview(result), path)


@reads_instances
def command(
    files: Files,
    hints: Hints,
    method: Annotated[str, typer.Option(help=f"{', '.join(METHODS)}, or module:function.")] = "auto",
    time_limit: Annotated[float, typer.Option(min=0, help="Seconds for each instance.")] = 60,
    seed: Seed = 0,
    threads: Annotated[int | None, typer.Option(min=1, help="By default, every core.")] = None,
    warm_start: Annotated[str | None, typer.Option(help="A heuristic, a saved result, or none.")] = None,
    no_bounds: Annotated[bool, typer.Option("--no-bounds", help="Turn the counting bounds off.")] = False,
    memory_mb: Annotated[int, typer.Option(min=1, help="What a method may take for its tables.")] = 1024,
    log: Annotated[bool, typer.Option("--log", help="Show CP-SAT's log on standard error.")] = False,
    as_json: Json = False,
    output: Annotated[
        str | None, typer.Option("--output", "-o", help="Save JSON, or a .csv of the steps.")
    ] = None,
    plot: Annotated[str | None, typer.Option(help="Save pictures as .png, .pdf or .svg.")] = None,
) -> None:
    """Find the best schedule, and prove that none is better."""
    own_code = callable(resolve(method)) or ":" in (warm_start or "")
    if output == "-":
        output, as_json = None, True
    sources = [*files, warm_start] if warm_start else files
    _check_outputs(output, plot, sources)
    inputs, saver = Inputs(files, hints), _Saver(output)
    try:
        for number, instance in enumerate(inputs, 1):
            try:
                # What a user's heuristic prints must not land among the results.
                with live_progress() as progress, redirect_stdout(sys.stderr):
                    result = solve(
                        instance,
                        method,
                        time_limit,
                        seed,
                        threads,
                        warm_start=warm_start,
                        bounds=not no_bounds,
                        memory_mb=memory_mb,
                        progress=progress,
                        log=(lambda line: print(line, file=sys.stderr)) if log else None,
                    )
            except InputError as error:
                inputs.fail(f"{inputs.place} ({instance.name}): {error}")
                continue
            except (Exception, SystemExit) as error:
                if not own_code or isinstance(error, GtoptError):
                    raise
                frame = traceback.extract_tb(error.__traceback__)[-1]
                raised = f"{type(error).__name__} at {frame.filename}, line {frame.lineno}"
                inputs.fail(f"{inputs.place} ({instance.name}): the heuristic raised {raised}: {error}")
                continue
            for text in result.notices:
                notice(f"{instance.name}: {text}")
            try:
                saver.add(result)
            finally:
                if as_json:
                    print(render_json(result), end="", flush=True)
                else:
                    summarise(result)
            if result.stopped == "interrupt":
                raise typer.Exit(130)
            if plot:
                _draw(result, plot, number, sources)
    finally:
        saver.flush()
    inputs.finish()
