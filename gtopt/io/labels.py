"""Keeps labels as text: in a terminal, in a spreadsheet, and on the way back from one."""

import re
from collections.abc import Collection, Iterable
from itertools import groupby, islice

from gtopt.base.display import printable
from gtopt.base.headings import MISSING, SEGMENT_HEADING, TOTAL
from gtopt.base.masks import Label, folded, positions_of, tidy
from gtopt.errors import InputError, quoted
from gtopt.instance import Instance

_NEEDS_QUOTES = re.compile(r'[\s,;:|"]')


def _is_special(text: str) -> bool:
    text = text.lstrip("'")
    return (
        text.lstrip().startswith(("=", "+", "-", "@", "#", "%", "//"))
        or text in MISSING
        or bool(TOTAL.match(text))
    )


def guarded(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run, or a reader take for a comment or a total."""
    return "'" + text if _is_special(text) else text


def unguarded(text: str) -> str:
    """Remove the apostrophe that protects a label in a spreadsheet."""
    if text.startswith("'") and (_is_special(text) or SEGMENT_HEADING.fullmatch(text.lstrip("'"))):
        return text[1:]
    return text


def in_quotes(text: str) -> str:
    """Quote a cell if CSV requires it."""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def as_cell(value: object) -> str:
    """Any value as a cell of a CSV file."""
    return str(value) if type(value) in (int, float) else in_quotes(guarded(printable(value)))


def as_texts(labels: Iterable[object], what: str) -> list[str]:
    """Labels for a text format, which must give each of them back as it is."""
    texts = [str(label) for label in labels]
    seen = set()
    for text in texts:
        changed = not text or text != tidy(printable(text).strip())
        if changed or text in seen:
            raise InputError(
                f"{what} {quoted(text)} would not read back from this format; write .json instead"
            )
        seen.add(text)
    if not texts:
        raise InputError(f"this format needs at least one {what}; write .json instead")
    return texts


def as_cells(labels: Iterable[object], what: str) -> list[str]:
    """Labels as cells that `unguarded` gives back. One that would pass for a heading is guarded too."""
    return [
        in_quotes("'" + text if SEGMENT_HEADING.fullmatch(text.lstrip("'")) else guarded(text))
        for text in as_texts(labels, what)
    ]


def spans(what: str, numbers: Iterable[int], most: int = 6) -> str:
    """Describe numbers as in `lines 1-3, 7`. Return an empty string if there are none."""
    ordered = sorted(set(numbers))
    runs = [[n for _, n in run] for _, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    shown = ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs[:most])
    more = f" and {sum(map(len, runs[most:])):,} more" if len(runs) > most else ""
    if len(ordered) > 1:
        what += "s"
    return f"{what} {shown}{more}" if ordered else ""


def preview(instance: Instance, nodes: int = 3, segments: int = 6) -> str:
    """The sizes, and the first nodes with their sets."""

    def short(label: object) -> str:
        text = printable(label)
        return text if len(text) <= 24 else text[:21] + "..."

    shown = []
    for node, mask in zip(instance.nodes[:nodes], instance.masks):
        held = [short(instance.segments[k]) for k in positions_of(mask)[:segments]]
        if mask.bit_count() > segments:
            held.append("...")
        shown.append(f"{short(node)}: {{{', '.join(held)}}}")
    if len(instance.nodes) > nodes:
        shown.append("...")
    sizes = f"{len(instance.nodes):,} nodes, {len(instance.segments):,} segments, {instance.held:,} held"
    return "; ".join([sizes, *shown])


def near_twins(labels: Collection[Label]) -> list[str]:
    """A note on labels that differ only in case, width or a last full stop, as one may be a slip."""
    seen: dict[str, Label] = {}
    for label in islice(labels, 10_000):
        twin = seen.setdefault(folded(label), label)
        if twin != label:
            return [f"{quoted(twin)} and {quoted(label)} are kept apart"]
    return []
