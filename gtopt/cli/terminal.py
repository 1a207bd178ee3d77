"""What every command prints with. Users' text never passes through markup."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

import typer

from gtopt.base.display import printable
from gtopt.errors import InputError
from gtopt.result import Progress

_INDENT = 13


def notice(text: object) -> None:
    """Print a message on standard error."""
    print(printable(text), file=sys.stderr)


def complain(error: object) -> None:
    """Print an error and its details on standard error."""
    details = error.details if isinstance(error, InputError) else ()
    notice(f"error: {error.args[0] if isinstance(error, InputError) else error}")
    for line in details:
        notice(line)


def show(title: str, facts: Iterable[tuple[str, object]]) -> None:
    """A heading, and a fact to a line."""
    typer.secho(printable(title), bold=True)
    # In a pipe a fact stays on one line, for programs that read it.
    width = shutil.get_terminal_size().columns - _INDENT if sys.stdout.isatty() else sys.maxsize
    for name, value in facts:
        text = printable(value)
        lines = textwrap.wrap(text, max(20, width), break_on_hyphens=False) if len(text) > width else [text]
        typer.echo(typer.style(f"  {name}".ljust(_INDENT), fg="cyan") + f"\n{' ' * _INDENT}".join(lines))


def _best_and_bound(now: Progress) -> str:
    return (
        f"best {now.best:,}   bound {now.bound:,}   gap {abs(now.bound - now.best):,}   {now.seconds:.1f} s"
    )


@contextmanager
def live_progress(
    line: Callable[[Progress], str] = _best_and_bound,
) -> Iterator[Callable[[Progress], None] | None]:
    """Show a line of progress once the work has taken a second, on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    with ExitStack() as stack:
        live = Live(console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=8)

        def update(now: Progress) -> None:
            if now.seconds >= 1:
                live.update(Text(line(now)))
                if not live.is_started:
                    stack.enter_context(live)

        yield update
