"""Checks that a column which is about to be ignored cannot change the contacts.

Each check raises `AmbiguityError` with the flags of the readings that the column may call for. Columns of
plain categories pass.
"""

import re
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from gtopt.errors import quoted
from gtopt.io.contacts import vocabulary
from gtopt.io.contacts.sniffing import forms
from gtopt.io.contacts.sniffing.columns import Column, Columns, Roles, is_function
from gtopt.io.hints import AmbiguityError, Flags
from gtopt.io.tables import moments
from gtopt.io.tables.cells import is_infinite

_MOST_KINDS = 6
_TIME_SET = re.compile(r"<?[\[(]+\s*[-\"']?(?:\d[^\])]*|Infinity.*)[\])].*>?")
_HAS_A_TIME = re.compile(
    r".*(?:(?<![\w:])\d\d?:[0-5]\d(?::[0-5]\d)?(?![\d:])|\b\d{4}-[01]\d-[0-3]\d(?!\d)).*"
)
_LENGTH = re.compile(r"\d+(?:[.,]\d+)? ?m|\d+[dh]?", re.I)  # metres, or a label such as the class 3d


def _doubt(columns: Columns, k: int, problem: str, advice: str, *answers: Flags) -> AmbiguityError:
    what = quoted(columns.all[k].heading or columns.all[k].values[0])
    return AmbiguityError(f"{columns.place(0, k)}: the column with {what} {problem}; {advice}", *answers)


def _is_of_a_node(columns: Columns, roles: Roles, k: int) -> bool:
    return any(columns.all[k].follows_from(columns.all[end].codes) for end in roles.nodes)


def _check_empty_end(columns: Columns, roles: Roles, k: int) -> None:
    """An end or a duration that is missing throughout may mean that no contact ever closes."""
    column = columns.all[k]
    if not column.is_blank or not roles.has_instants:
        return
    is_duration = vocabulary.DURATION.fullmatch(column.heading)
    follows_time = not column.heading and k == columns.after(roles.times[0]) and column.values != [""]
    if (
        is_duration
        or follows_time
        or vocabulary.END.fullmatch(column.heading)
        or any(map(is_infinite, column.values))
    ):
        still_open = roles._replace(duration=k) if is_duration else roles._replace(times=(*roles.times, k))
        answer = still_open.flags() | {"still_open": column.values}
        raise _doubt(
            columns, k, "has no values, so the contacts may never end", "fill it in", answer, roles.flags()
        )


def _check_times(columns: Columns, roles: Roles, k: int) -> None:
    """Text that gives times, durations or a zone."""
    column = columns.all[k]
    if column.is_blank or column.is_timelike:
        return
    is_length = column.mostly(lambda cell: forms.is_in_words(cell) and not _LENGTH.fullmatch(cell))
    if (is_length or vocabulary.DURATION.fullmatch(column.heading)) and roles.has_instants:
        answers = roles._replace(duration=k).flags(), roles.flags()
        raise _doubt(columns, k, "looks like durations", "head it as duration, and give seconds", *answers)
    is_set = vocabulary.TIME_SET.fullmatch(column.heading) and column.mostly(_TIME_SET.fullmatch)
    if is_set or column.mostly(lambda cell: cell[0] == "<" and _TIME_SET.fullmatch(cell)):
        advice = "export the graph as GEXF, or give a row with a start and an end for each interval"
        raise _doubt(columns, k, "has lists of times, which gtopt does not read", advice)
    is_headed = any(
        each.fullmatch(column.heading) for each in (vocabulary.TIME, vocabulary.START, vocabulary.END)
    )
    varies = len(column.values) > 1 and not _is_of_a_node(columns, roles, k)
    is_numbered = column.mostly(lambda cell: any(map(str.isdigit, cell)))
    if varies and (
        column.mostly(_HAS_A_TIME.fullmatch)
        or column.mostly(_TIME_SET.fullmatch)
        or (is_headed and is_numbered)
    ):
        advice = "write them as 2024-05-31 13:45, or remove the column"
        raise _doubt(columns, k, "may hold times that gtopt cannot read", advice, roles.flags())
    if roles.times and len(column.values) > 1 and _looks_like_zones(column):
        advice = "write each time with its offset, as 2024-05-31 13:45+02:00"
        raise _doubt(columns, k, "may hold time zones that gtopt does not know", advice, roles.flags())


def _looks_like_zones(column: Column) -> bool:
    is_headed = vocabulary.ZONE.fullmatch(column.heading) and column.heading.lower() != "zone"
    is_abbreviated = all(re.fullmatch(r"[A-Z]{1,3}[SDE]T|UTC|GMT|MS[KD]", cell) for cell in column.values)
    return bool(is_headed) or is_abbreviated or column.mostly(moments.ZONE_NAME.fullmatch)


def _check_kinds_of_row(columns: Columns, roles: Roles, k: int) -> None:
    """A few words that tell contacts from other records, or successes from failures."""
    column = columns.all[k]
    kinds = column.values
    if not 1 < len(kinds) <= _MOST_KINDS or column.is_timelike or column.is_blank:
        return
    if _is_of_a_node(columns, roles, k):
        return
    is_keyword = not any(columns.header) and k < min(*roles.nodes, *roles.times)
    is_named = any(
        vocabulary.CONTACT_KIND.fullmatch(kind) or vocabulary.FAILURE.fullmatch(kind) for kind in kinds
    )
    is_outcome = (
        vocabulary.OUTCOME.fullmatch(column.heading)
        and vocabulary.without_side(column.heading) == column.heading
    )
    if is_keyword or is_named or is_outcome:
        counted = [kinds[code] for code in np.argsort(-np.bincount(column.codes), kind="stable")]
        counted.sort(
            key=lambda kind: (
                not vocabulary.CONTACT_KIND.fullmatch(kind),
                bool(vocabulary.FAILURE.fullmatch(kind)),
            )
        )
        answers = [roles.flags() | {"contact_rows": [f"{k + 1}={kind}"]} for kind in counted[:3]]
        raise _doubt(
            columns, k, "may tell contacts from other rows", "remove the other rows", *answers, roles.flags()
        )


def check_two_part_ids(columns: Columns, roles: Roles, ignored: Sequence[int]) -> None:
    """Two columns that describe the two ends, but differ for one id, may be the rest of the ids."""
    first, second = (columns.all[k] for k in roles.nodes)
    for c, d in combinations(ignored, 2):
        own, other = columns.all[c], columns.all[d]
        stem = vocabulary.without_side(own.heading)
        if own.heading:
            is_pair = stem == vocabulary.without_side(other.heading) != other.heading
        else:
            is_pair = not own.is_timelike and 2 * len(set(own.values) & set(other.values)) > len(own.values)
        if (
            not is_pair
            or vocabulary.CHANGING.fullmatch(stem.strip(" _.-"))
            or vocabulary.names_time(own.heading)
        ):
            continue
        ids, rest = np.concatenate([first.codes, second.coded_as(first)]), [own.codes, other.coded_as(own)]
        if not is_function(ids, np.concatenate(rest)) and not is_function(ids, np.concatenate(rest[::-1])):
            specs = {
                node: "+".join(str(k + 1) for k in sorted((node, part)))
                for node, part in zip(roles.nodes, (c, d))
            }
            problem = "differs for one node, so it may be a part of the nodes' ids"
            raise _doubt(
                columns, c, problem, "give each node an id of its own", roles.flags(specs), roles.flags()
            )


def _check_joined_lines(columns: Columns, roles: Roles) -> None:
    """In an edge list, `1 2` and `3 4` without their line end read as `1 23` with the weight 4."""
    if roles.times or roles.weight is None or columns.table.width != 2:
        return
    nodes = {cell for k in roles.nodes for cell in columns.all[k].values}
    if nodes.issuperset(filter(None, columns.all[roles.weight].values)):
        row = int(columns.all[roles.weight].where(bool).argmax())
        problem = (
            "the third cell may be a weight, or two lines may have been joined; give each edge two cells"
        )
        raise AmbiguityError(f"{columns.place(row)}: {problem}", roles.flags())


_CHECKS: tuple[Callable[[Columns, Roles, int], None], ...] = (
    _check_empty_end,
    _check_times,
    _check_kinds_of_row,
)


def check_ignored(columns: Columns, roles: Roles) -> None:
    """Raise `AmbiguityError` if a column that the roles leaves out could change the contacts."""
    used = {*roles.nodes, *roles.times, *roles.columns().values(), *columns.merged}
    ignored = [k for k in range(len(columns.all)) if k not in used]
    check_two_part_ids(columns, roles, ignored)
    _check_joined_lines(columns, roles)
    for k in ignored:
        for check in _CHECKS:
            check(columns, roles, k)
