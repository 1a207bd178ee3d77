"""Writes a benchmark's tables and figures, and the one page that holds them all."""

import base64
import html
from pathlib import Path

import gtopt
from gtopt.base.display import few, printable
from gtopt.base.output import PathLike
from gtopt.bench import markup
from gtopt.bench.reporting import csv_tables, figures, latex, report_files, tables
from gtopt.bench.reporting.summary import Summary, summarise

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

    They take the place of an earlier report's files. No other file is replaced or removed.

    Args:
        folder: What `run` made.
        output: Where to write; by default into the folder.
        baseline: A method to compare every other with, in paired.csv too.
        figure_width: The width at which the figures will be printed, in inches, or "column" for one column of
            a two-column paper. The fonts are legible at that size.

    Returns:
        What `summarise` gives.

    Raises:
        InputError: As `summarise` does, or if a file cannot be written or is not an earlier report's.
    """
    width, summary = figures.checked_width(figure_width), summarise(folder, baseline=baseline)
    warnings, shown, credit = list(map(printable, summary.warnings)), tables.tables(summary), _credit(summary)
    texts = {
        file: markup.to_csv(*csv_tables.TABLES[name](summary))
        for name, file, is_wanted in [
            ("scores", "summary.csv", True),
            ("paired", "paired.csv", baseline is not None),
            ("prices", "price.csv", summary.prices),
        ]
        if is_wanted
    }
    opening = [markup.markdown_text(text) + "\n" for text in (*warnings, summary.headline)]
    texts["report.md"] = "\n".join([*opening, *map(markup.to_markdown, shown), credit + "\n"])
    floats = latex.floats(shown)
    for label, text in floats.items():
        texts[f"tables/{label}.tex"] = "".join(f"% {each}\n" for each in warnings) + text
    drawn, titles = figures.draw_all(summary, width)
    bodies = [
        *(latex.figure(name, printable(title), width) for name, title in titles.items()),
        *floats.values(),
    ]
    texts["report.tex"] = latex.document([*warnings, summary.headline, credit], bodies)
    images = [(title, drawn[f"{name}.png"]) for name, title in titles.items()]
    texts["report.html"] = _page(summary, warnings, shown, images, width)
    files = {name: text.encode("utf-8", "backslashreplace") for name, text in texts.items()}
    report_files.replace(Path(folder if output is None else output), drawn | files)
    return summary
