import sys
import traceback
from contextlib import AbstractContextManager, closing, nullcontext, redirect_stdout
from functools import partial
from typing import Annotated

import typer

from gtopt.api import opened, solve
from gtopt.cli.guarding import guarded
from gtopt.cli.outputs import ByNode, Certificate, MemoryLimit, Output, Outputs, Plot, Threads, TimeLimit
from gtopt.cli.protecting import noting_reads
from gtopt.cli.reading import Files, Inputs, Json, Seed, reads_instances
from gtopt.cli.regret import RegretFlag, examined
from gtopt.cli.terminal import live_progress
from gtopt.cli.watchdog import Watchdog
from gtopt.errors import GtoptError, InputError
from gtopt.instance import Instance
from gtopt.io.hints import Hints
from gtopt.methods.table import METHODS, require, resolve
from gtopt.result import Result


@reads_instances
def command(
    files: Files,
    hints: Hints,
    method: Annotated[
        str, typer.Option(help=f"One of {', '.join(METHODS)}, or your own as module:function.")
    ] = "auto",
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    threads: Threads = None,
    warm_start: Annotated[
        str | None, typer.Option(help="Start from a heuristic's schedule, a saved result, or none.")
    ] = None,
    no_bounds: Annotated[bool, typer.Option("--no-bounds", help="Turn the counting bounds off.")] = False,
    fewest_rounds: Annotated[
        bool, typer.Option("--fewest-rounds", help="Keep the best objective, and take the fewest rounds.")
    ] = False,
    memory_mb: MemoryLimit = 1024,
    log: Annotated[bool, typer.Option("--log", help="Show CP-SAT's log on standard error.")] = False,
    as_json: Json = False,
    output: Output = None,
    plot: Plot = None,
    certificate: Certificate = None,
    by_node: ByNode = None,
    regret: RegretFlag = False,
) -> None:
    """Find the best schedule, and prove that none is better."""
    own_inputs: set[str] = set()

    def noting(is_own_code: bool) -> AbstractContextManager[None]:
        return noting_reads(own_inputs) if is_own_code else nullcontext()

    # A user's module may print when it is imported.
    with redirect_stdout(sys.stderr), noting(":" in f"{method}{warm_start}"):
        chosen, start = resolve(method), opened(warm_start)
    require(chosen)
    watchdog = Watchdog()
    chosen, start = guarded(chosen, watchdog), guarded(start, watchdog)
    own_code = callable(chosen) or callable(start)
    sources = [*files, *hints.files, *filter(None, [warm_start]), *own_inputs]
    examine = partial(examined, time_limit=time_limit, seed=seed, threads=threads, memory_mb=memory_mb)
    outputs = Outputs(output, plot, certificate, as_json, sources, by_node, examine if regret else None)

    def solved(instance: Instance) -> Result:
        try:
            # What a user's heuristic prints must not land among the results.
            with live_progress() as progress, redirect_stdout(sys.stderr), noting(own_code):
                return solve(
                    instance,
                    chosen,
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
        except (Exception, SystemExit) as error:
            if not own_code or isinstance(error, GtoptError | MemoryError):
                raise
            frame = traceback.extract_tb(error.__traceback__)[-1]
            raised = f"{type(error).__name__} at {frame.filename}, line {frame.lineno}"
            raise InputError(f"the heuristic raised {raised}: {error}") from error
        finally:
            outputs.protect(own_inputs)
            own_inputs.clear()

    with closing(watchdog):
        outputs.deliver_each(Inputs(files, hints), solved)
