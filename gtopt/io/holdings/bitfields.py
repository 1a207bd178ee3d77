"""`bits`, `hex` and `base64`: a label and one string for each node. The first bit is segment 1."""

import base64
import re
from collections.abc import Callable

from gtopt.base.limits import check_shape
from gtopt.base.masks import Label
from gtopt.errors import InputError, quoted
from gtopt.instance import Instance
from gtopt.io.hints import Flags
from gtopt.io.holdings.reading import Reading
from gtopt.io.labels import unguarded
from gtopt.io.tables import sets
from gtopt.io.tables.kinds import BITS, repeats
from gtopt.io.tables.table import Table, lines_of, trimmed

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


def _cells(table: Table) -> Table:
    """The table, with `label: string` as two cells."""
    found = [sets.labelled(line) for line in table.head]
    if not found or not all(each and len(each[1].split()) == 1 for each in found) or table.delimiter != " ":
        return table
    lines = [(number, line) for number, line in enumerate(lines_of(table.text), 1) if line.strip()]
    return table.with_rows(
        lambda: ((n, [c.strip() for c in sets.labelled(line) or [line]]) for n, line in lines)
    )


def find_column(table: Table, format: str) -> int | None:
    """The one column, under any header, whose cells all decode to strings of one length."""
    table = _cells(table)
    rows = [trimmed(cells) for _, cells in table.sample[table.titles :]]
    body = rows[1:] or rows
    found = []
    for k in range(min(map(len, body))):
        strings = [DECODERS[format](row[k]) for row in body]
        if all(strings) and len({len(string or "") for string in strings}) == 1:
            found.append((len(strings[0] or ""), k))
    # Labels may decode too, but they come first.
    found = found[1:] if len(found) > 1 and found[0][1] == 0 and format != "bits" else found
    return max(found)[1] if found and max(found)[0] > 1 else None


def strings(table: Table) -> tuple[str, list[str]]:
    """The first cell of the column of bits, and the cells under it; none unless the rows name nodes."""
    column = find_column(table, "bits")
    rows = [trimmed(cells) for _, cells in _cells(table).sample[table.titles :]]
    if column is None or len(rows) < 2 or max(map(len, rows)) > 6 or len(rows[0]) <= column:
        return "", []
    alone = all(len(row) == 1 for row in rows)
    named = any(not repeats([row[k] for row in rows[1:]]) for k in range(column))
    return (rows[0][column], [row[column] for row in rows[1:]]) if alone or named else ("", [])


def parse(table: Table, format: str) -> Reading:
    """Read a table in which each node's set is one packed field."""
    table.check_rows()
    decode, table = DECODERS[format], _cells(table)
    rows = list(table.rows())[table.titles :]
    if table.hints.columns is not None:
        label, column, *_ = table.find_columns(table.hints.columns, "--columns")
    else:
        found = find_column(table, format)
        column = len(trimmed(rows[-1][1])) - 1 if found is None else found
        naming = (k for k in range(column) if not repeats(["".join(c[k : k + 1]) for _, c in rows[1:]]))
        label = next(naming, 0)
    strings = [decode("".join(cells[column : column + 1])) for _, cells in rows]
    headed = table.names_columns or table.hints.header
    if headed is None:
        name = "".join(rows[0][1][column : column + 1])
        headed = len(rows) > 1 and bool(re.fullmatch(r"[^\W\d]+(?:[ _-][^\W\d]+)*(?:64)?", name))
        headed = headed and (name == "bitfield" or len(strings[0] or "") != len(strings[1] or ""))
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
    flags: Flags = {"skip": table.skipped(table.titles), "header": headed}
    flags |= {"columns": [label + 1, column + 1]} if label != column else {}
    instance = Instance._of(list(masks), range(1, width + 1), masks.values(), source=source)
    return Reading(
        instance, table.dialect | flags, rows[headed][0], True, unused=table.beside([label, column])
    )
