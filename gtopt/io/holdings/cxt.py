"""`cxt`: a Burmeister context. Objects are nodes and attributes are segments."""

import re

from gtopt.base.limits import check_shape
from gtopt.base.masks import index_of
from gtopt.errors import InputError, located, quoted
from gtopt.instance import Instance
from gtopt.io.labels import as_texts

_HEAD = re.compile(
    r"(?:[ \t]*(?:#.*)?\n)*[ \t]*B[ \t]*\n(?:([^\n]*[^\d\s][^\n]*|\d+ *(?=\n\d+ *\n\d+ *\n *\n))\n)?"
    r"\s*([0-9]{1,30})[ \t]*\n\s*([0-9]{1,30})[ \t]*\n",
    re.I,
)
_BITS = str.maketrans("Xx.", "110", " \t")


def looks_like_cxt(text: str) -> bool:
    """Whether the text starts like a formal context in Burmeister's format."""
    return bool(_HEAD.match(text[:10_000]))


def parse(text: str) -> Instance:
    """Read a formal context in Burmeister's format."""
    head = _HEAD.match(text[:10_000])
    if head is None:
        raise InputError(
            "line 1: a context starts with B, a name, and the two counts, each on a line; correct it"
        )
    m, n = int(head[2]), int(head[3])
    check_shape(m, n)
    numbered = enumerate(text[head.end() :].split("\n"), head[0].count("\n") + 1)
    lines = [(number, line.strip()) for number, line in numbered if line.strip()]
    if len(lines) > 2 * m + n:
        lines = [(number, line) for number, line in lines if not line.startswith("#")]
    if len(lines) != 2 * m + n:
        raise InputError(
            f"line {head[0].count(chr(10)) - 1}: {m} objects and {n} attributes need {2 * m + n} more lines, "
            f"and there are {len(lines)}; correct the counts"
        )
    with located(f"line {lines[0][0] if lines else 1} and on"):
        nodes = index_of((line for _, line in lines[:m]), "node")
        segments = index_of((line for _, line in lines[m : m + n]), "segment")
    masks = []
    for number, line in lines[m + n :]:
        if wrong := re.search(r"[^Xx. \t]", line):
            raise InputError(
                f"line {number}, column {wrong.start() + 1}: {quoted(wrong[0])} is not a mark; write X or ."
            )
        bits = line.translate(_BITS)
        if len(bits) != n:
            raise InputError(
                f"line {number}: there are {len(bits)} marks for {n} attributes; correct the row"
            )
        masks.append(int(bits[::-1], 2))
    return Instance._of(list(nodes), list(segments), masks, source="cxt; labels from the file")


def render(instance: Instance) -> str:
    """Format an instance as a formal context."""
    n = len(instance.segments)
    lines = ["B", "", str(len(instance.nodes)), str(n), ""]
    lines += as_texts(instance.nodes, "node") + as_texts(instance.segments, "segment")
    lines += [f"{mask:0{n}b}"[::-1].replace("1", "X").replace("0", ".") for mask in instance.masks]
    return "\n".join(lines) + "\n"
