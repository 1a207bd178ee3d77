"""Draws the figures of a report."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from gtopt.errors import InputError, quoted
from gtopt.scores import Findings

PAGE_WIDTH, COLUMN_WIDTH = 8.0, 3.4  # inches
_NARROWEST, _WIDEST = 3, 20


class _Figure(NamedTuple):
    name: str
    title: str
    draw: Callable[..., object]
    height: float | None = None
    """In inches, if it does not follow from the width."""
    worth_showing: bool = True


def checked_width(width: float | str | None) -> float:
    """Return a figure's width in inches, from a number or from "column"."""
    try:
        inches = PAGE_WIDTH if width is None else COLUMN_WIDTH if width == "column" else float(width)
    except (TypeError, ValueError):
        inches = 0
    if not _NARROWEST <= inches <= _WIDEST:
        raise InputError(
            f"the figure width is {quoted(width)}; give column, or {_NARROWEST} to {_WIDEST} inches"
        )
    return inches


def _numbered(name: str, number: int) -> str:
    return f"{name}-{number + 1}" if number else name


def _figures(summary: Findings) -> Iterator[_Figure]:
    from gtopt import plot
    from gtopt.plot.comparison import height_of

    for k, sweep in enumerate(summary.sweeps):
        if sweep.delivery:
            yield _Figure(
                _numbered("delivery", k), f"Delivery ratio: {sweep.title}", partial(plot.delivery, number=k)
            )
    for k, sweep in enumerate(summary.sweeps):
        yield _Figure(
            _numbered("sweep", k), f"Shortfall against {sweep.parameter}", partial(plot.sweep, number=k)
        )
    for k in range(len(summary.growth)):
        yield _Figure(_numbered("growth", k), "Growth round by round", partial(plot.growth, number=k))
    measured = any(score.proven and score.best for score in summary.scores)
    proved = any(record.objective == record.bound and not record.cut_short for record in summary.records)
    yield _Figure("comparison", "Shortfall from the optimum", plot.comparison, height_of(summary), measured)
    yield _Figure("within", "Instances within a given shortfall", plot.within, worth_showing=measured)
    yield _Figure("proven", "Proofs against time", plot.proven, worth_showing=proved)


def draw_all(summary: Findings, width: float) -> tuple[dict[str, bytes], list[tuple[str, bytes]]]:
    """Draw each figure as PDF and as PNG.

    Returns:
        The contents of each file by its name, and the title and the PNG of each figure that is worth showing.
    """
    from gtopt.plot.style import figure_at_width, rendered

    files: dict[str, bytes] = {}
    shown = []
    for each in _figures(summary):
        with figure_at_width(width, each.height, len(summary.variants)) as figure:
            each.draw(summary, figure.add_subplot())
            files |= {f"{each.name}.{format}": rendered(figure, format) for format in ("pdf", "png")}
        if each.worth_showing:
            shown.append((each.title, files[f"{each.name}.png"]))
    return files, shown
