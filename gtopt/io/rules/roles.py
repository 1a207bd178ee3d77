"""Gives every column of a table of contacts a role, or refuses. docs/formats.md has the table of roles.

A column is left out only on evidence that it describes a contact and does not change it.
"""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtopt.base.headings import ID_HEADING, PAIR_HEADING, WEIGHT_HEADING
from gtopt.errors import InputError, quoted
from gtopt.io.hints import AmbiguityError, Flags
from gtopt.io.rules import clock, numbers
from gtopt.io.rules.columns import Column, Columns
from gtopt.io.tables.kinds import DECIMAL
from gtopt.io.tables.moments import is_date


def _named(words: str) -> re.Pattern[str]:
    """One of the words, alone or between others, as in `contact_start_ms`."""
    return re.compile(rf"(?:.*[ _.-])?(?:{words})(?:[ _.(\[-].*)?", re.I)


NODE_HEADING = re.compile(
    r"(?i:[abijuv]|src|dst|[rt]x|sender|receiver|recipient|partner|friend|caller|callee|"
    r"(?:source|target|src|dst)[ _.-](?!time|date)\w+|"
    rf"[a-z]+[ _.-][12ab]|(?:id|n|p|[a-z]{{3,}})[12]|(?:node|user|person|ego)[ab]?)|{PAIR_HEADING.pattern}"
)
_SIDE = re.compile(r"source|target|src|dst|from|to\b|(?<=[ _.-])[ab]$|[12]$", re.I)
_TIME = _named(r"t|ts|(?:date|time|unix|epoch)(?:stamp|time|step)?s?|when|rounds?|steps?|slots?|ticks?")
_PERIOD = _named(r"(?:sec|second|minute|hour|day|week|month|year|frame|snapshot|period|wave|session)s?")
_START = _named(
    r"t?(?:start|begin|onset|first|up)(?:ed|s)?(?:time|date)?|t0|since|(?:valid|time|date)[ _]from"
)
_END = _named(
    r"t?(?:end|stop|finish|terminus|offset|last|down)(?:ed|s)?(?:time|date)?|until|(?:valid|time|date)[ _]to"
)
_DURATION = _named(r"dur(?:ation)?s?|dt|elapsed|lasted|lifetime|(?:contact|session)[ _]length")
_STATE = _named(r"state|status|event|action|op|operation|up|connected|active|link|change|contact")
_DESCRIBING = _named(
    r"rssi?|signal|snr|dbm|power|quality|tq|loss|dist(?:ance)?|met(?:er|re)s?|lat(?:itude)?|lon(?:g|gitude)?|"
    r"[xyz]|speed|battery|sentiment|sign|rating|type|kind|class|group|category|label|layer|colou?r|room|floor|"
    r"location|place|age|sex|gender|role|channel|port|protocol|bytes|size|packets|capacity|bandwidth|cost|"
    r"id|key|row|index|no|nr|seq|unnamed: 0"
)
UP_WORDS = re.compile(
    r"up|on|start(?:ed)?|begin|open(?:ed)?|connect(?:ed)?|add(?:ed)?|join(?:ed)?|enter|in|link[ _-]?up|found|"
    r"create|true|yes|\+|\+?1(?:\.0)?",
    re.I,
)
DOWN_WORDS = re.compile(
    r"down|off|end(?:ed)?|stop(?:ped)?|closed?|disconnect(?:ed)?|removed?|delete|leave|left|exit|out|lost|"
    r"link[ _-]?down|false|no|-|-1(?:\.0)?|0(?:\.0)?",
    re.I,
)
_VAGUE_STATES = re.compile(r"true|false|yes|no|in|out|[-+]?[01](?:\.0)?|[-+]", re.I)
_KONECT = re.compile(r"% *(a?sym|bip)\b\s*(\w*)")
_FEW_ROWS = 10
_CLEAR_LEAD = 0.15  # by which the best pair of columns must be ahead
ROLES = ("duration", "state", "weight")
"""Those that --contact-columns takes by name."""


def names_time(heading: str) -> bool:
    return any(pattern.fullmatch(heading) for pattern in (_TIME, _PERIOD, _START, _END))


class Layout(NamedTuple):
    nodes: tuple[int, int]
    times: tuple[int, ...] = ()
    """None for a graph, one for instants, two for intervals."""
    duration: int | None = None
    state: int | None = None
    weight: int | None = None

    def columns(self) -> dict[str, int]:
        """Those with a role that has a name."""
        return {role: k for role in ROLES if (k := getattr(self, role)) is not None}

    def flags(self) -> Flags:
        named = [f"{role}={k + 1}" for role, k in self.columns().items()]
        return {"contact_columns": [*(k + 1 for k in (*self.nodes, *self.times)), *named]}


def stated_layout(columns: Columns, given: Sequence[int | str]) -> Layout:
    """The user's word is evidence enough for the columns that it leaves out."""
    plain, named = [], {}
    for item in given:
        role, equals, column = str(item).partition("=")
        if equals and role in ROLES:
            named[role] = int(column) if column.isdecimal() else column
        else:
            plain.append(item)
    if not 2 <= len(plain) <= 4 or (named.keys() - {"weight"} and len(plain) != 3):
        raise InputError(
            "--contact-columns takes the two nodes', then any time's or start's and end's, and then any of "
            "duration=, state= and weight=, as in 1,2,3,duration=4"
        )
    found = columns.table.find_columns([*plain, *named.values()], "--contact-columns", columns.header)
    if max(found) >= len(columns.all):
        raise InputError(
            f"there is no column {max(found) + 1}, as a date and its time count as one; correct it"
        )
    a, b, *times = found[: len(plain)]
    return Layout((a, b), tuple(times), **dict(zip(named, found[len(plain) :])))


def _are_intervals(first: Column, second: Column) -> bool:
    """A weight and a time never overlap in range, as starts and ends do."""
    starts, ends = first.times, second.times
    if starts is None or ends is None or (starts > ends).any() or first.values == ["1"]:
        return False
    return first.is_stamped == second.is_stamped and (starts.max() >= ends.min() or len(starts) < _FEW_ROWS)


def _in_order(column: Column) -> bool:
    return column.times is not None and len(column.values) > 1 and bool((np.diff(column.times) >= 0).all())


def _numbers_the_rows(column: Column) -> bool:
    return column.times is not None and len(column.codes) > 2 and bool((np.diff(column.times) == 1).all())


class _Roles:
    """What the other columns are, given those of the nodes."""

    def __init__(self, columns: Columns, nodes: tuple[int, int]) -> None:
        self.columns, self.all, self.nodes = columns, columns.all, nodes
        taken = {*nodes, *columns.merged}
        self.others = [k for k, column in enumerate(self.all) if k not in taken and column.values != [""]]
        self.is_headed = any(columns.header)

    @cached_property
    def pairs(self) -> NDArray[Any]:
        """A number for each row's pair, whichever way round."""
        first, second = (self.all[k] for k in self.nodes)
        ends = np.sort([first.codes, second.coded_as(first)], axis=0)
        return np.unique(ends[0] << 32 | ends[1], return_inverse=True)[1]

    def headed(self, pattern: re.Pattern[str], among: Sequence[int]) -> list[int]:
        return [k for k in among if pattern.fullmatch(self.all[k].heading)]

    def is_of_a_node(self, k: int) -> bool:
        """A class or an age is the same wherever its node appears."""
        return any(self.all[k].follows_from(self.all[end].codes) for end in self.nodes)

    def clocks(self) -> list[Layout]:
        """Several answers mean that it is not clear."""
        timelike = [k for k in self.others if self.all[k].is_timelike]
        timelike = [k for k in timelike if k not in self.headed(_DURATION, timelike)]
        found = self._by_heading(timelike) if self.is_headed else self._by_place(timelike)
        return [Layout(self.nodes, times) for times in found]

    def _by_heading(self, timelike: list[int]) -> list[tuple[int, ...]]:
        starts = self.headed(_START, timelike)
        ends = [k for k in self.headed(_END, timelike) if k not in starts]
        if starts and ends:
            return [(starts[0], ends[0])]
        # A clock that cannot be read is an error, and must not make a graph of a trace.
        instants = [k for k in self.headed(_TIME, timelike) if k not in ends] or starts
        if instants and ends and _are_intervals(self.all[instants[0]], self.all[ends[0]]):
            return [(instants[0], ends[0])]
        unreadable = [
            k for k in self.headed(_TIME, self.others) if k not in self.headed(_DURATION, self.others)
        ]
        instants = instants or ends or unreadable
        if instants:
            return [(max(instants, key=lambda k: len(self.all[k].values)),)]
        plain = [k for k in timelike if self.all[k].heading and not self._describes(k)]
        plain = [k for k in plain if not WEIGHT_HEADING.fullmatch(self.all[k].heading)]
        plain.sort(key=lambda k: (not self.all[k].is_stamped, not _PERIOD.fullmatch(self.all[k].heading)))
        if (
            len(plain) > 1
            and self.all[plain[1]].is_stamped
            and _are_intervals(*(self.all[k] for k in plain[:2]))
        ):
            return [tuple(plain[:2])]
        return self._time_or_none(plain[0]) if plain else [()]

    def _by_place(self, timelike: list[int]) -> list[tuple[int, ...]]:
        """As SocioPatterns has `t i j`, KONECT `i j weight t`, and others `i j start end`."""
        before, after = (
            [k for k in timelike if k < min(self.nodes)],
            [k for k in timelike if k > min(self.nodes)],
        )
        for first, second in _twos(before, after):
            if _are_intervals(self.all[first], self.all[second]):
                return [(first, second)]
        stamped = [k for k in timelike if self.all[k].is_stamped]
        if stamped:
            return [(max(stamped, key=lambda k: len(self.all[k].values)),)]
        if before:
            return [(before[-1],)]
        if len(after) < 2:
            return self._time_or_none(after[0]) if after else [()]
        first, second = after[:2]
        if _in_order(self.all[first]) and not _in_order(self.all[second]):
            return [(first,)]
        if _in_order(self.all[second]) or len(self.all[first].values) == 1:
            return [(second,)]
        return [(second,), (first,), ()]

    def _time_or_none(self, k: int) -> list[tuple[int, ...]]:
        """A pair has one weight, but may meet at many times, which tend to come in order."""
        column, (first, second) = self.all[k], (self.all[end] for end in self.nodes)
        if self.columns.table.edge_list or len(column.values) == 1:
            return [()]
        recurs = len(np.unique(self.pairs << 32 | column.codes)) > self.pairs.max() + 1
        directed = len(np.unique(first.codes.astype(np.int64) << 32 | second.codes)) == len(self.pairs)
        if column.is_stamped or (recurs and not directed):
            return [(k,)]
        is_unclear = _PERIOD.fullmatch(column.heading) or (
            _in_order(column) and not column.mostly(DECIMAL.fullmatch)
        )
        return [(), (k,)] if is_unclear else [()]

    def _describes(self, k: int) -> bool:
        heading = self.all[k].heading
        return not names_time(heading) and bool(
            _DESCRIBING.fullmatch(heading) or ID_HEADING.fullmatch(heading)
        )

    def _alternates(self, k: int, time: int) -> bool:
        """Whether each pair has the column's two cells in turn, as it has up and down."""
        times = self.all[time].times
        order = np.lexsort((np.arange(len(self.pairs)) if times is None else times, self.pairs))
        same_pair = np.diff(self.pairs[order]) == 0
        return bool(same_pair.any()) and (np.diff(self.all[k].codes[order]) != 0)[same_pair].mean() > 0.9

    def _as_state(self, k: int, layout: Layout) -> list[Layout] | None:
        """The readings of a column of two kinds of cell, if it may say whether the pair is in contact."""
        column, filled = self.all[k], [value for value in self.all[k].values if value]
        state, weight = layout._replace(state=k), layout._replace(weight=k)
        if len(filled) > 6 or WEIGHT_HEADING.fullmatch(column.heading):
            return None
        has_instants = len(layout.times) == 1
        may_be_state = has_instants and len(filled) > 1 and not self.is_of_a_node(k)
        in_turn = may_be_state and self._alternates(k, layout.times[0])
        if not all(UP_WORDS.fullmatch(value) or DOWN_WORDS.fullmatch(value) for value in filled):
            is_suspect = len(filled) == 2 and in_turn
            is_suspect |= any(DOWN_WORDS.fullmatch(v) and not _VAGUE_STATES.fullmatch(v) for v in filled)
            return [state, layout] if is_suspect and has_instants else None
        if not all(map(_VAGUE_STATES.fullmatch, filled)):
            return [state] if has_instants else [weight]
        if len(filled) == 1 or self._describes(k) or self.is_of_a_node(k):
            return None
        if in_turn and _STATE.fullmatch(column.heading):
            return [state]
        if _STATE.fullmatch(column.heading) and not has_instants:
            return [weight]
        if not layout.times and not self.is_headed:
            return None
        return [state, weight, layout] if has_instants else [weight, layout]

    def _repeats_clock(self, k: int, time: int) -> bool:
        """A coarser clock, such as the day, never goes back as the chosen one goes on."""
        column, times = self.all[k], self.all[time].times
        if times is None or not (column.is_stamped or names_time(column.heading)):
            return False
        if column.follows_from(self.all[time].codes):
            return True
        # A later time in the same writing may be an end. In another, it is the same time in another zone.
        is_alike = self.all[time].writing == column.writing
        if column.times is None or (is_alike and (column.times > times).any()):
            return False
        return bool((np.diff(column.times[np.lexsort((column.times, times))]) >= 0).all())

    def _readings(self, k: int, layout: Layout) -> list[Layout]:
        """The layout with a role for one more column, or unchanged to leave it out. Several, if unclear."""
        column = self.all[k]
        has_instants = len(layout.times) == 1 and layout.duration is None and layout.state is None
        if _DURATION.fullmatch(column.heading) and column.is_timelike:
            return [layout._replace(duration=k)] if has_instants else [layout]
        if (readings := self._as_state(k, layout)) is not None:
            return readings
        if WEIGHT_HEADING.fullmatch(column.heading) and column.is_timelike and layout.weight is None:
            return [layout._replace(weight=k)]
        if len(column.values) == 1 or self._describes(k):
            return [layout]
        if not column.is_timelike:
            return [layout] if not self._names_a_third(k) else []
        if any(self._repeats_clock(k, time) for time in layout.times):
            return [layout]
        if not layout.times:
            is_weight = not self.is_headed and layout.weight is None and k == max(self.nodes) + 1
            if is_weight or "0" not in column.values:
                return [layout._replace(weight=k) if is_weight else layout]
        elif (
            _numbers_the_rows(column)
            or self.is_of_a_node(k)
            or column.where(lambda cell: "-" in cell[:1]).any()
        ):
            return [layout]
        elif not self.is_headed and layout.times == (k + 1,) == (max(self.nodes) + 2,):
            return [layout._replace(weight=k)]
        readings = [layout]
        if has_instants:
            readings += [layout._replace(duration=k), layout._replace(times=(*layout.times, k))]
        if "0" in column.values:
            readings.append(layout._replace(weight=k))
        if column.is_stamped or names_time(column.heading):
            readings.append(layout._replace(times=(k,)))
        return readings

    def _names_a_third(self, k: int) -> bool:
        pool = {value for end in self.nodes for value in self.all[end].values}
        return self.all[k].mostly(pool.__contains__) and not self.is_of_a_node(k)

    def completed(self, layout: Layout) -> Layout:
        for k in (k for k in self.others if k not in layout.times):
            readings = self._readings(k, layout)
            if len(readings) != 1:
                what = quoted(self.all[k].heading or self.all[k].values[0])
                raise AmbiguityError(
                    f"{self.columns.place(0, k)}: it is not clear what the column with {what} means; "
                    "head it as duration, end, state or weight, or remove it",
                    *(each.flags() for each in readings or [layout]),
                )
            layout = readings[0]
        return layout


def _twos(before: list[int], after: list[int]) -> list[list[int]]:
    """The two columns just before the nodes, and the two just after, where there are two."""
    return [two for two in (before[-2:], after[:2]) if len(two) == 2]


def _is_fraction(cell: str) -> bool:
    return bool(DECIMAL.fullmatch(cell)) and numbers.as_whole(cell) is None


def _is_clock(column: Column) -> bool:
    """A column headed `t` may be the target of one headed `s`."""
    return column.mostly(is_date) or (len(column.heading) > 1 and bool(_TIME.fullmatch(column.heading)))


def _likeness(columns: Columns, a: int, b: int, known: Collection[str]) -> float:
    """How much two columns look like the ends of contacts. They draw on one pool, and differ in a row."""
    first, second = columns.all[a], columns.all[b]
    names, pool = (first.heading, second.heading), set(first.values).union(second.values)
    others = (_TIME, _START, _END, _DURATION, WEIGHT_HEADING)
    if any(each.fullmatch(name) for each in others for name in names):
        return 0
    loops, matched = (second.coded_as(first) == first.codes).mean(), len(pool.intersection(known))
    measured = any(each.mostly(_is_fraction) or each.is_stamped for each in (first, second))
    if loops > 0.2 or (measured and not matched):
        return 0
    ours, theirs = ({numbers.as_whole(value) or value for value in each.values} for each in (first, second))
    shared = len(ours & theirs) / len(ours | theirs)
    constant = min(len(first.values), len(second.values)) == 1 < len(columns.lines)
    named = int(all(map(NODE_HEADING.fullmatch, names)) and all(names))
    if named and _SIDE.sub("", names[0]) == _SIDE.sub("", names[1]):
        named += 1  # the two sides of one thing, as in source_user and target_user
    own = min(len(set(each.values).intersection(known)) / len(each.values) for each in (first, second))
    return (0.1 + shared + own + named) * (1 - 4 * loops) / (1 + 3 * constant)


def _node_columns(columns: Columns, known: Collection[str]) -> list[tuple[int, int]]:
    """The likeliest pair of columns, and any that are close behind. They are neighbours, unless headed."""
    filled = [k for k, column in enumerate(columns.all) if column.values != [""] and k not in columns.merged]
    pairs = list(pairwise(filled))
    if len(pairs) == 1 and not any(_is_clock(columns.all[k]) for k in filled):
        return pairs
    pairs += [(a, b) for a, b in zip(filled, filled[2:]) if columns.all[a].heading and columns.all[b].heading]
    scores = {pair: _likeness(columns, *pair, known) for pair in pairs}
    for a, b in pairs:  # the rounds of `i j start end` may well be labels too
        if a > pairs[0][1] and scores[pairs[0]] and _are_intervals(columns.all[a], columns.all[b]):
            scores[a, b] = 0
    best = max(scores.values(), default=0)
    if not best:
        raise InputError(f"{columns.place(0)}: no two columns name nodes that meet; give a pair on each row")
    return [pair for pair in pairs if scores[pair] and scores[pair] > best - _CLEAR_LEAD]


def konect_kinds(comments: Collection[str]) -> tuple[str, str] | None:
    """What a header such as `% sym positive` says of the graph, and of its weights."""
    return next(((found[1], found[2]) for text in comments if (found := _KONECT.match(text))), None)


def _konect_layout(columns: Columns, weights: str) -> Layout:
    """A rating of 0 is an edge like any other."""
    width = sum(column.values != [""] for column in columns.all)
    layout = Layout((0, 1), (3,) if width > 3 else ())
    if weights == "dynamic":
        if not layout.times:
            raise InputError("line 1: the header says dynamic, and the rows have no time; write i j +1 time")
        return layout._replace(state=2)
    is_rating = weights in ("weighted", "multiweighted", "signed", "multisigned")
    return layout._replace(weight=2) if width > 2 and not is_rating else layout


def inferred_layout(columns: Columns, known: Collection[str], nodes: tuple[int, int] | None = None) -> Layout:
    """`known` are the instance's labels, if there are any yet. `nodes` are their columns, if known."""
    if konect := konect_kinds(columns.table.comments.values()):
        return _konect_layout(columns, konect[1])
    candidates = [_Roles(columns, pair) for pair in ([nodes] if nodes else _node_columns(columns, known))]
    layouts = [layout for roles in candidates for layout in roles.clocks()]
    if len(layouts) == 1:
        return candidates[0].completed(layouts[0])
    offers = []
    for layout in layouts:
        try:
            offers.append(_Roles(columns, layout.nodes).completed(layout).flags())
        except AmbiguityError as ambiguity:
            offers += ambiguity.answers
    problem = "it is not clear which columns are the nodes and the time; add a header such as time,i,j"
    raise AmbiguityError(f"{columns.place(0)}: {problem}", *offers)


def is_header(top: list[str], body: list[list[str]], is_text: Callable[[str], bool]) -> bool:
    """Words over numbers, or headings that name nodes and occur nowhere else."""
    for k, cell in enumerate(top):
        below = [row[k] for row in body[:200] if row[k:] and row[k] != cell]
        timelike = sum(map(clock.is_time, below))
        if cell and is_text(cell) and not clock.is_time(cell) and below and timelike >= 0.9 * len(below):
            return True
    words = set(filter(None, top))
    is_named = sum(bool(NODE_HEADING.fullmatch(word) or names_time(word)) for word in words) > 1
    return is_named and all(map(is_text, words)) and not any(words & set(row) for row in body if row != top)
