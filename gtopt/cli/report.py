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
    figure_width: Annotated[
        str | None,
        typer.Option(metavar="INCHES", help="The printed width of the figures; or column, for 3.4."),
    ] = None,
) -> None:
    """Make tables and figures from a benchmark."""
    from gtopt import bench
    from gtopt.bench.markup import show
    from gtopt.bench.tables import tables

    summary = bench.report(folder, output, baseline=baseline, figure_width=figure_width)
    show(tables(summary), summary.headline)
    notice(f"Wrote report.html, report.md, report.tex, the CSV tables and the figures to {output or folder}.")
