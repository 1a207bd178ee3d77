from typing import Annotated

import typer

from gtopt.base.output import check_writable
from gtopt.cli.reading import File, Inputs, reads_instances
from gtopt.io.files import render, write
from gtopt.io.hints import WRITTEN_FORMATS, Hints


@reads_instances
def command(
    file: File,
    out: Annotated[str, typer.Argument(metavar="OUT", help="The file to write; - is standard output.")],
    hints: Hints,
    to: Annotated[
        str | None, typer.Option(help=f"{', '.join(WRITTEN_FORMATS)}; by default from the extension.")
    ] = None,
) -> None:
    """Write an instance in another format."""
    if out != "-":
        check_writable(out, [file, *hints.files])
    inputs = Inputs([file], hints)
    instances = list(inputs)
    if instances and out == "-":
        print(render(instances, out, to or "jsonl"), end="")
    elif instances:
        write(instances, out, to)
    inputs.finish()
