"""Takes the one reading that has the best evidence and leaves nothing unexplained, or raises an ambiguity."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module

from gtopt.errors import InputError
from gtopt.io.hints import PACKED, AmbiguityError, Flags, Hints
from gtopt.io.holdings.layout import Layout
from gtopt.io.holdings.parser import parse
from gtopt.io.holdings.reading import Reading
from gtopt.io.holdings.sniffing import bitfields
from gtopt.io.holdings.sniffing.ambiguities import ambiguities
from gtopt.io.holdings.sniffing.evidence import RULES, Strength
from gtopt.io.holdings.sniffing.shape import Shape
from gtopt.io.holdings.sniffing.traces import looks_like_trace
from gtopt.io.labels import spans
from gtopt.io.tables.kinds import is_whole, most
from gtopt.io.tables.table import Table

Opener = Callable[[Hints], Table]
"""Cuts a file into cells under some hints."""


def _left_out(table: Table, reading: Reading) -> str:
    above = [line for line, _ in table.sample if line < reading.first_line]
    titles = above[:-1] if reading.layout.header else above
    skipped = range(1, min(table.hints.skip or 0, reading.first_line) + 1)
    comments = [line for line, text in table.comments.items() if not text.startswith("# segments:")]
    parts = [spans("line" if table.text else "row", [*skipped, *titles, *comments])]
    if table.hints.skip_last:
        parts.append(f"the last {table.hints.skip_last} line(s)")
    parts += [spans("the remark on line", table.remarks), spans("column", [k + 1 for k in reading.unused])]
    return "; left out " + " and ".join(filter(None, parts)) if any(parts) else ""


def _layout_of(table: Table, format: str) -> Layout:
    if format in PACKED:
        layout = bitfields.layout_of(table, format)
    else:  # imported only now, as `matrix` brings numpy with it
        layout = import_module(f"gtopt.io.holdings.sniffing.{format}").layout_of(table)
    return layout._replace(delimiter=layout.delimiter or table.delimiter or None)


def _parse(table: Table, format: str) -> Reading:
    table = table if format in ("pairs", "lists") else table.stored()
    reading = parse(table, _layout_of(table, format))
    instance = reading.instance._noted(source=reading.instance.source + _left_out(table, reading))
    return reading._replace(instance=instance, sheet=table.sheet or None)


def _strongest(table: Table) -> tuple[list[str], int]:
    """The layouts with the strongest evidence, and its strength."""
    if table.hints.columns is not None:
        return ["pairs" if table.hints.list_delimiter is None else "lists"], 0
    shape = Shape(table)
    for strength in reversed(Strength):
        if found := [rule.layout for rule in RULES if rule.strength == strength and rule.holds(shape)]:
            return list(dict.fromkeys(found)), strength
    return [], 0


def _undecided(table: Table, layouts: list[str]) -> AmbiguityError:
    table.check_rows()
    problem = "the rows can be read in more than one way" if layouts else "no layout clearly fits the rows"
    answers: list[Flags] = [{"format": layout} for layout in layouts or ("pairs", "lists", "matrix")]
    return AmbiguityError(f"{table.place(table.sample[0][0])}: {problem}", *answers, *table.long_readings())


def _chosen(table: Table, named: str | None, wary: bool) -> Reading:
    stated = table.hints.format
    layouts, strength = ([stated], Strength.SIGNATURE) if stated else _strongest(table)
    if named and layouts != [named] and not (named == "lists" and layouts == ["bits"]):
        layouts, strength = [named], Strength.SYNTAX
    (line, top), *body = table.sample
    is_typed = layouts == ["lists"] and strength >= Strength.SYNTAX
    if not body and not stated and not is_typed and all(map(table.marks.is_text, top[1:])):
        raise InputError(f"{table.place(line)}: there is only one row, which may be a header; add the data")
    if len(layouts) != 1:
        raise _undecided(table, layouts)
    reading = _parse(table, layouts[0])
    trusted = strength == Strength.SIGNATURE and not wary and (stated or not table.edge_list)
    if found := [] if trusted else list(ambiguities(table, layouts[0], reading)):
        found[0].as_it_is = reading.flags if all(ambiguity.plausible for ambiguity in found) else None
        raise found[0]
    return reading


def _under_sizes(opener: Opener, table: Table, named: str | None, wary: bool) -> Reading | None:
    """The reading of what follows lines of sizes, if it has just those sizes and they are no list of it."""
    line, sizes = table.size_lines
    with suppress(InputError):
        rest = opener(replace(table.hints, skip=line))
        below = _chosen(rest, named, wary)
        counts = {
            len(below.instance.nodes),
            len(below.instance.segments),
            below.instance.held,
            rest.row_count,
        }
        numbered = below.layout.format == "lists" and most(is_whole, list(map(str, below.instance.segments)))
        if sizes <= counts and not numbered:
            return below._replace(layout=below.layout._replace(skip=below.layout.skip or line))
    return None


def read(opener: Opener, hints: Hints, named: str | None = None, wary: bool = False) -> Reading:
    """`named` is the layout that the extension gives.

    A stated format settles all unless `wary`, and so does the signature of a file that gtopt wrote.
    """
    table = opener(hints)
    if hints.format is None and hints.columns is None and looks_like_trace(table):
        raise AmbiguityError(
            f"{table.place(table.sample[0][0])}: this looks like a contact trace, and not like holdings; "
            "describe it with `gtopt info --contacts FILE`, and give it to other commands as --contacts",
            {"format": "pairs"},
            *table.long_readings(),
        )
    line, sizes = table.size_lines
    if sizes and (below := _under_sizes(opener, table, named, wary)):
        return below
    try:
        return _chosen(table, named, wary)
    except InputError as error:
        if not sizes:
            raise
        problem = f"{table.place(line)}: this may give sizes, and not be data"
        ambiguity = error if isinstance(error, AmbiguityError) else AmbiguityError(problem)
        ambiguity.answers.insert(0, {"skip": line})
        raise ambiguity from None
