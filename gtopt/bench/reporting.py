"""Writes a benchmark's tables and figures, and the one page that holds them all."""

import base64
import html
import logging
from pathlib import Path

import gtopt
from gtopt.base.display import few, printable
from gtopt.base.output import PathLike, reporting, write_text
from gtopt.bench import csv_tables, figures, latex, markup, tables
from gtopt.bench.summary import Summary, summarise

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
  max-width: 58rem; margin: 2rem auto; padding: 0 1rem }}
h2 {{ margin: 2rem 0 0 }} p {{ margin: .3rem 0 .8rem; color: #555; max-width: 60rem }}
img {{ max-width: 100% }}
.wide {{ overflow-x: auto }} table {{ border-collapse: collapse; font-variant-numeric: tabular-nums }}
th, td {{ padding: .25rem .7rem; text-align: left; border-bottom: 1px solid #e3e3e3 }}
th {{ border-bottom: 2px solid #555 }}
td, h3, .answer {{ overflow-wrap: anywhere }} td:first-child {{ min-width: 7rem }}
h3 {{ margin: 1rem 0 .2rem; font-size: 1rem }} .answer {{ font-size: 1.3rem; color: #222 }}
</style>
</head>
<body>
<h1>gtopt benchmark</h1>
{body}
</body>
</html>
"""


def _shortened(value: object) -> str:
    return printable(few(value, len(value)) if isinstance(value, list) else value)


def _setting(summary: Summary) -> markup.Exhibit:
    rows = [
        [printable(name), _shortened(value)]
        for section in ("settings", "versions", "machine")
        if isinstance(summary.manifest.get(section), dict)
        for name, value in summary.manifest[section].items()
    ]
    return markup.Exhibit(
        "How it was run", "The machine is the one that started the benchmark.", ["fact", "value"], rows
    )


def _credit(summary: Summary) -> str:
    versions, made_by = summary.manifest.get("versions"), summary.manifest.get("made_by")
    if not isinstance(made_by, list) or not made_by:
        made_by = [versions.get("gtopt") if isinstance(versions, dict) else "unknown"]
    return printable(
        f"Run with gtopt {' and '.join(map(str, made_by))}, and reported with gtopt {gtopt.__version__}."
    )


def _warnings(summary: Summary) -> list[str]:
    found, planned = len(summary.records) + len(summary.failures), summary.manifest["settings"].get("rows")
    warnings = []
    if isinstance(planned, int) and found < planned:
        warnings = [
            f"Only {found:,} of {planned:,} runs have finished; the same `gtopt bench` command resumes."
        ]
        logging.getLogger("gtopt").warning(warnings[0])
    return [*map(printable, summary.warnings), *warnings]


def _page(
    summary: Summary,
    warnings: list[str],
    shown: list[markup.Exhibit],
    images: list[tuple[str, bytes]],
    width: float,
) -> str:
    """Return report.html, in which the first tables and the first figures take turns."""
    parts = [f"<p><strong>{html.escape(text)}</strong></p>" for text in warnings]
    parts.append(f'<p class="answer">{html.escape(summary.headline)}</p>')
    pages, drawn = list(map(markup.to_html, [*shown, _setting(summary)])), []
    for title, image in images:
        text, data = html.escape(printable(title)), base64.b64encode(image).decode()
        source = f"data:image/png;base64,{data}"
        drawn.append(f'<h2>{text}</h2>\n<img width="{108 * width:.0f}" alt="{text}" src="{source}">')
    parts += [
        *pages[:1],
        *drawn[:1],
        *pages[1:3],
        *drawn[1:],
        *pages[3:],
        f"<p>{html.escape(_credit(summary))}</p>",
    ]
    return _PAGE.format(body="\n".join(parts))


def report(
    folder: PathLike,
    output: PathLike | None = None,
    *,
    baseline: str | None = None,
    figure_width: float | str | None = None,
) -> Summary:
    """Write summary.csv, report.md, report.tex, report.html, the LaTeX tables and the figures.

    Args:
        folder: What `run` made.
        output: Where to write; by default into the folder.
        baseline: A method to compare every other with, in paired.csv too.
        figure_width: The width at which the figures will be printed, in inches, or "column" for one column of
            a two-column paper. The fonts are legible at that size.

    Returns:
        What `summarise` gives.

    Raises:
        InputError: As `summarise` does, or if a file cannot be written.
    """
    width, summary = figures.checked_width(figure_width), summarise(folder, baseline=baseline)
    target = Path(folder if output is None else output)
    with reporting(target):
        (target / "tables").mkdir(parents=True, exist_ok=True)
    warnings, shown, credit = _warnings(summary), tables.tables(summary), _credit(summary)
    files = {
        "scores": "summary.csv",
        "paired": baseline and "paired.csv",
        "prices": summary.prices and "price.csv",
    }
    for name, file in files.items():
        if isinstance(file, str):
            write_text(target / file, markup.to_csv(*csv_tables.TABLES[name](summary)))

    opening = [markup.markdown_text(text) + "\n" for text in (*warnings, summary.headline)]
    write_text(target / "report.md", "\n".join([*opening, *map(markup.to_markdown, shown), credit + "\n"]))
    floats = latex.floats(shown)
    write_text(
        target / "report.tex", latex.document([*warnings, summary.headline, credit], list(floats.values()))
    )
    for label, text in floats.items():
        write_text(target / "tables" / f"{label}.tex", "".join(f"% {each}\n" for each in warnings) + text)
    images = figures.save_all(summary, target, width)
    write_text(target / "report.html", _page(summary, warnings, shown, images, width))
    return summary
