"""Fallback fonts for the characters that matplotlib's own lacks, such as Chinese and Japanese."""

import re
from typing import Any

from matplotlib import font_manager
from matplotlib.text import Text

_ASIAN_SCRIPTS = re.compile("[\\u0900-\\u11ff\\u2e80-\\uffef\\U00020000-\\U0003ffff]")
_FALLBACKS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Zen Hei", "Droid Sans Fallback", "IPAGothic"),
    *("PingFang SC", "Hiragino Sans", "Apple SD Gothic Neo", "Arial Unicode MS"),
    *(
        "Microsoft YaHei",
        "Yu Gothic",
        "Malgun Gothic",
        "Nirmala UI",
        "Noto Sans Devanagari",
        "Noto Sans Thai",
    ),
)


def fit_fonts(drawing: Any) -> bool:
    """Give the installed fallback fonts to each text that may need them, and return whether any got one."""
    texts = [text for text in drawing.findobj(Text) if _ASIAN_SCRIPTS.search(text.get_text())]
    installed = [name for name in _FALLBACKS if name in font_manager.get_font_names()] if texts else []
    for text in texts:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *installed])))
    return bool(installed)
