"""A file of sizes or of contacts, as JSON or as a table."""

import re
from typing import Any

from gtopt.io import source
from gtopt.io.formats import native, xlsx
from gtopt.io.hints import Hints
from gtopt.io.tables import dialect
from gtopt.io.tables.table import Table


def opened(data: bytes) -> Table | Any:
    if xlsx.is_workbook(data):
        return xlsx.opener(data, None)(Hints())
    text = source.decode(data, None)[0]
    if native.looks_like_json(text) or re.match(r"\s*\[\s*[-\d\]]", text):
        return native.loads(text)
    return dialect.parse(text, Hints())
