"""Reads a table of holdings by a complete layout. Nothing here, or in the formats' modules, guesses."""

from importlib import import_module

from gtopt.io.hints import PACKED
from gtopt.io.holdings.layout import Layout
from gtopt.io.holdings.reading import Reading
from gtopt.io.tables.table import Table


def parse(table: Table, layout: Layout) -> Reading:
    """Read a table as its layout says. A format's module is imported only when it is needed."""
    name = "bitfields" if layout.format in PACKED else layout.format
    return import_module(f"gtopt.io.holdings.{name}").parse(table, layout)
