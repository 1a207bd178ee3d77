"""Takes the one reading that has the best evidence and leaves nothing unexplained, or refuses."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib import import_module
from itertools import islice

from gtopt.errors import InputError
from gtopt.io.formats import bitfields
from gtopt.io.hints import Hints
from gtopt.io.inference.doubts import doubts
from gtopt.io.inference.evidence import RULES, Strength
from gtopt.io.inference.shape import Shape
from gtopt.io.labels import preview
from gtopt.io.tables.reading import Doubt, Reading
from gtopt.io.tables.table import Table

LAYOUTS = ("matrix", "pairs", "lists", "bits")
_MOST_OFFERED = 4
_MOST_ANSWERS = 3  # how many doubts in a row are answered on the way to a reading to offer
Opener = Callable[[Hints], Table]


def _parse(table: Table, layout: str) -> Reading:
    if layout in bitfields.DECODERS:
        reading = bitfields.parse(table, layout)
    else:
        reading = import_module(f"gtopt.io.formats.{layout}").parse(table)  # `matrix` brings numpy with it
    return reading._replace(flags=reading.flags | {"format": layout})


def _strongest(table: Table) -> tuple[list[str], int]:
    """The layouts with the strongest evidence, and its strength."""
    if table.hints.columns is not None:
        return ["pairs" if table.hints.list_delimiter is None else "lists"], 0
    shape = Shape(table)
    for strength in reversed(Strength):
        if found := [rule.layout for rule in RULES if rule.strength == strength and rule.holds(shape)]:
            return list(dict.fromkeys(found)), strength
    return [], 0


def _attempt(table: Table, layout: str) -> tuple[Reading | None, Doubt | None]:
    try:
        reading = _parse(table, layout)
    except Doubt as doubt:
        return None, doubt
    return reading, next(doubts(table, layout, reading), None)


def _offers(opener: Opener, hints: Hints, depth: int = _MOST_ANSWERS) -> Iterator[tuple[Hints, Reading]]:
    """The readings that leave no doubt, once their doubts are answered."""
    assert hints.format
    try:
        reading, doubt = _attempt(opener(hints), hints.format)
    except Doubt as question:
        reading, doubt = None, question
    except InputError:
        return
    if reading and not doubt:
        yield hints, reading
    for answer in doubt.answers if doubt and depth else ():
        yield from _offers(opener, replace(hints, **answer), depth - 1)


def _objection(table: Table, layout: str) -> str:
    try:
        return str(_attempt(table, layout)[1]).partition("; ")[0]
    except InputError as error:
        return str(error).partition("; ")[0]


def _refusal(
    opener: Opener, hints: Hints, layouts: list[str], problem: str, doubted: Reading | None
) -> InputError:
    """The problem, and under it the first nodes of each likely reading with the flags that give it."""
    offers = [offer for layout in layouts for offer in _offers(opener, replace(hints, format=layout))]
    shown = {(each.instance.nodes, each.instance.masks): (stated, each) for stated, each in reversed(offers)}
    lines = [
        f"  {replace(stated, **each.flags).as_flags()}\n      {preview(each.instance)}"
        for stated, each in islice(reversed(shown.values()), _MOST_OFFERED)
    ]
    if lines:
        lines.insert(0, "Give the flags of the reading that is right:")
    elif doubted:
        flags = replace(hints, **doubted.flags).as_flags()
        lines.append(f"As it stands it would be read like this. If that is right, give {flags}")
        lines.append(f"      {preview(doubted.instance)}")
    elif len(layouts) > 1:
        lines += [f"  as {layout}: {_objection(opener(hints), layout)}" for layout in layouts[:3]]
    if "; " not in problem:
        problem += "; correct the file, or state how to read it"
    return InputError(problem, details="\n".join(lines).split("\n") if lines else ())


def read(opener: Opener, hints: Hints, named: str | None = None) -> Reading:
    """`opener` cuts the file into cells under some hints. `named` is the layout that its extension gives.

    A stated format wins over every doubt, and so does the signature of a file that gtopt wrote.
    """
    table = opener(hints)
    layouts, strength = ([hints.format], Strength.SIGNATURE) if hints.format else _strongest(table)
    if named and layouts != [named] and not (named == "lists" and layouts == ["bits"]):
        layouts, strength = [named], Strength.SYNTAX
    place = table.place(table.sample[0][0])
    if (
        len(table.sample) == 1
        and strength < Strength.SYNTAX
        and all(map(table.marks.is_text, table.sample[0][1][1:]))
    ):
        raise InputError(
            f"{place}: there is only one row, which may be a header without data; "
            "add the data, or give --format lists"
        )
    if len(layouts) != 1:
        table.check_rows()
        choices = " or ".join(f"--format {name}" for name in layouts or LAYOUTS[:3])
        choices += ", with --columns for pairs" * ("pairs" in choices and table.width > 2)
        problem = (
            "the rows can be read in more than one way" if layouts else "no layout clearly fits the rows"
        )
        raise _refusal(opener, hints, layouts or list(LAYOUTS), f"{place}: {problem}; give {choices}", None)
    try:
        reading = _parse(table, layouts[0])
    except Doubt as doubt:
        raise _refusal(opener, hints, layouts, str(doubt), None) from None
    trusted = strength == Strength.SIGNATURE and (hints.format or not table.edge_list)
    if not trusted and (found := next(doubts(table, layouts[0], reading), None)):
        raise _refusal(opener, hints, layouts, str(found), reading)
    return reading
