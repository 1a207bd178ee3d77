"""The flags of every command that reads instances, and the loop that reads them."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from gtopt.base.output import OutputError
from gtopt.cli.terminal import complain, notice
from gtopt.errors import InputError, SolverError
from gtopt.instance import Instance
from gtopt.io.files import NO_FILES, described, instance_files, options_for, read_each
from gtopt.io.hints import FORMATS, HOLDING_OPTIONS, PACKED, TIME_FORMATS, Hints, flag_of
from gtopt.io.source import shown
from gtopt.io.stated import StatedRules, absent_nodes_notice

Files = Annotated[
    list[str], typer.Argument(metavar="FILE", help="Instance files or folders; - is standard input.")
]
File = Annotated[str, typer.Argument(metavar="FILE", help="An instance file; - is standard input.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, with one line for each instance.")]
Seed = Annotated[int, typer.Option(min=0, help="The random seed.")]

_FLAGS: dict[str, tuple[Any, str, str]] = {
    "format": (str, "--format", f"One of {', '.join(FORMATS + PACKED)}."),
    "transpose": (bool, "--transpose", "The columns are the nodes."),
    "sheet": (str, "--sheet", "A workbook's sheet, by name or number."),
    "encoding": (str, "--encoding", "The text encoding, such as cp1250."),
    "delimiter": (str, "--delimiter", "One character, or ::, tab or space."),
    "skip": (int, "--skip", "How many lines come before the table."),
    "skip_last": (int, "--skip-last", "How many lines come after it."),
    "comments": (bool, "--comments/--no-comments", "Whether #, % and // start comment lines."),
    "header": (bool, "--header/--no-header", "Whether the first row is a header."),
    "label_columns": (
        int,
        "--label-columns",
        "How many columns at the left are not data; if negative, at the right.",
    ),
    "totals": (bool, "--totals/--no-totals", "Whether to drop what looks like totals."),
    "weights": (bool, "--weights/--no-weights", "Whether the third column of pairs is a weight."),
    "columns": (
        str,
        "--columns",
        "The columns of the node, the segment and any weight, as 1,3 or user,item.",
    ),
    "ignore_columns": (str, "--ignore-columns", "Columns to leave out, as 2,7 or year,score."),
    "list_delimiter": (str, "--list-delimiter", "What separates the members of a list in one cell."),
    "ranges": (bool, "--ranges/--no-ranges", "Whether 1-5 in a list is five segments."),
    "present": (list[str], "--present", "Another word that means that a segment is held."),
    "absent": (list[str], "--absent", "Another word that means that it is not, such as NA."),
    "sizes": (str, "--sizes", "A file with each segment's size."),
    "rounds": (str, "--rounds", "The deadline: a number of rounds, or for a trace a time such as 2h."),
    "criterion": (str, "--criterion", "give-and-take, or none to let any two different sets exchange."),
    "contacts": (str, "--contacts", "A graph, or a trace, of the only pairs that may exchange."),
    "unmatched": (str, "--unmatched", "Whether to keep or to drop the nodes that only the contacts name."),
    "slot": (str, "--slot", "The length of a round in a trace's time, such as 20 or 5m."),
    "contact_columns": (
        str,
        "--contact-columns",
        "A trace's two nodes, any time or start and end, and any duration=, state= or weight=.",
    ),
    "contact_rows": (list[str], "--contact-rows", "Only rows with this value in this column are contacts."),
    "still_open": (list[str], "--still-open", "An end or a duration that means open until the trace ends."),
    "no_contact": (list[str], "--no-contact", "A time, a duration or a weight that means no contact."),
    "exclusive_ends": (bool, "--exclusive-ends", "An interval does not include its end."),
    "contact_skip": (int, "--contact-skip", "How many lines come before the table of contacts."),
    "contact_header": (bool, "--contact-header/--no-contact-header", "Whether its first row is a header."),
    "contact_sheet": (str, "--contact-sheet", "The sheet of a workbook that holds the contacts."),
    "contact_delimiter": (str, "--contact-delimiter", "What separates the cells of the table of contacts."),
    "time_format": (str, "--time-format", f"What a trace's times are: {', '.join(TIME_FORMATS)}."),
    "window": (
        tuple[str, str],
        "--window",
        "The part of a trace to keep: a start, and an end that is left out.",
    ),
}


def reads_instances(
    command: Callable[..., None], names: Collection[str] = _FLAGS, many_traces: bool = False
) -> Callable[..., None]:
    """Give a command the reading flags, which reach it together as its `hints`.

    With `many_traces`, --contacts and --window may be repeated. The command then gets their values as
    `traces` and `windows`, and its `hints` have the first of each.
    """

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        if many_traces:
            traces, ends = list(arguments["contacts"] or ()), list(arguments["window"] or ())
            windows = list(zip(ends[::2], ends[1::2]))
            arguments |= {"traces": traces, "contacts": next(iter(traces), None)}
            arguments |= {"windows": windows, "window": next(iter(windows), None)}
        command(hints=Hints.checked(**{name: arguments.pop(name) for name in names}), **arguments)

    parameters = [
        p
        for p in inspect.signature(command).parameters.values()
        if p.name not in ("hints", "traces", "windows")
    ]
    for name in names:
        kind, flag, text = _FLAGS[name]
        if many_traces and name in ("contacts", "window"):
            kind, text = list[str], f"{text} Repeat it to compare several."
            text += " Name=FILE sets a name." * (name == "contacts")
        option = typer.Option(flag, help=text, show_default=False)
        annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


class Inputs:
    """Walks the instances in some files. A bad one is reported, and the others go on.

    If `paths` is None, the one instance is a cold start, whose nodes and segments the rules give.
    """

    def __init__(self, paths: Iterable[str] | None, hints: Hints, announce: bool = True) -> None:
        if paths is None:
            if hints.contacts is None or hints.sizes is None:
                raise InputError(
                    "there is no instance; name a file of holdings, or give both --contacts and --sizes "
                    "to start with nothing held"
                )
            for option in hints.stated([name for name in HOLDING_OPTIONS if name != "encoding"]):
                raise InputError(
                    f"{flag_of(option)} is for reading holdings, and there are none; leave it out"
                )
        self._paths = paths
        self._hints = hints
        self._announce = announce
        self._status = 0
        self.place = ""

    def _files(self) -> list[str]:
        found = []
        for path in self._paths or ():
            if not (files := list(instance_files(path))):
                self.fail(f"{path}: {NO_FILES}")
            found += files
        return found

    def __iter__(self) -> Iterator[Instance]:
        if self._paths is None:
            instance, self.place = StatedRules(self._hints).cold_start(), shown(self._hints.contacts)
            for text in filter(None, [instance.source, absent_nodes_notice(instance)]):
                notice(text)
            yield instance
            return
        used = options_for(files := self._files())
        for path in files:
            self.place = shown(path)
            items = list(read_each(path, self._hints, used))
            instances = [item for item in items if isinstance(item, Instance)]
            if instances and self._announce:
                notice(f"{self.place}: read as {described(instances)}")
            for item in items:
                if isinstance(item, InputError):
                    self.fail(item)
                else:
                    yield item

    def fail(self, error: object) -> None:
        """Report bad input, and remember it for the exit status."""
        complain(error)
        self._status = max(self._status, 2)

    @contextmanager
    def surviving(self, place: str) -> Iterator[None]:
        """Report what goes wrong with one instance, so that the next is still handled."""
        try:
            yield
        except OutputError:
            raise
        except InputError as error:
            self.fail(f"{place}: {error}")
        except SolverError as error:
            complain(f"{place}: {error}")
            self._status = 3

    def finish(self) -> None:
        """Exit with an error status if anything has failed."""
        if self._status:
            raise typer.Exit(self._status)
