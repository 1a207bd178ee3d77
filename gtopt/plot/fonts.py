"""Finds installed fonts for the characters that matplotlib's own lacks, such as Chinese and Japanese."""

import logging
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.text import Text

_USUAL = "DejaVu Sans"


@cache
def _characters(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        return frozenset(font_manager.get_font(path).get_charmap())
    return frozenset()


@cache
def _fonts() -> list[Any]:
    """Upright sans-serif ones first. Matplotlib's own list misses what was installed after it was made."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()).difference(font.fname for font in manager.ttflist):
        with suppress(Exception):  # any file may lie in a folder of fonts
            manager.addfont(path)
    usable = [font for font in manager.ttflist if "Last Resort" not in font.name]
    return sorted(
        usable, key=lambda font: (font.name != _USUAL, font.weight != 400, "Sans" not in font.name, font.name)
    )


@cache
def _family(character: str) -> str | None:
    return next((font.name for font in _fonts() if ord(character) in _characters(font.fname)), None)


@cache
def _say_missing(characters: str) -> None:
    logging.getLogger("gtopt").warning(
        f"No installed font has the characters {characters}, so figures show boxes for them; "
        "install one that does, such as Noto Sans CJK."
    )


def fit_fonts(drawing: Any) -> bool:
    """Give each text in a figure or in axes the fonts that it needs. True if any needs another."""
    missing, borrowed = set[str](), False
    for text in drawing.findobj(Text):
        families = {each: _family(each) for each in text.get_text() if not each.isascii()}
        missing.update(each for each, family in families.items() if family is None)
        if others := sorted({family for family in families.values() if family and family != _USUAL}):
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *others])))
            borrowed = True
    if missing:
        _say_missing("".join(sorted(missing)[:8]))
    return borrowed
