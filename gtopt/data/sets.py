"""Sets and pairs as Python holds them, turned into labels and masks."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gtopt.base.headings import NODE_HEADING, SEGMENT_HEADING, WEIGHT_HEADING
from gtopt.base.limits import check_shape
from gtopt.base.masks import Label, Parts, index_of, mask_of, plain_labels, positions_of, tidy
from gtopt.errors import InputError, quoted, whole_number

_AS_SETS = "or give each node's segments as a set, as in [set(row) for row in rows]"


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _in_order(labels: set[Any]) -> list[Label]:
    try:
        return sorted(labels)
    except TypeError:
        return sorted(labels, key=lambda label: (type(label).__name__, str(label)))


def _is_missing(value: object) -> bool:
    """NaN, or one of pandas' missing values."""
    return type(value).__name__ in ("NAType", "NaTType") or value != value


def _without_padding(row: Any) -> Any:
    kept = [segment for segment in row if not _is_missing(segment)]
    while kept and kept[-1] is None and isinstance(row, list | tuple):
        kept.pop()
    return kept


def _are_marks(rows: list[Any], union: set[Label], are_labelled: bool) -> bool:
    """Whether the rows are those of a 0/1 table. Rows that may be either a table or sets are refused."""
    if not all(isinstance(row, list | tuple) and len(row) == len(rows[0]) > 1 for row in rows) or not rows:
        return False
    if union <= {0, 1} and (len(rows[0]) > 2 or all(isinstance(cell, bool) for cell in rows[0])):
        return True
    if union <= {0, 1} or any(row.count(0) > 1 for row in rows):
        raise InputError(
            f"the rows may be marks or counts, or lists of segments; use Instance.from_array, {_AS_SETS}"
        )
    if not are_labelled and len(rows[0]) == 2 and len(firsts := {row[0] for row in rows}) < len(rows):
        if all(isinstance(first, str) for first in firsts) and firsts.isdisjoint(row[1] for row in rows):
            raise InputError(
                "the rows may be pairs of a node and a segment, or nodes with two segments each; use "
                f"Instance.from_pairs, {_AS_SETS}"
            )
    return False


def _labelled(nodes: Any) -> list[tuple[Label, Any]]:
    """Return each node's label with what it holds."""
    if isinstance(nodes, Mapping) or hasattr(nodes, "items"):
        labelled = list(nodes.items())
        labelled = list(
            zip(index_of((label for label, _ in labelled), "node"), (held for _, held in labelled))
        )
    elif _is_collection(nodes):
        labelled = list(enumerate(nodes))
    else:
        raise InputError(f"the nodes are {quoted(nodes)}; give a list of sets, or a mapping of them")
    return labelled


def _flat_rows(labelled: list[tuple[Label, Any]]) -> tuple[list[Any], set[Label]]:
    """Return what each node holds as a flat collection, and the union of them all."""
    rows = []
    union: set[Label] = set()
    for label, held in labelled:
        if not isinstance(held, list | set | frozenset | tuple):
            if not _is_collection(held):
                raise InputError(f"node {quoted(label)} holds {quoted(held)}; give a list of segments")
            held = held.tolist() if hasattr(held, "tolist") else list(held)
        try:
            union.update(held)
        except TypeError:
            raise InputError(f"node {quoted(label)} has a nested list; give a flat list") from None
        rows.append(held)
    if any(tidy(label) != label for label in union if isinstance(label, str)):
        return [[tidy(label) for label in row] for row in rows], set(map(tidy, union))
    return rows, union


def _segments(universe: Any, union: set[Label], nodes: int) -> Sequence[Label]:
    """Return the segments in their order: those that are declared, or else those that are held."""
    if universe is None:
        return _in_order(union)
    if _is_collection(universe):
        labels = list(map(tidy, universe))
        return _in_order(set(labels)) if isinstance(universe, set | frozenset) else labels
    count = whole_number(universe, "the universe")
    check_shape(nodes, count)
    return range(1, count + 1)


def from_sets(nodes: Any, universe: Any, literal: bool = False) -> Parts:
    """Read holdings from a list or a mapping of sets.

    Padding is left out and rows of marks are read as a table, unless the rows are `literal` sets.
    """
    labelled = _labelled(nodes)
    rows, union = _flat_rows(labelled)
    if not literal and any(label is None or _is_missing(label) for label in union):
        rows = list(map(_without_padding, rows))
        union = set().union(*rows)

    segments = _segments(universe, union, len(rows))
    may_be_marks = not literal and (universe is None or not union.issubset(segments))
    if may_be_marks and _are_marks(rows, union, hasattr(nodes, "items")):
        if universe is None or len(segments) == len(rows[0]):
            segments = range(len(rows[0])) if universe is None else segments
            rows = [[segment for segment, mark in zip(segments, row) if mark] for row in rows]
            union = set(segments)
    check_shape(len(rows), len(segments))

    index: dict[Label, int]
    if isinstance(segments, range):  # all of a wide universe would make a huge dictionary
        # A number that equals a small whole number has that as its hash.
        index = {k: hash(k) - segments.start for k in union if hash(k) in segments and k == hash(k)}
    else:
        index = index_of(segments, "segment")
    masks = []
    for (label, _), held in zip(labelled, rows):
        try:
            masks.append(mask_of([index[segment] for segment in held]))
        except KeyError as missing:
            span = f" 1..{len(segments)}" if isinstance(segments, range) else ""
            raise InputError(
                f"node {quoted(label)} holds segment {quoted(missing.args[0])}, which is outside the "
                f"universe{span}; correct it, or add it to the universe"
            ) from None
    return Parts([label for label, _ in labelled], segments, masks)


def _frame_rows(frame: Any, columns: Sequence[Label] | None) -> Iterable[tuple[Any, ...]]:
    """Column by column, since a row of mixed types would turn large whole numbers into floats."""
    names = list(frame.columns)
    if columns is None:
        columns = names[:2] + [name for name in names[2:] if WEIGHT_HEADING.fullmatch(str(name))][:1]
        if names[1:] and SEGMENT_HEADING.fullmatch(str(names[0])) and NODE_HEADING.fullmatch(str(names[1])):
            columns = [names[1], names[0], *columns[2:]]
    if isinstance(columns, str) or len(columns) not in (2, 3) or any(names.count(c) != 1 for c in columns):
        raise InputError(
            f"the columns are {quoted(columns)}; name the node's, the segment's and any weight's, "
            f"among {quoted(names)}"
        )
    return zip(*(frame[name].to_list() for name in columns))


def from_pairs(pairs: Any, columns: Sequence[Label] | None, universe: Any) -> Parts:
    """Read holdings from pairs of a node and a segment."""
    if hasattr(pairs, "columns"):
        pairs = _frame_rows(pairs, columns)
    elif columns is not None or not _is_collection(pairs):
        raise InputError(
            f"the pairs are {quoted(pairs)}; give (node, segment) pairs, or a frame and its columns"
        )
    held: dict[Label, set[Label]] = {}
    named: set[Label] = set()
    for number, pair in enumerate(pairs.tolist() if hasattr(pairs, "tolist") else pairs, 1):
        try:
            node, segment, weight = (*pair, 1) if len(pair) == 2 and not isinstance(pair, str) else pair
            if isinstance(pair, str | set | Mapping) or node is None or _is_missing(node) or not weight >= 0:
                raise ValueError
            segments = held.setdefault(tidy(node), set())
            if segment is not None and not _is_missing(segment):
                named.add(segment)
                segments.update([segment] if weight else [])
        except (TypeError, ValueError):
            raise InputError(
                f"pair {number} is {quoted(pair)}; give a node, a segment and perhaps a weight of 0 or more"
            ) from None
    return from_sets(held, named if universe is None else universe, literal=True)


def to_record(parts: Parts, name: str, **recorded: int | None) -> dict[str, Any]:
    """Holdings in the native format."""
    nodes, segments = plain_labels(parts.nodes, "node"), plain_labels(parts.segments, "segment")
    sets = [[segments[k] for k in positions_of(mask)] for mask in parts.masks]
    record: dict[str, Any] = {"version": 1, "name": name or None, **recorded}
    record["universe"] = len(segments) if segments == list(range(1, len(segments) + 1)) else segments
    if all(isinstance(node, str) for node in nodes):
        record["nodes"] = dict(zip(nodes, sets))
    else:
        record["labels"] = None if nodes == list(range(1, len(nodes) + 1)) else nodes
        record["nodes"] = sets
    return {key: value for key, value in record.items() if value is not None}
