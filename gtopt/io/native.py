"""The native format: JSON, or JSON Lines with one instance to a line."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from difflib import get_close_matches
from itertools import chain
from typing import Any

from gtopt.base import limits
from gtopt.base.limits import MAX_NESTING, collector_paused
from gtopt.base.masks import Label, index_of
from gtopt.data.sets import from_sets
from gtopt.errors import InputError, TooLargeError, quoted
from gtopt.instance import FactorValues, Instance, checked_factors
from gtopt.io.hints import AmbiguityError
from gtopt.io.tables.moments import DAY
from gtopt.io.tables.table import lines_of
from gtopt.rules import Rules, TraceClock

VERSION = 3
_MEANT_AS = {
    "rounds": r"(?:(?:max|num|n|total|numberof)?rounds?(?:limit|count)?|deadlines?|(?:time)?horizon|r)",
    "sizes": r"(?:segments?|file|piece|chunk)?(?:sizes?|weights)",
    "contacts": r"contacts?(?:list|graph|trace|plan)?|edges|links|encounters|meetings|trace",
    "criterion": r"(?:no)?criteri(?:on|a|um)|giveandtake",
}
"""For each rule, the other keys that plainly mean it, without their punctuation."""
_KEYS = ("version", "name", "universe", "nodes", "labels", "best", "bound", "trace")
_OWN_KEYS = ("nodes", "universe", "schedule", "steps")
_COLUMNS = "the lists look like the columns of a table"
_NODES_START = re.compile(r'\A\s*\[(?=\s*\[)|"nodes"\s*:\s*[\[{]', re.I)
_NODES_END = re.compile(r"\]\s*[\]}]")
_COMMENT = re.compile(r"^[ \t]*(?:#|//).*$", re.M)


def _no_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(items)
    if len(found) < len(items):
        index_of((key for key, _ in items), "node or key")
    return found


def _exact(number: str) -> int | float:
    """A float, unless it is a whole number too large for one to keep apart from its neighbours."""
    value = float(number)
    whole = int(Decimal(number)) if 2**53 <= abs(value) < 1e100 else None
    return value if whole is None or whole != Decimal(number) else whole


def _too_deep() -> TooLargeError:
    return TooLargeError(
        f"the JSON is nested beyond the limit of {MAX_NESTING} levels; give nodes as lists of segments"
    )


def _check_depth(value: Any) -> None:
    level = [value]
    for _ in range(MAX_NESTING):
        inner = (
            item.values() if isinstance(item, dict) else item
            for item in level
            if isinstance(item, dict | list)
        )
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise _too_deep()


def _check_node_count(text: str) -> None:
    """Refuse too many nodes before they are parsed, which would take a hundred bytes for each."""
    if text.count("[") > limits.MAX_NODES and (start := _NODES_START.search(text)):
        end = _NODES_END.search(text, start.end())
        limits.check_shape(text.count("[", start.end(), end.start() if end else None), 0)


def loads(text: str, line: int | None = None) -> Any:
    """Parse JSON that is a whole file, or one line of it."""
    _check_node_count(text)
    try:
        with collector_paused():
            return json.loads(text, object_pairs_hook=_no_repeats, parse_float=_exact)
    except json.JSONDecodeError as error:
        place = f"line {line or error.lineno}, column {error.colno}"
        raise InputError(
            f"{place}: the JSON is broken ({error.msg}); check its commas, quotes and brackets"
        ) from None
    except RecursionError:
        problem: InputError = _too_deep()
    except InputError as error:
        problem = error
    except ValueError:
        problem = InputError("a number has thousands of digits; correct it")
    raise problem.at(f"line {line}" if line else "") from None


def looks_like_json(text: str) -> bool:
    """Sets typed one to a line, such as `{}` or `{"oak", "ash"}`, start like JSON and are not."""
    start = (
        r"""(?:[ \t]*(?:(?:#|//).*)?\n)*\s*(?:\{\s*(?:"(?:[^"\\]|\\.)*"\s*:|'[^']*'\s*:|\}\s*$)|\[\s*[\[{])"""
    )
    return bool(re.match(start, text[:10_000]))


def documents(text: str, by_line: bool) -> Iterator[tuple[int | None, Any]]:
    """Yield each JSON value in the text with its line, or an error in its place."""
    if "#" in text or "//" in text:
        text = _COMMENT.sub("", text)
    if not by_line and not re.search(r"\}[ \t]*\n\s*\{", text):
        yield None, loads(text)
        return
    lines = [(number, line) for number, line in enumerate(lines_of(text), 1) if line.strip()]
    if not any(line.startswith("{") and line.rstrip().endswith("}") for _, line in lines):
        yield None, loads(text)
        return
    for number, line in lines:
        try:
            yield number, loads(line, number)
        except InputError as error:
            yield number, error


def lower_keys(record: dict[str, Any]) -> dict[str, Any]:
    """Return a JSON object with its keys in lower case."""
    return _no_repeats([(key.strip().lower(), value) for key, value in record.items()])


def check_version(record: dict[str, Any], newest: int) -> None:
    """Refuse a record whose format version is not known."""
    version = record.get("version", newest)
    if type(version) not in (int, float) or not version >= 1:
        raise InputError(f'"version" is {quoted(version)}; give {newest}, or leave it out')
    if version > newest:
        raise InputError(
            f"the format version is {version}, and this gtopt reads up to {newest}; upgrade gtopt"
        )


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _labels(values: Any, what: str) -> list[Label]:
    if not isinstance(values, list):
        raise InputError(f"{what} is {quoted(values)}; give a list in square brackets")
    if not {int, str}.issuperset(map(type, values)):
        _check_depth(values)
        values = list(map(_whole, values))
        for value in values:
            if type(value) not in (int, str):
                raise InputError(f"{what} has {quoted(value)}; a label is text or a whole number")
    return values


def _refuse_misnamed_rule(key: str, value: Any) -> None:
    """Refuse a key that is not known, if it is plainly meant as a rule."""
    if key in ("rules", "constraints") and isinstance(value, dict):
        raise InputError(f'the rules are inside "{key}"; put them beside "nodes"')
    letters = re.sub("[^a-z]", "", key)
    meant = [rule for rule, pattern in _MEANT_AS.items() if re.fullmatch(pattern, letters)]
    for rule in meant or get_close_matches(letters, _MEANT_AS, 1, 0.85):
        # A count or a remark under such a name, as in "size": 4, only describes the instance.
        has_form = {"rounds": not isinstance(value, list | dict), "criterion": True}.get(
            rule, isinstance(value, list | dict)
        )
        if value is not None and has_form:
            raise InputError(
                f'the key {quoted(key)} is not read; call it "{rule}" if it is meant as that rule, and '
                "otherwise remove it"
            )


def _sets_in(record: dict[str, Any]) -> tuple[dict[Any, Any], bool]:
    """Return the set of each node by its label, and whether the nodes had to be numbered."""
    nodes = record.get("nodes")
    if ("schedule" in record or "steps" in record) and not isinstance(nodes, list | dict):
        kind = "plan" if "steps" in record else "result"
        if "instance" in record:
            kind = "certificate"
        raise InputError(f"this is a {kind}, not an instance; give the file that it was solved from")
    if not isinstance(nodes, list | dict):
        raise InputError('"nodes" is missing or is not a list; write {"nodes": [[1, 2], [2, 3]]}')

    numbered = isinstance(nodes, list) and record.get("labels") is None
    if isinstance(nodes, list):
        labels = range(1, len(nodes) + 1) if numbered else _labels(record["labels"], '"labels"')
        if len(labels) != len(nodes):
            raise InputError(f'there are {len(labels)} "labels" for {len(nodes)} nodes; give one for each')
        nodes = dict(zip(index_of(labels, "node"), nodes))
    sets = {label: _labels(held, f"node {label!r:.60}") for label, held in nodes.items()}
    return sets, numbered


def _check_undeclared(instance: Instance, sets: dict[Any, Any]) -> None:
    """Refuse segments that were probably meant otherwise, in a file that declares no universe."""
    if set(instance.segments) <= {0, 1} and any(len(held) > 2 for held in sets.values()):
        raise InputError(
            '"nodes" looks like rows of 0 and 1; list the segments that each holds, or save it as CSV'
        )
    for segment in set(instance.segments).intersection(
        str(s) for s in instance.segments if isinstance(s, int)
    ):
        raise InputError(f'segment {segment} is written both as a number and as "{segment}"; choose one')


def instance_of(record: Any, name: str) -> Instance:
    """Build an instance from parsed JSON."""
    if isinstance(record, list):
        record = {"nodes": record}
    record = lower_keys(record) if isinstance(record, dict) else {}
    check_version(record, VERSION)
    sets, numbered = _sets_in(record)
    universe = _whole(record.get("universe"))
    if universe is not None and not isinstance(universe, int):
        universe = _labels(universe, '"universe"')
    given = record.get("name")
    if isinstance(given, list | dict):
        raise InputError(f'"name" is {quoted(given)}; give text')
    best, bound = _whole(record.get("best")), _whole(record.get("bound"))
    parts = from_sets(sets, universe, literal=True)
    stated = {key: record.get(key) for key in Rules._fields}
    unknown = {key: value for key, value in record.items() if key not in (*_KEYS, *stated)}
    if isinstance(record.get("trace"), list):  # gtopt's own is an object
        unknown["trace"] = record["trace"]
    factors: FactorValues = ()
    with suppress(InputError):  # a key of this name with anything else in it is someone else's
        factors = checked_factors(record.get("factors"))
        unknown.pop("factors", None)
    _check_depth(unknown)
    for key, value in unknown.items():
        _refuse_misnamed_rule(key, value)
    instance = Instance._of(*parts, name=name if given is None else given)._ruled(**stated)

    if universe is None:
        _check_undeclared(instance, sets)
    notes = ["json", "nodes numbered from 1" if numbered else "labels from the file"]
    if unknown:
        notes.append(f"ignored the keys {', '.join(map(quoted, unknown))}")
    clock = _clock_in(record) if instance.contacts is not None else None
    return instance._noted(
        source="; ".join(notes + instance._rules.facts()),
        best=best,
        bound=bound,
        clock=clock,
        factors=factors,
    )


_OPTIONAL_IN_CLOCK = ("length", "unit", "offset")


def _clock_in(record: dict[str, Any]) -> TraceClock | None:
    """A key of this name that is not as gtopt writes it is someone else's."""
    given = record.get("trace")
    if not isinstance(given, dict) or given.keys() | set(_OPTIONAL_IN_CLOCK) != set(TraceClock._fields):
        return None
    clock = TraceClock(**{key: str(value) for key, value in given.items()})
    numbers = clock.slot, clock.unit or "1", clock.offset or "0", clock.start, clock.length or "0"
    if not all(re.fullmatch(r"-?\d{1,40}(?:\.\d{1,40})?", text) for text in numbers):
        return None
    slot, unit, offset, *_ = map(float, numbers)
    return clock if slot > 0 and unit > 0 and abs(offset) < DAY else None


def _is_native(record: Any) -> bool:
    return not isinstance(record, dict) or any(key.strip().lower() in _OWN_KEYS for key in record)


def _is_mapping(record: Any) -> bool:
    """Whether it is a plain object from label to list."""
    return not _is_native(record) and bool(record) and all(isinstance(v, list) for v in record.values())


def _unnested(document: Any) -> Any:
    """An object from each label to an object with one list, as records. Anything else stays as it is."""
    if _is_native(document) or not document or not all(isinstance(each, dict) for each in document.values()):
        return document
    return [{"": label, **each} for label, each in document.items()]


def _from_records(records: list[Any]) -> dict[str, Any]:
    """Records of a label and a list, as a native document."""
    keys = [key for key in records[0] if all(isinstance(each, dict) and key in each for each in records)]
    columns = {key: [each[key] for each in records] for key in keys}
    listed = [key for key, values in columns.items() if all(isinstance(value, list) for value in values)]
    naming = [
        key
        for key, values in columns.items()
        if {int, str}.issuperset(map(type, values)) and len(set(values)) == len(values)
    ]
    if len(listed) != 1:
        raise InputError(
            f"the records have {len(listed)} lists in common; give each a label and one list, "
            'as in {"node": "ann", "segments": [1, 2]}, or save pairs as CSV'
        )
    if not naming and len(keys) > 1:
        raise InputError("no field tells the records apart; give each node one record and its own label")
    others = {key for each in records for key in each}.difference(
        listed, naming[:1], _KEYS, _OWN_KEYS, Rules._fields
    )
    labels = columns[naming[0]] if naming else None
    return dict.fromkeys(sorted(others)) | {"nodes": columns[listed[0]], "labels": labels}


def _ambiguity(document: Any, instance: Instance) -> str | None:
    """Why JSON that does not call itself an instance may not be one."""
    rows = list(document.values() if isinstance(document, dict) else document)
    sizes = set(map(len, rows))
    if isinstance(document, list):
        firsts = {row[0] for row in rows if row}
        if sizes == {2} and len(firsts) < len(rows) and firsts.isdisjoint(row[1] for row in rows):
            if any(isinstance(cell, str) for row in rows for cell in row):
                return "the rows look like pairs of a node and a segment"
    elif rules := [key for key in document if key.strip().lower() in Rules._fields]:
        return f'{quoted(rules[0])} may be a rule, which needs the sets under "nodes", or the label of a node'
    elif len(sizes) == 1 and any(len(set(row)) < len(row) for row in rows):
        return _COLUMNS
    elif instance.held == len(instance.segments) and not all(isinstance(s, int) for s in instance.segments):
        return "no segment would be held by two nodes"
    return None


def _checked(document: Any, name: str, trusted: bool) -> Instance:
    instance = instance_of({"nodes": document} if _is_mapping(document) else document, name)
    plain = _is_mapping(document) or isinstance(document, list)
    if plain and not trusted and (ambiguity := _ambiguity(document, instance)):
        answers = [] if ambiguity == _COLUMNS else [{"format": "json"}]
        raise AmbiguityError(f"{ambiguity}; save a table as CSV", *answers)
    return instance


def parse(text: str, name: str, by_line: bool, trusted: bool) -> Iterator[Instance | InputError]:
    """Yield each instance, or an error in its place. Records of single nodes make one instance."""
    found: Iterable[tuple[int | None, Any]] = documents(text, by_line)
    line, first = next(iter(found), (None, None))
    found = chain([(line, first)], found)
    if line and not _is_native(first) and not (_is_mapping(first) and len(first or ()) > 1):
        records = [document for _, document in found]
        for error in (record for record in records if isinstance(record, InputError)):
            raise error
        found = [(None, records)]
    for line, document in found:
        if isinstance(document, InputError):
            yield document
            continue
        document = _unnested(document)
        several = isinstance(document, list) and bool(document) and isinstance(document[0], dict)
        if several and not _is_native(document[0]):
            document, several = _from_records(document), False
        for number, record in enumerate(document if several else [document], 1):
            place = f"instance {number}" if several else ""
            if line:
                place = f"line {line}"
            try:
                yield _checked(record, f"{name}-{line or number}" if place else name, trusted)
            except InputError as error:
                if isinstance(error, AmbiguityError) and not place:
                    raise
                yield error.at(place)


def render(instance: Instance) -> str:
    """Format an instance as JSON."""
    record = instance._record(best=instance.best, bound=instance.bound)
    if instance._clock is not None:
        fields = instance._clock._asdict().items()
        record["trace"] = {key: value for key, value in fields if value or key not in _OPTIONAL_IN_CLOCK}
    if instance.factors:
        record["factors"] = instance.factors
    return json.dumps(record) + "\n"
