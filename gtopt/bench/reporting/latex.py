"""Tables as LaTeX that needs no package, and figures that need graphicx. A user's text stays text."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from pylatexenc.latexencode import RULE_REGEX, UnicodeToLatexConversionRule, UnicodeToLatexEncoder

from gtopt.bench.markup import Exhibit

_MOST_LINES = 34  # of a table on one page, below its caption
_MOST_COLUMNS = 8  # of figures, beside the names
_LINE = 105  # characters across the page, in the smaller font
_LONG_TEXT = 32  # characters; a column with more is wrapped
_WIDE_TABLE = 75  # characters; a wider table is set smaller
_OPENING = r"""% Compile this file as it is, or \input it or a file in tables/ into your document.
% The figures are included only if that loads graphicx.
\def\gtoptbegin{\documentclass{article}\usepackage{graphicx}%
  \textwidth=17cm\oddsidemargin=-0.5cm\begin{document}}
\def\gtoptend{\end{document}}
\expandafter\ifx\csname @nodocument\endcsname\relax\def\gtoptbegin{}\def\gtoptend{}\fi
\gtoptbegin
"""


_EXCEPTIONS = [
    (re.compile(r'[][*"]|-(?=-)'), r"{\g<0>}"),  # which could start an argument or a ligature
    (re.compile(r"\|"), r"\\textbar{}"),
    # pdfLaTeX cannot set these without a package, so there they appear as their code points.
    (
        re.compile(r"[^\0-\x7f±À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿ]"),
        lambda found: rf"\ifdefined\Umathchar {found[0]}\else(U+{ord(found[0]):04X})\fi{{}}",
    ),
]
_text = UnicodeToLatexEncoder(
    conversion_rules=[UnicodeToLatexConversionRule(RULE_REGEX, _EXCEPTIONS), "defaults"],
    replacement_latex_protection="braces-after-macro",
).unicode_to_latex


def _line(cells: Sequence[str]) -> str:
    return " & ".join(map(_text, cells)) + r" \\"


def _wrapped_columns(table: Exhibit) -> tuple[list[int], list[bool]]:
    """Return the width of each column that is shown, and whether it is wrapped."""
    start = int(table.header[:2] == ["group", "method"])
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows)][start:]
    is_text = [
        k + start < table.names or len(widths) == 2 or table.header[k + start] == "files"
        for k in range(len(widths))
    ]
    return widths, [width > _LONG_TEXT and text for width, text in zip(widths, is_text)]


def _tabular(table: Exhibit) -> Iterator[str]:
    """Yield the lines of a table. A group's name goes above its rows, so that it takes no width."""
    by_group = table.header[:2] == ["group", "method"]
    start = int(by_group)
    header, (widths, wrapped) = table.header[start:], _wrapped_columns(table)
    others = sum(width + 3 for width, wrap in zip(widths, wrapped) if not wrap)
    paragraph = rf"p{{{max(0.2, 0.88 - others / _LINE) / max(1, sum(wrapped)):.2f}\textwidth}}"
    columns = [
        paragraph if wrap else "l" if k + start < table.names else "r" for k, wrap in enumerate(wrapped)
    ]
    yield r"\footnotesize" if sum(widths) > _WIDE_TABLE else r"\small"
    yield from (rf"\begin{{tabular}}{{{''.join(columns)}}}", r"\hline", _line(header))
    for group, members in groupby(table.rows, lambda row: row[0] if by_group else ""):
        yield r"\hline"
        if group:
            yield rf"\multicolumn{{{len(header)}}}{{l}}{{\itshape {_text(group)}}} \\"
        yield from (_line(row[start:]) for row in members)
    yield from (r"\hline", r"\end{tabular}")


def _pages(table: Exhibit) -> Iterator[Exhibit]:
    """Split a table by its columns and by its rows, into parts that each fit a page."""
    by_group = table.header[:2] == ["group", "method"]
    figures = range(table.names, len(table.header))
    for first in figures[::_MOST_COLUMNS] or [table.names]:
        kept = [
            *range(min(table.names, len(table.header))),
            *(k for k in figures if first <= k < first + _MOST_COLUMNS),
        ]
        header, *rows = ([row[k] for k in kept] for row in [table.header, *table.rows])
        widths, wrapped = _wrapped_columns(table._replace(header=header, rows=rows))
        room = max(20, _LINE - sum(width + 3 for width, wrap in zip(widths, wrapped) if not wrap) - 20)
        page, lines = list[list[str]](), 0
        for row in rows:
            cells = [len(cell) for cell, wrap in zip(row[by_group:], wrapped) if wrap]
            height = 1 + max(cells, default=0) * len(cells) // room
            if page and lines + height + by_group > _MOST_LINES:
                yield table._replace(header=header, rows=page)
                page, lines = [], 0
            lines += height + (by_group and (not page or page[-1][0] != row[0]))
            page.append(row)
        yield table._replace(header=header, rows=page)


def figure(name: str, title: str, width: float) -> str:
    """Return a float with the PDF of a figure, which was drawn for a width in inches."""
    kind, size = ("figure", f"{width:g}in") if width < 5 else ("figure*", r"\linewidth")
    lines = [
        rf"\ifdefined\includegraphics\begin{{{kind}}}",
        r"\centering",
        rf"\includegraphics[width={size},height=0.85\textheight,keepaspectratio]{{{name}.pdf}}",
        rf"\caption{{{_text(title)}.}}",
        rf"\label{{fig:{name}}}",
        rf"\end{{{kind}}}\fi",
    ]
    return "\n".join([*lines, ""])


def floats(tables: Sequence[Exhibit]) -> dict[str, str]:
    """Return each table as a float with a caption, by its label. A long table is split into several."""
    found, seen = {}, Counter[str]()
    for table in tables:
        stem = table.label or re.sub("[^a-z]+", "-", table.title.lower().replace("'", "")).strip("-")
        if table.header[:2] == ["group", "method"]:
            order = {group: k for k, group in enumerate(dict.fromkeys(row[0] for row in table.rows))}
            table = table._replace(rows=sorted(table.rows, key=lambda row: order[row[0]]))
        for start, part in enumerate(_pages(table)):
            seen[stem] += 1
            label = stem if seen[stem] == 1 else f"{stem}-{seen[stem]}"
            caption = f"{table.title}, continued." if start else f"{table.title}. {table.note}"
            head = [
                r"\begin{table*}",
                r"\centering",
                rf"\caption{{{_text(caption)}}}",
                rf"\label{{tab:{label}}}",
            ]
            found[label] = "\n".join([*head, *_tabular(part), r"\end{table*}", ""])
    return found


def document(remarks: Sequence[str], bodies: Sequence[str]) -> str:
    """Join floats into a file that compiles alone, and can also be included in another document."""
    lines = [*(f"% {remark}" for remark in remarks), _OPENING]
    for number, body in enumerate(bodies, 1):
        lines.append(body)
        if number % 12 == 0:  # LaTeX can hold back only so many floats
            lines.append(r"\clearpage")
    return "\n".join([*lines, r"\gtoptend", ""])
