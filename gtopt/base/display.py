"""Users' labels as text in a terminal or a notebook, and rows as a pandas frame."""

import html
import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

SHOWN = 12  # rows or members
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufeff\ufffe\uffff]")


def printable(value: object) -> str:
    """Spell out the control characters in a text, so that it cannot drive a terminal."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(value))


def few(labels: Iterable[object], count: int) -> str:
    """List the first few of `count` labels."""
    shown = ", ".join(str(label)[:60] for label in islice(labels, SHOWN))
    return f"{shown} and {count - SHOWN:,} more" if count > SHOWN else shown


def counted(count: int, noun: str) -> str:
    """Format a number with its noun, as in "1 node" and "2,000 nodes"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def in_bytes(size: int) -> str:
    """Format a size as people read it, such as 1.5 MB."""
    value, unit = float(size), "B"
    for larger in ("kB", "MB", "GB", "TB", "PB"):
        if value >= 999.5:
            value, unit = value / 1000, larger
    return f"{value:.3g} {unit}"


def time_unit(seconds: float) -> tuple[str, int]:
    """Return the name and the length in seconds of a unit that suits times up to this one."""
    for name, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds > 3 * length:
            return name, length
    return "s", 1


def duration(seconds: float) -> str:
    """Write a length of time in the largest unit that gives a whole number, such as 90 min or 2 h."""
    for name, length in (("h", 3600), ("min", 60)):
        if seconds and seconds % length == 0:
            return f"{seconds // length:,.0f} {name}"
    return f"{seconds:,g} s"


def in_words(seconds: float) -> str:
    """Write a length of time in its two largest units, such as "4 days 2 hours"."""
    if seconds < 60:
        return f"{seconds:.3g} seconds" if seconds != 1 else "1 second"
    parts, left = list[str](), round(seconds)
    for name, length in (
        ("year", 31_536_000),
        ("day", 86_400),
        ("hour", 3600),
        ("minute", 60),
        ("second", 1),
    ):
        count, left = divmod(left, length)
        if count or parts:
            parts.append(counted(count, name) if count else "")
    return " ".join(parts[:2]).strip()


def html_table(header: Sequence[str], rows: Iterable[Sequence[object]], names: int = 99) -> str:
    """Format rows as an HTML table.

    The first `names` columns align left, and the rest right.
    """

    def line(cells: Sequence[object], tag: str) -> str:
        sides = ("left" if k < names else "right; white-space: nowrap" for k in range(len(cells)))
        texts = (html.escape(printable(cell)) for cell in cells)
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align: {a}">{b}</{tag}>' for a, b in zip(sides, texts))
            + "</tr>"
        )

    head = f"<thead>{line(header, 'th')}</thead>\n" if header else ""
    return f"<table>\n{head}<tbody>\n" + "\n".join(line(row, "td") for row in rows) + "\n</tbody></table>"


def card(title: str, *tables: str) -> str:
    """Return the HTML that a notebook shows. Its classes keep MathJax off labels with a dollar sign."""
    heading = f"<p><strong>{html.escape(printable(title))}</strong></p>"
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join([heading, *tables]) + "</div>"


def frame(rows: Any, columns: Sequence[Any], index: Sequence[Any] | None = None) -> Any:
    """Return the rows as a pandas frame."""
    import pandas

    def labels(values: Sequence[Any]) -> Any:
        return pandas.Index(list(values), tupleize_cols=False)

    return pandas.DataFrame(rows, None if index is None else labels(index), labels(columns))
