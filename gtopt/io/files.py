"""Chooses the format of a file, and hands it to that format's module."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from gtopt.base.output import PathLike, extension, write_text
from gtopt.errors import InputError, located, quoted
from gtopt.instance import Instance
from gtopt.io import foreign, native, offers, source
from gtopt.io.hints import (
    PACKED,
    TABLE_OPTIONS,
    WRITTEN_FORMATS,
    AmbiguityError,
    Hints,
    checked_format,
    flag_of,
)
from gtopt.io.holdings import cxt, lists, mtx
from gtopt.io.holdings.sniffing import choice
from gtopt.io.labels import preview
from gtopt.io.stated import StatedRules
from gtopt.io.tables import dialect, workbook

FORMAT_OF = {
    ".json": "json",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".mtx": "mtx",
    ".cxt": "cxt",
    ".csv": "matrix",
    ".tsv": "matrix",
    ".txt": "lists",
    ".dat": "lists",
    ".pairs": "pairs",
    ".lists": "lists",
}
_WRITTEN_AS = FORMAT_OF | {".wcnf": "wcnf"}
MANIFEST = "benchmark.json"
"""The file that marks a folder as a benchmark's."""
NO_FILES = "there are no instance files in this folder; name the files to read"
_TABLES = ("matrix", "pairs", "lists", *PACKED)
# A .gmt file has a label, a description and then the list.
_GMT: dict[str, Any] = {"format": "lists", "delimiter": "\t", "label_columns": 1, "ignore_columns": [2]}


def _text_format(text: str, suffix: str) -> str | None:
    """The format that the content shows, or else the extension; None for a table."""
    if mtx.looks_like_mtx(text):
        return "mtx"
    if cxt.looks_like_cxt(text):
        return "cxt"
    is_json = native.looks_like_json(text)
    if not is_json:
        foreign.refuse(text)
    if FORMAT_OF.get(suffix, "matrix") not in _TABLES or suffix in (".pairs", ".lists"):
        return FORMAT_OF[suffix]
    return "json" if is_json else None


def options_for(paths: Sequence[str]) -> list[str]:
    """List the options that one of several files may need, and that the others may therefore pass over."""
    suffixes = set(map(extension, paths)) if len(paths) > 1 else set()
    has_table = any(FORMAT_OF.get(suffix, "matrix") in _TABLES for suffix in suffixes)
    return [*TABLE_OPTIONS * has_table, *["sheet"] * (".xlsx" in suffixes)]


def _refuse_unused(hints: Hints, chosen: str | None, used_elsewhere: Sequence[str]) -> None:
    """Refuse an option that means nothing for a text file in this format."""
    unused = ["sheet", *(() if chosen in (None, *_TABLES) else TABLE_OPTIONS)]
    for option in hints.stated(name for name in unused if name not in used_elsewhere):
        raise InputError(f"{flag_of(option)} does not apply to {chosen or 'a text file'}; leave it out")


def _readings(
    data: bytes, filename: str, hints: Hints, used_elsewhere: Sequence[str], wary: bool = False
) -> Iterator[Instance | InputError]:
    suffix = extension(filename)
    name = os.path.basename(filename)
    name = os.path.splitext(name[:-3] if name.lower().endswith(".gz") else name)[0]
    if suffix == ".wcnf":
        raise InputError("gtopt writes MaxSAT files but does not read them; name the instance's own file")
    if suffix == ".gmt" and hints.format is None:
        hints = replace(hints, **_GMT)
    found: Iterable[Instance | InputError]
    encoding = None
    if workbook.is_workbook(data):
        if hints.format not in (None, *_TABLES):
            raise AmbiguityError(f"a workbook cannot be {hints.format}; leave --format out", {"format": None})
        reading = choice.read(workbook.opener(data, hints.sheet), hints, wary=wary)
        found, flags = [reading.instance], reading.flags
    else:
        text, encoding = source.decode(data, hints.encoding)
        chosen = hints.format or _text_format(text, suffix)
        _refuse_unused(hints, chosen, used_elsewhere)
        flags = {"format": chosen}
        if chosen in ("json", "jsonl"):
            found = native.parse(text, name, chosen == "jsonl", trusted=hints.format is not None)
        elif chosen in ("mtx", "cxt"):
            found = [(mtx if chosen == "mtx" else cxt).parse(text)]
        else:
            reading = choice.read(partial(dialect.parse, text), hints, chosen, wary)
            found, flags = [reading.instance], reading.flags
    stated = replace(hints, **flags, encoding=encoding or hints.encoding).as_flags()

    for item in found:
        if isinstance(item, Instance):
            kind, _, details = item.source.partition("; ")
            item = item.transpose() if hints.transpose else item
            parts = [f"{kind}: {len(item.nodes):,} nodes, {len(item.segments):,} segments", details]
            if encoding:
                parts.append(f"decoded as {encoding} (--encoding)")
            if hints.transpose:
                parts.append("then transposed")
            item = item._noted(name=item.name or name, source="; ".join(filter(None, parts)), flags=stated)
        yield item


def parse(
    data: bytes, filename: str, hints: Hints, used_elsewhere: Sequence[str] = ()
) -> Iterator[Instance | InputError]:
    """Yield each instance in the data. A bad line of JSON Lines gives an error, so that the rest go on."""

    def attempt(stated: Hints, wary: bool) -> offers.Offer:
        first = next(_readings(data, filename, stated, used_elsewhere, wary))
        if isinstance(first, InputError):
            raise first
        return offers.Offer(first._flags, preview(first))

    try:
        yield from _readings(data, filename, hints, used_elsewhere)
    except AmbiguityError as ambiguity:
        raise offers.refusal(ambiguity, hints, attempt, len(data)) from None


def instance_files(path: PathLike) -> Iterator[str]:
    """Yield a file itself, or the data files under a folder, without hidden ones and benchmark folders."""
    if not os.path.isdir(path):
        yield os.fspath(path)
    for root, folders, names in os.walk(path):
        visible = (name for name in folders if not name.startswith("."))
        folders[:] = sorted(
            name for name in visible if not os.path.exists(os.path.join(root, name, MANIFEST))
        )
        for name in sorted(names):
            if extension(name) in (*FORMAT_OF, ".xlsx", ".gmt") and not name.startswith((".", "~$")):
                yield os.path.join(root, name)


def read_each(
    path: PathLike, hints: Hints, used_elsewhere: Sequence[str] = ()
) -> Iterator[Instance | InputError]:
    """Yield each instance in a file, or an error in its place. Errors name the file.

    An option that does not apply to the file is an error, unless it is among those `used_elsewhere`.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path is {quoted(path)}; give a file name")
    place = source.shown(path)
    try:
        filename = "stdin" if path == "-" else os.fspath(path)
        data = source.load(path)
        # Files that go together get one code page, so that their labels match.
        shared = hints.encoding or (source.code_page(data) if hints.files else None)
        stated = StatedRules(replace(hints, encoding=shared))
        for item in parse(data, filename, hints, used_elsewhere):
            try:
                yield item.at(place) if isinstance(item, InputError) else stated.applied(item)
            except InputError as error:
                yield error.at("" if hints.files else place)
    except InputError as error:
        yield error.at(place)


def described(instances: Sequence[Instance]) -> str:
    """How the instances of one file were read."""
    if len(instances) == 1:
        return instances[0].source
    return f"{len(instances):,} instances, the first as {instances[0].source}"


def read_all(
    path: PathLike, format: str | None = None, transpose: bool = False, **options: Any
) -> list[Instance]:
    """Read every instance in a file, such as a JSON Lines suite.

    It takes the arguments of `read` and raises as that does, and returns a list.
    """
    instances = []
    for item in read_each(path, Hints.checked(format=format, transpose=transpose, **options)):
        if isinstance(item, InputError):
            raise item
        instances.append(item)
    return instances


def read(path: PathLike, format: str | None = None, transpose: bool = False, **options: Any) -> Instance:
    """Read the one instance in a file. Its `source` says how it was read.

    Args:
        path: The file, or "-" for standard input.
        format: By default it is inferred.
        transpose: Whether the columns are the nodes.
        **options: The reading flags, which settle what would otherwise be inferred: `sheet`, `encoding`,
            `delimiter`, `skip`, `skip_last`, `comments`, `header`, `label_columns`, `totals`, `weights`,
            `columns`, `ignore_columns`, `list_delimiter`, `ranges`, `present` and `absent`. The rules
            `sizes`, `rounds`, `contacts` and `criterion`, as in `Instance` or from files, and `unmatched`.
            And for a trace, `slot`, `window`, `time_format`, `exclusive_ends`, `contact_columns`,
            `contact_rows`, `still_open`, `no_contact`, `contact_skip`, `contact_header`, `contact_delimiter`
            and `contact_sheet`.

    Returns:
        The instance.

    Raises:
        InputError: If the file cannot be read in just one way. It names the place and the fix.
    """
    instances = read_all(path, format, transpose, **options)
    if len(instances) != 1:
        raise InputError(
            f"{source.shown(path)}: there are {len(instances)} instances in it; use gtopt.read_all"
        )
    return instances[0]


def render(instances: list[Instance], filename: str, format: str | None) -> str:
    """Format instances in the format that is named, or that the file's extension implies."""
    suffix = extension(filename)
    if suffix in (".xlsx", ".xls") or (format is None and suffix not in _WRITTEN_AS):
        raise InputError(
            f"gtopt cannot tell what to write from this extension; use one of {', '.join(_WRITTEN_AS)}"
        )
    chosen = _WRITTEN_AS[suffix] if format is None else checked_format(format, WRITTEN_FORMATS)
    if chosen != "jsonl" and len(instances) != 1:
        raise InputError(f"{chosen} holds one instance, and there are {len(instances)}; write .jsonl")
    if chosen in ("json", "jsonl"):
        return "".join(map(native.render, instances))
    if chosen == "wcnf":
        return import_module("gtopt.io.maxsat").render(instances[0])
    if names := instances[0]._rules.names:
        raise InputError(f"{chosen} cannot hold the {' or the '.join(names)}; write .json instead")
    if chosen in ("matrix", "pairs"):
        return import_module(f"gtopt.io.holdings.{chosen}").render(
            instances[0], "\t" if suffix == ".tsv" else ","
        )
    return {"lists": lists.render, "mtx": mtx.render, "cxt": cxt.render}[chosen](instances[0])


def write(instances: Instance | Iterable[Instance], path: PathLike, format: str | None = None) -> None:
    """Save an instance, or several as JSON Lines.

    Args:
        instances: One, or any number.
        path: The file, which is written whole or not at all.
        format: By default, that of the extension.

    Raises:
        InputError: If the format cannot hold the labels or the rules, or the file cannot be written.
    """
    items = list(instances) if isinstance(instances, Iterable) else [instances]
    if not all(isinstance(item, Instance) for item in items) or not isinstance(path, str | os.PathLike):
        raise InputError(f"cannot write {quoted(instances)} to {quoted(path)}; give an instance, then a path")
    with located(os.fspath(path)):
        text = render(items, os.fspath(path), format)
    write_text(path, text)
