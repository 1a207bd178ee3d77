"""A file of sizes or of contacts, as JSON or as a table."""

import re
from collections.abc import Callable
from typing import Any

from gtopt.io import source
from gtopt.io.formats import native, xlsx
from gtopt.io.hints import Hints
from gtopt.io.rules.numbers import GROUPED
from gtopt.io.tables import dialect
from gtopt.io.tables.kinds import is_stamp
from gtopt.io.tables.table import Table


def opened(data: bytes, own_format: Callable[[str], Any]) -> Table | Any:
    """`own_format` gets the first look at a text, and gives None if it is not its own."""
    if xlsx.is_workbook(data):
        return xlsx.opener(data, None)(Hints())
    text = source.decode(data, None)[0]
    if (found := own_format(text)) is not None:
        return found
    if native.looks_like_json(text) or re.match(r"\s*\[\s*[-\d\]]", text):
        return native.loads(text)
    table = dialect.parse(text, Hints())
    # Tabs and spaces may be mixed, as in `1 2<tab>1 1262454010`. Then no name can have a space.
    cells = [cell for _, row in table.sample for cell in row if " " in cell]
    if table.delimiter == "\t" and cells and all(re.fullmatch(r"[-+\d. ]+", cell) for cell in cells):
        if not all(is_stamp(cell) or ":" in cell or GROUPED.fullmatch(cell) for cell in cells):
            return dialect.parse(text, Hints(delimiter=" "))
    return table
