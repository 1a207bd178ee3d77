"""One sheet of a workbook as a table."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from gtopt.base.limits import check_bytes
from gtopt.base.masks import tidy
from gtopt.errors import InputError, quoted
from gtopt.io.hints import AmbiguityError, Hints, either, flag_of
from gtopt.io.tables.marks import Marks
from gtopt.io.tables.table import Row, Table, trimmed

_NOTE_CELLS = 60  # a first sheet this small may be only a cover note
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_STRICT = re.compile(rb"http://purl.oclc.org/ooxml/(\w+)/")
_RECALCULATES = re.compile(rb'fullCalcOnLoad="(?:1|true)"')  # openpyxl reports it where the file is silent
_SUM = re.compile(r"=(?:SUM|COUNTA?|COUNTIF|SUBTOTAL)\(", re.I)
_ERRORS = {
    "#REF!",
    "#VALUE!",
    "#DIV/0!",
    "#NAME?",
    "#NUM!",
    "#NULL!",
    "#SPILL!",
    "#CALC!",
}  # #N/A is a missing value
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384


def _text(value: Any) -> str:
    if hasattr(value, "ref"):  # an array or a table formula
        return str(getattr(value, "text", None) or "=TABLE()")
    if isinstance(value, float) and value.is_integer():
        # Past 2^53 the digits are lost, and the notation lets a reading question such a label.
        value = int(value) if abs(value) < 2**53 else f"{value:.15E}"
    if isinstance(value, timedelta):  # a cell that is formatted as [h]:mm:ss
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        value = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, str) and "_x" in value:
        from openpyxl.utils.escape import unescape

        value = unescape(value)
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


def _candidates(names: list[str], wanted: str | int | None, option: str) -> list[str]:
    if wanted is None:
        return names
    matching = [name for name in names if name == wanted] or [
        n for n in names if n.lower() == str(wanted).lower()
    ]
    matching += [name for number, name in enumerate(names, 1) if str(number) == str(wanted)]
    if not matching:
        listed = ", ".join(map(quoted, names))
        raise InputError(f"there is no sheet {quoted(wanted)}; give {flag_of(option)} one of {listed}")
    return matching[:1]


def is_workbook(data: bytes) -> bool:
    """Whether the data starts like a zip archive, as a workbook does."""
    return data.startswith(b"PK\x03\x04")


def _transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    """A Strict Open XML workbook differs in its namespaces, of which openpyxl knows only the usual ones."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            copy.writestr(
                name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
            )
    return packed


def _check_other_sheets(others: list[Any], name: str, rows: list[list[str]], option: str) -> None:
    """Refuse to take the first sheet if it may be a cover note, or only a part of a trace."""
    size, top = sum(map(len, rows)), next(filter(any, rows), [])
    for other in others if size < _NOTE_CELLS or option != "sheet" else ():
        cells = _cells(other)
        is_alike = option != "sheet" and len(next(filter(any, cells), [])) == len(top) > 1
        if is_alike or (size < _NOTE_CELLS and sum(map(len, cells)) > 2 * size):
            what = (
                "holds rows of the same kind; put them in one sheet"
                if is_alike
                else "holds much more; move the data to the front"
            )
            raise AmbiguityError(
                f"sheet {quoted(name)} comes first, but {quoted(other.title)} {what}",
                *either(option, *((name, other.title) if is_alike else (other.title, name))),
            )


def _refuse_errors(rows: list[list[str]]) -> None:
    for number, row in enumerate(rows, 1):
        for cell in _ERRORS.intersection(row):
            raise InputError(
                f"row {number}, column {row.index(cell) + 1}: the cell has the error {cell}; correct it"
            )


def _read(data: bytes, wanted: str | int | None, option: str) -> tuple[str, int, list[list[str]]]:
    import openpyxl

    archive, stream = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO(data)
    check_bytes(sum(member.file_size for member in archive.infolist()))
    settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    stream = _transitional(archive) if _STRICT.search(settings) else stream
    book = openpyxl.load_workbook(stream, read_only=True)
    sheets = sorted(book.worksheets, key=lambda sheet: wanted is None and sheet.sheet_state != "visible")
    for name in _candidates([sheet.title for sheet in sheets], wanted, option):
        rows = _cells(book[name])
        if any(rows):
            break
    if wanted is None:
        _check_other_sheets([sheet for sheet in sheets if sheet.title != name], name, rows, option)
    if any(cell.startswith("=") for row in rows for cell in row):
        saved = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        _put_values(rows, _cells(saved[name]), bool(_RECALCULATES.search(settings)))
    for span in _MERGED.findall(archive.read(book[name]._worksheet_path)):
        _fill_merged(rows, *openpyxl.utils.range_boundaries(span.decode()))
    _refuse_errors(rows)
    return name, len(sheets), rows


def _put_values(rows: list[list[str]], saved: list[list[str]], recalculates: bool) -> None:
    """Put each formula's saved value in its place. Without true values, the formulas stay as written.

    A program that cannot calculate saves nothing or 0 for each, and asks for a calculation on loading.
    """
    formulas = [(r, c) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell.startswith("=")]
    values = [saved[r][c] if c < len(saved[r]) else "" for r, c in formulas]
    placeholders = ("", "0") if recalculates else ("",)
    if any(value not in (*placeholders, rows[r][c]) for (r, c), value in zip(formulas, values)):
        for (r, c), value in zip(formulas, values):
            rows[r][c] = value
        return
    for (r, c), value in zip(formulas, values):
        # Totals are dropped whatever they are, and a cell that holds its own text is no formula.
        if value != rows[r][c] and not _SUM.match(rows[r][c]):
            raise InputError(
                f"row {r + 1}, column {c + 1}: the formula {quoted(rows[r][c])} has no saved value; "
                "open the workbook in a spreadsheet, and save it again"
            )


def _fill_merged(rows: list[list[str]], left: int, top: int, right: int, bottom: int) -> None:
    """A merged value stands in every cell that it covers. Across columns that holds only for marks."""
    first = rows[top - 1] if top <= len(rows) else []
    if len(first) < left or right > _SHEET_COLUMNS:
        return
    value = first[left - 1]
    if Marks(Hints()).is_text(value) or not any(first[: left - 1] + first[right:]):
        right = left  # a title or a heading
    for row in rows[top - 1 : bottom]:
        if any(row):
            row += [""] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)


def opener(data: bytes, sheet: str | int | None, option: str = "sheet") -> Callable[[Hints], Table]:
    """Load a sheet once, and return the function that makes a table of it. `option` chooses the sheet."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            name, sheets, cells = _read(data, sheet, option)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its zip and XML parsers do
        raise InputError(
            f"this is not a sound xlsx workbook ({type(error).__name__}); save it again, as xlsx or CSV"
        ) from None
    width = max(map(len, cells), default=0)
    check_bytes(8 * width * sum(map(bool, cells)))

    def table(hints: Hints) -> Table:
        lone = {number: row[0] for number, row in enumerate(cells, 1) if len(row) == 1}
        comments = {
            number: text for number, text in lone.items() if text[0] == "#" and hints.comments is not False
        }
        rows: list[Row] = [
            (number, row + [""] * (width - len(row)))
            for number, row in enumerate(cells, 1)
            if any(row) and number > (hints.skip or 0) and number not in comments
        ]
        del rows[max(0, len(rows) - (hints.skip_last or 0)) :]
        return Table(lambda: iter(rows), hints, comments, sheet=name, sheets=sheets)

    return table
