"""A table as terminal text, CSV, Markdown, LaTeX and HTML. Names stay text in each."""

import html
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from gtopt.base import display
from gtopt.io.labels import as_cell

LOSSES = ["failed", "cut short", "left links"]
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},
}


class Exhibit(NamedTuple):
    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    names: int = 2
    """How many columns at the left hold names. The rest align right."""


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
        parts.append(Exhibit(title, "", header, cells, names=1))
    return parts


def show(shown: list[Exhibit]) -> None:
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    for table in shown:
        Console().print(Text(table.title, "bold"), Text(table.note), "", sep="\n", soft_wrap=True)
        for part in _narrowed(table):
            grid = Grid(box=None, pad_edge=False, header_style="dim")
            for k, name in enumerate(part.header):
                grid.add_column(name, justify="left" if k < part.names else "right", overflow="fold")
            for row in part.rows:
                grid.add_row(*map(Text, row))
            console = Console(highlight=False)
            if not console.is_terminal:
                console.width = sum(2 + max(map(cell_len, column)) for column in zip(part.header, *part.rows))
            if part.title:
                console.print(Text(part.title, "cyan"), soft_wrap=True)
            console.print(grid, "")


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = (("" if v is None else as_cell(v) if isinstance(v, str) else str(v) for v in row) for row in rows)
    return "".join(",".join(line) + "\n" for line in [header, *lines])


def to_markdown(table: Exhibit) -> str:
    def text(value: str) -> str:
        return re.sub(r"([\\`*_\[\]|~$@]|:(?=//))", r"\\\1", html.escape(value, False))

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


def to_latex(table: Exhibit) -> str:
    def text(value: str) -> str:
        return "".join(_LATEX.get(character, character) for character in value).replace("--", "-{}-")

    def line(cells: list[str]) -> str:
        return " & ".join(map(text, cells)) + r" \\"

    columns = "".join(
        "p{7cm}" if name in ("reason", "read as", "files") else "l" if k < table.names else "r"
        for k, name in enumerate(table.header)
    )
    head = [r"\begin{table*}", r"\centering\small", rf"\caption{{{text(table.title)}. {text(table.note)}}}"]
    grid = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\hline",
        line(table.header),
        r"\hline",
        *map(line, table.rows),
    ]
    return "\n".join([*head, *grid, r"\hline", r"\end{tabular}", r"\end{table*}", ""])


def to_html(table: Exhibit) -> str:
    grid = display.html_table(table.header, table.rows, table.names)
    return (
        f"<h2>{html.escape(table.title)}</h2>\n<p>{html.escape(table.note)}</p>\n<div class=wide>{grid}</div>"
    )
