from typing import Annotated

import typer

from gtopt.api import plan
from gtopt.cli.outputs import ByNode, Certificate, MemoryLimit, Output, Outputs, Plot, Threads, TimeLimit
from gtopt.cli.reading import Inputs, Json, Seed, reads_instances
from gtopt.cli.terminal import live_progress
from gtopt.instance import Instance
from gtopt.io.hints import Hints
from gtopt.io.results.schedules import read_claims
from gtopt.plans import Plan


@reads_instances
def command(
    hints: Hints,
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE", help="Instance files or folders. With none, nobody holds anything."),
    ] = None,
    after: Annotated[
        str | None, typer.Option(metavar="RESULT", help="Start where this saved schedule ends.")
    ] = None,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    threads: Threads = None,
    memory_mb: MemoryLimit = 1024,
    as_json: Json = False,
    output: Output = None,
    plot: Plot = None,
    certificate: Certificate = None,
    by_node: ByNode = None,
) -> None:
    """Find the cheapest downloads with which exchanges bring every segment to every node.

    With --contacts and --sizes alone, the trace gives the nodes and the sizes give the segments.
    """
    inputs = Inputs(files, hints)
    sources = [*(files or ()), *hints.files, *filter(None, [after])]
    outputs = Outputs(output, plot, certificate, as_json, sources, by_node)
    claims = None if after is None else read_claims(after)

    def planned(instance: Instance) -> Plan:
        with live_progress() as progress:
            return plan(
                instance,
                time_limit,
                seed,
                threads,
                after=claims,
                progress=progress,
                certify=bool(certificate),
                memory_mb=memory_mb,
            )

    outputs.deliver_each(inputs, planned)
