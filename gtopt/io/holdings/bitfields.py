"""`bits`, `hex` and `base64`: a label and one string for each node. The first bit is segment 1."""

import base64
import re
from collections.abc import Callable

from gtopt.base.limits import check_shape
from gtopt.base.masks import Label
from gtopt.errors import InputError, quoted
from gtopt.instance import Instance
from gtopt.io.holdings.layout import Layout
from gtopt.io.holdings.reading import Reading
from gtopt.io.labels import unguarded
from gtopt.io.tables import sets
from gtopt.io.tables.kinds import BITS
from gtopt.io.tables.table import Table, lines_of

_MARKS = str.maketrans("Xx.", "110")


def _from_bits(text: str) -> str | None:
    return text.translate(_MARKS) if BITS.fullmatch(text := text.removeprefix("0b")) else None


def _from_hex(text: str) -> str | None:
    digits = text.lower().removeprefix("0x")
    return f"{int(digits, 16):0{4 * len(digits)}b}" if re.fullmatch(r"[0-9a-f]+", digits) else None


def _from_base64(text: str) -> str | None:
    if not re.fullmatch(r"(?:[\w+/-]{4})*(?:[\w+/-]{2}(?:==)?|[\w+/-]{3}=?)?", text, re.A) or not text:
        return None
    return _from_hex(base64.urlsafe_b64decode(text + "==").hex())


DECODERS: dict[str, Callable[[str], str | None]] = {
    "bits": _from_bits,
    "hex": _from_hex,
    "base64": _from_base64,
}


def with_labels_apart(table: Table) -> Table:
    """Return the table with `label: string` as two cells."""
    found = [sets.labelled(line) for line in table.head]
    if not found or not all(each and len(each[1].split()) == 1 for each in found) or table.delimiter != " ":
        return table
    lines = [(number, line) for number, line in enumerate(lines_of(table.text), 1) if line.strip()]
    return table.with_rows(
        lambda: ((n, [c.strip() for c in sets.labelled(line) or [line]]) for n, line in lines)
    )


def parse(table: Table, layout: Layout) -> Reading:
    """Read a table in which each node's set is one packed field."""
    format, headed, (label, column) = layout.format, bool(layout.header), layout.columns or (0, 0)
    table = with_labels_apart(table).below(layout.skip)
    rows = list(table.rows())
    strings = [DECODERS[format]("".join(cells[column : column + 1])) for _, cells in rows]
    if headed and len(rows) == 1:
        raise InputError(f"{table.place(rows[0][0])}: there is a header and no rows; add them")

    width = len(strings[headed] or "")
    check_shape(len(rows), width)
    masks: dict[Label, int] = {}
    for (line, cells), string in zip(rows[headed:], strings[headed:]):
        node = unguarded("".join(cells[label : label + 1])) if label != column else len(masks) + 1
        if string is None or len(string) != width:
            problem = f"is not {format}" if string is None else f"has {len(string)} bits, not {width}"
            raise InputError(
                f"{table.place(line, column)}: {quoted(''.join(cells[column : column + 1]))} {problem}; "
                "correct it (a spreadsheet drops leading zeros unless the column is text)"
            )
        if node in masks:
            raise InputError(f"{table.place(line)}: node {quoted(node)} occurs twice; give each node one row")
        masks[node] = int(string[::-1], 2)
    source = f"{format} ({table.how}); strings from column {column + 1}, the first bit as segment 1"
    instance = Instance._of(list(masks), range(1, width + 1), masks.values(), source=source)
    return Reading(instance, layout, rows[headed][0], True, unused=table.beside([label, column]))
