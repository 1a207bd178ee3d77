"""`--sizes`: a column of segments and a column of sizes, or JSON."""

import re
from decimal import Decimal

from gtopt.errors import InputError, quoted
from gtopt.instance import Instance
from gtopt.io.labels import spans, unguarded
from gtopt.io.rules.opening import opened
from gtopt.io.tables.table import Table
from gtopt.rules import checked_sizes

_HEADING = re.compile(r"(?:.*[ _.(-])?(?:size|bytes?|length)s?(?:[ _.(-].*|\))?", re.I)
_GROUPED = re.compile(r"[1-9]\d{0,2}([ ,.'_\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]0+)?")
# A spreadsheet writes a long number as 1.23457E+11, which has lost its last digits.
_PLAIN = re.compile(r"\+?\d{1,30}(?:[.,]0*)?|\d(?:[.,](?:\d{1,3}|\d{1,29}0|\d{15,30}))?[eE]\+?\d\d?")


def _number(cell: str, separators: set[str]) -> int | None:
    """`separators` are the marks that are known to stand between thousands here."""
    if grouped := _GROUPED.fullmatch(cell):
        digits = re.match(rf"[\d{re.escape(grouped[1])}]*", cell)
        is_clear = grouped[1] not in ".," or grouped[1] in separators
        return int(digits[0].replace(grouped[1], "")) if digits and is_clear else None
    value = Decimal(cell.replace(",", ".")) if _PLAIN.fullmatch(cell) else None
    return int(value) if value and value == int(value) else None


class SizeFile:
    def __init__(self, data: bytes) -> None:
        self._content = opened(data)

    def sizes(self, instance: Instance) -> tuple[tuple[int, ...], str]:
        """In the universe's order, and how they were read."""
        given, how = self._content, "json"
        if isinstance(given, Table):
            given, how = _from_table(given, set(map(str, instance.segments)))
        elif isinstance(given, dict) and isinstance(given.get("sizes"), dict | list):
            given = given["sizes"]
        elif isinstance(given, list) and given and all(isinstance(each, dict | list) for each in given):
            rows = [list(each.values()) if isinstance(each, dict) else each for each in given]
            return SizeFile(_as_csv(given[0], rows)).sizes(instance)[0], how
        return checked_sizes(given, instance.segments, len(instance.nodes)), how


def _as_csv(first: object, rows: list[list[object]]) -> bytes:
    """Records or pairs, so that their fields are found as a table's columns are."""
    rows = [list(first), *rows] if isinstance(first, dict) else rows
    return "".join(
        ",".join('"' + str(c).replace('"', '""') + '"' for c in row) + "\n" for row in rows
    ).encode()


def _columns(table: Table, rows: list[list[str]], segments: set[str]) -> tuple[int, int]:
    """The one that names most segments, and the one of numbers beside it."""
    columns = [["".join(row[k : k + 1]) for row in rows] for k in range(max(map(len, rows)))]
    numbers = [
        k for k, cells in enumerate(columns) if 2 * sum(cell[:1].isdigit() for cell in cells) >= len(cells)
    ]
    headed = [k for k in numbers if _HEADING.fullmatch(columns[k][0])]
    matches = [
        len(segments.intersection(map(unguarded, cells))) * (k not in headed)
        for k, cells in enumerate(columns)
    ]
    label = matches.index(max(matches))
    others = [k for k in range(len(columns)) if k != label and any(columns[k][1:] or columns[k])]
    found = headed or [k for k in numbers if k != label and columns[k][0]] or others
    if not max(matches) or len(found) != 1:
        problem = (
            "no column names the segments" if not max(matches) else f"{len(found)} columns may be the sizes"
        )
        raise InputError(f"{table.place(table.sample[0][0])}: {problem}; give two columns, segment and size")
    return label, found[0]


def _from_table(table: Table, segments: set[str]) -> tuple[dict[str, int], str]:
    rows = list(table.rows())[table.titles :]
    label, column = _columns(table, [cells for _, cells in rows], segments)
    entries = [
        (line, "".join(cells[label : label + 1]), "".join(cells[column : column + 1])) for line, cells in rows
    ]
    separators = {mark for _, _, cell in entries for mark in ".," if cell.count(mark) > 1}
    separators |= {","} if table.delimiter != ";" else set()
    width = max(len(rows[0][1]), max(label, column) + 1)
    sizes: dict[str, int] = {}
    others = []
    for (line, name, cell), (_, cells) in zip(entries, rows):
        if (name := unguarded(name)) not in segments or (line == rows[0][0] and _HEADING.fullmatch(cell)):
            others += [line] * (line != rows[0][0] or cell[:1].isdigit())
            continue
        cell = ",".join(cells[column:]) if any(cells[width:]) else cell
        size = None if any(cells[width:]) else _number(cell, separators)
        if size is None or sizes.setdefault(name, size) != size:
            earlier = f", and {sizes[name]} above" if size else ""
            raise InputError(
                f"{table.place(line, column)}: the size of segment {quoted(name)} is {quoted(cell)}"
                f"{earlier}; give one whole number of 1 or more, in plain digits"
            )
    unused = [spans("line", others), spans("column", [k + 1 for k in table.beside([label, column])])]
    left_out = "; left out " + " and ".join(filter(None, unused)) if any(unused) else ""
    return sizes, f"segments in column {label + 1} and sizes in column {column + 1}{left_out}"
