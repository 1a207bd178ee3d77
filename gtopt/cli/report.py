import os
from typing import Annotated

import typer

from gtopt.base.display import printable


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
    from gtopt.bench.reporting.tables import brief

    summary = bench.report(folder, output, baseline=baseline, figure_width=figure_width)
    show(brief(summary), summary.headline)
    print(printable(f"All tables and figures are in {os.path.join(output or folder, 'report.html')}."))
    print("Beside it are report.md, report.tex, the CSV tables, and each figure as PDF and PNG.")
