"""Opens a file of sizes or of contacts, as JSON or as a table."""

import re
from collections.abc import Callable
from typing import Any

from gtopt.errors import InputError
from gtopt.io import native, source
from gtopt.io.hints import Hints
from gtopt.io.tables import dialect, workbook
from gtopt.io.tables.kinds import is_stamp
from gtopt.io.tables.numbers import GROUPED
from gtopt.io.tables.table import Table


def _json(text: str) -> Any:
    """Parse a JSON document, or JSON Lines as a list of its records."""
    found = list(native.documents(text, by_line=False))
    for _, document in found:
        if isinstance(document, InputError):
            raise document
    return found[0][1] if found[0][0] is None else [document for _, document in found]


def opened(data: bytes, own_format: Callable[[str], Any], cutting: Hints) -> Table | Any:
    """Return a file's table, or its JSON, or whatever `own_format` makes of its text.

    `own_format` gets the first look, and returns None for a text that is not its own. `cutting` has any
    delimiter and lines to skip that the user has stated, and the text is then a table. Its encoding is that
    of the holdings, and applies unless this file is in Unicode.
    """
    if workbook.is_workbook(data):
        return workbook.opener(data, cutting.sheet, "contact_sheet")(cutting)
    if cutting.sheet is not None:
        raise InputError("--contact-sheet does not apply to a text file; leave it out")
    text = source.decode(data, cutting.encoding and source.code_page(data) and cutting.encoding)[0]
    if cutting.skip is None and cutting.delimiter is None:
        if (found := own_format(text)) is not None:
            return found
        if native.looks_like_json(text) or re.match(r"\s*\[\s*[-\d\]]", text):
            return _json(text)
    table = dialect.parse(text, cutting)
    # Tabs and spaces may be mixed, as in `1 2<tab>1 1262454010`. Then no name can have a space.
    cells = [cell for _, row in table.sample for cell in row if " " in cell]
    if table.delimiter == "\t" and cells and all(re.fullmatch(r"[-+\d. ]+", cell) for cell in cells):
        is_one_value = all(is_stamp(cell) or ":" in cell or GROUPED.fullmatch(cell) for cell in cells)
        if not is_one_value and cutting.delimiter is None:
            return dialect.parse(text, Hints(delimiter=" ", skip=cutting.skip))
    return table
