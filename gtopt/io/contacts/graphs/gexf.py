"""Reads GEXF, static or dynamic. Whatever could change the contacts and is not handled is refused by name.

networkx's reader drops open ends, timestamps, intervals and the lifetimes of nodes without a word.
"""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from gtopt.errors import InputError, quoted
from gtopt.io.contacts import clock, vocabulary
from gtopt.io.contacts.graphs import xml_graphs
from gtopt.io.contacts.graphs.graph import Edge, Graph, from_networkx
from gtopt.io.contacts.graphs.xml_graphs import name_of
from gtopt.io.hints import AmbiguityError
from gtopt.io.tables import numbers

_BOUNDS = ("start", "end", "startopen", "endopen", "timestamp")
_TIMES = (*_BOUNDS, "timestamps", "intervals")
_LOCAL_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]++(?![-+Z\d])")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_LOOKS = ("color", "size", "position", "shape", "thickness")
_SPELLS = {"spells": "spell", "slices": "slice"}
_KNOWN = {
    "graph": (
        ("attributes", "nodes", "edges"),
        (*_BOUNDS, "mode", "type", "name", "idtype", "defaultedgetype", "defaultedgestyle", "timeformat",
         "timetype", "timerepresentation", "timezone", "id", "label"),
    ),
    "nodes": (("node",), ("count",)),
    "edges": (("edge",), ("count",)),
    "node": (("attvalues", "parents", *_SPELLS, *_LOOKS), (*_TIMES, "id", "label", "pid")),
    "edge": (
        ("attvalues", *_SPELLS, *_LOOKS),
        (*_TIMES, "id", "label", "source", "target", "type", "kind", "weight", "cardinal"),
    ),
    **{group: ((member,), ()) for group, member in _SPELLS.items()},
    **dict.fromkeys(_SPELLS.values(), ((), _BOUNDS)),
}  # fmt: skip
"""The children and the attributes that each element may have."""


class _Spell(NamedTuple):
    """A time during which a node or an edge exists. An empty side is unbounded."""

    start: str
    end: str
    excludes_end: bool = False


_ALWAYS = _Spell("", "")


def _check(element: Element) -> None:
    xml_graphs.check("GEXF", element, *_KNOWN[name_of(element)])
    for child in element:
        if name_of(child) in _KNOWN:
            _check(child)


def _below(element: Element, *path: str) -> Iterator[Element]:
    """Yield the elements at a path of names, whatever their namespace."""
    for child in element:
        if name_of(child) == path[0]:
            yield from _below(child, *path[1:]) if path[1:] else [child]


def _bound(text: str | None) -> str:
    text = (text or "").strip(" \"'")
    return "" if text.lstrip("+-").lower() in ("inf", "infinity") else text


def _instant(text: str | None) -> _Spell:
    return _Spell(_bound(text), _bound(text))


def _own_spell(element: Element) -> list[_Spell]:
    """Return the spell that an element's attributes give, if they give one."""
    if "timestamp" in element.attrib:
        return [_instant(element.get("timestamp"))]
    if element.attrib.keys().isdisjoint(_BOUNDS):
        return []
    start, end = (_bound(element.get(side, element.get(f"{side}open"))) for side in ("start", "end"))
    return [_Spell(start, end, "endopen" in element.attrib and "end" not in element.attrib)]


def _listed_spells(element: Element) -> list[_Spell]:
    """Return the spells in the attributes `timestamps` and `intervals` of GEXF 1.3."""
    stamps = re.findall(r"[^<>\[\],;]+", element.get("timestamps", ""))
    found = [_instant(stamp) for stamp in stamps if stamp.strip()]
    intervals = element.get("intervals", "").strip("<> ")
    for interval in filter(None, intervals.split(";")):
        if not (parts := re.fullmatch(r"\s*\[([^,]+),([^,]+)([\])])\s*", interval)):
            raise xml_graphs.unread("GEXF", f"the interval {quoted(interval)}", element)
        found.append(_Spell(_bound(parts[1]), _bound(parts[2]), parts[3] == ")"))
    return found


def _to_end_of_day(spell: _Spell) -> _Spell:
    """Return a spell that ends on a date as one that stops before the next day, as GEXF includes that day."""
    if spell.excludes_end or not _DATE.fullmatch(spell.end):
        return spell
    try:
        return _Spell(spell.start, str(date.fromisoformat(spell.end) + timedelta(days=1)), True)
    except (ValueError, OverflowError):
        raise InputError(f"in this GEXF, {quoted(spell.end)} is not a date; correct it") from None


def _spells(element: Element) -> list[_Spell]:
    """Return the times at which a node or an edge exists, or nothing if it does not say."""
    members = (member for group, name in _SPELLS.items() for member in _below(element, group, name))
    nested = [spell for member in members for spell in _own_spell(member) or [_ALWAYS]]
    return list(map(_to_end_of_day, [*_listed_spells(element), *nested] or _own_spell(element)))


def _values(edge: Element, titles: dict[str, str], defaults: dict[str, str]) -> dict[str, Any]:
    """Return an edge's attributes. One that changes over time is refused if it may close the contact."""
    found = defaults | ({"weight": edge.get("weight", "")} if "weight" in edge.attrib else {})
    for value in _below(edge, "attvalues", "attvalue"):
        key, text = value.get("for", value.get("id", "")), value.get("value", "")
        title = titles.get(key, key)
        is_weight = "weight" in (key.lower(), title.lower())
        if not value.attrib.keys().isdisjoint(_TIMES):
            may_close = is_weight and (not numbers.amount_of(text.lower()) or not _spells(edge))
            if may_close or vocabulary.STATE.fullmatch(title):
                raise xml_graphs.unread("GEXF", f"a changing value of {quoted(title)}", edge)
        found["weight" if is_weight else title] = text
    return found


def _edge_attributes(graph: Element) -> tuple[dict[str, str], dict[str, str]]:
    """Return the title of each attribute of the edges by its id, and the defaults by title."""
    titles, defaults = {}, {}
    for group in (each for each in _below(graph, "attributes") if each.get("class") == "edge"):
        for attribute in _below(group, "attribute"):
            title = titles[attribute.get("id", "")] = attribute.get("title", "")
            for default in _below(attribute, "default"):
                defaults["weight" if title.lower() == "weight" else title] = (default.text or "").strip()
    return titles, defaults


class _Timeline:
    """The times of a file in their order, by which spells are intersected."""

    def __init__(self, spells: list[_Spell], whole: _Spell) -> None:
        texts = list(dict.fromkeys(text for spell in (*spells, whole) for text in spell[:2] if text))
        try:
            form = clock.COUNT if numbers.is_number(texts[0]) else clock.DATE
            self._time = dict(zip(texts, clock.read_all(texts, form)[1]))
        except clock.ClockError as error:
            raise InputError(f"in this GEXF, {quoted(error.cell)} {error.problem}") from None
        order = sorted(texts, key=self._time.__getitem__)
        self.whole = _Spell(whole.start or order[0], whole.end or order[-1], whole.excludes_end)

    def overlap(self, first: _Spell, second: _Spell) -> _Spell | None:
        """Return the part that two spells share. The first has both of its sides."""
        time = self._time
        if second.start and second.end and time[second.end] < time[second.start]:
            raise InputError(
                f"in this GEXF, a spell ends at {quoted(second.end)}, before it starts; correct it"
            )
        start = max(first.start, second.start or first.start, key=time.__getitem__)
        closing = min(
            [second, first] if second.end else [first],
            key=lambda each: (time[each.end], not each.excludes_end),
        )
        is_empty = time[start] > time[closing.end] or (
            time[start] == time[closing.end] and closing.excludes_end
        )
        return None if is_empty else _Spell(start, closing.end, closing.excludes_end)


def _apply_zone(graph: Element) -> None:
    """Write the graph's time zone after each of its times that has no offset."""
    if not (zone := graph.get("timezone")):
        return
    for element in graph.iter():
        for name in element.attrib.keys() & _TIMES:
            element.set(name, _LOCAL_TIME.sub(lambda time: f"{time[0]} {zone}", element.attrib[name]))


def _in_spells(
    found: Graph, timeline: _Timeline, lifetimes: dict[str, list[_Spell]], outlives: bool
) -> list[Edge]:
    """Give each edge a row for each of its spells.

    An edge without times exists while its nodes do. So does one with an open side, unless it `outlives` them.
    """
    edges = list[Edge]()
    for a, b, more in found.edges:
        spells = [timeline.whole]
        lifetimes_of_ends = [lifetimes.get(a), lifetimes.get(b)]
        is_bounded = more["spells"] and (outlives or all(each.start and each.end for each in more["spells"]))
        for limits in filter(None, [more["spells"], *([] if is_bounded else lifetimes_of_ends)]):
            spells = [
                both for spell in spells for limit in limits if (both := timeline.overlap(spell, limit))
            ]
        edges += [
            (a, b, {"start": each.start, "end": each.end, "weight": more.get("weight")}) for each in spells
        ]
    return edges


def _timed(found: Graph, lifetimes: dict[str, list[_Spell]], whole: _Spell) -> Graph:
    every = [
        spell
        for each in (*lifetimes.values(), *(more["spells"] for *_, more in found.edges))
        for spell in each
    ]
    timeline = _Timeline(every, whole)
    edges = _in_spells(found, timeline, lifetimes, outlives=False)
    if whole.end and (longer := _in_spells(found, timeline, lifetimes, outlives=True)) != edges:
        # The graph and a node give different ends to an edge that has none. A row filter chooses.
        readings = {"nodes": edges, "graph": longer}
        edges = [(a, b, {**more, "until": key}) for key, own in readings.items() for a, b, more in own]
        found = found._replace(
            doubt=AmbiguityError(
                "in this GEXF, an edge with no end may last as long as its nodes, or to the end of the "
                "graph; give each edge an end",
                *({"contact_rows": [f"until={key}"]} for key in readings),
            )
        )
    excluding = {spell.excludes_end for spell in every if spell.end}
    if len(excluding) > 1:
        raise InputError(
            "this GEXF has both `end` and `endopen`, or ends with and without a time of day; write all its "
            "ends in one way, or as a CSV table"
        )
    return found._replace(
        edges=edges, flags={"contact_columns": [1, 2, 3, 4, "weight=5"], "exclusive_ends": True in excluding}
    )


def read(text: str) -> Graph:
    """Read GEXF. A missing start or end is that of the graph, or else the file's first or last time."""
    import networkx as nx

    with xml_graphs.parsing("GEXF"):
        element = xml_graphs.only_graph("GEXF", ElementTree.fromstring(xml_graphs.as_bytes(text)))
        _check(element)
    _apply_zone(element)
    if element.get("timeformat", element.get("timetype", "double")) != "double" and "startopen" in text:
        raise xml_graphs.unread("GEXF", "the attribute 'startopen' with whole times", element)
    graph = nx.MultiDiGraph() if element.get("defaultedgetype") == "directed" else nx.MultiGraph()
    titles, defaults = _edge_attributes(element)
    lifetimes = {}
    for node in _below(element, "nodes", "node"):
        graph.add_node(node.get("id", ""), label=node.get("label", ""))
        lifetimes[node.get("id", "")] = _spells(node)
    for edge in _below(element, "edges", "edge"):
        ends = edge.get("source", ""), edge.get("target", "")
        graph.add_edges_from([(*ends, _values(edge, titles, defaults) | {"spells": _spells(edge)})])
    found = from_networkx(graph, "GEXF")
    spells = [*lifetimes.values(), *(more["spells"] for *_, more in found.edges)]
    if any(spell != _ALWAYS for each in spells for spell in each):
        whole = _ALWAYS if "timestamp" in element.attrib else [*_own_spell(element), _ALWAYS][0]
        return _timed(found, lifetimes, _to_end_of_day(whole))
    plain: list[Edge] = [
        (a, b, {key: more[key] for key in more if key != "spells"}) for a, b, more in found.edges
    ]
    return found._replace(edges=plain)
