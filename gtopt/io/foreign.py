"""Refuses a text that has the syntax of another format, and so must not be taken for a table."""

import re

from gtopt.errors import InputError, quoted

_HEAD = 20_000  # characters
_COMMENTS = r"\A(?:[ \t]*(?:(?:[#%]|//).*)?\n|[ \t]*/\*[^\0]*?\*/)*+[ \t]*"
_OPENINGS = (
    r"\*(?:vertices|network)\s|@relation\s|(?:node|edge)def ?>",  # Pajek, ARFF, GDF
    r"(?:(?:creator|version) .*\n\s*)*graph\s*\[|(?:strict )?(?:di)?graph\b[^\n:,]*\s*\{",  # GML, DOT
    r"<(?:[?!]|html|head|body|table|\w+[^<>\n]*>\s*<)|---[ \t]*\n(?=\S[^\n]*:)",  # markup, YAML
    r"dl[\s,]+(?:n[rcm]?[\s,]*[=\d]|format\b)|version https://git-lfs",  # UCINET, Git LFS
    r"(?:nodeid|alphaid)\t(?:.*\b(?:nodesize|nodeshape|colorname)\b|[^\0]*^(?:fromid|toid)\t)",  # SoNIA
    r"[01]{3,}(?:[ \t]+-?[\d.]+)+[ \t]*;[ \t]*$",  # MARK
)
_ELSEWHERE = (
    r"\A(?:[ \t]*(?:c(?: .*)?)?\n)*(?-i:p [a-z]+) \d+ \d+|\A\s*#nexus\b",  # DIMACS, NEXUS
    r"^[^\s#][^\n]*:[ \t]*\n[ \t]*- \S|^```",  # YAML, Markdown
    r"\A#!/|^(?:from [\w.]+ import [\w(*]|def \w+\(|#include\s*[<\"]|library\(\w+\))",  # a program
)


def refuse(text: str) -> None:
    """Raise `InputError` if the text is in a format that is not a table."""
    signs = "|".join([f"{_COMMENTS}(?:{'|'.join(_OPENINGS)})", *_ELSEWHERE])
    if sign := re.search(signs, text[:_HEAD], re.I | re.M):
        *above, line = text[: sign.end() - 1].split("\n")
        shown = text[sign.end() - 1 - len(line) : _HEAD].partition("\n")[0]
        raise InputError(
            f"line {len(above) + 1}: {quoted(shown)} belongs to a format that gtopt does not read here; "
            "export the data as a CSV table, or fetch the raw file if a download gave this one"
        )
