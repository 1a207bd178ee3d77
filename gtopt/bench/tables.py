"""A summary as tables, and those as terminal text, CSV, Markdown, LaTeX and HTML. Names stay text in each."""

import html
import re
from collections import Counter, defaultdict
from typing import NamedTuple

from gtopt.bench.plan import group_of
from gtopt.io.labels import as_cell, printable
from gtopt.scores import Interval, Score, Summary

_MOST_FAILURES = 30
_LOSSES = ["failed", "cut short"]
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


class Table(NamedTuple):
    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    names: int = 2
    """How many columns at the left hold names. The rest align right."""


def _span(interval: Interval | None, digits: int) -> str:
    return (
        "" if interval is None else "{:.{d}f} to {:.{d}f}%".format(*(100 * end for end in interval), d=digits)
    )


def _score_row(score: Score, losses: bool) -> list[str]:
    row = [score.group, score.method, str(score.runs)]
    if score.mean is None or score.shortfall is None or score.seconds is None:
        row += [""] * (4 + score.proven)
    else:
        spread = f" ± {score.mean_interval[1] - score.mean:.1f}" if score.mean_interval else ""
        row += [f"{score.best:.1f}", f"{score.mean:.1f}{spread}"]
        if score.proven:
            row += [f"{score.success:.0%} ({_span(score.success_interval, 0)})", f"{score.shortfall[0]:.2%}"]
        else:
            row += [_span(score.shortfall, 2)]
        row += [f"{score.seconds:.4f}"]
    return row + [str(score.failed), str(score.cut_short)] * losses


def _recorded(summary: Summary) -> list[list[str]]:
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    for name, claimed_best, claimed_bound, best, bound in summary.recorded:
        tally = tallies[group_of(name)]
        tally["all"] += 1
        if claimed_best is not None:
            tally["above" if best > claimed_best else "equal" if best == claimed_best else "below"] += 1
        tally["wrong"] += (claimed_best or 0) > bound or (claimed_bound is not None and claimed_bound < best)
    return [
        [group, *(str(t[k]) for k in ("all", "above", "equal", "below", "wrong"))]
        for group, t in tallies.items()
    ]


def tables(summary: Summary) -> list[Table]:
    losses = any(score.failed or score.cut_short for score in summary.scores)
    tail = ["seconds"] + _LOSSES * losses
    left_out = " Failed and cut-short runs are left out of the means." * losses
    coverage = {score.group: score.coverage for score in summary.scores if score.coverage is not None}
    failures = summary.failures
    found = [
        Table(
            "Against proven optima",
            "Means, with 95% intervals. Success is reaching the optimum." + left_out,
            ["group", "method", "runs", "optimum", "objective", "success", "shortfall", *tail],
            [_score_row(score, losses) for score in summary.scores if score.proven],
        ),
        Table(
            "Open instances",
            "With no proven optimum, the shortfall lies between that from the best and from the bound."
            + left_out,
            ["group", "method", "runs", "best", "objective", "shortfall", *tail],
            [_score_row(score, losses) for score in summary.scores if not score.proven],
        ),
        Table(
            "Coverage",
            "The probability that every segment is held by some node (Lemma 2).",
            ["group", "probability"],
            [[group, f"{value:.4g}"] for group, value in coverage.items()],
            names=1,
        ),
        Table(
            "Against recorded values",
            "The best objective found, beside the one in the file. A contradicted record cannot be true.",
            ["group", "instances", "above", "equal", "below", "contradicted"],
            _recorded(summary),
            names=1,
        ),
        Table(
            "Failures",
            f"{len(failures):,} in all; results.csv has every one.",
            ["instance", "method", "seed", "reason"],
            [list(failure) for failure in failures[:_MOST_FAILURES]],
            names=4,
        ),
    ]
    return [
        table._replace(rows=[list(map(printable, row)) for row in table.rows])
        for table in found
        if table.rows
    ]


def _narrowed(table: Table) -> list[Table]:
    """A table of scores as one for each group, without its idle columns, so that it fits 80 columns."""
    if table.header[:2] != ["group", "method"]:
        return [table._replace(title="")]
    parts = []
    for group in dict.fromkeys(row[0] for row in table.rows):
        rows = [row for row in table.rows if row[0] == group]
        title, idle = group, {0}
        idle |= {
            k for k, name in enumerate(table.header) if name in _LOSSES and all(r[k] == "0" for r in rows)
        }
        if len(known := {row[3] for row in rows} - {""}) == 1:
            title, idle = f"{group}: mean {table.header[3]} {known.pop()}", idle | {3}
        header, *cells = ([c for k, c in enumerate(row) if k not in idle] for row in [table.header, *rows])
        parts.append(Table(title, "", header, cells, names=1))
    return parts


def show(shown: list[Table]) -> None:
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


def to_csv(summary: Summary) -> str:
    """Every score in full precision. `proven` tells the proven instances from the open ones."""
    intervals = [name for name in Score._fields if name.endswith("interval") or name == "shortfall"]
    header = [
        name.removesuffix("_interval") + end
        for name in Score._fields
        for end in (("_low", "_high") if name in intervals else ("",))
    ]
    lines = [",".join(header)]
    for score in summary.scores:
        values = [
            v
            for name, value in score._asdict().items()
            for v in ((value or (None, None)) if name in intervals else (value,))
        ]
        lines.append(
            ",".join("" if v is None else as_cell(v) if isinstance(v, str) else str(v) for v in values)
        )
    return "\n".join(lines) + "\n"


def to_markdown(table: Table) -> str:
    def line(cells: list[str]) -> str:
        escaped = (re.sub(r"([\\`*_\[\]|~$@]|:(?=//))", r"\\\1", html.escape(cell, False)) for cell in cells)
        return "| " + " | ".join(escaped) + " |"

    rule = "|" + "".join(" --- |" if k < table.names else " ---: |" for k in range(len(table.header)))
    return "\n".join(
        [f"## {table.title}", "", table.note, "", line(table.header), rule, *map(line, table.rows), ""]
    )


def to_latex(table: Table) -> str:
    def text(value: str) -> str:
        return "".join(_LATEX.get(character, character) for character in value).replace("--", "-{}-")

    def line(cells: list[str]) -> str:
        return " & ".join(map(text, cells)) + r" \\"

    columns = "".join(
        "p{7cm}" if name == "reason" else "l" if k < table.names else "r"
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


def to_html(table: Table) -> str:
    def line(cells: list[str], tag: str) -> str:
        kinds = (" class=number" * (k >= table.names) for k in range(len(cells)))
        return (
            "<tr>"
            + "".join(f"<{tag}{kind}>{html.escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells))
            + "</tr>"
        )

    body = "\n".join(line(row, "td") for row in table.rows)
    return (
        f"<h2>{table.title}</h2>\n<p>{html.escape(table.note)}</p>\n<div class=wide><table>\n"
        f"<thead>{line(table.header, 'th')}</thead>\n<tbody>\n{body}\n</tbody></table></div>"
    )
