from typing import Annotated

import typer

from gtopt.api import plan
from gtopt.cli.outputs import Output, Plot, Threads, TimeLimit, check_outputs, deliver, draw, finishing
from gtopt.cli.reading import Files, Inputs, Json, Seed, reads_instances
from gtopt.cli.saving import saving
from gtopt.cli.terminal import live_progress
from gtopt.errors import InputError
from gtopt.io.hints import Hints
from gtopt.io.results.schedules import read_claims
from gtopt.plans import PLAN_COLUMNS


@reads_instances
def command(
    files: Files,
    hints: Hints,
    after: Annotated[
        str | None, typer.Option(metavar="RESULT", help="Start where this saved schedule ends.")
    ] = None,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: Json = False,
    output: Output = None,
    plot: Plot = None,
) -> None:
    """Find the fewest downloads that give everyone everything."""
    if output == "-":
        output, as_json = None, True
    sources = [*files, *hints.files, *filter(None, [after])]
    check_outputs(output, plot, sources)
    claims = None if after is None else read_claims(after)
    inputs = Inputs(files, hints)
    with saving(output, PLAN_COLUMNS) as saver:
        for number, instance in enumerate(inputs, 1):
            try:
                with live_progress() as progress:
                    found = plan(instance, time_limit, seed, threads, after=claims, progress=progress)
            except InputError as error:
                inputs.fail(f"{inputs.place} ({instance.name}): {error}")
                continue
            with finishing(found.stopped):
                deliver(found, saver, as_json)
            if plot:
                from gtopt.plot import overview

                draw(overview(found), plot, number, sources)
    inputs.finish()
