from typing import Annotated

import typer

from gtopt.cli.terminal import notice


def command(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="A folder made by `gtopt bench`.")],
    output: Annotated[
        str | None, typer.Option("--output", "-o", help="Where to write; by default DIR.")
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="METHOD", help="Compare each method with this one, in pairs.")
    ] = None,
) -> None:
    """Make tables and pictures from a benchmark."""
    from gtopt import bench
    from gtopt.bench.markup import show
    from gtopt.bench.tables import headline, tables

    summary = bench.report(folder, output, baseline=baseline)
    show(tables(summary), headline(summary))
    notice(
        f"Wrote report.html, report.md, report.tex, the CSV tables and the pictures to {output or folder}."
    )
