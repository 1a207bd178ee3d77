"""What `solve --regret` and `verify --regret` share."""

from typing import Annotated, Any

import typer

from gtopt.api import regret
from gtopt.base.display import printable
from gtopt.cli.terminal import live_progress
from gtopt.losses import Regret
from gtopt.result import Progress, Result

RegretFlag = Annotated[
    bool, typer.Option("--regret", help="List where the schedule lowers the best that can still be reached.")
]


def _progress_line(now: Progress) -> str:
    return f"regret: {now.best:,} located, of at most {now.bound:,}   {now.seconds:.1f} s"


def examined(result: Result, time_limit: float, **options: Any) -> Regret:
    """Find the losses of a result, and show the progress."""
    with live_progress(_progress_line) as progress:
        return regret(result, time_limit, progress=progress, **options)


def print_regret(losses: Regret) -> None:
    """Print the largest losses."""
    from gtopt.bench.markup import Exhibit, show

    header, rows = losses._table()
    cells = [list(map(printable, row)) for row in rows]
    print()
    show([Exhibit(losses._headline(), losses._notes(), header if rows else [], cells, names=len(header))])
