"""One sheet of a workbook as a table."""

import io
import warnings
from typing import Any

from gtopt.errors import InputError, quoted
from gtopt.io.hints import Hints
from gtopt.io.labels import tidy
from gtopt.io.tables.table import Row, Table, trimmed
from gtopt.limits import check_bytes

_NOTE_CELLS = 60  # a first sheet this small may be only a cover note
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else tidy(str(value).strip())


def _cells(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # the size that a sheet claims is often wrong
    rows, size = [], 0
    for values in sheet.iter_rows(values_only=True):
        rows.append(trimmed([_text(value) for value in values]))
        size += 8 * len(values)
        check_bytes(size)
        if len(rows) > _SHEET_ROWS or len(values) > _SHEET_COLUMNS:
            raise ValueError("a cell lies outside any sheet")
    return rows


def _candidates(names: list[str], wanted: str | int | None) -> list[str]:
    if wanted is None:
        return names
    matching = [name for name in names if name == wanted] or [
        n for n in names if n.lower() == str(wanted).lower()
    ]
    matching += [name for number, name in enumerate(names, 1) if str(number) == str(wanted)]
    if not matching:
        raise InputError(
            f"there is no sheet {quoted(wanted)}; give --sheet one of {', '.join(map(quoted, names))}"
        )
    return matching[:1]


def _read(data: bytes, wanted: str | int | None) -> tuple[str, int, list[list[str]]]:
    import zipfile

    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
    sheets = sorted(book.worksheets, key=lambda sheet: wanted is None and sheet.sheet_state != "visible")
    for name in _candidates([sheet.title for sheet in sheets], wanted):
        rows = _cells(book[name])
        if any(rows):
            break
    size = sum(map(len, rows))
    if wanted is None and size < _NOTE_CELLS:
        for other in sheets:
            if sum(map(len, _cells(other))) > 2 * size:
                raise InputError(
                    f"sheet {quoted(name)} comes first, but {quoted(other.title)} holds much more; "
                    "choose one with --sheet"
                )
    formulas = [(r, c) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell.startswith("=")]
    if formulas:
        # A formula stands for its saved value. If none at all were saved, they stay as they are written.
        saved = _cells(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[name])
        values = [saved[r][c] if c < len(saved[r]) else "" for r, c in formulas]
        computed = any(value and value != rows[r][c] for (r, c), value in zip(formulas, values))
        for (r, c), value in zip(formulas if computed else [], values):
            rows[r][c] = value
    return name, len(sheets), rows


def parse(data: bytes, hints: Hints) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            name, sheets, cells = _read(data, hints.sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its zip and XML parsers do
        raise InputError(
            f"this is not a sound xlsx workbook ({type(error).__name__}); save it again, as xlsx or CSV"
        ) from None
    width = max(map(len, cells), default=0)
    check_bytes(8 * width * sum(map(bool, cells)))
    rows: list[Row] = [
        (number, row + [""] * (width - len(row)))
        for number, row in enumerate(cells, 1)
        if any(row)
        and number > (hints.skip or 0)
        and (hints.comments is False or not row[0].startswith("#") or any(row[1:]))
    ]
    return Table(
        lambda: iter(rows), hints, f"sheet {name!r}" + (f" of {sheets}, see --sheet" if sheets > 1 else "")
    )
