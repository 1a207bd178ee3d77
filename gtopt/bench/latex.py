"""Tables as LaTeX that needs no package. A user's text stays text."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from pylatexenc.latexencode import RULE_REGEX, UnicodeToLatexConversionRule, UnicodeToLatexEncoder

from gtopt.bench.markup import Exhibit

_MOST_ROWS = 45  # on one page
_LONG_TEXT = 32  # characters; a column with more is wrapped
_WIDE_TABLE = 75  # characters; a wider table is set smaller
_OPENING = r"""% Compile this file as it is, or \input it or a file in tables/ into your document.
\def\gtoptbegin{\documentclass{article}\textwidth=17cm\oddsidemargin=-0.5cm\begin{document}}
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


def _tabular(table: Exhibit) -> Iterator[str]:
    """Yield the lines of a table. A group's name goes above its rows, so that it takes no width."""
    by_group = table.header[:2] == ["group", "method"]
    start = int(by_group)
    header, rows = table.header[start:], [row[start:] for row in table.rows]
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    wrapped = [
        width > _LONG_TEXT and (k + start < table.names or len(header) == 2) for k, width in enumerate(widths)
    ]
    paragraph = rf"p{{{0.6 / max(1, sum(wrapped)):.2f}\textwidth}}"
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


def floats(tables: Sequence[Exhibit]) -> dict[str, str]:
    """Return each table as a float with a caption, by its label. A long table is split into several."""
    found, seen = {}, Counter[str]()
    for table in tables:
        stem = table.label or re.sub("[^a-z]+", "-", table.title.lower().replace("'", "")).strip("-")
        if table.header[:2] == ["group", "method"]:
            order = {group: k for k, group in enumerate(dict.fromkeys(row[0] for row in table.rows))}
            table = table._replace(rows=sorted(table.rows, key=lambda row: order[row[0]]))
        size = _MOST_ROWS * len(table.rows) // (len(table.rows) + len({row[0] for row in table.rows}))
        for start in range(0, len(table.rows), size):
            seen[stem] += 1
            label = stem if seen[stem] == 1 else f"{stem}-{seen[stem]}"
            caption = f"{table.title}, continued." if start else f"{table.title}. {table.note}"
            head = [
                r"\begin{table*}",
                r"\centering",
                rf"\caption{{{_text(caption)}}}",
                rf"\label{{tab:{label}}}",
            ]
            part = table._replace(rows=table.rows[start : start + size])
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
