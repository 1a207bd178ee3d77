"""What the pictures share."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from gtopt.io.labels import printable
from gtopt.io.output import write_bytes

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999999", "#F0E442", "#000000")
BLUE, ORANGE = COLOURS[:2]
MOST_LABELS = 32


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def as_text(label: object, most: int = 22) -> str:
    """A label that matplotlib will not take for mathematics, shortened in the middle if it is long."""
    text = printable(label)
    if len(text) > most:
        text = text[: most - 8] + "…" + text[-7:]
    return text.replace("$", r"\$")


def name_ticks(axis: Axis, labels: Sequence[object], rotation: int = 0) -> None:
    """Name each position, while the names can still be read."""
    if len(labels) <= MOST_LABELS:
        texts = list(map(as_text, labels))
        turned = rotation if max(map(len, texts), default=0) > 2 else 0
        axis.set_ticks(range(len(labels)), texts, fontsize=9 if len(labels) < 16 else 7, rotation=turned)


def spread(count: int, most: int) -> list[int]:
    """All positions, or `most` of them evenly spaced."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def save(figure: Figure, path: Path) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=path.suffix[1:].lower())
    write_bytes(path, buffer.getvalue())
    return buffer.getvalue()
