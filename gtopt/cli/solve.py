import sys
import traceback
from contextlib import redirect_stdout
from typing import Annotated

import typer

from gtopt.api import opened, solve
from gtopt.cli.outputs import Output, Plot, Threads, TimeLimit, check_outputs, deliver, draw, finishing
from gtopt.cli.reading import Files, Inputs, Json, Seed, reads_instances
from gtopt.cli.saving import saving
from gtopt.cli.terminal import live_progress
from gtopt.errors import GtoptError, InputError
from gtopt.instance import Instance
from gtopt.io.hints import Hints
from gtopt.io.results import certificates
from gtopt.methods.table import METHODS, require, resolve
from gtopt.result import STEP_COLUMNS, Result


@reads_instances
def command(
    files: Files,
    hints: Hints,
    method: Annotated[str, typer.Option(help=f"{', '.join(METHODS)}, or module:function.")] = "auto",
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    threads: Threads = None,
    warm_start: Annotated[str | None, typer.Option(help="A heuristic, a saved result, or none.")] = None,
    no_bounds: Annotated[bool, typer.Option("--no-bounds", help="Turn the counting bounds off.")] = False,
    fewest_rounds: Annotated[
        bool, typer.Option("--fewest-rounds", help="Keep the best objective, and take the fewest rounds.")
    ] = False,
    memory_mb: Annotated[int, typer.Option(min=1, help="What a method may take for its tables.")] = 1024,
    log: Annotated[bool, typer.Option("--log", help="Show CP-SAT's log on standard error.")] = False,
    as_json: Json = False,
    output: Output = None,
    plot: Plot = None,
    certificate: Annotated[
        str | None, typer.Option(metavar="OUT", help="Save a checked proof of each result, one to a line.")
    ] = None,
) -> None:
    """Find the best schedule, and prove that none is better."""
    with redirect_stdout(sys.stderr):  # a user's module may print when it is imported
        chosen, start = resolve(method), opened(warm_start)
    require(chosen)
    own_code = callable(chosen) or callable(start)
    if output == "-":
        output, as_json = None, True
    sources = [*files, *hints.files, *filter(None, [warm_start])]
    check_outputs(output, plot, sources, certificate)
    inputs = Inputs(files, hints)

    def solved(instance: Instance) -> Result | None:
        place = f"{inputs.place} ({instance.name})"
        try:
            # What a user's heuristic prints must not land among the results.
            with live_progress() as progress, redirect_stdout(sys.stderr):
                return solve(
                    instance,
                    method,
                    time_limit,
                    seed,
                    threads,
                    warm_start=start,
                    bounds=not no_bounds,
                    memory_mb=memory_mb,
                    progress=progress,
                    log=(lambda line: print(line, file=sys.stderr)) if log else None,
                    certify=certificate is not None,
                    fewest_rounds=fewest_rounds,
                )
        except InputError as error:
            inputs.fail(f"{place}: {error}")
        except (Exception, SystemExit) as error:
            if not own_code or isinstance(error, GtoptError | MemoryError):
                raise
            frame = traceback.extract_tb(error.__traceback__)[-1]
            raised = f"{type(error).__name__} at {frame.filename}, line {frame.lineno}"
            inputs.fail(f"{place}: the heuristic raised {raised}: {error}")
        return None

    with saving(output, STEP_COLUMNS) as saver, saving(certificate) as proofs:
        for number, instance in enumerate(inputs, 1):
            if (result := solved(instance)) is None:
                continue
            with finishing(result.stopped):
                try:
                    if proofs:
                        proofs.add(certificates.render(result))
                except InputError as error:
                    inputs.fail(f"{inputs.place} ({instance.name}): {error}")
                finally:
                    deliver(result, saver, as_json)
            if plot:
                from gtopt.plot import overview

                draw(overview(result), plot, number, sources)
    inputs.finish()
