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


def _figures(summary: Findings, width: float) -> Iterator[_Figure]:
    from gtopt import plot
    from gtopt.plot.comparison import height_of
    from gtopt.plot.groups import pages_of

    tall = 6.0 if width >= 5 else 4.2 + 0.11 * len(summary.variants)
    for k, sweep in enumerate(summary.sweeps):
        if sweep.delivery:
            title = f"Delivery ratio and delay: {sweep.title}"
            yield _Figure(_numbered("delivery", k), title, partial(plot.delivery, number=k), tall)
    for k, sweep in enumerate(summary.sweeps):
        yield _Figure(
            _numbered("sweep", k), f"Shortfall against {sweep.parameter}", partial(plot.sweep, number=k)
        )
    for k, sweep in enumerate(summary.sweeps):
        title = f"Mean objective against {sweep.parameter}"
        yield _Figure(_numbered("objectives", k), title, partial(plot.objectives, number=k))
    for k, groups in enumerate([] if summary.sweeps else pages_of(summary)):
        height = 1.7 + 0.13 * len(groups) * (len(summary.variants) + 4) + 0.08 * len(summary.variants)
        yield _Figure(
            _numbered("objectives", k), "Mean objective", partial(plot.objectives, number=k), height
        )
    for k in range(len(summary.growth)):
        yield _Figure(_numbered("growth", k), "Growth round by round", partial(plot.growth, number=k))
    for k, groups in enumerate(pages_of(summary)):
        draw = partial(plot.comparison, number=k)
        yield _Figure(
            _numbered("comparison", k), "Shortfall from the optimum", draw, height_of(summary, groups)
        )
    if any(score.proven and score.best for score in summary.scores):
        yield _Figure("within", "Instances within a given shortfall", plot.within)
    if any(record.objective == record.bound and not record.cut_short for record in summary.records):
        yield _Figure("proven", "Proofs against time", plot.proven)


def draw_all(summary: Findings, width: float) -> tuple[dict[str, bytes], dict[str, str]]:
    """Draw each figure that has something to show, as PDF and as PNG.

    Returns:
        The contents of each file by its name, and the title of each figure by its name without an extension.
    """
    from gtopt.plot.style import figure_at_width, rendered

    files: dict[str, bytes] = {}
    titles = {}
    for each in _figures(summary, width):
        with figure_at_width(width, each.height, len(summary.variants)) as figure:
            each.draw(summary, figure.add_subplot())
            files[f"{each.name}.pdf"] = rendered(figure, "pdf")
            figure.set_layout_engine("none")  # laying it out again would take as long as drawing it
            files[f"{each.name}.png"] = rendered(figure, "png")
        titles[each.name] = each.title
    return files, titles
