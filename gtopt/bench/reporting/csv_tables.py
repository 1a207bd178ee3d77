"""A benchmark's findings in full precision, as a header and rows for a CSV file or a frame."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from gtopt.scores import Factors, Findings, Paired, Price, Score, Variant

Table = tuple[list[str], list[list[Any]]]
_SCORE_RANGES = ("mean_interval", "success_interval", "shortfall", "mean_shortfall_interval")
_FACTORS = ("trace", "window", "slot", "deadline", "criterion")


def _flat(values: Mapping[str, Any], ranges: tuple[str, ...]) -> dict[str, Any]:
    """Give each range two columns, for its low end and its high end."""
    flat = {}
    for name, value in values.items():
        if name in ranges:
            stem = name.removesuffix("_interval")
            flat[f"{stem}_low"], flat[f"{stem}_high"] = value or (None, None)
        else:
            flat[name] = value
    return flat


def _as_swept(value: Any) -> Any:
    """Return a negative value as a number, since as text it would be guarded from spreadsheets."""
    for kind in (int, float) if str(value).startswith("-") else ():
        with suppress(ValueError):
            if str(kind(value)) == value:
                return kind(value)
    return value


def _score_row(summary: Findings, score: Score) -> dict[str, Any]:
    spread, factors = summary.spread(score), summary.factors.get(score.group, Factors(""))
    interval = {"mean_shortfall_interval": spread.interval if spread else None}
    row = _flat(score._asdict() | interval | summary.cost(score)._asdict(), _SCORE_RANGES)
    own, best = summary.delivery_by_score.get(score[:3], (None, None))
    for prefix, delivery in (("", own), ("best_", best)):
        delay = delivery.delay if delivery else None
        row[f"{prefix}delivery_ratio"], row[f"{prefix}mean_delay"] = (
            delivery.ratio if delivery else None,
            delay,
        )
        has_time = delay is not None and factors.slot_seconds
        row[f"{prefix}mean_delay_seconds"] = (delay or 0) * (factors.slot_seconds or 0) if has_time else None
    flooding = summary.flooding_by_score.get(score[:3])
    row |= dict(zip(("flooding", "flooding_delivery_ratio", "flooding_mean_delay"), flooding or [None] * 3))
    row |= {name: getattr(factors, name) or None for name in _FACTORS}
    keywords = summary.variants.get(score.method, Variant("")).keywords
    for kind, parameters in (("keyword", keywords), ("family", factors.parameters), ("factor", factors.own)):
        listed = summary.manifest.get("columns", {}).get(kind, {})
        for name, value in parameters:
            column = listed.get(name, name)
            row[f"{kind}_{name}" if column in row else column] = _as_swept(value)
    return row


def _scores(summary: Findings) -> Table:
    rows = [_score_row(summary, score) for score in summary.scores]
    template = _score_row(summary, Score("", "", False, 0, 0, 0, 0, None))
    header = list(dict.fromkeys(name for row in [template, *rows] for name in row))
    return header, [list(map(row.get, header)) for row in rows]


def _paired(summary: Findings) -> Table:
    return list(Paired._fields), list(map(list, summary.paired))


def _prices(summary: Findings) -> Table:
    ranges = Price._fields[3:]
    header = list(_flat(dict.fromkeys(Price._fields), ranges))
    return header, [list(_flat(price._asdict(), ranges).values()) for price in summary.prices]


TABLES: dict[str, Callable[[Findings], Table]] = {"scores": _scores, "paired": _paired, "prices": _prices}
