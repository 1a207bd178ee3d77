"""What the figures share."""

import functools
import inspect
import io
import textwrap
from collections.abc import Callable, Iterator, Sequence, Sized
from contextlib import contextmanager
from math import ceil
from pathlib import Path
from typing import Any, TypeVar, cast, get_args

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gtopt.base.display import printable
from gtopt.base.output import write_bytes
from gtopt.errors import InputError, quoted
from gtopt.instance import Instance
from gtopt.losses import Regret
from gtopt.plans import Plan
from gtopt.plot.fonts import fit_fonts
from gtopt.result import Result
from gtopt.rules import FOREVER
from gtopt.scores import BEST, FLOODING, Findings, Variant

# Six of Okabe and Ito's colours and two of Tol's, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#882255", "#999933")
BLUE, ORANGE = COLOURS[:2]
MOST_LABELS = 32
_SMALLEST_FONT = 6  # points
_PRINT_FONT = 8  # points
_NARROW = 5  # inches
DARK = "#333333"
FLOODING_STYLE: dict[str, Any] = {"color": "#888888", "linestyle": ":", "linewidth": 1.8}
_DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (6, 1.5)), (0, (4, 1, 1, 1, 1, 1)))
_SUBJECTS = {
    Instance: "an Instance",
    Result: "a Result of solve",
    Plan: "a Plan",
    Regret: "the list that gtopt.regret returns",
    Findings: "the summary that bench.summarise returns",
}
Drawing = TypeVar("Drawing", bound=Callable[..., Any])


def axes(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    try:
        return pyplot.subplots(layout="constrained")[1]
    except ImportError:  # MPLBACKEND names a module that is not installed
        pyplot.switch_backend("agg")
        return pyplot.subplots(layout="constrained")[1]


def checking_subject(draw: Drawing) -> Drawing:
    """Make a plot refuse a first argument that is not of the type that it is annotated with."""
    name, subject = next(iter(inspect.signature(draw).parameters.items()))
    wanted = " or ".join(_SUBJECTS[kind] for kind in get_args(subject.annotation) or [subject.annotation])

    @functools.wraps(draw)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        given = arguments[0] if arguments else keywords.get(name)
        if not isinstance(given, subject.annotation):
            raise InputError(f"plot.{draw.__name__} cannot draw {quoted(given)}; give it {wanted}")
        return draw(*arguments, **keywords)

    return cast(Drawing, checked)


def finished(ax: Axes) -> Axes:
    """Fit the fonts to the figure, and return the axes."""
    fit_fonts(ax)
    return ax


class _Shown(Figure):
    """A notebook shows a bare figure as text until pyplot has drawn once."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")


def new_figure(width: float, height: float) -> Figure:
    """Return a figure of this size in inches."""
    return _Shown(figsize=(width, height), dpi=130, layout="constrained")


@contextmanager
def figure_at_width(width: float, height: float | None, lines: int) -> Iterator[Figure]:
    """Yield a figure to be printed at this width in inches, with fonts to suit and room for so many lines."""
    if width >= _NARROW:
        yield new_figure(width, height or 4.3)
        return
    with matplotlib.rc_context({"font.size": _PRINT_FONT, "axes.titlesize": _PRINT_FONT, "savefig.dpi": 300}):
        yield new_figure(width, height or 2.7 + 0.11 * lines)


def legend_above(ax: Axes, keys: list[Any]) -> None:
    """Put the legend in one row between the axes and their title."""
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
    ax.legend(handles=keys, ncols=len(keys), frameon=False, fontsize=8, **place)


def as_text(label: object, most: int = 22) -> str:
    """A label that matplotlib will not take for mathematics, shortened in the middle if it is long."""
    text = printable(label)
    if len(text) > most:
        text = text[: most - 8] + "…" + text[-7:]
    return text.replace("$", r"\$")


def line_style(summary: Findings, name: str) -> dict[str, Any]:
    """Return the look of a method, the optimum or flooding, which is the same in every figure.

    A method keeps its colour under all values of its keywords. Dashes differ too, so that it prints in grey.
    """
    if name in (BEST, FLOODING):
        return dict(
            FLOODING_STYLE if name == FLOODING else {"color": "black", "linestyle": "-", "linewidth": 2.2}
        )
    bases = {
        score.method: summary.variants.get(score.method, Variant(score.method)).method
        for score in summary.scores
    }
    order = list(dict.fromkeys(bases.values()))
    # In a sweep over a keyword, a line is named after its method and the other keywords.
    base = bases.get(name) or max((each for each in order if name.startswith(each)), key=len, default=name)
    number = order.index(base) if base in order else len(order)
    own = [method for method in bases if bases[method] == base]
    dashes = number + number // len(COLOURS) + (own.index(name) if name in own else 0)
    return {
        "color": COLOURS[number % len(COLOURS)],
        "linestyle": _DASHES[dashes % len(_DASHES)],
        "linewidth": 1.8,
    }


def is_narrow(ax: Axes) -> bool:
    """Whether the figure is about as wide as one column of a paper."""
    return ax.figure.bbox.width / ax.figure.dpi < _NARROW


def side_legend(ax: Axes, lines: Sequence[Any], names: Sequence[str]) -> None:
    """Put the legend beside the axes, or below them in a narrow figure."""
    texts = [as_text(name, 34) for name in names]
    if is_narrow(ax):
        columns = 2 if max(map(len, texts), default=0) <= 22 else 1
        spacing = {"handlelength": 2.6, "columnspacing": 1, "labelspacing": 0.3}
        ax.figure.legend(lines, texts, loc="outside lower center", ncols=columns, frameon=False, **spacing)
    else:
        place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
        ax.legend(lines, texts, frameon=False, fontsize=9, handlelength=3, **place)
    ax.spines[["top", "right"]].set_visible(False)


def wrapped(ax: Axes, text: str) -> str:
    """Break a title or a label into lines that fit the figure."""
    return "\n".join(textwrap.fill(line, 48 if is_narrow(ax) else 80) for line in text.splitlines())


def set_title(ax: Axes, text: str) -> None:
    """Give the axes a title that fits the figure."""
    ax.set_title(wrapped(ax, text), fontsize=_PRINT_FONT if is_narrow(ax) else 10)


def shortfall_axis(ax: Axes, most: float, label: str) -> None:
    """Percentages from 0, on a scale that is logarithmic above 0.1, where good methods differ."""
    ticks = [0, 0.1, 0.3, 1, 3, 10, 30, 100]
    end = next(tick for tick in ticks[2:] if tick >= min(most, 100))
    ax.set_xscale("symlog", linthresh=0.1, linscale=0.5)
    shown = [tick for tick in ([0, 1, 10, 100] if is_narrow(ax) and end > 3 else ticks) if tick <= end]
    ax.set_xticks(shown, [f"{tick:g}%" for tick in shown])
    ax.set_xticks([], minor=True)
    ax.set(
        xlim=(-0.015, 1.1 * end),
        xlabel=wrapped(ax, label + ("\n" if is_narrow(ax) else " ") + "(logarithmic above 0.1%)"),
    )
    ax.grid(axis="x", color="#E8E8E8", linewidth=0.8)
    ax.set_axisbelow(True)


def name_ticks(axis: Axis, labels: Sequence[object], rotation: int = 0) -> None:
    """Name each position. Where the names could not all be read, evenly spaced ones are named."""
    frame = axis.axes.get_position().transformed(axis.axes.figure.transFigure)
    points = 0.9 * 72 * (frame.height if axis is axis.axes.yaxis else frame.width) / axis.axes.figure.dpi
    stride = max(1, ceil(len(labels) * _SMALLEST_FONT / points))
    texts = list(map(as_text, labels[::stride]))
    turned = rotation if max(map(len, texts), default=0) > 2 or len(texts) > MOST_LABELS else 0
    size = min(9, max(_SMALLEST_FONT, 0.8 * points / max(1, len(texts))))
    axis.set_ticks(range(0, len(labels), stride), texts, fontsize=size, rotation=turned)


def node_order(found: Result | Plan) -> tuple[list[int], str]:
    """The order of the nodes in every image of a result, and its name."""
    instance = found.instance
    nodes = range(len(instance.nodes))
    if instance.contacts is not None and instance.contacts.timed:
        arrival = [FOREVER] * len(nodes)
        for i, j, first, _ in instance.contacts.until(instance.rounds):
            arrival[i], arrival[j] = min(arrival[i], first), min(arrival[j], first)
        return sorted(nodes, key=arrival.__getitem__), "nodes, by first contact"
    start, final = instance.masks, found._replay.masks if isinstance(found, Result) else instance.masks
    return sorted(nodes, key=lambda i: (-final[i].bit_count(), -start[i].bit_count())), "nodes, fullest first"


def time_axis(ax: Axes, instance: Instance) -> None:
    """Rounds across, each tick with its time by the trace's clock, if there is one."""
    clock = instance._clock
    ax.xaxis.set_major_locator(MaxNLocator(5 if clock else "auto", integer=True))
    ax.set_xlabel("round")
    if clock is None or clock.kind == "count":
        return

    def label(number: float, position: float) -> str:
        time = clock.time_of(max(1, int(number))).replace(" ", "\n")
        return f"{int(number):,}\n{time}"

    ax.xaxis.set_major_formatter(label)
    ax.tick_params(axis="x", labelsize=8)
    ax.set_xlabel("round, and its time in seconds" if clock.kind == "number" else "round, and its time")


def sampled(shown: Sized, count: int) -> str:
    """Return a note for a title if only a sample is drawn, and else nothing."""
    return f"\n({len(shown):,} of {count:,}, evenly spaced)" if len(shown) < count else ""


def spread(count: int, most: int) -> list[int]:
    """All positions, or `most` of them evenly spaced."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def rendered(figure: Figure, format: str) -> bytes:
    """Return the contents of a figure's file."""
    buffer = io.BytesIO()
    # Publishers refuse PDF's Type 3 fonts, but only those can hold every kind of fallback font.
    kind = 3 if fit_fonts(figure) else 42
    with matplotlib.rc_context({"pdf.fonttype": kind}):
        figure.savefig(buffer, format=format)
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    """Save a figure in the format that the file's extension names."""
    write_bytes(path, rendered(figure, path.suffix[1:].lower()))
