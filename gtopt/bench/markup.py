"""A table as terminal text, CSV, Markdown and HTML. Names stay text in each."""

import html
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from gtopt.base import display
from gtopt.io.labels import as_cell

LOSSES = ["failed", "cut short", "left links"]


class Exhibit(NamedTuple):
    """A table of text, with a title and a note that explains it."""

    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    names: int = 2
    """How many columns at the left hold names. The rest align right."""
    label: str = ""
    """A short name for LaTeX. By default it is made from the title."""


def _narrowed(table: Exhibit) -> list[Exhibit]:
    """A table of scores as one for each group, without its idle columns, so that it fits 80 columns."""
    if table.header[:2] != ["group", "method"]:
        return [table._replace(title="")]
    parts = []
    for group in dict.fromkeys(row[0] for row in table.rows):
        rows = [row for row in table.rows if row[0] == group]
        title, idle = group, {0}
        idle |= {
            k for k, name in enumerate(table.header) if name in LOSSES and all(r[k] == "0" for r in rows)
        }
        if table.header[2] == "runs" and len(known := {row[3] for row in rows} - {""}) == 1:
            title, idle = f"{group}: mean {table.header[3]} {known.pop()}", idle | {3}
        header, *cells = ([c for k, c in enumerate(row) if k not in idle] for row in [table.header, *rows])
        parts.append(Exhibit(title, "", header, cells, names=table.names - 1))
    return parts


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, break_on_hyphens=False)


def _laid_out(table: Exhibit) -> Any:
    """Return a table for the terminal, in which no figure or file name is ever broken."""
    from rich.cells import cell_len
    from rich.table import Table
    from rich.text import Text

    laid_out = Table(box=None, pad_edge=False, header_style="dim")
    for k, name in enumerate(table.header):
        longest = max(
            (cell_len(word) for row in [table.header, *table.rows] for word in row[k].split()), default=0
        )
        side: Any = "left" if k < table.names or name in ("why", "files", "segments") else "right"
        laid_out.add_column(Text(name), justify=side, min_width=longest)
    for row in table.rows:
        laid_out.add_row(*map(Text, row))
    return laid_out


def show(shown: list[Exhibit], headline: str = "") -> None:
    """Print tables on the terminal."""
    from rich.console import Console

    console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
    width = max(40, min(console.width, 120))
    if headline:
        console.print(_wrapped(headline, width) + "\n", style="bold")
    for table in shown:
        console.print(_wrapped(table.title, width), style="bold")
        if table.note:
            console.print(_wrapped(table.note, width))
        for part in _narrowed(table) if table.header else ():
            console.print()
            if part.title:
                console.print(_wrapped(part.title, width), style="cyan")
            console.print(_laid_out(part), width=width, crop=False)
        console.print()


def csv_line(row: Iterable[Any]) -> str:
    """Format a row as CSV, so that a spreadsheet keeps users' text as text."""
    cells = (
        "" if value in (None, "") else as_cell(value) if isinstance(value, str) else str(value)
        for value in row
    )
    return ",".join(cells) + "\n"


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Format a table as CSV."""
    return csv_line(header) + "".join(map(csv_line, rows))


def markdown_text(value: str) -> str:
    """Escape text for Markdown."""
    return re.sub(r"([\\`*_\[\]|~$@]|:(?=//))", r"\\\1", html.escape(value, False))


def to_markdown(table: Exhibit) -> str:
    """Format a table as Markdown."""
    text = markdown_text

    def line(cells: list[str]) -> str:
        return "| " + " | ".join(map(text, cells)) + " |"

    rule = "|" + "".join(" --- |" if k < table.names else " ---: |" for k in range(len(table.header)))
    return "\n".join(
        [
            f"## {text(table.title)}",
            "",
            text(table.note),
            "",
            line(table.header),
            rule,
            *map(line, table.rows),
            "",
        ]
    )


def to_html(table: Exhibit) -> str:
    """Format a table as HTML."""
    parts = [f"<h2>{html.escape(table.title)}</h2>", f"<p>{html.escape(table.note)}</p>"]
    for part in _narrowed(table):
        if part.title:
            parts.append(f"<h3>{html.escape(part.title)}</h3>")
        parts.append(f"<div class=wide>{display.html_table(part.header, part.rows, part.names)}</div>")
    return "\n".join(parts)
