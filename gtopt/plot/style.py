"""What the pictures share."""

import io
import warnings
from collections.abc import Sequence, Sized
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from gtopt.base.display import printable
from gtopt.base.output import write_bytes
from gtopt.plot.fonts import fit_fonts

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999999", "#000000")
BLUE, ORANGE = COLOURS[:2]
MOST_LABELS = 32
DARK = "#333333"
_DASHES = ("-", "--", "-.", ":")


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def finished(ax: Axes) -> Axes:
    fit_fonts(ax)
    return ax


class _Shown(Figure):
    """A notebook shows a bare figure as text until pyplot has drawn once."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png")


def new_figure(width: float, height: float) -> Figure:
    return _Shown(figsize=(width, height), dpi=130, layout="constrained")


def as_text(label: object, most: int = 22) -> str:
    """A label that matplotlib will not take for mathematics, shortened in the middle if it is long."""
    text = printable(label)
    if len(text) > most:
        text = text[: most - 8] + "…" + text[-7:]
    return text.replace("$", r"\$")


def line_style(number: int) -> dict[str, Any]:
    """A method's look in every picture. Colour and dashes both change, so that it prints in grey too."""
    dashes = _DASHES[(number + number // len(COLOURS)) % len(_DASHES)]
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": dashes, "linewidth": 1.8}


def side_legend(ax: Axes, lines: Sequence[Any], names: Sequence[str]) -> None:
    texts = [as_text(name, 26) for name in names]
    ax.legend(
        lines, texts, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9, handlelength=3
    )
    ax.spines[["top", "right"]].set_visible(False)


def shortfall_axis(ax: Axes, most: float, label: str) -> None:
    """Percentages from 0, on a scale that is logarithmic above 0.1, where good methods differ."""
    ticks = [0, 0.1, 0.3, 1, 3, 10, 30, 100]
    end = next(tick for tick in ticks[2:] if tick >= min(most, 100))
    ax.set_xscale("symlog", linthresh=0.1, linscale=0.5)
    ax.set_xticks([tick for tick in ticks if tick <= end], [f"{tick:g}%" for tick in ticks if tick <= end])
    ax.set_xticks([], minor=True)
    ax.set(xlim=(-0.015, 1.1 * end), xlabel=f"{label} (logarithmic above 0.1%)")
    ax.grid(axis="x", color="#E8E8E8", linewidth=0.8)
    ax.set_axisbelow(True)


def name_ticks(axis: Axis, labels: Sequence[object], rotation: int = 0) -> None:
    """Name each position, while the names can still be read."""
    if len(labels) <= MOST_LABELS:
        texts = list(map(as_text, labels))
        turned = rotation if max(map(len, texts), default=0) > 2 else 0
        axis.set_ticks(range(len(labels)), texts, fontsize=9 if len(labels) < 16 else 7, rotation=turned)


def sampled(shown: Sized, count: int) -> str:
    return f"\n({len(shown):,} of {count:,}, evenly spaced)" * (len(shown) < count)


def spread(count: int, most: int) -> list[int]:
    """All positions, or `most` of them evenly spaced."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _rendered(figure: Figure, format: str) -> bytes:
    buffer = io.BytesIO()
    # Publishers refuse PDF's Type 3 fonts, but only those can hold every kind of fallback font.
    kind = 3 if fit_fonts(figure) else 42
    with warnings.catch_warnings(), matplotlib.rc_context({"pdf.fonttype": kind}):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `fit_fonts` has said so, once
        figure.savefig(buffer, format=format)
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> bytes:
    write_bytes(path, picture := _rendered(figure, path.suffix[1:].lower()))
    return picture
