from typing import Annotated

import typer

from gtopt.cli.terminal import notice


def command(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="A folder made by `gtopt bench`.")],
    output: Annotated[
        str | None, typer.Option("--output", "-o", help="Where to write; by default DIR.")
    ] = None,
) -> None:
    """Make tables and pictures from a benchmark."""
    from gtopt import bench
    from gtopt.bench.tables import show, tables

    summary = bench.report(folder, output)
    show(tables(summary))
    notice(
        f"Wrote report.html, report.md, report.tex, the CSV tables and the pictures to {output or folder}."
    )
