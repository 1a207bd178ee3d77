"""Writes a benchmark's tables and pictures, and the one page that holds them all."""

import base64
import html
import logging
from pathlib import Path

from gtopt.bench import tables
from gtopt.bench.summary import summarise
from gtopt.io.labels import printable
from gtopt.io.output import reporting, write_text
from gtopt.io.source import PathLike
from gtopt.scores import Summary

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>gtopt benchmark</title>
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
  max-width: 68rem; margin: 2rem auto; padding: 0 1rem }}
h2 {{ margin: 2rem 0 0 }} p {{ margin: .3rem 0 .8rem; color: #555 }} img {{ max-width: 100% }}
.wide {{ overflow-x: auto }} table {{ border-collapse: collapse; font-variant-numeric: tabular-nums }}
th, td {{ padding: .25rem .7rem; text-align: left; border-bottom: 1px solid #e3e3e3 }}
th {{ border-bottom: 2px solid #555 }} .number {{ text-align: right; white-space: nowrap }}
</style>
</head>
<body>
<h1>gtopt benchmark</h1>
{body}
</body>
</html>
"""


def _pictures(summary: Summary, target: Path) -> list[str]:
    from gtopt import plot
    from gtopt.plot.comparison import shown_scores
    from gtopt.plot.style import new_figure, save

    parts = []
    for draw, height, title in (
        (plot.comparison, 1.6 + 0.25 * len(shown_scores(summary)), "The methods side by side"),
        (plot.proven, 4.2, "Proofs against time"),
    ):
        figure = new_figure(9, max(height, 3))
        draw(summary, figure.add_subplot())
        save(figure, target / f"{draw.__name__}.pdf")
        encoded = base64.b64encode(save(figure, target / f"{draw.__name__}.png")).decode()
        parts.append(
            f'<h2>{title}</h2>\n<img width="900" alt="{title}" src="data:image/png;base64,{encoded}">'
        )
    return parts


def _setting(summary: Summary) -> tables.Table:
    rows = [
        [
            printable(name),
            printable(
                ", ".join(map(str, value[:12])) + ", ..." * (len(value) > 12)
                if isinstance(value, list)
                else value
            ),
        ]
        for section in ("settings", "versions", "machine")
        if isinstance(summary.manifest.get(section), dict)
        for name, value in summary.manifest[section].items()
    ]
    return tables.Table(
        "How it was run", "The machine is the one that started the benchmark.", ["fact", "value"], rows
    )


def report(folder: PathLike, output: PathLike | None = None) -> Summary:
    """Write summary.csv, report.md, report.tex, report.html and the pictures, by default into the folder."""
    summary = summarise(folder)
    target = Path(folder if output is None else output)
    with reporting(target):
        target.mkdir(parents=True, exist_ok=True)
    found, planned = len(summary.records) + len(summary.failures), summary.manifest["settings"].get("rows")
    warning = []
    if isinstance(planned, int) and found < planned:
        warning = [
            f"Only {found:,} of {planned:,} runs have finished; the same `gtopt bench` command resumes."
        ]
        logging.getLogger("gtopt").warning(warning[0])

    shown = tables.tables(summary)
    write_text(target / "summary.csv", tables.to_csv(summary))
    write_text(
        target / "report.md", "\n".join([*(w + "\n" for w in warning), *map(tables.to_markdown, shown)])
    )
    write_text(target / "report.tex", "\n".join([*("% " + w for w in warning), *map(tables.to_latex, shown)]))
    parts = [f"<p><strong>{html.escape(text)}</strong></p>" for text in warning]
    parts += [*map(tables.to_html, shown), *_pictures(summary, target), tables.to_html(_setting(summary))]
    write_text(target / "report.html", _PAGE.format(body="\n".join(parts)))
    return summary
