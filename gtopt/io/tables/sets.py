"""Sets as people type them and programs print them: `ann: 1 2`, `A = {1, 2}`, `['oak', 'ash']`, `1-5, 9`."""

import re
from collections.abc import Sequence

from gtopt.io.tables.kinds import ADDRESS, free_words, is_numeric

_LABEL = r'\s*(?:"((?:[^"]|"")*)"|([^,;\t"]{0,999}?[^,;"\s]))'
_BODY = r"(?:\{[^{}]*\}|\[[^\[\]]*\]|∅|set\(\))"
_BRACKETED = re.compile(r"(?:(?:frozenset|set|list|array|c)\()?[\[{(](.*?)[\]})]\)?[,;.]?", re.S)
# In order of preference, so that the colons within an address or a label do not end it.
_LABELLED = [
    re.compile(rf'\s*(?:"((?:[^"]|"")*)"|((?:[^,;\t"(]|\([^()]*\)){{1,999}}?))\s*[:=]\s*({_BODY})[,;.]?\s*'),
    re.compile(_LABEL + r"\s*:(?=[\s{\[(]|$)(.*)"),
    re.compile(_LABEL + r"\s*(?::=|=>?|->|→)(?=[\s{\[(]|$)(.*)"),
    re.compile(r'\s*(?:"((?:[^"]|"")*)"|([\w.-]+))\s*=([\w ,;.-]*)'),
]
_TIGHT = re.compile(r'\s*(?:"((?:[^"]|"")*)"|([^:,;\t"]{0,999}?[^:,;"\s]))\s*:(?!:)(.*)')
_BEFORE_BRACKET = re.compile(_LABEL + rf"[ \t]({_BODY})[,;.]?\s*")
_BARE = re.compile(rf"\s*{_BODY}[,;.]?\s*")
_NUMPY = re.compile(r"np\.\w+\(([^()]*)\)")
_DOUBLE, _SINGLE = r'"((?:[^"]|"")*)"', r"'((?:[^'\\]|\\.)*)'"
_EMPTY = ("∅", "Ø", "set()", "frozenset()")


def labelled(line: str) -> tuple[str, str] | None:
    """The label of a line, and the rest of it."""
    match = None
    if ":" in line or "=" in line or ">" in line or "→" in line:
        match = next(filter(None, (form.fullmatch(line) for form in _LABELLED)), None)
        if match is None and not ADDRESS.fullmatch(re.split(r"[\s,;]", line.strip(), maxsplit=1)[0]):
            match = _TIGHT.fullmatch(line)
    match = match or _BEFORE_BRACKET.fullmatch(line)
    if match is None:
        return None
    return match[2] if match[1] is None else match[1].replace('""', '"'), match[3]


def is_bare_set(line: str) -> bool:
    return bool(_BARE.fullmatch(line))


def is_bracketed(text: str) -> bool:
    """Whether a cell is a set or a list in brackets."""
    return text.strip() in _EMPTY or bool(_BRACKETED.fullmatch(text.strip()))


def items(text: str, delimiter: str, brackets: bool = True) -> list[str]:
    """The members of one set. A space as the delimiter stands for spaces, commas and semicolons."""
    text = text.strip()
    quotes = _DOUBLE + "()"
    if brackets and text in _EMPTY:
        return []
    if brackets and (inner := _BRACKETED.fullmatch(text)):
        text, quotes = _NUMPY.sub(r"\1", inner[1]), f"{_DOUBLE}|{_SINGLE}"
    stops = r"\s,;" if delimiter == " " else re.escape(delimiter)
    found = re.findall(rf"(?:{quotes})(?=\s*(?:[{stops}]|$))|([^\s{stops}][^{stops}]*)", text)
    return [double.replace('""', '"') or single or plain.strip() for double, single, plain in found]


def find_delimiter(texts: Sequence[str], choices: str = ";,\t|") -> str:
    """What stands between the members of these sets: a space if the words within them are members too."""
    bare = [re.sub(rf"{_DOUBLE}|(?<!\w){_SINGLE}", "q", text).strip(" \t,;") for text in texts]
    delimiter = next((d for d in choices if any(d in text for text in bare)), " ")
    return " " if delimiter == " " or are_loose([items(text, delimiter) for text in bare]) else delimiter


def are_loose(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the cells of these rows are themselves lists, with spaces or commas between their members."""
    cells = [tuple(cell.replace(",", " ").split()) for row in rows for cell in row if cell]
    long = [words for words in cells if len(words) > 1]
    if long and all(is_numeric(word) for words in long for word in words[1:]):
        # `ann 1, 2` is a label and a list, where `Item 1, Item 2` are names.
        if all(is_numeric(words[0]) for words in cells if len(words) == 1) and len(long) < len(cells):
            return True
    return 2 * len(set(long)) > len(long) and free_words(cells)
