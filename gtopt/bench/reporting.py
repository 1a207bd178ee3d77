"""Writes a benchmark's tables and pictures, and the one page that holds them all."""

import base64
import html
import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gtopt
from gtopt.base.display import few, printable
from gtopt.base.output import PathLike, reporting, write_text
from gtopt.bench import markup, tables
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


def _pictures(summary: Summary, target: Path) -> list[str]:
    from gtopt import plot
    from gtopt.plot.comparison import height_of
    from gtopt.plot.style import new_figure, save

    measured = any(score.proven and score.best for score in summary.scores)
    proved = any(record.objective == record.bound and not record.cut_short for record in summary.records)
    pictures: list[tuple[Callable[..., object], str, float, str, bool]] = [
        (
            partial(plot.sweep, number=k),
            f"sweep-{k + 1}" if k else "sweep",
            4.5,
            f"Shortfall against {each.parameter}",
            True,
        )
        for k, each in enumerate(summary.sweeps)
    ]
    pictures += [
        (
            partial(plot.growth, number=k),
            f"growth-{k + 1}" if k else "growth",
            4.5,
            "Growth round by round",
            True,
        )
        for k in range(len(summary.growth))
    ]
    pictures += [
        (plot.comparison, "comparison", height_of(summary), "Shortfall from the optimum", measured),
        (plot.within, "within", 4.0, "Instances within a given shortfall", measured),
        (plot.proven, "proven", 4.0, "Proofs against time", proved),
    ]
    parts = []
    for draw, name, height, title, worth_showing in pictures:
        figure = new_figure(8, height)
        draw(summary, figure.add_subplot())
        save(figure, target / f"{name}.pdf")
        encoded = base64.b64encode(save(figure, target / f"{name}.png")).decode()
        title = html.escape(title)
        image = f'<img width="860" alt="{title}" src="data:image/png;base64,{encoded}">'
        if worth_showing:
            parts.append(f"<h2>{title}</h2>\n{image}")
    return parts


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


def report(folder: PathLike, output: PathLike | None = None, *, baseline: str | None = None) -> Summary:
    """Write summary.csv, report.md, report.tex, report.html and the pictures.

    Args:
        folder: What `run` made.
        output: Where to write; by default into the folder.
        baseline: A method to compare every other with, in paired.csv too.

    Returns:
        What `summarise` gives.

    Raises:
        InputError: As `summarise` does, or if a file cannot be written.
    """
    summary = summarise(folder, baseline=baseline)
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

    warning += map(printable, summary.warnings)

    shown, credit = tables.tables(summary), _credit(summary)
    write_text(target / "summary.csv", markup.to_csv(*tables.data(summary, "scores")))
    if baseline is not None:
        write_text(target / "paired.csv", markup.to_csv(*tables.data(summary, "paired")))
    answer = tables.headline(summary)
    opening = [markup.markdown_text(text) + "\n" for text in (answer, *warning)]
    write_text(target / "report.md", "\n".join([*opening, *map(markup.to_markdown, shown), credit + "\n"]))
    remarks = ["% " + text for text in (answer, *warning, credit)]
    write_text(target / "report.tex", "\n".join([*remarks, *map(markup.to_latex, shown)]))

    parts = [f'<p class="answer">{html.escape(answer)}</p>']
    parts += [f"<p><strong>{html.escape(text)}</strong></p>" for text in warning]
    pages, pictures = (
        [markup.to_html(table) for table in [*shown, _setting(summary)]],
        _pictures(summary, target),
    )
    parts += [
        *pages[:1],
        *pictures[:1],
        *pages[1:3],
        *pictures[1:],
        *pages[3:],
        f"<p>{html.escape(credit)}</p>",
    ]
    write_text(target / "report.html", _PAGE.format(body="\n".join(parts)))
    return summary
